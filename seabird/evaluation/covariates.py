"""Individual covariates, as inputs of the graph that differ from bird to bird."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.data.records import Histories
from seabird.errors import Problem
from seabird.evaluation.bird_effects import bird_keys
from seabird.graph.arithmetic import Arithmetic, Floats, Indices, Nodes
from seabird.graph.functions import NodeFunction
from seabird.model.spec import ModelSpec


class Covariates:
    """An input of the graph for each covariate, or for each of its years if it changes.

    A bird's own random effect is one more covariate, whose values no file holds.
    """

    def __init__(self, spec: ModelSpec, graph: Arithmetic, data: Mapping[str, Histories]) -> None:
        self._graph, self._years, self._data = graph, spec.years, data
        self._inputs: dict[str, Nodes] = {}
        self.source_of: dict[int, tuple[str, int]] = {}  # each input's name and time
        self.effects: dict[str, int] = {}  # the input of each effect of one bird
        self.bird_keys = bird_keys(spec, data)
        for name in dict.fromkeys(n for block in spec.mark_recaptures for n in block.covariates):
            yearly = any(np.ndim(each.covariates.get(name, 0)) == 2 for each in data.values())
            nodes = graph.inputs(len(spec.years) if yearly else 1, kernel.PER_ROW)
            self._inputs[name] = nodes
            self.source_of |= {int(node): (name, time) for time, node in enumerate(nodes)}

    def __contains__(self, name: str) -> bool:
        return name in self._inputs

    def add_effect(self, name: str) -> Nodes:
        """A new input for a standard normal effect of one bird."""
        node = self._graph.inputs(1, kernel.PER_ROW).reshape(())
        while name in self.effects or name in self:
            name += "'"
        self.effects[name], self.source_of[int(node)] = int(node), (name, 0)
        return node

    def at(self, name: str, year: Floats) -> Nodes:
        nodes = self._inputs[name]
        if len(nodes) == 1:
            return nodes.reshape(())
        time = year - self._years[0]
        inside = (time >= 0) & (time < len(nodes))
        outside = self._graph.absent(
            lambda: Problem(f"the covariate '{name}' is needed for a year outside the model's")
        )
        return np.where(inside, nodes[np.where(inside, time, 0).astype(int)], outside)

    def typical(self, name: str) -> str:
        """The mean of the birds' values, rounded to a hundredth of their sd or finer."""
        tables = [(h.covariates[name].T, h) for h in self._data.values() if name in h.covariates]
        values = np.concatenate([[], *(table.ravel() for table, _ in tables)])
        birds = np.concatenate([[], *(np.resize(h.frequency, t.size) for t, h in tables)])
        given = ~np.isnan(values)
        if not given.any():
            return "0"
        mean, sd = np.average(values[given], weights=birds[given]), values[given].std()
        places = 2 - int(np.floor(np.log10(sd))) if sd > 1e-9 * abs(mean) else 9
        return f"{round(mean, places) + 0:.12g}"

    def inputs_of(self, nodes: ArrayLike) -> Nodes:
        """The covariates that some nodes depend on."""
        reached = self._graph.reach(nodes, through=kernel.PER_ROW)
        return reached[np.isin(reached, list(self.source_of))]

    def columns(self, inputs: Nodes, histories: Histories, rows: Indices | None = None) -> Floats:
        """A row of values for each bird. NaN where it is blank, or the data lack the covariate.

        An effect that the histories do not hold is 0.
        """
        rows = np.arange(len(histories.ids)) if rows is None else rows
        table = np.full((len(rows), len(inputs)), np.nan)
        for column, node in enumerate(inputs.tolist()):
            name, time = self.source_of[node]
            if (values := histories.covariates.get(name)) is not None:
                table[:, column] = values[rows, time] if values.ndim == 2 else values[rows]
            elif name in self.effects:
                table[:, column] = 0
        return table

    def values(self, nodes: Nodes, histories: Histories) -> Floats:
        """The values for each bird of nodes that use no parameter."""
        inputs = self.inputs_of(nodes)
        return NodeFunction(self._graph, inputs, nodes)(self.columns(inputs, histories))

    def distinct(self, nodes: Nodes) -> Floats:
        """Every value that nodes which use no parameter take for some bird."""
        found = [np.unique(self.values(nodes, each)) for each in self._data.values()]
        return np.unique(np.concatenate([np.zeros(0), *found]))
