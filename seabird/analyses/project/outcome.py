"""What one scenario leads to, and how that compares with the baseline."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from seabird.errors import Position, Problem, refusal
from seabird.graph.arithmetic import Floats, Indices, Mask
from seabird.likelihood.quantities import Quantity
from seabird.model.spec import Change, Projection, Rule
from seabird.statistics.summary import Summary, ratio, summaries, summary

SIZE = "#"  # names the size and, with a number, a threshold's margin. No report can have it


@frozen(kw_only=True, eq=False)
class Paths:
    """Every draw of one scenario.

    `structure` has the birds of each level, first and last. `birds` has each year's and class's
    total over the draws, after the first year.
    """

    name: str
    years: range
    entries: Sequence[Quantity]
    values: Floats
    columns: Indices  # of each entry
    levels: Sequence[tuple[str, str]]
    structure: Sequence[Floats]
    birds: Floats
    threats: Sequence[tuple[Change, Floats]]
    warnings: list[Problem]

    @cached_property
    def column_of(self) -> dict[str, int]:
        return dict(zip((entry.name for entry in self.entries), self.columns.tolist(), strict=True))

    def size(self, year: int) -> Floats:
        return self.values[:, self.column_of[f"{SIZE}[year={year}]"]]

    def growth(self) -> Floats:
        """The geometric mean of yearly growth."""
        with np.errstate(all="ignore"):
            change = self.size(self.years[-1]) / self.size(self.years[0])
        return change ** (1 / (len(self.years) - 1))


@frozen(kw_only=True)
class Reported:
    """One entry of a report."""

    group: str  # such as `pairs`
    keys: tuple[tuple[str, str], ...]  # such as `("year", "2024")`
    value: Summary


@frozen(kw_only=True)
class Level:
    """The birds in one level of a dimension, and their share of all birds."""

    year: int
    dimension: str
    level: str
    birds: Summary
    share: Summary


@frozen(kw_only=True)
class Threshold:
    """The risk of falling below a threshold. `by_year` is the cumulative risk."""

    text: str
    chance_at_end: float
    chance_above_at_end: float
    by_year: Mapping[int, float]

    @property
    def chance_ever(self) -> float:
        return self.by_year[max(self.by_year)]


@frozen(kw_only=True)
class Counterfactuals:
    """Impacted over baseline, in the draws whose baseline has birds.

    `reports` are those of the last year.
    """

    size: Summary
    growth: Summary
    growth_during_impact: Summary
    last_year_before_impact: int
    baseline_extinct: int  # the draws that are left out
    centile: float | None  # of the impacted median size, among the baseline's draws
    impacted_centile: float | None  # of the baseline's median size, among the impacted draws
    by_year: Mapping[int, Summary]
    reports: Mapping[str, Summary]


@frozen(kw_only=True, eq=False)
class Outcome:
    """The summaries of one scenario's draws."""

    name: str
    size: Mapping[int, Summary]  # by year
    reports: Mapping[str, Reported]  # by a name such as `pairs[year=2024]`
    growth: Summary
    chance_of_decline: float
    chance_of_extinction: float
    structure: Sequence[Level]
    thresholds: Sequence[Threshold]
    threats: Sequence[tuple[str, Summary]]  # each `deaths` line, and its change in survival
    counterfactuals: Counterfactuals | None
    warnings: Sequence[Problem]

    def to_dict(self) -> dict[str, Any]:
        against = self.counterfactuals
        return {
            "reports": {name: each.value.to_dict() for name, each in self.reports.items()},
            "size": _dicts(self.size),
            "growth": self.growth.to_dict(),
            "chance_of_decline": self.chance_of_decline,
            "chance_of_extinction": self.chance_of_extinction,
            "thresholds": [
                {
                    "threshold": each.text,
                    "chance_at_end": each.chance_at_end,
                    "chance_above_at_end": each.chance_above_at_end,
                    "chance_ever": each.chance_ever,
                    "by_year": {str(year): chance for year, chance in each.by_year.items()},
                }
                for each in self.thresholds
            ],
            "structure": [
                {"year": e.year, "dimension": e.dimension, "level": e.level}
                | _dicts({"birds": e.birds, "share": e.share})
                for e in self.structure
            ],
            "threats": [
                {"threat": text, "change_in_survival": change.to_dict()}
                for text, change in self.threats
            ],
            "counterfactuals": against
            and {
                "size": against.size.to_dict(),
                "growth_during_impact": against.growth_during_impact.to_dict(),
                "growth": against.growth.to_dict(),
                "last_year_before_impact": against.last_year_before_impact,
                "baseline_extinct": against.baseline_extinct,
                "baseline_centile": against.centile,
                "impacted_centile": against.impacted_centile,
                "by_year": _dicts(against.by_year),
                "reports": _dicts(against.reports),
            },
        }


def outcome_of(paths: Paths, baseline: Paths | None, settings: Projection) -> Outcome:
    """Summarises a scenario's draws, and compares them with the baseline's if that is given."""
    found, size, reports = summaries(paths.values), {}, {}
    for entry, column in zip(paths.entries, paths.columns, strict=True):
        if entry.group == SIZE:
            size[int(entry.keys[-1][1])] = found[column]
        elif not entry.group.startswith(SIZE):
            reports[entry.name] = Reported(group=entry.group, keys=entry.keys, value=found[column])
    first, last = paths.size(paths.years[0]), paths.size(paths.years[-1])
    against = None if baseline is None else _counterfactuals(paths, baseline)
    warnings = list(paths.warnings)
    if against and against.baseline_extinct:
        message = (
            f"the ratios to the baseline leave out {against.baseline_extinct:,} of the "
            f"{len(last):,} draws, in which the baseline has no birds in {paths.years[-1]}"
        )
        warnings.append(Problem(message, hint="Compare the chances of extinction too."))
    return Outcome(
        name=paths.name,
        size=size,
        reports=reports,
        growth=summary(paths.growth()),
        chance_of_decline=float(np.mean(declined(first, last))),
        chance_of_extinction=float(np.mean(last == 0)),
        structure=_structure(paths),
        thresholds=[_threshold(paths, *each) for each in enumerate(settings.thresholds)],
        threats=[(line_of(change.position), summary(0 - rate)) for change, rate in paths.threats],
        counterfactuals=against,
        warnings=warnings,
    )


def declined(first: Floats, last: Floats) -> Mask:
    """By more than rounding, so that a steady population has not."""
    return last < first * (1 - 1e-9)


def line_of(position: Position | None) -> str:
    """A line of a model as it was typed, after its keyword."""
    return (
        " ".join(position.text[position.column - 1 :].partition("#")[0].split()) if position else ""
    )


def _structure(paths: Paths) -> list[Level]:
    levels, owners = [], np.array([dimension for dimension, _ in paths.levels])
    for year, birds in zip((paths.years[0], paths.years[-1]), paths.structure, strict=True):
        with np.errstate(all="ignore"):
            shares = birds / birds[:, owners == owners[:1]].sum(axis=1, keepdims=True)
        levels += [
            Level(year=year, dimension=dimension, level=level, birds=number, share=share)
            for (dimension, level), number, share in zip(
                paths.levels, summaries(birds), summaries(shares), strict=True
            )
        ]
    return levels


def _threshold(paths: Paths, number: int, rule: Rule) -> Threshold:
    years = paths.years[1:]
    columns = [paths.column_of.get(f"{SIZE}{number}[year={year}]", -1) for year in years]
    if -1 in columns:
        raise refusal("a threshold must be one number in each future year", rule.position)
    below = paths.values[:, columns] < 0
    chances = np.logical_or.accumulate(below, axis=1).mean(axis=0).tolist()
    return Threshold(
        text=line_of(rule.position),
        chance_at_end=float(below[:, -1].mean()),
        chance_above_at_end=float(np.mean(paths.values[:, columns[-1]] > 0)),
        by_year=dict(zip(years, chances, strict=True)),
    )


def _counterfactuals(paths: Paths, baseline: Paths) -> Counterfactuals:
    end = paths.years[-1]
    sizes = [f"{SIZE}[year={year}]" for year in paths.years]
    reports = [
        entry.name
        for entry in paths.entries
        if not entry.group.startswith(SIZE)
        and ("year", str(end)) in entry.keys
        and entry.name in baseline.column_of
    ]
    impacted, plain = (
        each.values[:, [each.column_of[name] for name in sizes + reports]]
        for each in (paths, baseline)
    )
    each_draw, extinct = ratio(impacted, plain), baseline.size(end) == 0
    each_draw[:, : len(sizes)][plain[:, : len(sizes)] == 0] = np.nan
    each_draw[extinct, len(sizes) :] = np.nan
    ratios, final = summaries(each_draw), each_draw[:, len(sizes) - 1]
    differs = ~np.isclose(paths.birds, baseline.birds, rtol=1e-11, atol=0).all(axis=1)
    before = paths.years[max(int(np.argmax(differs)) - 1, 0)]
    return Counterfactuals(
        size=ratios[len(sizes) - 1],
        growth=summary(final ** (1 / (end - paths.years[0]))),
        growth_during_impact=summary(final ** (1 / (end - before))),
        last_year_before_impact=before,
        baseline_extinct=int(extinct.sum()),
        centile=_centile(paths.size(end), among=baseline.size(end)),
        impacted_centile=_centile(baseline.size(end), among=paths.size(end)),
        by_year=dict(zip(paths.years, ratios, strict=False)),
        reports=dict(zip(reports, ratios[len(sizes) :], strict=True)),
    )


def _centile(sizes: Floats, among: Floats) -> float | None:
    """Where the median of some sizes lies among others, if those vary."""
    median = np.median(sizes)
    return 50 * float(np.mean(among < median) + np.mean(among <= median)) if np.ptp(among) else None


def _dicts(found: Mapping[Any, Summary]) -> dict[str, Any]:
    return {str(key): each.to_dict() for key, each in found.items()}
