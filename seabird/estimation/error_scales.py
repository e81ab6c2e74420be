"""The cells that set the size of observation error, which a search must not let collapse early."""

from __future__ import annotations

import numpy as np

from seabird.evaluation.cells import nodes_of
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.observations.data_set import observed_series


def error_sizes(model: CompiledModel) -> Floats:
    """For a cell that only sets the sd or cv of some observations, a large value of that. Else 0.

    That is 1 for a cv, and for an sd the scatter of the observations themselves.
    """
    graph, cells = model.graph, nodes_of(model.free)
    sizes, elsewhere = np.zeros(len(cells)), [np.zeros(0, np.int32)]
    for series in observed_series(model.data_sets):
        observed = series.observed[series.present]
        for name, nodes in series.arguments.items():
            if name not in ("sd", "cv"):
                elsewhere.append(nodes[series.present])
            elif len(observed):
                size = 1.0 if name == "cv" else observed.std() or 1.0
                own = graph.live(nodes[series.present])[cells]
                sizes[own] = np.maximum(sizes[own], size)
    if sizes.any():
        sizes[graph.live(np.concatenate(elsewhere))[cells]] = 0
    return sizes


def error_cells(model: CompiledModel) -> Mask:
    """The cells that only set the sd or cv of some observations."""
    return (error_sizes(model) > 0) & np.array([c.role != "effect" for c in model.free], bool)
