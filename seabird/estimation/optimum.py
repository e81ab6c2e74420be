"""The MPD together with the local shape of the objective: its rank and covariance."""

from __future__ import annotations

from functools import cached_property
from itertools import compress

import numpy as np

from seabird.estimation.collapsed_errors import without_rounding
from seabird.estimation.covariance import Covariance, Derived, RowFunction, covariance_at
from seabird.estimation.identifiability import Predictions, structural_rank
from seabird.estimation.laplace import STEEP
from seabird.estimation.mode import Mode, marginal_objective
from seabird.graph.arithmetic import Floats, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.parallel import one_blas_thread


class Optimum:
    """What estimates, profiles and warnings are all made from.

    Attributes:
        x: The MPD on the search scale, random effects included.
        value: The objective there.
        objective: The function that `x` minimises, with random effects integrated out.
        rank: The structural rank, or None where it could not be found.
        on_limit: Which coordinates of `x` are on a limit.
    """

    def __init__(self, model: CompiledModel, mode: Mode, c_hat: float = 1.0) -> None:
        self.model, self.mode, self.c_hat = model, mode, c_hat
        self.x, self.value, self.converged = mode.x, float(mode.best.value), mode.converged
        self.objective = marginal_objective(model, mode.units)
        self.coordinates = self.objective.coordinates
        self.on_limit: Mask = self.coordinates.on_edge(self.x)
        self.rank = structural_rank(
            Predictions(model, self.objective.blocks), self.coordinates, self.x
        )

    @cached_property
    def covariance(self) -> Covariance:
        with one_blas_thread():
            found = covariance_at(self.objective, self.x, self.rank, self.c_hat)
            return without_rounding(self.model, self.objective, found, self.c_hat)

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Normal on the search scale. Cells on a bound, and flat directions, do not vary."""
        axes = self.covariance.axes
        return np.asarray(self.x + rng.normal(size=(count, axes.shape[1])) @ axes.T, order="C")

    def derive(self, function: RowFunction) -> Derived:
        """The delta method. A search that has not converged gives no standard errors."""
        if self.converged:
            return self.covariance.derive(function)
        values = function(self.x[None])[0]
        none = np.zeros(len(values), bool)
        return Derived(values=values, errors=values * np.nan, confounded=none, flat=none)

    @cached_property
    def unbounded(self) -> list[str]:
        """The cells at whose limit the density is infinite."""
        outward = -self.coordinates.side(self.x)
        if self.on_limit.any():
            outward = outward * self.objective.value_and_gradient(self.x)[1]
        return list(compress(self.model.objective().names, self.on_limit & (outward > STEEP)))

    def confounded(self) -> list[list[str]]:
        """The sets of cells that the data cannot tell apart."""
        if self.rank is None:
            return []
        names = np.array(self.model.objective().names, object)
        return [names[group].tolist() for group in self.rank.groups()]
