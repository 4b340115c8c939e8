"""The channel, light and inputs from the land, on a river or on one of the article's alternatives to it."""

from typing import NamedTuple

import numpy as np

from riverfit.models.compiled import Floats
from riverfit.models.core.network import OUTLET, Network, river_network, summed_above
from riverfit.models.meta_ecosystem.parameters import Rates
from riverfit.models.networks.river import DEPTH_EXPONENT, WIDTH_EXPONENT, Channel, River, channel

AT_OUTLET = (24.0, 5.0, 1.25)
"""Width, depth and velocity of the article's river, which drains `BASIN` m2."""
BASIN = 5625e6


class Landscape(NamedTuple):
    network: Network
    area: Floats
    """Drained at the top of each reach."""
    channel: Channel
    light: Floats
    inputs: Floats
    """(reaches, resources), per day and cubic metre."""
    weight: Floats
    """The volume by which densities add up to regional biomass."""


def landscape(reaches: River, rates: Rates) -> Landscape:
    network, length, local, area = reaches.network, reaches.length, reaches.local_area, reaches.area_top
    bed = original = channel(reaches, AT_OUTLET, rates.flow)
    if rates.landscape != "river":
        count = len(reaches)
        if rates.landscape.startswith("linear"):
            network = river_network(np.append(np.arange(1, count), OUTLET))
            length = np.full(count, length.mean())
        local, share = np.full(count, local.mean()), summed_above(network, 1.0) / count
        scaled = share if rates.landscape == "linear" else np.ones(count)
        section = original.volume.sum() / (length * scaled ** (WIDTH_EXPONENT + DEPTH_EXPONENT)).sum()
        ratio = AT_OUTLET[0] / AT_OUTLET[1]
        width = np.sqrt(section * ratio) * scaled**WIDTH_EXPONENT
        depth = np.sqrt(section / ratio) * scaled**DEPTH_EXPONENT
        outflow = original.discharge[reaches.network.downstream == OUTLET].sum()
        bed = Channel(width, depth, outflow * share, width * depth * length)
        area = share * local.sum()
    weight = bed.volume
    if rates.landscape == "dendritic-as-run":
        bed = bed._replace(depth=original.depth, volume=original.volume)
    optical_depth = rates.turbidity * bed.depth
    light = -np.expm1(-optical_depth) / optical_depth * -np.expm1(-bed.width / (rates.forest * rates.canopy))
    shares = np.column_stack([np.minimum(bed.width, rates.canopy) * length, local, local, local])
    inputs = shares / shares.sum(axis=0) * rates.inputs / bed.volume[:, None]
    return Landscape(network, area, bed, light, inputs, weight)
