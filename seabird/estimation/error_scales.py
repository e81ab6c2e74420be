"""The cells that set the size of observation error, which a search must not let collapse early."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.evaluation.cells import nodes_of
from seabird.graph.arithmetic import Floats, Mask, Nodes
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.observations.data_set import observed_series


def error_sizes(model: CompiledModel) -> Floats:
    """For a cell that only sets the sd or cv of some observations, a large value of that. Else 0.

    That is 1 for a cv, and for an sd the scatter of the observations themselves.
    """
    sizes, elsewhere = np.zeros(len(model.free)), [np.zeros(0, np.int32)]
    for series in observed_series(model.data_sets):
        observed = series.observed[series.present]
        for name, nodes in series.arguments.items():
            if name not in ("sd", "cv"):
                elsewhere.append(nodes[series.present])
            elif len(observed):
                size = 1.0 if name == "cv" else observed.std() or 1.0
                own = _behind(model, nodes[series.present])
                sizes[own] = np.maximum(sizes[own], size)
    if sizes.any():
        sizes[_behind(model, np.concatenate(elsewhere))] = 0
    return sizes


def _behind(model: CompiledModel, nodes: Nodes) -> Mask:
    """The free cells that nodes need, other than through the filter's view of the numbers."""
    readings = kernel.Dependence(model.graph, nodes).inputs
    return np.isin(nodes_of(model.free), model.graph.reach(nodes, readings))


def error_cells(model: CompiledModel) -> Mask:
    """The cells that only set the sd or cv of some observations."""
    return (error_sizes(model) > 0) & np.array([c.role != "effect" for c in model.free], bool)
