"""Columns of dates, whose order of day, month and year is the one that fits every cell."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.roles import header_word
from seabird.data.formats.sheets import Sheet
from seabird.data.reading import EPOCH
from seabird.data.values.cells import is_blank, shown
from seabird.data.values.dates import ORDERS, SERIAL, PossibleDates, possible_dates


def read_dates(sheet: Sheet, place: int, years: range) -> NDArray[np.datetime64]:
    column, reading = sheet.column(place), sheet.reading
    order = reading.choice("dates", {order: order for order in (*ORDERS, "excel")})
    meanings = [possible_dates(word, years, order, EPOCH in reading.notes) for word in column.words]
    faults = {
        word: f"{shown(text)} in {sheet.name(place)} is not a date"
        + (f" in the order {order}" if order in ORDERS else "")
        for word, text in enumerate(column.words)
        if not meanings[word] or (order in ORDERS and order not in meanings[word])
    }
    hint = "Write dates as 2004-12-31."
    if any(SERIAL.fullmatch(column.words[word]) for word in faults):
        hint += " If these are a spreadsheet's day numbers, add: dates excel"
    if any(is_blank(column.words[word]) for word in faults):
        hint += f' To leave out the rows with none, add: skip {header_word(sheet, place)} ""'
    sheet.refuse_words(column, faults, hint)
    if order not in ORDERS:
        order = _only_order(sheet, place, meanings)
    return np.array([each[order] for each in meanings], dtype="datetime64[s]")[column.index]


def _only_order(sheet: Sheet, place: int, meanings: list[PossibleDates]) -> str:
    column = sheet.column(place)
    possible = list(ORDERS)
    for word, meaning in enumerate(meanings):
        if not any(order in meaning for order in possible):
            message = (
                f"{shown(column.words[word])} is not in the same order as other dates "
                f"({' or '.join(possible)})"
            )
            hint = (
                "A spreadsheet may have swapped days and months. Check them against the original."
            )
            sheet.refuse_words(column, {word: message}, hint)
        possible = [order for order in possible if order in meaning]
    for word, meaning in enumerate(meanings):
        dates = list(dict.fromkeys(meaning[order] for order in possible))
        if len(dates) > 1:
            options = " or ".join(f"{date.day} {date:%B} {date.year}" for date in dates)
            keys = " or ".join(f"'dates {order}'" for order in possible)
            message = f"{shown(column.words[word])} could be {options}"
            sheet.refuse_words(column, {word: message}, f"Give the order with {keys}.")
    if len(possible) == 1:
        sheet.reading.note("dates", f"in the order {possible[0]}, since no other fits them all")
    return possible[0]
