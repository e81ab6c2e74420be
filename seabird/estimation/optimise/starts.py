"""Feasible points to search from."""

from __future__ import annotations

import numpy as np

from seabird.errors import InputError, Problem
from seabird.estimation.optimise.objective import Coordinates
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel

_CANDIDATES = 8
_ROUNDS = 24


def feasible_start(model: CompiledModel, start: Floats | None = None) -> Floats:
    """A start, by default the model's own, or if that is infeasible the best point around it."""
    objective, coordinates = model.objective(), Coordinates.of(model.free)
    start = objective.start if start is None else start
    if np.isfinite(objective.value_and_gradient(start)[0]):
        return start
    rng = np.random.default_rng(0)
    logit = coordinates.below & coordinates.above
    for attempt in range(_ROUNDS if len(start) else 0):
        # Rates that sum to too much need to fall together, which chance alone rarely gives.
        reach = 1 + attempt / 3
        together = rng.normal(size=(64, 2)) * reach
        shifted = rng.random((64, 1)) < 0.7
        points = start + np.where(logit, together[:, :1], together[:, 1:]) * shifted
        scatter = rng.normal(size=points.shape) * reach * rng.choice([0.01, 0.3, 1], size=(64, 1))
        points += scatter
        values = objective.value_and_gradient(points)[0]
        if np.isfinite(values).any():
            return points[np.argmin(values)]
    problems = model.why_infeasible(start)
    if len(start):
        hint = "The problems above are those at the start. Give 'start' values that avoid them."
        problems.append(Problem("no feasible values were found to search from", hint=hint))
    raise InputError(*problems)


def random_start(
    model: CompiledModel, coordinates: Coordinates, start: Floats, rng: np.random.Generator
) -> Floats:
    """One of some scattered points, drawn nearer to a feasible `start` until one works."""
    roles = np.array([cell.role for cell in model.free])
    logit, limited = coordinates.below & coordinates.above, coordinates.below | coordinates.above
    # Without a start, the size of a positive cell is anyone's guess.
    guessed = limited & (roles == "value") & [not cell.start_given for cell in model.free]
    wide = np.maximum(coordinates.units, np.abs(start)) * rng.choice([1, 3])
    kinds = [roles == "effect", guessed, ~limited & (roles == "value")]
    deviations = np.select(kinds, [0, 3, wide], coordinates.units)
    # The best point is the quickest to search from, but is always in the same valley.
    greedy = rng.random() < 0.3
    for pull in 0.5 ** np.arange(12):
        shape = (_CANDIDATES, len(start))
        drawn = np.where(
            logit, rng.uniform(-3, 3, shape), start + deviations * rng.normal(size=shape)
        )
        points = start + pull * (drawn - start)
        values = model.objective().value_and_gradient(points)[0]
        best = values.min()
        if np.isfinite(best):
            return points[np.argmax(values <= best + (0 if greedy else 1e4 + 10 * abs(best)))]
    return start
