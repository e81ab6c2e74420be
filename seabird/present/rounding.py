"""Numbers for people, with no more digits than their uncertainty supports."""

from __future__ import annotations

import math

_MOST_PLACES = 8
_LARGEST = 1e12
_SLIGHT = 1e-4  # of an interval's upper end, below which its other numbers are shown as 0


def places_for(width: float) -> int:
    """The decimal places that give a width two figures. -2 is the nearest hundred."""
    return 1 - math.floor(math.log10(width))


def to_places(value: float, places: int) -> str:
    """A number with commas and a true minus sign."""
    if not abs(value) < _LARGEST or places > _MOST_PLACES:
        text = f"{value + 0.0:.3g}"
    else:
        text = f"{round(value, places) + 0.0:,.{max(places, 0)}f}"
    return "−" + text[1:] if text.startswith("-") else text


def places_of(value: float, figures: int = 3) -> int:
    """The decimal places of a number with no interval. Its whole part is kept."""
    if value == 0 or not math.isfinite(value):
        return 0
    return max(0, figures - 1 - math.floor(math.log10(abs(value))))


def amount(value: float) -> str:
    """A number with at least three figures, and its whole part in full."""
    return to_places(value, places_of(value) if abs(value) >= 1e-4 or not value else 99)


def places_within(value: float, lower: float | None, upper: float | None) -> int:
    """The decimal places of an estimate, or of an end of its interval.

    They give the interval's width two figures. A probability is not rounded to 1, and the
    small end of a very wide interval keeps two figures of its own.
    """
    if lower is None or upper is None or not 1e-9 * abs(value) < upper - lower < math.inf:
        return places_of(value)
    places = places_for(upper - lower)
    if lower >= 0 and _SLIGHT * upper < value < math.inf:
        places = max(places, places_for(value))
        if upper <= 1 and 1 - value > 1e-6:
            places = max(places, places_for(1 - value) - 1)
    return min(places, 0) if lower >= 100 and upper - lower >= 1 else places


def with_interval(
    value: float | None, lower: float | None, upper: float | None, unit: str = ""
) -> str:
    """Such as `29,400 (28,100 to 30,700)`. The `unit` follows the estimate, as in `%`."""
    if value is None:
        return "–"

    def text(number: float) -> str:
        return to_places(number, places_within(number, lower, upper))

    if lower is None or upper is None or text(lower) == text(upper):
        return text(value) + unit
    return f"{text(value)}{unit} ({text(lower)} to {text(upper)})"


def share(value: float) -> str:
    """A percentage, whose rounding never makes something possible look impossible or certain."""
    if 0 < value < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= value < 1 else f"{value:.0%}"


def chance(value: float) -> str:
    """The share of some draws, which cannot show that a thing is certain or impossible."""
    return share(min(max(value, 0.001), 0.999))


def small_probability(value: float) -> str:
    """A p-value or a model's weight."""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def p_text(value: float) -> str:
    """Such as `p = 0.012` or `p < 0.001`."""
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"
