"""The profile of a quantity that would be uncertain even if every cell were known."""

from __future__ import annotations

import numpy as np

from seabird.estimation.estimates import Z
from seabird.graph.arithmetic import Floats

_ROOTS = np.linspace(0, 1.25 * Z, 26)[1:]
_SHARES = np.linspace(0, 1, 101)


def widened(distances: Floats, rises: Floats, sd: float) -> tuple[Floats, Floats, float]:
    """One side of a profile, once a normal error with this `sd` is one more thing to vary.

    Args:
        distances: From the estimate, which is the first of them, outwards.
        rises: The profile at those, with that error held at 0.
        sd: On the same scale as the distances.

    Returns:
        Distances, the rises at them, and the distance to the end of the 95% interval.
    """
    roots = np.maximum.accumulate(np.sqrt(2 * np.maximum(rises, 0)))

    def furthest(root: float) -> float:
        """The cells take a share of the root, and the error takes the rest."""
        by_cells = np.interp(root * _SHARES, roots, distances)
        return float(np.max(by_cells + sd * root * np.sqrt(1 - _SHARES**2)))

    return np.array([furthest(root) for root in _ROOTS]), _ROOTS**2 / 2, furthest(Z)
