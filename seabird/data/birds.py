"""What a file says of each bird: its id, frequency, levels and covariates."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from seabird.data.formats.grid import check_size
from seabird.data.formats.sheets import Sheet
from seabird.data.layouts.occasions import Layout, Occasions
from seabird.data.records import UNKNOWN
from seabird.data.values.cells import as_word, fold, is_blank, shown, spans, whole
from seabird.data.values.levels import read_levels
from seabird.data.values.numbers import read_numbers
from seabird.data.values.years import season_of, year_label
from seabird.model.spec import MarkRecapture, ModelSpec

ID_NAMES = (
    *("id", "band", "ring", "bird", "bird_id", "band_id", "ring_id", "band_number"),
    *("ring_number", "band_no", "ring_no", "individual", "tag"),
)
FREQUENCY_NAMES = ("frequency", "freq")
_COUNT_NAMES = ("n", "count", "counts", "number", "num", "birds", "n_birds", "individuals")
_LONGEST_ID = 100
_MOST_ALIKE = 10**12
_NUMERIC_ID = re.compile(r"\d+([.,]0)?")
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")


def id_place(sheet: Sheet, spec: ModelSpec, block: MarkRecapture) -> int | None:
    if block.id_column == "none" and sheet.find("none") is None:
        return None
    if block.id_column is not None:
        return sheet.require(block.id_column)
    declared = set(map(fold, [*block.covariates, *(each.name for each in spec.dimensions)]))
    place = sheet.find(*(name for name in ID_NAMES if name not in declared))
    if place is None and (place := sheet.row_names()) is not None:
        sheet.used.add(place)
        names = sheet.column(place).words
        counting = [[str(row + start) for row in range(len(sheet))] for start in (0, 1)]
        return None if names in counting or len(names) < len(sheet) else place
    return place


def read_ids(sheet: Sheet, place: int | None) -> NDArray[np.str_]:
    """Ids are text, so `007` is not `7`. A bird with none gets the number of its row."""
    if place is None:
        sheet.reading.note("ids", "row numbers")
        return np.arange(1, len(sheet) + 1).astype(f"U{len(str(len(sheet)))}")
    sheet.reading.notes.setdefault("ids", sheet.name(place))
    column = sheet.column(place)
    words = [_without_exponent(text) if "+" in text else text for text in column.words]
    faults = {
        word: f"the id {shown(text)} "
        + ("is too long" if len(text) > _LONGEST_ID else "has been rounded by a spreadsheet")
        for word, text in enumerate(words)
        if len(text) > _LONGEST_ID or ("+" in text and _ROUNDED.fullmatch(text))
    }
    sheet.refuse_words(column, faults, "Go back to the original, and import that column as text.")
    blank = np.fromiter(map(is_blank, words), bool, len(words))
    if all(gap or _NUMERIC_ID.fullmatch(text) for text, gap in zip(words, blank, strict=True)):
        words = [text.removesuffix(".0").removesuffix(",0") for text in words]
    ids = np.array(words, dtype=np.str_)[column.index]
    if blank.any():
        numbers = np.arange(1, len(sheet) + 1).astype(f"U{len(str(len(sheet)))}")
        numbers = np.where(np.isin(numbers, words), np.strings.add("row ", numbers), numbers)
        ids = np.where(blank[column.index], numbers, ids)
        sheet.reading.note("ids", "row numbers where it is blank")
    return ids


def _without_exponent(text: str) -> str:
    number = whole(text) if _ROUNDED.fullmatch(text) else None
    return text if number is None else str(number)


def refuse_unclaimed_counts(sheet: Sheet, block: MarkRecapture) -> None:
    """Rows with no id beside a column such as `n` are probably not one bird each."""
    for place in sheet.unused() if block.frequency_column is None else ():
        if fold(sheet.headers[place]) in _COUNT_NAMES:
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


def read_frequencies(layout: Layout, occasions: Occasions, place: int | None) -> NDArray[np.int64]:
    """Negative for a loss on capture."""
    sheet = layout.sheet
    if place is None:
        return np.ones(len(occasions.events), dtype=np.int64)
    sheet.reading.notes.setdefault("frequency", sheet.name(place))
    values = read_numbers(sheet, place)
    for row in np.flatnonzero(~(np.abs(values) <= _MOST_ALIKE) | (values != np.round(values)))[:1]:
        text = sheet.column(place).text(row)
        raise sheet.reading.refusal(
            f"{shown(text)} in {sheet.name(place)} is not a number of birds",
            sheet.lines[row],
            "A frequency is a whole number, and is negative for birds that were not released.",
        )
    sizes = _one_value_a_bird(layout, occasions, place, np.abs(values))
    lost = np.bincount(occasions.bird_of_row, values < 0, len(sizes)) > 0
    return np.where(lost, -sizes, sizes).astype(np.int64)


def changing_dimensions(spec: ModelSpec) -> set[str]:
    return {name for step in spec.cycle for move in step.moves for name, _ in move.target}


def read_known_levels(layout: Layout, occasions: Occasions) -> dict[str, NDArray[np.int32]]:
    sheet, known = layout.sheet, {}
    changing = changing_dimensions(layout.spec) | {"age"}
    for dimension in layout.spec.dimensions:
        name = dimension.name
        place = sheet.find(name)
        if place is None or (place in sheet.used and occasions.year_of_row is not None):
            continue  # a column of codes may share its name with the dimension that they reveal
        values = read_levels(sheet, place, dimension, layout.block.unknown.get(name, ()))
        if name in changing:
            values = values[occasions.marking_row]
        else:
            values = _one_value_a_bird(layout, occasions, place, values)
        if name == "age":
            values = np.minimum(values - int(dimension.levels[0]), len(dimension.levels) - 1)
        known[name] = np.nan_to_num(values, nan=UNKNOWN).astype(np.int32)
    return known


def read_covariates(layout: Layout, occasions: Occasions) -> dict[str, NDArray[np.float64]]:
    return {name: _covariate(layout, occasions, name) for name in layout.block.covariates}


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


def _covariate(layout: Layout, occasions: Occasions, name: str) -> NDArray[np.float64]:
    sheet, years = layout.sheet, layout.spec.years
    yearly = yearly_columns(sheet, layout.spec, layout.block, name)
    if not yearly:
        place = sheet.require(name)
        values = read_numbers(sheet, place)
        if occasions.year_of_row is None or not _differing(occasions, values)[1].any():
            return _one_value_a_bird(layout, occasions, place, values)
        sheet.reading.note("covariates", f"{name} is known only in the years of sightings")
        table = _table(layout, occasions)
        rows = np.flatnonzero(np.isin(occasions.year_of_row, years) & ~np.isnan(values))
        # A season's first value, unless the row that gave the season's event has one.
        for part in (rows[::-1], rows[np.asarray(occasions.row_is_kept)[rows]]):
            times = occasions.year_of_row[part] - years[0]
            table[occasions.bird_of_row[part], times] = values[part]
        return table
    if sheet.find(name) is not None or len({year for _, year in yearly}) < len(yearly):
        raise sheet.reading.refusal(
            f"the covariate '{name}' has more than one column for {yearly[0][1]} or another year",
            sheet.header_line,
            f"Keep either one column '{name}', or one for each year.",
        )
    sheet.reading.note("covariates", f"{name} for {spans(year for _, year in yearly)}")
    table = _table(layout, occasions)
    for place, year in yearly:
        if year in years:
            values = read_numbers(sheet, place)
            table[:, year - years[0]] = _one_value_a_bird(layout, occasions, place, values)
    return table


def _table(layout: Layout, occasions: Occasions) -> NDArray[np.float64]:
    shape = len(occasions.events), len(layout.spec.years)
    check_size(layout.sheet.reading, *shape)
    return np.full(shape, np.nan)


def _differing(
    occasions: Occasions, values: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """A value for each bird, and the rows that give the bird another."""
    filled = ~np.isnan(values)
    of_bird = np.full(len(occasions.events), np.nan)
    of_bird[occasions.bird_of_row[filled]] = values[filled]
    return of_bird, filled & (values != of_bird[occasions.bird_of_row])


def _one_value_a_bird(
    layout: Layout, occasions: Occasions, place: int, values: NDArray[np.float64]
) -> NDArray[np.float64]:
    sheet, bird = layout.sheet, occasions.bird_of_row
    of_bird, differs = _differing(occasions, values)
    for row in np.flatnonzero(differs)[:1]:
        other = np.flatnonzero((bird == bird[row]) & (values == of_bird[bird[row]]))[0]
        column = sheet.column(place)
        raise sheet.reading.refusal(
            f"{layout.bird(row)} has {shown(column.text(row))} in {sheet.name(place)} here, "
            f"and {shown(column.text(other))} on line {sheet.lines[other]}",
            sheet.lines[row],
            "Correct one of them, or leave it blank.",
        )
    return of_bird
