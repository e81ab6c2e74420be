"""The population through time, against the counts and other observations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seabird.analyses.gof.diagnostics.residuals import residual_table
from seabird.data.inputs import column_names, level_names
from seabird.estimation.ranges import interval_limits
from seabird.language.expressions import Expression, Name
from seabird.language.writing import expression_text
from seabird.likelihood.observations.data_set import observed_series
from seabird.likelihood.observations.series import Series
from seabird.model.usage import names_used
from seabird.present.figures import style
from seabird.present.figures.curves import ALL_BIRDS, AXES, Curve, curves_along, labelled, points_of
from seabird.present.figures.marks import Entries, draw_ribbon
from seabird.present.figures.sources import EstimateSource, bands, intervals_text
from seabird.present.figures.style import Plot

Record = Mapping[str, Any]
_MOST_OVERLAID = 4
_NUMBERS = {"count(", "marked(", "deaths("}


def observation_plots(source: EstimateSource) -> list[Plot]:
    """A figure for each series of observations, against what the model expects."""
    records, plots, end = residual_table(source.model, source.x).records(), [], 0
    for series in observed_series(source.model.data_sets):
        start, end = end, end + int(series.present.sum())
        own = records[start:end]
        if not own:
            continue
        labels, column = source.model.spec.labels, series.measurement.column
        caption = (
            f"{labels.of(column)} of '{labels.of(series.label)}' against the model's "
            f"{expression_text(_centre(series))}. "
            + (f"{intervals_text(source)} " if len(source.x) else "")
            + "Each grey bar is where 95% of such observations would fall at the fit's values."
        )
        name = ("observed", series.label, column)
        plots.append(Plot(name, caption, partial(trajectory, source, series, own)))
    return plots


def report_plots(source: EstimateSource) -> list[Plot]:
    """The whole population, and each report that varies by year or age."""
    spec, plots = source.model.spec, []
    wanted: dict[tuple[str, ...], Expression] = {("report", n): e for n, e in spec.reports.items()}
    if spec.population is not None:
        wanted = {("population",): ALL_BIRDS, **wanted}
    for name, expression in wanted.items():
        points, used = points_of(source, name[-1], expression), names_used(spec, expression)
        for axis in AXES:
            curves = labelled(curves_along(source.model, points, axis), spec.labels)
            if any(len(each.points) > 1 for each in curves):
                title = "All birds" if name == ("population",) else spec.labels.of(name[-1])
                caption = f"{title}: {expression_text(expression)}."
                if not all(point.fixed for point in points):
                    caption += f" {intervals_text(source)}"
                if "marked(" in used:
                    caption += " They are for the expected number, not the number actually alive."
                label = "Birds" if name == ("population",) else title
                draw = partial(ribbons, title, axis, label, curves, bool(used & _NUMBERS))
                plots.append(Plot(name, caption, draw))
                break
    return plots


@style.house_style()
def ribbons(title: str, axis: str, label: str, curves: Sequence[Curve], zero: bool) -> Figure:
    apart = len(curves) > _MOST_OVERLAID
    if len(curves) > style.MOST_PANELS:
        title += f": the first {style.MOST_PANELS} of {len(curves)} sets of levels"
        curves = curves[: style.MOST_PANELS]
    names = [each.label for each in curves] if apart else [""]
    figure, panels = style.panels(title, AXES[axis], label, names, sharex=True)
    entries: Entries = {}
    for index, curve in enumerate(curves):
        if apart:
            entries |= draw_ribbon(panels[index], curve)
        else:
            entries |= draw_ribbon(panels[0], curve, index)
    for axes in panels:
        style.whole_numbers(axes.xaxis, 5 if len(panels) > 1 else 8)
        if zero:
            style.from_zero(axes)
    style.legend(figure, {k: v for k, v in entries.items() if k and k not in names})
    return figure


@style.house_style()
def trajectory(source: EstimateSource, series: Series, records: Sequence[Record]) -> Figure:
    """A series against the model, from its rows of residuals. Successes become proportions."""
    model, column = source.model, series.measurement.column
    across = next((k for k in ("year", "age") if all(r.get(k) is not None for r in records)), None)
    keys = [k for k in model.classes.dimensions if k != across and k in series.rows.columns]
    groups = np.array([", ".join(f"{k}={r[k]}" for k in keys if r[k] is not None) for r in records])
    names = list(dict.fromkeys(groups.tolist()))
    labels = model.spec.labels
    title = f"{labels.of(series.label)}: {labels.of(column)}"
    if len(names) > style.MOST_PANELS:
        title += f", the first {style.MOST_PANELS} of {len(names)} sets"
    names, label = names[: style.MOST_PANELS], labels.of(column)
    scale = np.ones(len(records))
    if out_of := series.family.out_of:
        trials = model.evaluate(series.marginal[out_of][series.present], source.x)
        scale = 1 / np.where(trials > 0, trials, np.nan)
        label += " / " + labels.within(
            expression_text(series.measurement.marginal.arguments[out_of])
        )
    titles = [labels.of_levels(name) for name in names]
    figure, panels = style.panels(title, AXES.get(across or "", "Row"), label, titles, sharex=True)
    x = np.array([r[across] for r in records] if across else np.flatnonzero(series.present) + 1)
    observed, lower, upper = (
        np.array([each[key] for each in records], float) * scale
        for key in ("observed", "lower", "upper")
    )
    whole = _whole_curve(source, series) if across == "year" and not keys else None
    fitted = None if whole else _fitted_rows(source, series)
    entries: Entries = {}
    for axes, name in zip(panels, names, strict=True):
        own = groups == name
        if whole:
            entries |= draw_ribbon(axes, Curve("model", whole.points))
        elif fitted is not None:
            entries["model"] = _draw_rows(axes, x[own], fitted[:, own])
        [entries["observed"]] = axes.plot(x[own], observed[own], "o", c=style.BLACK, ms=4, zorder=4)
        entries["95% of observations"] = axes.vlines(
            x[own], lower[own], upper[own], color="#999999", linewidth=1.1, zorder=1.5
        )
        style.whole_numbers(axes.xaxis, 5 if len(panels) > 1 else 8)
        style.from_zero(axes)
    style.legend(figure, entries)
    return figure


def _centre(series: Series) -> Expression:
    arguments = series.measurement.marginal.arguments
    return arguments[series.family.centre]


def _whole_curve(source: EstimateSource, series: Series) -> Curve | None:
    """The expectation in every year, if it needs nothing from the table's own columns."""
    spec, line, centre = source.model.spec, series.measurement, _centre(series)
    columns = {*column_names(spec, line), *level_names(spec, line)}
    if any(isinstance(part, Name) and part.name in columns for part in centre.walk()):
        return None
    curves = curves_along(source.model, points_of(source, line.column, centre), "year")
    return curves[0] if len(curves) == 1 else None


def _fitted_rows(source: EstimateSource, series: Series) -> np.ndarray:
    nodes = series.marginal[series.family.centre][series.present]
    limits = interval_limits(source.model.spec, _centre(series))
    return bands(source, nodes, limits)


def _draw_rows(axes: Axes, x: np.ndarray, fitted: np.ndarray) -> tuple[Any, ...]:
    bars = axes.bar(x, fitted[2] - fitted[1], 0.8, fitted[1], color=style.BLUE, alpha=style.BAND)
    means = axes.hlines(fitted[0], x - 0.4, x + 0.4, color=style.BLUE)
    return bars[0], means
