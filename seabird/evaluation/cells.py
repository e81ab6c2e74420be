"""The cells of parameters: the numbers that a fit estimates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from attrs import define

from seabird import kernel, limits
from seabird.errors import Position, refusal
from seabird.graph.arithmetic import Arithmetic, Floats, Nodes
from seabird.model.spec import TYPE_RANGES, Distribution, Parameter, Values

Role = Literal["value", "intercept", "coefficient", "sd", "correlation", "effect"]
Status = Literal["free", "fixed", "unused", "baseline"]
_MOST_NAMES_SHOWN = 12


@define(kw_only=True, eq=False)
class Cell:
    """One number. A cell is `unused` until the likelihood is found to depend on it.

    An `effect` is standard normal: a random effect in units of its standard deviation, or else an
    innovation behind some that are not independent. A `baseline` is 0: the first level in use of a
    formula's factor, or the start of a walk. A cell that is not free has the value `start`.
    """

    name: str
    parameter: str
    role: Role
    keys: tuple[tuple[str, str], ...] = ()
    low: float = -np.inf
    high: float = np.inf
    start: float = 0.0
    start_given: bool = False
    innovation: bool = False  # an `effect` that is not itself a random effect of the model
    status: Status = "unused"
    prior: Distribution | None = None
    simplex: tuple[Any, ...] = ()  # the names and keys that the shares of one sum have in common
    position: Position | None = None
    node: int = -1

    def narrow(self, low: float, high: float) -> None:
        self.low, self.high = max(self.low, low), min(self.high, high)
        if not self.low < self.high:
            raise refusal(f"the bounds and prior of '{self.name}' leave no value", self.position)
        if not self.low < self.start < self.high and not self.start_given:
            self.start = middle(self.low, self.high)


def middle(low: float, high: float) -> float:
    """A neutral value inside some limits."""
    if np.isfinite(low) and np.isfinite(high):
        return (low + high) / 2
    if np.isfinite(low):
        return low + 1
    return high - 1 if np.isfinite(high) else 0.0


def limits_of(parameter: Parameter) -> tuple[float, float]:
    return parameter.bounds or TYPE_RANGES[parameter.type]


def one_for_each(values: Values, key: str, cells: Sequence[Cell]) -> Floats:
    """The numbers of a `start` or `fixed` line, spread over the cells."""
    if len(values.numbers) not in (1, len(cells)):
        names = [cell.name for cell in cells]
        if len(names) > _MOST_NAMES_SHOWN:
            names[_MOST_NAMES_SHOWN - 2 : -1] = ["..."]
        raise refusal(
            f"'{key}' has {len(values.numbers)} values, but '{cells[0].parameter}' has "
            f"{len(cells)} cell{'s' if len(cells) != 1 else ''}",
            values.position,
            f"Give one value, or one for each of: {' '.join(names)}",
        )
    return np.broadcast_to(np.array(values.numbers, float), len(cells))


def check_cell_count(name: str, count: float, position: Position | None) -> None:
    if count > limits.CELLS:
        message = f"with '{name}' the model has {count:,.0f} cells; the limit is {limits.CELLS:,}"
        raise refusal(
            message, position, "Use ranges, or a formula with a number in place of a factor."
        )


def give_nodes(graph: Arithmetic, cells: Sequence[Cell]) -> Nodes:
    """A constant for each fixed cell, and a placeholder for each of the others."""
    for cell in cells:
        if cell.status in ("fixed", "baseline"):
            cell.node = int(graph.constant(cell.start))
        else:
            bounded = kernel.BOUNDED if cell.low >= 0 and cell.high <= 1 else 0
            cell.node = int(graph.inputs(1, kernel.PARAMETRIC | bounded)[0])
    return nodes_of(cells)


def nodes_of(cells: Sequence[Cell]) -> Nodes:
    return np.array([cell.node for cell in cells], np.int32)
