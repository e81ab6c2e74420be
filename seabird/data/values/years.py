"""Years and seasons, as headers and cells spell them."""

from __future__ import annotations

import re

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.data.formats.sheets import NOT_DATA, Sheet
from seabird.data.reading import Reading
from seabird.data.values.cells import fold, is_blank, shown, whole

YEAR_NAMES = ("year", "season", "yr", "years", "occasion")
MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_PLAIN_STEMS = frozenset({"", "x", "y", "yr", "year", "season"})
_MOST_OCCASIONS = 50  # a file may number more occasions than the model uses
_LABEL = re.compile(r"(\D*)(\d{1,4})(?:\s*[-/._,\u2013\u2014]\s*(\d{1,4}))?(\D*)")
_GROUPED_YEAR = re.compile(r"([12])[,.'\s](\d{3})(?:[.,]0+)?")


@frozen(kw_only=True)
class Season:
    first_month: int | None = None
    named_by_end: bool = False


@frozen(kw_only=True)
class YearLabel:
    year: int
    stem: str = ""  # the rest of a header such as `mass_1995`
    split: bool = False  # as `1989/90` is


def month_number(word: str) -> int | None:
    word = word.casefold().rstrip(".")
    if len(word) >= 3 and (named := [name for name in MONTHS if name.startswith(word)]):
        return MONTHS.index(named[0]) + 1
    number = whole(word)
    return number if number and 1 <= number <= 12 else None


def season_of(reading: Reading) -> Season:
    words = [word.casefold() for word in reading.options.get("season", ())]
    months = [month_number(word) for word in words if word != "end"]
    if len(months) > 1 or None in months:
        raise reading.bad_option(
            f"'season' takes its first month, not {shown(reading.text('season'))}",
            "Write 'season october', or 'season october end' to name it by the year it ends in.",
        )
    return Season(first_month=months[0] if months else None, named_by_end="end" in words)


def year_label(text: str, years: range, season: Season) -> YearLabel | None:
    """Understand `1989`, `X1989`, `year_1989`, `1989.0`, `1989/90`, `X1989.90` or `mass_1989`."""
    if grouped := _GROUPED_YEAR.fullmatch(text):
        return YearLabel(year=int(grouped[1] + grouped[2]))
    if (year := whole(text)) is not None:
        return YearLabel(year=year) if abs(year) < 10**6 else None
    if len(text) > 100 or not (match := _LABEL.fullmatch(text)):
        return None
    year, second = int(match[2]), match[3]
    stem = fold(f"{match[1]} {match[4]}")
    stem = "" if stem in _PLAIN_STEMS else stem
    if second is None:
        return YearLabel(year=year, stem=stem)
    if (year + 1) % 10 ** len(second) != int(second):
        return None
    if len(match[2]) == 2 and years[0] > 1000:  # 89/90
        year = in_nearest_century(year, years)
    return YearLabel(year=year + season.named_by_end, stem=stem, split=True)


def in_nearest_century(year: int, years: range) -> int:
    """The year with these last two digits that is nearest to the model's."""
    return year + 100 * round(((years[0] + years[-1]) / 2 - year) / 100)


def with_centuries(reading: Reading, found: list[int], years: range) -> list[int]:
    """Years such as 98, 99, 00 in full, provided that they cannot be the numbers of occasions."""
    occasions = max(len(years), _MOST_OCCASIONS)
    if not (found and years[0] > 1000 and min(found) >= 0 and occasions < max(found) < 100):
        return found
    reading.note("assumed", f"the year {max(found)} is {in_nearest_century(max(found), years)}")
    return [in_nearest_century(year, years) for year in found]


def note_split_year(reading: Reading, text: str, label: YearLabel) -> None:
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
