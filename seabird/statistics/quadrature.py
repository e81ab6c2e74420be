"""A rule for the mean of a function of independent standard normal effects."""

from __future__ import annotations

from itertools import product

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

MOST_EFFECTS = 3
_RADIUS = 5.8  # beyond it lies under 1e-8 of one effect's probability
_COARSENING = (1.0, 1.0, 1.25, 2.0)  # by the number of effects, since the nodes multiply


@frozen(kw_only=True, eq=False)
class Quadrature:
    """A row of effects for each node, and weights that sum to 1."""

    nodes: NDArray[np.float64]
    weights: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.weights)


def normal_quadrature(effects: int, trials: int) -> Quadrature:
    """The trapezoid rule, for a likelihood of so many yes-or-no `trials` on the logit scale.

    A long history confines its bird's effect to a narrow peak, which may lie anywhere. Evenly
    spaced nodes resolve that better than as many Gauss-Hermite ones, which reach far into the
    tails. The spacing keeps the error in a bird's likelihood near 2 exp(-55 / sd^2) at worst.
    """
    spacing = min(0.4, 1.2 / np.sqrt(trials)) * _COARSENING[effects]
    steps = int(_RADIUS / spacing)
    grid = list(product(spacing * np.arange(-steps, steps + 1), repeat=effects))
    nodes = np.array(grid, float).reshape(len(grid), effects)
    squares = (nodes**2).sum(axis=1)
    inside = squares <= _RADIUS**2
    weights = np.exp(-squares[inside] / 2)
    return Quadrature(nodes=nodes[inside], weights=weights / weights.sum())
