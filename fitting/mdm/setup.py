"""All that a fit of the MDM saves besides its draws, and the kernels' inputs that follow from it."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from riverfit.data_schemas.panel.gaps import fill_drivers
from riverfit.data_schemas.panel.grid import Panel
from riverfit.fitting.mdm.blocks import LEVEL, QUANTITIES, WEIGHT, Block, Key, linear_map
from riverfit.fitting.mdm.likelihood import density
from riverfit.fitting.mdm.likelihood.density import FIELDS, LinearMap, Problem, Terms, coefficients, localise
from riverfit.fitting.mdm.terms import SEASON, Regressor, Stress
from riverfit.fitting.niches.axes import Axis
from riverfit.fitting.protocol import FittedModel
from riverfit.fitting.registry import Structure
from riverfit.fitting.summaries import mean_over_time
from riverfit.models.compiled import Floats, Integers
from riverfit.models.core.network import Network, typical_distance
from riverfit.models.mdm.community import Community, community
from riverfit.models.mdm.forcing import harmonics

_UNIT_WEIGHT = math.log(math.e - 1)
"""Where softplus is 1."""
_ABSENT = -60.0
_FIELD_OF = {quantity.block: quantity.field for quantity in QUANTITIES if quantity.field is not None}


@dataclass(frozen=True)
class Constants:
    """The fixed numbers in the model's equations. A fit keeps those that it was made with."""

    small_quantile: float
    """Of the positive values: the offset of a group with zeros."""
    weight_size: float
    """A stress's prior effect, in standard deviations of the group's log biomass."""
    least_variation: float
    """A stress that varies less is scaled as if it varied this much."""
    reference_growth: float
    """Per month: the rate at which the priors of the terms hold as written."""
    drift_months: float
    """The time over which a drift in capacity fades."""


@dataclass(frozen=True)
class Setup(FittedModel):
    """The terms are each stress in each cell of its group, then each shape in every cell."""

    structure: Structure
    constants: Constants
    network: Network
    alpha: Floats
    """(groups, groups): the competition coefficients."""
    norms: Floats
    """(12 months, drivers, stations), from which gaps in later drivers are filled."""
    drivers: Floats
    """The panel's, without gaps."""
    axes: list[Axis]
    """Each driver's ranks."""
    spread: Floats
    """Per group, the standard deviation of log biomass about the station means. It sets the scale of priors."""
    stresses: list[Stress]
    shapes: list[Regressor]
    blocks: list[Block]

    @property
    def extended(self) -> bool:
        return self.structure == "extended"

    @property
    def complete_drivers(self) -> Floats:
        return self.drivers

    @property
    def acting_drivers(self) -> list[int]:
        return sorted(set(self.term_driver.tolist()) - {SEASON})

    def vectors(self) -> Floats:
        return np.concatenate([self.posterior.draws[block.name].to_numpy() for block in self.blocks], axis=-1)

    @cached_property
    def community(self) -> Community:
        theta = 0.0 if self.extended else 1.0
        return community(self.network, self.cells.present, self.alpha, theta, self.constants.drift_months)

    @cached_property
    def stress_terms(self) -> tuple[Integers, Integers]:
        """The number of the stress, and the cell."""
        stress, cell = np.nonzero(np.array([stress.group for stress in self.stresses])[:, None] == self.cells.group)
        return stress.copy(), cell.copy()

    @cached_property
    def term_driver(self) -> Integers:
        """Or `SEASON`."""
        of_stresses = np.array([stress.driver for stress in self.stresses], int)
        of_shapes = np.array([shape.driver for shape in self.shapes], int)
        return np.concatenate([of_stresses[self.stress_terms[0]], np.repeat(of_shapes, len(self.cells))])

    def stress_series(self, drivers: Floats) -> Floats:
        """(stress terms, steps), from drivers without gaps."""
        series = np.empty((len(self.stress_terms[0]), len(drivers)))
        for term, (number, cell) in enumerate(zip(*self.stress_terms, strict=True)):
            stress = self.stresses[number]
            series[term] = stress.of(drivers[:, stress.driver, self.cells.station[cell]], self.axes[stress.driver])
        return series

    def series(self, panel: Panel, drivers: Floats) -> Floats:
        """(rows, steps): minus each stress term, then each shape at each station, of unit variance."""
        cycles = 1 + max((shape.harmonic or 0 for shape in self.shapes), default=0) // 2
        waves, rows = harmonics(panel.step.year_fraction(panel.dates), cycles), [-self.stress_series(drivers)]

        @cache
        def rank(driver: int) -> Floats:
            return self.axes[driver].position(drivers[:, driver].T)

        def linear(driver: int) -> Floats:
            return math.sqrt(12) * (rank(driver) - self._mean_ranks[driver][:, None])

        for shape in self.shapes:
            values = np.ones((len(panel.stations), len(drivers)))
            if shape.driver != SEASON:
                values = math.sqrt(180) * (rank(shape.driver) - 0.5) ** 2 if shape.quadratic else linear(shape.driver)
            if shape.lagged:
                values = np.pad(values[:, :-1], [(0, 0), (1, 0)])
            if shape.partner is not None:
                values = values * linear(shape.partner)
            if shape.modulation is not None:
                values = values[self.cells.station] * shape.modulation[panel.dates.month - 1].T
            rows.append(values if shape.harmonic is None else values * waves[shape.harmonic])
        return np.ascontiguousarray(np.vstack(rows))

    @cached_property
    def problem(self) -> Problem:
        """That of the model's own record."""
        start = mean_over_time(self.family.link(self.samples)), self.spread[self.cells.group] ** 2
        scales = self.panel.step.months, typical_distance(self.network), self.constants.reference_growth
        return Problem(self.community, self._linear_map(), self._terms(), self.samples, *start, *scales, self.extended)

    def with_drivers(self, panel: Panel, drivers: Floats) -> Problem:
        """Over the panel's steps, had the drivers taken these values, which have no gaps."""
        terms = self.problem.terms
        return self.problem._replace(terms=terms._replace(series=self.series(panel, drivers) - terms.centre))

    def continued(self, panel: Panel, hindsight: bool = True) -> Problem:
        """For a panel that begins with the model's own. Nothing is learned from its later steps."""
        drivers = np.concatenate([self.drivers, fill_drivers(panel, self.norms, hindsight)[len(self.drivers) :]])
        return self.with_drivers(panel, drivers)._replace(samples=self.family.samples(panel, self.cells))

    @cached_property
    def known_ahead(self) -> Integers:
        """The rows of `series` that are known a step ahead: the season's, and those of the step before."""
        early = np.repeat([shape.driver == SEASON or shape.lagged for shape in self.shapes], self._rows_per_shape)
        return len(self.stress_terms[0]) + np.flatnonzero(early)

    def term_coefficients(self, draw: Floats) -> Floats:
        return coefficients(self.problem, localise(self.problem.linear, draw))

    def stress_means(self, values: Floats) -> Floats:
        """Average the last axis, which runs over the stress terms, over the stations of each stress."""
        _, first, count = np.unique(self.stress_terms[0], return_index=True, return_counts=True)
        return np.add.reduceat(values, first, axis=-1) / count

    @cached_property
    def _rows_per_shape(self) -> list[int]:
        return [len(self.panel.stations if shape.modulation is None else self.cells) for shape in self.shapes]

    @cached_property
    def _mean_ranks(self) -> list[Floats]:
        return [axis.position(self.drivers[:, driver]).mean(axis=0) for driver, axis in enumerate(self.axes)]

    def _terms(self) -> Terms:
        """A weight's scale gives every driver the same prior effect on a group, however much its stress varies."""
        (stress, stress_cell), rows = self.stress_terms, self.series(self.panel, self.drivers)
        count, constants = len(stress), self.constants
        shape, cell = np.divmod(np.arange(len(self.shapes) * len(self.cells)), len(self.cells))
        by_cell = np.array([each.modulation is not None for each in self.shapes], bool)[shape]
        start = count + np.cumsum([0, *self._rows_per_shape])[shape]
        row = np.concatenate([np.arange(count), start + np.where(by_cell, cell, self.cells.station[cell])])
        centre = rows.mean(axis=1, keepdims=True) * self.extended
        centre[row[self.term_driver == SEASON]] = 0.0
        immediate = np.append(np.zeros(count, bool), np.array([each.immediate for each in self.shapes], bool)[shape])
        variation = np.maximum(np.sqrt(self.stress_means(rows[:count].var(axis=1))), constants.least_variation)[stress]
        scale = constants.weight_size * self.spread[self.cells.group[stress_cell]] / variation
        cells = np.append(stress_cell, cell)
        return Terms(cells, immediate, row, rows - centre, centre, stress, scale if self.extended else np.ones(count))

    def _linear_map(self) -> LinearMap:
        """A process for which the fit has no block is absent. The published structure fixes c and w at 1."""
        n, count = len(self.cells), len(self.stress_terms[0])
        rows: dict[Key, Integers] = {}
        for group, name in enumerate(self.groups):
            cells = np.flatnonzero(self.cells.group == group)
            rows |= {(block, name): field * n + cells for block, field in _FIELD_OF.items()}
            for cell in cells[:, None]:
                rows[LEVEL, name, self.panel.stations[self.cells.station[cell[0]]]] = density.LEVEL * n + cell
            for number, shape in enumerate(self.shapes):
                rows[shape.block, name, shape.label] = (FIELDS + number) * n + count + cells
        for number, stress in enumerate(self.stresses):
            terms = np.flatnonzero(self.stress_terms[0] == number)
            rows[WEIGHT, self.groups[stress.group], self.panel.drivers[stress.driver].name] = FIELDS * n + terms
        fields = np.full((FIELDS, n), _ABSENT)
        fields[density.COMPETITION] = _ABSENT if self.extended else 0.0
        fixed = np.concatenate([fields.ravel(), np.full(count, _UNIT_WEIGHT), np.zeros(len(self.shapes) * n)])
        return linear_map(self.blocks, lambda block, key: rows[block, *key], fixed)
