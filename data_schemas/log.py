"""The record of everything that was done to the user's data."""

from collections.abc import Callable, Collection
from copy import copy
from dataclasses import dataclass, field

import pandas as pd

COLUMNS = ["action", "variable", "station", "date", "count", "detail", "file", "row"]
_MOST_LISTED = 50_000


@dataclass
class DataLog:
    """Changes, one row each, and the few warnings that a reader must not miss."""

    entries: list[pd.DataFrame] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    inferred: dict[str, dict[str, object]] = field(default_factory=dict)
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    """By file: the heading that was taken for each purpose."""
    details: list[str] = field(default_factory=list)
    """Of each `note`, with the references to options that a table cannot hold."""
    role_guesses: dict[str, str] = field(default_factory=dict)
    """What was said of each variable whose role is uncertain."""
    left_out: str = ""
    """The warnings of what was left out, which explain a file with no values."""

    def note(self, action: str, detail: str, **where: object) -> None:
        """Record one change. `where` takes other names in `COLUMNS`."""
        self.details.append(detail)
        self.entries.append(pd.DataFrame([{"action": action, "detail": str(detail), "count": 1, **where}]))

    def warn(self, action: str, detail: str, **where: object) -> None:
        """Record a change that is also shown as a warning."""
        self.note(action, detail, **where)
        self.warnings.append(detail)

    def warn_left_out(self, warning: str) -> None:
        """Warn that rows or results were left out."""
        self.warnings.append(warning)
        self.left_out += " " + warning if self.left_out else warning

    def confirm_roles(self, variables: Collection[str]) -> None:
        """Stop warning that the roles of these were guessed. The entries stay."""
        settled = [self.role_guesses.get(name) for name in variables]
        self.warnings[:] = [warning for warning in self.warnings if warning not in settled]

    def note_each(self, action: str, rows: pd.DataFrame, detail: str | Callable[..., str]) -> None:
        """Record a change to each of `rows`, which say where they are through their columns.

        `detail` may be a function of the row. Very many rows become one entry per variable, which shows its first.
        """
        if not len(rows):
            return
        if "count" not in rows:
            rows = rows.assign(count=1)
        if len(rows) > _MOST_LISTED:
            kinds = rows["variable"] if "variable" in rows else pd.Series("", index=rows.index)
            rows = rows.assign(count=rows["count"].groupby(kinds).transform("sum"))[~kinds.duplicated()]
        details = detail if isinstance(detail, str) else [detail(row) for row in rows.itertuples()]
        places = {name: rows[name].to_numpy() for name in COLUMNS if name in rows}
        self.entries.append(pd.DataFrame({**places, "action": action, "detail": details}))

    def infer(self, file: str, setting: str, value: object) -> None:
        """Remember what was found out about a file, under the name of the setting that would state it."""
        self.inferred.setdefault(file, {})[setting] = value

    def copy(self) -> "DataLog":
        return DataLog(**{name: copy(value) for name, value in vars(self).items()})

    def table(self) -> pd.DataFrame:
        table = pd.concat(self.entries or [pd.DataFrame()], ignore_index=True).reindex(columns=COLUMNS)
        names = {name: table[name].astype(object).fillna("") for name in ("variable", "station", "file")}
        return table.assign(date=pd.to_datetime(table["date"]), **names).astype({"row": "Int64", "count": int})


def summarise(log: pd.DataFrame) -> pd.DataFrame:
    """One row per kind of change in a log's table: how often, to which variables, and one example."""
    variables = ("variable", lambda names: ", ".join(filter(None, names.unique())))
    kinds = log.groupby("action", sort=False)
    return kinds.agg(count=("count", "sum"), variables=variables, example=("detail", "first")).reset_index()
