"""How much of the change in growth between two periods each parameter made.

This is a life table response experiment (Caswell 2001). Each parameter moves in a straight line
from its mean in one period to its mean in the other, and its part is the integral of growth's
derivative along that line.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, frozen

from seabird.analyses.matrix.asymptotic import AsymptoticMatrix
from seabird.analyses.matrix.blending import blended
from seabird.analyses.matrix.levels import by_feed, levels_that_matter
from seabird.analyses.project.draws import Draws
from seabird.analyses.project.feeds import NUMBERS, Feed
from seabird.analyses.project.settings import settings_of
from seabird.analyses.project.sources import choose_sources, spans
from seabird.errors import Problem, refusal
from seabird.graph.arithmetic import Floats, Mask
from seabird.process.steps import years_passed
from seabird.results.table import Table
from seabird.statistics.summary import Summary, summary

CROWDING = "numbers of birds"
_NODES = 5  # of Gauss and Legendre's rule
_LARGE_REMAINDER = 0.25  # of the sum of the parts' sizes
_NEGLIGIBLE = 1e-4  # in growth


@frozen(kw_only=True)
class Contrast:
    """In each draw, the `contributions` and the `remainder` add up to the `change`.

    Attributes:
        periods: The years in which the cycles of each period start.
        growth: In each period, at the mean of its rates.
        change: The second of those less the first.
        contributions: By parameter or covariate, the largest first.
        by_level: The same within each level that a parameter depends on.
    """

    periods: tuple[str, ...]
    growth: tuple[Summary, ...]
    change: Summary
    contributions: Mapping[str, Summary]
    by_level: Mapping[str, Summary]
    remainder: Summary

    def to_dict(self) -> dict[str, Any]:
        return {
            "periods": list(self.periods),
            "growth": [each.to_dict() for each in self.growth],
            "change": self.change.to_dict(),
            "contributions": {name: each.to_dict() for name, each in self.contributions.items()},
            "by_level": {name: each.to_dict() for name, each in self.by_level.items()},
            "remainder": self.remainder.to_dict(),
        }


def contrast_tables(saved: Mapping[str, Any], uncertain: bool) -> dict[str, Table]:
    """From a contrast's `to_dict()`. They show means, since medians do not add up."""
    shown = ("part", "mean", "lower", "upper") if uncertain else ("part", "mean")
    growth = zip(saved["periods"], saved["growth"], strict=True)
    parts = [
        *((f"growth in {period}", each) for period, each in growth),
        ("change in growth", saved["change"]),
        *saved["contributions"].items(),
        ("remainder", saved["remainder"]),
    ]
    return {
        name: Table.of(title, [{"part": part, **each} for part, each in rows], shown)
        for name, title, rows in (
            ("contrast", "What changed growth", parts),
            ("contrast_levels", "What changed growth, by level", saved["by_level"].items()),
        )
    }


def contrast_periods(
    draws: Draws, start: Mask, periods: Sequence[str]
) -> tuple[Contrast, list[Problem]]:
    """The contrast of two ranges of years, and its warnings."""
    spec = draws.model.spec
    sources = [choose_sources(draws, settings_of(spec, rates=f"mean {p}"), start) for p in periods]
    ends = [AsymptoticMatrix(draws, each, start) for each in sources]
    if not all(end.born.any() for end in ends):
        hint = "Growth needs a @recruitment step that adds birds in both periods."
        raise refusal("there is no growth to contrast", hint=hint)
    before, after = (end.values(end.growth) for end in ends)
    parts = _parts(*ends)
    totals = {name: values.sum(axis=1) for name, values in parts.items()}
    contributions = {name: summary(values) for name, values in totals.items()}
    contrast = Contrast(
        periods=tuple(spans(each.cycles) for each in sources),
        growth=(summary(before), summary(after)),
        change=summary(after - before),
        contributions=dict(sorted(contributions.items(), key=lambda pair: -_size(pair[1]))),
        by_level={
            level: summary(values[:, place])
            for name, values in parts.items()
            for level, place in levels_that_matter(spec, name, np.nan_to_num(values))
        },
        remainder=summary(after - before - sum(totals.values())),
    )
    behind = np.any([end.cycle.cells_behind(end.weights) for end in ends], axis=0)
    warnings = [*draws.cautions(behind), *(w for end in ends for w in end.run.warnings())]
    return contrast, [*warnings, *_cautions(contrast)]


def _parts(before: AsymptoticMatrix, after: AsymptoticMatrix) -> dict[str, Floats]:
    """For each thing that changes, its contribution by draw and level."""
    draws, last = before.draws, after.sources.cycles[-1:]
    spec = draws.model.spec
    years = [last + years_passed(spec, index) for index in range(len(spec.cycle))]
    rewrite = partial(blended, periods=(before.sources.cycles, after.sources.cycles))
    path = AsymptoticMatrix(
        draws, evolve(after.sources, years=years, cycles=last), after.start, rewrite
    )
    reader, feeds = path.cycle.reader(path.growth), path.cycle.future.feeds

    def inputs(end: AsymptoticMatrix, share: float) -> Floats:
        def supply(feed: Feed) -> Floats:
            if feed.kind == "perturbations":
                return np.full((len(draws), len(feeds[feed])), share)
            if feed.kind not in NUMBERS:
                return path.run.supply(feed)
            numbers = np.zeros((len(draws), len(end.cycle.held)))
            numbers[:, end.cycle.held] = end.run.supply(feed)
            return numbers[:, path.cycle.held]

        return reader.inputs(supply, len(draws))

    first = inputs(before, 0.0)
    step = inputs(after, 1.0) - first
    slopes = np.zeros_like(step)
    for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
        values, gradients = reader.value_and_gradient(first + step * (node + 1) / 2)
        slopes += np.where(np.isfinite(values)[:, None], gradients, np.nan) * weight / 2
    parts: dict[str, Any] = defaultdict(float)
    for feed, values in by_feed(reader, feeds, slopes * step).items():
        if feed.kind == "perturbations":
            parts[feed.name] = values
        elif feed.kind in NUMBERS and (before.crowded or after.crowded):
            parts[CROWDING] += values.sum(axis=1, keepdims=True)
    return dict(parts)


def _size(each: Summary) -> float:
    return abs(each.mean or 0)


def _cautions(contrast: Contrast) -> list[Problem]:
    left, explained = _size(contrast.remainder), sum(map(_size, contrast.contributions.values()))
    if contrast.remainder.mean is None:
        return [Problem("growth has no slope here, so its change cannot be divided")]
    if not contrast.contributions and left < _NEGLIGIBLE:
        hint = "Let a rate vary, with 'by year', a trend or 'formula random(year)'."
        return [Problem("no rate of this model differs between the two periods", hint=hint)]
    if left > max(_LARGE_REMAINDER * explained, _NEGLIGIBLE):
        return [
            Problem(
                f"the contrast leaves a remainder of {contrast.remainder.mean:+.4f}, which no "
                "parameter's mean explains",
                hint="Rates that vary together within a period do this, and so does 'year' in a "
                "selector. Choose shorter periods, or put the years in a parameter's 'by'.",
            )
        ]
    return []
