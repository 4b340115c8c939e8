"""By which route each driver reaches each group, which decides what may be said of a change in it."""

from dataclasses import dataclass
from typing import Literal

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables import kinds
from riverfit.data_schemas.variables.kinds import ALGAE, CLOUDING, PRODUCERS, Ecology, class_of
from riverfit.data_schemas.variables.roles import Variable
from riverfit.fitting.resources.light import cloudiness
from riverfit.fitting.resources.physiology import Physiology

_NUTRIENTS = ("nutrient", "ammonia")


@dataclass(frozen=True)
class Route:
    kind: str
    term: Literal["", "free", "harm", "help"] = ""
    """Its term in the model of effects, of either sign or of one; or none."""
    resource: str = ""
    """The nutrient whose supply it measures, which reaches consumers through their food."""
    refusal: str = ""
    """Why a change in it gets no verdict."""
    counted_with: int | None = None
    """Another measure of the same cloudiness, whose term takes its changes."""

    @property
    def shades(self) -> bool:
        return self.kind == kinds.FORCING and self.term == "harm"


def routes(panel: Panel, ecology: Ecology, physiology: Physiology | None, remedy: str = "") -> list[list[Route]]:
    """By group, then by driver. A fit without a model of effects gives the `remedy` for that."""
    nutrients = physiology.pool.nutrients if physiology else []
    resources = {form.driver: nutrient.element for nutrient in nutrients for form in nutrient.forms}
    clouding, found = cloudiness(panel), []
    for group in panel.groups:
        own = [
            _route(driver, group.name, ecology, resources.get(n, ""), remedy) for n, driver in enumerate(panel.drivers)
        ]
        for other in clouding[1:] if not remedy else []:
            if own[other].term == own[clouding[0]].term == "harm":
                own[other] = Route(own[other].kind, counted_with=clouding[0])
        found.append(own)
    return found


def _route(driver: Variable, group: str, ecology: Ecology, resource: str, remedy: str) -> Route:
    kind, guild, measures = ecology.kinds[group][driver.name], ecology.guilds[group], class_of(driver)
    fed = guild in kinds.CONSUMERS and not set(ALGAE).isdisjoint(ecology.guilds.values())
    if kind == kinds.BY_PRODUCT:
        cause = ecology.reasons[group][driver.name]
        return Route(kind, refusal=f'"{driver.name}" is a by-product ({cause}), so it is no lever.')
    if kind == kinds.STRESSOR:
        return Route(kind, "harm", resource * fed)
    if kind == kinds.UNKNOWN:
        backwards = f'Algae change "{driver.name}", so its link may run backwards.'
        if guild == "unknown" and kinds.is_biologically_affected(driver):
            return Route(kind, "free", refusal=f"{backwards} Say what the group is with --guild, and fit again.")
        unfed = guild == "grazer" and measures in _NUTRIENTS
        return Route(kind, "free", refusal=f"{backwards} Add the algae to the records." * unfed)
    shading = kind == kinds.FORCING and measures in CLOUDING and guild in PRODUCERS
    if not (shading or (kind == kinds.RESOURCE and measures in _NUTRIENTS)):
        return Route(kind, "help" if kind == kinds.RESOURCE else "free")
    if remedy:
        return Route(kind, refusal=f'Algae change "{driver.name}", and this fit may read that backwards. {remedy}')
    if shading:
        return Route(kind, "harm")
    if guild == "plants":
        return Route(kind, refusal="Rooted plants feed from the bed, and the algae that nutrients bring shade them.")
    if not resource or not (guild in PRODUCERS or fed):
        lack = "too few values, no unit of concentration, or no measure of the nutrient's main form beside it"
        return Route(kind, refusal=f'What "{driver.name}" supplies cannot be worked out: it has {lack}.')
    return Route(kind, resource=resource)
