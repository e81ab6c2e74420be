"""Numbers for people who do not need every digit."""

from __future__ import annotations

from collections.abc import Callable

from seabird.present.rounding import amount
from seabird.statistics.summary import Summary


def ratio(value: float) -> str:
    return f"{value:.3f}" if 0 <= value < 100 else amount(value)


def fine_ratio(value: float) -> str:
    return f"{value:.4f}"


def growth(value: float) -> str:
    """A yearly multiplier, as a change."""
    return _minus(f"{value - 1:+.2%}")


def written(summary: Summary | None, form: Callable[[float], str]) -> tuple[str, str]:
    """The median, and the interval if it has any width."""
    if summary is None or summary.median is None or summary.lower is None or summary.upper is None:
        return "–", ""
    lower, upper = form(summary.lower), form(summary.upper)
    return form(summary.median), "" if lower == upper else f"{lower} to {upper}"


def survival_text(change: Summary) -> str:
    middle, interval = written(change, _signed)
    return f"Yearly survival changes by {middle}" + (f" ({interval})." if interval else ".")


def _signed(value: float) -> str:
    return f"+{amount(value)}" if value > 0 else amount(value)


def _minus(text: str) -> str:
    return "−" + text[1:] if text.startswith("-") else text
