"""What a variable's name means, where it is one that we know."""

import re
from functools import cache
from typing import NamedTuple

from riverfit.data_schemas.options import Role
from riverfit.data_schemas.words import compact, plain, word_lists

_ELEMENTS = {"n": "nitrogen", "p": "phosphorus"}
_USGS_CODE = re.compile(r"(?:[pP]|[xX]?_?(?:\d+_)??)(\d{5})(?:_00003|_Mean)?")


class Meaning(NamedTuple):
    term: str
    role: Role
    fraction: str = ""
    """`total`, `dissolved` or `suspended`, if the name says."""
    basis: str = ""
    """What its mass is given as, if the name says or there is only one choice."""
    whole: bool = False
    """The fraction makes no difference."""


@cache
def identify(name: str) -> Meaning | None:
    known, words = word_lists("variables"), plain(name).split()
    said = [fraction for fraction, marks in known["fractions"].items() if set(marks) & set(words)]
    telling = [word for word in words if word not in known["filler"]]
    bare = [word for word in telling if not any(word in marks for marks in known["fractions"].values())]
    for attempt in (words, telling):
        if found := _names().get("".join(attempt)):
            return found
    found = _names().get("".join(bare))
    return found._replace(fraction=said[0]) if found and said and not found.whole else found


def usgs_heading(name: str) -> str | None:
    """The name and unit behind a parameter code, be it written 00060, p00060 or X_00060_00003."""
    match = _USGS_CODE.fullmatch(name)
    return word_lists("variables")["usgs"].get(match[1]) if match else None


@cache
def _names() -> dict[str, Meaning]:
    names: dict[str, Meaning] = {}
    with_basis: dict[str, Meaning] = {}
    for term, entry in word_lists("variables")["variables"].items():
        bases = entry.get("bases", [])
        usual = Meaning(term, entry.get("role", "quality"), "", bases[0] if len(bases) == 1 else "", "whole" in entry)
        spelt = {"": [term, *entry.get("names", [])]} | {key: entry.get(key, []) for key in ("total", "dissolved")}
        for fraction, spellings in spelt.items():
            for name in map(compact, spellings):
                names[name] = usual._replace(fraction=fraction)
                for basis in [*bases, *(["s"] if "so4" in bases else [])]:
                    endings = [basis, _ELEMENTS.get(basis, basis)]
                    for ending in [*endings, *(f"as{ending}" for ending in endings)]:
                        with_basis[name + ending] = names[name]._replace(basis=basis)
    return with_basis | names
