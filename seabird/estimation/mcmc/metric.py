"""The sampler's metric: a linear map that makes the target roughly a standard normal."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird.graph.arithmetic import Floats

_WORTH_STRETCHING = 1.15  # a ratio of standard deviations
_MOST_AXES = 250
_TRUST = 3.0  # in the earlier metric, as a number of draws
_FLATTEST = 1e-12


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
        sizes = np.abs(np.log(stretches))
        kept = np.argsort(-sizes, kind="stable")[:_MOST_AXES]
        kept = kept[sizes[kept] > np.log(_WORTH_STRETCHING)]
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
        factor = self.factor
        of_draws = _covariance(self.whitened(_centred(draws)))
        of_gradients = _covariance(_centred(gradients) @ factor)
        half = _power(of_gradients, 0.5)
        return Metric.of(factor @ _power(of_gradients, -0.5) @ _power(half @ of_draws @ half, 0.25))


def factor_from_hessian(hessian: Floats, widest: Floats) -> Floats:
    """A factor F of its inverse, F F',, where no coordinate by itself is wider than `widest`."""
    scales = np.maximum(np.abs(np.diag(hessian)), widest**-2.0) ** -0.5
    scaled = hessian * np.outer(scales, scales)
    np.fill_diagonal(scaled, 1)
    return scales[:, None] * _power(scaled, -0.5)


def _centred(values: Floats) -> Floats:
    return (values - values.mean(axis=1, keepdims=True)).reshape(-1, values.shape[-1])


def _covariance(rows: Floats) -> Floats:
    return (rows.T @ rows + _TRUST * np.eye(rows.shape[1])) / (len(rows) + _TRUST)


def _power(symmetric: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(symmetric)
    sizes = np.maximum(np.abs(values), _FLATTEST * np.abs(values).max())
    return (vectors * sizes**exponent) @ vectors.T
