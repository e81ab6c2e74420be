"""The reference's distributions, each taken from scipy.stats."""

import itertools
import math

import numpy as np
from scipy import stats
from scipy.special import logit


def log_density(name, x, given):
    """`given` holds the arguments by the names that the language gives them."""
    match name, given:
        case "normal", {"mean": mean, "sd": sd}:
            return stats.norm.logpdf(x, mean, sd)
        case "normal", {"mean": mean, "cv": cv}:
            return stats.norm.logpdf(x, mean, cv * abs(mean))
        case "lognormal", {"mean": mean, "cv": cv}:
            spread = math.sqrt(math.log(1 + cv**2))
            return stats.lognorm.logpdf(x, spread, scale=mean / math.sqrt(1 + cv**2))
        case "lognormal", {"meanlog": centre, "sdlog": spread}:
            return stats.lognorm.logpdf(x, spread, scale=math.exp(centre))
        case "poisson", {"mean": mean}:
            return stats.poisson.logpmf(x, mean)
        case "negative_binomial", {"mean": mean, "size": size}:
            return stats.nbinom.logpmf(x, size, size / (size + mean))
        case "binomial", {"trials": trials, "p": p}:
            return stats.binom.logpmf(x, trials, p)
        case "beta_binomial", {"trials": trials, "p": p, "size": size}:
            return stats.betabinom.logpmf(x, trials, p * size, (1 - p) * size)
        case "gamma", {"mean": mean, "cv": cv}:
            return stats.gamma.logpdf(x, cv**-2, scale=mean * cv**2)
        case "beta", {"mean": mean, "sd": sd}:
            a = mean**2 * (1 - mean) / sd**2 - mean
            return stats.beta.logpdf(x, a, a / mean - a)
        case "student_t", {"mean": mean, "sd": sd, "df": df}:
            return stats.t.logpdf(x, df, mean, sd)
        case "uniform", {"low": low, "high": high}:
            return stats.uniform.logpdf(x, low, high - low)
        case "beta", {"a": a, "b": b}:
            return stats.beta.logpdf(x, a, b)
        case "half_normal", {"sd": sd}:
            return stats.halfnorm.logpdf(x, scale=sd)
        case "gamma", {"shape": shape, "rate": rate}:
            return stats.gamma.logpdf(x, shape, scale=1 / rate)
        case "exponential", {"rate": rate}:
            return stats.expon.logpdf(x, scale=1 / rate)
        case "logit_normal", {"mean": mean, "sd": sd}:
            return stats.norm.logpdf(logit(x), mean, sd) - math.log(x * (1 - x))
        case "dirichlet", _:
            whole = [*x, 1 - sum(x)]
            weights = [given[str(i) if len(given) > 1 else "0"] for i in range(len(whole))]
            return stats.dirichlet.logpdf(whole, weights)
    raise NotImplementedError((name, given))


def series_covariance(process, length, correlation):
    """Of an ar1 with variance 1, or of a walk that has taken a step by its first value."""
    times = np.arange(1, length + 1)
    if process == "walk":
        return np.minimum.outer(times, times)
    return float(correlation) ** np.abs(np.subtract.outer(times, times))


def correlation_matrix(values, size, partial):
    """From a value for each pair. A partial one is given all the variables before both."""
    matrix = np.eye(size)
    for (i, j), value in zip(itertools.combinations(range(size), 2), values, strict=True):
        if partial and i:
            pair = matrix[:i, [i, j]]
            explained = pair.T @ np.linalg.solve(matrix[:i, :i], pair)
            value = explained[0, 1] + value * math.sqrt(np.prod(1 - np.diag(explained)))
        matrix[i, j] = matrix[j, i] = value
    return matrix
