"""The survey model as a fit saves it, and as scenarios and targets run it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from riverfit.data_schemas.records import Records
from riverfit.data_schemas.variables.kinds import UNKNOWN, facts_of
from riverfit.data_schemas.variables.roles import is_discharge
from riverfit.errors import InputError
from riverfit.fitting.plans import Barrier, Change
from riverfit.fitting.protocol import RECORDS, Grounds, Intervention, Model, Run, Simulator, Tables
from riverfit.fitting.registry import ModelOptions
from riverfit.fitting.results.parameters import strongest
from riverfit.fitting.statespace.families.base import Family, Samples
from riverfit.fitting.surveys.estimate import Estimate, Frame, problem
from riverfit.fitting.surveys.families import HALF_A_COUNT
from riverfit.fitting.surveys.histories import History, scores_of
from riverfit.fitting.surveys.regression import LEVEL, SCATTER
from riverfit.fitting.surveys.selection import SurveyInputs, on_steps, select_surveys
from riverfit.fitting.surveys.terms import EFFORT, FIRST_GEAR, SEASON, driver_columns, with_occasions
from riverfit.models.compiled import Flags, Floats

_DRAWS = 400
_LEAST_EFFECT = 1e-9


@dataclass(frozen=True)
class AsDrawn(Family):
    """Each group has a likelihood of its own, so the simulator hands over finished samples."""

    def encode(self, values: Floats, undetected: Flags) -> tuple[Floats, Floats, Flags]:
        return values, np.ones(values.shape), ~undetected

    def link(self, samples: Samples) -> Floats:
        return samples.value

    def sample(self, latent: Floats, rng: np.random.Generator) -> Floats:
        return latent


@dataclass(frozen=True)
class SurveyModel(Model):
    """Its panel has the drivers as the visits met them. Its posterior has each group's `scale` and `coefficient`."""

    frame: Frame
    histories: list[History]
    fits: list[Estimate]

    by_day = True

    @classmethod
    def select(cls, records: Records, options: ModelOptions) -> SurveyInputs:
        return select_surveys(records, options)

    @property
    def no_effects(self) -> tuple[str, str]:
        return "the survey model does not share out a change", "Use impact, or see tables/drivers.csv and trends.csv."

    @cached_property
    def in_points(self) -> Flags:  # type: ignore[override]
        return np.array([fit.family.points for fit in self.fits])

    @cached_property
    def latent(self) -> Floats:
        """(visits, groups): the posterior mean of each level; NaN where the group was not looked for."""
        levels = np.full(self.frame.visits.value.shape, np.nan)
        for group, fit in enumerate(self.fits):
            design = problem(self.frame, group, fit.hinged)[1]
            regression, prior = fit.approximation.regression(design), with_occasions(fit.prior, design)
            levels[np.isfinite(self.frame.visits.value[:, group]), group] = regression.moments(
                fit.approximation.best, prior
            )[0]
        return levels

    def coefficients(self, group: int) -> Floats:
        """(draws, fixed columns)"""
        draws = self.posterior.draws["coefficient"].to_numpy()[:, :, group]
        return draws.reshape(-1, draws.shape[-1]).astype(float)

    def circumstances(self, group: int) -> Floats:
        """Per visit: what its season, gear and effort add to the level, beyond the average visit."""
        x = problem(self.frame, group, -1, rows=np.ones(len(self.frame.visits), bool))[1].x
        columns = np.r_[SEASON, EFFORT, FIRST_GEAR : FIRST_GEAR + self.frame.layout.gears - 1]
        added = x[:, columns] @ self.coefficients(group).mean(axis=0)[columns]
        return added - added[np.isfinite(self.frame.visits.value[:, group])].mean()

    def adjusted(self, group: int) -> Floats:
        """Per visit: the sample without its `circumstances`, as points or as a logarithm."""
        seen, family, added = self.frame.visits.of(group), self.fits[group].family, self.circumstances(group)
        if self.fits[group].observation == "presence":
            latent = self.latent[:, group]
            return 100 * seen.value - family.level(latent) + family.level(latent - added)
        return np.where(np.isfinite(seen.value), family.link(seen) - added, np.nan)

    def relative_change(self, group: int, before: float, difference: float) -> float:
        """The link adds a little to each sample, so that a zero has a logarithm. That is taken off again."""
        added = HALF_A_COUNT if self.fits[group].observation == "count" else self.fits[group].family.least
        earlier, later = np.maximum(np.exp([before, before + difference]) - added, [added / 10, 0])
        return float(later / earlier - 1)

    def responses(self) -> Floats:
        adjusted = np.column_stack([self.adjusted(group) for group in range(len(self.fits))])
        return on_steps(adjusted, self.frame.visits, self.panel.step, self.panel.dates)

    @cached_property
    def complete_drivers(self) -> Floats:  # type: ignore[override]
        values = self.panel.driver_values
        known = np.isfinite(values)
        total, count = np.where(known, values, 0).sum(axis=0), known.sum(axis=0)
        overall = total.sum(axis=1, keepdims=True) / count.sum(axis=1, keepdims=True).clip(min=1)
        return np.where(known, values, np.where(count > 0, total / count.clip(min=1), overall))

    def shifted_scores(self, changes: Sequence[Change]) -> Floats:
        """A change reaches a visit only through days that were measured."""
        before, after = (
            scores_of(self.frame.windows, self.histories, self.frame.visits, each) for each in ((), changes)
        )
        return self.frame.scores + np.nan_to_num(after - before)

    def refined(self, intervention: Intervention) -> Intervention:
        scenario = intervention.scenario
        if scenario.series is not None or scenario.follow_flow or any(each.load for each in scenario.changes):
            cause = "the survey model takes no series, no loads and no --follow-flow"
            raise InputError("options", cause, 'Change each driver itself, as in "discharge * 0.8".')
        changed = np.zeros(len(self.histories), bool)
        for change in scenario.driver_changes:
            values = self.histories[change.driver].value
            changed[change.driver] |= bool((change.of(values) != values).any())
        return replace(intervention, changed=changed)

    def passing(self, barriers: Sequence[Barrier], stations: pd.DataFrame) -> float:
        if barriers:
            raise InputError("option barrier", "the survey model has no movement between stations", "Leave it out.")
        return 1.0

    @property
    def certainty(self) -> float:
        return 0.95

    def pollution(self, driver: int) -> int:
        return 0 if is_discharge(variable := self.panel.drivers[driver]) else int(facts_of(variable).get("harm", 0))

    def simulator(self, first: int) -> Simulator:
        """The visits again, each with its own windows changed. Steps without a visit have no level."""
        visits, layout, dates = self.frame.visits, self.frame.layout, self.panel.dates
        step = dates.searchsorted(visits.dates, "right") - 1 - first
        visit, group = np.nonzero((np.isfinite(self.latent) & (step >= 0)[:, None]).T)[::-1]
        cell = self.cells.grid(np.arange(len(self.cells), dtype=float))[group, visits.station[visit]].astype(int)
        place, shape = step[visit] * len(self.cells) + cell, (len(dates) - first, len(self.cells))
        counts, last = np.bincount(place, minlength=shape[0] * shape[1]), np.unique(group, return_index=True)[1][1:]
        counts, spans = np.where(counts > 0, counts, np.nan), np.split(np.arange(len(group)), last)
        betas = [
            self.coefficients(number)[:, layout.drivers[0] if layout.windows else layout.hinges[0] :]
            for number in range(len(self.fits))
        ]
        chosen, doubt = np.linspace(0, len(betas[0]) - 1, _DRAWS).astype(int), self._station_doubts()

        def under(intervention: Intervention) -> Run:
            scores = self.shifted_scores(intervention.scenario.driver_changes)
            moved = {
                n: driver_columns(scores, n) - driver_columns(self.frame.scores, n)
                for n in {fit.hinged for fit in self.fits}
            }

            def run(number: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
                latent = self.latent[visit, group] + (doubt * rng.standard_normal(len(doubt)))[cell]
                levels, samples = np.empty(len(visit)), np.full(len(counts), np.nan)
                for rows in spans:
                    fit, own = self.fits[group[rows[0]]], visit[rows]
                    shifted = latent[rows] + moved[fit.hinged][own] @ betas[group[rows[0]]][chosen[number]]
                    levels[rows] = fit.family.level(shifted)
                    samples[place[rows]] = fit.family.sample(shifted, np.ones(len(rows)), fit.approximation.error, rng)
                return (np.bincount(place, levels, len(counts)) / counts).reshape(1, *shape), samples.reshape(1, *shape)

            return run

        return Simulator(dates[first:], f"over the surveys of {dates[first]:%Y} to {dates[-1]:%Y}", _DRAWS, under)

    def _station_doubts(self) -> Floats:
        """Per cell: the standard error of its mean level."""
        errors = np.ones(self.cells.present.shape)
        for group, fit in enumerate(self.fits):
            station, found = self.frame.visits.station[np.isfinite(self.latent[:, group])], fit.approximation
            precision = np.bincount(station, found.weight, len(self.panel.stations)) / found.best[SCATTER] ** 2
            errors[group] = (precision + found.best[LEVEL] ** -2 * (len(self.panel.stations) > 1)).clip(
                min=1e-6
            ) ** -0.5
        return self.cells.select(errors)

    def grounds(self, intervention: Intervention, first: int, tables: Tables) -> dict[str, Grounds]:
        asked, found = [self.panel.drivers[driver].name for driver in intervention.asked], {}
        scores, links = self.shifted_scores(intervention.scenario.driver_changes), tables["drivers"]
        by_group = dict(iter(links[links["driver"].isin(asked)].groupby("group")))
        for group, fit in zip(self.groups, self.fits, strict=True):
            own = by_group.get(group, links[:0])
            doubt = next(iter(own["reason"].dropna()[lambda reasons: reasons != ""]), "")
            if (
                asked
                and not doubt
                and np.abs(scores - self.frame.scores)[:, fit.acting(self.frame.layout)].sum() < _LEAST_EFFECT
            ):
                doubt = "The change does not reach the days that this group follows, so its effect is not known."
            kinds, evidence = set(own["kind"]), strongest(own["evidence"]) if len(own) else "none"
            found[group] = Grounds(evidence, RECORDS, tuple(intervention.asked), doubt, not doubt, UNKNOWN in kinds)
        return found
