"""The algae in a river's water, as chlorophyll, with the nutrients that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from riverfit.data_schemas.panel.grid import Panel
from riverfit.data_schemas.variables.kinds import ALGAE, RESOURCE, Ecology, is_attached
from riverfit.data_schemas.variables.nutrients import ELEMENTS, Form, forms_of
from riverfit.data_schemas.variables.roles import Variable
from riverfit.data_schemas.variables.units import conversion, parse_unit
from riverfit.data_schemas.words import mentions, word_lists
from riverfit.fitting.summaries import mean_over_time
from riverfit.models.compiled import Floats

TYPICAL_CHLOROPHYLL = 10.0
"""In ug/L: the prior median of the river's mean, where algae are not measured as chlorophyll."""
_FEWEST_VALUES = 12
_LEAST_CONCENTRATION = (5.0, 1.5, 0.3)


@dataclass(frozen=True)
class Nutrient:
    element: str
    forms: list[Form]

    @property
    def number(self) -> int:
        """Its row in the kernel's arrays."""
        return ELEMENTS.index(self.element)

    @property
    def measuring(self) -> list[Form]:
        """The dissolved forms; or, if there are none, the whole."""
        return self.of_part("dissolved") or self.of_part("whole")[:1]

    @property
    def is_dissolved(self) -> bool:
        return self.measuring[0].part == "dissolved"

    def of_part(self, part: str) -> list[Form]:
        return [form for form in self.forms if form.part == part]

    def concentration(self, drivers: Floats) -> Floats:
        """(steps, stations): the sum of the `measuring` forms in ug/L. A zero was below some limit, and is raised."""
        total = np.sum([form.micrograms * drivers[:, form.driver] for form in self.measuring], axis=0)
        return np.maximum(total, _LEAST_CONCENTRATION[self.number])


@dataclass(frozen=True)
class Pool:
    """Arrays end with (steps, stations), and have no gaps."""

    algae: Floats
    """In ug/L of chlorophyll. Attached algae are not counted."""
    exact: bool
    """Whether that was measured as chlorophyll. If not, only its course is known."""
    shares: Floats
    """Of `algae`, for each group. 1 for one that measures all algae, and 0 for one outside the water."""
    nutrients: list[Nutrient]

    @property
    def mean_shares(self) -> Floats:
        """Per group: its share of all the algae on record."""
        return (self.shares * self.algae).sum(axis=(1, 2)) / max(self.algae.sum(), 1e-300)

    def lead_driver(self, element: str) -> int:
        """The driver that stands for a nutrient."""
        return next(nutrient.measuring[0].driver for nutrient in self.nutrients if nutrient.element == element)


def gather_pool(panel: Panel, levels: Floats, ecology: Ecology) -> Pool:
    """`levels` is the biomass, without gaps but for NaN at the stations where a group is not modelled."""
    algae, exact, shares = _chlorophyll(panel.groups, [ecology.guilds[group.name] for group in panel.groups], levels)
    counts = (panel.driver_values > 0).sum(axis=(0, 2))
    usable = [number for number in panel.best_measured() if counts[number] >= _FEWEST_VALUES]
    feeding = [ecology.kinds[group.name] for group in panel.groups if ecology.guilds[group.name] in ALGAE]
    resources = [n for n in usable if any(kinds[panel.drivers[n].name] == RESOURCE for kinds in feeding)]
    nutrients = [Nutrient(name, forms) for name in ELEMENTS if (forms := forms_of(name, panel.drivers, resources))]
    return Pool(algae, exact, shares, nutrients)


def factor_to(variable: Variable, unit: str) -> float:
    """0 if its own unit does not convert."""
    found = parse_unit(variable.unit) and conversion(variable.unit, unit)
    return found.scale if found else 0.0


def _chlorophyll(groups: Sequence[Variable], guilds: Sequence[str], levels: Floats) -> tuple[Floats, bool, Floats]:
    """The first three fields of `Pool`. A total and its parts count once.

    The chlorophyll in a unit of each part comes from regressing the total on them, by non-negative least squares.
    """
    levels, words = levels.swapaxes(0, 1), word_lists("ecology")["habits"]["chlorophyll"]
    afloat = [n for n, group in enumerate(groups) if guilds[n] in ALGAE and not is_attached(group)]
    pigment = {n: factor_to(groups[n], "ug/L") * mentions(groups[n].name, words) for n in afloat}
    totals = sorted((n for n in afloat if guilds[n] == "algae"), key=lambda n: not pigment[n])
    parts, shares = [n for n in afloat if n not in totals], np.zeros(levels.shape)
    amounts = np.nan_to_num(levels[parts])
    if totals:
        total = levels[totals[0]]
        total = np.where(np.isfinite(total), total, np.nanmean(total, axis=1, keepdims=True))
        amounts = _as_parts_of(total, amounts, np.isfinite(levels[[totals[0], *parts]].sum(axis=0)))
        exact, size = bool(pigment[totals[0]]), pigment[totals[0]]
    else:
        exact = bool(parts) and all(pigment.values())
        alike = len({groups[n].unit for n in parts}) == 1
        weights = [pigment[n] if exact else 1.0 if alike else 1 / np.nanmean(levels[n]) for n in parts]
        amounts, size = amounts * np.reshape(weights, (-1, 1, 1)), 1.0
        total = amounts.sum(axis=0)
    shares[parts], shares[totals] = amounts / np.maximum(np.maximum(amounts.sum(axis=0), total), 1e-300), 1.0
    return total * (size if exact or not afloat else TYPICAL_CHLOROPHYLL / total.mean()), exact or not afloat, shares


def _as_parts_of(total: Floats, parts: Floats, known: np.ndarray) -> Floats:
    """Errors grow with the total, so samples are weighted by its root. A constant stands for algae not counted."""
    if not (len(parts) and known.any()):
        return parts * 0.0
    sizes = np.maximum(mean_over_time(parts[:, known].T), 1e-300)
    weight = 1 / np.sqrt(total[known] + 0.1 * total.mean())
    design = np.column_stack([parts[:, known].T / sizes, np.ones(known.sum())])
    content = nnls(design * weight[:, None], total[known] * weight)[0][:-1]
    return parts * (np.maximum(content, 0.01 * total.mean()) / sizes)[:, None, None]
