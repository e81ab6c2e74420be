"""The logit, log or plain scale on which a value with two limits, one or none is unlimited."""

from __future__ import annotations

import math

from attrs import frozen
from scipy.special import expit


@frozen
class Link:
    low: float
    high: float

    @property
    def n_limits(self) -> int:
        return math.isfinite(self.low) + math.isfinite(self.high)

    def place(self, value: float) -> float:
        below, above = (math.log(gap) if gap < math.inf else 0.0 for gap in self._gaps(value))
        return below - above if self.n_limits else value

    def slope(self, value: float) -> float:
        return sum(1 / gap for gap in self._gaps(value)) if self.n_limits else 1.0

    def value(self, place: float) -> float:
        if self.n_limits != 1:
            return (
                self.low + (self.high - self.low) * float(expit(place)) if self.n_limits else place
            )
        if math.isfinite(self.low):
            return self.low + math.exp(min(place, 700))
        return self.high - math.exp(min(-place, 700))

    def _gaps(self, value: float) -> tuple[float, float]:
        return max(value - self.low, 1e-300), max(self.high - value, 1e-300)
