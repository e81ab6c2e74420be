"""Dates of sightings, in whatever order the file writes day, month and year."""

from __future__ import annotations

import datetime
import re

import numpy as np
from numpy.typing import NDArray

from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import shown
from seabird.data.values.years import in_nearest_century, month_number

ORDERS = ("dmy", "mdy", "ymd")
_TIME = re.compile(
    r"[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:[A-Z]{1,5}|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.IGNORECASE)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of)?", re.IGNORECASE)
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 30)

Readings = dict[str, datetime.datetime]  # what a text means in each order that gives a real date


def read_dates(sheet: Sheet, place: int, years: range) -> NDArray[np.datetime64]:
    column, reading = sheet.column(place), sheet.reading
    order = reading.choice("dates", {order: order for order in (*ORDERS, "excel")})
    meanings = [_readings(word, years, order) for word in column.words]
    faults = {
        word: f"{shown(text)} in {sheet.name(place)} is not a date"
        + (f" in the order {order}" if order in ORDERS else "")
        for word, text in enumerate(column.words)
        if not meanings[word] or (order in ORDERS and order not in meanings[word])
    }
    hint = "Write dates as 2004-12-31."
    if any(_SERIAL.fullmatch(column.words[word]) for word in faults):
        hint += " If these are a spreadsheet's day numbers, add: dates excel"
    sheet.refuse_words(column, faults, hint)
    if order not in ORDERS:
        order = _only_order(sheet, place, meanings)
    return np.array([each[order] for each in meanings], dtype="datetime64[s]")[column.index]


def _only_order(sheet: Sheet, place: int, meanings: list[Readings]) -> str:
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


def _readings(text: str, years: range, declared: str | None) -> Readings:
    if len(text) > 60:
        return {}
    if declared == "excel" and (serial := _SERIAL.fullmatch(text)):
        return dict.fromkeys(ORDERS, _EXCEL_DAY_ZERO + datetime.timedelta(int(serial[1])))
    time = (0, 0, 0)
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] in "pP") if clock[4] else int(clock[1])
        text, time = text[: clock.start()], (hour, int(clock[2]), int(clock[3] or 0))
    text = _ORDINAL.sub("", _WEEKDAY.sub("", text))
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(parts) == 1 and len(text) == 8 and text.isdigit():
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3:
        return {}
    found = {}
    for order in ORDERS:
        day, month, year = (parts[order.index(letter)] for letter in "dmy")
        if not (day.isdecimal() and len(day) < 3 and year.isdecimal() and len(year) in (2, 4)):
            continue
        if order == "ymd" and len(year) == 2 and declared != "ymd":
            continue
        number = in_nearest_century(int(year), years) if len(year) == 2 else int(year)
        try:
            found[order] = datetime.datetime(number, month_number(month) or 0, int(day), *time)
        except ValueError:
            continue
    # A year of four digits first, or a month by name, leaves no doubt about the order.
    if found and (len(parts[0]) == 4 or not all(map(str.isdecimal, parts))):
        return dict.fromkeys(ORDERS, found.get(declared or "") or next(iter(found.values())))
    return found
