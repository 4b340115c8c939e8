"""What the environment does to growth: stress from each driver, and the season."""

import numpy as np

from riverfit.models.compiled import Floats


def published_stress(value: Floats, optimum: float, breadth: float) -> Floats:
    """1 - exp(-(x / z - 1)^2 / (4 B^2)). At z = 0 it takes its limit: no stress at x = 0 and full stress elsewhere."""
    if optimum == 0:
        return (value != 0).astype(float)
    return -np.expm1(-(((value / optimum - 1) / (2 * breadth)) ** 2))


def rank_stress(rank: Floats, optimum: Floats | float, breadth: float) -> Floats:
    """1 - exp(-(u - z)^2 / B^2), with the driver and its optimum as ranks between 0 and 1."""
    return -np.expm1(-(((rank - optimum) / breadth) ** 2))


def harmonics(year_fraction: Floats, cycles: int = 2) -> Floats:
    """(2 x cycles, steps): the sine and the cosine of one cycle a year, then of two, and so on."""
    angle = 2 * np.pi * np.outer(np.arange(1, cycles + 1), year_fraction)
    return np.stack([np.sin(angle), np.cos(angle)], axis=1).reshape(2 * cycles, len(year_fraction))


def harmonic_name(row: int) -> str:
    return f"{'cosine' if row % 2 else 'sine'} {1 + row // 2}"
