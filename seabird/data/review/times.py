"""Columns that say when a row happened, checked against each other."""

from __future__ import annotations

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data.agreement import agreed
from seabird.data.columns.roles import (
    YEAR_NAMES,
    columns_of_dates,
    columns_of_months,
    columns_of_years,
    header_word,
    is_declared,
)
from seabird.data.columns.seasons import RowTimes, Times, holds_seasons, season_years, unread_dates
from seabird.data.columns.years import season_of
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import fold, shown, spans, whole
from seabird.data.values.dates import possible_dates
from seabird.data.values.years import MONTHS, Season, month_number, year_label

_SLIPS = 0.1  # past this share of the rows, a column follows a rule of its own
_ENOUGH = 5
_MOST_DAYS = 62  # spellings of a day, with and without a leading zero
_SWAPPED = "Their days and months are swapped, as a spreadsheet does. Check the original."


def review_times(
    sheet: Sheet, when: RowTimes, years: range, birds: NDArray[np.intp] | None = None
) -> None:
    """`birds` gives the bird of each row, if the rows are sightings."""
    place = sheet.roles.get("date")
    if when.times is None and (unread := unread_dates(sheet, when.years, years)) is not None:
        when, place = evolve(when, times=unread[1]), None
    if when.times is not None and place is not None:
        _against_dates(sheet, when, when.times, years, birds)
    else:
        _against_seasons(sheet, when, years, birds)
    if not when.by_date:
        _split_seasons(sheet, when, years)


def review_dates_of_counts(
    sheet: Sheet, place: int, given: NDArray[np.float64], years: range
) -> None:
    """A count's date is in its year, or in the one next to it."""
    for other in set(_headed(sheet, "date")).intersection(sheet.unused()):
        column = sheet.grid.column(other)
        dates = [list(possible_dates(word, years, None).values()) for word in column.words]
        calendar = np.array([each[0].year if each else np.nan for each in dates])[column.index]
        if len(column.words) > 1:
            _contradiction(
                sheet, place, other, np.abs(given - calendar) > 1, "Correct one of them."
            )


def _headed(sheet: Sheet, *names: str) -> list[int]:
    given = [sheet.roles[name] for name in names if name in sheet.roles]
    headed = [place for place in sheet.unused() if fold(sheet.headers[place]) in names]
    return list(dict.fromkeys([*given, *headed]))


def _numbers(sheet: Sheet, place: int, role: str, years: range) -> NDArray[np.float64]:
    """The years, months or days of a column, with NaN for any other cell."""
    column, season = sheet.grid.column(place), season_of(sheet.reading)
    values: list[int | None]
    if role == "year":
        labels = [year_label(word, years, season) for word in column.words]
        values = [label.year if label and label.year > 1000 else None for label in labels]
    else:
        values = list(map(month_number if role == "month" else whole, column.words))
    return np.array(values, dtype=np.float64)[column.index]


def _against_dates(
    sheet: Sheet, when: RowTimes, times: Times, years: range, birds: NDArray[np.intp] | None
) -> None:
    months = times.astype("datetime64[M]")
    month = months.astype(np.int64) % 12 + 1
    day = (times.astype("datetime64[D]") - months).astype(np.int64) + 1
    for role, own, swapped in (("month", month, day), ("day", day, month)):
        for place in _headed(sheet, role):
            given = _numbers(sheet, place, role, years)
            wrong = np.abs(given - own) > 0
            if (given[wrong] == swapped[wrong]).all():
                _contradiction(sheet, place, sheet.roles["date"], wrong, _SWAPPED)
            elif role == "month" or wrong.mean() <= _SLIPS:  # a day may be one of the survey
                _contradiction(sheet, place, sheet.roles["date"], wrong, "Correct one of them.")
    _review_swaps(sheet, month, day, years)
    headed = _headed(sheet, *YEAR_NAMES)
    for place in dict.fromkeys([*headed, *columns_of_years(sheet, years)]):
        given = _numbers(sheet, place, "year", years)
        if place not in headed and not _dates_the_rows(given, when.years, birds):
            continue
        if when.by_date and holds_seasons(sheet, place, years):
            wrong = np.abs(given - when.years) > 0
            hint = "The dates and 'season' give the seasons. To take this column's, drop 'season'"
            key = f"columns season {header_word(sheet, place)}"
            hint += "." if place in headed else f", and add: {key}"
        else:
            wrong, hint = _unlike_any_season(given, times), "Correct one of them."
        _contradiction(sheet, place, sheet.roles["date"], wrong, hint)


def _review_swaps(
    sheet: Sheet, month: NDArray[np.int64], day: NDArray[np.int64], years: range
) -> None:
    """Under any header, a column that is the date's month on some rows and its day on the rest."""
    for place in set(sheet.unused()).difference(_headed(sheet, "month", "day")):
        if len(sheet.grid.column(place).words) > _MOST_DAYS:
            continue
        given = np.fmax(*(_numbers(sheet, place, role, years) for role in ("month", "day")))
        is_month, is_day = (given == month) & (given != day), (given == day) & (given != month)
        fewer, more = sorted([is_month, is_day], key=np.count_nonzero)
        if more.sum() >= _ENOUGH and ((given == month) | (given == day)).all():
            _contradiction(sheet, place, sheet.roles["date"], fewer, _SWAPPED)


def _dates_the_rows(
    given: NDArray[np.float64], seasons: NDArray[np.int64], birds: NDArray[np.intp] | None
) -> bool:
    """Whether a column of years says when the rows were, and not when their birds were banded."""
    if birds is None or not (np.abs(given - seasons) <= 1).mean() > 1 - _SLIPS:
        return False
    return bool(agreed(birds, given, birds.max() + 1)[1].sum() >= _ENOUGH)


def _unlike_any_season(given: NDArray[np.float64], times: Times) -> NDArray[np.bool_]:
    """The rows that break the rule, calendar year or season, that the other rows follow."""
    months, index = np.unique(times.astype("datetime64[M]"), return_inverse=True)
    rules = [Season(first_month=m, named_by_end=end) for m in range(1, 13) for end in (False, True)]
    errors = (np.abs(given - season_years(months, rule)[index]) for rule in rules)
    error = min(errors, key=lambda each: (each > 0).sum())
    return error > (0 if (error > 0).mean() <= _SLIPS else 1)


def _against_seasons(
    sheet: Sheet, when: RowTimes, years: range, birds: NDArray[np.intp] | None
) -> None:
    """A calendar year is its season's, or the next to it."""
    own = sheet.roles.get("year")
    for place in _headed(sheet, "year", "season", "yr"):
        if own is not None and place != own:
            given = _numbers(sheet, place, "year", years)
            if not is_declared(sheet, "year") or _dates_the_rows(given, when.years, birds):
                wrong = np.abs(given - when.years) > 1
                _contradiction(sheet, place, own, wrong, "Correct one of them.")


def _contradiction(
    sheet: Sheet, place: int, other: int, wrong: NDArray[np.bool_], hint: str
) -> None:
    if not wrong.any():
        return
    row, cells, words = wrong.argmax(), sheet.grid.cells, sheet.grid.words
    more = (
        f" (on {wrong.sum():,} lines: {spans(sheet.lines[wrong][:8])})" if wrong.sum() > 1 else ""
    )
    sheet.reading.warn(
        f"{shown(words[cells[row, place]])} in {sheet.name(place)} contradicts "
        f"{shown(words[cells[row, other]])} in {sheet.name(other)}{more}",
        sheet.lines[row],
        hint,
    )


def _split_seasons(sheet: Sheet, when: RowTimes, years: range) -> None:
    """Calendar years cut a southern summer in two."""
    place = sheet.roles["year"]
    if holds_seasons(sheet, place, years):
        return
    if when.times is not None:
        months = when.times.astype("datetime64[M]").astype(np.int64)
        if (months // 12 + 1970 != when.years).mean() > _SLIPS / 10:
            return
        month = months % 12
    elif given := _headed(sheet, "month") or columns_of_months(sheet):
        numbers = _numbers(sheet, given[0], "month", years)
        month = numbers[~np.isnan(numbers)].astype(np.int64) - 1
    else:
        return
    share = np.bincount(month, minlength=12) / max(len(month), 1)
    if min(share[:3].sum(), share[9:].sum()) > _SLIPS / 2 and share[4:8].sum() < _SLIPS:
        first = MONTHS[int(np.flatnonzero(share[6:])[0]) + 6]
        cure = f"'season {first}'"
        if "date" not in sheet.roles and not _headed(sheet, "month"):
            role, others = "month", columns_of_months(sheet)
            if when.times is not None:
                role, others = "date", columns_of_dates(sheet, years)
            cure += f" and 'columns {role} {header_word(sheet, others[0])}'"
        sheet.reading.warn(
            f"the rows run across New Year, and {sheet.name(place)} is taken for the season, "
            "so each summer may be cut in two",
            sheet.header_line,
            f"If those are calendar years, add {cure}. If they are seasons, "
            f"add 'columns season {header_word(sheet, place)}'.",
        )
