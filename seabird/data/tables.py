"""Tables of counts and covariates, for `@observation` and `@table`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data.columns.factors import holds_names, read_names
from seabird.data.columns.levels import read_levels
from seabird.data.columns.numbers import read_numbers
from seabird.data.columns.roles import (
    DATE_NAMES,
    YEAR_NAMES,
    claim,
    columns_of_years,
    is_declared,
)
from seabird.data.columns.seasons import find_time_columns, read_times
from seabird.data.columns.years import read_years, season_of
from seabird.data.formats.sheets import MOST_PROBLEMS, Sheet
from seabird.data.records import Rows
from seabird.data.repeats import Repeats, settle_repeats
from seabird.data.review.keys import review_keys
from seabird.data.review.numbers import warn_of_stand_ins
from seabird.data.review.rivals import warn_of_unread_levels
from seabird.data.review.times import review_dates_of_counts, review_times
from seabird.data.sources import open_source
from seabird.data.values.cells import fold, spans
from seabird.data.values.years import Season, year_label
from seabird.errors import InputError, Problem
from seabird.model.spec import ModelSpec, Source
from seabird.model.table_columns import Role

Columns = Mapping[str, NDArray[np.float64]]


def read_rows(
    spec: ModelSpec,
    source: Source,
    wanted: Iterable[str],
    frame: Any = None,
    *,
    keys: Iterable[str] = (),
    repeats: Repeats | None = None,
    roles: Mapping[str, Role] | None = None,
) -> Rows:
    """Read `year`, the dimensions and the wanted columns. Those that are absent are left out.

    A `@table` gives its `keys`, which no two rows may share, and an `@observation` its `repeats`.
    The columns that formulas use have `roles`, and may hold names.
    """
    opened = open_source(source, frame)
    keys = tuple(keys)
    dimensions = {dimension.name: dimension for dimension in spec.dimensions}
    names = list(dict.fromkeys(["year", *dimensions, *keys, *wanted]))
    sought = set(map(fold, [*names, *YEAR_NAMES, *opened.reading.renamed().values()]))
    sought |= {*DATE_NAMES, *(fold(edit.column) for edit in source.edits)}
    sheet = opened.sheet(lambda row: len(sought.intersection(map(fold, row))))
    if not any(sheet.headers):
        sheet = _without_known_header(sheet)
    roles = roles or {}
    columns, levels = _read_columns(
        spec, sheet, names, roles, repeats is not None or "year" in keys
    )
    keys = tuple(key for key in keys if key in columns)
    kept = _rows_with_keys(sheet, columns, {"year", *keys}, {"year", *keys, *dimensions, *levels})
    columns = {name: values[kept] for name, values in columns.items()}
    sheet = evolve(sheet, grid=sheet.grid.take(kept))
    lines = sheet.lines
    if keys:
        _refuse_repeats(spec, sheet, lines, {key: columns[key] for key in keys})
    if repeats is not None and len(sheet):
        warn_of_unread_levels(sheet, [dimensions[name] for name in dimensions.keys() - columns])
        _warn_of_other_years(spec, sheet, columns, repeats.observed)
        factors = [name for name, role in roles.items() if role == "key" or name in levels]
        labels = [name for name in ("year", *dimensions, *factors) if name in columns]
        repeats = evolve(repeats, scaling=repeats.scaling | (roles.keys() - factors))
        columns, lines = settle_repeats(sheet, columns, labels, repeats)
    review_keys(sheet, spec.years)
    if "year" in columns:
        sheet.reading.note("years", spans(np.unique(columns["year"])))
    return Rows(
        origin=opened.origin(),
        headers=tuple(filter(None, sheet.headers)),
        lines=lines,
        columns=columns,
        levels=levels,
    )


def _read_columns(
    spec: ModelSpec, sheet: Sheet, names: list[str], roles: Mapping[str, Role], by_year: bool
) -> tuple[Columns, dict[str, tuple[str, ...]]]:
    """The columns, and the levels of those that hold names."""
    dimensions = {dimension.name: dimension for dimension in spec.dimensions}
    columns, levels = {}, {}
    for name in names[1:]:
        place = sheet.find(name)
        if place is None or _is_anothers(sheet.headers[place], name, names):
            continue
        if name in dimensions:
            columns[name] = read_levels(sheet, place, dimensions[name])
        elif holds_names(sheet, place, roles.get(name, "number")):
            columns[name], levels[name] = read_names(sheet, place)
        else:
            columns[name] = read_numbers(sheet, place)
            if roles.get(name) != "key":
                warn_of_stand_ins(sheet, place, columns[name])
    years = _read_seasons(spec, sheet, names, by_year)
    return columns if years is None else {"year": years, **columns}, levels


def _read_seasons(
    spec: ModelSpec, sheet: Sheet, names: list[str], by_year: bool
) -> NDArray[np.float64] | None:
    """From a column of years. A table with none may have dates, which `season` turns to years."""
    place = claim(sheet, "year", unless=names[1:])
    if place is not None and _is_anothers(sheet.headers[place], "year", names):
        place = None
    seasonal = "season" in sheet.reading.options
    dated = by_year and (seasonal or "date" not in map(fold, names))
    roles = {"date", "month"}.difference(map(fold, names))
    declared = place is not None and season_of(sheet.reading).first_month is not None
    declared = declared and any(is_declared(sheet, role) for role in roles)
    if dated and (
        declared or (place is None and find_time_columns(sheet, spec.years)[1] is not None)
    ):
        if not seasonal:
            hint = "To give the rows years, add the season's first month, as in 'season october'."
            sheet.reading.warn("this table has dates, but no years", sheet.header_line, hint)
            return None
        when = read_times(sheet, spec.years)
        review_times(sheet, when, spec.years)
        return when.years.astype(np.float64)
    if place is None and by_year:
        place = _years_by_their_cells(spec, sheet)
    if place is None:
        return None
    years = read_years(sheet, place, spec.years)
    _note_other_seasons(spec, sheet, years)
    review_dates_of_counts(sheet, place, years, spec.years)
    return years


def _years_by_their_cells(spec: ModelSpec, sheet: Sheet) -> int | None:
    """The only column of years, under a header such as `Census year` or `Jahr`."""
    found = columns_of_years(sheet, spec.years)
    if len(found) != 1:
        return None
    labels = [year_label(word, spec.years, Season()) for word in sheet.grid.column(found[0]).words]
    if 2 * sum(label is not None and label.year in spec.years for label in labels) <= len(labels):
        return None
    sheet.reading.note("seasons", f"as {sheet.name(found[0])} gives them")
    return found[0]


def _warn_of_other_years(
    spec: ModelSpec, sheet: Sheet, columns: Columns, observed: Iterable[str]
) -> None:
    """A slip such as 2040 for 2004 is fitted, wherever the line has a value for any year."""
    given = [columns[name] for name in observed if name in columns]
    if "year" not in columns or not given:
        return
    outside = ~np.isin(columns["year"], spec.years) & ~np.isnan(given).all(axis=0)
    if outside.any():
        years, lines = columns["year"][outside], sheet.lines[outside]
        sheet.reading.warn(
            f"{spans(years)} (line {spans(lines)}) is outside the model's years, "
            f"{spans(spec.years)}",
            lines[0],
            "Correct the row, widen 'years' in @model, or leave it out with 'skip'.",
        )


def _note_other_seasons(spec: ModelSpec, sheet: Sheet, years: NDArray[np.float64]) -> None:
    """A count in January has a calendar year that is not its season's."""
    for place in sheet.unused():
        if fold(sheet.headers[place]) == "season":
            column, season = sheet.grid.column(place), season_of(sheet.reading)
            labels = [year_label(word, spec.years, season) for word in column.words]
            seasons = np.array([label.year if label else np.nan for label in labels])[column.index]
            if (np.abs(seasons - years) == 1).any():
                note = "the years are not those of 'season' ('columns year season' takes them)"
                sheet.reading.note("assumed", note)


def _is_anothers(header: str, name: str, names: list[str]) -> bool:
    """With both `n` and `N` wanted, a column headed `N` is only the second."""
    return header != name and header in names and fold(header) == fold(name)


def _without_known_header(sheet: Sheet) -> Sheet:
    """Keep the first row as the header if it is text, so the caller can say what the file has."""
    first = sheet.grid.row(0)
    if len(sheet) > 1 and any(cell[:1].isalpha() for cell in first) and not sheet.reading.renamed():
        sheet.reading.notes["header"] = f"line {sheet.lines[0]}"
        return evolve(sheet, headers=tuple(first), grid=sheet.grid.take(slice(1, None)))
    if not sheet.reading.renamed():
        raise sheet.reading.refusal(
            "this table has no header row",
            sheet.lines[0],
            "Add one, or number the columns as in: columns year 1 pairs 2",
        )
    return sheet


def _rows_with_keys(
    sheet: Sheet, columns: Columns, keys: set[str], labels: set[str]
) -> NDArray[np.bool_]:
    """A row that lacks a key is refused, unless it has no values either."""
    filled = np.zeros(len(sheet), dtype=bool)
    for name in columns.keys() - labels:
        filled |= ~np.isnan(columns[name])
    kept = np.ones(len(sheet), dtype=bool)
    for name in sorted(keys & columns.keys()):
        blank = np.isnan(columns[name])
        if (blank & filled).any():
            raise sheet.reading.refusal(
                f"this row has no '{name}'",
                sheet.lines[blank & filled][0],
                "Fill it in on every row, or delete the row if it is a total.",
            )
        kept &= ~blank
    if not kept.all():
        sheet.reading.note("skipped", f"no values on line {spans(sheet.lines[~kept])}")
    return kept


def _refuse_repeats(spec: ModelSpec, sheet: Sheet, lines: NDArray[np.int64], keys: Columns) -> None:
    _, first, group = np.unique(
        np.column_stack(list(keys.values())), axis=0, return_index=True, return_inverse=True
    )
    earlier = first[group.reshape(-1)]
    levels = {each.name: each.levels for each in spec.dimensions if each.name != "age"}
    problems = []
    for row in np.flatnonzero(earlier != np.arange(len(lines)))[:MOST_PROBLEMS]:
        key = ", ".join(
            f"{name} {levels[name][int(values[row])] if name in levels else f'{values[row]:g}'}"
            for name, values in keys.items()
        )
        problems.append(
            Problem(
                f"{key} is on both line {lines[earlier[row]]} and line {lines[row]}",
                sheet.reading.at(lines[row]),
                "Delete one of the rows, or add to 'by' the column that tells them apart.",
            )
        )
    if problems:
        raise InputError(*problems)
