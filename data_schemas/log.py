"""The record of everything that was done to the user's data."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import pandas as pd

COLUMNS = ["action", "variable", "station", "date", "count", "detail", "file", "row"]
_MOST_LISTED = 50_000


class Notice(str):
    """The text of a warning, with the kind of change and the variable that it is about."""

    action: str = ""
    variable: object = ""


@dataclass
class DataLog:
    """Changes, one row each, and the few warnings that a reader must not miss."""

    entries: list[pd.DataFrame] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    inferred: dict[str, dict[str, object]] = field(default_factory=dict)

    def note(self, action: str, detail: str, **where: object) -> None:
        """Record one change. `where` takes other names in `COLUMNS`."""
        self.entries.append(pd.DataFrame([{"action": action, "detail": detail, "count": 1, **where}]))

    def warn(self, action: str, detail: str, **where: object) -> None:
        """Record a change that is also shown as a warning."""
        self.note(action, detail, **where)
        notice = Notice(detail)
        notice.action, notice.variable = action, where.get("variable", "")
        self.warnings.append(notice)

    def confirm_roles(self, variables: Collection[str]) -> None:
        """Stop warning that the roles of these were guessed. The entries stay."""
        guesses = {("role uncertain", name) for name in variables}
        self.warnings[:] = [
            text for text in self.warnings if not (isinstance(text, Notice) and (text.action, text.variable) in guesses)
        ]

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
        return DataLog(list(self.entries), list(self.warnings), dict(self.inferred))

    def table(self) -> pd.DataFrame:
        table = pd.concat(self.entries or [pd.DataFrame()], ignore_index=True).reindex(columns=COLUMNS)
        names = {name: table[name].astype(object).fillna("") for name in ("variable", "station", "file")}
        return table.assign(date=pd.to_datetime(table["date"]), **names).astype({"row": "Int64", "count": int})


def summarise(log: pd.DataFrame) -> pd.DataFrame:
    """One row per kind of change in a log's table: how often, to which variables, and one example."""
    return (
        log.groupby("action", sort=False)
        .agg(
            count=("count", "sum"),
            variables=("variable", lambda names: ", ".join(name for name in names.unique() if name)),
            example=("detail", "first"),
        )
        .reset_index()
    )
