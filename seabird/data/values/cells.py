"""The text of one cell: blanks, letter case, and the guard that stops a formula."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from itertools import islice

NULL = "<NA>"  # an empty cell of a data frame, which may have been either blank or NA
_BLANKS = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "<na>", "null"})
_FORMULA = re.compile(r"'*(\s*[=@]|\s*[+-].|[\t\r])", re.DOTALL)
_NEGATIVE_NUMBER = re.compile(r"-([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"([+-]?[0-9]{1,18})([.,]0*)?")
_EXPONENT = re.compile(r"([+-]?[0-9])(?:[.,]([0-9]{1,30}))?[eE]\+(0[0-9]|1[0-4])")
MAY_NEED_CLEANING = re.compile(r"[^!#-&(-~]")  # any but printable ASCII, less spaces and quotes
_NARROW = {code + 0xFEE0: code for code in b"0123456789.,+-"} | {0x2212: 45, 0x2013: 45}
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run. `clean` takes it off again."""
    return "'" + text if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def clean(text: str) -> str:
    text = text.strip()
    if text.isalnum() and text.isascii():
        return text
    text = unicodedata.normalize("NFC", text.strip(_INVISIBLE).strip())
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    if len(text) > 2 and text.startswith('="') and text.endswith('"'):
        return text[2:-1]  # how exports keep leading zeros from a spreadsheet
    return text


def is_blank(text: str) -> bool:
    return len(text) < 5 and text.casefold() in _BLANKS


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A header without its case, and with spaces, dots and hyphens as underscores."""
    return re.sub(r"[\s._-]+", "_", unicodedata.normalize("NFKC", name).casefold()).strip("_")


def plain_digits(text: str) -> str:
    """With full-width forms and typographic minus signs as ASCII."""
    return text if text.isascii() else text.translate(_NARROW)


@lru_cache(maxsize=4096)
def whole(text: str) -> int | None:
    """The whole number that `3`, `03`, `3.0`, `3,0` or `3.00e+00` spells.

    `1.1E+10` is not one, since it may have been rounded.
    """
    if match := _EXPONENT.fullmatch(text):
        decimals, power = match[2] or "", int(match[3])
        exact = len(decimals) >= power and not decimals[power:].strip("0")
        return int(match[1] + decimals[:power]) if exact else None
    match = _WHOLE.fullmatch(plain_digits(text))
    return int(match[1]) if match else None


def shown(text: str) -> str:
    """A cell as a message quotes it: short, on one line, and with no control characters."""
    text = "".join(letter if letter.isprintable() else " " for letter in text[:61])
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"


def as_word(text: str) -> str:
    """A cell as a hint suggests writing it in a model file."""
    text = shown(text)[1:-1]
    return text if text.replace("_", "").isalnum() else f'"{text}"'


def listed(items: Iterable[object], most: int = 12) -> str:
    first = [str(item) for item in islice(items, most + 1)]
    return ", ".join(first[:most]) + (", ..." if len(first) > most else "")


def spans(numbers: Iterable[int]) -> str:
    """Such as `1994:2005, 2007`."""
    runs: list[list[int]] = []
    for number in sorted(set(map(int, numbers))):
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return listed((str(low) if low == high else f"{low}:{high}" for low, high in runs), 20)
