"""The column that says which bird a row is of."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.roles import assign, claim
from seabird.data.formats.grid import SheetColumn
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import is_blank, shown, whole
from seabird.model.spec import MarkRecapture, ModelSpec

_LONGEST_ID = 100
_NUMERIC_ID = re.compile(r"\d+([.,]0)?")
_ROUNDED = re.compile(r"\d[.,]\d+[eE]\+\d+")


def find_id_place(sheet: Sheet, spec: ModelSpec, block: MarkRecapture) -> int | None:
    """The column that `id` names, or that is headed as ids are, or that holds row names."""
    if block.id_column == "none" and sheet.find("none") is None:
        return None
    if block.id_column is not None:
        return assign(sheet, "id", sheet.require(block.id_column))
    declared = [*block.covariates, *(each.name for each in spec.dimensions)]
    place = claim(sheet, "id", unless=declared)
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
    words = id_words(sheet, column)
    blank = np.fromiter(map(is_blank, words), bool, len(words))
    ids = np.array(words, dtype=np.str_)[column.index]
    if blank.any():
        numbers = np.arange(1, len(sheet) + 1).astype(f"U{len(str(len(sheet)))}")
        numbers = np.where(np.isin(numbers, words), np.strings.add("row ", numbers), numbers)
        ids = np.where(blank[column.index], numbers, ids)
        sheet.reading.note("ids", "row numbers where it is blank")
    return ids


def id_words(sheet: Sheet, column: SheetColumn) -> list[str]:
    """The id that each word of a column stands for, where a spreadsheet has made it a number."""
    words = [_without_exponent(text) if "+" in text else text for text in column.words]
    faults = {
        word: f"the id {shown(text)} "
        + ("is too long" if len(text) > _LONGEST_ID else "has been rounded by a spreadsheet")
        for word, text in enumerate(words)
        if len(text) > _LONGEST_ID or ("+" in text and _ROUNDED.fullmatch(text))
    }
    sheet.refuse_words(column, faults, "Go back to the original, and import that column as text.")
    if all(is_blank(text) or _NUMERIC_ID.fullmatch(text) for text in words):
        words = [text.removesuffix(".0").removesuffix(",0") for text in words]
    return words


def bare_id(text: str) -> str:
    """Without the case, punctuation and leading zeros by which two spellings may differ."""
    return re.sub(r"[\W_]", "", text.casefold()).lstrip("0")


def _without_exponent(text: str) -> str:
    number = whole(text) if _ROUNDED.fullmatch(text) else None
    return text if number is None else str(number)
