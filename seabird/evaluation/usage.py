"""Finds the cells that the likelihood can depend on, and the values that need no others."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seabird.evaluation.cells import Cell, nodes_of
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.formulas import FormulaParameter
from seabird.evaluation.priors import prior_arguments
from seabird.graph.arithmetic import Arithmetic, Floats, Mask, Nodes
from seabird.graph.functions import NodeFunction

_TRIALS = 12
_FEWEST_TRIALS = 4
_NEAR_FACTORS = (1e-6, 1e-12, 0.0)
_FAR_FACTORS = (1e-6, 1e-4, 1e-2, 1e2, 1e4, 1e6)
_ROUNDING = 1e-13  # of a gradient, relative to the likelihood


def free_the_used_cells(evaluator: Evaluator, cells: Sequence[Cell], likelihood: Nodes) -> None:
    """Marks as free each cell that the likelihood, or the prior of a free cell, depends on."""
    graph = evaluator.graph
    live = graph.live(likelihood)
    open_cells = [cell for cell in cells if cell.status == "unused" and live[cell.node]]
    inputs = nodes_of(open_cells)
    cancelled = inputs[_cancels(graph, open_cells, likelihood)]
    if len(cancelled):
        # Held at its start, a cell in a sum that can pass 1 would limit the others in that sum.
        points = _trial_points(open_cells)
        limiting = evaluator.guards.broken_sums(
            live, lambda nodes: NodeFunction(graph, inputs, nodes)(points)
        )
        live[cancelled] = graph.live(limiting)[cancelled]
    for name in evaluator.spec.parameters:
        parameter = evaluator.parameter(name)
        if isinstance(parameter, FormulaParameter):
            parameter.choose_baselines(live)
    for effects in evaluator.all_effects().values():
        for cell in effects.process.baselines(live):
            cell.status = "baseline"
    # A cell in another's prior is estimated too.
    while True:
        found = [cell for cell in cells if cell.status == "unused" and live[cell.node]]
        if not found:
            return
        for cell in found:
            cell.status = "free"
        stated = [cell for cell in found if cell.prior]
        live = graph.live([n for cell in stated for n in prior_arguments(evaluator, cell).values()])


@np.errstate(over="ignore", invalid="ignore")
def _cancels(graph: Arithmetic, cells: Sequence[Cell], likelihood: Nodes) -> Mask:
    """Which cells never change the likelihood, like a move between classes that look alike."""
    if graph.has_switches or not cells:
        return np.zeros(len(cells), bool)
    function = NodeFunction(graph, nodes_of(cells), likelihood)

    def flat_at(points: Floats) -> Mask:
        values, gradient = function.value_and_gradient(points)
        finite = np.isfinite(values)
        changes = np.abs(gradient * np.maximum(np.abs(points), 1))[finite]
        return changes <= _ROUNDING * (1 + np.abs(values[finite, None]))

    points = _trial_points(cells)
    trials = flat_at(points)
    flat = np.asarray(trials.all(axis=0)) & (len(trials) >= _FEWEST_TRIALS)
    # With a large covariate, such as year^3, the least of those moves makes a rate 0 or 1.
    starts = np.array([cell.start for cell in cells])
    unlimited = np.array([np.isinf(cell.high - cell.low) for cell in cells])
    if flat.any() and unlimited.any():
        for factor in _NEAR_FACTORS:
            nearer = np.where(unlimited, starts + factor * (points - starts), points)
            flat &= flat_at(nearer).all(axis=0)
    # A start can be so far out that nothing responds, as for K in exp(-count(all) / K).
    far = flat & np.array([np.isinf(c.high - c.low) and c.role == "value" for c in cells])
    if not far.any():
        return flat
    for factor in _FAR_FACTORS:
        moved = points.copy()
        for column in np.flatnonzero(far).tolist():
            cell = cells[column]
            moved[:, column] = np.clip(points[:, column] * factor, cell.low, cell.high)
        flat &= flat_at(moved).all(axis=0)
    return flat


def informed(
    graph: Arithmetic,
    cells: Sequence[Cell],
    likelihood: Nodes,
    nodes: Nodes,
    tagged: tuple[Nodes, Nodes] | None = None,
) -> Mask:
    """Which nodes have values that no unused cell can change.

    `tagged` has the inputs that stand for `marked()`, and the node whose gradient in them gives it.
    """
    unused = nodes_of([cell for cell in cells if cell.status == "unused"])
    structural = graph.needs_any(nodes, unused)
    tags, total = tagged or (unused[:0], likelihood)
    hidden = graph.needs_any(nodes, tags) & graph.live(total)[unused].any()
    # A cell that cancels from the likelihood may cancel here too, as moves do from a total.
    unreached = unused[~graph.live(likelihood)[unused] | graph.has_switches]
    doubtful = (structural | hidden) & ~graph.needs_any(nodes, unreached)
    result = ~structural
    if not doubtful.any():
        return result
    varied = [cell for cell in cells if cell.status in ("free", "unused")]
    inputs, one = np.append(nodes_of(varied), tags), _trial_points(varied)
    other = np.where(np.isin(nodes_of(varied), unused), np.roll(one, _TRIALS // 3, axis=0), one)
    points = np.hstack([np.vstack([one, other]), np.ones((2 * _TRIALS, len(tags)))])
    if len(tags):
        value, gradient = NodeFunction(graph, inputs, total).value_and_gradient(points)
        numbers = gradient[:, len(varied) :]
        points[:, len(varied) :] = np.where(np.isfinite(value)[:, None], numbers, np.nan)
    first, second = np.split(NodeFunction(graph, inputs, nodes[doubtful])(points), 2)
    known = np.isfinite(first) & np.isfinite(second)
    differs = (known & ~np.isclose(first, second, rtol=1e-8, atol=1e-12)).any(axis=0)
    trials_needed = np.where(structural[doubtful], _FEWEST_TRIALS, 0)
    result[doubtful] = ~differs & (known.sum(axis=0) >= trials_needed)
    return result


def _trial_points(cells: Sequence[Cell]) -> Floats:
    """From near the start to near each limit, since a gradient can be tiny far from the truth."""
    uniform = np.random.default_rng(0).uniform(size=(_TRIALS, len(cells)))
    reach = np.geomspace(1e-6, 0.5, _TRIALS)[:, None]
    least = np.resize([0.05, 0.4, 0.93], (_TRIALS, 1))
    low, high, start, shares = np.reshape(
        [(c.low, c.high, c.start, len(c.simplex[0]) if c.simplex else 1) for c in cells], (-1, 4)
    ).T
    room = np.minimum(start - low, high - start)
    points = start + np.where((room > 0) & (room < np.inf), room, 1) * reach * (2 * uniform - 1)
    limited = np.isfinite(high - low)
    place = ((least + (0.99 - least) * uniform) / shares)[:, limited]
    points[:, limited] = low[limited] + (high - low)[limited] * place
    return points
