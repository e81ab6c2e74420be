"""Named values with their intervals, one above another."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from seabird.present.figures import style
from seabird.present.figures.style import Plot

Rows = Mapping[str, Mapping[str, Any]]  # each with a `median`, `lower` and `upper`


def interval_plot(name: tuple[str, ...], title: str, caption: str, label: str, rows: Rows) -> Plot:
    """A point and a bar for each row, beside a line at zero. `label` is that of the axis."""
    return Plot(name, caption, partial(intervals, title, label, rows))


@style.house_style()
def intervals(title: str, label: str, rows: Rows) -> Figure:
    figure, [axes] = style.panels(title, label, "")
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    for index, each in enumerate(rows.values()):
        if each["lower"] is not None and each["upper"] is not None:
            axes.hlines(index, each["lower"], each["upper"], color=style.BLUE, linewidth=1.2)
        if each["median"] is not None:
            axes.plot(each["median"], index, "o", color=style.BLUE)
    axes.locator_params(axis="x", nbins=5)  # long names leave the axis little room
    style.name_the_rows(axes, list(rows))
    return figure
