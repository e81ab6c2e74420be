"""Columns of names, such as observers or plots, that a formula uses as factors."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data.formats.sheets import Sheet
from seabird.data.records import Rows
from seabird.data.values.cells import is_blank, shown
from seabird.data.values.numbers import number
from seabird.model.table_columns import Role


def holds_names(sheet: Sheet, place: int, role: Role) -> bool:
    """One slip in a column of measurements must be refused, and not make it a factor."""
    words = [word for word in sheet.column(place).words if not is_blank(word)]
    if role == "number" or not words:
        return False
    is_text = (number(word, ".") is None and number(word, ",") is None for word in words)
    return any(is_text) if role == "key" else all(is_text)


def read_names(sheet: Sheet, place: int) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """Each row's index among the column's levels, or NaN where it is blank; and those levels."""
    column = sheet.column(place)
    levels = _in_order({word for word in column.words if not is_blank(word)})
    spellings: dict[str, str] = {}
    for level in levels:
        if (other := spellings.setdefault("".join(level.casefold().split()), level)) != level:
            sheet.reading.warn(
                f"{shown(other)} and {shown(level)} in {sheet.name(place)} are different levels",
                sheet.lines[column.rows_with(column.words.index(level))[0]],
                "If they are the same, correct one, or join them with 'recode'.",
            )
    index = {level: place for place, level in enumerate(levels)}
    return np.array([index.get(word, np.nan) for word in column.words], float)[column.index], levels


def with_shared_levels(tables: Mapping[str, Rows]) -> dict[str, Rows]:
    """The same tables, in which each column that holds names has one list of levels."""
    shared = dict(tables)
    for name in {name for rows in tables.values() for name in rows.levels}:
        cells = {
            label: _texts(rows, name) for label, rows in shared.items() if name in rows.columns
        }
        levels = _in_order({cell for column in cells.values() for cell in column if cell})
        index = {level: place for place, level in enumerate(levels)}
        for label, column in cells.items():
            rows, codes = shared[label], np.array([index.get(c, np.nan) for c in column], float)
            shared[label] = evolve(
                rows, columns={**rows.columns, name: codes}, levels={**rows.levels, name: levels}
            )
    return shared


def _texts(rows: Rows, name: str) -> list[str]:
    levels = rows.levels.get(name)
    return [
        "" if np.isnan(value) else levels[int(value)] if levels else f"{value:.15g}"
        for value in rows.columns[name].tolist()
    ]


def _in_order(levels: set[str]) -> tuple[str, ...]:
    """Alphabetical, with plot 2 before plot 10."""

    def key(level: str) -> tuple[str, str]:
        return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), level.casefold()), level

    return tuple(sorted(levels, key=key))
