"""The search scale: one unbounded number for each free cell.

A cell with two limits uses the logit of its place between them, and a cell with one limit the
logarithm of its distance from it. Shares use the stick-breaking transform: each takes a fraction of
what the earlier ones left, so that their sum reaching 1 is a limit of a single coordinate.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from seabird import kernel
from seabird.errors import refusal
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import ZERO, Arithmetic, Floats, Nodes

_NEAREST = 1e-13  # a value on a limit is taken to be this near it


class Scales:
    """Defines each cell that is not fixed: by an input if it is free, and else by its start."""

    def __init__(self, graph: Arithmetic, cells: Sequence[Cell]) -> None:
        self._graph = graph
        self.free = [cell for cell in cells if cell.status == "free"]
        self.inputs = graph.inputs(len(self.free), kernel.PARAMETRIC)
        self.lows = np.array([cell.low for cell in self.free])
        self.highs = np.array([cell.high for cell in self.free])
        self._sticks: list[tuple[float, list[int]]] = []  # the length to break, and who breaks it
        widths = graph.constant(self.highs - self.lows)
        self._break_sticks(cells, widths)
        below, above = np.isfinite(self.lows), np.isfinite(self.highs)
        low, high, x = graph.constant(self.lows), graph.constant(self.highs), self.inputs
        rising, falling = graph.logistic(x), graph.logistic(graph.negate(x))
        kinds = [below & above, below, above]
        values = [
            graph.apply("fma", widths, rising, low),
            graph.add(low, graph.exp(x)),
            graph.sub(high, graph.exp(graph.negate(x))),
        ]
        log_derivatives = [
            graph.log(graph.mul(widths, graph.mul(rising, falling))),
            x,
            graph.negate(x),
        ]
        self.log_jacobian: Nodes = graph.total([np.select(kinds, log_derivatives, ZERO)])
        for cell, node in zip(self.free, np.select(kinds, values, x).tolist(), strict=True):
            graph.bind(cell.node, node)
        for cell in cells:
            if cell.status != "free" and graph.has(cell.node, kernel.PARAMETRIC):
                graph.bind(cell.node, int(graph.constant(cell.start)))

    def _break_sticks(self, cells: Sequence[Cell], widths: Nodes) -> None:
        graph, place = self._graph, {cell: index for index, cell in enumerate(self.free)}
        for members in simplexes(cells):
            free = [cell for cell in members if cell.status == "free"]
            if not free:
                continue
            for cell in members:
                if cell.status == "unused":
                    cell.start = 0.0
            length = 1 - sum(cell.low if cell in place else cell.start for cell in members)
            self._sticks.append((length, [place[cell] for cell in free]))
            left = graph.constant(length)
            for cell in free:
                index = place[cell]
                narrow = cell.high - cell.low < length
                widths[index] = graph.minimum(widths[index], left) if narrow else left
                left = graph.sub(left, graph.mul(widths[index], graph.logistic(self.inputs[index])))

    def search(self, natural: Floats) -> Floats:
        """The inverse: from the free cells' values, or rows of them, to the search scale."""
        values = np.asarray(natural, float)
        widths = np.array(np.broadcast_to(self.highs - self.lows, values.shape))
        for length, members in self._sticks:
            excess = values[..., members] - self.lows[members]
            left = length - (np.cumsum(excess, axis=-1) - excess)
            widths[..., members] = np.minimum(widths[..., members], np.maximum(left, _NEAREST))
        below, above = np.isfinite(self.lows), np.isfinite(self.highs)
        with np.errstate(invalid="ignore"):
            scaled = [
                logit(np.clip((values - self.lows) / widths, _NEAREST, 1 - _NEAREST)),
                np.log(np.maximum(values - self.lows, _NEAREST)),
                -np.log(np.maximum(self.highs - values, _NEAREST)),
            ]
        return np.select([below & above, below, above], scaled, values)


def simplexes(cells: Sequence[Cell]) -> list[list[Cell]]:
    """The groups of shares that each sum to at most 1, in the order of their names."""
    groups = defaultdict(list)
    for cell in cells:
        if cell.simplex:
            groups[cell.simplex].append(cell)
    return [
        sorted(g, key=lambda cell: cell.simplex[0].index(cell.parameter)) for g in groups.values()
    ]


def fit_shares(cells: Sequence[Cell]) -> None:
    """Checks the given values of each group of shares, and fits default starts into the rest."""
    for members in simplexes(cells):
        open_cells = [c for c in members if c.status != "fixed" and not c.start_given]
        taken = sum(cell.low if cell in open_cells else cell.start for cell in members)
        least = sum(cell.start if cell.status == "fixed" else cell.low for cell in members)
        if taken > 1 + 1e-10 or (least >= 1 and any(cell.status != "fixed" for cell in members)):
            names = ", ".join(cell.name for cell in members)
            message = f"the given values of {names} sum to {taken:g}, which leaves no room"
            raise refusal(message, members[0].position, "Shares must sum to at most 1.")
        for cell in open_cells:
            cell.start = cell.low + min(
                (1 - taken) / (len(open_cells) + 1), (cell.high - cell.low) / 2
            )
