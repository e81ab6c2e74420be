"""The geometry of the page's charts. Matplotlib would take longer than the projection."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen
from matplotlib.ticker import MaxNLocator

from seabird.present.figures.style import BLACK, COLOURS, InFull
from seabird.statistics.summary import Summary

WIDTH, HEIGHT = 400, 230
_TOP, _RIGHT, _BOTTOM = 8, 16, 36
_DIGIT = 7  # the width of one, in the axis's labels
_DASHES = ("none", "7 3", "7 3 2 3", "2 3")


@frozen
class Look:
    colour: str
    dashes: str = "none"


BASELINE_LOOK = Look(BLACK)


def look(index: int) -> Look:
    return Look(COLOURS[index % len(COLOURS)], _DASHES[index % len(_DASHES)])


@frozen(kw_only=True)
class Fan:
    """A median and its interval. `line` and `band` are lists of points, as SVG takes them."""

    look: Look
    line: str
    band: str


@frozen(kw_only=True)
class Chart:
    fans: Sequence[Fan]
    x_ticks: Sequence[tuple[float, str]]
    y_ticks: Sequence[tuple[float, str]]
    left: int
    start: float | None  # where the projection begins, if the past is shown
    right: int = WIDTH - _RIGHT
    top: int = _TOP
    bottom: int = HEIGHT - _BOTTOM
    width: int = WIDTH
    height: int = HEIGHT


def chart(
    paths: Sequence[tuple[Look, Mapping[int, Summary]]], years: range, from_zero: bool
) -> Chart | None:
    """A chart of fans. The first, the baseline, also shows as many past years as lie ahead."""
    earliest = years[0] - (len(years) - 1)
    rows = [
        (each, _finite(path, earliest if index == 0 else years[0]))
        for index, (each, path) in enumerate(paths)
    ]
    everything = np.vstack([values for _, values in rows])
    if not len(everything):
        return None
    first, low, high = min(everything[:, 0].min(), years[0]), *_range(everything[:, 1:], from_zero)
    heights = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
    labels = InFull().format_ticks(heights)
    left = 10 + _DIGIT * max(map(len, labels))

    def across(values: np.ndarray) -> np.ndarray:
        return np.interp(values, (first, years[-1]), (left, WIDTH - _RIGHT)).round(1)

    def up(values: np.ndarray) -> np.ndarray:
        return np.interp(values, (heights[0], heights[-1]), (HEIGHT - _BOTTOM, _TOP)).round(1)

    def points(values: np.ndarray, column: int) -> str:
        pairs = zip(across(values[:, 0]).tolist(), up(values[:, column]).tolist(), strict=True)
        return " ".join(f"{x},{y}" for x, y in pairs)

    ticks = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]).tick_values(first, years[-1])
    dates = np.array([date for date in ticks if first <= date <= years[-1]])
    return Chart(
        fans=[
            Fan(look=each, line=points(v, 1), band=f"{points(v, 2)} {points(v[::-1], 3)}")
            for each, v in rows
        ],
        x_ticks=list(zip(across(dates).tolist(), (f"{d:.0f}" for d in dates), strict=True)),
        y_ticks=list(zip(up(np.array(heights)).tolist(), labels, strict=True)),
        left=left,
        start=float(across(np.array(years[0]))) if first < years[0] else None,
    )


def _finite(path: Mapping[int, Summary], since: int) -> np.ndarray:
    """Rows of year, median, lower and upper."""
    rows = [(year, e.median, e.lower, e.upper) for year, e in path.items() if year >= since]
    values = np.array(rows, float).reshape(-1, 4)
    return values[np.isfinite(values).all(axis=1)]


def _range(values: np.ndarray, from_zero: bool) -> tuple[float, float]:
    low, high = min(values.min(), 0 if from_zero else np.inf), values.max()
    if high - low > 1e-6 * abs(high):
        return low, high
    return low - 0.1 * abs(low), high + (0.1 * abs(high) or 1)
