"""Curvature along long, straight valleys, such as those of `year` and `year^2` in one formula.

A Hessian by differences along each coordinate loses these in its rounding. Steps along the valley
itself, of a set fraction of its standard error, do not.
"""

from __future__ import annotations

import numpy as np

from seabird.estimation.optimise.blocks import Matrix
from seabird.estimation.optimise.objective import Objective
from seabird.graph.arithmetic import Floats

_STEP = 0.02  # in standard errors
_ROUNDS = 5
_LARGEST_GROWTH = 1e6  # of a variance, in one round
_AGREEMENT = 0.01
_MOST_AXES = 30


def weak_axes(
    objective: Objective, x: Floats, firm: Matrix, weak: Floats, curvatures: Floats
) -> tuple[Floats, Floats]:
    """The `weak` columns' span as axes one standard error long, and the part of it left in doubt.

    The columns of `firm` are such axes already. A valley that bends or is flat gives a curvature
    that depends on the step, and so stays in doubt.
    """
    if not 0 < weak.shape[1] <= _MOST_AXES:
        return weak[:, :0], weak
    axes = weak / np.sqrt(np.maximum(curvatures, 1 / _LARGEST_GROWTH))
    for _ in range(_ROUNDS):
        products = _hessian_products(objective, x, axes, _STEP)
        if not np.isfinite(products).all():
            return weak[:, :0], weak
        crossed = firm.T @ products
        block = axes.T @ products - crossed.T @ crossed
        sizes, turn = np.linalg.eigh((block + block.T) / 2)
        axes = (axes - firm @ crossed) @ turn / np.sqrt(np.abs(sizes) + 1 / _LARGEST_GROWTH)
        if np.abs(sizes - 1).max() < _AGREEMENT:
            break
    again = [
        (axes * _hessian_products(objective, x, axes, _STEP * k)).sum(axis=0) for k in (1, 0.25)
    ]
    confirmed = (np.abs(np.array(again) - 1) < _AGREEMENT).all(axis=0)
    return axes[:, confirmed], axes[:, ~confirmed]


def _hessian_products(objective: Objective, x: Floats, axes: Floats, step: float) -> Floats:
    """The Hessian times each axis, or NaN where a step is infeasible."""

    def gradient(point: Floats) -> Floats:
        value, found = objective.value_and_gradient(point)
        return found if np.isfinite(value) else found * np.nan

    rows = [gradient(x + step * axis) - gradient(x - step * axis) for axis in axes.T]
    return np.transpose(rows) / (2 * step)
