"""A function to minimise over the free cells."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seabird.evaluation.cells import nodes_of
from seabird.evaluation.scales import Scales
from seabird.graph.arithmetic import Floats, Nodes
from seabird.graph.functions import NodeFunction


class ModelObjective:
    """The negative log-likelihood minus log priors, on the search scale.

    Random effects are among the `names`, in units of their standard deviation, and their density
    is included. Every `x` is one vector, or has a row for each of many.
    """

    def __init__(
        self,
        scales: Scales,
        function: Callable[[Nodes], NodeFunction],
        value: Nodes,
        components: Mapping[str, Nodes],
    ) -> None:
        self._scales, self._compile, self._components = scales, function, components
        self._value = function(value)
        self.names = tuple(cell.name for cell in scales.free)
        # A start on a limit would leave the search with no slope to follow.
        start = scales.search(np.array([cell.start for cell in scales.free]))
        limited = np.isfinite(scales.lows), np.isfinite(scales.highs)
        on_limit = (np.abs(start) > 29) & np.where(start < 0, *limited)
        self.start: Floats = np.where(on_limit, np.sign(start) * 7, start)

    def value_and_gradient(self, x: ArrayLike) -> tuple[Any, Floats]:
        """An infeasible point gives infinity, and a gradient of zero."""
        return self._value.value_and_gradient(x)

    def natural(self, x: ArrayLike) -> Floats:
        """The cells' values on their own scale."""
        return self._natural(x)

    def search(self, natural: ArrayLike) -> Floats:
        """The inverse of `natural`."""
        return self._scales.search(np.asarray(natural, float))

    def components(self, x: ArrayLike) -> dict[str, Any]:
        """Each data set's negative log-likelihood."""
        return dict(zip(self._components, self._each_component(x).T, strict=True))

    @cached_property
    def _natural(self) -> NodeFunction:
        return self._compile(nodes_of(self._scales.free))

    @cached_property
    def _each_component(self) -> NodeFunction:
        return self._compile(np.array(list(self._components.values()), np.int32))
