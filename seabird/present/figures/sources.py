"""Where the estimates in a figure come from: the fit, or a chain if there is one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from seabird.estimation.estimates import Estimate, Keys, interval
from seabird.estimation.fit import Fit
from seabird.estimation.mcmc import Posterior
from seabird.estimation.ranges import Limits
from seabird.graph.arithmetic import Floats, Nodes
from seabird.language.expressions import Expression
from seabird.likelihood.quantities import Quantities
from seabird.statistics.summary import summaries

_MOST_DRAWS = 4000
_DRAWS_A_BATCH = 64


class ChainEstimates:
    """A posterior's medians and 95% intervals, offered as a fit offers its estimates.

    `x` is still the MPD, at which the scatter of the observations is drawn.
    """

    def __init__(self, posterior: Posterior, fit: Fit) -> None:
        self.model, self.x, self.converged = fit.model, fit.x, posterior.converged
        self._posterior = posterior
        self._points = posterior.points(min(len(posterior.points()), _MOST_DRAWS))

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        return {
            name: Estimate(
                estimate=each.median,
                se=each.sd,
                lower=each.lower,
                upper=each.upper,
                group=each.group,
                keys=each.keys,
            )
            for name, each in self._posterior.estimates.items()
        }

    def quantities(
        self, quantities: Quantities, expressions: Mapping[str, Expression]
    ) -> dict[str, Estimate]:
        if not quantities.entries:
            return {}
        rows = zip(quantities.entries, self.bands(quantities.values).T, strict=True)
        return {entry.name: _estimate(row, entry.group, entry.keys) for entry, row in rows}

    def bands(self, function: Callable[[Floats, np.random.Generator], Floats]) -> Floats:
        """Rows of the median, lower end and upper end of a function of the draws."""
        batches = np.split(self._points, range(_DRAWS_A_BATCH, len(self._points), _DRAWS_A_BATCH))
        rng = np.random.default_rng(self._posterior.settings.seed)
        found = summaries(np.concatenate([function(batch, rng) for batch in batches]))
        return np.array([(each.median, each.lower, each.upper) for each in found], float).T


EstimateSource = Fit | ChainEstimates


def bands(source: EstimateSource, nodes: Nodes, limits: Limits) -> Floats:
    """Rows of some nodes' estimates, and of the lower and upper ends of their intervals."""
    function = source.model.along_trajectories(nodes)
    if isinstance(source, ChainEstimates):
        return source.bands(function)
    values, errors = source.derive(function)
    errors = np.hypot(errors, function.errors(source.x))
    ends = [
        interval(value, error, limits) if error > 0 else (np.nan, np.nan)
        for value, error in zip(values, errors, strict=True)
    ]
    return np.vstack([values, np.transpose(ends)])


def intervals_text(source: EstimateSource) -> str:
    """What the points and bands are, for a caption."""
    if isinstance(source, ChainEstimates):
        return "Posterior medians, with 95% credible intervals."
    return "Estimates, with 95% intervals."


def _estimate(row: Floats, group: str, keys: Keys) -> Estimate:
    median, lower, upper = row.tolist()
    if np.isnan(median):
        return Estimate(estimate=None, note="undefined", group=group, keys=keys)
    return Estimate(estimate=median, lower=lower, upper=upper, group=group, keys=keys)
