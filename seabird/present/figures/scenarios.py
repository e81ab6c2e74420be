"""Fans of projections: each scenario beside the baseline."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seabird.present.figures import style
from seabird.present.figures.style import Plot

Document = Mapping[str, Any]  # `to_dict()` of a projection, or its saved JSON
Yearly = Mapping[Any, Mapping[str, float | None]]

_YEAR = re.compile(r"(?<=[\[,])year=(-?\d+)")
_MOST_OVERLAID = 4  # past this, the bands would hide one another
_MOST_REPORTS = 12


def scenario_plots(document: Document) -> list[Plot]:
    """The figures of a projection: numbers, counterfactuals and each yearly report."""
    if document["draws"] > 1:
        basis = f"Medians and 95% of {document['draws']:,} draws."
    else:
        basis = "One draw, so there are no intervals."
    plots = [Plot(("scenarios",), f"Projected numbers. {basis}", partial(fan, document))]
    if len(document["scenarios"]) > 1:
        caption = f"Each scenario's numbers over the baseline's, draw by draw. {basis}"
        plots.append(Plot(("counterfactuals",), caption, partial(counterfactuals, document)))
    reports = yearly_reports(document)
    if len(reports) > _MOST_REPORTS:
        basis += f" Only {_MOST_REPORTS} of the {len(reports)} reports are drawn."
    return plots + [
        Plot(("scenarios", name), f"Projected {name}. {basis}", partial(fan, document, name))
        for name in reports[:_MOST_REPORTS]
    ]


def yearly_reports(document: Document) -> list[str]:
    """The names that `fan` takes, such as `pairs` and `birds[sex=f]`."""
    return list(_by_year(next(iter(document["scenarios"].values()))))


@style.house_style()
def fan(document: Document, report: str | None = None) -> Figure:
    """The size of the population, or else one of its yearly reports."""
    paths = {
        name: outcome["size"] if report is None else _by_year(outcome).get(report, {})
        for name, outcome in document["scenarios"].items()
    }
    # The past is the same in all of them, so only the baseline shows it.
    start, baseline = document["first_year"], next(iter(paths))
    for name, path in paths.items():
        paths[name] = {y: each for y, each in path.items() if name == baseline or int(y) >= start}
    counted = document["counting"]
    what = report or ("birds" if counted == "all" else f"birds: {counted}")
    figure, panels = _fans(f"Projected {what}", what if report else "Birds", paths, True)
    if any(int(year) < start for year in paths[baseline]):
        for axes in panels:
            axes.axvline(start, color=style.GREY, linestyle=":", linewidth=0.8)
    if report is None or panels[0].dataLim.y1 > 10:
        style.from_zero(max(panels, key=lambda axes: axes.dataLim.y1))
    return figure


@style.house_style()
def counterfactuals(document: Document) -> Figure:
    paths = {
        name: outcome["counterfactuals"]["by_year"]
        for name, outcome in document["scenarios"].items()
        if outcome["counterfactuals"]
    }
    figure, panels = _fans("Scenario over baseline", "Ratio of numbers", paths, False)
    for axes in panels:
        axes.axhline(1, color=style.BLACK, linewidth=0.8)
    return figure


def _fans(
    title: str, label: str, paths: Mapping[str, Yearly], has_baseline: bool
) -> tuple[Figure, list[Axes]]:
    others = list(paths)
    baseline = others.pop(0) if has_baseline else None
    apart = len(others) > _MOST_OVERLAID
    if len(others) > style.MOST_PANELS:
        title += f": the first {style.MOST_PANELS} of {len(others)} scenarios"
        others = others[: style.MOST_PANELS]
    figure, panels = style.panels(title, "Year", label, others if apart else [""], sharey=True)
    entries: dict[str, Artist | tuple[Artist, ...]] = {}
    for axes in panels:
        style.whole_numbers(axes.xaxis, 5 if apart else 8)
        if baseline is not None:
            entries[baseline] = _band(axes, paths[baseline], color=style.BLACK)
    for index, name in enumerate(others):
        if apart:
            entries["scenario"] = _band(panels[index], paths[name], **style.look(0))
        else:
            entries[name] = _band(panels[0], paths[name], **style.look(index))
    style.legend(figure, entries)
    return figure, panels


def _band(axes: Axes, path: Yearly, **look: Any) -> tuple[Artist, ...]:
    years = [int(year) for year in path]
    median, lower, upper = (
        np.array([each[key] for each in path.values()], float)
        for key in ("median", "lower", "upper")
    )
    band = axes.fill_between(years, lower, upper, color=look["color"], alpha=0.13, linewidth=0)
    lines = axes.plot(years, median, **look)
    return (band, *lines) if (upper > lower).any() else (*lines,)


def _by_year(outcome: Document) -> dict[str, dict[int, Any]]:
    found: defaultdict[str, dict[int, Any]] = defaultdict(dict)
    for name, summary in outcome["reports"].items():
        if year := _YEAR.search(name):
            rest = _YEAR.sub("", name).replace("[,", "[").replace(",]", "]").replace("[]", "")
            found[rest][int(year[1])] = summary
    return found
