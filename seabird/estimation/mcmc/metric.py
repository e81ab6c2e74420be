"""The sampler's metric: a linear map that makes the target roughly a standard normal."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird.estimation.optimise.blocks import row_lengths
from seabird.estimation.optimise.hessian import Hessian
from seabird.graph.arithmetic import Floats

_WORTH_STRETCHING = 1.15  # a ratio of standard deviations
_MOST_AXES = 250
_TRUST = 3.0  # in the earlier metric, as a number of draws
_FLATTEST = 1e-12
# With more cells than this, no matrix of cells by cells is formed. A few draws find a few axes.
_MOST_DENSE = 500
_DRAWS_FOR_AXES = 200
_CLEAR_STRETCH = 2.0


@frozen(eq=False)
class Metric:
    """Stretches by `1 + excess` along some orthonormal `axes`, then each coordinate by `scales`."""

    scales: Floats
    axes: Floats
    excess: Floats

    @classmethod
    def of(cls, factor: Floats) -> Metric:
        """For the covariance `factor @ factor.T`. Axes that hardly stretch are dropped."""
        lengths = np.linalg.norm(factor, axis=1)
        conditional = lengths / np.linalg.norm(np.linalg.inv(factor / lengths[:, None]), axis=0)
        scales = np.sqrt(lengths * conditional)
        axes, stretches, _ = np.linalg.svd(factor / scales[:, None])
        return cls.stretching(scales, axes, stretches, _WORTH_STRETCHING)

    @classmethod
    def stretching(cls, scales: Floats, axes: Floats, stretches: Floats, least: float) -> Metric:
        """With those columns of `axes` that stretch or shrink by more than a ratio of `least`."""
        sizes = np.abs(np.log(stretches))
        kept = np.argsort(-sizes, kind="stable")[:_MOST_AXES]
        kept = kept[sizes[kept] > np.log(least)]
        return cls(scales, np.ascontiguousarray(axes.T[kept]), stretches[kept] - 1)

    @property
    def factor(self) -> Floats:
        stretch = np.eye(len(self.scales)) + (self.axes.T * self.excess) @ self.axes
        return self.scales[:, None] * stretch

    def steps(self, noise: Floats) -> Floats:
        """From rows of standard normal coordinates to the search scale."""
        return self.scales * (noise + (noise @ self.axes.T * self.excess) @ self.axes)

    def whitened(self, steps: Floats) -> Floats:
        """The inverse of `steps`."""
        plain = steps / self.scales
        return plain - (plain @ self.axes.T * (self.excess / (1 + self.excess))) @ self.axes

    def fitted_to(self, draws: Floats) -> Metric:
        """With the covariance of some draws, by chain, draw and coordinate."""
        return Metric.of(self.factor @ _power(_covariance(self.whitened(_centred(draws))), 0.5))

    def adapted(self, draws: Floats, gradients: Floats) -> Metric:
        """From some chains' draws and the gradients at them, each by chain, draw and coordinate.

        The new covariance S solves `S cov(gradients) S = cov(draws)`. For a normal target that is
        exact with few draws, however correlated. Each chain is taken about its own mean.
        """
        if len(self.scales) > _MOST_DENSE:
            return self._adapted_in_their_span(_centred(draws), _centred(gradients))
        factor = self.factor
        of_draws = _covariance(self.whitened(_centred(draws)))
        of_gradients = _covariance(_centred(gradients) @ factor)
        half = _power(of_gradients, 0.5)
        return Metric.of(factor @ _power(of_gradients, -0.5) @ _power(half @ of_draws @ half, 0.25))

    def _adapted_in_their_span(self, draws: Floats, gradients: Floats) -> Metric:
        """The same for each cell alone, and then within the span of some draws and gradients."""
        squares = [
            (rows**2).sum(axis=0) + _TRUST
            for rows in (draws / self.scales, gradients * self.scales)
        ]
        scales = self.scales * (squares[0] / squares[1]) ** 0.25
        every = -(-len(draws) // _DRAWS_FOR_AXES)
        rows = np.vstack([draws[::every] / scales, gradients[::every] * scales])
        span, within = np.linalg.qr(rows.T)
        of_draws, of_gradients = map(_covariance, np.split(within.T, 2))
        half, inverse_half = _power(of_gradients, 0.5), _power(of_gradients, -0.5)
        axes, stretches, _ = np.linalg.svd(inverse_half @ _power(half @ of_draws @ half, 0.25))
        return Metric.stretching(scales, span @ axes, stretches, _CLEAR_STRETCH)


def metric_from_hessian(hessian: Hessian, widest: Floats) -> tuple[Metric, float]:
    """For the Hessian's inverse, where no coordinate by itself is wider than `widest`.

    Also gives half the log determinant of that inverse.
    """
    scales = np.maximum(np.abs(hessian.diagonal()), widest**-2.0) ** -0.5
    unit = hessian.scaled(scales).with_diagonal(np.ones(len(scales)))
    if len(scales) <= _MOST_DENSE:
        factor = scales[:, None] * _power(unit.dense(), -0.5)
        return Metric.of(factor), np.linalg.slogdet(factor)[1]
    axes = unit.axes(_FLATTEST)
    sizes = np.maximum(np.abs(axes.curvatures), _FLATTEST)
    factor = axes.matrix(sizes**-0.5)
    log_volume = np.log(scales).sum() - np.log(sizes).sum() / 2
    if not unit.blocks.stacks:
        return Metric.of(scales[:, None] * factor), log_volume
    no_axes = np.zeros((0, len(scales)))
    return Metric(scales * np.sqrt(row_lengths(factor)), no_axes, np.zeros(0)), log_volume


def _centred(values: Floats) -> Floats:
    return (values - values.mean(axis=1, keepdims=True)).reshape(-1, values.shape[-1])


def _covariance(rows: Floats) -> Floats:
    return (rows.T @ rows + _TRUST * np.eye(rows.shape[1])) / (len(rows) + _TRUST)


def _power(symmetric: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(symmetric)
    sizes = np.maximum(np.abs(values), _FLATTEST * np.abs(values).max())
    return (vectors * sizes**exponent) @ vectors.T
