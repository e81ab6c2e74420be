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

from seabird.model.labels import NO_LABELS, Labels
from seabird.present.figures import style
from seabird.present.figures.marks import Entries
from seabird.present.figures.style import Plot

Document = Mapping[str, Any]  # `to_dict()` of a projection, or its saved JSON
Yearly = Mapping[Any, Mapping[str, float | None]]

_YEAR = re.compile(r"(?<=[\[,])year=(-?\d+)")
_MOST_OVERLAID = 4  # past this, the bands would hide one another
_MOST_REPORTS = 12


def scenario_plots(document: Document, labels: Labels = NO_LABELS) -> list[Plot]:
    """The figures of a projection: numbers, counterfactuals and each yearly report."""
    if document["draws"] > 1:
        basis = f"Medians and 95% of {document['draws']:,} draws."
    else:
        basis = "One draw, so there are no intervals."
    plots = [
        Plot(("scenarios",), f"Projected numbers. {basis}", partial(fan, document, None, labels))
    ]
    if len(document["scenarios"]) > 1:
        caption = f"Each scenario's numbers over the baseline's, draw by draw. {basis}"
        plots.append(
            Plot(("counterfactuals",), caption, partial(counterfactuals, document, labels))
        )
    reports = yearly_reports(document)
    if len(reports) > _MOST_REPORTS:
        basis += f" Only {_MOST_REPORTS} of the {len(reports)} reports are drawn."
    return plots + [
        Plot(
            ("scenarios", name),
            f"{labels.of(name)}, projected. {basis}",
            partial(fan, document, name, labels),
        )
        for name in reports[:_MOST_REPORTS]
    ]


def yearly_reports(document: Document) -> list[str]:
    """The names that `fan` takes, such as `pairs` and `birds[sex=f]`."""
    baseline = _by_year(next(iter(document["scenarios"].values())))
    return [name for name, path in baseline.items() if max(path) > document["first_year"]]


def yearly_report(outcome: Document, name: str) -> Yearly:
    """One of those reports in one scenario, by year."""
    return _by_year(outcome).get(name, {})


@style.house_style()
def fan(document: Document, report: str | None = None, labels: Labels = NO_LABELS) -> Figure:
    """The size of the population, or else one of its yearly reports."""
    paths, start, counted = _paths(document, report), document["first_year"], document["counting"]
    baseline = next(iter(paths))
    if report:
        title, label = f"{labels.of(report)}, projected", labels.of(report)
    else:
        label = "Birds"
        title = "Projected birds" + ("" if counted == "all" else f": {labels.within(counted)}")
    figure, panels = _fans(title, label, paths, True, labels)
    if any(int(year) < start for year in paths[baseline]):
        for axes in panels:
            axes.axvline(start, color=style.GREY, linestyle=":", linewidth=0.8)
    if report is None or panels[0].dataLim.y1 > 10:
        style.from_zero(max(panels, key=lambda axes: axes.dataLim.y1))
    return figure


@style.house_style()
def counterfactuals(document: Document, labels: Labels = NO_LABELS) -> Figure:
    paths = {
        name: outcome["counterfactuals"]["by_year"]
        for name, outcome in document["scenarios"].items()
        if outcome["counterfactuals"]
    }
    figure, panels = _fans("Scenario over baseline", "Ratio of numbers", paths, False, labels)
    for axes in panels:
        axes.axhline(1, color=style.BLACK, linewidth=0.8)
    return figure


def draw_numbers(document: Document, labels: Labels, axes: Axes) -> Entries:
    """The baseline and the first few scenarios on one pair of axes. Returns their legend."""
    (baseline, path), *others = _paths(document, None).items()
    texts = labels.apart(document["scenarios"])
    entries: Entries = {texts[baseline]: _band(axes, path, color=style.BLACK)}
    for index, (name, path) in enumerate(others[:_MOST_OVERLAID]):
        entries[texts[name]] = _band(axes, path, **style.look(index))
    if axes.dataLim.x0 < document["first_year"]:
        axes.axvline(document["first_year"], color=style.GREY, linestyle=":", linewidth=0.8)
    style.from_zero(axes)
    return entries


def _paths(document: Document, report: str | None) -> dict[str, Yearly]:
    """Each scenario by year. The past is the same in all, so only the baseline shows it."""
    paths: dict[str, Yearly] = {}
    for name, outcome in document["scenarios"].items():
        path = outcome["size"] if report is None else yearly_report(outcome, report)
        future = {year: each for year, each in path.items() if int(year) >= document["first_year"]}
        paths[name] = future if paths else path
    return paths


def _fans(
    title: str, label: str, paths: Mapping[str, Yearly], has_baseline: bool, labels: Labels
) -> tuple[Figure, list[Axes]]:
    others, texts = list(paths), labels.apart(paths)
    baseline = others.pop(0) if has_baseline else None
    apart = len(others) > _MOST_OVERLAID
    if len(others) > style.MOST_PANELS:
        title += f": the first {style.MOST_PANELS} of {len(others)} scenarios"
        others = others[: style.MOST_PANELS]
    titles = [texts[name] for name in others] if apart else [""]
    figure, panels = style.panels(title, "Year", label, titles, sharey=True)
    entries: dict[str, Artist | tuple[Artist, ...]] = {}
    for axes in panels:
        style.whole_numbers(axes.xaxis, 5 if apart else 8)
        if baseline is not None:
            entries[texts[baseline]] = _band(axes, paths[baseline], color=style.BLACK)
    for index, name in enumerate(others):
        if apart:
            entries["scenario"] = _band(panels[index], paths[name], **style.look(0))
        else:
            entries[texts[name]] = _band(panels[0], paths[name], **style.look(index))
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
