"""Keeps draws of the parameters as close to the counts as the fit is.

Counts pin the population down, but the rates that lead to it multiply over many years. The
parameters that fit therefore lie along a curve, and normal draws leave it along its tangent.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seabird.estimation.optimise.blocks import as_dense
from seabird.estimation.optimum import Optimum
from seabird.graph.arithmetic import Floats, Nodes
from seabird.graph.functions import NodeFunction
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.observations.data_set import counted_series

_MOST_COUNTS = 200
_PINNED = (1e-4, 0.3)  # the standard errors of the logarithms of the counts that are followed
_TRIAL = 100  # draws, which show whether any correction is needed
_STRAY = 0.2  # a root mean square, in standard errors
_RIDGE = 0.01  # leaves alone the differences between counts that the parameters can hardly change
_ROUNDS = 3


def pinned_to_counts(
    optimum: Optimum, from_deviates: Callable[[Floats], Floats], deviates: Floats
) -> Floats:
    """Draws whose expected counts have logarithms that are linear in the standard `deviates`.

    Each draw's deviates are moved as little as will do that, by Gauss-Newton steps.
    """
    draws, nodes = from_deviates(deviates), _expected_counts(optimum.model)
    if not len(nodes) or not deviates.size:
        return draws
    with np.errstate(all="ignore"):
        counts = _Counts(optimum, optimum.model.function(nodes))
        trial = counts.strays(draws[:_TRIAL], deviates[:_TRIAL])
        if not trial.size or np.mean(np.nan_to_num(trial) ** 2, axis=0).max() < _STRAY**2:
            return draws
        left, sizes, right = np.linalg.svd(counts.slopes, full_matrices=False)
        gain = left * (sizes / (sizes**2 + _RIDGE)) @ right
        moved, strays = deviates.copy(), counts.strays(draws, deviates)
        for _ in range(_ROUNDS):
            tried = moved - np.nan_to_num(strays, posinf=0, neginf=0) @ gain
            new = from_deviates(tried)
            after = counts.strays(new, deviates)
            better = (after**2).sum(axis=1) < (strays**2).sum(axis=1)
            moved[better], draws[better], strays[better] = tried[better], new[better], after[better]
    return draws


class _Counts:
    """The expected counts that the fit pins down, as logarithms in units of their errors."""

    def __init__(self, optimum: Optimum, function: NodeFunction) -> None:
        self._function = function
        centre = np.log(function(optimum.x))
        factor = optimum.covariance.factor_of(lambda x: np.log(function(x)), len(centre))
        slopes = as_dense(factor)
        errors = np.linalg.norm(slopes, axis=1)
        self._kept = (errors > _PINNED[0]) & (errors < _PINNED[1])
        self._centre, self._errors = centre[self._kept], errors[self._kept]
        self.slopes = slopes[self._kept] / self._errors[:, None]

    def strays(self, draws: Floats, deviates: Floats) -> Floats:
        """From where the deviates would put them. Not a number in an impossible draw."""
        found = (np.log(self._function(draws)[:, self._kept]) - self._centre) / self._errors
        return np.asarray(found - deviates @ self.slopes.T)


def _expected_counts(model: CompiledModel) -> Nodes:
    means = [np.zeros(0, np.int32)]
    for series in counted_series(model.spec, model.data_sets):
        given = {name: nodes[series.present] for name, nodes in series.marginal.items()}
        means.append(series.family.moments(model.graph, given)[0])
    nodes = np.unique(np.concatenate(means))
    return nodes[:: -(-len(nodes) // _MOST_COUNTS) or 1]
