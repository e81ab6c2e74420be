"""Bytes to text, for model files and data files alike."""

from __future__ import annotations

import codecs
import re

from seabird.errors import InputError, Position, refusal

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_SCRIPTS = [f"cp{page}" for page in (1251, 1253, 1255, 1256, 874, 932, 949, 950)] + ["gbk"]
_LATIN = [f"cp{page}" for page in (1250, 1252, 1254, 1257, 1258)]
_STRAY = re.compile("[\udc80-\udcff]")
_STRAYS_IN_WORD = re.compile("[\udc80-\udcff][^\0-\x7f]{2}|[^\0-\x7f]{2}[\udc80-\udcff]")
_SAMPLE_BYTES = 100_000
_SAVE_AGAIN = "Save it as plain text in UTF-8."


def decode(data: bytes, path: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, without its byte-order mark, and the name of its encoding.

    Line endings are left as they are. `path` is only for messages.
    """
    name = encoding or _declared_or_wide(data)
    try:
        text = data.decode(name or "utf-8")
    except LookupError:
        hint = "Usual ones are utf-8, utf-16 and cp1252."
        raise refusal(f"unknown encoding '{name}'", Position(path), hint) from None
    except ValueError as error:
        if name:
            raise _undecodable(path, name, error) from None
        text, name = _mixed(data) or _in_code_page(data)
    if "\0" in text:
        raise refusal("this is not a text file", Position(path), _SAVE_AGAIN)
    return text.removeprefix("\ufeff"), name or "utf-8"


def _declared_or_wide(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    # Without a mark, UTF-16 shows in the zero byte that goes with each digit and Latin letter.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) // 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _mixed(data: bytes) -> tuple[str, str] | None:
    """UTF-8 with a few letters pasted in from Windows, which must not spoil all the others."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return None
    if _STRAYS_IN_WORD.search(text):  # double-byte code pages often pass for UTF-8 in part
        return None
    windows = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.translate(windows), "utf-8 with some cp1252"


def _in_code_page(data: bytes) -> tuple[str, str]:
    page = _code_page(data)
    return data.decode(page), page


def _code_page(data: bytes) -> str:
    """Western European, unless whole words lie outside ASCII, as they do in other scripts.

    A few accents are too little to guess from, and a guess would vary from file to file.
    """
    runs = re.findall(rb"[\x81-\x9f\xa1-\xff]+", data[: 10 * _SAMPLE_BYTES])
    in_words = sum(len(run) for run in runs if len(run) > 2)
    western = _decodes(data, "cp1252")
    latin = 2 * in_words <= sum(map(len, runs))
    if western and latin:
        return "cp1252"

    from charset_normalizer import from_bytes

    candidates = _OTHER_SCRIPTS + _LATIN if latin else _OTHER_SCRIPTS
    for match in from_bytes(data, cp_isolation=candidates):
        if _decodes(data, match.encoding):
            return match.encoding
    return "cp1252" if western else "latin-1"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _undecodable(path: str, name: str, error: ValueError) -> InputError:
    line = 0
    if isinstance(error, UnicodeDecodeError):
        line = error.object.count(b"\n", 0, error.start) + 1
    return refusal(f"this file is not valid {name}", Position(path, line), _SAVE_AGAIN)
