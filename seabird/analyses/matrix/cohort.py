"""Follows a cohort of recruits through the classes, year by year."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from seabird import kernel
from seabird.graph.arithmetic import Floats, Indices, Mask
from seabird.graph.sparse import Edges
from seabird.process.reachability import reachable

OLDEST = 2000  # years for which a cohort is followed
_NEGLIGIBLE = 1e-10


class Cohort:
    def __init__(self, survivors: Edges, chances: Floats, newborn: Floats, ages: Indices) -> None:
        """`chances` has a row of the edges' weights for each draw, and `newborn` one of shares."""
        self._edges, self._chances, self._newborn, self._ages = survivors, chances, newborn, ages
        self._born = np.nansum(newborn, axis=0) > 0
        self.first_age, self._last_born = (int(f(ages[self._born])) for f in (np.min, np.max))
        self.classes = reachable(survivors, self._born)

    def fate(self) -> Iterator[tuple[int, Floats]]:
        """Each age, and the share of the cohort that is then alive in each of `classes`."""
        return self._follow(self.classes, np.zeros_like(self.classes))

    def entering(self, goal: Mask) -> tuple[Floats, bool]:
        """The chance of first being in the goal at each age, and whether all are accounted for."""
        on_the_way = self.classes & reachable(self._edges.reversed(), goal)
        chances, inside = [], goal[on_the_way]
        for age, shares in self._follow(on_the_way, goal):
            chances.append(shares[:, inside].sum(axis=1))
            if age >= self._last_born and not (shares.sum(axis=1) > _NEGLIGIBLE).any():
                return np.column_stack(chances), True
        return np.column_stack(chances), False

    def _follow(self, classes: Mask, ends: Mask) -> Iterator[tuple[int, Floats]]:
        edges, place = self._edges, np.cumsum(classes) - 1
        kept = classes[edges.origins] & classes[edges.targets] & ~ends[edges.origins]
        origins, targets = place[edges.origins[kept]], place[edges.targets[kept]]
        flow = kernel.Flow(int(classes.sum()), origins, targets, np.flatnonzero(kept))
        chances = np.asfortranarray(self._chances)
        shares = np.zeros((len(chances), classes.sum()))
        for age in range(self.first_age, self.first_age + OLDEST):
            if age <= self._last_born:
                shares += (self._newborn * (self._ages == age))[:, classes]
            yield age, shares
            shares = flow.carry(shares, chances)
