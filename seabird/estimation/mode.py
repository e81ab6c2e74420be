"""The MPD: the best of several searches."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from seabird.errors import Position, refusal
from seabird.estimation.default_start import default_start
from seabird.estimation.error_scales import error_cells, error_sizes
from seabird.estimation.identifiability import Predictions
from seabird.estimation.laplace import Laplace, Marginal
from seabird.estimation.optimise.blocks import Blocks
from seabird.estimation.optimise.objective import Coordinates, Objective
from seabird.estimation.optimise.search import Minimum, minimise
from seabird.estimation.optimise.starts import random_start
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.memory import FEWER_CELLS, check_memory
from seabird.model.usage import names_used
from seabird.options.estimation import MOST_ITERATIONS
from seabird.options.fields import SEED
from seabird.parallel import ONE_CORE, Progress, Workers, no_progress

SAME_OPTIMUM = 1e-3
_RIVALS = 3  # optima of the joint objective that are followed up in the marginal one
_RIVAL_GAP = 10.0
# Beside random effects, a smaller error than this part of a large one is lost in rounding.
_LEAST_ERROR = 1e-4
_HESSIANS_AT_ONCE = 12  # arrays of that size, at the peak of a fit


@frozen(kw_only=True, eq=False)
class Mode:
    """The best of several searches, and the size of a large move in each coordinate there.

    `searches` has the value that each ended at, and whether it converged. With random effects,
    those searches hold the standard deviations at their start, and also hold the effects at 0 if
    an observation's error is estimated.
    """

    best: Minimum
    units: Floats
    searches: tuple[tuple[float, bool], ...]

    @property
    def x(self) -> Floats:
        return self.best.x

    @property
    def converged(self) -> bool:
        return self.best.converged


def effect_cells(model: CompiledModel) -> Mask:
    """The free cells that are random effects."""
    return np.array([cell.role == "effect" for cell in model.free], bool)


def variance_cells(model: CompiledModel) -> Mask:
    """The cells that set the standard deviation, or the correlations, of some random effects."""
    spec = model.spec
    names = {name for each in spec.random_effects.values() for name in names_used(spec, each.sd)}
    names |= {
        name
        for effect in spec.random_effects.values()
        for correlation in effect.all_correlations
        for name in names_used(spec, correlation)
    }
    sets = [
        c.role in ("sd", "correlation") or (c.parameter in names and c.role != "effect")
        for c in model.free
    ]
    return np.array(sets, bool)


def cell_blocks(model: CompiledModel) -> Blocks:
    """The pattern of the model's Hessian. It is refused if that would not fit in memory."""
    blocks = Blocks.worthwhile(model.cell_blocks)
    check_hessian_memory(model, blocks)
    return blocks


def check_hessian_memory(model: CompiledModel, blocks: Blocks) -> None:
    check_memory(
        _HESSIANS_AT_ONCE * len(blocks) * blocks.n_colours,
        f"estimating {len(blocks):,} cells, of which {blocks.n_colours:,} bear on each other,",
        FEWER_CELLS,
        Position(str(model.spec.path)),
    )


def marginal_objective(model: CompiledModel, units: Floats) -> Objective:
    """What the MPD minimises: the model's objective, with any random effects integrated out."""
    coordinates, effects = Coordinates.of(model.free, units), effect_cells(model)
    if not effects.any():
        return Objective(model.objective(), coordinates, cell_blocks(model))
    errors = error_cells(model) & np.array([cell.low == 0 for cell in model.free])
    edges = coordinates.edges.copy()
    edges[errors] = -np.log(_LEAST_ERROR * error_sizes(model)[errors])
    logit = errors & coordinates.above
    edges[logit] = np.maximum(edges[logit], -np.log(_LEAST_ERROR))
    joint = Objective(model.objective(), evolve(coordinates, edges=edges), cell_blocks(model))
    return Laplace(joint, effects, variance_cells(model) | error_cells(model))


def find_mode(
    model: CompiledModel,
    *,
    seed: int = SEED,
    restarts: int | None = None,
    start: Floats | None = None,
    max_iterations: int = MOST_ITERATIONS,
    workers: Workers = ONE_CORE,
    progress: Progress = no_progress,
) -> Mode:
    """One search from the start, and `restarts` more from random points.

    The default is 10 restarts, or 4 with over 25 cells; and three times that if they disagree.
    """
    if not model.components:
        hint = "Give a @mark_recapture block a 'file', add an @observation, or simulate data first."
        raise refusal("this model has no data to fit", Position(str(model.spec.path)), hint)
    blocks = cell_blocks(model)
    if start is None or not np.isfinite(model.objective().value_and_gradient(start)[0]):
        start = default_start(model)
    predictions = Predictions(model, blocks)
    units = predictions.units(start)
    count = restarts
    if count is None:
        count = 10 if len(start) <= 25 else 4
    if not len(start):
        count = 0
    shared = _SearchTask(model, start, units, seed, max_iterations)
    found = workers.map(_search, shared, range(count + 1), progress, "Searching")
    if restarts is None and len(_distinct(found)) > 1:
        found += workers.map(_search, shared, range(count + 1, 3 * count + 1), progress, "Restarts")
    rivals = _distinct(found) or [min(found, key=lambda each: each.value)]
    lowest = min(found, key=lambda each: each.value)
    if lowest.value < rivals[0].value - SAME_OPTIMUM:
        rivals.insert(0, lowest)
    best = rivals[0]
    # The size of a real-valued cell shows only at its estimate.
    real = {name for name, each in model.spec.parameters.items() if each.type == "real"}
    plain = np.array([c.role == "value" or c.parameter in real for c in model.free], bool)
    resized = np.minimum(predictions.units(best.x), np.maximum(units, np.abs(best.x)))
    resized = np.where(plain, resized, units)
    if effect_cells(model).any():
        near = [each for each in rivals[:_RIVALS] if each.value < best.value + _RIVAL_GAP]
        task = evolve(shared, units=resized)
        followed = workers.map(_follow_up, task, near, progress, "Integrating random effects")
        best = min(followed, key=lambda each: each.value - SAME_OPTIMUM * each.converged)
    elif np.abs(np.log(resized / units)).max(initial=0) > 1:
        best = _follow_up(evolve(shared, units=resized), best)
    searches = tuple((float(each.value), each.converged) for each in found)
    return Mode(best=best, units=resized, searches=searches)


@frozen(eq=False)
class _SearchTask:
    model: CompiledModel
    start: Floats
    units: Floats
    seed: int
    max_iterations: int


def _search(task: _SearchTask, index: int) -> Minimum:
    model, start = task.model, task.start
    coordinates, effects = Coordinates.of(model.free, task.units), effect_cells(model)
    # The joint objective has no useful minimum in a standard deviation.
    held = variance_cells(model) & effects.any()
    if index:
        drawn = random_start(model, coordinates, start, np.random.default_rng([task.seed, index]))
        mixed = np.where(held, start, drawn)
        start = mixed if np.isfinite(model.objective().value_and_gradient(mixed)[0]) else start
    objective = Objective(model.objective(), coordinates, cell_blocks(model))
    if effects.any() and error_cells(model).any():
        # Nor in an error's scale, since the effects can take up every residual. Without them the
        # scale is too large, which is the safe side.
        held |= effects
    return minimise(objective, start, held=held, max_iterations=task.max_iterations)


def _follow_up(task: _SearchTask, first: Minimum) -> Minimum:
    objective = marginal_objective(task.model, task.units)
    left = task.max_iterations - first.iterations
    if isinstance(objective, Laplace):
        marginal = Marginal(objective, first.x)
        found = minimise(marginal, first.x[marginal.cells], near=True, max_iterations=left)
        x, wall = marginal.whole(found.x), found.blocked_at
        found = evolve(found, x=x, blocked_at=None if wall is None else marginal.whole(wall))
    else:
        found = minimise(objective, first.x, near=True, max_iterations=left)
    return evolve(found, iterations=first.iterations + found.iterations)


def _distinct(found: list[Minimum]) -> list[Minimum]:
    """The earliest converged search at each optimum, best first."""
    kept: list[Minimum] = []
    for each in found:
        if each.converged and all(abs(each.value - k.value) > SAME_OPTIMUM / 10 for k in kept):
            kept.append(each)
    return sorted(kept, key=lambda each: each.value)
