"""The rates by year and age, and which of them have changed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from matplotlib.axes import Axes

from seabird.estimation.estimates import Estimate
from seabird.language.expressions import Name
from seabird.present import rounding
from seabird.present.figures.marks import Entries, draw_cells, key_to, kind_of
from seabird.present.figures.rates import rate_plots
from seabird.present.figures.summary import Panel
from seabird.present.report import sentences
from seabird.present.report.causes import effect_on_growth
from seabird.present.report.document import Lead, Part, Section, Topic, first_drawn
from seabird.present.report.main_rates import MainRate, main_rates, single_reports
from seabird.present.report.subject import Subject
from seabird.results.table import Table

_MOST_ROWS = 7  # on the page of findings
_MOST_TOLD = 3
_MOST_OVERLAID = 2
_UNKNOWN = ("confounded", "not determined")


def section(subject: Subject) -> Section | None:
    plots, rates = rate_plots(subject.source), main_rates(subject.source)
    reports = single_reports(subject.source)
    if not plots and not rates and not reports:
        return None
    changed = sorted((each for each in rates if each.direction), key=MainRate.priority)
    shown = [*changed, *(each for each in rates if not each.direction)][:_MOST_ROWS]
    said = [*_changes(subject, changed)] if changed else [*_levels(subject, rates)]
    title = "The main rates and reports" if reports[: _MOST_ROWS - len(shown)] else "The main rates"
    if len(shown) < len(rates):
        title += f": {len(shown)} of the {len(rates)} in the section Rates"
    if rows := [*(each for each in rates if each in shown), *reports][:_MOST_ROWS]:
        said.append(_table(title, rows))
    return Section(
        "rates",
        "Rates",
        [
            *first_drawn(plots, subject.source.converged),
            _table("The rates of the annual cycle", rates if len(shown) < len(rates) else []),
        ],
        findings=[(Topic.RATES, part) for part in said],
        panel=_panel(subject, changed or rates, rates),
    )


def _levels(subject: Subject, rates: Sequence[MainRate]) -> Iterator[Part]:
    """Where nothing has changed: survival, if one step gives it as plain rates."""
    steps = [step for step in subject.model.spec.cycle if step.kind == "survival"]
    values = [rule.value for step in steps for rule in step.rules]
    if len(steps) == 1 and all(isinstance(value, Name) for value in values):
        known = [
            each
            for each in rates
            if Name(each.name) in values and each.latest.value.note not in _UNKNOWN
        ]
        known.sort(key=lambda each: each.latest.value.estimate or 0)
        if known[1:]:
            yield f"Yearly survival ranges from {_told(known[0])} to {_told(known[-1])}."
        elif known:
            yield f"Yearly survival is {_told(known[0])}."
    if any(each.earlier for each in rates):
        yield "No rate has clearly changed between the early and late years."


def _told(rate: MainRate) -> str:
    value, years = rate.latest.value, rate.latest.years
    text = rounding.with_interval(value.estimate, value.lower, value.upper)
    return f"{text} for '{rate.title}'" + (f" in {years}" if years else "")


def _changes(subject: Subject, changed: Sequence[MainRate]) -> list[Part]:
    first, *others = changed[:_MOST_TOLD]
    assert first.earlier is not None
    verb = "fallen" if first.direction < 0 else "risen"
    text = (
        f"It was {_rounded(first.earlier.value)} in {first.earlier.years}, "
        f"and {_rounded(first.latest.value)} in {first.latest.years}."
    )
    for way, word in ((-1, "fallen"), (1, "risen")):
        if names := [each.title for each in others if each.direction == way]:
            also = "also " if way == first.direction else ""
            text += f" {sentences.joined(names)} {'have' if names[1:] else 'has'} {also}{word}."
    if "contrast" not in subject.kinds:
        text += f" {effect_on_growth(subject, first.earlier.years, first.latest.years)}"
    return [Lead(f"{first.title} has {verb}.", text.rstrip())]


def _table(title: str, rates: Sequence[MainRate]) -> Table:
    rows = []
    for each in rates:
        row = {"rate": each.title, "estimate": _written(each.latest.value)}
        if any(other.latest.years for other in rates):
            row["years"] = each.latest.years or "all"
        if each.earlier:
            row["earlier"] = f"{_written(each.earlier.value)} in {each.earlier.years}"
            row["change"] = ("fell", "not clear", "rose")[each.direction + 1]
        elif any(other.earlier for other in rates):
            row["earlier"] = row["change"] = ""
        rows.append(row)
    return Table.of(title, rows)


def _written(each: Estimate) -> str:
    if each.note in _UNKNOWN:
        return "not estimable"
    text = rounding.with_interval(each.estimate, each.lower, each.upper)
    return f"{text}, on a bound" if each.at_bound else text


def _rounded(each: Estimate) -> str:
    assert each.estimate is not None
    places = rounding.places_within(each.estimate, each.lower, each.upper)
    return rounding.to_places(each.estimate, places)


def _panel(subject: Subject, liked: Sequence[MainRate], rates: Sequence[MainRate]) -> Panel | None:
    """The first rate that has changed, or else that varies by year, with its other group."""
    first = next((each for each in liked if each.curve), None)
    if first is None:
        return None
    group = [each for each in rates if each.name == first.name and each.curve]
    if len(group) > _MOST_OVERLAID:
        group = [first]
    title = subject.labels.of(first.name) if group[1:] else first.title
    return Panel(title, "Rate", "the rate in each year.", partial(_draw, group))


def _draw(rates: Sequence[MainRate], axes: Axes) -> Entries:
    entries: Entries = {}
    kinds = set()
    for index, each in enumerate(rates):
        assert each.curve is not None
        shift = 0.28 * (index - 0.5) if rates[1:] else 0
        entries[each.group if rates[1:] else ""] = draw_cells(axes, each.curve, index, shift)
        kinds |= {kind_of(point) for point in each.curve.points.values()}
    return entries | key_to(kinds)
