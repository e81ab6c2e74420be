"""The covariance of a fit in which an observation's error has collapsed to zero.

The random effects must then match the observations exactly. Beside that curvature, the curvature
of everything else is lost in rounding, and would pass for none at all.
"""

from __future__ import annotations

from copy import copy

import numpy as np
from attrs import evolve

from seabird.estimation.covariance import Covariance, covariance_at
from seabird.estimation.error_scales import error_cells
from seabird.estimation.laplace import Laplace
from seabird.estimation.optimise.objective import Objective
from seabird.likelihood.compiled import CompiledModel

_LIFTS = (10, 30, 100)  # of the least error, which all leave it far below the observations' scatter


def without_rounding(
    model: CompiledModel, objective: Objective, found: Covariance, c_hat: float
) -> Covariance:
    """`found`, or the covariance with the least larger error that has fewer flat directions."""
    x, coordinates = found.x, objective.coordinates
    if not (isinstance(objective, Laplace) and found.flat.shape[1]):
        return found
    collapsed = error_cells(model) & coordinates.on_edge(x) & (coordinates.side(x) < 0)
    for lift in _LIFTS if collapsed.any() else ():
        lifted, edges = copy(objective), coordinates.edges - collapsed * np.log(lift)
        lifted.coordinates = evolve(coordinates, edges=edges)
        if found.flat.shape[1] and (mode := lifted.mode(np.where(collapsed, -edges, x))):
            other = covariance_at(lifted, mode.x, found.rank, c_hat)
            found = evolve(other, x=x) if other.flat.shape[1] < found.flat.shape[1] else found
    return found
