"""What the number of marked birds says about the cells behind N, before any search."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seabird.evaluation.cells import Cell, nodes_of
from seabird.graph.arithmetic import Floats
from seabird.graph.functions import NodeFunction
from seabird.likelihood.histories.likelihood import HistoryLikelihood

_ROOM = 1.25  # N at a default start, as a multiple of the birds marked
_FACTORS = 2 ** np.arange(0, 40, 0.5)


def allow_for_marked_birds(marks: HistoryLikelihood, cells: Sequence[Cell]) -> None:
    """With `marking`, N is at least the n birds marked. Moves default starts to where that holds.

    If N is a multiple of one cell, as in a closed population, that becomes the cell's lower limit.
    Its search and interval are then on the scale of log(N - n), as in MARK, and it may end at n.
    """
    unmarked, graph = marks.capture.unmarked, marks.capture.evaluator.graph
    if unmarked is None:
        return
    live, at_start = graph.live(unmarked.total), graph.live(unmarked.start)
    behind = [cell for cell in cells if cell.status == "unused" and live[cell.node]]
    sizes = [c for c in behind if at_start[c.node] and c.role == "value" and c.high > 1]
    if not sizes:
        return
    function = NodeFunction(graph, nodes_of(behind), unmarked.total)
    starts, marked = np.array([cell.start for cell in behind]), marks.patterns.weights.sum()
    trials = _trials(behind)
    for cell, multiples in zip(behind, function(trials) / trials.T, strict=True):
        if cell in sizes and multiples[0] > 0 and np.allclose(multiples, multiples[0], rtol=1e-9):
            _limit(cell, round(float(marked / multiples[0]), 10))
            return
    guessed = [cell in sizes and not cell.start_given and cell.high == np.inf for cell in behind]
    points = np.where(guessed, starts * _FACTORS[:, None], starts)
    enough = function(points) >= marked * _ROOM
    for cell, start in zip(behind, points[np.argmax(enough)].tolist(), strict=True):
        cell.start = start


def _trials(cells: Sequence[Cell]) -> Floats:
    """Rows of arbitrary values within each cell's limits."""
    lows = np.array([max(cell.low, min(cell.high - 1, 0)) for cell in cells])
    widths = np.minimum([cell.high for cell in cells] - lows, 1)
    return lows + widths * np.random.default_rng(0).uniform(0.01, 0.1, (4, len(cells)))


def _limit(cell: Cell, least: float) -> None:
    if cell.low < least < cell.high:
        cell.low = least
        if cell.start <= least or not cell.start_given:
            cell.start = min(least * _ROOM, (least + cell.high) / 2)
