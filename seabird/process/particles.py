"""The bootstrap particle filter (Gordon, Salmond & Smith 1993): slow and noisy, but unbiased."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird.graph.arithmetic import Floats
from seabird.process.filtering import GaussianFilter
from seabird.process.whole_birds import WholeBirds


@frozen(kw_only=True, eq=False)
class ParticleRun:
    """For each observation, in the filter's order. They are NaN once no particle is possible.

    Attributes:
        log_densities: Its term of the weighted log-likelihood.
        means: The mean of its expected value, given the observations up to and including it.
        sds: The standard deviation of that.
        effective: The effective number of particles behind those.
    """

    log_densities: Floats
    means: Floats
    sds: Floats
    effective: Floats


class ParticleFilter:
    """Weighs populations of whole birds by the observations that a Gaussian filter takes.

    Attributes:
        needs: The nodes whose values a run is given.
        work: The random numbers that one particle needs, roughly.
    """

    def __init__(self, forward: GaussianFilter) -> None:
        graph, watched = forward.model.graph, []
        for each in forward.updates:
            density = each.family.log_density(graph, each.value, each.arguments)
            mean, _ = each.family.moments(graph, each.arguments)
            watched.append(np.array([graph.scale(each.weight, density), mean], np.int32))
        self._birds = WholeBirds(forward.model, watched)
        self.needs = self._birds.needs
        self.work = sum(len(step.rates) for step in forward.model.steps) + 10 * len(watched)

    def run(self, values: Floats, count: int, rng: np.random.Generator) -> ParticleRun:
        """With `count` particles, which are resampled after each observation."""
        moments = np.array(self._birds.moments_watched)
        found = np.full((4, len(moments)), np.nan)
        for moment, particles in enumerate(self._birds.run(values, count, rng)):
            for index in np.flatnonzero(moments == moment).tolist():
                logs, means = self._birds.watch(index, values, particles).T
                possible = np.isfinite(logs)
                if not possible.any():
                    return _as_run(found)
                top = logs[possible].max()
                weights = np.exp(np.where(possible, logs - top, -np.inf))
                shares, means = weights / weights.sum(), np.where(possible, means, 0)
                mean = shares @ means
                sd = np.sqrt(shares @ (means - mean) ** 2)
                found[:, index] = top + np.log(weights.mean()), mean, sd, 1 / (shares @ shares)
                # Systematic resampling: evenly spaced places along the cumulative weights.
                ends = np.floor(np.cumsum(shares) * count + rng.uniform(1e-6, 1 - 1e-6))
                copies = np.diff(ends, prepend=0).astype(np.int64)
                particles.resample(np.repeat(np.arange(count), copies))
        return _as_run(found)


def _as_run(found: Floats) -> ParticleRun:
    return ParticleRun(log_densities=found[0], means=found[1], sds=found[2], effective=found[3])
