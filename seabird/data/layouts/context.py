"""What the reader of a layout is given, and what it returns."""

from __future__ import annotations

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.data.columns.codes import Codebook
from seabird.data.columns.seasons import RowTimes
from seabird.data.formats.sheets import Sheet
from seabird.data.records import MISSING, Spellings
from seabird.data.values.cells import shown
from seabird.model.spec import MarkRecapture, ModelSpec

OTHER_OCCASIONS = (
    "For several occasions in a year, give their number after 'visits'. For occasions that are not "
    "a year apart, number them in @model's 'years' and give their 'intervals'."
)


@frozen(kw_only=True, eq=False)
class LayoutContext:
    """What the reader of each layout is given."""

    spec: ModelSpec
    block: MarkRecapture
    sheet: Sheet
    codebook: Codebook
    ids: NDArray[np.str_]  # for each row of the sheet
    id_place: int | None
    bands: NDArray[np.str_]  # the ids as written, before any replaced band is followed

    @property
    def years(self) -> list[int]:
        """The occasions' years, for a file that does not name them."""
        years = self.block.years or self.spec.years
        return [year for year in years for _ in range(self.block.visits.get(year, 1))]

    def bird(self, row: int | np.integer) -> str:
        return f"bird {shown(str(self.ids[row]))}"


@frozen(kw_only=True, eq=False)
class FileEvents:
    """Each bird's events on the occasions that the file has, which may not be the model's."""

    years: NDArray[np.int64]  # in any order; a year repeats for each of its visits, in order
    events: NDArray[np.int16]  # a row a bird
    surveyed: NDArray[np.bool_]
    marking_row: NDArray[np.intp]  # the row of the sheet that describes each bird at marking
    bird_of_row: NDArray[np.intp]
    year_of_row: NDArray[np.int64] | None = None  # with a row a sighting
    row_is_kept: NDArray[np.bool_] | None = None  # it gave its season's event
    event_of_row: NDArray[np.int16] | None = None
    when: RowTimes | None = None  # as the file gives it, before any death is moved
    spellings: Spellings | None = None


def a_row_a_bird(years: list[int], events: NDArray[np.int16]) -> FileEvents:
    rows = np.arange(len(events))
    return FileEvents(
        years=np.array(years, dtype=np.int64),
        events=events,
        surveyed=np.asarray((events != MISSING).any(axis=0)),
        marking_row=rows,
        bird_of_row=rows,
    )
