"""Columns that give the level of a dimension, or an age."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import as_word, fold, is_blank, listed, shown, whole
from seabird.data.values.levels import level_key, levels_named
from seabird.model.spec import Dimension


def read_levels(
    sheet: Sheet, place: int, dimension: Dimension, unknown: Iterable[str] | None = None
) -> NDArray[np.float64]:
    """The indices of levels, or ages, with NaN where unknown. Tables have no `unknown` key."""
    column, name = sheet.column(place), dimension.name
    spellings = {level_key(text) for text in unknown or ()}
    exact = {level: index for index, level in enumerate(dimension.levels)}
    values = np.full(len(column.words), np.nan)
    faults = {}
    for word, text in enumerate(column.words):
        declared = text in exact and text not in (unknown or ())
        if not declared and (is_blank(text) or level_key(text) in spellings):
            continue
        if name == "age":
            matches = _ages(text, dimension)
        else:
            matches = [exact[text]] if declared else _levels(sheet, text, dimension)
        if len(matches) == 1:
            values[word] = matches[0]
        elif matches:
            options = " or ".join(dimension.levels[match] for match in matches)
            faults[word] = f"{shown(text)} in {sheet.name(place)} could be {options}"
        else:
            faults[word] = f"{shown(text)} in {sheet.name(place)} is not a level of '{name}'"
    hint = f"The levels are {listed(dimension.levels)}."
    if name == "age":
        hint = f"An age is a whole number, {dimension.levels[0]} or more."
    if faults and unknown is not None:
        hint += f" If it means not known, add: unknown {name} {as_word(column.words[min(faults)])}"
    if faults:
        hint += ". " if unknown is not None else " "
        hint += "'recode' changes one value to another, and 'skip' leaves its rows out."
    sheet.refuse_words(column, faults, hint)
    return values[column.index]


def _ages(text: str, dimension: Dimension) -> list[int]:
    age = whole(text.removesuffix("+"))
    least = int(dimension.levels[-1 if text.endswith("+") else 0])
    return [age] if age is not None and age >= least else []


def _levels(sheet: Sheet, text: str, dimension: Dimension) -> list[int]:
    found = levels_named(text, dimension)
    level = dimension.levels[found[0]] if len(found) == 1 else text
    if fold(text) != fold(level) and level_key(text) != level_key(level):
        sheet.reading.note(dimension.name, f"{shown(text)} is {level}")
    return found
