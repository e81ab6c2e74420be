"""What a file says of each bird: its frequency, levels and covariates."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.levels import read_levels
from seabird.data.columns.names import COUNT_NAMES, FREQUENCY_NAMES
from seabird.data.columns.numbers import read_numbers
from seabird.data.columns.years import season_of
from seabird.data.formats.grid import check_size
from seabird.data.formats.sheets import Sheet
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.records import UNKNOWN
from seabird.data.values.cells import as_word, fold, shown, spans, whole
from seabird.data.values.years import year_label
from seabird.model.spec import MarkRecapture, ModelSpec

_MOST_ALIKE = 10**12


def refuse_unclaimed_counts(sheet: Sheet, block: MarkRecapture) -> None:
    """Rows with no id beside a column such as `n` are probably not one bird each."""
    if block.frequency_column is not None:
        return
    for place in sheet.unused():
        if fold(sheet.headers[place]) in COUNT_NAMES:
            counts = list(map(whole, sheet.grid.column(place).words))
            if None not in counts and counts != [1] and counts != list(range(1, len(sheet) + 1)):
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
        return sheet.require(block.frequency_column)
    covariates = set(map(fold, block.covariates))
    return sheet.find(*(name for name in FREQUENCY_NAMES if name not in covariates))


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
            "A frequency is a whole number, and is negative for birds that were not released.",
        )
    sizes = _one_value_a_bird(context, found, place, np.abs(values))
    lost = np.bincount(found.bird_of_row, values < 0, len(sizes)) > 0
    return np.where(lost, -sizes, sizes).astype(np.int64)


def changing_dimensions(spec: ModelSpec) -> set[str]:
    return {name for step in spec.cycle for move in step.moves for name, _ in move.target}


def read_known_levels(context: LayoutContext, found: FileEvents) -> dict[str, NDArray[np.int32]]:
    sheet, known = context.sheet, {}
    changing = changing_dimensions(context.spec) | {"age"}
    for dimension in context.spec.dimensions:
        name = dimension.name
        place = sheet.find(name)
        if place is None or (place in sheet.used and found.year_of_row is not None):
            continue  # a column of codes may share its name with the dimension that they reveal
        values = read_levels(sheet, place, dimension, context.block.unknown.get(name, ()))
        if name in changing:
            values = values[found.marking_row]
        else:
            values = _one_value_a_bird(context, found, place, values)
        if name == "age":
            values = np.minimum(values - int(dimension.levels[0]), len(dimension.levels) - 1)
        known[name] = np.nan_to_num(values, nan=UNKNOWN).astype(np.int32)
    return known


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
        if found.year_of_row is None or not _differing(found, values)[1].any():
            return _one_value_a_bird(context, found, place, values)
        sheet.reading.note("covariates", f"{name} is known only in the years of sightings")
        table = _table(context, found)
        rows = np.flatnonzero(np.isin(found.year_of_row, years) & ~np.isnan(values))
        # A season's first value, unless the row that gave the season's event has one.
        for part in (rows[::-1], rows[np.asarray(found.row_is_kept)[rows]]):
            times = found.year_of_row[part] - years[0]
            table[found.bird_of_row[part], times] = values[part]
        return table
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
            table[:, year - years[0]] = _one_value_a_bird(context, found, place, values)
    return table


def _table(context: LayoutContext, found: FileEvents) -> NDArray[np.float64]:
    shape = len(found.events), len(context.spec.years)
    check_size(context.sheet.reading, *shape)
    return np.full(shape, np.nan)


def _differing(
    found: FileEvents, values: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A value for each bird, and the rows that give the bird another."""
    filled = ~np.isnan(values)
    of_bird = np.full(len(found.events), np.nan)
    of_bird[found.bird_of_row[filled]] = values[filled]
    return of_bird, filled & (values != of_bird[found.bird_of_row])


def _one_value_a_bird(
    context: LayoutContext, found: FileEvents, place: int, values: NDArray[np.float64]
) -> NDArray[np.float64]:
    sheet, bird = context.sheet, found.bird_of_row
    of_bird, differs = _differing(found, values)
    if differs.any():
        row = differs.argmax()
        other = np.flatnonzero((bird == bird[row]) & (values == of_bird[bird[row]]))[0]
        column = sheet.column(place)
        raise sheet.reading.refusal(
            f"{context.bird(row)} has {shown(column.text(row))} in {sheet.name(place)} here, "
            f"and {shown(column.text(other))} on line {sheet.lines[other]}",
            sheet.lines[row],
            "Correct one of them, or leave it blank.",
        )
    return of_bird
