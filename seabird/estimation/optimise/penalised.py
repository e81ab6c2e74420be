"""The objective with a spring that pulls one quantity towards a value.

Wherever it settles is exactly a point of that quantity's profile, so the spring need not be rigid.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from seabird.estimation.optimise.objective import Surface
from seabird.graph.arithmetic import Floats, Mask

Quantity = Callable[[Floats], tuple[float, Floats]]  # its value and gradient at a point


class Penalised(Surface):
    def __init__(self, base: Surface, quantity: Quantity, target: float, stiffness: float) -> None:
        super().__init__(base.function, base.coordinates)
        self._base, self._quantity = base, quantity
        self._target, self._stiffness = target, stiffness

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self._base.value_and_gradient(x)
        place, slope = self._quantity(x)
        pull = self._stiffness * (place - self._target)
        if not np.isfinite(value + pull):
            return np.inf, np.zeros(len(x))
        return value + pull * (place - self._target) / 2, gradient + pull * slope

    def probe(self, points: Floats) -> tuple[Floats, Floats]:
        return points, np.array([self.value_and_gradient(point)[0] for point in points])

    def noise(self, value: float) -> float:
        return self._base.noise(value)

    def hessian(self, x: Floats, active: Mask, exact: bool = True) -> Floats:
        slope = self._quantity(x)[1][active]
        return self._base.hessian(x, active, exact) + self._stiffness * np.outer(slope, slope)
