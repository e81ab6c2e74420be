"""When each row happened: its season, and its time if the file has dates."""

from __future__ import annotations

import contextlib

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from seabird.data.columns.dates import read_dates
from seabird.data.columns.roles import YEAR_NAMES, assign, claim, columns_of_dates, columns_of_years
from seabird.data.columns.years import read_years, season_of
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import fold, is_blank, shown, whole
from seabird.data.values.years import MONTHS, Season, month_number, year_label
from seabird.errors import InputError

Times = NDArray[np.datetime64]


@frozen(kw_only=True, eq=False)
class RowTimes:
    years: NDArray[np.int64]  # the season of each row
    times: Times | None
    by_date: bool  # the seasons come from the times


def find_time_columns(sheet: Sheet, years: range) -> tuple[int | None, int | None]:
    """The columns of years and of dates. With neither header, the only such column serves."""
    year, date = sheet.find("season", *YEAR_NAMES), claim(sheet, "date")
    if year is None and date is None:  # an earlier call may have found one, which is now in use
        year, date = sheet.roles.get("year"), sheet.roles.get("date")
    if year is not None and all(map(str.isalpha, sheet.grid.column(year).words)):
        # A column headed `season` may hold 'summer' or the like.
        others = [name for name in YEAR_NAMES if name != "season"]
        if (other := sheet.find(*others)) is not None or date is not None:
            year = other
    if year is None and date is None and any(sheet.headers):
        dated = columns_of_dates(sheet, years)
        date = assign(sheet, "date", dated[0]) if len(dated) == 1 else None
        if not dated and len(found := columns_of_years(sheet, years)) == 1:
            year = found[0]
    return assign(sheet, "year", year), date


def read_times(sheet: Sheet, years: range) -> RowTimes:
    """The seasons of sightings, from a column of years or seasons, or else from dates."""
    reading, season = sheet.reading, season_of(sheet.reading)
    year_place, date_place = find_time_columns(sheet, years)
    by_date = year_place is None or season.first_month is not None
    if date_place is not None and by_date:
        times = read_dates(sheet, date_place, years)
        return RowTimes(years=seasons_of(sheet, times), times=times, by_date=True)
    assert year_place is not None
    given = read_years(sheet, year_place, years)
    if (blank := np.isnan(given)).any():
        raise reading.refusal("this sighting has no year", sheet.lines[blank][0], "Fill it in.")
    if by_date and (month_place := claim(sheet, "month")) is not None:
        times = _from_parts(sheet, given.astype(np.int64), year_place, month_place, years)
        return RowTimes(years=seasons_of(sheet, times), times=times, by_date=True)
    reading.note("seasons", f"as {sheet.name(year_place)} gives them")
    ordering = _times_that_order(sheet, date_place, years)
    if ordering is None and reading.text("several").casefold() in ("first", "last"):
        reading.note("assumed", "a bird's rows for one season are in order of time")
    return RowTimes(years=given.astype(np.int64), times=ordering, by_date=False)


def seasons_of(sheet: Sheet, times: Times) -> NDArray[np.int64]:
    """The season of each time, as the key `season` defines them."""
    reading, season = sheet.reading, season_of(sheet.reading)
    if season.first_month is None:
        raise reading.refusal(
            "the rows have dates, but nothing says when a season starts",
            sheet.header_line,
            "Add its first month, as in 'season october', or 'season january' for calendar years.",
        )
    reading.applied.add("season")
    reading.note(
        "seasons",
        f"from 1 {MONTHS[season.first_month - 1].title()}, "
        f"named by the year they {'end' if _named_late(season) else 'start'} in",
    )
    return season_years(times, season)


def season_years(times: Times, season: Season) -> NDArray[np.int64]:
    months = times.astype("datetime64[M]").astype(np.int64) - ((season.first_month or 1) - 1)
    return months // 12 + 1970 + _named_late(season)


def _named_late(season: Season) -> bool:
    return season.named_by_end and (season.first_month or 1) > 1


def _times_that_order(sheet: Sheet, place: int | None, years: range) -> Times | None:
    """Dates beside a column of years. Unless `several` needs them, unreadable ones do no harm."""
    if place is None:
        return None
    if "several" in sheet.reading.options:
        return read_dates(sheet, place, years)
    with contextlib.suppress(InputError):
        times = read_dates(evolve(sheet, used=set()), place, years)
        sheet.used.add(place)
        return times
    return None


def unread_dates(
    sheet: Sheet, seasons: NDArray[np.int64], years: range
) -> tuple[int, Times] | None:
    """The first unused column whose dates are those of the rows, to judge by their seasons."""
    for place in columns_of_dates(sheet, years):
        with contextlib.suppress(InputError):
            times = read_dates(_on_trial(sheet), place, years)
            calendar = times.astype("datetime64[Y]").astype(np.int64) + 1970
            if (np.abs(calendar - seasons) <= 1).mean() > 0.95:
                return place, times
    return None


def calendar_times(sheet: Sheet, seasons: NDArray[np.int64], years: range) -> Times | None:
    """From columns of calendar years, months and perhaps days, if they can all be read."""
    year, month = sheet.roles["year"], sheet.find("month")
    if month is not None and not holds_seasons(sheet, year, years):
        with contextlib.suppress(InputError):
            return _from_parts(_on_trial(sheet), seasons, year, month, years)
    return None


def _on_trial(sheet: Sheet) -> Sheet:
    """A copy that can be read without leaving a trace."""
    reading = evolve(sheet.reading, notes=dict(sheet.reading.notes), applied=set())
    return evolve(sheet, reading=reading, used=set(sheet.used), roles=dict(sheet.roles))


def _from_parts(
    sheet: Sheet, given: NDArray[np.int64], year_place: int, month_place: int, years: range
) -> Times:
    """Times from columns of years or seasons, months and perhaps days."""
    reading, season = sheet.reading, season_of(sheet.reading)
    month = _months(sheet, month_place)
    if season.first_month is not None and holds_seasons(sheet, year_place, years):
        reading.note("seasons", f"as {sheet.name(year_place)} gives them")
        given = given + (month < season.first_month) - _named_late(season)
    months = (given - 1970) * 12 + month - 1
    times = months.astype("datetime64[M]").astype("datetime64[s]")
    if (day_place := claim(sheet, "day")) is not None:
        times += _days(sheet, day_place).astype("timedelta64[D]")
        if (overflowed := times.astype("datetime64[M]").astype(int) != months).any():
            line = sheet.lines[overflowed][0]
            raise reading.refusal("this month has no such day", line, "Correct it.")
    return times


def holds_seasons(sheet: Sheet, place: int, years: range) -> bool:
    """Whether a column names seasons, and so is not the calendar year of the month beside it."""
    season = season_of(sheet.reading)
    labels = (year_label(word, years, season) for word in sheet.column(place).words)
    headed = place == sheet.find("season") or fold(sheet.headers[place]) == "season"
    return headed or any(label and label.split for label in labels)


def _months(sheet: Sheet, place: int) -> NDArray[np.int64]:
    column = sheet.column(place)
    months = [month_number(word) for word in column.words]
    faults = {
        word: f"{shown(text)} is not a month"
        for word, text in enumerate(column.words)
        if months[word] is None
    }
    sheet.refuse_words(column, faults, "Write its number, from 1 to 12.")
    return np.array(months, dtype=np.int64)[column.index]


def _days(sheet: Sheet, place: int) -> NDArray[np.int64]:
    """Days into the month, which order its sightings. An unknown day is the first."""
    column = sheet.column(place)
    days = [1 if is_blank(word) else whole(word) or 0 for word in column.words]
    faults = {
        word: f"{shown(text)} is not a day of the month"
        for word, text in enumerate(column.words)
        if not 1 <= days[word] <= 31
    }
    sheet.refuse_words(column, faults, "Write its number, or leave it blank.")
    return np.array(days, dtype=np.int64)[column.index] - 1
