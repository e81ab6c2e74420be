"""Dates of sightings, in whatever order the file writes day, month and year."""

from __future__ import annotations

import datetime
import re

from seabird.data.values.years import in_nearest_century, month_number

ORDERS = ("dmy", "mdy", "ymd")
_TIME = re.compile(
    r"[T\s,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:[A-Z]{1,5}|[+-]\d\d:?\d\d)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.IGNORECASE)
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b( of)?", re.IGNORECASE)
SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?")
_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 30)
_DAY_ZERO_OF_1904 = datetime.datetime(1904, 1, 1)

PossibleDates = dict[str, datetime.datetime]


def possible_dates(
    text: str, years: range, declared: str | None, from_1904: bool = False
) -> PossibleDates:
    """What a text means in each order that gives a real date."""
    if len(text) > 60:
        return {}
    if declared == "excel" and (serial := SERIAL.fullmatch(text)):
        day_zero = _DAY_ZERO_OF_1904 if from_1904 else _EXCEL_DAY_ZERO
        return dict.fromkeys(ORDERS, day_zero + datetime.timedelta(int(serial[1])))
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
