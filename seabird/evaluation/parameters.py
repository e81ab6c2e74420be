"""Parameters with a cell for each combination of keys."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np

from seabird.errors import Position, Problem
from seabird.evaluation.cells import (
    Cell,
    give_nodes,
    limits_of,
    middle,
    one_for_each,
)
from seabird.evaluation.context import Context
from seabird.evaluation.lookup import Axis, axis_of, indexed, keys_of, look_up
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, Nodes
from seabird.language.expressions import Name
from seabird.model.spec import Parameter, Term, Values
from seabird.model.usage import names_used


class KeyedCells:
    """Cells laid out along some axes. `prefix` is their name without the keys."""

    _cure = "Widen its ranges, or the model's years."

    def __init__(
        self, evaluator: Context, prefix: str, terms: Sequence[Term], position: Position | None
    ) -> None:
        self.prefix, self.position = prefix, position
        self.axes: list[Axis] = [axis_of(evaluator, term) for term in terms]
        self.shape = tuple(map(len, self.axes))
        evaluator.reserve_cells(prefix, prod(self.shape), position)
        self.cells: list[Cell] = []
        self.entries: Nodes = np.zeros(self.shape, np.int32)

    def look_up(self, evaluator: Context, points: Points, elsewhere: float | None) -> Nodes:
        return look_up(evaluator, self.axes, self.entries, points, elsewhere, self.lacking)

    def lacking(self, key: str) -> Problem:
        message = f"the model needs '{self.prefix}' for {key}, and it has no cell there"
        return Problem(message, self.position, self._cure)


class CellParameter(KeyedCells):
    """A parameter with one cell for each combination of the terms of its `by` line."""

    _cure = "Widen its ranges, or add 'elsewhere VALUE'."

    def __init__(self, evaluator: Context, parameter: Parameter) -> None:
        super().__init__(evaluator, parameter.name, parameter.by, parameter.position)
        self.parameter = parameter
        low, high = limits_of(parameter)
        even_share = 1 / (len(parameter.group) + 1) if parameter.type == "shares" else np.nan
        self.cells = [
            Cell(
                name=indexed(parameter.name, keys),
                parameter=parameter.name,
                role="value",
                keys=keys,
                low=low,
                high=high,
                start=even_share if low < even_share < high else middle(low, high),
                prior=parameter.priors.get("value"),
                simplex=(parameter.group, keys) if parameter.type == "shares" else (),
                position=parameter.position,
            )
            for keys in keys_of(self.axes)
        ]
        if parameter.start and self.cells:
            starts = one_for_each(parameter.start, "start", self.cells)
            for cell, start in zip(self.cells, starts.tolist(), strict=True):
                cell.start, cell.start_given = start, True
        fixed_lines = parameter.fixed if self.cells else ()
        for values in fixed_lines:
            numbers = one_for_each(values, "fixed", self.cells)
            for index in self._covered(evaluator, values):
                self.cells[index].status, self.cells[index].start = "fixed", float(numbers[index])
        self.entries = give_nodes(evaluator.graph, self.cells).reshape(self.shape)

    def value(self, evaluator: Context, points: Points) -> Nodes:
        return self.look_up(evaluator, points, self.parameter.elsewhere)

    def _covered(self, evaluator: Context, values: Values) -> list[int]:
        """The cells that a `fixed` line covers wherever they apply."""
        if values.where is None:
            return list(range(len(self.cells)))
        graph, spec = evaluator.graph, evaluator.spec
        names = names_used(spec, Name(self.parameter.name))
        points, _ = evaluator.classes.bird_points(names)
        numbered = graph.constant(np.arange(len(self.cells))).reshape(self.shape)
        found = look_up(evaluator, self.axes, numbered, points, -1, self.lacking)
        index = graph.numbers(points.spread(found))
        if np.isnan(index).any():  # the cell depends on the bird
            return []
        holds = points.spread(evaluator.selector(values.where, points)) == ONE
        return [int(each) for each in np.setdiff1d(index[holds], index[~holds]) if each >= 0]
