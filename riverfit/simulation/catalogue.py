"""The models that can be run, and what each offers. It loads none of them, so that help is quick."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from riverfit.models.consumer_resource import parameters as consumer_resource
from riverfit.models.food_web import parameters as food_web
from riverfit.models.mdm import parameters as mdm
from riverfit.models.meta_ecosystem import parameters as meta_ecosystem
from riverfit.models.metapopulation import parameters as metapopulation
from riverfit.models.parameters import Parameters


@dataclass(frozen=True)
class Entry:
    name: str
    parameters: Parameters
    network: str
    """The generator that is used if no network is given."""
    scenarios: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    experiments: Mapping[str, str] = field(default_factory=dict)
    """Each is a function, under the same name, in the model's module of `simulation.experiments`."""
    full_network: str = ""
    """The generator for experiments of full size, if it is another."""
    by_reach: tuple[str, ...] = ()
    """The parameters that a column of the network can set for each reach."""
    allows_loops: bool = False

    @property
    def module(self) -> str:
        return self.name.replace("-", "_")


_ENTRIES = (
    Entry("mdm", mdm.Rates(), "tree:7"),
    Entry(
        "metapopulation",
        metapopulation.Rates(),
        "tree:7",
        {"downstream": {"d": 0.25, "u": 0}, "upstream": {"d": 0, "u": 0.25}, "two-way": {"d": 0.125, "u": 0.125}},
        {
            "extinction": "occupancy against extinction, in four rivers",
            "dispersal": "occupancy over the plane of down- and upstream dispersal",
            "heterogeneity": "occupancy against the unevenness of branch sizes",
        },
    ),
    Entry(
        "consumer-resource",
        consumer_resource.Rates(),
        "tree:31",
        experiments={
            "dispersal": "clusters, minima and variability by position, at four rates of dispersal",
            "families": "the same in trees, lines, rings, random rivers and random graphs of four sizes",
        },
        by_reach=consumer_resource.BY_PATCH,
        allows_loops=True,
    ),
    Entry(
        "meta-ecosystem",
        meta_ecosystem.Rates(),
        "ocn:size=150,cell=500,start=V,threshold=4,longest=4",
        {
            "no-flow": {"speed": 0},
            "fast": {"speed": 1},
            "no-life": {"feeding": 0},
            "feedback-high": {"feeding": "*3"},
            "feedback-low": {"feeding": f"*{1 / 3!r}"},
            "top-heavy-high": {f"assimilation_{group}": "*10" for group in "RGSCF"},
            "top-heavy-low": {"assimilation": "*0.1"},
            "type-ii": {"uptake": "saturating"},
            "type-ii-as-run": {"uptake": "saturating-as-run"},
            "type-ii-no-flow": {"uptake": "saturating", "speed": 0},
            **{name: {"landscape": name} for name in meta_ecosystem.LANDSCAPES[1:]},
        },
        {
            "flow": "resources that stay put, or that all move with the water; and the river without life",
            "landscapes": "linear and dendritic rivers, with and without hydraulic scaling",
            "sensitivity": "predator feedback and top-heaviness",
            "uptake": "the type II response of producers",
        },
        "ocn:size=750,cell=100,start=V,sweeps=142.2,hot=0.05,cooling=0.25,threshold=1,longest=2",
    ),
    Entry(
        "food-web",
        food_web.Rates(),
        "ocn:size=100,start=V,outlet=0.05,threshold=16,longest=8",
        {
            **{f"load-{level}": {"load": value} for level, value in (("low", 0.01), ("high", 1))},
            **{f"spread-{kind}": {"spread": kind} for kind in food_web.SPREADS[1:]},
            **{f"uptake-{level}": {"uptake": value} for level, value in (("low", 1e-6), ("high", 1e-4))},
            **{f"dispersal-{level}": {"dispersal": value} for level, value in (("low", 1e-8), ("high", 1e-6))},
            **{f"bias-{level}": {"bias": value} for level, value in (("low", -1e4), ("high", -1e-2))},
        },
        {
            "variance": "what the web, the distance to the outlet and the area explain of each metric",
            "nulls": "the metrics beside those of the three null models",
            "sensitivity": "the metrics under ten other settings",
        },
        "ocn:size=400,cell=100,start=V,outlet=0.05,sweeps=50,hot=0.1,cooling=0.5",
    ),
)
MODELS = {entry.name: entry for entry in _ENTRIES}
