"""A local search with its own test of convergence.

SciPy's L-BFGS-B does the descending, in rounds, each preconditioned by the Hessian. Its own
verdict is ignored, because a saturated logit has no gradient and so looks like an optimum. A search
has converged when a Newton step promises no gain, no direction curves downwards, and no cell gains
by leaving its limit.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen
from scipy.optimize import minimize
from scipy.sparse import diags_array

from seabird.estimation.optimise.blocks import Matrix, scaled
from seabird.estimation.optimise.hessian import Hessian
from seabird.estimation.optimise.objective import Objective
from seabird.graph.arithmetic import Floats, Mask
from seabird.options.estimation import MOST_ITERATIONS

_ACCEPTED_GAIN = 1e-5  # what a Newton step may still promise when rounding stops the descent
_LEAST_CURVATURE = 1e-6
_LONGEST_STEP = 4.0
_SATURATED = 7.0
_HUGE = 1e6
_FIRST_ROUNDS = 10
_FEW = 150  # coordinates, up to which a dense matrix multiplies faster than a sparse one
_MOST_NUMBERS_AT_ONCE = 4_000_000
_LOGIT_DEPTHS = (12.0, 8.0, 5.0, 3.0, 1.0)
_LOG_DEPTHS = (25.0, 18.0, 13.0, 9.0, 6.0, 4.0, 2.5, 1.0, -1.0, -4.0, -8.0)
_FRACTIONS = (0.5, 0.25, 0.1, 0.0)


@frozen(kw_only=True, eq=False)
class Minimum:
    """Where a search ended. `promised` is the fall in value that one more Newton step predicts."""

    x: Floats
    value: float
    converged: bool
    iterations: int
    promised: float
    blocked_at: Floats | None = None  # an infeasible point that stood in the way


def minimise(
    objective: Objective,
    start: Floats,
    *,
    held: Mask | None = None,
    max_iterations: int = MOST_ITERATIONS,
    near: bool = False,
    hessian: Hessian | None = None,
    tolerance: float = 0.0,
) -> Minimum:
    """From a feasible start, with the `held` coordinates left as they are.

    If the start is `near` the optimum, the search begins with Newton's method. A `hessian` from
    nearby, over all coordinates, is used for as long as it serves. A `tolerance` in the value makes
    the search quicker: it then trusts the gradient in coordinates that are on their limits.
    """
    search = _Search(objective, start, held, max_iterations, tolerance)
    if not near and hessian is None and search.active.any():
        for _ in range(_FIRST_ROUNDS):
            before, units = search.value, objective.coordinates.units[search.active]
            blocks = objective.blocks.among(search.active)
            basis = diags_array(units, format="csr") if len(units) > _FEW else np.diag(units)
            search.descend(basis, 20 + blocks.n_colours // 2, True)
            if before < max(_HUGE, 2 * search.value):
                break
    converged = search.finish(hessian)
    return Minimum(
        x=search.x,
        value=search.value,
        converged=converged,
        iterations=search.iterations,
        promised=search.promised,
        blocked_at=None if converged else search.blocked_at,
    )


def _newton_basis(hessian: Hessian, gradient: Floats) -> tuple[float, Matrix, Floats | None]:
    """The fall that a Newton step promises, columns B for which the step is -BB' gradient, and the
    direction that curves downwards most, if any does.

    Every curvature is taken to be upwards, and is increased until the step is short enough.
    """
    if (basis := hessian.inverse_factor(_LEAST_CURVATURE)) is not None:
        projected = basis.T @ gradient
        if np.abs(basis @ projected).max() <= _LONGEST_STEP:
            return float(projected @ projected) / 2, basis, None
    axes, promised, damping, downwards = hessian.axes(_LEAST_CURVATURE), None, 0.0, None
    if axes.curvatures.min(initial=0) <= -100 * _LEAST_CURVATURE:
        downwards = axes.matrix() @ np.eye(1, len(gradient), int(axes.curvatures.argmin()))[0]
    while True:
        sizes = np.maximum(np.abs(axes.curvatures), _LEAST_CURVATURE) + damping
        basis = axes.matrix(sizes**-0.5)
        projected = basis.T @ gradient
        if promised is None:
            promised = float(projected @ projected) / 2
        if not np.abs(basis @ projected).max(initial=0) > _LONGEST_STEP:
            return promised, basis, downwards
        damping += 3 * sizes.min()
        axes = hessian.axes(_LEAST_CURVATURE, damping)


class _Search:
    x: Floats
    value: float
    gradient: Floats

    def __init__(
        self, objective: Objective, start: Floats, held: Mask | None, limit: int, tolerance: float
    ) -> None:
        self.objective, self.coordinates, self.limit = objective, objective.coordinates, limit
        self.movable = np.ones(len(start), bool) if held is None else ~held
        self.iterations, self.promised, self._tolerance = 0, np.inf, tolerance
        self.blocked_at: Floats | None = None
        self._move(np.array(start, float))

    @property
    def active(self) -> Mask:
        return self.movable & ~self.coordinates.on_edge(self.x)

    @property
    def tolerance(self) -> float:
        return max(self._tolerance, 30 * self.objective.noise(self.value))

    def finish(self, given: Hessian | None) -> bool:
        stalls = 0
        while np.isfinite(self.value):
            self._release(self.active & (self._depth() > _SATURATED) & (self._outward() < 0))
            self._settle()
            active, units = self.active, self.coordinates.units[self.active]
            if given is None or not given.diagonal()[active].all():
                hessian = self.objective.hessian(self.x, active, exact=False).scaled(units)
            else:
                hessian = given.among(active).scaled(units)
            self.promised, basis, downwards = _newton_basis(hessian, self.gradient[active] * units)
            basis = scaled(basis, units[:, None])
            done = self.promised < self.tolerance or stalls == 2
            if done:
                flat = np.zeros(len(self.x), bool)
                flat[active] = np.abs(hessian.diagonal()) < 100 * _LEAST_CURVATURE
                resting = (self._outward() > 0) & (self._tolerance > 0)
                stuck = (flat | (self.movable & ~active)) & ~resting
                if not (self._release(stuck) or self._leave_saddle(downwards)):
                    self._polish(basis)
                    return self.promised < max(_ACCEPTED_GAIN, self.tolerance)
                stalls = 0
            if self.iterations >= self.limit:
                return False
            before = self.value
            if done:
                self.iterations += 1
            else:
                self.descend(basis, 12 + hessian.blocks.n_colours // 4)
                if not 0.7 < (before - self.value) / self.promised < 1.5:
                    given = None
                if before - self.value < 0.01 * self.promised:
                    self._backtrack(-basis @ (basis.T @ self.gradient[active]), active)
                stalls = stalls + 1 if before - self.value < self.tolerance / 3 else 0
        return False

    def descend(self, basis: Matrix, iterations: int, logarithmic: bool = False) -> None:
        """L-BFGS-B along the columns of `basis`. Its first step is at most one unit."""
        origin, active, first = self.x, self.active, self.value
        # A population that has collapsed or exploded makes walls too steep for the plain scale.
        height = first if logarithmic and first > _HUGE else None
        basis = basis * min(1.0, float(np.linalg.norm(basis.T @ self.gradient[active])))
        if not abs(basis).sum() or self.iterations >= self.limit:
            return
        across = basis.T
        best: list[Any] = [self.value, self.x, self.gradient]
        self.blocked_at = None

        def function(along: Floats) -> tuple[float, Floats]:
            x = origin.copy()
            x[active] += basis @ along
            value, gradient = (
                self.objective.value_and_gradient(x) if along.any() else (first, self.gradient)
            )
            if not np.isfinite(value):
                # A finite value lets the line search step back.
                self.blocked_at = x
                return 1.0 + (0 if height else first - best[0]), np.zeros(len(along))
            if value < best[0]:
                best[:] = value, x, gradient
            projected = across @ gradient[active]
            if height:
                rise = np.arcsinh(value / _HUGE) - np.arcsinh(height / _HUGE)
                return rise, projected / np.hypot(value, _HUGE)
            return value - first, projected

        options: dict[str, float] = {
            "maxiter": min(iterations, self.limit - self.iterations),
            "maxls": 12,
        }
        options |= {"ftol": min(self.tolerance / 10, 1e-5), "gtol": 0, "maxcor": 20}
        with np.errstate(all="ignore"):
            found = minimize(
                function, np.zeros(basis.shape[1]), jac=True, method="L-BFGS-B", options=options
            )
        self.iterations += max(1, found.nit)
        self.value, self.x, self.gradient = best
        if (self.movable & (self._depth() > self.coordinates.edges)).any():
            self._move(np.where(self.movable, self.coordinates.clipped(self.x), self.x))

    def _move(self, x: Floats) -> None:
        self.x = x
        self.value, self.gradient = self.objective.value_and_gradient(x)

    def _depth(self) -> Floats:
        return self.coordinates.depth(self.x)

    def _outward(self) -> Floats:
        """How fast the value falls as each coordinate goes towards its limit."""
        return -self.coordinates.side(self.x) * self.gradient

    def _take_best(self, points: Floats, gain: float) -> bool:
        points, values = self.objective.probe(points)
        if not values.min() < self.value - gain:
            return False
        self._move(points[np.argmin(values)])
        return True

    def _try_each(self, changes: list[tuple[int, float]], needed: Callable[[int], float]) -> bool:
        """Makes the changes of one coordinate that gain what is `needed`: all, or the best."""
        if not changes:
            return False
        moved, targets = (np.array(part) for part in zip(*changes, strict=True))
        values, lowest, best = np.empty(len(changes)), np.inf, self.x
        gains = np.array([needed(index) for index in moved])
        chunk = max(4, _MOST_NUMBERS_AT_ONCE // len(self.x))
        for part in np.split(np.arange(len(changes)), range(chunk, len(changes), chunk)):
            points = np.tile(self.x, (len(part), 1))
            points[np.arange(len(part)), moved[part]] = targets[part]
            points, found = self.objective.probe(points)
            values[part] = np.where(self.value - found > gains[part], found, np.inf)
            if values[part].min() <= lowest:
                lowest, best = values[part].min(), points[np.argmin(values[part])]
        good = np.flatnonzero(values < np.inf)
        if not len(good):
            return False
        good = good[np.argsort(-values[good], kind="stable")]
        together = best.copy()
        together[moved[good]] = targets[good]
        return self._take_best(np.array([together, best]), -np.inf)

    def _settle(self) -> None:
        """Puts on its limit each coordinate that would creep there, a unit at each step."""
        side, depth, outward = self.coordinates.side(self.x), self._depth(), self._outward()
        logit = self.coordinates.below & self.coordinates.above
        noise = self.objective.noise(self.value)
        near = np.where(logit, depth > 4, (side != 0) & (outward < 0.5))
        creeping = near & ((outward > 10 * noise) | ((depth > 12) & (outward > 0)))
        edges = side * self.coordinates.edges
        self._try_each(
            [(index, edges[index]) for index in np.flatnonzero(self.active & creeping).tolist()],
            lambda index: 0.3 * outward[index] - noise,
        )

    def _release(self, stuck: Mask) -> bool:
        """Tries other places for coordinates that have no gradient where they are."""
        side, depth, changes = self.coordinates.side(self.x), self._depth(), []
        for index in np.flatnonzero(stuck).tolist():
            if side[index] == 0:
                changes += [(index, fraction * self.x[index]) for fraction in _FRACTIONS]
                continue
            logit = self.coordinates.below[index] and self.coordinates.above[index]
            depths = _LOGIT_DEPTHS if logit else _LOG_DEPTHS
            changes += [(index, side[index] * each) for each in depths if each < depth[index]]
        return self._try_each(changes, lambda _: self.tolerance)

    def _along(self, direction: Floats, active: Mask, lengths: Floats) -> Floats:
        points = np.tile(self.x, (len(lengths), 1))
        points[:, active] += np.outer(lengths, direction)
        return points

    def _leave_saddle(self, downwards: Floats | None) -> bool:
        if downwards is None:
            return False
        direction = downwards * self.coordinates.units[self.active] / np.linalg.norm(downwards)
        lengths = np.outer([1, -1], [1, 0.3, 0.1, 0.02]).reshape(-1)
        return self._take_best(self._along(direction, self.active, lengths), self.tolerance)

    def _backtrack(self, direction: Floats, active: Mask) -> None:
        self._take_best(self._along(direction, active, np.geomspace(1, 1e-5, 8)), 0)

    def _polish(self, basis: Matrix) -> None:
        """Newton steps judged by the gradient, which is exact when the value is all rounding."""
        if self._tolerance:
            return
        active = self.active
        for _ in range(2):
            projected, x = basis.T @ self.gradient[active], self.x.copy()
            x[active] -= basis @ projected
            value, gradient = self.objective.value_and_gradient(x)
            flatter = np.linalg.norm(basis.T @ gradient[active]) < np.linalg.norm(projected)
            if not (flatter and value < self.value + self.tolerance):
                return
            self.x, self.value, self.gradient = x, value, gradient
