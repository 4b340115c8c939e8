"""What a scenario does to the supply of each nutrient."""

from dataclasses import dataclass, field

import numpy as np

from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.plans import Scenario
from riverfit.fitting.resources.pool import Nutrient, Pool
from riverfit.models.compiled import Flags, Floats

_TINY = 1e-9


@dataclass(frozen=True)
class Cut:
    """Arrays are (nutrients, steps, stations), and `added` and `held` are in ug/L."""

    factor: Floats
    added: Floats
    held: Floats
    """Where it is a number, the supply is whatever leaves this much dissolved."""
    readings: list[str] = field(default_factory=list)
    """How each change was understood."""

    @classmethod
    def none(cls, pool: Pool) -> "Cut":
        shape = (3, *pool.algae.shape)
        return cls(np.ones(shape), np.zeros(shape), np.full(shape, np.nan))

    @property
    def touched(self) -> Flags:
        """Per nutrient, step and station."""
        return (self.factor != 1) | (self.added != 0) | np.isfinite(self.held)


@dataclass(frozen=True)
class _Edit:
    """What a scenario does to one driver: (steps, stations), in its own unit."""

    before: Floats
    factor: Floats
    added: Floats
    after: Floats
    fixed: Flags
    """Where a cap, a floor, a set value or a series decides `after`."""

    @property
    def ratio(self) -> Floats:
        return np.where(self.before > 0, self.after / np.maximum(self.before, _TINY), self.factor)


def read_cut(scenario: Scenario, panel: Panel, drivers: Floats, pool: Pool) -> Cut:
    """Only what is asked for counts. What follows from a change in flow is part of the flow's own effect."""
    cut = Cut.none(pool)
    for nutrient in pool.nutrients:
        edits = {form.driver: _edit(scenario, panel, drivers, form.driver) for form in nutrient.forms}
        _change_supply(cut, nutrient, edits, nutrient.concentration(drivers))
    return cut


def _edit(scenario: Scenario, panel: Panel, drivers: Floats, driver: int) -> _Edit:
    before = after = drivers[:, driver]
    factor, added, fixed = np.ones(before.shape), np.zeros(before.shape), np.zeros(before.shape, bool)
    if scenario.series is not None:
        fixed = np.isfinite(given := scenario.series[:, driver]) & ~np.isclose(given, before, 1e-12, 0)
        after = np.where(fixed, given, before)
    for change in (change for change in scenario.driver_changes if change.driver == driver):
        where, earlier = change.scope.covers(panel), after
        after = np.where(where, np.maximum(change.of(after), 0), after)
        if change.operation == "scale":
            factor, added = (np.where(where, change.of(each), each) for each in (factor, added))
        elif change.operation == "shift":
            added = np.where(where, change.of(added), added)
        else:
            fixed = fixed | (after != earlier)
    return _Edit(before, factor, added, after, fixed)


def _change_supply(cut: Cut, nutrient: Nutrient, edits: dict[int, _Edit], measured: Floats) -> None:
    """Each form scales its share of the supply. Of a total and its parts, the larger change counts, once."""
    k, name = nutrient.number, nutrient.element
    if dissolved := [(form.micrograms, edits[form.driver]) for form in nutrient.of_part("dissolved")]:
        amounts = [size * np.maximum(edit.before, _TINY) for size, edit in dissolved]
        cut.factor[k] += np.average([edit.factor - 1 for _, edit in dissolved], axis=0, weights=amounts)
        cut.added[k] = sum(size * edit.added for size, edit in dissolved)
        fixed = np.any([edit.fixed for _, edit in dissolved], axis=0)
        cut.held[k][fixed] = np.sum([size * edit.after for size, edit in dissolved], axis=0)[fixed]
    counted = (dissolved[0][1].ratio != 1) if dissolved else False
    for form in nutrient.of_part("repeated") + nutrient.of_part("organic"):
        amount = form.micrograms * edits[form.driver].before
        share = np.minimum(amount / (measured + amount * (form.part == "organic" and nutrient.is_dissolved)), 1)
        cut.factor[k] += np.where(counted, 0, share * (edits[form.driver].ratio - 1))
    for of_total in (edits[form.driver].ratio for form in nutrient.of_part("whole")):
        sizes = (np.abs(np.log(np.maximum(factor, _TINY))) for factor in (of_total, cut.factor[k]))
        cut.factor[k] = np.where(np.greater(*sizes), of_total, cut.factor[k])
    cut.factor[k] = np.maximum(cut.factor[k], 0)
    if (changed := cut.factor[k][cut.factor[k] != 1]).size:
        cut.readings.append(
            f"The supply of {name}, dissolved and in algae, is scaled by {changed.mean():.2g} on average."
        )
    if cut.added[k].any():
        cut.readings.append(f"The amount is added to or taken from the supply of {name}, dissolved and in algae.")
    if np.isfinite(cut.held[k]).any():
        cut.readings.append(f"The supply of {name} is taken to be whatever would leave that much of it dissolved.")
