"""Holds future rates within their ranges, where a fit would refuse them."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.errors import Position
from seabird.evaluation.guards import Guards, Where
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.graph.sparse import Edges

_TOLERANCE = 1e-10  # a rate this little out of range is only rounded


class LenientGuards(Guards):
    """Lets rates that are out of range pass, to be held at their limits later."""

    def within(
        self,
        nodes: Nodes,
        high: float,
        points: Points,
        what: str,
        position: Position | None,
        hint: str = "",
    ) -> Nodes:
        return nodes

    def row_sum(self, parts: Nodes, points: Points, position: Where) -> Nodes:
        return parts


def clamped(graph: Arithmetic, nodes: Nodes, low: float, high: float) -> tuple[Nodes, Nodes]:
    """Values held within limits, and whether they had to be."""
    held, outside = nodes, ZERO
    if np.isfinite(low):
        held = graph.maximum(held, graph.constant(low))
        outside = graph.apply("less", nodes, graph.constant(low - _TOLERANCE))
    if np.isfinite(high):
        held = graph.minimum(held, graph.constant(high))
        outside = graph.add(outside, graph.apply("less", graph.constant(high + _TOLERANCE), nodes))
    safe = graph.has(nodes, kernel.BOUNDED)
    return np.where(safe, nodes, held), np.where(safe, ZERO, outside)


def clamped_moves(graph: Arithmetic, moves: Edges) -> tuple[Nodes, Nodes]:
    """Probabilities of 0 or more that sum to at most 1 for each origin, and which had to change."""
    weights, negative = clamped(graph, moves.weights[0], 0, np.inf)
    sums = graph.group_sums(weights[None], ONE[None, None], moves.origins, moves.size)[0]
    over = clamped(graph, sums, -np.inf, 1)[1][moves.origins]
    scaled = graph.div(weights, graph.select(over, sums[moves.origins], ONE))
    weights = graph.select(graph.apply("equal", scaled, scaled), scaled, ZERO)
    safe = (negative == ZERO) & (over == ZERO)
    return np.where(safe, moves.weights[0], weights), graph.add(negative, over)


def undefined(graph: Arithmetic, nodes: Nodes) -> Nodes:
    """Whether each is not a number."""
    return graph.complement(graph.apply("equal", nodes, nodes))
