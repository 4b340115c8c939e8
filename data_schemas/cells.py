"""What one cell of measurements says."""

import math
import re
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    NUMBER = auto()
    DOUBTFUL = auto()
    """A number with a mark on it, such as 17.24? or ~3."""
    NO_LIMIT = auto()
    """A non-detect that does not state its limit."""
    MISSING = auto()
    """A word or sign for "no value"."""
    MISSING_NUMBER = auto()
    """A code such as -999."""
    WORDS = auto()
    """A remark in place of a value."""
    UNREADABLE = auto()
    """Digits that do not make one number."""


class Reading(NamedTuple):
    kind: Kind
    value: float = math.nan
    censored: str = ""


_NUMBER = re.compile(r"(?:([<>])=?\s*)?([~E]\s*)?([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(\s*[?*]+)?")
_SIGNS = str.maketrans({"\u2212": "-", "\u2264": "<", "\u2265": ">"})
_MISSING = {"na", "n/a", "#n/a", "n.a.", "nan", "null", "missing", "-", "--", "\u2013", "\u2014", "."}
_NON_DETECTS = {"nd", "n.d.", "bdl", "<dl", "<mdl", "<lod", "<loq", "<rl", "notdetected", "non-detect"}
_MISSING_NUMBER = re.compile(r"-9{3,}(\.[09]*)?")
_ONLY_A_DECIMAL_COMMA = re.compile(r"[<>\-\s]*(0,\d+|\d{4,},\d+|\d+,(\d{1,2}|\d{4,}))")


def uses_decimal_comma(texts: Iterable[str]) -> bool:
    """True if some comma can only be a decimal mark, and no number has a decimal point."""
    distinct = set(texts)
    return any(_ONLY_A_DECIMAL_COMMA.fullmatch(text) for text in distinct) and not any(
        "." in text and _NUMBER.fullmatch(text) for text in distinct
    )


def may_group_thousands(texts: Iterable[str]) -> bool:
    """True if there are points, and each could as well be the one in 1.073 for 1073."""
    pointed = {text for text in texts if "." in text and _NUMBER.fullmatch(text)}
    return bool(pointed) and all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) for text in pointed)


def read_cell(text: str, decimal_comma: bool = False) -> Reading:
    """Interpret a cell that is not empty."""
    text = text.translate(_SIGNS)
    word = "".join(text.casefold().split())
    if word in _MISSING:
        return Reading(Kind.MISSING)
    if word in _NON_DETECTS:
        return Reading(Kind.NO_LIMIT, censored="<")
    if decimal_comma:
        text = text.replace(",", ".")
    if _MISSING_NUMBER.fullmatch(text):
        return Reading(Kind.MISSING_NUMBER)
    match = _NUMBER.fullmatch(text)
    if match and math.isfinite(value := float(match[3])):
        return Reading(Kind.DOUBTFUL if match[2] or match[4] else Kind.NUMBER, value, match[1] or "")
    has_digits = any(letter.isdigit() for letter in text) and word != "#div/0!"
    return Reading(Kind.UNREADABLE if has_digits else Kind.WORDS)
