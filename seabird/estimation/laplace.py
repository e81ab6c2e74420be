"""Random effects integrated out by the Laplace approximation.

The objective is the joint objective plus a term that depends on the other cells alone: half the log
determinant of the effects' Hessian at their mode. Its minimum over the effects is therefore the
marginal objective, and the inverse of its Hessian is the covariance of cells and effects together.
"""

from __future__ import annotations

import numpy as np
from attrs import frozen
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from seabird.estimation.optimise.objective import Objective, gradient_differences
from seabird.estimation.optimise.search import minimise
from seabird.graph.arithmetic import Floats, Mask

_MODE_TOLERANCE = 1e-9
_QUICK_STEPS = 30
_SLOW_STEPS = 150
# The data should narrow each effect. Where they widen one past this, the mode is about to split:
# the determinant vanishes, and the approximation promises a likelihood that is not there.
_WIDEST = 3.0
_HESSIAN_STEP = 5e-4
_THIRD_DERIVATIVE_STEP = 0.02  # in standard deviations
_OUTER_STEP = 1e-3


@frozen(eq=False)
class _InnerMode:
    """The mode of the effects, given the other cells.

    `axes` has rows v with sum(v v') the inverse of the effects' Hessian.
    """

    x: Floats
    joint: float
    gradient: Floats
    term: float
    axes: Floats
    response: Floats  # how the effects' mode moves with each other coordinate


class Laplace(Objective):
    """The marginal objective. `variances` marks the coordinates that set standard deviations."""

    def __init__(self, joint: Objective, effects: Mask, variances: Mask) -> None:
        super().__init__(joint.function, joint.coordinates)
        self._joint, self._effects, self._variances = joint, effects, variances
        self._last: _InnerMode | None = None  # the next search for a mode starts from this one
        self._cached_gradient: tuple[_InnerMode, Floats] | None = None

    def noise(self, value: float) -> float:
        return 1e-9 + 3e-13 * abs(value)

    def term(self, x: Floats) -> float:
        """What the approximation adds to the joint objective."""
        mode = self._mode(x)
        return np.inf if mode is None else mode.term

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self.function.value_and_gradient(x)
        mode = self._mode(x) if np.isfinite(value) else None
        if mode is None:
            return np.inf, np.zeros(len(x))
        return value + mode.term, gradient + self._term_gradient(mode)

    def probe(self, points: Floats) -> tuple[Floats, Floats]:
        home, points, values = self._last, points.copy(), np.full(len(points), np.inf)
        for row, point in enumerate(points):
            if mode := self._mode(point):
                points[row], values[row] = mode.x, mode.joint + mode.term
            self._last = home or self._last
        return points, values

    def hessian(self, x: Floats, active: Mask, exact: bool = True) -> Floats:
        """Unless it is to be exact, the term's curvature is measured only where it is large."""
        centre, block = self._mode(x), self._joint.hessian(x, active, exact)
        if centre is None:
            return block
        gradient, coordinates = self._term_gradient(centre), self.coordinates
        logit = coordinates.below & coordinates.above
        bend = np.where(logit, -np.tanh(x / 2), -coordinates.side(x))
        curvature = np.diag(
            gradient * bend
        )  # as if the term were straight on each cell's own scale
        measured = np.flatnonzero(active & ~self._effects & (self._variances | exact))
        rows = curvature[measured]
        for row, index in enumerate(measured):
            step = _OUTER_STEP * coordinates.units[index]
            point = centre.x.copy()
            point[index] += step
            point[self._effects] += step * centre.response[:, index]
            if near := self._expansion(point):
                rows[row] = (self._term_gradient(near) - gradient) / step
        curvature[measured], curvature[:, measured] = rows, rows.T
        curvature[np.ix_(measured, measured)] = (rows[:, measured] + rows[:, measured].T) / 2
        return block + curvature[np.ix_(active, active)]

    def _mode(self, x: Floats) -> _InnerMode | None:
        last, effects = self._last, self._effects
        if last is not None and np.array_equal(last.x[~effects], x[~effects]):
            return last
        found = None if last is None else self._quick_mode(x, last)
        if found is None:
            if not np.isfinite(self.function.value_and_gradient(x)[0]):
                return None
            plain = minimise(self._joint, x, held=~effects, near=True, max_iterations=_SLOW_STEPS)
            rough = self._expansion(plain.x) if plain.converged else None
            found = None if rough is None else self._quick_mode(rough.x, rough)
        mode = None if found is None else self._expansion(found)
        self._last = mode or last
        return mode

    def _quick_mode(self, x: Floats, near: _InnerMode) -> Floats | None:
        """Quasi-Newton steps from a nearby mode's Hessian, or nothing if they do not settle."""
        effects, point, inverse = self._effects, x.copy(), near.axes.T @ near.axes
        value, gradient = self.function.value_and_gradient(point)
        for _ in range(_QUICK_STEPS):
            step = -inverse @ gradient[effects]
            point[effects] += step
            if np.isfinite(value) and np.abs(step).max() < _MODE_TOLERANCE:
                return point
            before, change = value, -gradient[effects]
            value, gradient = self.function.value_and_gradient(point)
            change += gradient[effects]
            along = step @ change
            if not value < before + 1e-3 or along <= 0:
                return None
            turned = inverse @ change / along
            inverse += np.outer(step, step * (1 + change @ turned) / along - turned)
            inverse -= np.outer(turned, step)
        return None

    def _expansion(self, x: Floats) -> _InnerMode | None:
        effects = self._effects
        value, gradient = self.function.value_and_gradient(x)
        rows = gradient_differences(self.function, x, effects, np.full(len(x), _HESSIAN_STEP), True)
        try:
            factor = cholesky((rows[:, effects] + rows[:, effects].T) / 2, lower=True)
        except LinAlgError:
            return None
        axes = solve_triangular(factor, np.eye(len(factor)), lower=True)
        if np.linalg.norm(axes, axis=0).max() > _WIDEST:
            return None
        term = np.log(np.diag(factor)).sum() - len(factor) * np.log(2 * np.pi) / 2
        return _InnerMode(x, value, gradient, float(term), axes, -axes.T @ (axes @ rows))

    def _term_gradient(self, mode: _InnerMode) -> Floats:
        """The gradient of the log determinant: third derivatives, summed along the axes."""
        if self._cached_gradient is None or self._cached_gradient[0] is not mode:
            effects, step = self._effects, _THIRD_DERIVATIVE_STEP
            points = np.tile(mode.x, (2, len(mode.axes), 1))
            points[..., effects] += step * np.array([mode.axes, -mode.axes])
            values, gradients = self.function.value_and_gradient(points.reshape(-1, len(mode.x)))
            usable = np.tile(np.isfinite(values).reshape(2, -1).all(axis=0), 2)
            direct = (gradients[usable] - mode.gradient).sum(axis=0) / (2 * step**2)
            self._cached_gradient = (
                mode,
                np.where(effects, 0, direct + direct[effects] @ mode.response),
            )
        return self._cached_gradient[1]
