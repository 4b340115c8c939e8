"""What the environment does to growth: stress from each driver, and the season."""

import numpy as np

from models.arrays import Floats

HARMONICS = ("annual sine", "annual cosine", "half-yearly sine", "half-yearly cosine")


def published_stress(value: Floats, optimum: float, breadth: float) -> Floats:
    """1 - exp(-(x / z - 1)^2 / (4 B^2)). At z = 0 it takes its limit: no stress at x = 0 and full stress elsewhere."""
    if optimum == 0:
        return (value != 0).astype(float)
    return -np.expm1(-(((value / optimum - 1) / (2 * breadth)) ** 2))


def rank_stress(rank: Floats, optimum: float, breadth: float) -> Floats:
    """1 - exp(-(u - z)^2 / B^2), with the driver and its optimum as ranks between 0 and 1."""
    return -np.expm1(-(((rank - optimum) / breadth) ** 2))


def harmonics(year_fraction: Floats) -> Floats:
    """(`HARMONICS`, steps)."""
    angle = 2 * np.pi * year_fraction
    return np.array([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])
