"""Latent Gaussian processes, as linear maps of independent standard normal innovations.

Each map leaves the other axes alone, so they compose: correlated series are an autoregression of
correlated innovations. The innovations are what a fit integrates out and a chain draws, so one
definition serves the density, simulation and the carrying on of a series into the future.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes


@frozen(eq=False)
class Recursion:
    """The series x[t] = carried x[t - 1] + fresh e[t], which starts at x[0] = e[0]."""

    carried: Nodes
    fresh: Nodes

    @classmethod
    def autoregression(cls, graph: Arithmetic, correlation: Nodes) -> Recursion:
        """Stationary and of the first order, with a variance of 1."""
        return cls(correlation, _unexplained(graph, correlation))

    @classmethod
    def random_walk(cls) -> Recursion:
        """With steps of variance 1."""
        return cls(ONE, ONE)

    def step(self, graph: Arithmetic, previous: Nodes, innovations: Nodes) -> Nodes:
        return graph.apply("fma", self.carried, previous, graph.mul(self.fresh, innovations))

    def series(self, graph: Arithmetic, innovations: Nodes, axis: int) -> Nodes:
        """The values along one axis. `carried` and `fresh` have a length of 1 there."""
        if not innovations.size:
            return innovations
        first, *later = np.split(innovations, innovations.shape[axis], axis)
        values = [first]
        for each in later:
            values.append(self.step(graph, values[-1], each))
        return np.concatenate(values, axis)


def correlated(graph: Arithmetic, factor: Nodes, innovations: Nodes) -> Nodes:
    """`factor` times `innovations`, whose last axis runs over the variables."""
    return graph.dot(factor, innovations[..., None, :])


def factor_of_correlations(graph: Arithmetic, correlations: Nodes) -> Nodes:
    """The Cholesky factor of a correlation matrix. It is not a number if there is none.

    Args:
        graph: Where the nodes are.
        correlations: In its last two axes, a square of which only the part below the diagonal
            is read.
    """
    factor = np.full(correlations.shape, ZERO)
    for row in range(correlations.shape[-1]):
        for column in range(row):
            shared = graph.dot(factor[..., row, :], factor[..., column, :])
            own = graph.sub(correlations[..., row, column], shared)
            factor[..., row, column] = graph.div(own, factor[..., column, column])
        explained = graph.dot(factor[..., row, :], factor[..., row, :])
        factor[..., row, row] = graph.sqrt(graph.complement(explained))
    return factor


def factor_of_partial_correlations(graph: Arithmetic, partial: Nodes) -> Nodes:
    """The same factor, from the correlation of each pair given the variables before both.

    Any values between -1 and 1 make a valid matrix (Lewandowski, Kurowicka & Joe 2009).
    """
    factor = np.full(partial.shape, ZERO)
    for row in range(partial.shape[-1]):
        left = ONE
        for column in range(row):
            factor[..., row, column] = graph.mul(left, partial[..., row, column])
            left = graph.mul(left, _unexplained(graph, partial[..., row, column]))
        factor[..., row, row] = left
    return factor


def _unexplained(graph: Arithmetic, correlation: Nodes) -> Nodes:
    """The root of 1 less its square, without the rounding of that subtraction."""
    return graph.sqrt(graph.mul(graph.complement(correlation), graph.add(ONE, correlation)))
