"""Nodes as functions of every cell, which is how data are simulated from a model."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.evaluation.cells import Cell, nodes_of
from seabird.graph.arithmetic import Arithmetic, Floats, Nodes
from seabird.graph.functions import NodeFunction

Evaluate = Callable[[Floats], Floats]


class CellSpace:
    """The values of all the cells on their own scales, whether they are estimated or not.

    `search_inputs` are the nodes of a point on the search scale.
    """

    extra = 0  # the values that follow those of the cells

    def __init__(self, graph: Arithmetic, cells: Sequence[Cell], search_inputs: Nodes) -> None:
        self.graph, self.cells = graph, cells
        nodes = nodes_of(cells)
        self._variable = graph.has(nodes, kernel.PARAMETRIC)
        self._inputs = nodes[self._variable]
        self._natural = NodeFunction(graph, search_inputs, nodes)

    def values(self, x: Floats | None) -> Floats:
        """At a point of the search scale, or with None at `start` and `fixed`."""
        if x is None:
            return np.array([cell.start for cell in self.cells], float)
        return self._natural(x)

    def given_data(self, x: Floats, rng: np.random.Generator) -> Floats:
        """The `values` at a point, with whatever else is unknown drawn given the data."""
        return self.values(x)

    def with_new_population(self, values: Floats, rng: np.random.Generator) -> Floats:
        """The same cells, with any chance in the population drawn afresh."""
        return values

    def function(self, nodes: ArrayLike, extra_inputs: ArrayLike = ()) -> Evaluate:
        """It takes the cells' values and then any extra ones. It gives NaN for an absent node."""
        extra = np.ravel(extra_inputs)
        inputs = np.append(self._inputs, extra)
        function = NodeFunction(self.graph, inputs, nodes, allow_absent=True)
        taken = np.append(self._variable, np.ones(len(extra), bool))
        return lambda values: function(values[..., taken])
