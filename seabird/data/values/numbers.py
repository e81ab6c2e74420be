"""Numbers with either decimal mark, and with thousands separators."""

from __future__ import annotations

import math
import re

from seabird.data.values.cells import plain_digits

_GAPS = " \u00a0\u202f\u2009'\u2019"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GAPS}]\d{{3}})+"
    mark = re.escape(decimal)
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?")


def _translation(decimal: str, thousands: str) -> dict[int, int | None]:
    return str.maketrans(decimal, ".", thousands + _GAPS)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TRANSLATIONS = {".": _translation(".", ","), ",": _translation(",", ".")}


def number(text: str, mark: str = ".") -> float | None:
    """The number that a text spells with this decimal mark, if it spells one."""
    text = plain_digits(text)
    if not _PATTERNS[mark].fullmatch(text):
        return None
    value = float(text.translate(_TRANSLATIONS[mark]))
    return value if math.isfinite(value) else None
