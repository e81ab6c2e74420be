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

    def name(self, time: int) -> str:
        """For a message."""
        return str(self.years[time])


def occasions_of(spec: ModelSpec, block: MarkRecapture) -> Occasions:
    """A block has an occasion in every model year, whether or not that year had a survey."""
    return Occasions(years=np.array(spec.years, np.int64))
