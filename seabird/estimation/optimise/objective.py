"""A function to minimise, and what a search needs to know about its coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from attrs import frozen

from seabird.estimation.optimise.blocks import Blocks
from seabird.estimation.optimise.hessian import Hessian
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import Floats, Mask

# A coordinate this far out is on its limit: a logit within 1e-11 of it, a logarithm within 1e-17.
_LOGIT_EDGE = 25.0
_LOG_EDGE = 40.0
_ONE_SIDED_STEP = 3e-7
_TWO_SIDED_STEP = 1e-5
_MOST_NUMBERS_AT_ONCE = 4_000_000


class Differentiable(Protocol):
    def value_and_gradient(self, x: Floats, /) -> tuple[Any, Floats]:
        """For one point or rows of them. An infeasible one gives infinity and zeros."""


@frozen(eq=False)
class Coordinates:
    """Which ends of each coordinate are a cell's limits, and the size of a large move in it.

    A coordinate is on its limit once it has gone as far towards it as its entry of `edges`.
    """

    below: Mask
    above: Mask
    units: Floats
    edges: Floats

    @classmethod
    def of(cls, cells: Sequence[Cell], units: Floats | None = None) -> Coordinates:
        below = np.isfinite([cell.low for cell in cells])
        above = np.isfinite([cell.high for cell in cells])
        edges = np.where(below & above, _LOGIT_EDGE, _LOG_EDGE)
        return cls(below, above, np.ones(len(cells)) if units is None else units, edges)

    @classmethod
    def unlimited(cls, units: Floats) -> Coordinates:
        """For a density with a Jacobian, whose mode is never on a limit."""
        none = np.zeros(len(units), bool)
        return cls(none, none, units, np.full(len(units), _LOG_EDGE))

    def among(self, kept: Mask) -> Coordinates:
        return Coordinates(self.below[kept], self.above[kept], self.units[kept], self.edges[kept])

    def side(self, x: Floats) -> Floats:
        """-1 or 1 for the limit that each coordinate is nearer, and 0 if it has none."""
        only_one = self.above.astype(int) - self.below
        return np.where(self.below & self.above, np.where(x < 0, -1, 1), only_one)

    def depth(self, x: Floats) -> Floats:
        """How far each coordinate has gone towards that limit."""
        return self.side(x) * x

    def on_edge(self, x: Floats) -> Mask:
        side = self.side(x)
        return (side != 0) & (side * x >= self.edges)

    def clipped(self, x: Floats) -> Floats:
        return np.where(self.on_edge(x), self.side(x) * self.edges, x)


class Objective:
    """A differentiable function to minimise, with its coordinates and its Hessian.

    Without `blocks`, the Hessian is taken to be dense.
    """

    def __init__(
        self, function: Differentiable, coordinates: Coordinates, blocks: Blocks | None = None
    ) -> None:
        self.function, self.coordinates = function, coordinates
        self.blocks = Blocks.dense(len(coordinates.units)) if blocks is None else blocks

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        return self.function.value_and_gradient(x)

    def probe(self, points: Floats) -> tuple[Floats, Floats]:
        """Some trial points, improved where that is free, and their values."""
        return points, self.function.value_and_gradient(points)[0]

    def noise(self, value: float) -> float:
        """The size of the rounding error in a value."""
        return 1e-11 + 1e-14 * abs(value)

    def hessian(self, x: Floats, active: Mask, exact: bool = True) -> Hessian:
        """Among the active coordinates, by differences of exact gradients."""
        depth = np.where(self.coordinates.below & self.coordinates.above, x, 0)
        # Rounding in 1 - p calls for longer steps near a limit.
        longer = np.exp(np.clip(np.abs(depth) - 6, 0, 14) / 2)
        steps = self.coordinates.units * longer * (_TWO_SIDED_STEP if exact else _ONE_SIDED_STEP)
        blocks = self.blocks.among(active)
        return hessian_by_differences(self.function, x, active, blocks, steps, exact)


def hessian_by_differences(
    function: Differentiable,
    x: Floats,
    active: Mask,
    blocks: Blocks,
    steps: Floats,
    two_sided: bool,
) -> Hessian:
    """Among the active coordinates, which have these `blocks`, with a step for each colour.

    Where a step is infeasible, the other side is used alone.
    """
    moved, steps = np.flatnonzero(active), np.maximum(steps, 1e-12 * np.abs(x))
    centre = function.value_and_gradient(x)[1][moved]
    total, sides = np.zeros((blocks.n_colours, len(moved))), np.zeros(blocks.n_colours)
    chunk = max(4, _MOST_NUMBERS_AT_ONCE // max(len(x), 1))
    for sign in (1, -1):
        wanted, stepped = np.flatnonzero((sides == 0) | two_sided), (x + sign * steps)[moved]
        taken = stepped - x[moved]  # as rounding leaves the steps
        for first in range(0, len(wanted), chunk):
            colours = wanted[first : first + chunk]
            points = np.tile(x, (len(colours), 1))
            rows, own = np.nonzero(blocks.colours == colours[:, None])
            points[rows, moved[own]] = stepped[own]
            values, gradients = function.value_and_gradient(points)
            finite = np.isfinite(values)
            lengths = taken[blocks.partners[colours] if blocks.stacks else colours[:, None]]
            total[colours[finite]] += ((gradients[:, moved] - centre) / lengths)[finite]
            sides[colours] += finite
    return Hessian.of_rows(blocks, total / np.maximum(sides, 1)[:, None])
