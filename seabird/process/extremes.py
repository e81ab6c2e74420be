"""The expected `min` or `max` of two amounts whose difference is uncertain.

Where males and females are about equal, either may be the fewer, so there are fewer pairs than
the lesser mean. The plain `min` would miss that. Its slopes would also jump where the means cross,
and with them the filter's likelihood, so that a search could not converge.
"""

from __future__ import annotations

import numpy as np

from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.process.weighing import kept_positive

_WIDTH = 1 / (np.log(2) * np.sqrt(2 * np.pi))  # of a softplus that is exact for equal means
_TINY = 1e-30


def expected_extreme(graph: Arithmetic, operator: str, a: Nodes, b: Nodes, sd: Nodes) -> Nodes:
    """`sd` is that of `a - b`. Where it is 0, this is the plain `min` or `max`."""
    least, most = graph.minimum(a, b), graph.apply("select", graph.compare("less", b, a), a, b)
    width = graph.scale(_WIDTH, sd)
    apart = graph.div(graph.sub(least, most), graph.add(width, graph.constant(_TINY)))
    overlap = graph.mul(width, graph.log(graph.add(ONE, graph.exp(apart))))
    if operator == "max":
        return graph.add(most, overlap)
    positive = graph.apply("less", ZERO, least)
    lower = kept_positive(
        graph, graph.sub(least, overlap), graph.apply("select", positive, least, ONE)
    )
    return graph.apply("select", positive, lower, least)
