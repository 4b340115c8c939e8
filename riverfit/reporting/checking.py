"""What `check` says of records, on the terminal and on the page."""

from riverfit.data_schemas.panel.sufficiency import ENOUGH, MODELLED, shortfall, verdicts
from riverfit.data_schemas.records import Records
from riverfit.errors import InputError, counted
from riverfit.fitting.registry import MODELS, ModelOptions


def overview(records: Records) -> str:
    seen = records.observations
    return (
        f"{counted(len(seen), 'value')} from {counted(seen['station'].nunique(), 'station')}, "
        f"{seen['date'].min():%Y-%m-%d} to {seen['date'].max():%Y-%m-%d}."
    )


def extents(records: Records) -> dict[str, list[float]]:
    """By variable: the number of values, the least and the greatest; as read, or else as derived."""
    tables = records.aggregated[records.aggregated["station"].isin(records.panel.stations)], records.observations
    derived, read = (rows.groupby("variable")["value"].agg(["size", "min", "max"]).T.to_dict("list") for rows in tables)
    return derived | read


def alike_groups(records: Records) -> list[list[str]]:
    """The groups, in sets that have the same kind of every driver."""
    sets: dict[tuple[str, ...], list[str]] = {}
    for group, kinds in records.ecology.kinds.items():
        sets.setdefault(tuple(kinds.values()), []).append(group)
    return list(sets.values())


def station_links(records: Records) -> list[tuple[str, str, float | None]]:
    """Each station, the next one downstream, and the distance to it if that is known in km."""
    columns = records.stations[["station", "downstream_station", "distance", "distance_unit"]].to_numpy()
    return [(name, below, km if below and unit == "km" else None) for name, below, km, unit in columns]


def enough_sentence(records: Records) -> str:
    if found := shortfall(panel := records.panel):
        return "Not enough to fit: {}. {}".format(*found)
    judged = verdicts(panel, records.coverage)
    fitted = judged[judged["status"] == MODELLED]
    thin = (fitted["verdict"] != ENOUGH).sum()
    return (
        f"Enough to fit: {fitted['group'].nunique()} of {counted(len(panel.groups), 'group')}, "
        f"{counted(len(panel.drivers), 'driver')}, {len(panel.sampled_steps())} {panel.step.name}s with biomass."
    ) + f" The record is thin for {thin} of the {len(fitted)} pairs of group and station." * bool(thin)


def survey_rows(records: Records) -> list[list[str]]:
    """For each file and gear: how many surveys there were, and the range of their effort."""
    rows = []
    for (file, gear), own in records.surveys.groupby(["file", "gear"], sort=False):
        known = own.dropna(subset="effort")
        effort = f"{known['effort'].min():g} to {known['effort'].max():g} {known['unit'].iloc[0]}" if len(known) else ""
        rows.append([file, gear, f"{len(own):,}", effort.strip() or "not given"])
    return rows


def obstacle(records: Records, options: ModelOptions) -> InputError | None:
    """What keeps the chosen model from being fitted to them."""
    try:
        MODELS[options.model].load().select(records, options)
    except InputError as error:
        return error
    return None
