"""Log densities, with all their constants, for observations and priors."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
# A negative binomial's size levels off here: it is Poisson by then, and rounding would take over.
_LARGEST_SIZE = 1e8


def log_density(graph: Arithmetic, name: str, x: Nodes, arguments: Mapping[str, Nodes]) -> Nodes:
    """The log density at `x`. Its arguments are named as in model/distributions.py."""
    return _DENSITIES[name](graph, x, **arguments)


def _sum(graph: Arithmetic, plus: list[Nodes], minus: list[Nodes]) -> Nodes:
    return graph.sub(reduce(graph.add, plus, ZERO), reduce(graph.add, minus, ZERO))


def _log_gamma(graph: Arithmetic, x: Nodes) -> Nodes:
    return graph.apply("lgamma", x)


def _log_factorial(graph: Arithmetic, x: Nodes) -> Nodes:
    return _log_gamma(graph, graph.add(x, ONE))


def _times_log(graph: Arithmetic, power: Nodes, x: Nodes) -> Nodes:
    return graph.mul(power, graph.log(x))


def _normal(
    graph: Arithmetic, x: Nodes, mean: Nodes, sd: Nodes | None = None, cv: Nodes = ONE
) -> Nodes:
    sd = graph.mul(cv, mean) if sd is None else sd
    z = graph.div(graph.sub(x, mean), sd)
    half_square = graph.scale(0.5, graph.mul(z, z))
    return _sum(graph, [], [half_square, graph.log(sd), graph.constant(_LOG_ROOT_TWO_PI)])


def _half_normal(graph: Arithmetic, x: Nodes, sd: Nodes) -> Nodes:
    return graph.add(graph.constant(np.log(2)), _normal(graph, x, ZERO, sd))


def _lognormal(graph: Arithmetic, x: Nodes, **given: Nodes) -> Nodes:
    if "cv" in given:
        variance = graph.log(graph.apply("fma", given["cv"], given["cv"], ONE))
        centre = graph.sub(graph.log(given["mean"]), graph.scale(0.5, variance))
        given = {"meanlog": centre, "sdlog": graph.sqrt(variance)}
    return graph.sub(_normal(graph, graph.log(x), given["meanlog"], given["sdlog"]), graph.log(x))


def _logit_normal(graph: Arithmetic, x: Nodes, mean: Nodes, sd: Nodes) -> Nodes:
    slope = graph.log(graph.mul(x, graph.complement(x)))
    return graph.sub(_normal(graph, graph.logit(x), mean, sd), slope)


def _poisson(graph: Arithmetic, x: Nodes, mean: Nodes) -> Nodes:
    return _sum(graph, [_times_log(graph, x, mean)], [mean, _log_factorial(graph, x)])


def _negative_binomial(graph: Arithmetic, x: Nodes, mean: Nodes, size: Nodes) -> Nodes:
    ratio = graph.scale(1 / _LARGEST_SIZE, size)
    size = graph.div(size, graph.sqrt(graph.apply("fma", ratio, ratio, ONE)))
    both = graph.add(mean, size)
    plus = [
        _log_gamma(graph, graph.add(x, size)),
        _times_log(graph, size, graph.div(size, both)),
        _times_log(graph, x, graph.div(mean, both)),
    ]
    return _sum(graph, plus, [_log_gamma(graph, size), _log_factorial(graph, x)])


def _binomial(graph: Arithmetic, x: Nodes, trials: Nodes, p: Nodes) -> Nodes:
    failures = graph.sub(trials, x)
    plus = [
        _log_factorial(graph, trials),
        _times_log(graph, x, p),
        _times_log(graph, failures, graph.complement(p)),
    ]
    return _sum(graph, plus, [_log_factorial(graph, x), _log_factorial(graph, failures)])


def _uniform(graph: Arithmetic, x: Nodes, low: Nodes = ZERO, high: Nodes = ONE) -> Nodes:
    inside = [graph.apply("guard", graph.sub(x, low)), graph.apply("guard", graph.sub(high, x))]
    return _sum(graph, inside, [graph.log(graph.sub(high, low))])


def _gamma(graph: Arithmetic, x: Nodes, shape: Nodes, rate: Nodes) -> Nodes:
    plus = [_times_log(graph, shape, rate), _times_log(graph, graph.sub(shape, ONE), x)]
    return _sum(graph, plus, [graph.mul(rate, x), _log_gamma(graph, shape)])


def _exponential(graph: Arithmetic, x: Nodes, rate: Nodes) -> Nodes:
    return _gamma(graph, x, ONE, rate)


def _beta(graph: Arithmetic, x: Nodes, a: Nodes, b: Nodes) -> Nodes:
    shares = np.stack(np.broadcast_arrays(x, graph.complement(x)), axis=-1)
    return log_dirichlet(graph, shares, np.stack(np.broadcast_arrays(a, b), axis=-1))


def log_dirichlet(graph: Arithmetic, shares: Nodes, weights: Nodes) -> Nodes:
    """The last axis holds shares that sum to 1."""
    plus = [
        graph.dot(graph.sub(weights, ONE), graph.log(shares)),
        _log_gamma(graph, graph.dot(weights, ONE)),
    ]
    return _sum(graph, plus, [graph.dot(_log_gamma(graph, weights), ONE)])


_DENSITIES: dict[str, Callable[..., Nodes]] = {
    "normal": _normal,
    "half_normal": _half_normal,
    "lognormal": _lognormal,
    "logit_normal": _logit_normal,
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
    "binomial": _binomial,
    "uniform": _uniform,
    "gamma": _gamma,
    "exponential": _exponential,
    "beta": _beta,
}
