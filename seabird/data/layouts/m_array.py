"""M-arrays and recovery matrices: each year's releases, by the year in which they were next found.

Each cell becomes one history with a frequency. A bird that is recaptured leaves its history there,
as if lost on capture, since it is among the releases of a later row.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from seabird.data.columns.codes import Codebook
from seabird.data.columns.numbers import read_numbers
from seabird.data.columns.roles import YEAR_NAMES
from seabird.data.columns.years import season_of, with_centuries
from seabird.data.formats.grid import check_size, make_grid
from seabird.data.formats.sheets import NOT_DATA, Sheet, headed_sheet
from seabird.data.layouts.context import FileEvents, a_row_a_bird
from seabird.data.records import MISSING, UNSEEN
from seabird.data.values.cells import NULL, is_blank, shown, spans, whole
from seabird.data.values.years import year_label
from seabird.model.spec import MarkRecapture, ModelSpec
from seabird.model.usage import live_detection

NEVER_NAMES = (
    *("never", "never_recaptured", "never_recovered", "never_resighted", "never_seen"),
    *("never_seen_again", "not_recaptured", "not_recovered", "not_seen_again"),
)
RELEASED_NAMES = (
    *("released", "releases", "number_released", "n_released", "r(i)", "ri"),
    *("ringed", "banded", "marked", "number_ringed", "number_banded"),
)
_RELEASE_YEAR_NAMES = (
    *YEAR_NAMES,
    *("release_year", "year_of_release", "year_released", "release", "cohort"),
    *("ringing_year", "banding_year", "year_ringed", "year_banded"),
)
_DASHES = ("-", "--", "\u2013", "\u2014")
_MOST_ROWS = 10_000
_MOST_BIRDS = 10**12


@frozen(kw_only=True, eq=False)
class MArrayColumns:
    """The columns of a sheet that is an m-array. Its years are as the file numbers them."""

    year_place: int
    release_years: list[int]
    places: list[int]
    column_years: list[int]
    never_place: int | None
    released_place: int | None

    @property
    def diagonal(self) -> NDArray[np.bool_]:
        """The cells of a bird's own year of release."""
        return np.equal.outer(self.release_years, self.column_years)


def find_m_array(sheet: Sheet, years: range) -> MArrayColumns | None:
    """Its headers are those of many files of histories, so its cells must show it too."""
    if len(sheet) > _MOST_ROWS:
        return None
    season = season_of(sheet.reading)
    labels = [year_label(header, years, season) for header in sheet.headers]
    columns = sorted((each.year, k) for k, each in enumerate(labels) if each and not each.stem)
    if not columns:
        return None
    never, released = sheet.find(*NEVER_NAMES), sheet.find(*RELEASED_NAMES)
    place = sheet.find(*_RELEASE_YEAR_NAMES)
    place = sheet.row_names() if place is None else place
    if place is None or _numbers_birds(sheet, place, len(columns)):
        return None
    column = sheet.grid.column(place)
    given = [year_label(word, years, season) for word in column.words]
    total = released if never is None else never
    totals = [] if total is None else sheet.grid.column(total).words
    # In a file with a row a bird, `released` is 0 or 1, a date, or the year of marking.
    sizes = {whole(word) or 0 for word in totals} - {year for year, _ in columns}
    release_years = [label.year if label else 0 for label in given]
    array = MArrayColumns(
        year_place=place,
        release_years=[release_years[word] for word in column.index],
        places=[place for _, place in columns],
        column_years=[year for year, _ in columns],
        never_place=never,
        released_place=released,
    )
    if None not in given and max(sizes, default=0) >= 2:
        return array
    if not _is_triangle_of_counts(sheet, array):
        return None
    faults = {
        k: f"{shown(word) if word else 'a blank'} in {sheet.name(place)} is not a year of release"
        for k, word in enumerate(column.words)
        if given[k] is None
    }
    sheet.refuse_words(sheet.column(place), faults, NOT_DATA)
    if total is None:
        raise sheet.reading.refusal(
            "this looks like an m-array, but it does not say how many birds were never found again",
            sheet.header_line,
            "Add a column headed `never`, or one headed `released`.",
        )
    return array


def _is_triangle_of_counts(sheet: Sheet, array: MArrayColumns) -> bool:
    """Whether no row has birds before its own year, and the numbers are too varied to be codes."""
    numbers = [whole(word) or 0 for word in sheet.grid.words]
    cells = np.array(numbers, float)[sheet.grid.cells[:, array.places]]
    earlier = np.greater.outer(array.release_years, array.column_years)
    if np.count_nonzero(array.release_years) < 2 or cells[earlier].any():
        return False
    return cells.max() >= 10 and len(np.unique(cells[cells > 0])) > len(cells)


def _numbers_birds(sheet: Sheet, place: int, columns: int) -> bool:
    """Whether there are more rows than years and levels could explain."""
    if len(sheet.grid.column(place).words) > 2 * columns + 2:
        return True
    return sheet.find("id", "band", "ring", "bird") is not None


def has_recoveries_in_year_of_release(sheet: Sheet, array: MArrayColumns) -> bool:
    """Only a matrix of recoveries has birds in the column of their own year."""
    cells = sheet.grid.cells[:, array.places][array.diagonal]
    return any(whole(sheet.grid.words[word]) for word in cells.tolist())


def expand(
    sheet: Sheet, array: MArrayColumns, spec: ModelSpec, block: MarkRecapture
) -> tuple[Sheet, MarkRecapture, FileEvents]:
    """A table with a row for each cell, the block that reads that table, and the rows' events."""
    reading, codebook = sheet.reading, Codebook(block)
    dead = _is_of_recoveries(sheet, spec, block, codebook)
    reading.note("layout", "recovery matrix" if dead else "m-array")
    released_in, found_in = _years(sheet, array, spec, block)
    if dead and has_recoveries_in_year_of_release(sheet, array):
        reading.note("deaths", "those in a year's column follow that year's releases")
        found_in = found_in + 1
    counts, surveyed = _counts(sheet, array, released_in, found_in)
    if dead and found_in[-1] == spec.years[-1] + 1 and counts[:, -1].any():
        raise reading.refusal(
            f"birds found dead after {spec.years[-1]} belong to {found_in[-1]}, "
            "which the model lacks",
            sheet.header_line,
            f"End the model's years at {found_in[-1]}.",
        )
    counts = np.column_stack([counts, _never_found(sheet, array, counts.sum(axis=1))])
    rows, cells = np.nonzero(counts)
    years = np.union1d(released_in, found_in[surveyed])
    check_size(reading, len(rows), len(years))
    later = years > released_in[rows, None]
    events = np.where(later & ~np.isin(years, found_in[surveyed]), MISSING, UNSEEN).astype(np.int16)
    events[years == released_in[rows, None]] = codebook.live[0]
    found = cells < len(found_in)
    event = codebook.dead[0] if dead else codebook.live[0]
    events[found, np.searchsorted(years, found_in[cells[found]])] = event
    frequency = counts[rows, cells] * np.where(found & (not dead), -1, 1)
    outcomes = [*(f"found in {year}" for year in found_in), "never found"]
    own = {array.year_place, array.never_place, array.released_place, *array.places}
    others = [place for place in range(len(sheet.headers)) if place not in own]
    records = (
        (
            sheet.lines[row],
            [
                *(sheet.grid.words[word] for word in sheet.grid.cells[row, others]),
                f"row {row + 1}, released in {released_in[row]} and {outcomes[cell]}",
                str(birds),
            ],
        )
        for row, cell, birds in zip(rows.tolist(), cells.tolist(), frequency.tolist(), strict=True)
    )
    headers = [*(sheet.headers[place] for place in others), "(cell)", "(birds)"]
    table = headed_sheet(reading, headers, make_grid(reading, records, sheet.grid.separator))
    reading.note("ids", "the cells of the table")
    reading.note("frequency", "the numbers in the cells")
    _warn_of_copies(sheet)
    return (
        evolve(table, header_line=sheet.header_line),
        evolve(block, id_column="(cell)", frequency_column="(birds)"),
        a_row_a_bird(years.tolist(), events),
    )


def _is_of_recoveries(
    sheet: Sheet, spec: ModelSpec, block: MarkRecapture, codebook: Codebook
) -> bool:
    """Refuses a block that asks for more than such a table holds."""
    reading = sheet.reading
    if len(codebook.live) != 1:
        raise reading.bad_option(
            f"an m-array or recovery matrix has no codes to tell {len(codebook.live)} apart",
            "Declare one for the living, as in 'code 1 = all', and give each row's level a column.",
        )
    if codebook.dead and live_detection(spec, block):
        raise reading.bad_option(
            "this table holds either recaptures or recoveries, and the block has both",
            "For dead recoveries, take out 'detection'. For recaptures, take out 'recovery' and "
            "the code for the dead. Birds that can have both need their whole histories.",
        )
    for key in ("visits", "marking", "begin_at", *(() if codebook.dead else ("follow",))):
        if getattr(block, key):
            raise reading.bad_option(
                f"'{key}' needs each bird's whole history, which this table has lost",
                "Take the line out, or read the histories themselves.",
            )
    return bool(codebook.dead)


def _years(
    sheet: Sheet, array: MArrayColumns, spec: ModelSpec, block: MarkRecapture
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Those of the rows, and of the columns. Occasions that are numbered take the block's."""
    reading, rows = sheet.reading, len(array.release_years)
    if len(set(array.column_years)) < len(array.column_years):
        raise reading.refusal("two columns are for one year", sheet.header_line, "Correct one.")
    given = with_centuries(reading, [*array.release_years, *array.column_years], spec.years)
    occasions = list(block.years or spec.years)
    if min(given) >= 1 and max(given) <= len(occasions) and not set(given) <= set(occasions):
        reading.note("assumed", "the numbered rows and columns are the occasions, in order")
        given = [occasions[number - 1] for number in given]
    return np.array(given[:rows]), np.array(given[rows:])


def _counts(
    sheet: Sheet, array: MArrayColumns, released_in: NDArray[np.int64], found_in: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The birds in each cell, and whether each column's year had a survey."""
    reading = sheet.reading
    counts = np.column_stack([_birds(sheet, place) for place in array.places])
    later = found_in > released_in[:, None]
    if (early := ~later & (counts > 0)).any():
        row, column = np.argwhere(early)[0]
        raise reading.refusal(
            f"{counts[row, column]:g} birds that were released in {released_in[row]} are under "
            f"{sheet.name(array.places[column])}, which is not a later year",
            sheet.lines[row],
            "Put each number under its own year. For dead recoveries, the block needs "
            "'code D = dead' and a 'recovery' line.",
        )
    empty = np.isnan(counts) & later
    written = sheet.grid.cells[:, array.places] != 0
    writes_zeros = (counts[later] == 0).any()
    surveyed = ~((empty | ~later).all(axis=0) & ((written & later).any(axis=0) | writes_zeros))
    surveyed &= later.any(axis=0)
    if (empty & surveyed).any():
        # Blanks and dashes are usual for 0, but NA may be a number that is not known.
        is_na = np.array(
            [is_blank(word) and word not in ("", NULL, *_DASHES) for word in sheet.grid.words]
        )
        doubtful = (
            writes_zeros or (is_na[sheet.grid.cells[:, array.places]] & empty & surveyed).any()
        )
        reading.note("assumed" if doubtful else "cells", "an empty cell of the table is 0")
    return np.nan_to_num(counts).astype(np.int64), surveyed


def _birds(sheet: Sheet, place: int) -> NDArray[np.float64]:
    """A column's numbers of birds, with NaN for a blank or a dash."""
    words = ["" if word in _DASHES else word for word in sheet.grid.words]
    values = read_numbers(evolve(sheet, grid=evolve(sheet.grid, words=words)), place)
    if (wrong := (values < 0) | (values % 1 > 0) | (values > _MOST_BIRDS)).any():
        text = sheet.column(place).text(wrong.argmax())
        message = f"{shown(text)} in {sheet.name(place)} is not a number of birds"
        raise sheet.reading.refusal(message, sheet.lines[wrong][0], "Write a whole number.")
    return values


def _never_found(sheet: Sheet, array: MArrayColumns, found: NDArray[np.int64]) -> NDArray[np.int64]:
    reading = sheet.reading
    given = {}
    for place in (array.never_place, array.released_place):
        if place is not None:
            column = sheet.column(place)
            fault = f"{sheet.name(place)} is blank"
            blanks = [k for k, text in enumerate(column.words) if is_blank(text) or text in _DASHES]
            sheet.refuse_words(column, dict.fromkeys(blanks, fault), "Write 0 for no birds.")
            given[place] = _birds(sheet, place).astype(np.int64)
    if array.released_place is None:
        assert array.never_place is not None
        return given[array.never_place]
    released = given[array.released_place]
    never = released - found if array.never_place is None else given[array.never_place]
    if (wrong := (never < 0) | (found + never != released)).any():
        row = wrong.argmax()
        raise reading.refusal(
            f"{released[row]:,} birds were released, but this row accounts for "
            f"{found[row] + max(never[row], 0):,}",
            sheet.lines[row],
            "Correct the row. A bird counts only in the first year in which it was found again.",
        )
    return never


def _warn_of_copies(sheet: Sheet) -> None:
    _, first = np.unique(sheet.grid.cells, axis=0, return_index=True)
    if len(copies := np.delete(sheet.lines, first)):
        sheet.reading.warn(
            f"line {spans(copies)} is a copy of an earlier row, so its birds count twice",
            copies[0],
            "Delete it, unless those are other birds.",
        )
