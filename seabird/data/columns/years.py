"""Columns of years and seasons."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.formats.sheets import NOT_DATA, Sheet
from seabird.data.reading import FileReading
from seabird.data.values.cells import is_blank, shown
from seabird.data.values.years import (
    Season,
    YearLabel,
    in_nearest_century,
    month_number,
    year_label,
)

_MOST_OCCASIONS = 50  # a file may number more occasions than the model uses


def season_of(reading: FileReading) -> Season:
    words = [word.casefold() for word in reading.options.get("season", ())]
    months = [month_number(word) for word in words if word != "end"]
    if len(months) > 1 or None in months:
        raise reading.bad_option(
            f"'season' takes its first month, not {shown(reading.text('season'))}",
            "Write 'season october', or 'season october end' to name it by the year it ends in.",
        )
    return Season(first_month=months[0] if months else None, named_by_end="end" in words)


def with_centuries(reading: FileReading, found: list[int], years: range) -> list[int]:
    """Years such as 98, 99, 00 in full, provided that they cannot be the numbers of occasions."""
    occasions = max(len(years), _MOST_OCCASIONS)
    if not (found and years[0] > 1000 and min(found) >= 0 and occasions < max(found) < 100):
        return found
    reading.note("assumed", f"the year {max(found)} is {in_nearest_century(max(found), years)}")
    return [in_nearest_century(year, years) for year in found]


def note_split_year(reading: FileReading, text: str, label: YearLabel) -> None:
    if season_of(reading).named_by_end:
        reading.applied.add("season")
    if "split years" not in reading.notes:
        other = "" if season_of(reading).named_by_end else " ('season end' takes the later year)"
        reading.note("split years", f"{shown(text)} is {label.year}{other}")


def read_years(sheet: Sheet, place: int, years: range) -> NDArray[np.float64]:
    """A column's years, with NaN where it is blank."""
    column, season = sheet.column(place), season_of(sheet.reading)
    values = np.full(len(column.words), np.nan)
    faults = {}
    for word, text in enumerate(column.words):
        label = year_label(text, years, season)
        if label and not label.stem:
            values[word] = label.year
            if label.split:
                note_split_year(sheet.reading, text, label)
        elif not is_blank(text):
            faults[word] = f"{shown(text)} in {sheet.name(place)} is not a year"
    sheet.refuse_words(column, faults, "Write a year as 1989, or a season as 1989/90. " + NOT_DATA)
    given = ~np.isnan(values)
    values[given] = with_centuries(sheet.reading, values[given].astype(int).tolist(), years)
    return values[column.index]
