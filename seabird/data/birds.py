"""What a file says of each bird: its frequency and covariates."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.agreement import agreed, disagreement, moments
from seabird.data.columns.numbers import read_numbers
from seabird.data.columns.roles import COUNT_NAMES, assign, claim
from seabird.data.columns.years import season_of
from seabird.data.formats.grid import check_size
from seabird.data.formats.sheets import Sheet
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.review.numbers import warn_of_stand_ins
from seabird.data.values.cells import as_word, fold, shown, spans, whole
from seabird.data.values.years import year_label
from seabird.errors import InputError
from seabird.model.spec import MarkRecapture, ModelSpec

_MOST_ALIKE = 10**12


def unclaimed_counts(sheet: Sheet) -> int | None:
    """An unused column, such as `n`, that could be the number of birds on each row."""
    for place in sheet.unused():
        if fold(sheet.headers[place]) in COUNT_NAMES:
            counts = list(map(whole, sheet.grid.column(place).words))
            if None not in counts and counts != [1] and counts != list(range(1, len(sheet) + 1)):
                return place
    return None


def refuse_unclaimed_counts(sheet: Sheet, block: MarkRecapture) -> None:
    """Rows with no id beside such a column are probably not one bird each."""
    if block.frequency_column is None and (place := unclaimed_counts(sheet)) is not None:
        raise sheet.reading.refusal(
            f"{sheet.name(place)} may be the number of birds that share each history",
            sheet.header_line,
            f"If so, add 'frequency {as_word(sheet.headers[place])}'. "
            "If each row is one bird, add 'frequency none'.",
        )


def frequency_place(sheet: Sheet, block: MarkRecapture) -> int | None:
    if block.frequency_column == "none" and sheet.find("none") is None:
        return None
    if block.frequency_column is not None:
        return assign(sheet, "frequency", sheet.require(block.frequency_column))
    return claim(sheet, "frequency", unless=block.covariates)


def read_frequencies(
    context: LayoutContext, found: FileEvents, place: int | None
) -> NDArray[np.int64]:
    """Negative for a loss on capture."""
    sheet = context.sheet
    if place is None:
        return np.ones(len(found.events), dtype=np.int64)
    sheet.reading.notes.setdefault("frequency", sheet.name(place))
    values = read_numbers(sheet, place)
    counts = (np.abs(values) <= _MOST_ALIKE) & (values == np.round(values))
    if not counts.all():
        row = counts.argmin()
        text = sheet.column(place).text(row)
        raise sheet.reading.refusal(
            f"{shown(text)} in {sheet.name(place)} is not a number of birds",
            sheet.lines[row],
            "A frequency is a whole number, and is negative for birds that were not released. "
            "If the column means something else, add 'frequency none'.",
        )
    sizes = _one_value_a_bird(context, found, place, np.abs(values))
    lost = np.bincount(found.bird_of_row, values < 0, len(sizes)) > 0
    return np.where(lost, -sizes, sizes).astype(np.int64)


def read_covariates(context: LayoutContext, found: FileEvents) -> dict[str, NDArray[np.float64]]:
    return {name: _covariate(context, found, name) for name in context.block.covariates}


def yearly_columns(
    sheet: Sheet, spec: ModelSpec, block: MarkRecapture, name: str
) -> list[tuple[int, int]]:
    """The place and year of each column such as `mass_1995`."""
    stem, season, found = fold(name), season_of(sheet.reading), []
    for place, header in enumerate(sheet.headers):
        if fold(header).startswith(stem) and header not in block.covariates:
            rest = fold(header)[len(stem) :].lstrip("_")
            label = year_label(rest, spec.years, season) if rest[:1].isdigit() else None
            if label and not label.stem:
                found.append((place, label.year))
    return found if any(year in spec.years for _, year in found) else []


def _covariate(context: LayoutContext, found: FileEvents, name: str) -> NDArray[np.float64]:
    sheet, years = context.sheet, context.spec.years
    yearly = yearly_columns(sheet, context.spec, context.block, name)
    if not yearly:
        place = sheet.require(name)
        values = read_numbers(sheet, place)
        warn_of_stand_ins(sheet, place, values, measured=True)
        disputed = agreed(found.bird_of_row, values, len(found.events))[1]
        if found.year_of_row is None or not disputed.any():
            return _one_value_a_bird(context, found, place, values)
        sheet.reading.note("covariates", f"{name} is known only in the years of sightings")
        return _by_season(context, found, place, values)
    if sheet.find(name) is not None or len({year for _, year in yearly}) < len(yearly):
        raise sheet.reading.refusal(
            f"the covariate '{name}' has more than one column for {yearly[0][1]} or another year",
            sheet.header_line,
            f"Keep either one column '{name}', or one for each year.",
        )
    sheet.reading.note("covariates", f"{name} for {spans(year for _, year in yearly)}")
    table = _table(context, found)
    for place, year in yearly:
        if year in years:
            values = read_numbers(sheet, place)
            warn_of_stand_ins(sheet, place, values, measured=True)
            table[:, year - years[0]] = _one_value_a_bird(context, found, place, values)
    return table


def _by_season(
    context: LayoutContext, found: FileEvents, place: int, values: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The value on the row that gave a season's event, or else the season's first."""
    assert found.year_of_row is not None
    years, table = context.spec.years, _table(context, found)
    rows = np.flatnonzero(np.isin(found.year_of_row, years) & ~np.isnan(values))
    cells = found.bird_of_row[rows] * len(years) + found.year_of_row[rows] - years[0]
    moment, kept = moments(context, found)[rows], np.asarray(found.row_is_kept)[rows]
    order = np.lexsort((moment, ~kept, cells))
    used, first = np.unique(cells[order], return_index=True)
    table.flat[used] = values[rows[order[first]]]
    chosen = order[first][np.searchsorted(used, cells)]
    tied = (moment == moment[chosen]) & (values[rows] != values[rows[chosen]])
    if tied.any():
        sheet, row = context.sheet, rows[tied.argmax()]
        sheet.reading.warn(
            f"{context.bird(row)} has several values of {sheet.name(place)} in "
            f"{found.year_of_row[row]}, and only the order of the rows chooses among them "
            f"(on {tied.sum():,} lines in all)",
            sheet.lines[row],
            "Give the rows dates, or say that they are in order with 'several first'.",
        )
    return table


def _table(context: LayoutContext, found: FileEvents) -> NDArray[np.float64]:
    shape = len(found.events), len(context.spec.years)
    check_size(context.sheet.reading, *shape)
    return np.full(shape, np.nan)


def _one_value_a_bird(
    context: LayoutContext, found: FileEvents, place: int, values: NDArray[np.float64]
) -> NDArray[np.float64]:
    of_bird, disputed = agreed(found.bird_of_row, values, len(found.events))
    if disputed.any():
        hint = "Correct them, or leave all but one blank."
        raise InputError(disagreement(context, found, place, values, disputed, hint))
    return of_bird
