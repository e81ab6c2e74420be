"""Columns of numbers, whose decimal mark the file itself must show."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.formats.sheets import NOT_DATA, Sheet
from seabird.data.values.cells import is_blank, plain_digits, shown
from seabird.data.values.numbers import number

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def read_numbers(sheet: Sheet, place: int) -> NDArray[np.float64]:
    """A column's numbers, with NaN where it is blank."""
    column = sheet.column(place)
    # A spreadsheet or frame has true numbers, written here with a point, among any text.
    typed = {} if sheet.grid.separator else _with_sure_point(column.words)
    texts = [word for word in column.words if word not in typed]
    mark = sheet.reading.choice("decimal", _MARKS) or _decimal_mark(sheet, place, texts)
    if mark == ",":
        sheet.reading.note("decimal mark", "comma")
    values = [typed[word] if word in typed else number(word, mark) for word in column.words]
    faults = {
        word: f"{shown(text)} in {sheet.name(place)} is not a number"
        + (f" with '{mark}' as its decimal mark" if _possible_marks([text]) else "")
        for word, text in enumerate(column.words)
        if values[word] is None and not is_blank(text)
    }
    hint = "Write a plain number, or leave the cell blank or NA. " + NOT_DATA
    sheet.refuse_words(column, faults, hint)
    return np.array(values, dtype=np.float64)[column.index]


def _with_sure_point(words: list[str]) -> dict[str, float | None]:
    return {word: number(word) for word in words if _possible_marks([word]) == {"."}}


def _possible_marks(words: list[str]) -> set[str]:
    """The decimal marks under which all of these words are numbers."""
    return {mark for mark in ".," if all(number(word, mark) is not None for word in words)}


def _in_hundreds(words: list[str]) -> bool:
    """Beside 987, 1.520 may well be in thousands. Beside 1987, it is not."""
    return max((len(word) for word in words if word.isdecimal()), default=0) == 3


def _decimal_mark(sheet: Sheet, place: int, words: list[str]) -> str:
    marked = [word for word in words if word != "." and {".", ","} & set(plain_digits(word))]
    marks = _possible_marks(marked)
    if len(marks) == 1:
        return marks.pop()
    if not marked or not marks:
        mostly_commas = 2 * sum("," in word for word in marked) > len(marked)
        return "," if mostly_commas else "."
    # Every one is like 1,234 or 1.234, so see what the other columns of numbers use.
    only_points = not any("," in word for word in marked)
    if only_points and sheet.grid.separator == ",":
        return "."
    elsewhere: set[str] = set()
    for other in range(len(sheet.headers)):
        found = _possible_marks([w for w in sheet.grid.column(other).words if not is_blank(w)])
        if len(found) == 1:
            elsewhere |= found
    if not sheet.grid.separator:
        elsewhere.discard(".")  # true numbers say nothing of how text was typed
    if len(elsewhere) == 1:
        mark = elsewhere.pop()
    elif only_points and not elsewhere and sheet.grid.separator != ";" and not _in_hundreds(words):
        mark = "."
    else:
        column = sheet.column(place)
        raise sheet.reading.refusal(
            f"{shown(marked[0])} in {sheet.name(place)} could be "
            f"{number(marked[0], '.'):g} or {number(marked[0], ','):g}",
            sheet.lines[column.rows_with(column.words.index(marked[0]))[0]],
            "Say which mark starts the decimals, with 'decimal point' or 'decimal comma'.",
        )
    sheet.reading.note(
        "assumed", f"{shown(marked[0])} in {sheet.name(place)} is {number(marked[0], mark):g}"
    )
    return mark
