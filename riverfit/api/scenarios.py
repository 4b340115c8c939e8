"""`scenario`: the record run again with other drivers or links, from a saved fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import pandas as pd
from threadpoolctl import threadpool_limits

from riverfit.api.arguments import File, FileKeywords, as_paths, as_texts, shows_settings
from riverfit.api.scenario_file import Request, read_scenario_file
from riverfit.data_schemas.log import DataLog
from riverfit.data_schemas.new_records import read_replacement
from riverfit.errors import InputError, located
from riverfit.fitting.scenarios.compare import compare
from riverfit.fitting.scenarios.drivers import RELATIONS
from riverfit.fitting.scenarios.phrases import read_limit
from riverfit.models.compiled import Floats
from riverfit.reporting.answers import effect_sentence, risk_sentence, scenario_measure
from riverfit.reporting.report import render_scenarios
from riverfit.settings import Settings, after_a_fit
from riverfit.store.folder import write_whole
from riverfit.store.restore import fitted_records, restore_study
from riverfit.store.saved_fit import REPORT, SUMMARY, Fit, load, write_result

_ONLY_THE_MODEL = (
    "The effects follow from the model's equations. The records hold no such change to check them against."
)


@dataclass(frozen=True)
class Answer:
    """One scenario's effect on the whole river, in words."""

    scenario: str
    sentences: list[str]
    cautions: list[str]


@dataclass(frozen=True, repr=False)
class Scenarios:
    """What `scenario` returns.

    Attributes
    ----------
    fit : Fit
        The fit that was asked.
    period : str
        The dates that were run again.
    tables : dict of pandas.DataFrame
        `scenarios`, `risks`, `scenario_notes` and `relations`, which docs/scenarios.md describes.
    warnings : list of str
        Reasons for doubt that hold for all the scenarios.
    table : pandas.DataFrame
        `tables["scenarios"]`: by scenario, group and station, the `change` in mean biomass in percent, its 90 %
        interval `q05` to `q95`, a `verdict`, its `basis`, and the `reason` if it is withheld.
        A row without a station is for the whole river.
    measure : str
        What the changes are changes of, in words.
    answers : list
        For each `scenario`, its effect on the whole river in `sentences`, and its `cautions`.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> drier = riverfit.scenario("example_fit", "discharge * 0.8")
    >>> whole_river = drier.table.query("station == ''")[["group", "change", "q05", "q95", "verdict"]]
    >>> drier.answers[0].scenario
    'discharge * 0.8'
    """

    fit: Fit
    period: str
    tables: dict[str, pd.DataFrame]
    warnings: list[str]

    @property
    def table(self) -> pd.DataFrame:
        return self.tables["scenarios"]

    @property
    def measure(self) -> str:
        return scenario_measure(self.period)

    @property
    def answers(self) -> list[Answer]:
        return [
            Answer(name, self._sentences(name), notes["text"][notes["kind"] != "description"].tolist())
            for name, notes in self.tables["scenario_notes"].groupby("scenario", sort=False)
        ]

    def _sentences(self, name: str) -> list[str]:
        effects = [f"{row['group']}: {effect_sentence(row)}" for row in self._whole_river("scenarios", name)]
        return [*effects, *map(risk_sentence, self._whole_river("risks", name))]

    def _whole_river(self, table: str, name: str) -> list[dict]:
        rows = self.tables[table]
        return rows[(rows["scenario"] == name) & (rows["station"] == "")].to_dict("records")

    def page(self) -> str:
        """The report, as HTML."""
        return render_scenarios(self.fit.summary, self.fit.tables | self.tables, self.period, self.warnings)

    def write(self, folder: Path) -> None:
        """Save the tables and the report. Only the results of earlier scenarios are written over."""
        check_scenario_folder(folder)
        page = self.page()
        for name, table in self.tables.items():
            stamped = table.assign(fit_status=self.fit.summary["status"])
            write_result(folder / f"{name}.csv", stamped)
        write_whole(folder / REPORT, page.encode())

    def __repr__(self) -> str:
        return f"<Scenarios: {', '.join(self.table['scenario'].unique())}>"


@shows_settings
def scenario(
    folder: File,
    changes: str | Sequence[str] = (),
    out: File | None = None,
    *,
    barriers: str | Sequence[str] = (),
    series: File | Sequence[File] = (),
    follow_flow: bool = False,
    scenarios: File | None = None,
    thresholds: str | Sequence[str] = (),
    since: str | None = None,
    config: File | None = None,
    **options: Unpack[FileKeywords],
) -> Scenarios:
    """Run the record again with other flow, water quality or links, and compare it with the record as it was.

    Parameters
    ----------
    folder : path
        A folder that `fit` wrote.
    changes : str or list of str, optional
        Changes that act together, in the units of the records: "discharge * 0.8", "water temperature + 2",
        "total phosphorus <= 0.1", "nitrogen load - 30%" or "discharge - 30% at Upper, Lower in Jun-Sep".
    out : path, optional
        A folder to save the tables and a report in.
    barriers : str or list of str, optional
        Stations whose link downstream is barred.
    series : path or list of paths, optional
        Records of drivers, to replace those of the fit.
    follow_flow : bool, default False
        Let water quality follow a change in discharge, by the concentration-flow relations in the record.
    scenarios : path, optional
        A TOML file of named scenarios.
    thresholds : str or list of str, optional
        Limits whose risk of being passed is wanted, such as "phytoplankton > 10".
    since : str, optional
        The date at which the change begins, such as "2015" or "2015-06". By default, the start of the record.
    config : path, optional
        A TOML file of settings.
    **options
        Settings, which override those in `config`. `help` lists them under Other Parameters.

    Returns
    -------
    Scenarios
        The change in each group's mean biomass, in percent, with 90 % intervals.

    Raises
    ------
    InputError
        If there is nothing to change, a phrase cannot be read, or `out` holds other results.

    Warns
    -----
    UnreliableFitWarning
        If the fit did not converge.

    Examples
    --------
    With the fit from the example of `fit`:

    >>> riverfit.scenario("example_fit", "discharge * 0.8 in Jun-Sep", "dry_summers", thresholds="fish < 1")
    <Scenarios: discharge * 0.8 in Jun-Sep>
    """
    fit = load(Path(folder))
    if out:
        check_scenario_folder(Path(out))
    given = Request(
        changes=as_texts(changes), barriers=as_texts(barriers), series=as_paths(series), follow_flow=follow_flow
    )
    settings = after_a_fit(fit.summary["provenance"]["settings"], config, options)
    results = _run_scenarios(fit, given, Path(scenarios) if scenarios else None, as_texts(thresholds), since, settings)
    if out:
        results.write(Path(out))
    return results


def check_scenario_folder(folder: Path) -> None:
    """Only the results of earlier scenarios are ever written over."""
    ours = (folder / "scenario_notes.csv").exists() and not (folder / SUMMARY).exists()
    taken = any((folder / name).exists() for name in (REPORT, "scenarios.csv", "risks.csv", "relations.csv"))
    if folder.is_file() or (taken and (not ours or ((folder.parent / SUMMARY).exists() and folder.name == "tables"))):
        raise InputError(folder, "the results would replace other files here", "Name a new folder with --out.")


def _run_scenarios(
    fit: Fit, given: Request, file: Path | None, thresholds: Sequence[str], since: str | None, settings: Settings
) -> Scenarios:
    stored = read_scenario_file(file) if file else None
    requests = dict(stored.scenario) if stored else {}
    if given.words():
        requests["; ".join(given.words()) + ", with water quality following flow" * given.follow_flow] = given
    if not requests:
        remedy = 'Give --change "discharge*0.8", --barrier, --series, or a file of them with --scenarios.'
        raise InputError("options", "there is no scenario to run", remedy)
    study, log, scenarios = restore_study(fit, since, settings.seed), DataLog(), []

    def read(paths: list[Path]) -> Floats:
        if not study.panel.drivers:
            raise InputError("option series", "the fit has no drivers", "Use --change or --barrier.")
        return read_replacement(paths, fitted_records(fit, study.model), settings, log)

    for name, request in requests.items():
        request = request.model_copy(update={"follow_flow": request.follow_flow or given.follow_flow})
        with located(f'{file.name}, scenario "{name}", ' if file and stored and name in stored.scenario else ""):
            scenarios.append(request.scenario(name, study, read))
    texts = dict.fromkeys([*(stored.thresholds if stored else []), *thresholds])
    limits = [read_limit(text, study.panel) for text in texts]
    with threadpool_limits(1):
        tables = compare(study, scenarios, limits)
        following = any(scenario.follow_flow for scenario in scenarios)
        tables["relations"] = study.relations.table(study.panel) if following else pd.DataFrame(columns=RELATIONS)
    unchecked = [_ONLY_THE_MODEL] * bool(study.model.rates)
    return Scenarios(fit, study.simulator.period, tables, [*fit.doubts(), *unchecked, *log.warnings])
