"""Detecting a text's encoding and converting it to UTF-8: by byte-order mark, letter context or charset-normalizer."""

import codecs
import re

from riverfit.data_schemas.log import DataLog
from riverfit.errors import InputError, option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "àáâãäåæçèéêëíîïñóôõöøúûüß"
_LATIN = {
    "cp1252": _WESTERN,
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
    "cp1250": "áäăâąčćďéěęíîłľńňóôöőřśšşťţúůüűýźżž",
}
"""Code pages in which most letters are ASCII, the likeliest first, with the others that their languages use."""
_SIGNS = (
    r"µ(?=[gSsmMlL])|°(?= ?[CcFf])|(?<=[mMt-])[¹²³](?![a-z])|(?<=\w)\u2019(?=\w)|(?<= )[\u2013\u2014](?= )|\xa0|\xa9"
)
_OTHERS = ["cp1251", "cp1253", "gb18030", "cp949", "cp932", "big5", "euc_jp", "koi8_r", "cp1255", "cp1256", "cp874"]
_STRAY = re.compile("[\udc80-\udcff]+")
_SAMPLE = 2**21
_OPTION = option("encoding", "with --encoding")
_REMEDY = 'Save the table as "CSV UTF-8", or name its encoding ' + _OPTION + ", such as cp1250 or cp949."


def as_utf8(name: str, raw: bytes, encoding: str | None, log: DataLog) -> bytes:
    """A byte-order mark wins over `encoding`. A guess is always a warning."""
    marked = next((known for mark, known in _MARKS.items() if raw.startswith(mark)), None) or _unmarked_utf16(raw)
    if raw.startswith(codecs.BOM_UTF8):
        raw, encoding = raw[3:], None
    if given := marked or encoding:
        raw = _decoded(name, raw, given).encode()
    raw = raw.rstrip(b"\0\x1a")
    if b"\0" in raw or raw.startswith(b"%PDF"):
        row = raw.count(b"\n", 0, max(raw.find(b"\0"), 0)) + 1
        remedy = "Give a CSV, TSV, Excel, OpenDocument or Parquet file; if it is one, save it again."
        raise InputError(f"{name}, row {row}", "there are bytes that are not text, so this is not a table", remedy)
    if re.match(rb"\s*<(!doctype|html|\?xml|table)", raw[:100], re.IGNORECASE):
        raise InputError(name, "this is a web page or XML, not a table", "Open it in a spreadsheet, and save as xlsx.")
    if raw.isascii():
        return raw
    if _reads_as(raw, "utf-8"):
        return _encoded_once(name, raw, log)
    sample = b" ".join(dict.fromkeys(line for line in _sample(raw).splitlines() if not _reads_as(line, "utf-8")))
    mixed = sample.decode(errors="surrogateescape")  # some of it may have been written by a program that uses UTF-8
    stray = len("".join(_STRAY.findall(mixed)))
    guess = "cp1252" if len(re.findall(r"[^\x00-\x7f]", mixed)) > 2 * stray else _guess(name, sample)
    if guess in _LATIN:
        text, shown = (_with_strays(part, guess) for part in (raw, sample))
    else:
        text, shown = _decoded(name, raw, guess), sample.decode(guess, "replace")
    words = dict.fromkeys(re.findall(r"[\w/]*[^\x00-\x7f][\w/]*", shown))
    detail = f'{name} is not UTF-8, and was read as {guess}, which gives "{" ".join(list(words)[:4])}".'
    log.warn("encoding assumed", f"{detail} If that is wrong: " + _REMEDY, file=name)
    if text == raw.decode(guess, "replace"):
        log.infer(name, "encoding", guess)
    return text.encode()


def _with_strays(raw: bytes, encoding: str) -> str:
    """As UTF-8, with the bytes that are not that read in `encoding`."""
    text = raw.decode(errors="surrogateescape")
    return _STRAY.sub(lambda run: run[0].encode(errors="surrogateescape").decode(encoding, "replace"), text)


def _sample(raw: bytes) -> bytes:
    """Whole lines, from the first that is not UTF-8."""
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        start = raw.rfind(b"\n", 0, error.start) + 1
        return raw[start : max(raw.find(b"\n", error.start + _SAMPLE), 0) or None]
    return b""


def _unmarked_utf16(raw: bytes) -> str | None:
    first, second = raw[:400:2].count(0), raw[1:400:2].count(0)
    if max(first, second) > min(len(raw), 400) / 4 > 10 * min(first, second):
        return "utf-16-le" if second > first else "utf-16-be"
    return None


def _reads_as(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeError:
        return False
    return True


def _decoded(name: str, raw: bytes, encoding: str) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        row = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, row {row}", f"the text is not in the encoding {encoding}", _REMEDY) from error


def _encoded_once(name: str, raw: bytes, log: DataLog) -> bytes:
    """Undo the damage of opening UTF-8 as Western text and saving it again, which turns µ into Âµ."""
    if b"\xc3\x82\xc2" not in raw and b"\xc3\x83\xc2" not in raw:
        return raw
    try:
        repaired = raw.decode().encode("cp1252").decode().removeprefix("\ufeff")
    except UnicodeError:
        return raw
    log.warn("text repaired", f"{name} was saved as UTF-8 twice over. Signs such as µ were restored.", file=name)
    return repaired.encode()


def _guess(name: str, sample: bytes) -> str:
    """Statistical detection fails on the few accents of a table of numbers, so those are judged by their neighbours."""
    scores = {encoding: _plausibility(sample, encoding, letters) for encoding, letters in _LATIN.items()}
    best = max(scores, key=lambda encoding: scores[encoding])
    foreign = b"".join(re.findall(rb"[\x80-\xff]{3,}", sample))
    if scores[best] >= 0.8 or (scores[best] >= 0 and not foreign):
        return best
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[\x80-\xff][^,;\t\r\n\"]*", sample)))
    if match := from_bytes(words, cp_isolation=_OTHERS).best():
        return match.encoding
    raise InputError(name, "the text is in an unknown encoding", _REMEDY)


def _plausibility(sample: bytes, encoding: str, letters: str) -> float:
    """The share of the characters beyond ASCII that stand where such a character would; -1 if it cannot be read."""
    if not _reads_as(sample, encoding):
        return -1
    text, small, capital = sample.decode(encoding), f"[{letters}]", f"[{letters.replace('ß', '').upper()}]"
    likely = rf"{_SIGNS}|(?<=[a-zA-Z]){small}|{small}(?=[a-z])|(?<![a-z]){capital}(?=[a-zA-Z])|(?<=[A-Z]){capital}"
    return len(re.findall(likely, text)) / max(len(re.findall(r"[^\x00-\x7f]", text)), 1)
