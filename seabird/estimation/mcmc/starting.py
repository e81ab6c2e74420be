"""Where the chains start: scattered about the modes of the target.

The target includes the Jacobian, so it has a mode inside the bounds even where the MPD is on one.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from seabird.estimation.default_start import default_start
from seabird.estimation.error_scales import error_cells
from seabird.estimation.identifiability import Predictions
from seabird.estimation.mcmc.metric import Metric, metric_from_hessian
from seabird.estimation.mcmc.target import Target
from seabird.estimation.mode import cell_blocks, effect_cells, variance_cells
from seabird.estimation.optimise.objective import Coordinates, Objective
from seabird.estimation.optimise.search import Minimum, minimise
from seabird.estimation.optimise.starts import random_start
from seabird.graph.arithmetic import Floats, Mask
from seabird.parallel import Progress

_MOST_ITERATIONS = 1000
_TOLERANCE = 1e-3
_BINARY_DIGITS = 14  # of a mode, in the coordinates' units
_RIVAL_GAP = 25.0  # in log density; a mode further down is not even measured
_LEAST_MASS = 0.01  # of a mode that gets a chain, relative to the largest
_SCATTER = 1.5  # wider than the target, so that R-hat has something to detect


@frozen(eq=False)
class StartingPoints:
    points: Floats  # a row for each chain
    metric: Metric
    modes: int


@frozen(eq=False)
class _LocalMode:
    x: Floats
    value: float
    metric: Metric
    log_mass: float


def starting_points(
    target: Target, chains: int, rng: np.random.Generator, progress: Progress
) -> StartingPoints:
    model = target.model
    start = default_start(model)
    units = Predictions(model, target.blocks).units(start)
    objective = Objective(target.program, Coordinates.unlimited(units), target.blocks)
    # The joint density has no useful mode in the standard deviation of random effects.
    held = variance_cells(model) & effect_cells(model).any()
    if held.any() and error_cells(model).any():
        # Nor in an error's scale, which is held where it would be without the effects.
        without = held | effect_cells(model)
        start = minimise(objective, start, held=without, max_iterations=_MOST_ITERATIONS).x
        held |= error_cells(model)
    count = _number_of_searches(len(start))
    limited = np.isfinite([[cell.low, cell.high] for cell in model.free]).any(axis=1)
    found = []
    for index in range(count):
        progress("Searching", index, count)
        drawn = random_start(model, Coordinates.of(model.free, units), start, rng)
        drawn = np.where(held, start, drawn)
        origin = drawn if index and np.isfinite(objective.value_and_gradient(drawn)[0]) else start
        found.append(
            minimise(
                objective, origin, held=held, max_iterations=_MOST_ITERATIONS, tolerance=_TOLERANCE
            )
        )
    if any(cell.role == "value" and np.isinf([cell.low, cell.high]).all() for cell in model.free):
        # A default prior makes a small mode near 0, which can hide the data's own far away.
        likelihood = Objective(
            model.objective(), Coordinates.of(model.free, units), cell_blocks(model)
        )
        options: dict[str, Any] = {"held": held, "max_iterations": _MOST_ITERATIONS}
        far = np.where(limited, found[0].x, minimise(likelihood, start, **options).x)
        if objective.value_and_gradient(far)[0] < min(each.value for each in found) - 1:
            found.append(minimise(objective, far, tolerance=_TOLERANCE, **options))
    progress("Searching", count, count)
    modes = _distinct_modes(objective, found, held, np.where(limited, 10, 1e6 * units))
    points = [_scattered(objective, modes[chain % len(modes)], rng) for chain in range(chains)]
    return StartingPoints(np.array(points), modes[0].metric, len(modes))


def _number_of_searches(cells: int) -> int:
    if cells <= 25:
        return 8
    return 4 if cells <= 500 else 1


def _distinct_modes(
    objective: Objective, found: list[Minimum], held: Mask, widest: Floats
) -> list[_LocalMode]:
    """The distinct modes that hold a fair share of the mass, the largest first."""
    modes: list[_LocalMode] = []
    for each in sorted(found, key=lambda each: each.value):
        if modes and not (each.value < modes[0].value + _RIVAL_GAP and each.promised < 0.1):
            continue
        if any(not _valley_between(objective, each.x, mode.x) for mode in modes):
            continue
        x = _rounded(objective, each)
        hessian = objective.hessian(x, np.ones(len(held), bool))
        diagonal = np.where(held, np.maximum(np.abs(hessian.diagonal()), 1), hessian.diagonal())
        apart = hessian.scaled(np.where(held, 0.0, 1.0)).with_diagonal(diagonal)
        metric, log_volume = metric_from_hessian(apart, widest)
        modes.append(_LocalMode(x, each.value, metric, log_volume - each.value))
    modes.sort(key=lambda mode: -mode.log_mass)
    return [mode for mode in modes if mode.log_mass > modes[0].log_mass + np.log(_LEAST_MASS)]


def _rounded(objective: Objective, found: Minimum) -> Floats:
    """Without the last digits, in which systems differ, and which a chain would magnify."""
    grid = 2.0 ** (np.round(np.log2(objective.coordinates.units)) - _BINARY_DIGITS)
    x = np.round(found.x / grid) * grid
    return x if objective.value_and_gradient(x)[0] < found.value + 1 else found.x


def _valley_between(objective: Objective, first: Floats, second: Floats) -> bool:
    values = objective.probe(np.linspace(first, second, 12))[1]
    return bool(values.max() > values[[0, -1]].max() + 1)


def _scattered(objective: Objective, mode: _LocalMode, rng: np.random.Generator) -> Floats:
    """A random point, drawn in towards the mode until it is feasible and not far too unlikely."""
    noise = _SCATTER * rng.normal(size=len(mode.x))
    for pull in 0.7 ** np.arange(60):
        point = mode.x + pull * mode.metric.steps(noise)
        if objective.value_and_gradient(point)[0] < mode.value + 5 + noise @ noise:
            return point
    return mode.x
