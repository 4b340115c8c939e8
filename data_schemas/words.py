"""Normalised forms in which names are compared, and the word lists that are kept as data."""

import re
import tomllib
import unicodedata
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import pandas as pd

_RUN_TOGETHER = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])")
_ACCENTS = re.compile("[\u0300-\u036f]")


@lru_cache(maxsize=100_000)
def plain(text: str) -> str:
    """Lower-case words with single spaces, and without accents."""
    return " ".join(re.findall(r"[^\W_]+", _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).casefold()))


def compact(text: str) -> str:
    """`plain` without spaces, so that "SampleDate" is "sample_date"."""
    return plain(text).replace(" ", "")


def tidy(text: str) -> str:
    """A name as it is shown: accents composed, and single spaces."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def spelling(name: str) -> str:
    """Equal for names that differ only in case, spaces and the width of their letters."""
    words = " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())
    return re.sub(r"(?<!\d) | (?!\d)", "", words)


def mentions(text: str, terms: Iterable[str]) -> bool:
    words = f" {plain(text)} "
    return any(f" {term} " in words for term in terms)


@lru_cache(maxsize=100_000)
def worded(heading: str) -> str:
    """`plain`, with "SiteID" as "site id" and "RUN1" as "run 1"."""
    return plain(_RUN_TOGETHER.sub(" ", heading))


@lru_cache(maxsize=100_000)
def suggests(heading: str, *purposes: str) -> bool:
    """Whether it hints at any of these entries of clues.toml."""
    words, letters = worded(heading), compact(heading)
    return any(
        (
            mentions(words, clue["words"])
            or any(compact(stem) in letters for stem in clue.get("stems", []))
            or letters.endswith(tuple(clue.get("endings", [])))
        )
        and not mentions(words, clue.get("unless", []))
        for clue in map(word_lists("clues").__getitem__, purposes)
    )


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The name that is written so; or else those that match in any letter case, with * standing for anything."""
    known, wanted = list(names), tidy(pattern)
    if wanted in known:
        return [wanted]
    literal = re.sub(r"([\[?])", r"[\1]", wanted.casefold())
    return [name for name in known if fnmatchcase(name.casefold(), literal)]


def by_distinct(texts: pd.Series, function: Callable[[Any], Any]) -> pd.Series:
    """`texts.map(function)`, with one call for each distinct text."""
    codes, distinct = pd.factorize(texts)
    return pd.Series(pd.Series([function(text) for text in distinct]).array.take(codes), index=texts.index)


@cache
def word_lists(name: str) -> dict[str, Any]:
    return tomllib.loads(files("riverfit.data_schemas").joinpath("data", f"{name}.toml").read_text(encoding="utf-8"))
