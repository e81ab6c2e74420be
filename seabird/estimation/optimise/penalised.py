"""The objective with a quadratic penalty that pulls one quantity towards a target.

Wherever it settles is exactly a point of that quantity's profile, so the penalty can be mild.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seabird.estimation.optimise.hessian import Hessian
from seabird.estimation.optimise.objective import Objective
from seabird.graph.arithmetic import Floats, Mask

ScalarFunction = Callable[[Floats], tuple[float, Floats]]  # its value and gradient at a point


class Penalised(Objective):
    def __init__(
        self, base: Objective, quantity: ScalarFunction, target: float, stiffness: float
    ) -> None:
        super().__init__(base.function, base.coordinates, base.blocks)
        self._base, self._quantity = base, quantity
        self._target, self._stiffness = target, stiffness

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self._base.value_and_gradient(x)
        current, direction = self._quantity(x)
        force = self._stiffness * (current - self._target)
        if not np.isfinite(value + force):
            return np.inf, np.zeros(len(x))
        return value + force * (current - self._target) / 2, gradient + force * direction

    def probe(self, points: Floats) -> tuple[Floats, Floats]:
        return points, np.array([self.value_and_gradient(point)[0] for point in points])

    def noise(self, value: float) -> float:
        return self._base.noise(value)

    def hessian(self, x: Floats, active: Mask, exact: bool = True) -> Hessian:
        direction = self._quantity(x)[1][active]
        return self._base.hessian(x, active, exact).plus_outer(direction, self._stiffness)
