"""Estimates on a pair of axes, with a different mark for any that lacks an ordinary interval."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from seabird.present.figures import style
from seabird.present.figures.curves import Curve, Point

Entries = dict[str, Artist | tuple[Artist, ...]]

_ORDINARY = ""
_MARKS = {"on a bound": "^", "not estimable": "x", "no interval": "o", "fixed": "s"}


def kind_of(point: Point) -> str:
    """Why an estimate has no ordinary interval, in the legend's words. Empty if it has one."""
    each = point.estimate
    if point.fixed:
        return "fixed"
    if each.note in ("confounded", "not determined"):
        return "not estimable"
    if each.at_bound or each.note == "rests on a bound":
        return "on a bound"
    return "no interval" if each.lower is None or each.upper is None else _ORDINARY


def mark(kind: str, index: int = 0, colour: str | None = None) -> dict[str, Any]:
    """The style of a marker: filled for an estimate with its interval, and otherwise hollow."""
    colour = colour or style.look(index)["color"]
    if kind == _ORDINARY:
        return {"marker": style.MARKERS[index % len(style.MARKERS)], "color": colour, "ls": ""}
    size = 3.5 if kind == "fixed" else 5.5
    return {"marker": _MARKS[kind], "color": colour, "mfc": "white", "ms": size, "ls": ""}


def key_to(kinds: set[str]) -> Entries:
    """The legend's entries for these kinds of mark."""
    return {k: Line2D([], [], **mark(k, colour=style.GREY)) for k in _MARKS if k in kinds}


def draw_cells(axes: Axes, curve: Curve, index: int = 0, shift: float = 0) -> Artist:
    """A point with a bar for each value, or a band where one value holds for several years."""
    colour = style.look(index)["color"]
    places: dict[str, list[tuple[float, Any]]] = {}
    bars = []
    for first, last, point in _runs(curve):
        each, middle = point.estimate, (first + last) / 2 + shift
        ends = None if each.lower is None or each.upper is None else (each.lower, each.upper)
        places.setdefault(kind_of(point), []).append((middle, each.estimate))
        if last > first:
            span = np.array([first - 0.5, last + 0.5])
            axes.plot(span, np.full(2, each.estimate), color=colour, solid_capstyle="butt")
            if ends:
                axes.fill_between(span, *ends, color=colour, alpha=style.BAND, linewidth=0)
        elif ends:
            bars.append((middle, *ends))
    if bars:
        axes.vlines(*np.array(bars).T, color=colour, linewidth=1, alpha=0.75)
    for kind, pairs in places.items():
        look = mark(kind, index)
        look.setdefault("ms", 4.5 if len(curve.points) < 35 else 3)
        axes.plot(*np.array(pairs).T, **look, zorder=3)
    return Line2D([], [], **mark(_ORDINARY, index))


def _runs(curve: Curve) -> list[tuple[int, int, Point]]:
    """The first and last place of each unbroken run of one estimate, and that estimate."""
    runs: list[tuple[int, int, Point]] = []
    for place, point in curve.points.items():
        if runs and runs[-1][1] == place - 1 and runs[-1][2].node == point.node:
            first, _, earliest = runs.pop()
            runs.append((first, place, earliest))
        else:
            runs.append((place, place, point))
    return runs


def draw_ribbon(axes: Axes, curve: Curve, index: int = 0) -> Entries:
    """A line in its interval. It breaks where a year has no value."""
    places = np.array(list(curve.points))
    x = np.arange(places[0], places[-1] + 1)
    middle, lower, upper = values = np.full((3, len(x)), np.nan)
    values[:, places - x[0]] = [curve.column(name) for name in ("estimate", "lower", "upper")]
    look = style.look(index)
    band = axes.fill_between(x, lower, upper, color=look["color"], alpha=style.BAND, linewidth=0)
    [line] = axes.plot(x, middle, **look)
    known = np.pad(np.isfinite(middle), 1)
    if (alone := known[1:-1] & ~known[:-2] & ~known[2:]).any():
        axes.vlines(x[alone], lower[alone], upper[alone], color=look["color"], linewidth=1)
        axes.plot(x[alone], middle[alone], **mark(_ORDINARY, index))
    kinds = np.array([kind_of(point) for point in curve.points.values()])
    odd = {*kinds.tolist()} - {_ORDINARY, "fixed"}
    for kind in sorted(odd):
        chosen = places[kinds == kind]
        axes.plot(chosen, middle[chosen - x[0]], **mark(kind, index))
    return {curve.label: (band, line) if (upper > lower).any() else line, **key_to(odd)}
