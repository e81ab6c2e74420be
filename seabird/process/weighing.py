"""Weighs one observation against a normal forecast of the numbers of birds.

The forecast is reduced to one standard normal deviate, along which the observation's own density
is integrated by adaptive Gauss-Hermite quadrature.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce

import numpy as np
from attrs import evolve, frozen
from numpy.polynomial.hermite_e import hermegauss

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.statistics.families import OBSERVATIONS, Domain, Family

_POINTS, _WEIGHTS = hermegauss(7)
_LOG_WEIGHTS = np.log(_WEIGHTS / _WEIGHTS.sum()) + _POINTS**2 / 2
_FLOOR = 0.05  # the share of its forecast below which a number is bent away from zero
_LEAST_VARIANCE = 1 / (2 * np.pi)  # of a normal density that stands for a probability


@frozen(kw_only=True, eq=False)
class Observed:
    """One value from a family, whose arguments depend on readings of the population."""

    family: Family
    value: Nodes
    arguments: Mapping[str, Nodes]
    weight: float = 1.0


@frozen(kw_only=True, eq=False)
class Forecast:
    """An observation's distribution, given the earlier ones.

    Its arguments are `centres + slopes * t`, kept inside their ranges, where t is standard normal.
    """

    graph: Arithmetic
    family: Family
    centres: Mapping[str, Nodes]
    slopes: Mapping[str, Nodes]
    slope_of_mean: Nodes

    def given(self, mean: Nodes, sd: Nodes) -> Forecast:
        """The forecast, once more is known of t."""
        return evolve(
            self,
            centres=self.arguments(mean),
            slopes={name: self.graph.mul(slope, sd) for name, slope in self.slopes.items()},
            slope_of_mean=self.graph.mul(self.slope_of_mean, sd),
        )

    def arguments(self, deviates: Nodes) -> dict[str, Nodes]:
        """The arguments at some values of t."""
        graph, found = self.graph, {}
        for name, centre in self.centres.items():
            value = graph.apply("fma", self.slopes[name], deviates, centre)
            domain = self._domain(name)
            if self.slopes[name] != ZERO and domain is not Domain.REAL:
                value = kept_positive(graph, value, centre)
                if domain is Domain.PROBABILITY:
                    rest = kept_positive(graph, graph.complement(value), graph.complement(centre))
                    value = graph.complement(rest)
            found[name] = value
        return found

    def feasible(self) -> Nodes:
        """0 if the centres are inside their ranges, and otherwise not a number."""
        margins = [c for name, c in self.centres.items() if self._domain(name) is not Domain.REAL]
        margins += [
            self.graph.complement(centre)
            for name, centre in self.centres.items()
            if self._domain(name) is Domain.PROBABILITY
        ]
        return self.graph.total(self.graph.apply("guard", each) for each in margins)

    def _domain(self, name: str) -> Domain:
        return Domain.POSITIVE if "cv" in self.centres else self.family.domain(name)


@frozen(kw_only=True, eq=False)
class Weighed:
    """The log of an observation's forecast density, and the mean and variance of t given it.

    A weight is a power of the observation's own density. The logarithm is divided by it again.
    """

    log_density: Nodes
    mean: Nodes
    variance: Nodes


def kept_positive(graph: Arithmetic, value: Nodes, reference: Nodes) -> Nodes:
    """The value, which bends smoothly towards 0 once it is below a small share of `reference`."""
    knee = graph.scale(_FLOOR, reference)
    tail = graph.div(graph.mul(knee, knee), graph.sub(graph.scale(2 * _FLOOR, reference), value))
    return graph.apply("select", graph.apply("less", value, knee), tail, value)


def larger(graph: Arithmetic, a: Nodes, b: Nodes) -> Nodes:
    """The maximum, where it only guards the arithmetic and is no switch in the model."""
    return graph.apply("select", graph.apply("less", a, b), b, a)


def as_normal(graph: Arithmetic, observed: Observed) -> Observed:
    """Successes among an unknown number of birds, with the same mean and variance.

    They are a thinning of the birds, like a survival step, and are approximated as that is.
    Quadrature would fail, since the density is cut off where the birds are fewer than those seen.
    """
    mean, variance = observed.family.moments(graph, observed.arguments)
    squared = graph.apply("fma", variance, variance, graph.constant(_LEAST_VARIANCE**2))
    arguments = {"mean": mean, "sd": graph.sqrt(graph.sqrt(squared))}
    return evolve(observed, family=OBSERVATIONS["normal"], arguments=arguments)


def weigh(observed: Observed, forecast: Forecast) -> Weighed:
    """Integrates an observation's density over the forecast."""
    graph = forecast.graph
    centre, width = _placing(observed, forecast)
    points = graph.constant(_POINTS)
    deviates = graph.apply("fma", width, points, centre)
    densities = forecast.family.log_density(graph, observed.value, forecast.arguments(deviates))
    prior = graph.apply("fma", graph.scale(-0.5, deviates), deviates, graph.constant(_LOG_WEIGHTS))
    logs = graph.apply("fma", graph.constant(observed.weight), densities, prior)
    top = reduce(lambda a, b: larger(graph, a, b), logs[:: len(logs) // 2])
    masses = graph.exp(graph.sub(logs, top))
    total = graph.dot(masses, ONE)
    first, second = graph.div(graph.dot(masses, graph.constant([_POINTS, _POINTS**2])), total)
    weighted = graph.total([top, graph.log(graph.mul(total, width)), forecast.feasible()])
    return Weighed(
        log_density=graph.scale(1 / observed.weight, weighted),
        mean=graph.apply("fma", width, first, centre),
        variance=graph.mul(graph.mul(width, width), graph.sub(second, graph.mul(first, first))),
    )


def _placing(observed: Observed, forecast: Forecast) -> tuple[Nodes, Nodes]:
    """The mean and sd of t by Kalman's formula, which is where the quadrature's points go."""
    graph, family, slope = forecast.graph, forecast.family, forecast.slope_of_mean
    mean, variance = family.moments(graph, forecast.centres)
    pull, signal = graph.mul(slope, graph.sub(observed.value, mean)), graph.mul(slope, slope)
    # A count of 0 says far less than its variance suggests.
    extra = graph.constant(1.0 if family.discrete else 0.0)

    def placed(variance: Nodes) -> tuple[Nodes, Nodes]:
        noise = graph.scale(1 / observed.weight, graph.add(variance, extra))
        total = graph.add(signal, noise)
        return graph.div(pull, total), graph.div(noise, total)

    centre, _ = placed(variance)
    centre, share = placed(family.moments(graph, forecast.arguments(centre))[1])
    return centre, graph.sqrt(share)
