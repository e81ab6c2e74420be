"""The fixed point of a map of nodes, as a fixed number of steps that the kernel differentiates."""

from __future__ import annotations

from collections.abc import Callable

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes

_TOLERANCE = 1e-7
# Steps shorter than this say little about the slope, so its last estimate is kept.
_SHORTEST_STEP = 1e-8


def fixed_point(
    graph: Arithmetic, improve: Callable[[Nodes], Nodes], start: Nodes, rounds: int = 12
) -> tuple[Nodes, Nodes]:
    """The vector that `improve` leaves as it is, and a margin that is negative if it was not found.

    This is Steffensen's method. Plain repetition overshoots, further each time if the feedback is
    strong, so each round takes two steps and goes to where their ratio says that they lead.
    """
    point, slope, memory = improve(start), ZERO, graph.constant(_SHORTEST_STEP**2)
    for _ in range(rounds):
        once = improve(point)
        first, second = graph.sub(once, point), graph.sub(improve(once), once)
        slope = graph.div(
            graph.apply("fma", memory, slope, graph.dot(first, second)),
            graph.add(memory, graph.dot(first, first)),
        )
        # Never beyond the second step, so that no entry turns negative.
        overshoot = graph.apply("select", graph.apply("less", slope, ZERO), slope, ZERO)
        point = graph.add(once, graph.div(second, graph.complement(overshoot)))
    return point, graph.sub(ONE, graph.scale(_TOLERANCE**-2, graph.dot(second, second)))
