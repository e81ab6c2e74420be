"""Numbers that stand in for a missing one."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.roles import header_word
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import as_word, shown

_NINES = (9, 99, 999, 9999, 99999, 999999, 9.9, 9.99, 99.9, 99.99, 999.9, 999.99, 9999.9)
_STAND_INS = (
    -1,
    -888,
    -8888,
    -32768,
    *(-value for value in _NINES),
    888,
    8888,
    *_NINES[1:6],
    *_NINES[8:],
)
_OLDER_THAN_ANY_BIRD = 88


def warn_of_stand_ins(
    sheet: Sheet, place: int, values: NDArray[np.float64], measured: bool = False
) -> None:
    """A usual stand-in, such as -999, far from the other values. If `measured`, 0 is one too."""
    suspect = np.isin(values, (0, *_STAND_INS) if measured else _STAND_INS)
    others = values[~suspect & ~np.isnan(values)]
    if not suspect.any() or len(others) < 2:
        return
    low, high = float(others.min()), float(others.max())
    for value in np.unique(values[suspect]).tolist():
        if value == 0:
            far = low > high - low and len(np.unique(others)) > 4
        elif value == -1:
            far = low > 1 + (high - low) / 4 and len(np.unique(others)) > 2
        elif value < 0:
            far = value < low - 3 * (high - low) or low >= 0
        else:
            far = value > high + 3 * (high - low) and value > 2 * high
        if far:
            _warn(sheet, place, values == value, f"the others run from {low:g} to {high:g}")


def warn_of_impossible_ages(sheet: Sheet, place: int, ages: NDArray[np.float64]) -> None:
    for age in np.unique(ages[ages >= _OLDER_THAN_ANY_BIRD])[-1:].tolist():
        _warn(sheet, place, ages == age, "no bird is so old")


def _warn(sheet: Sheet, place: int, rows: NDArray[np.bool_], reason: str) -> None:
    text = sheet.grid.words[sheet.grid.cells[rows.argmax(), place]]
    if text in sheet.recoded.get(place, ()):
        return
    more = f" (on {rows.sum():,} lines in all)" if rows.sum() > 1 else ""
    word = text if text.lstrip("-").replace(".", "").isdecimal() else as_word(text)
    line = f"recode {header_word(sheet, place)} {word}"
    sheet.reading.warn(
        f"{shown(text)} in {sheet.name(place)} is used as a number, but may mean none: "
        f"{reason}{more}",
        sheet.lines[rows.argmax()],
        f"If it means none, add: {line} NA. If it is real, add: {line} {word}",
    )
