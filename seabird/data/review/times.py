"""Columns that say when a row happened, checked against each other."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.roles import YEAR_NAMES, header_word
from seabird.data.columns.seasons import RowTimes, Times, holds_seasons, season_years
from seabird.data.columns.years import season_of
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import fold, shown, spans, whole
from seabird.data.values.years import MONTHS, Season, month_number, year_label

_SLIPS = 0.1  # past this share of the rows, a column follows a rule of its own


def review_times(sheet: Sheet, when: RowTimes, years: range) -> None:
    if when.times is not None and "date" in sheet.roles:
        _against_dates(sheet, when, when.times, years)
    else:
        _against_seasons(sheet, when, years)
    if not when.by_date:
        _split_seasons(sheet, when, years)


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


def _against_dates(sheet: Sheet, when: RowTimes, times: Times, years: range) -> None:
    months = times.astype("datetime64[M]")
    month = months.astype(np.int64) % 12 + 1
    day = (times.astype("datetime64[D]") - months).astype(np.int64) + 1
    for role, own, swapped in (("month", month, day), ("day", day, month)):
        for place in _headed(sheet, role):
            given = _numbers(sheet, place, role, years)
            wrong = np.abs(given - own) > 0
            if (given[wrong] == swapped[wrong]).all():
                hint = (
                    "Their days and months are swapped, as a spreadsheet does. Check the original."
                )
                _contradiction(sheet, place, sheet.roles["date"], wrong, hint)
            elif role == "month" or wrong.mean() <= _SLIPS:  # a day may be one of the survey
                _contradiction(sheet, place, sheet.roles["date"], wrong, "Correct one of them.")
    for place in _headed(sheet, *YEAR_NAMES):
        given = _numbers(sheet, place, "year", years)
        if when.by_date and holds_seasons(sheet, place, years):
            wrong = np.abs(given - when.years) > 0
            hint = "The dates and 'season' give the seasons. To take this column's, drop 'season'."
        else:
            wrong, hint = _unlike_any_season(given, times), "Correct one of them."
        _contradiction(sheet, place, sheet.roles["date"], wrong, hint)


def _unlike_any_season(given: NDArray[np.float64], times: Times) -> NDArray[np.bool_]:
    """The rows that break the rule, calendar year or season, that the other rows follow."""
    months, index = np.unique(times.astype("datetime64[M]"), return_inverse=True)
    rules = [Season(first_month=m, named_by_end=end) for m in range(1, 13) for end in (False, True)]
    errors = (np.abs(given - season_years(months, rule)[index]) for rule in rules)
    error = min(errors, key=lambda each: (each > 0).sum())
    return error > (0 if (error > 0).mean() <= _SLIPS else 1)


def _against_seasons(sheet: Sheet, when: RowTimes, years: range) -> None:
    """A calendar year is its season's, or the next to it."""
    own = sheet.roles.get("year")
    for place in _headed(sheet, "year", "season", "yr"):
        if own is not None and place != own:
            wrong = np.abs(_numbers(sheet, place, "year", years) - when.years) > 1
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
    elif given := _headed(sheet, "month"):
        numbers = _numbers(sheet, given[0], "month", years)
        month = numbers[~np.isnan(numbers)].astype(np.int64) - 1
    else:
        return
    share = np.bincount(month, minlength=12) / max(len(month), 1)
    if min(share[:3].sum(), share[9:].sum()) > _SLIPS / 2 and share[4:8].sum() < _SLIPS:
        first = MONTHS[int(np.flatnonzero(share[6:])[0]) + 6]
        sheet.reading.warn(
            f"the rows run across New Year, and {sheet.name(place)} is taken for the season, "
            "so each summer may be cut in two",
            sheet.header_line,
            f"If those are calendar years, add 'season {first}'. If they are seasons, "
            f"add 'columns season {header_word(sheet, place)}'.",
        )
