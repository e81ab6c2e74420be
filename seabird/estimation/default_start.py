"""Where a search begins, if the model file does not say."""

from __future__ import annotations

import numpy as np

from seabird.estimation.error_scales import error_sizes
from seabird.estimation.optimise.starts import feasible_start
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.observations.data_set import observed_series

_LARGE = 20.0  # below this, the usual start of 1 is near enough
_MULTIPLES = (0.1, 1.0, 10.0)  # of the observations' size
_WORTH_MOVING = 5.0  # in log-likelihood
_MOST_CELLS = 30  # tried one at a time


def default_start(model: CompiledModel) -> Floats:
    """A feasible point, where cells that are numbers of birds have the size of the counts.

    Nothing says which cells those are. So each open-ended cell that has no `start` is tried at
    that size, alone and with the others, and is kept there if that fits much better. Each is also
    tried at its reciprocal, which suits the strength of crowding, and back where it was.
    """
    objective, errors = model.objective(), error_sizes(model)
    start = objective.start
    open_ended = np.array([_is_logarithm(model, c) and not c.start_given for c in model.free], bool)
    observed = [np.abs(each.observed[each.present]) for each in observed_series(model.data_sets)]
    sizes = [float(np.median(values)) for values in observed if len(values)]
    if max(sizes, default=0) < _LARGE or not open_ended.any():
        return feasible_start(model, start)
    start = np.where(open_ended & (errors > _LARGE), np.log(np.maximum(errors, 1)), start)
    guessed = open_ended & (errors == 0)
    owners = np.array([cell.parameter for cell in model.free])
    sets = [guessed & (owners == name) for name in np.unique(owners[guessed])[:_MOST_CELLS]]
    levels = np.log(np.outer(np.unique([min(sizes), max(sizes)]).clip(1), _MULTIPLES)).reshape(-1)
    moves = [(own, at) for own in sets for at in (*levels, *-levels, objective.start)]
    moves += [(own, at) for own in (guessed, *(guessed & ~own for own in sets)) for at in levels]
    for _ in range(2 * len(sets)):
        points = np.array([start, *(np.where(own, at, start) for own, at in moves)])
        values = objective.value_and_gradient(points)[0]
        if not values.min() < values[0] - _WORTH_MOVING:
            break
        start = points[np.argmin(values)]
    return feasible_start(model, start)


def _is_logarithm(model: CompiledModel, cell: Cell) -> bool:
    """Whether the search sees the cell as the logarithm of an amount with no upper limit."""
    if cell.role == "intercept":
        return model.spec.parameters[cell.parameter].type == "positive"
    return cell.role == "value" and cell.low == 0 and cell.high == np.inf
