"""Values found by keys: a parameter's cells, a formula's factors and a table's columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from itertools import product

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.errors import Problem
from seabird.evaluation.context import Context
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import ONE, Arithmetic, Floats, Indices, Nodes
from seabird.language.expressions import Name, Range
from seabird.model.spec import Term
from seabird.model.usage import names_used


@frozen(kw_only=True, eq=False)
class Axis:
    """One key, and the ascending intervals of its values that each have an entry."""

    name: str
    labels: tuple[str, ...]
    lows: Floats
    highs: Floats

    def __len__(self) -> int:
        return len(self.labels)

    def find(self, values: Floats) -> Indices:
        """The interval that holds each value, or -1."""
        if not self.labels:
            return np.full(np.shape(values), -1)
        found = np.searchsorted(self.lows, values, side="right") - 1
        return np.where((found >= 0) & (values <= self.highs[found]), found, -1)


def axis_of_values(name: str, values: Floats) -> Axis:
    """Of ascending values. Those that differ only by rounding, as 0.3 and 3 * 0.1 do, are one."""
    labels = [f"{value:.15g}" for value in values.tolist()]
    lows = dict(zip(labels[::-1], values[::-1].tolist(), strict=True))
    highs = dict(zip(labels, values.tolist(), strict=True))
    return Axis(
        name=name,
        labels=tuple(highs),
        lows=np.array([lows[label] for label in highs]),
        highs=np.array(list(highs.values())),
    )


def axis_of(evaluator: Context, term: Term) -> Axis:
    """The declared ranges of a term, or else every value that it takes in the model."""
    if term.ranges:
        ranges = sorted(term.ranges, key=lambda each: ends(each)[0])
        lows, highs = np.array([ends(each) for each in ranges]).T
        return Axis(name=term.name, labels=tuple(map(str, ranges)), lows=lows, highs=highs)
    classes, graph = evaluator.classes, evaluator.graph
    if levels := _levels_of(evaluator, term.name):
        indices = np.arange(len(levels), dtype=float)
        return Axis(name=term.name, labels=levels, lows=indices, highs=indices)
    if term.name in evaluator.table_columns:
        return axis_of_values(term.name, np.unique(evaluator.table_columns.values[term.name]))
    points, _ = classes.bird_points(names_used(evaluator.spec, Name(term.name)))
    nodes = np.unique(evaluator.key(term.name, points))
    nodes = nodes[~graph.has(nodes, kernel.GAP)]
    by_bird = nodes[graph.has(nodes, kernel.PER_ROW)]
    values = np.concatenate([graph.numbers(nodes), evaluator.covariates.distinct(by_bird)])
    return axis_of_values(term.name, np.unique(values[np.isfinite(values)]))


def _levels_of(evaluator: Context, name: str) -> tuple[str, ...]:
    """Those of a key whose values are indices of names. Any other key has none."""
    named = {**evaluator.classes.dimensions, **evaluator.table_columns.levels}
    return named.get(name, ()) if name != AGE else ()


def ends(span: Range) -> tuple[float, float]:
    return -np.inf if span.low is None else span.low, np.inf if span.high is None else span.high


def between(graph: Arithmetic, value: Nodes, low: float, high: float) -> Nodes:
    below = graph.compare("less", value, graph.constant(low))
    above = graph.compare("less", graph.constant(high), value)
    return graph.mul(graph.complement(below), graph.complement(above))


def keys_of(axes: Sequence[Axis]) -> Iterator[tuple[tuple[str, str], ...]]:
    """Each entry's names and labels, in the order of a flattened array."""
    return product(*([(axis.name, label) for label in axis.labels] for axis in axes))


def indexed(name: str, keys: Sequence[tuple[str, str]]) -> str:
    """Such as `phi[sex=f,year=1994:2004]`. A key with no label stands alone."""
    inside = ",".join(f"{key}={label}" if label else key for key, label in keys)
    return f"{name}[{inside}]" if keys else name


def look_up(
    evaluator: Context,
    axes: Sequence[Axis],
    entries: Nodes,
    points: Points,
    elsewhere: float | None,
    lacking: Callable[[str], Problem],
) -> Nodes:
    """The entry for each point. An entry of -1 is absent, and `lacking` words that for a key."""
    graph = evaluator.graph
    if not axes:
        return entries.reshape(())
    keys = np.broadcast_arrays(*(evaluator.key(axis.name, points) for axis in axes))
    places = [axis.find(graph.numbers(key)) for axis, key in zip(axes, keys, strict=True)]
    padded = np.pad(entries, (0, 1), constant_values=-1)
    result = np.array(padded[tuple(places)])
    by_bird = np.array([graph.has(key, kernel.PER_ROW) for key in keys])
    if by_bird.any():
        default = graph.constant(np.nan if elsewhere is None else elsewhere)
        chosen = _by_comparison(graph, axes, keys, np.where(entries < 0, default, entries), default)
        result = np.where(by_bird.any(axis=0), chosen, result)
    for key in keys:
        result = np.where(graph.has(key, kernel.GAP), key, result)
    if not (outside := result < 0).any():
        return result
    if elsewhere is not None:
        return np.where(outside, graph.constant(elsewhere), result)
    values = np.stack([graph.numbers(key[outside]) for key in keys], axis=1)
    distinct, inverse = np.unique(values, axis=0, return_inverse=True)
    gaps = [graph.absent(partial(_reason, evaluator, axes, row, lacking)) for row in distinct]
    result[outside] = np.array(gaps)[inverse.reshape(-1)]
    return result


def _by_comparison(
    graph: Arithmetic, axes: Sequence[Axis], keys: Sequence[Nodes], entries: Nodes, default: Nodes
) -> Nodes:
    """For keys that differ from bird to bird, and so are not known until the kernel runs."""
    matches = [
        [between(graph, key, low, high) for low, high in zip(axis.lows, axis.highs, strict=True)]
        for axis, key in zip(axes, keys, strict=True)
    ]
    result = default
    for entry, conditions in zip(entries.flat, product(*matches), strict=True):
        result = graph.select(reduce(graph.mul, conditions, ONE), entry, result)
    return result


def _reason(
    evaluator: Context, axes: Sequence[Axis], values: Floats, lacking: Callable[[str], Problem]
) -> Problem:
    parts = []
    for axis, value in zip(axes, values, strict=True):
        levels = _levels_of(evaluator, axis.name) if np.isfinite(value) else ()
        parts.append(f"{axis.name} {levels[int(value)] if levels else f'{value:g}'}")
    return lacking(", ".join(parts))
