"""Nodes as functions of the free cells, which is how a model is fitted."""

from __future__ import annotations

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.graph.arithmetic import Arithmetic, Floats, Indices, Nodes
from seabird.graph.functions import NodeFunction


@frozen(eq=False)
class SearchSpace:
    """The free cells on the search scale, where none has limits. `inputs` are their nodes."""

    graph: Arithmetic
    inputs: Nodes

    def function(
        self, nodes: ArrayLike, extra_inputs: ArrayLike = (), *, allow_absent: bool = False
    ) -> NodeFunction:
        """Nodes as a function of a point, followed by any extra inputs."""
        inputs = np.append(self.inputs, extra_inputs)
        return NodeFunction(self.graph, inputs, nodes, allow_absent=allow_absent)

    def blocks(self, root: Nodes) -> Indices:
        """Each cell's block in the Hessian of a node, or -1 for one that meets many blocks."""
        return kernel.Interactions(self.graph, self.inputs, int(root)).blocks()

    def evaluate(self, nodes: ArrayLike, x: Floats) -> Floats:
        """Values in the shape of `nodes`, after any axis of `x`. NaN where one does not exist."""
        return self.function(nodes, allow_absent=True)(x)
