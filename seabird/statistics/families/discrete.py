"""Families of distributions of counts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Floats, Nodes
from seabird.statistics.families.family import (
    LARGEST_SIZE,
    Arguments,
    Domain,
    Family,
    Numbers,
    levelled,
    log_factorial,
    log_gamma,
    scipy_stats,
    signed_sum,
    times_log,
)


class Poisson(Family):
    name = "poisson"
    observation_forms = (("mean",),)
    domains = {"mean": Domain.COUNT}
    support = (0.0, math.inf)
    discrete = True

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        mean = given["mean"]
        return signed_sum(graph, [times_log(graph, x, mean)], [mean, log_factorial(graph, x)])

    def moments(self, graph: Arithmetic, given: Arguments) -> tuple[Nodes, Nodes]:
        return given["mean"], given["mean"]

    def law(self, given: Numbers) -> Any:
        return scipy_stats().poisson(given["mean"])

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.poisson(given["mean"]), float)

    def mean(self, given: Numbers) -> Floats:
        return np.asarray(given["mean"])

    def variance(self, given: Numbers) -> Floats:
        return self.mean(given)


class NegativeBinomial(Family):
    name = "negative_binomial"
    observation_forms = (("mean", "size"),)
    domains = {"mean": Domain.COUNT}
    support = (0.0, math.inf)
    discrete = True

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        mean, size = given["mean"], levelled(graph, given["size"])
        both = graph.add(mean, size)
        plus = [
            log_gamma(graph, graph.add(x, size)),
            times_log(graph, size, graph.div(size, both)),
            times_log(graph, x, graph.div(mean, both)),
        ]
        return signed_sum(graph, plus, [log_gamma(graph, size), log_factorial(graph, x)])

    def moments(self, graph: Arithmetic, given: Arguments) -> tuple[Nodes, Nodes]:
        mean = given["mean"]
        return mean, graph.apply("fma", mean, graph.div(mean, given["size"]), mean)

    def law(self, given: Numbers) -> Any:
        return scipy_stats().nbinom(given["size"], given["size"] / (given["size"] + given["mean"]))

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        rates = rng.gamma(given["size"], given["mean"] / given["size"])
        return np.asarray(rng.poisson(rates), float)

    def mean(self, given: Numbers) -> Floats:
        return np.asarray(given["mean"])

    def variance(self, given: Numbers) -> Floats:
        return np.asarray(given["mean"] + given["mean"] ** 2 / given["size"])


class Binomial(Family):
    """Draws round a number of trials down to a whole one: no more successes are possible."""

    name = "binomial"
    observation_forms = (("trials", "p"),)
    domains = {"trials": Domain.COUNT, "p": Domain.PROBABILITY}
    support = (0.0, math.inf)
    discrete = True
    centre = "p"
    out_of = "trials"

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        trials, p = given["trials"], given["p"]
        failures = graph.sub(trials, x)
        plus = [
            log_factorial(graph, trials),
            times_log(graph, x, p),
            times_log(graph, failures, graph.complement(p)),
        ]
        density = signed_sum(graph, plus, [log_factorial(graph, x), log_factorial(graph, failures)])
        return graph.add(density, graph.apply("guard", failures))

    def moments(self, graph: Arithmetic, given: Arguments) -> tuple[Nodes, Nodes]:
        mean = graph.mul(given["trials"], given["p"])
        return mean, graph.mul(mean, graph.complement(given["p"]))

    def law(self, given: Numbers) -> Any:
        return scipy_stats().binom(np.floor(given["trials"]), np.clip(given["p"], 0, 1))

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        trials = np.floor(given["trials"]).astype(np.int64)
        return np.asarray(rng.binomial(trials, np.clip(given["p"], 0, 1)), float)

    def mean(self, given: Numbers) -> Floats:
        return np.asarray(given["trials"] * given["p"])

    def variance(self, given: Numbers) -> Floats:
        return np.asarray(np.maximum(self.mean(given) * (1 - given["p"]), 0))


class BetaBinomial(Family):
    """A binomial whose probability has a beta distribution, with a + b = `size`."""

    name = "beta_binomial"
    observation_forms = (("trials", "p", "size"),)
    domains = {"trials": Domain.COUNT, "p": Domain.PROBABILITY}
    support = (0.0, math.inf)
    discrete = True
    centre = "p"
    out_of = "trials"

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        trials, p, size = given["trials"], given["p"], levelled(graph, given["size"])
        failures = graph.sub(trials, x)
        plus = [
            _log_ways(graph, graph.mul(size, p), x),
            _log_ways(graph, graph.mul(size, graph.complement(p)), failures),
            graph.apply("guard", failures),
        ]
        return signed_sum(graph, plus, [_log_ways(graph, size, trials)])

    def moments(self, graph: Arithmetic, given: Arguments) -> tuple[Nodes, Nodes]:
        mean, variance = Binomial().moments(graph, given)
        size = given["size"]
        inflation = graph.div(graph.add(size, given["trials"]), graph.add(size, ONE))
        return mean, graph.mul(variance, inflation)

    def law(self, given: Numbers) -> Any:
        return scipy_stats().betabinom(np.floor(given["trials"]), *self._shapes(given))

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        return Binomial().draw({**given, "p": rng.beta(*self._shapes(given))}, rng)

    def mean(self, given: Numbers) -> Floats:
        return Binomial().mean(given)

    def variance(self, given: Numbers) -> Floats:
        inflation = (given["size"] + given["trials"]) / (given["size"] + 1)
        return np.asarray(Binomial().variance(given) * inflation)

    def _shapes(self, given: Numbers) -> tuple[Floats, Floats]:
        p, size = np.clip(given["p"], 1e-15, 1 - 1e-15), np.minimum(given["size"], LARGEST_SIZE)
        return p * size, (1 - p) * size


def _log_ways(graph: Arithmetic, shape: Nodes, count: Nodes) -> Nodes:
    """The log of shape + count - 1 choose count. With a count of 0, the shape may be 0."""
    below = [log_gamma(graph, shape), log_factorial(graph, count)]
    ways = signed_sum(graph, [log_gamma(graph, graph.add(shape, count))], below)
    return np.where(count == ZERO, ZERO, ways)
