"""A branching river network: every reach drains into at most one other."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riverfit.models.compiled import Flags, Floats, Integers, kernel

OUTLET = -1


@dataclass(frozen=True)
class Network:
    """One or more basins. Build it with `river_network`, which checks it."""

    downstream: Integers
    """The reach below each reach, or `OUTLET`."""
    distance: Floats
    """Length of the link to the reach below."""
    size: Floats
    """Habitat size. Movement conserves the sum of size x density."""
    discharge: Floats
    """At a confluence, upstream movers split in proportion to this."""

    def __len__(self) -> int:
        return len(self.downstream)


def river_network(
    downstream: ArrayLike,
    distance: ArrayLike = 1.0,
    size: ArrayLike = 1.0,
    discharge: ArrayLike = 1.0,
) -> Network:
    """A checked network; a single number stands for every reach."""
    below = np.asarray(downstream, dtype=np.int64)
    if ((below < OUTLET) | (below >= len(below))).any():
        raise ValueError(f"downstream must hold reach numbers from 0 to {len(below) - 1}, or {OUTLET} at an outlet")
    _refuse_cycles(below)
    attributes = {}
    for name, values in {"distance": distance, "size": size, "discharge": discharge}.items():
        attributes[name] = np.broadcast_to(np.asarray(values, dtype=float), below.shape).copy()
        used = attributes[name][below != OUTLET] if name == "distance" else attributes[name]
        if not (np.isfinite(used) & (used > 0)).all():
            raise ValueError(f"every {name} in a network must be a positive number")
    return Network(below, **attributes)


def restricted(network: Network, keep: Flags) -> Network:
    """The network of the kept reaches. Links pass through the others, and their lengths add up."""
    if keep.all():
        return network
    renumbered = np.append(np.cumsum(keep) - 1, OUTLET)
    downstream, distance = network.downstream.copy(), network.distance.copy()
    for reach in np.flatnonzero(keep):
        while (below := downstream[reach]) != OUTLET and not keep[below]:
            distance[reach] += network.distance[below]
            downstream[reach] = network.downstream[below]
    return Network(renumbered[downstream[keep]], distance[keep], network.size[keep], network.discharge[keep])


def typical_distance(network: Network) -> float:
    """The median length of a link, or 1 where there is none."""
    lengths = network.distance[network.downstream != OUTLET]
    return float(np.median(lengths)) if len(lengths) else 1.0


def summed_below(network: Network, values: ArrayLike) -> Floats:
    """Over each reach and all that lie between it and the sea."""
    sums = np.append(np.broadcast_to(values, len(network)), 0.0)
    reached = np.append(network.downstream, OUTLET)
    while (reached != OUTLET).any():  # pointer jumping: each pass doubles the number of links followed
        sums, reached = sums + sums[reached], reached[reached]
    return sums[:-1]


def summed_above(network: Network, values: ArrayLike) -> Floats:
    """Over each reach and all that drain through it."""
    return _accumulate(upstream_first(network), network.downstream, np.full(len(network), values, dtype=float))


def upstream_first(network: Network) -> Integers:
    """A topological order: every reach comes before the one that it drains into."""
    return np.argsort(-summed_below(network, 1.0), kind="stable")


@kernel
def _accumulate(order: Integers, downstream: Integers, sums: Floats) -> Floats:
    for reach in order:
        if downstream[reach] != OUTLET:
            sums[downstream[reach]] += sums[reach]
    return sums


def _refuse_cycles(downstream: Integers) -> None:
    reached = np.append(downstream, OUTLET)
    for _ in range(len(downstream).bit_length()):  # pointer jumping: each pass doubles the number of links followed
        reached = reached[reached]
    if (reached != OUTLET).any():
        raise ValueError(f"the network has a cycle through reach {reached[reached != OUTLET][0]}")
