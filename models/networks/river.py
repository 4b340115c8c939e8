"""A network with the lengths, areas and channels of its reaches."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riverfit.models.compiled import Floats, Integers
from riverfit.models.core.network import OUTLET, Network, river_network, summed_above, summed_below

WIDTH_EXPONENT, DEPTH_EXPONENT, _ = _EXPONENTS = 0.5, 0.4, 0.1
"""Downstream hydraulic geometry: width, depth and velocity go as discharge to these powers."""
USUAL_LENGTH, AREA_PER_METRE = 2000.0, 2500.0
"""In m and m2 per m, for a network that gives none. They are about those of the food-web article's river."""
CHANNEL_COLUMNS = ("width_m", "depth_m", "velocity_m_s")


@dataclass(frozen=True)
class River:
    """In metres. Build it with `river`."""

    network: Network
    length: Floats
    local_area: Floats
    area_top: Floats
    area_end: Floats
    to_outlet: Floats
    """From the top of each reach to that of the outlet's."""
    given: Mapping[str, Floats] = field(default_factory=dict)
    """Every column that came with it, such as a habitat size, a width or a parameter."""
    loops: tuple[tuple[int, int], ...] = ()
    """Further links, which make it no tree."""

    def __len__(self) -> int:
        return len(self.length)

    def links(self) -> tuple[Integers, Integers]:
        """The upper and the lower end of each."""
        above = np.flatnonzero(self.network.downstream != OUTLET)
        extra = np.array(self.loops, int).reshape(-1, 2)
        return np.append(above, extra[:, 0]), np.append(self.network.downstream[above], extra[:, 1])


class Channel(NamedTuple):
    """Rectangular, in metres and seconds."""

    width: Floats
    depth: Floats
    discharge: Floats
    volume: Floats


def river(downstream: ArrayLike, given: Mapping[str, Floats] | None = None) -> River:
    """What is not `given` among length_m, local_area_m2, area_top_m2 and distance_to_outlet_m is derived."""
    network, given = river_network(downstream), given or {}
    length = given.get("length_m", np.full(len(network), USUAL_LENGTH))
    local = given.get("local_area_m2", AREA_PER_METRE * length)
    end = summed_above(network, local)
    top = given.get("area_top_m2", np.where(end - local > 1e-9 * end, end - local, end / 2))
    to_outlet = given.get("distance_to_outlet_m", summed_below(network, length * (network.downstream != OUTLET)))
    return River(replace(network, distance=length), length, local, top, end, to_outlet, given)


def channel(reaches: River, at_outlet: tuple[float, float, float], flow: float = 1.0) -> Channel:
    """From the width, depth and velocity `at_outlet`, each a power of the area, unless the river has its own."""
    share = (reaches.area_top + reaches.area_end) / (2 * reaches.local_area.sum())
    width, depth, velocity = (
        reaches.given.get(name, size * share**power) * flow**power
        for name, size, power in zip(CHANNEL_COLUMNS, at_outlet, _EXPONENTS, strict=True)
    )
    return Channel(width, depth, width * depth * velocity, width * depth * reaches.length)


def channel_warnings(reaches: River, at_outlet: tuple[float, float, float], basin: float, advise: bool) -> list[str]:
    """What must be said where a river gets an article's channel, or areas from its lengths.

    `basin` is the area of the article's river, in m2. `advise` adds how to set `flow`, for a run that can set it.
    """
    warnings, discharge = [], float(np.prod(at_outlet))
    if "local_area_m2" not in reaches.given:
        warnings.append("The network gives no local_area_m2, so the land that drains to a reach is set by its length.")
    if "width_m" not in reaches.given and not 0.8 < (share := reaches.local_area.sum() / basin) < 1.25:
        warnings.append(
            f"The channel is the article's, with {discharge:g} m3/s at the outlet of {basin / 1e6:,.0f} km2, and this "
            f"basin has {share * basin / 1e6:,.0f} km2."
        )
        if advise:
            warnings[-1] += f" Set flow to your mean discharge over {discharge:g}; "
            warnings[-1] += f"flow={share:.2g} would give it the article's runoff."
    return warnings
