"""Leave-one-out densities by Pareto-smoothed importance sampling, for many points at once.

The method is that of Vehtari, Simpson, Gelman, Yao & Gabry (2024), with Zhang & Stephens's (2009)
estimate of the tail. ArviZ gives the same figures, but takes a call for each point.
"""

from __future__ import annotations

import math

import numpy as np

from seabird.graph.arithmetic import Floats

_SHORTEST_TAIL = 5
_PRIOR_SHAPE, _PRIOR_DRAWS = 0.5, 10  # the shape is shrunk as if by this many draws


@np.errstate(all="ignore")
def leave_one_out(log_likelihoods: Floats, efficiency: float) -> tuple[Floats, Floats]:
    """Each point's log density given all the others, and the Pareto k of its weights.

    Args:
        log_likelihoods: A row of draws for each point.
        efficiency: The effective number of draws, as a share of them all.

    Returns:
        The densities and k. It is 0 where the largest weights are all equal, so that there is no
        tail, and infinite where the tail cannot be fitted.
    """
    draws = log_likelihoods.shape[1]
    size = int(3 * math.sqrt(draws / efficiency)) if draws * efficiency > 225 else draws // 5
    # The least likely draws have the largest weights.
    parted = np.partition(log_likelihoods, size, axis=1)
    lowest = parted[:, : size + 1].min(axis=1, keepdims=True)
    log_tail = np.sort(lowest - parted[:, :size], axis=1)
    others = np.exp(lowest - parted[:, size:])
    shape = np.zeros(len(parted))
    smoothed = log_tail.copy()
    if size >= _SHORTEST_TAIL:
        rows = np.flatnonzero(log_tail[:, 0] < 0)
        cutoff = others[rows, :1]
        k, scale = _fit_pareto(np.exp(log_tail[rows]) - cutoff)
        quantiles = np.log(cutoff + scale[:, None] * _pareto_quantiles(k[:, None], size))
        fitted = np.isfinite(k)
        smoothed[rows[fitted]] = np.minimum(quantiles[fitted], 0)
        shape[rows] = np.where(fitted, k, np.inf)
    # A raw weight times its likelihood is the same for every draw.
    gains = np.logaddexp.reduce(smoothed - log_tail, axis=1, initial=math.log(draws - size))
    total = others.sum(axis=1) + np.exp(smoothed).sum(axis=1)
    return lowest[:, 0] + gains - np.log(total), shape


def _fit_pareto(excesses: Floats) -> tuple[Floats, Floats]:
    """The shape and scale of a generalised Pareto distribution, for each sorted row."""
    size = excesses.shape[1]
    count = 30 + int(math.sqrt(size))
    grid = 1 - np.sqrt(count / (np.arange(count) + 0.5))
    quartile = excesses[:, int(size / 4 + 0.5) - 1]
    thetas = 1 / excesses[:, -1] + grid[:, None] / (3 * quartile)
    shapes = np.array([_shape_given(theta, excesses) for theta in thetas])
    profile = size * (np.log(-thetas / shapes) - shapes - 1)
    weights = np.exp(profile - profile.max(axis=0))
    theta = (weights * thetas).sum(axis=0) / weights.sum(axis=0)
    shape = _shape_given(theta, excesses)
    return (size * shape + _PRIOR_DRAWS * _PRIOR_SHAPE) / (size + _PRIOR_DRAWS), -shape / theta


def _shape_given(theta: Floats, excesses: Floats) -> Floats:
    """The mean of log(1 - theta x). Logarithms are costly, so each is of two factors."""
    factors = 1 - theta[:, None] * excesses
    half = factors.shape[1] // 2
    factors[:, half : 2 * half] *= factors[:, :half]
    return np.asarray(np.log(factors[:, half:]).sum(axis=1) / factors.shape[1])


def _pareto_quantiles(shape: Floats, size: int) -> Floats:
    """Of scale 1, at the middle of each of `size` equal shares."""
    exponential = -np.log1p(-(np.arange(size) + 0.5) / size)
    return np.where(shape == 0, exponential, np.expm1(shape * exponential) / shape)
