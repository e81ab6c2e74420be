"""Time as a marked bird meets it: the list of occasions on which it can be recorded."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.model.spec import MarkRecapture, ModelSpec


@frozen(kw_only=True, eq=False, slots=False)
class Occasions:
    """One entry for each column of a block's histories, in order of time.

    Throughout the package, a `time` is the index of an occasion.
    """

    years: NDArray[np.int64]
    has_visits: bool = False

    def __len__(self) -> int:
        return len(self.years)

    @cached_property
    def year_index(self) -> NDArray[np.int64]:
        """The place of each occasion's year among the model's."""
        return self.years - self.years[0]

    @cached_property
    def after_cycle(self) -> NDArray[np.bool_]:
        """Whether the annual cycle runs between the occasion before and this one."""
        return np.diff(self.years, prepend=self.years[0]) > 0

    @cached_property
    def first_of_year(self) -> NDArray[np.int64]:
        """For each of the model's years, the time of its first occasion."""
        return np.unique(self.years, return_index=True)[1]

    @cached_property
    def last_of_year(self) -> NDArray[np.int64]:
        """For each of the model's years, the time of its last occasion."""
        return np.append(self.first_of_year[1:], len(self)) - 1

    @cached_property
    def visit(self) -> NDArray[np.int64]:
        """Each occasion's number in its year, from 1."""
        return np.arange(len(self)) - self.first_of_year[self.year_index] + 1

    def end_of_year(self, times: NDArray[np.int64], later: int = 0) -> NDArray[np.int64]:
        """The last occasion in the year of each time, or so many years later, within the model."""
        last = len(self.last_of_year) - 1
        return self.last_of_year[np.minimum(self.year_index[times] + later, last)]

    def any_by_year(self, flags: NDArray[np.bool_], axis: int = 0) -> NDArray[np.bool_]:
        """From flags by occasion along an axis, whether each year has one."""
        return np.logical_or.reduceat(flags, self.first_of_year, axis=axis)

    def name(self, time: int) -> str:
        """For a message."""
        if self.has_visits:
            return f"{self.years[time]} (visit {self.visit[time]})"
        return str(self.years[time])

    def keys(self, time: int | None, prefix: str = "") -> dict[str, int | None]:
        """For a row of a table: the year, and the visit if there are any. Blank for no time."""
        columns = {"year": self.years} | ({"visit": self.visit} if self.has_visits else {})
        return {
            prefix + name: None if time is None else int(values[time])
            for name, values in columns.items()
        }


def occasions_of(spec: ModelSpec, block: MarkRecapture) -> Occasions:
    """A block has an occasion in every model year, whether or not that year had a survey."""
    counts = [block.visits.get(year, 1) for year in spec.years]
    years = np.repeat(np.array(spec.years, np.int64), counts)
    return Occasions(years=years, has_visits=bool(block.visits))
