"""Random effects integrated out by the Laplace approximation.

`Laplace` is the joint objective plus a term that depends on the other cells alone: half the log
determinant of the effects' Hessian at their mode. Its minimum over the effects is therefore the
marginal objective, and the inverse of its Hessian is the covariance of cells and effects together.
`Marginal` is that minimum, as a function of the other cells, which is easier to search.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from seabird.estimation.optimise.blocks import Matrix
from seabird.estimation.optimise.hessian import Hessian
from seabird.estimation.optimise.objective import Objective, hessian_by_differences
from seabird.estimation.optimise.search import minimise
from seabird.graph.arithmetic import Floats, Mask

STEEP = 0.01  # an objective that still falls this fast at a cell's limit has no minimum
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
class InnerMode:
    """The mode of the effects, given the other cells.

    `axes @ axes.T` is the inverse of the effects' Hessian. `packed` has the sum of the axes of
    each colour, as a row.
    """

    x: Floats
    joint: float
    gradient: Floats
    term: float
    axes: Matrix
    packed: Floats

    @cached_property
    def _across(self) -> Matrix:
        return self.axes.T

    def solve(self, vectors: Floats) -> Floats:
        """The inverse of the effects' Hessian, times a vector or the columns of a matrix."""
        return np.asarray(self.axes @ (self._across @ vectors))


class Laplace(Objective):
    """The marginal objective. `variances` marks the coordinates that set standard deviations."""

    def __init__(self, joint: Objective, effects: Mask, variances: Mask) -> None:
        super().__init__(joint.function, joint.coordinates, joint.blocks)
        self._joint, self.effects, self._variances = joint, effects, variances
        self._inner_blocks = joint.blocks.among(effects)
        self._last: InnerMode | None = None  # the next search for a mode starts from this one
        self._cached_gradient: tuple[InnerMode, Floats] | None = None

    def noise(self, value: float) -> float:
        return 1e-9 + 3e-13 * abs(value)

    def term(self, x: Floats) -> float:
        """What the approximation adds to the joint objective."""
        mode = self.mode(x)
        return np.inf if mode is None else mode.term

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self.function.value_and_gradient(x)
        mode = self.mode(x) if np.isfinite(value) else None
        if mode is None:
            return np.inf, np.zeros(len(x))
        return value + mode.term, gradient + self.term_gradient(mode)

    def probe(self, points: Floats) -> tuple[Floats, Floats]:
        home, points, values = self._last, points.copy(), np.full(len(points), np.inf)
        for row, point in enumerate(points):
            if mode := self.mode(point):
                points[row], values[row] = mode.x, mode.joint + mode.term
            self._last = home or self._last
        return points, values

    def hessian(self, x: Floats, active: Mask, exact: bool = True) -> Hessian:
        """Unless it is to be exact, the term's curvature is measured only where it is large."""
        centre, joint = self.mode(x), self._joint.hessian(x, active)
        if centre is None:
            return joint
        gradient, coordinates = self.term_gradient(centre), self.coordinates
        logit = coordinates.below & coordinates.above
        # As if the term were straight on each cell's own scale.
        guessed = gradient * np.where(logit, -np.tanh(x / 2), -coordinates.side(x))
        measured = active & ~self.effects & (self._variances | exact)
        rows = np.zeros((measured.sum(), len(x)))
        for row, index in enumerate(np.flatnonzero(measured)):
            step = _OUTER_STEP * coordinates.units[index]
            point = centre.x.copy()
            point[index] += step
            # A Newton step keeps the effects at their mode, to the first order.
            pull = self.function.value_and_gradient(point)[1] - centre.gradient
            point[self.effects] -= centre.solve(pull[self.effects])
            if near := self._expansion(point):
                rows[row], guessed[index] = (self.term_gradient(near) - gradient) / step, 0
        rows[:, measured] = (rows[:, measured] + rows[:, measured].T) / 2
        whole = joint.plus_rows(measured[active], rows[:, active])
        return whole.with_diagonal(whole.diagonal() + guessed[active])

    def mode(self, x: Floats) -> InnerMode | None:
        """Searched for from the effects in `x`. None where the approximation fails."""
        last, effects = self._last, self.effects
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

    def _quick_mode(self, x: Floats, near: InnerMode) -> Floats | None:
        """BFGS steps from a nearby mode's Hessian, or nothing if they do not settle."""
        effects, point = np.flatnonzero(self.effects), x.copy()
        updates: list[tuple[Floats, Floats, float]] = []
        value, gradient = self.function.value_and_gradient(point)
        for _ in range(_QUICK_STEPS):
            step = -_updated_solve(near, updates, gradient[effects])
            point[effects] += step
            if np.isfinite(value) and np.abs(step).max() < _MODE_TOLERANCE:
                return point
            before, change = value, -gradient[effects]
            value, gradient = self.function.value_and_gradient(point)
            change += gradient[effects]
            along = float(step @ change)
            if not value < before + 1e-3 or along <= 0:
                return None
            updates.append((step, change, along))
        return None

    def _expansion(self, x: Floats) -> InnerMode | None:
        value, gradient = self.function.value_and_gradient(x)
        blocks, steps = self._inner_blocks, np.full(len(x), _HESSIAN_STEP)
        hessian = hessian_by_differences(self.function, x, self.effects, blocks, steps, True)
        axes = hessian.axes(_WIDEST**-2 / len(blocks))
        if not axes.curvatures.min() > 0:
            return None
        packed = axes.stretched(axes.curvatures**-0.5)
        matrix = blocks.columns(packed)
        if np.linalg.norm(packed, axis=0).max() > _WIDEST:
            return None
        term = np.log(axes.curvatures / (2 * np.pi)).sum() / 2
        return InnerMode(x, value, gradient, float(term), matrix, packed)

    def term_gradient(self, mode: InnerMode) -> Floats:
        """The gradient of the log determinant: third derivatives, summed along the axes.

        No term holds two blocks, so the axes of one colour can be followed together.
        """
        if self._cached_gradient is None or self._cached_gradient[0] is not mode:
            step = _THIRD_DERIVATIVE_STEP
            ahead, behind = self._gradients_beside(mode, step * mode.packed)
            direct = (ahead + behind).sum(axis=0) / (2 * step**2)
            # The mode moves with the other cells, and that changes the determinant too.
            shift = mode.solve(direct[self.effects])
            step = _HESSIAN_STEP / (np.abs(shift).max() + 1e-100)
            ahead, behind = self._gradients_beside(mode, step * shift[None])
            indirect = (behind - ahead).sum(axis=0) / (2 * step)
            self._cached_gradient = (mode, np.where(self.effects, 0, direct + indirect))
        return self._cached_gradient[1]

    def _gradients_beside(self, mode: InnerMode, moves: Floats) -> Floats:
        """The change in the gradient with each move of the effects, and with its opposite.

        A move is left out if either is infeasible.
        """
        points = np.tile(mode.x, (2, len(moves), 1))
        points[..., self.effects] += np.array([moves, -moves])
        values, gradients = self.function.value_and_gradient(points.reshape(-1, len(mode.x)))
        usable = np.isfinite(values).reshape(2, -1).all(axis=0)
        return (gradients.reshape(points.shape) - mode.gradient)[:, usable]


def _updated_solve(
    near: InnerMode, updates: list[tuple[Floats, Floats, float]], gradient: Floats
) -> Floats:
    """Nocedal's (1980) recursion. An update is a step, the gradient's change, and their product."""
    weights = []
    for step, change, along in reversed(updates):
        weights.append(step @ gradient / along)
        gradient = gradient - weights[-1] * change
    solved = near.solve(gradient)
    for (step, change, along), weight in zip(updates, reversed(weights), strict=True):
        solved += (weight - change @ solved / along) * step
    return solved


class Marginal(Objective):
    """A function of the cells that are not effects. The effects are first sought from `start`."""

    def __init__(self, laplace: Laplace, start: Floats) -> None:
        self._laplace, self.cells = laplace, ~laplace.effects
        super().__init__(laplace.function, laplace.coordinates.among(self.cells))
        self._best: InnerMode | None = None  # each search for the effects starts from this one
        self._start = start

    def noise(self, value: float) -> float:
        return self._laplace.noise(value)

    def whole(self, x: Floats) -> Floats:
        """The cells together with the effects, which are at their mode if they have one."""
        mode = self._mode(x)
        return self._guess(x) if mode is None else mode.x

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        mode = self._mode(x)
        if mode is None:
            return np.inf, np.zeros(len(x))
        gradient = (mode.gradient + self._laplace.term_gradient(mode))[self.cells]
        return mode.joint + mode.term, gradient * (self.coordinates.clipped(x) == x)

    def probe(self, points: Floats) -> tuple[Floats, Floats]:
        """A spike of infinite density at a cell's limit is no improvement."""
        home, values = self._best, np.full(len(points), np.inf)
        for row, point in enumerate(points):
            if mode := self._mode(point):
                values[row] = mode.joint + mode.term
                if home and values[row] < home.joint + home.term:
                    arrived = self.coordinates.on_edge(point) & (point != home.x[self.cells])
                    outward = -self.coordinates.side(point) * self.value_and_gradient(point)[1]
                    values[row] = np.inf if (outward[arrived] > STEEP).any() else values[row]
            self._best = home
        return points, values

    def hessian(self, x: Floats, active: Mask, exact: bool = True) -> Hessian:
        """The Schur complement of the effects, in the Hessian of cells and effects together."""
        mode, effects = self._mode(x), self._laplace.effects
        if mode is None:
            return Hessian.of_dense(np.zeros((active.sum(),) * 2))
        moving = effects.copy()
        moving[self.cells] = active
        whole = self._laplace.hessian(mode.x, moving, exact)
        inner, outer = np.flatnonzero(effects[moving]), np.flatnonzero(~effects[moving])
        cross = whole.entries(inner[:, None], outer)
        axes = whole.among(effects[moving]).axes(_WIDEST**-2 / len(inner))
        explained = axes.matrix(np.abs(axes.curvatures) ** -0.5).T @ cross
        return Hessian.of_dense(whole.entries(outer[:, None], outer) - explained.T @ explained)

    def _guess(self, x: Floats) -> Floats:
        point = (self._start if self._best is None else self._best.x).copy()
        point[self.cells] = self.coordinates.clipped(x)
        return point

    def _mode(self, x: Floats) -> InnerMode | None:
        best, point = self._best, self._guess(x)
        if best is not None and np.array_equal(point, best.x):
            return best
        mode = self._laplace.mode(point)
        if mode and (best is None or mode.joint + mode.term < best.joint + best.term):
            self._best = mode
        return mode
