"""Estimates arranged along years or ages, ready to draw."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from seabird import kernel
from seabird.analyses.check.phrases import phrases
from seabird.estimation.estimates import Estimate, Keys
from seabird.estimation.ranges import UNIT, interval_limits
from seabird.evaluation.cells import Cell
from seabird.language.expressions import Expression, Name, Operation
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import Quantities, in_likelihood
from seabird.model.labels import Labels
from seabird.model.spec import ModelSpec
from seabird.model.usage import mentions, names_used
from seabird.present.figures.sources import EstimateSource

AXES = {"year": "Year", "age": "Age", "since_marking": "Years since marking"}
ALL_BIRDS = Operation("count", (Name("all"),))
_MOST_SLICES = 3  # of a second axis, such as the ages at which a rate is drawn by year


@frozen
class Point:
    """An estimate at one year or age. Points with the same `node` are the same estimate."""

    estimate: Estimate
    node: int
    fixed: bool
    cell: Cell | None


@frozen
class Curve:
    """The estimates of one group of birds along years or ages."""

    label: str
    points: Mapping[int, Point]  # by year or age, in order

    def column(self, name: str) -> np.ndarray:
        return np.array([getattr(each.estimate, name) for each in self.points.values()], float)


def rates_of_the_cycle(spec: ModelSpec) -> dict[str, str]:
    """The rates that the steps use, each with its kind of step. Those of survival come first.

    A rate is a parameter, or a definition that makes a probability of parameters with no limits.
    """
    rates: dict[str, str] = {}

    def gather(expression: Expression, kind: str) -> None:
        for name, node in mentions(expression):
            if name in spec.parameters and spec.parameters[name].type != "real":
                rates.setdefault(name, kind)
            elif name in spec.definitions and name not in seen:
                seen.add(name)
                behind = names_used(spec, node) & spec.parameters.keys()
                linked = any(spec.parameters[each].type == "real" for each in behind)
                if linked and interval_limits(spec, node) == UNIT:
                    rates.setdefault(name, kind)
                else:
                    gather(spec.definitions[name], kind)

    seen: set[str] = set()
    for step in sorted(spec.cycle, key=lambda step: step.kind != "survival"):
        for value in (*(rule.value for rule in step.rules), *(move.value for move in step.moves)):
            if value is not None:
                gather(value, step.kind)
    return rates


def labelled(curves: Sequence[Curve], labels: Labels) -> list[Curve]:
    """The curves, with the model's labels for their levels."""
    return [evolve(curve, label=labels.of_levels(curve.label)) for curve in curves]


def points_of(
    source: EstimateSource, name: str, expression: Expression, in_use: bool = False
) -> list[Point]:
    """The estimates of an expression, wherever it has a value.

    With `in_use`, a formula is not carried on to years and ages that no data bear on.
    """
    model = source.model
    quantities = Quantities(model, {name: expression})
    estimates = source.quantities(quantities, {name: expression})
    varies = model.graph.needs_any(quantities.nodes, model.scales.inputs)
    varies |= model.graph.has(quantities.nodes, kernel.PARAMETRIC)
    used = in_likelihood(model, quantities.entries) & varies
    known = {key for index in np.flatnonzero(used) for key in quantities.entries[index].keys}
    kept = ~varies | np.array([known.issuperset(e.keys) for e in quantities.entries], bool)
    if not (in_use and known):
        kept[:] = True
    cells = {cell.node: cell for cell in model.free if cell.role == "value"}
    points = []
    for index in np.flatnonzero(kept):
        entry = quantities.entries[index]
        cell = cells.get(entry.node)
        # The cell's own estimate knows of bounds, and has the profile interval there.
        estimate = (
            evolve(source.estimates[cell.name], keys=entry.keys) if cell else estimates[entry.name]
        )
        if estimate.estimate is not None:
            points.append(Point(estimate, entry.node, not varies[index], cell))
    return points


def curves_along(
    model: CompiledModel, points: Sequence[Point], axis: str, every_slice: bool = False
) -> list[Curve]:
    """A curve for each set of levels. Levels with the same values share one.

    Of curves that differ by a second axis, such as age, a few are kept unless `every_slice`.
    """
    lines: defaultdict[Keys, dict[int, Point]] = defaultdict(dict)
    for point in points:
        keys = dict(point.estimate.keys)
        if axis in keys:
            place = int(keys.pop(axis))
            lines[tuple(keys.items())][place] = point
    alike: defaultdict[tuple[tuple[int, int], ...], list[Keys]] = defaultdict(list)
    for others, line in lines.items():
        alike[tuple((place, line[place].node) for place in sorted(line))].append(others)
    every = [set(values) for values in alike]
    groups = [
        members
        for values, members in alike.items()
        if not _only_filler(lines[members[0]], any(set(values) < other for other in every))
    ] or list(alike.values())
    curves = []
    for members in groups if every_slice else _few_slices(groups):
        line = dict(sorted(lines[members[0]].items()))
        curves.append(Curve(_label(model, members, line, list(lines)), line))
    return curves


def _only_filler(line: Mapping[int, Point], part_of_another: bool) -> bool:
    """Whether a line is of levels to which the rate does not apply: all 0, or only fixed years."""
    fixed = all(point.fixed for point in line.values())
    return fixed and (part_of_another or not any(p.estimate.estimate for p in line.values()))


def _few_slices(groups: list[list[Keys]]) -> list[list[Keys]]:
    """Keeps the first, middle and last curve, where there is one for each of many ages or years."""
    for axis in AXES:
        places = sorted({int(dict(g[0])[axis]) for g in groups if axis in dict(g[0])})
        if len(places) > _MOST_SLICES + 1:
            chosen = np.quantile(places, np.linspace(0, 1, _MOST_SLICES), method="nearest")
            groups = [g for g in groups if {int(dict(keys)[axis]) for keys in g} & {*chosen}]
    return groups


def _label(
    model: CompiledModel, members: list[Keys], line: Mapping[int, Point], every: list[Keys]
) -> str:
    """A curve's label, in the terms of the parameter's `by` if it has one, as in `breeder=1`."""
    if not members[0]:
        return ""
    cells = [set(point.cell.keys) for point in line.values() if point.cell]
    if len({*map(frozenset, cells)}) > 1:
        first = next(point.cell for point in line.values() if point.cell)
        if shared := [f"{k}={v}" for k, v in first.keys if all((k, v) in c for c in cells)]:
            return ", ".join(shared)
    levels = {
        key: model.classes.dimensions.get(key) or sorted({dict(e)[key] for e in every}, key=float)
        for key, _ in members[0]
    }
    indices = [[levels[key].index(level) for key, level in keys] for keys in members]
    text = "; ".join(phrases(levels, indices))
    return "" if text == "all" else text
