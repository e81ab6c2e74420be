"""The rates of the annual cycle in a few numbers each: their level, and whether it has changed.

The periods that are compared are fixed before the estimates are seen, so the intervals hold.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from attrs import frozen

from seabird.estimation.estimates import Estimate
from seabird.evaluation.lookup import indexed
from seabird.language.expressions import Expression, Name
from seabird.language.writing import expression_text
from seabird.model.loading import parse_expression_for
from seabird.present.figures.curves import (
    Curve,
    Point,
    curves_along,
    points_of,
    rates_of_the_cycle,
)
from seabird.present.figures.marks import kind_of
from seabird.present.figures.sources import EstimateSource
from seabird.present.report.sentences import direction, joined

_MOST_GROUPS = 6  # of one rate; with more, such as a value for each age, only a figure will do
_MOST_PERIODS = 3
_FEWEST_YEARS = 6  # for the first and last thirds to be compared


@frozen
class Period:
    """A rate's mean over some years, such as `1994–2002`. They are empty if it is constant."""

    years: str
    value: Estimate


@frozen(kw_only=True, eq=False)
class MainRate:
    """One rate for one `group` of birds. `direction` is -1 or 1 if it has clearly changed."""

    name: str
    title: str
    latest: Period
    group: str = ""
    earlier: Period | None = None
    direction: int = 0
    curve: Curve | None = None
    is_survival: bool = False

    def priority(self) -> tuple[bool, float]:
        """Survival first, since it weighs most in a long-lived bird, then the largest change."""
        before = self.earlier and self.earlier.value.estimate
        return not self.is_survival, -abs((self.latest.value.estimate or 0) / (before or 1) - 1)


def main_rates(source: EstimateSource) -> list[MainRate]:
    """The cycle's estimated rates: survival first, and those of many groups last.

    A model with no such cycle, such as one of nests, gives its probabilities.
    """
    spec, found, later = source.model.spec, [], []
    others = {name: "" for name, each in spec.parameters.items() if each.type == "probability"}
    for name, step in (rates_of_the_cycle(spec) or others).items():
        rates = list(_groups(source, name, step == "survival"))
        if len(rates) <= 2 or (step == "survival" and len(rates) <= _MOST_GROUPS):
            found += rates
        elif len(rates) <= _MOST_GROUPS:
            later += rates
    return found + later


def single_reports(source: EstimateSource) -> list[MainRate]:
    """The values of the model's reports that have no year."""
    spec, found = source.model.spec, []
    for name, expression in spec.reports.items():
        points = points_of(source, name, expression)
        if len(points) <= _MOST_GROUPS and not any("year" in dict(p.estimate.keys) for p in points):
            found += [_constant(source, name, point) for point in points]
    return found


def _constant(source: EstimateSource, name: str, point: Point) -> MainRate:
    own_cell = point.cell and point.cell.parameter == name
    stored = point.cell.name if point.cell and own_cell else indexed(name, point.estimate.keys)
    title = source.model.spec.labels.of(stored)
    return MainRate(name=name, title=title, latest=Period("", point.estimate))


def _groups(source: EstimateSource, name: str, is_survival: bool) -> Iterator[MainRate]:
    model, labels = source.model, source.model.spec.labels
    points = points_of(source, name, Name(name), in_use=True)
    curves = [
        curve
        for curve in curves_along(model, points, "year", every_slice=True)
        if not all(point.fixed for point in curve.points.values())
    ]
    if not curves:
        distinct = {point.node: point for point in points if not point.fixed}
        yield from (_constant(source, name, point) for point in distinct.values())
    for curve in curves[: _MOST_GROUPS + 1]:
        group = labels.of_levels(curve.label)
        title = f"{labels.of(name)} ({group})" if group else labels.of(name)
        if kinds := _kinds_of_year(curve):
            for years in kinds:
                yield MainRate(
                    name=name,
                    title=title,
                    group=group,
                    latest=Period(_spans(years), curve.points[years[0]].estimate),
                    curve=curve if years is kinds[0] else None,
                    is_survival=is_survival,
                )
            continue
        periods = _periods(curve)
        means = [_mean(source, name, curve, years) for years in periods]
        if not means or None in means:
            continue
        *earlier, latest = (
            Period(_span(years), mean) for years, mean in zip(periods, means, strict=True) if mean
        )
        yield MainRate(
            name=name,
            title=title,
            group=group,
            latest=latest,
            earlier=earlier[0] if earlier else None,
            direction=_direction(source, name, curve, periods) if earlier else 0,
            curve=curve if len({point.node for point in curve.points.values()}) > 1 else None,
            is_survival=is_survival,
        )


def _kinds_of_year(curve: Curve) -> list[list[int]]:
    """The years of each value, if there are a few that come and go, as floods or El Niño do.

    To compare early years with late ones would hide them.
    """
    kinds: dict[int, list[int]] = {}
    for year, point in curve.points.items():
        if not point.fixed:
            kinds.setdefault(point.node, []).append(year)
    runs = list(groupby(point.node for point in curve.points.values() if not point.fixed))
    return list(kinds.values()) if len(kinds) <= _MOST_PERIODS and len(kinds) < len(runs) else []


def _periods(curve: Curve) -> list[list[int]]:
    """The model's own first and last periods if it has few, or else thirds of the years."""
    usable = {y: p for y, p in curve.points.items() if kind_of(p) not in ("fixed", "not estimable")}
    runs = [list(years) for _, years in groupby(usable, lambda year: usable[year].node)]
    years = list(usable)
    if 1 < len(runs) <= _MOST_PERIODS and len(runs) < len(years):
        return [runs[0], runs[-1]]
    if len(runs) > _MOST_PERIODS and len(years) >= _FEWEST_YEARS:
        return [years[: len(years) // 3], years[-(len(years) // 3) :]]
    return [years] if years else []


def _mean(source: EstimateSource, name: str, curve: Curve, years: Sequence[int]) -> Estimate | None:
    points = [curve.points[year] for year in years]
    if len({point.node for point in points}) == 1:
        return points[0].estimate
    return _of_group(source, curve, _mean_text(name, years))


def _direction(source: EstimateSource, name: str, curve: Curve, periods: list[list[int]]) -> int:
    early, late = (_mean_text(name, years) for years in periods)
    change = _of_group(source, curve, f"{late} - {early}")
    return direction(change.lower, change.upper, steady=0) if change else 0


def _mean_text(name: str, years: Sequence[int]) -> str:
    rate = expression_text(Name(name))
    if years[-1] - years[0] == len(years) - 1:
        return f"mean({rate}, year = {years[0]}:{years[-1]})"
    return "(" + " + ".join(f"{rate}[year = {year}]" for year in years) + f") / {len(years)}"


def _of_group(source: EstimateSource, curve: Curve, text: str) -> Estimate | None:
    """The estimate of an expression for the birds of a curve."""
    keys = set(next(iter(curve.points.values())).estimate.keys)
    expression: Expression = parse_expression_for(source.model.spec, text)
    points = points_of(source, "mean", expression)
    return next((each.estimate for each in points if keys.issuperset(each.estimate.keys)), None)


def _span(years: Sequence[int]) -> str:
    return f"{years[0]}–{years[-1]}" if years[1:] else str(years[0])


def _spans(years: Sequence[int]) -> str:
    runs = [[y for _, y in run] for _, run in groupby(enumerate(years), lambda e: e[1] - e[0])]
    if len(runs) > _MOST_PERIODS:
        return f"{len(years)} years, such as {years[-1]}"
    return joined([_span(run) for run in runs])
