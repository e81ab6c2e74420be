"""Families of continuous distributions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Floats, Mask, Nodes
from seabird.statistics.families.family import (
    Arguments,
    Domain,
    Family,
    Numbers,
    levelled,
    log_gamma,
    scipy_stats,
    signed_sum,
    times_log,
)

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def log_normal_density(graph: Arithmetic, x: Nodes, mean: Nodes, sd: Nodes) -> Nodes:
    """The logarithm of a normal density."""
    z = graph.div(graph.sub(x, mean), sd)
    half_square = graph.scale(0.5, graph.mul(z, z))
    return signed_sum(graph, [], [half_square, graph.log(sd), graph.constant(_LOG_ROOT_TWO_PI)])


class Uniform(Family):
    """With no arguments, as a prior, it is uniform between the parameter's own limits."""

    name = "uniform"
    prior_forms = (("low", "high"), ())
    input_forms = (("low", "high"),)
    domains = {"low": Domain.REAL, "high": Domain.REAL}
    flat = True

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        low, high = given["low"], given["high"]
        inside = [graph.apply("guard", gap) for gap in (graph.sub(x, low), graph.sub(high, x))]
        return signed_sum(graph, inside, [graph.log(graph.sub(high, low))])

    def law(self, given: Numbers) -> Any:
        return scipy_stats().uniform(given["low"], given["high"] - given["low"])

    def limits(self, given: Numbers) -> tuple[float, float]:
        low, high = given.get("low", math.nan), given.get("high", math.nan)
        return float(np.fmax(low, -math.inf)), float(np.fmin(high, math.inf))


class Beta(Family):
    name = "beta"
    observation_forms = (("mean", "sd"),)
    prior_forms = (("a", "b"),)
    input_forms = (("a", "b"), ("mean", "sd"))
    domains = {"mean": Domain.PROBABILITY}
    support = (0.0, 1.0)

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        shares = np.stack(np.broadcast_arrays(x, graph.complement(x)), axis=-1)
        if "a" in given:
            return Dirichlet().log_density(graph, shares, {"0": given["a"], "1": given["b"]})
        mean, rest = given["mean"], graph.complement(given["mean"])
        ratio = graph.div(graph.mul(mean, rest), graph.mul(given["sd"], given["sd"]))
        size = graph.sub(ratio, ONE)
        shapes = {"0": graph.mul(mean, size), "1": graph.mul(rest, size)}
        return graph.add(Dirichlet().log_density(graph, shares, shapes), graph.apply("guard", size))

    def is_flat(self, given: Numbers) -> bool:
        return all(value == 1 for value in given.values())

    def law(self, given: Numbers) -> Any:
        if "a" in given:
            return scipy_stats().beta(given["a"], given["b"])
        mean = given["mean"]
        size = mean * (1 - mean) / given["sd"] ** 2 - 1
        return scipy_stats().beta(mean * size, (1 - mean) * size)

    def can_draw(self, argument: str, given: Numbers) -> Mask:
        possible = super().can_draw(argument, given)
        if argument == "sd":
            return possible & (given["sd"] ** 2 < given["mean"] * (1 - given["mean"]))
        return possible

    def impossible(self, observed: Floats, given: Numbers) -> dict[str, Mask]:
        too_wide = {"a beta's sd must be below 0.5": given["sd"] >= 0.5}
        return super().impossible(observed, given) | too_wide


class Normal(Family):
    name = "normal"
    observation_forms = prior_forms = input_forms = (("mean", "sd"), ("mean", "cv"))
    domains = {"mean": Domain.REAL}

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        sd = given["sd"] if "sd" in given else graph.mul(given["cv"], given["mean"])
        return log_normal_density(graph, x, given["mean"], sd)

    def law(self, given: Numbers) -> Any:
        return scipy_stats().norm(given["mean"], self._sd(given))

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.normal(given["mean"], self._sd(given)))

    def mean(self, given: Numbers) -> Floats:
        return np.asarray(given["mean"])

    def variance(self, given: Numbers) -> Floats:
        return self._sd(given) ** 2

    def can_draw(self, argument: str, given: Numbers) -> Mask:
        domain = Domain.POSITIVE if "cv" in given else self.domain(argument)
        return domain.holds(given[argument])

    def _sd(self, given: Numbers) -> Floats:
        return np.asarray(given["sd"] if "sd" in given else given["cv"] * np.abs(given["mean"]))


class StudentT(Family):
    """`sd` is the scale: (x - mean) / sd has Student's t distribution, as for a standard error."""

    name = "student_t"
    observation_forms = prior_forms = (("mean", "sd", "df"),)
    domains = {"mean": Domain.REAL}

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        df, z = levelled(graph, given["df"]), graph.div(graph.sub(x, given["mean"]), given["sd"])
        power = graph.scale(0.5, graph.add(df, ONE))
        minus = [
            log_gamma(graph, graph.scale(0.5, df)),
            graph.scale(0.5, graph.log(graph.scale(math.pi, df))),
            graph.log(given["sd"]),
            times_log(graph, power, graph.apply("fma", z, graph.div(z, df), ONE)),
        ]
        return signed_sum(graph, [log_gamma(graph, power)], minus)

    def law(self, given: Numbers) -> Any:
        return scipy_stats().t(given["df"], given["mean"], given["sd"])

    def mean(self, given: Numbers) -> Floats:
        return np.asarray(given["mean"])

    def residual(self, observed: Floats, given: Numbers) -> Floats:
        """Normal scores, since the variance need not exist, and a wild value is no misfit."""
        return self.quantile_residual(observed, given)


class HalfNormal(Family):
    name = "half_normal"
    prior_forms = (("sd",),)
    support = (0.0, math.inf)

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        return graph.add(graph.constant(np.log(2)), log_normal_density(graph, x, ZERO, given["sd"]))

    def law(self, given: Numbers) -> Any:
        return scipy_stats().halfnorm(scale=given["sd"])

    def typical(self, given: Numbers) -> float:
        return float(given["sd"] / 2)


class Lognormal(Family):
    """`mean` is the expectation, and not the median."""

    name = "lognormal"
    observation_forms = (("mean", "cv"),)
    prior_forms = input_forms = (("mean", "cv"), ("meanlog", "sdlog"))
    domains = {"meanlog": Domain.REAL}
    support = (0.0, math.inf)

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        if "cv" in given:
            variance = graph.log(graph.apply("fma", given["cv"], given["cv"], ONE))
            meanlog = graph.sub(graph.log(given["mean"]), graph.scale(0.5, variance))
            sdlog = graph.sqrt(variance)
        else:
            meanlog, sdlog = given["meanlog"], given["sdlog"]
        return graph.sub(log_normal_density(graph, graph.log(x), meanlog, sdlog), graph.log(x))

    def law(self, given: Numbers) -> Any:
        meanlog, sdlog = self._log_scale(given)
        return scipy_stats().lognorm(sdlog, scale=np.exp(meanlog))

    def draw(self, given: Numbers, rng: np.random.Generator) -> Floats:
        return np.asarray(rng.lognormal(*self._log_scale(given)))

    def residual(self, observed: Floats, given: Numbers) -> Floats:
        """Those of the logarithm."""
        meanlog, sdlog = self._log_scale(given)
        return np.asarray((np.log(observed) - meanlog) / np.where(sdlog > 0, sdlog, np.nan))

    def ambiguity(self, unnamed: list[str], prior: bool) -> tuple[str, str] | None:
        if len(unnamed) != 2:
            return None
        first, second = unnamed
        hint = f"Write lognormal(mean = {first}, cv = {second}) for the expectation and its CV"
        if prior:
            hint += f", or lognormal(meanlog = {first}, sdlog = {second}) as in Stan and R"
        return "a lognormal's two numbers can be read in two ways", hint + "."

    def typical(self, given: Numbers) -> float:
        return float(given["mean"] if "mean" in given else np.exp(given["meanlog"]))

    def _log_scale(self, given: Numbers) -> tuple[Floats, Floats]:
        if "meanlog" in given:
            return given["meanlog"], given["sdlog"]
        variance = np.log1p(given["cv"] ** 2)
        return np.log(given["mean"]) - variance / 2, np.sqrt(variance)


class Gamma(Family):
    name = "gamma"
    observation_forms = (("mean", "cv"),)
    prior_forms = (("shape", "rate"),)
    input_forms = (("shape", "rate"), ("mean", "sd"))
    support = (0.0, math.inf)

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        if "cv" in given:
            shape = graph.div(ONE, graph.mul(given["cv"], given["cv"]))
            rate = graph.div(shape, given["mean"])
        else:
            shape, rate = given["shape"], given["rate"]
        plus = [times_log(graph, shape, rate), times_log(graph, graph.sub(shape, ONE), x)]
        return signed_sum(graph, plus, [graph.mul(rate, x), log_gamma(graph, shape)])

    def law(self, given: Numbers) -> Any:
        if "shape" in given:
            return scipy_stats().gamma(given["shape"], scale=1 / given["rate"])
        mean = given["mean"]
        sd = given["sd"] if "sd" in given else given["cv"] * mean
        return scipy_stats().gamma((mean / sd) ** 2, scale=sd**2 / mean)

    def typical(self, given: Numbers) -> float:
        return float(given["shape"] / given["rate"])

    def spiked(self, given: Numbers) -> bool:
        return bool(given["shape"] < 1)


class Exponential(Family):
    name = "exponential"
    prior_forms = (("rate",),)
    support = (0.0, math.inf)

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        return Gamma().log_density(graph, x, {"shape": ONE, "rate": given["rate"]})

    def law(self, given: Numbers) -> Any:
        return scipy_stats().expon(scale=1 / given["rate"])

    def typical(self, given: Numbers) -> float:
        return float(1 / given["rate"])


class LogitNormal(Family):
    """`mean` and `sd` are those of the logit."""

    name = "logit_normal"
    prior_forms = (("mean", "sd"),)
    domains = {"mean": Domain.REAL}
    support = (0.0, 1.0)

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        density = log_normal_density(graph, graph.logit(x), given["mean"], given["sd"])
        return graph.sub(density, graph.log(graph.mul(x, graph.complement(x))))

    def law(self, given: Numbers) -> Any:
        return scipy_stats().johnsonsb(-given["mean"] / given["sd"], 1 / given["sd"])


class Dirichlet(Family):
    """Its arguments are named by position: "0", "1" and so on."""

    name = "dirichlet"
    prior_forms = ((),)
    joint = True

    def log_density(self, graph: Arithmetic, x: Nodes, given: Arguments) -> Nodes:
        """The last axis of `x` holds shares that sum to 1."""
        weights = np.stack(np.broadcast_arrays(*given.values()), axis=-1)
        plus = [
            graph.dot(graph.sub(weights, ONE), graph.log(x)),
            log_gamma(graph, graph.dot(weights, ONE)),
        ]
        return signed_sum(graph, plus, [graph.dot(log_gamma(graph, weights), ONE)])

    def is_flat(self, given: Numbers) -> bool:
        return all(value == 1 for value in given.values())

    def law(self, given: Numbers) -> Any:
        return scipy_stats().dirichlet(list(given.values()))
