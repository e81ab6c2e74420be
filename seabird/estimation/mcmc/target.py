"""The density that the chains draw from."""

from __future__ import annotations

import numpy as np

from seabird.errors import Position, refusal
from seabird.estimation.mcmc.defaults import default_priors
from seabird.estimation.mode import check_hessian_memory
from seabird.estimation.optimise.blocks import Blocks
from seabird.likelihood.compiled import CompiledModel
from seabird.statistics.families import PRIORS


class Target:
    """`program` gives the negative log density on the search scale, less a constant."""

    def __init__(self, model: CompiledModel, prior_only: bool) -> None:
        _check(model, prior_only)
        self.model, self.defaults = model, default_priors(model)
        graph = model.graph
        priors = [model.log_prior, model.log_effects, *(each.log_density for each in self.defaults)]
        costs = [model.feasible]
        if not prior_only:
            costs.append(model.negative_log_likelihood)
        gains = graph.total([*priors, model.scales.log_jacobian])
        root = graph.sub(graph.total(costs), gains)
        self.program = model.function(root).program
        self.blocks = Blocks.worthwhile(model.search_space.blocks(root))
        check_hessian_memory(model, self.blocks)


def _check(model: CompiledModel, prior_only: bool) -> None:
    where = Position(str(model.spec.path))
    if not model.components:
        hint = "Give a @mark_recapture block a 'file', add an @observation, or simulate data first."
        raise refusal("this model has no data, so it has no free cells to draw", where, hint)
    if not model.free:
        raise refusal("every cell of this model is fixed, so there is nothing to draw", where)
    if not prior_only:
        return
    for cell in model.free:
        flat = cell.prior and PRIORS[cell.prior.name].flat and not cell.prior.arguments
        if flat and np.isinf(cell.high - cell.low):
            message = f"'{cell.name}' has a uniform prior with no end, which cannot be drawn from"
            raise refusal(message, cell.position, "Give it 'bounds', or another prior.")
