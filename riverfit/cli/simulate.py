"""`simulate MODEL`: one command per model, so that each has its own help."""

from inspect import signature
from pathlib import Path
from textwrap import wrap
from typing import Annotated, Any

import typer
from typer import Option

import riverfit
from riverfit.cli.options import Command, MoreValues, NetworkLayer, all_values, plain_errors
from riverfit.simulation.catalogue import MODELS, Entry

app = typer.Typer(help="Run a river model on a network, without data.", no_args_is_help=True, rich_markup_mode=None)

_NETWORKS = "A table of reaches, a map, or a generator: tree:N, line:N, ring:N, river:N, random:N or ocn:N."


def _command(entry: Entry) -> Command:
    food_web = entry.name == "food-web"

    def simulate(
        out: Annotated[
            Path | None, Option(metavar="DIR", help="Where to save the results. Default: MODEL_run.")
        ] = None,
        network: Annotated[str | None, Option(metavar="FILE|GENERATOR", help=_NETWORKS)] = None,
        settings: Annotated[
            list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter. *2 doubles it. Repeat for more.")
        ] = None,
        more: MoreValues = None,
        scenario: Annotated[
            list[str] | None, Option(metavar="TEXT", help='One of the above, or "name: NAME=VALUE, ...".')
        ] = None,
        scenarios: Annotated[
            Path | None, Option(metavar="TOML", help="A file with a [name] and settings for each.")
        ] = None,
        sweep: Annotated[list[str] | None, Option(metavar="NAME=VALUES", help="As 1,2,5 or FIRST:LAST:COUNT.")] = None,
        replicates: Annotated[int, Option(metavar="N", help="Runs of each case, with other random draws.")] = 1,
        experiment: Annotated[str | None, Option(metavar="NAME", help="One of the article's.")] = None,
        full: Annotated[bool, Option("--full/--quick", help="The size of the experiment.")] = False,
        webs: Annotated[
            Path | None, Option(metavar="CSV", help="Your own: species, mass_kg, prey.", hidden=not food_web)
        ] = None,
        observed: Annotated[
            Path | None, Option(metavar="CSV", help="Surveys to compare with: reach, richness.", hidden=not food_web)
        ] = None,
        network_layer: NetworkLayer = None,
        seed: Annotated[int, Option(metavar="N", help="The same seed gives the same results.")] = 1,
    ) -> None:
        given = dict(locals())
        from riverfit.cli.terminal import show_answers
        from riverfit.simulation.cases import read_setting

        values, folder = all_values(settings, more, "Put --set before a parameter."), out or Path(f"{entry.module}_run")
        parsed: dict[str, Any] = {
            "out": folder,
            "settings": dict(read_setting(text, "set") for text in values),
            "scenarios": [*(scenario or []), *filter(None, [scenarios])],
            "sweeps": dict(read_setting(text, "sweep") for text in sweep or []),
        }
        # The other options are keywords of the function, as they are.
        keywords = {name: given[name] for name in signature(riverfit.simulate).parameters if name in given} | parsed
        run = riverfit.simulate(entry.name, progress=True, **keywords)
        show_answers(run.summary, run.tables, folder / "report.html")

    return plain_errors("Interrupted. The same command goes on from the runs that were finished.")(simulate)


def _help(entry: Entry) -> str:
    """A backspace on a line of its own keeps the next paragraph from being wrapped again."""
    source = f"After doi:{entry.doi}. Without --network it runs on {entry.network}."
    lines = [f"{entry.title}.", "", source, "", "\b", "Parameters:"]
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
