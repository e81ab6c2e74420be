"""Pieces of the sentences on the page of findings."""

from __future__ import annotations

import re
from collections.abc import Sequence

from seabird.present import rounding

Number = float | None
_YEARS = re.compile(r"(?<= )(\d{4}):(\d{4})\b")


def joined(items: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def as_sentence(text: str) -> str:
    """With a full stop, and a capital unless it starts with what may be a name of the model.

    A range of years gets a dash.
    """
    first, second = [*text.split(" ", 2), ""][:2]
    if first in _PLAIN_STARTS or (first.isalpha() and second in _PLAIN_STARTS):
        text = text[0].upper() + text[1:]
    text = _YEARS.sub(r"\1–\2", text)
    return text if text.endswith((".", "?", "!", ":")) else f"{text}."


_PLAIN_STARTS = frozenset(
    {"a", "an", "the", "this", "these", "in", "on", "no", "not", "some", "there", "each", "here"}
)


def direction(lower: Number, upper: Number, steady: float = 1.0) -> int:
    """-1 or 1 if a whole interval lies below or above the `steady` value, and otherwise 0."""
    if lower is None or upper is None:
        return 0
    return int(lower > steady + 1e-9) - int(upper < steady - 1e-9)


def yearly_change(growth: Number, lower: Number, upper: Number) -> str:
    """A yearly multiplier as a signed percentage, such as `−4.9% (−5.9 to −3.9)`."""
    if growth is None:
        return "–"
    centre, low, high = (None if e is None else 100 * (e - 1) for e in (growth, lower, upper))
    assert centre is not None
    if low is None or high is None or high - low < 1e-6:
        return f"{_signed(centre, 1)}%"
    places = min(max(rounding.places_for(high - low), 0), 2)
    return f"{_signed(centre, places)}% ({_signed(low, places)} to {_signed(high, places)})"


def points(change: float) -> str:
    """A change in yearly growth, in percentage points."""
    return _signed(100 * change, 1)


def _signed(value: float, places: int) -> str:
    text = rounding.to_places(value, places)
    return f"+{text}" if round(value, places) > 0 else text


def birds(value: Number, lower: Number, upper: Number) -> str:
    """A number of birds with its interval. It is whole, unless it is very small."""
    if value is not None and value >= 10 and lower is not None and upper is not None:
        if 0 < upper - lower < 10:
            return f"{value:,.0f} ({lower:,.0f} to {upper:,.0f})"
    elif value is not None and value >= 10:
        return f"{value:,.0f}"
    return rounding.with_interval(value, lower, upper)
