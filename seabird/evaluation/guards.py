"""Conditions that rates must meet.

A constant that breaks one becomes a gap, so it is an error exactly when the model needs it. A rate
that depends on parameters gets a guard in the objective, which marks the point as infeasible.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.errors import Position, Problem, refusal
from seabird.evaluation.points import Classes, Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Floats, Mask, Nodes

_TOLERANCE = 1e-10
_VARIES = kernel.PARAMETRIC | kernel.PER_ROW
Where = Position | None | Callable[[int, int], Position | None]  # or by row and class


@frozen(kw_only=True, eq=False)
class Condition:
    """For each row and class, the sum of `parts` along the last axis is from 0 to `high`."""

    parts: Nodes
    high: float
    points: Points
    what: str
    position: Where
    hint: str = ""


class Guards:
    """Collects the conditions on rates as they are evaluated, and tests those in use."""

    def __init__(self, graph: Arithmetic, classes: Classes) -> None:
        self._graph, self._classes = graph, classes
        self._conditions: list[Condition] = []

    def within(
        self,
        nodes: Nodes,
        high: float,
        points: Points,
        what: str,
        position: Position | None,
        hint: str = "",
    ) -> Nodes:
        """Nodes for each row and class that must be from 0 to `high`, as they should be used."""
        return self._add(nodes[..., None], high, points, what, position, hint)[..., 0]

    def row_sum(self, parts: Nodes, points: Points, position: Where) -> Nodes:
        hint = "Rates that must not sum to more than 1 can be declared with 'type shares'."
        return self._add(parts, 1.0, points, "the sum of the moves", position, hint)

    def exclusive(
        self, matches: Sequence[Nodes], positions: Sequence[Position | None], points: Points
    ) -> None:
        if len(matches) < 2:
            return
        taken = np.full(matches[0].shape, -1)
        for line, matched in enumerate(matches):
            if (both := (matched == ONE) & (taken >= 0)).any():
                row, column = np.argwhere(both)[0]
                other = positions[taken[row, column]]
                raise refusal(
                    f"this line and line {other.line if other else '?'} both give a value"
                    + self._classes.describe(points, row, column),
                    positions[line],
                    "Narrow one of the selectors, so that each class has one line.",
                )
            taken[matched == ONE] = line
        stacked = np.stack(matches, axis=-1)
        if self._graph.has(stacked, kernel.PER_ROW).any():
            self._add(stacked, 1.0, points, "the number of lines that match", positions[-1])

    def total(self, live: Mask, per_row: bool = False) -> Nodes:
        """A node that is 0 if the conditions on live rates are met, and otherwise not a number."""
        graph = self._graph
        margins: list[Nodes] = [np.zeros(0, np.int32)]
        for condition, sums in self._live_sums(live):
            distinct = np.unique(sums)
            distinct = distinct[graph.has(distinct, kernel.PER_ROW) == per_row]
            if condition.parts.shape[-1] == 1:
                margins.append(distinct)
            if np.isfinite(condition.high):
                margins.append(graph.complement(distinct))
        return graph.total([graph.apply("guard", np.unique(np.concatenate(margins)))])

    def violations(self, live: Mask, evaluate: Callable[[Nodes], Floats]) -> list[Problem]:
        """The first broken condition of each line, where `evaluate` gives the rates' values."""
        problems: dict[Position | None, Problem] = {}
        for condition, sums in self._live_sums(live):
            values = evaluate(sums)
            if (broken := _broken(values, condition.high)).any():
                row, column = np.argwhere(broken)[0]
                problem = self._problem(condition, values[row, column], row, column)
                problems.setdefault(problem.position, problem)
        return list(problems.values())

    def broken_sums(self, live: Mask, evaluate: Callable[[Nodes], Floats]) -> Nodes:
        """The live sums that leave their range, where `evaluate` gives rows of their values."""
        found: list[Nodes] = [np.zeros(0, np.int32)]
        for condition, sums in self._live_sums(live):
            distinct = np.unique(sums)
            distinct = distinct[~self._graph.has(distinct, kernel.PER_ROW)]
            values = evaluate(distinct)
            found.append(distinct[(_broken(values, condition.high) & ~np.isnan(values)).any(0)])
        return np.concatenate(found)

    def _live_sums(self, live: Mask) -> Iterator[tuple[Condition, Nodes]]:
        graph = self._graph
        for condition in self._conditions:
            parts = condition.parts
            varies = graph.has(parts, _VARIES)
            needed = varies & (parts < len(live)) & live[np.minimum(parts, len(live) - 1)]
            if needed.any():
                known = ~graph.has(parts, _VARIES | kernel.GAP) & needed.any(-1, keepdims=True)
                yield condition, graph.dot(np.where(needed | known, parts, ZERO), ONE)

    def _add(
        self,
        parts: Nodes,
        high: float,
        points: Points,
        what: str,
        position: Where,
        hint: str = "",
    ) -> Nodes:
        graph = self._graph
        condition = Condition(
            parts=parts, high=high, points=points, what=what, position=position, hint=hint
        )
        varies = graph.has(parts, _VARIES | kernel.GAP)
        if (varies & ~graph.has(parts, kernel.BOUNDED)).any() or (
            varies.any() and parts.shape[-1] > 1
        ):
            self._conditions.append(condition)
        known = np.where(varies, 0, graph.numbers(parts)).sum(axis=-1)
        broken = np.argwhere(_broken(known, high))
        if len(broken):
            parts = parts.copy()
            for row, column in broken:
                gap = graph.absent(
                    partial(self._problem, condition, known[row, column], row, column)
                )
                parts[row, column] = np.where(parts[row, column] == ZERO, ZERO, gap)
        return parts

    def _problem(self, condition: Condition, value: float, row: int, column: int) -> Problem:
        where = self._classes.describe(condition.points, row, column)
        allowed = "from 0 to 1" if np.isfinite(condition.high) else "0 or more"
        shown = "not a number" if np.isnan(value) else f"{value:.10g}"
        message = f"{condition.what} is {shown}{where}, and must be {allowed}"
        line = (
            condition.position(row, column) if callable(condition.position) else condition.position
        )
        return Problem(message, line, condition.hint)


def _broken(values: Floats, high: float) -> Mask:
    return ~(np.isfinite(values) & (values >= -_TOLERANCE) & (values <= high + _TOLERANCE))
