"""`simulate MODEL`: one command per model, so that each has its own help."""

from pathlib import Path
from textwrap import wrap
from typing import Annotated, Any

import typer
from typer import Option

import riverfit
from riverfit.cli.options import Command, MoreValues, all_values, optional, plain_errors, with_options
from riverfit.models.articles import ARTICLES
from riverfit.simulation.catalogue import MODELS, Entry

app = typer.Typer(help="Run a river model on a network, without data.", no_args_is_help=True, rich_markup_mode=None)

_NETWORKS = "A table of reaches, a map, or a generator: tree:N, line:N, ring:N, river:N, random:N or ocn:N."


_OPTIONS = {
    "out": optional(Path, "DIR", "Where to save the results. Default: MODEL_run."),
    "network": optional(str, "FILE|GENERATOR", _NETWORKS),
    "settings": optional(list[str], "NAME=VALUE", "A parameter. *2 doubles it. Repeat for more.", "--set"),
    "scenario": optional(list[str], "TEXT", 'One of the above, or "name: NAME=VALUE, ...".'),
    "scenarios": optional(Path, "TOML", "A file with a [name] and settings for each."),
    "sweep": optional(list[str], "NAME=VALUES", "As 1,2,5 or FIRST:LAST:COUNT."),
    "experiment": optional(str, "NAME", "One of the article's."),
}


def _command(entry: Entry) -> Command:
    webs = optional(Path, "CSV", "Your own: species, mass_kg, prey.", hidden=entry.name != "food-web")
    observed = optional(Path, "CSV", "Surveys to compare with: reach, richness.", hidden=entry.name != "food-web")

    @with_options("network_layer", **_OPTIONS, webs=webs, observed=observed)
    def simulate(
        more: MoreValues = None,
        replicates: Annotated[int, Option(metavar="N", help="Runs of each case, with other random draws.")] = 1,
        full: Annotated[bool, Option("--full/--quick", help="The size of the experiment.")] = False,
        seed: Annotated[int, Option(metavar="N", help="The same seed gives the same results.")] = 1,
        **options: Any,
    ) -> None:
        from riverfit.cli.terminal import show_answers
        from riverfit.simulation.study import read_setting

        options["out"] = folder = options["out"] or Path(f"{entry.module}_run")
        values = all_values(options["settings"], more, "Put --set before a parameter.")
        options["settings"] = dict(read_setting(text, "set") for text in values)
        options["scenarios"] = [*(options.pop("scenario") or []), *filter(None, [options["scenarios"]])]
        options["sweeps"] = dict(read_setting(text, "sweep") for text in options.pop("sweep") or [])
        run = riverfit.simulate(entry.name, progress=True, replicates=replicates, full=full, seed=seed, **options)
        show_answers(run.summary, run.tables, folder / "report.html")

    return plain_errors("Interrupted. The same command goes on from the runs that were finished.")(simulate)


def _help(entry: Entry) -> str:
    """A backspace on a line of its own keeps the next paragraph from being wrapped again."""
    title, doi = ARTICLES[entry.name]
    source = f"After doi:{doi}. Without --network it runs on {entry.network}."
    lines = [f"{title}.", "", source, "", "\b", "Parameters:"]
    for name, about in entry.parameters.about().items():
        symbol = f" ({about.symbol})" * bool(about.symbol)
        unit = f" {about.unit}" * bool(about.unit)
        lines.append(f"  {name}{symbol} = {about.shown(getattr(entry.parameters, name))}{unit}")
        choices = f": {', '.join(about.choices)}" * bool(about.choices)
        one = f"; {name}_{''.join(about.members[:1])} sets one" * bool(about.members)
        lines += wrap(about.meaning + choices + one, 76, initial_indent=" " * 6, subsequent_indent=" " * 6)
    if entry.experiments:
        lines += ["", "\b", "Experiments:"]
        for name, text in entry.experiments.items():
            lines += wrap(f"{name}: {text}", 76, initial_indent="  ", subsequent_indent=" " * 6)
    if entry.scenarios:
        lines += ["", "\b", *wrap(f"Scenarios: {', '.join(entry.scenarios)}", 76, break_on_hyphens=False)]
    return "\n".join(lines)


for _entry in MODELS.values():
    app.command(_entry.name, help=_help(_entry))(_command(_entry))
