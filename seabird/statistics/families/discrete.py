"""Families of distributions of counts."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from seabird.graph.arithmetic import ONE, Arithmetic, Floats, Nodes
from seabird.statistics.families.family import (
    Arguments,
    Domain,
    Family,
    Numbers,
    log_factorial,
    log_gamma,
    scipy_stats,
    signed_sum,
    times_log,
)

# A size levels off here: there is no overdispersion by then, and rounding would take over.
_LARGEST_SIZE = 1e8


class Poisson(Family):
    name = "poisson"
    observation_forms = (("mean",),)
    domains = {"mean": Domain.COUNT}
    support = (0.0, math.inf)
    discrete = True

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        mean = given["mean"]
        return signed_sum(graph, [times_log(graph, x, mean)], [mean, log_factorial(graph, x)])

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
        mean, size = given["mean"], _levelled(graph, given["size"])
        both = graph.add(mean, size)
        plus = [
            log_gamma(graph, graph.add(x, size)),
            times_log(graph, size, graph.div(size, both)),
            times_log(graph, x, graph.div(mean, both)),
        ]
        return signed_sum(graph, plus, [log_gamma(graph, size), log_factorial(graph, x)])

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

    def law(self, given: Numbers) -> Any:
        return scipy_stats().binom(np.floor(given["trials"]), np.clip(given["p"], 0, 1))

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        trials = np.floor(given["trials"]).astype(np.int64)
        return np.asarray(rng.binomial(trials, np.clip(given["p"], 0, 1)), float)

    def mean(self, given: Numbers) -> Floats:
        return np.asarray(given["trials"] * given["p"])

    def variance(self, given: Numbers) -> Floats:
        return np.asarray(np.maximum(self.mean(given) * (1 - given["p"]), 0))


def _levelled(graph: Arithmetic, size: Nodes) -> Nodes:
    ratio = graph.scale(1 / _LARGEST_SIZE, size)
    return graph.div(size, graph.sqrt(graph.apply("fma", ratio, ratio, ONE)))
