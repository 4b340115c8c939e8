"""By which route each driver reaches each group, which decides what may be said of a change in it."""

from dataclasses import dataclass
from typing import Literal

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables import kinds
from riverfit.data_schemas.variables.kinds import ALGAE, CLOUDING, PRODUCERS, Ecology, class_of
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.resources.calibration import SUNLIGHT
from riverfit.fitting.resources.physiology import Physiology

_NUTRIENTS = ("nutrient", "ammonia")


@dataclass(frozen=True)
class Route:
    kind: str
    term: Literal["", "free", "harm", "help"] = ""
    """Its term in the model of effects, of either sign or of one; or none."""
    resource: str = ""
    """The nutrient whose supply it measures, or `SUNLIGHT`. It reaches consumers through their food."""
    refusal: str = ""
    """Why a change in it gets no verdict."""


def routes(panel: Panel, ecology: Ecology, physiology: Physiology | None, remedy: str = "") -> list[list[Route]]:
    """By group, then by driver. A fit without a model of effects gives the `remedy` for that."""
    resources: dict[int, str] = {}
    if physiology:
        pool = physiology.pool
        resources = {
            n: SUNLIGHT for n, each in enumerate(panel.drivers) if class_of(each) in CLOUDING and pool.mineral.any()
        }
        resources |= {form.driver: nutrient.element for nutrient in pool.nutrients for form in nutrient.forms}
    return [
        [_route(driver, group.name, ecology, resources.get(n, ""), remedy) for n, driver in enumerate(panel.drivers)]
        for group in panel.groups
    ]


def _route(driver: Variable, group: str, ecology: Ecology, resource: str, remedy: str) -> Route:
    kind, guild, measures = ecology.kinds[group][driver.name], ecology.guilds[group], class_of(driver)
    fed = guild in kinds.CONSUMERS and not set(ALGAE).isdisjoint(ecology.guilds.values())
    if kind == kinds.BY_PRODUCT:
        cause = ecology.reasons[group][driver.name]
        return Route(kind, refusal=f'"{driver.name}" is a by-product ({cause}), so it is no lever.')
    if kind == kinds.STRESSOR:
        return Route(kind, "harm", resource * fed)
    if kind == kinds.UNKNOWN:
        doubt = (guild == "unknown" and kinds.is_biologically_affected(driver)) or (
            guild == "grazer" and measures in _NUTRIENTS
        )
        advice = (
            "Say what the group is with --guild, and fit again."
            if guild == "unknown"
            else "Add the algae to the records."
        )
        return Route(
            kind, "free", refusal=f'Algae change "{driver.name}", so its link may run backwards. {advice}' * doubt
        )
    if not (measures in _NUTRIENTS if kind == kinds.RESOURCE else measures in CLOUDING and guild in PRODUCERS):
        return Route(kind, "help" if kind == kinds.RESOURCE else "free")
    if remedy:
        return Route(kind, refusal=f'Algae change "{driver.name}", and this fit may read that backwards. {remedy}')
    if guild == "plants" and kind == kinds.RESOURCE:
        return Route(kind, refusal="Rooted plants feed from the bed, and the algae that nutrients bring shade them.")
    if not resource or not (guild in PRODUCERS or fed):
        lack = "too few values, no unit of concentration, or no measure of the nutrient's main form beside it"
        return Route(kind, refusal=f'What "{driver.name}" supplies cannot be worked out: it has {lack}.')
    return Route(kind, resource=resource)
