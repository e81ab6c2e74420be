"""Tables of counts and covariates, for `@observation` and `@table`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data.columns.levels import read_levels
from seabird.data.columns.names import YEAR_NAMES
from seabird.data.columns.numbers import read_numbers
from seabird.data.columns.years import read_years, season_of
from seabird.data.formats.sheets import MOST_PROBLEMS, Sheet
from seabird.data.records import Rows
from seabird.data.sources import open_source
from seabird.data.values.cells import fold, spans
from seabird.data.values.years import year_label
from seabird.errors import InputError, Problem
from seabird.model.spec import ModelSpec, Source

Columns = Mapping[str, NDArray[np.float64]]


def read_rows(
    spec: ModelSpec,
    source: Source,
    wanted: Iterable[str],
    frame: Any = None,
    *,
    keys: Iterable[str] = (),
) -> Rows:
    """Read `year`, the dimensions and the wanted columns. Those that are absent are left out."""
    opened = open_source(source, frame)
    keys = tuple(keys)
    dimensions = {dimension.name: dimension for dimension in spec.dimensions}
    names = list(dict.fromkeys(["year", *dimensions, *keys, *wanted]))
    sought = set(map(fold, [*names, *YEAR_NAMES, *opened.reading.renamed().values()]))
    sheet = opened.sheet(lambda row: len(sought.intersection(map(fold, row))))
    if not any(sheet.headers):
        sheet = _without_known_header(sheet)
    columns = {}
    for name in names:
        if name == "year":
            place = sheet.find("year", *(other for other in YEAR_NAMES if other not in names))
        else:
            place = sheet.find(name)
        if place is None or _is_anothers(sheet.headers[place], name, names):
            continue
        if name == "year":
            columns[name] = read_years(sheet, place, spec.years)
        elif name in dimensions:
            columns[name] = read_levels(sheet, place, dimensions[name])
        else:
            columns[name] = read_numbers(sheet, place)
    sheet.note_idle_names()
    if "year" in columns:
        _note_other_seasons(spec, sheet, columns["year"])
    keys = tuple(key for key in keys if key in columns)
    kept = _rows_with_keys(sheet, columns, {"year", *keys}, {"year", *keys, *dimensions})
    columns = {name: values[kept] for name, values in columns.items()}
    if keys:
        _refuse_repeats(spec, sheet, sheet.lines[kept], {key: columns[key] for key in keys})
    if "year" in columns:
        sheet.reading.note("years", spans(np.unique(columns["year"])))
    return Rows(
        origin=opened.origin(),
        headers=tuple(filter(None, sheet.headers)),
        lines=sheet.lines[kept],
        columns=columns,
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
