"""The numbers of birds through time, against the counts."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes

from seabird.analyses.gof.diagnostics.residuals import residual_table
from seabird.estimation.estimates import Estimate
from seabird.model.loading import parse_expression_for
from seabird.model.usage import names_used
from seabird.present.figures import style
from seabird.present.figures.curves import ALL_BIRDS, Curve, curves_along, points_of
from seabird.present.figures.marks import Entries, draw_ribbon, kind_of
from seabird.present.figures.population import observation_plots, report_plots
from seabird.present.figures.summary import Panel
from seabird.present.report import sentences
from seabird.present.report.document import Lead, Part, Section, Topic, first_drawn
from seabird.present.report.subject import Subject
from seabird.results.table import Table

_LATELY = 10  # years, at most; a study of this length also gives its trend over its later half
_MOST_REPORTS = 2
_MOST_LEVELS = 4
_VERDICTS = {
    -1: "The population has declined.",
    0: "The population shows no clear trend.",
    1: "The population has grown.",
}


def section(subject: Subject) -> Section | None:
    source, spec = subject.source, subject.model.spec
    plots = [*report_plots(source), *observation_plots(source)]
    curve = _all_birds(subject)
    if not plots and curve is None:
        return None
    said: list[Part] = [*_trend(subject, curve), *_reports(subject)]
    panel = None
    # The projection's panel shows the past too.
    if curve and len(curve.points) > 1 and "project" not in subject.kinds:
        panel = Panel("All birds", "Birds", "the fitted population.", partial(_draw, curve))
    points = curve.points.items() if curve else ()
    numbers = [{"year": year, **point.estimate.to_dict()} for year, point in points]
    return Section(
        "population",
        "Population and counts" if spec.population else "Observations and reports",
        first_drawn(plots, source.converged),
        details=[
            Table.of("All birds, by year", numbers, ("year", "estimate", "lower", "upper")),
            residual_table(subject.model, source.x),
        ],
        findings=[(Topic.TREND, part) for part in said],
        panel=panel,
    )


def _all_birds(subject: Subject) -> Curve | None:
    if subject.model.spec.population is None:
        return None
    points, years = points_of(subject.source, "all", ALL_BIRDS), subject.model.spec.years
    if points and len(years) == 1:  # a closed population
        return Curve("", {years[0]: points[0]})
    return next(iter(curves_along(subject.model, points, "year")), None)


def _trend(subject: Subject, curve: Curve | None) -> Iterator[Part]:
    if curve is None:
        return
    first, last = min(curve.points), max(curve.points)
    start, end = (_birds(curve.points[year].estimate) for year in (first, last))
    sizes = f"It had {end} birds in {last}, against {start} in {first}"
    if first == last:
        sizes = f"The population had {end} birds"
    if kind_of(curve.points[last]) == "not estimable":
        yield Lead("The data cannot tell the size of the population.")
        sizes = f"The model's arbitrary value is {end} birds in {last}"
    growth = _growth(subject, first, last) if first < last else None
    if growth is None:
        yield f"{sizes}."
        return
    way = sentences.direction(growth.lower, growth.upper)
    verdict = _VERDICTS[way]
    if growth.lower is None or growth.upper is None:
        verdict = "The trend has no interval, so it cannot be judged."
    text = f"{sizes}: a change of {_change(growth)} a year."
    years = min((last - first) // 2, _LATELY)
    if years >= _LATELY // 2 and (lately := _growth(subject, last - years, last)):
        now = sentences.direction(lately.lower, lately.upper)
        if years == _LATELY or now != way:
            text += f" Since {last - years} the change has been {_change(lately)} a year."
        if now and now != way:
            way, verdict = now, f"The population has {'grown' if now > 0 else 'declined'} lately."
    yield Lead(verdict, text, way)


def _growth(subject: Subject, first: int, last: int) -> Estimate | None:
    """The geometric mean of yearly growth between two years."""
    text = f"(count(all)[year = {last}] / count(all)[year = {first}]) ^ (1 / {last - first})"
    points = points_of(subject.source, "growth", parse_expression_for(subject.model.spec, text))
    return points[0].estimate if points else None


def _reports(subject: Subject) -> Iterator[str]:
    """The first reports by year, each level apart, since a total can hide a failing colony.

    Numbers of marked birds follow the banding, and are left out.
    """
    spec, told = subject.model.spec, 0
    for name, expression in spec.reports.items():
        used = names_used(spec, expression)
        if told >= _MOST_REPORTS or expression == ALL_BIRDS or "marked(" in used:
            continue
        if spec.population is not None and "count(" not in used:
            continue
        curves = curves_along(subject.model, points_of(subject.source, name, expression), "year")
        for curve in curves if len(curves) <= _MOST_LEVELS else ():
            known = {y: p for y, p in curve.points.items() if kind_of(p) in ("", "fixed")}
            if len({point.node for point in known.values()}) > 1:
                start, end = (_birds(known[year].estimate) for year in (min(known), max(known)))
                label, levels = subject.labels.of(name), subject.labels.of_levels(curve.label)
                label += f" ({levels})" if levels else ""
                yield f"{label}: {end} in {max(known)}, against {start} in {min(known)}."
                told += 1


def _birds(each: Estimate) -> str:
    return sentences.birds(each.estimate, each.lower, each.upper)


def _change(each: Estimate) -> str:
    return sentences.yearly_change(each.estimate, each.lower, each.upper)


def _draw(curve: Curve, axes: Axes) -> Entries:
    entries = draw_ribbon(axes, curve)
    style.from_zero(axes)
    return entries
