"""The test that some multinomial samples are mixtures of others (Yantis et al. 1991).

Birds that were missed at an occasion were in some state. So their next sightings should be a
mixture of those of the birds released then in each state, which are the bases.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import kl_div

from seabird.analyses.gof.classical.encounters import Counts
from seabird.analyses.gof.classical.pooling import pool_smallest
from seabird.analyses.gof.classical.results import Component

Floats = NDArray[np.float64]

STARTS = 32
EM_STEPS = 150
POLISHED = 3
TINY = 1e-100


def mixture_test(mixtures: Counts, bases: Counts, where: Component) -> Component:
    """Fill in `where` with Pearson's statistic at the maximum of the likelihood."""
    size = len(bases)
    if not size or not bases.any(axis=1).all():
        message = "Too sparse to test: in some state, no bird released now was seen in these years."
        return evolve(where, message=message)
    table = pool_smallest(np.vstack([mixtures, bases]), size)
    if min(table.shape) <= size:
        return evolve(where, message="Too sparse to test: too few birds were missed or seen again.")
    expected = fit_mixtures(table[:-size], table[-size:])
    return evolve(
        where,
        statistic=float(((table - expected) ** 2 / np.maximum(expected, TINY)).sum()),
        df=(table.shape[0] - size) * (table.shape[1] - size),
        method="mixture",
        table=table.tolist(),
    )


def fit_mixtures(mixtures: Counts, bases: Counts, starts: int = STARTS) -> Floats:
    """The expected counts of the mixtures, above those of the bases.

    Counts are taken as Poisson, which has the same optimum and no sums to constrain. The
    likelihood has local optima, so EM runs from many starts at once. It crawls near a bound, so a
    quasi-Newton search finishes the best few.
    """
    observed = np.vstack([mixtures, bases]).astype(float)
    weights, shapes = _starts(mixtures, bases, starts)
    for _ in range(EM_STEPS):
        ratio = mixtures / (weights @ shapes + TINY)
        weights = weights * (ratio @ shapes.mT) / shapes.sum(axis=2)[:, None, :]
        ratio = mixtures / (weights @ shapes + TINY)
        shapes = (bases + shapes * (weights.mT @ ratio)) / (1 + weights.sum(axis=1))[:, :, None]
    misfit = kl_div(observed, _expected(weights, shapes)).sum(axis=(1, 2))
    # Starts that have reached the same height are on the same hill.
    _, distinct = np.unique(misfit.round(2), return_index=True)
    fits = [_polish(observed, weights[k], shapes[k]) for k in distinct[:POLISHED]]
    return min(fits, key=lambda expected: float(kl_div(observed, expected).sum()))


def _starts(mixtures: Counts, bases: Counts, count: int) -> tuple[Floats, Floats]:
    generator = np.random.default_rng(0)  # the same table always gets the same starts
    shares = generator.dirichlet(np.full(len(bases), 0.5), (count, len(mixtures)))
    shares[0] = 1 / len(bases)
    shapes = np.tile(bases + 0.5, (count, 1, 1))
    shapes[count // 2 :] *= generator.exponential(size=shapes[count // 2 :].shape)
    return shares * mixtures.sum(axis=1)[:, None] / shapes.sum(axis=2)[:, None, :], shapes


def _expected(weights: Floats, shapes: Floats) -> Floats:
    return np.concatenate([weights @ shapes, shapes], axis=-2) + TINY


def _polish(observed: Floats, weights: Floats, shapes: Floats) -> Floats:
    """Search on the square roots of counts, where the curvature is even and zero is no edge."""
    count, totals = len(weights), shapes.sum(axis=1)

    def unpack(roots: Floats) -> tuple[Floats, Floats]:
        squares = roots**2
        return (
            squares[: weights.size].reshape(weights.shape) / totals,
            squares[weights.size :].reshape(shapes.shape),
        )

    def misfit(roots: Floats) -> tuple[float, Floats]:
        mixing, basis = unpack(roots)
        expected = _expected(mixing, basis)
        by_expected = 1 - observed / expected
        by_weight = by_expected[:count] @ basis.T / totals
        by_shape = mixing.T @ by_expected[:count] + by_expected[count:]
        gradient = 2 * roots * np.concatenate([by_weight.ravel(), by_shape.ravel()])
        return float(kl_div(observed, expected).sum()), gradient

    # A root of exactly zero has no gradient, and could never leave.
    start = np.sqrt(np.concatenate([(weights * totals).ravel(), shapes.ravel()]) + 1e-4)
    options = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 5000}
    best = minimize(misfit, start, jac=True, method="L-BFGS-B", options=options)
    return _expected(*unpack(best.x))
