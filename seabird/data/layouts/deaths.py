"""The census point at which a bird that was found dead on some date is first dead."""

from __future__ import annotations

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data.columns.dates import read_dates
from seabird.data.columns.roles import columns_of_dates, columns_of_months, header_word
from seabird.data.columns.seasons import RowTimes, Times, calendar_times, unread_dates
from seabird.data.columns.years import season_of
from seabird.data.layouts.context import LayoutContext
from seabird.data.layouts.live_dead import require_own_detection
from seabird.data.records import MISSING
from seabird.data.values.cells import shown, spans, whole
from seabird.data.values.years import MONTHS, month_number
from seabird.errors import InputError
from seabird.model.usage import live_detection

# A survey is over when all but this share of its sightings have been made, and the like at its
# start. So a few birds seen out of season do not stretch it.
_STRAGGLERS = 0.05


def years_with_deaths_placed(
    context: LayoutContext, bird: NDArray[np.intp], when: RowTimes, events: NDArray[np.int16]
) -> NDArray[np.int64]:
    """Each row's year. A death after its season's survey is an event of the next season."""
    years, dead = when.years, np.isin(events, context.codebook.dead)
    live = (events > 0) & ~dead
    if when.times is None and dead.any() and live.any():
        when = evolve(when, times=_other_times(context, years))
    if when.times is not None and dead.any() and live.any():
        moved = _after_own_sighting(bird, when, dead, live)
        if context.block.census:
            moved |= dead & _after_census(context, when, live)
        else:
            moved |= _after_survey(context, when, dead & ~moved, live)
        if moved.any():
            note = f"{moved.sum():,} that follow their season's survey count in the next season"
            context.sheet.reading.note("deaths", note)
        years = years + moved
    _check_years(context, when.years, years, events)
    return years


def _other_times(context: LayoutContext, seasons: NDArray[np.int64]) -> Times | None:
    """The rows' seasons needed no dates, but the deaths do. Warns of any that cannot be used."""
    sheet, years = context.sheet, context.spec.years
    if (times := calendar_times(sheet, seasons, years)) is not None:
        return times
    if (unread := unread_dates(sheet, seasons, years)) is not None:
        key = f"columns date {header_word(sheet, unread[0])}"
        note = f"{sheet.name(unread[0])} dates the deaths and the surveys ('{key}' says so)"
        sheet.reading.note("assumed", note)
        return unread[1]
    message = "each death is taken to come before its year's survey, whatever its date"
    if (place := sheet.roles.get("date")) is not None:
        try:
            read_dates(sheet, place, years)
        except InputError as error:
            first = error.problems[0]
            sheet.reading.warnings.append(evolve(first, message=f"{first.message}, so {message}"))
    elif dated := columns_of_dates(sheet, years):
        key = f"columns date {header_word(sheet, dated[0])}"
        hint = f"If {sheet.name(dated[0])} dates the rows, add: {key}"
        sheet.reading.warn(message, sheet.header_line, hint)
    elif months := columns_of_months(sheet):
        key = f"columns month {header_word(sheet, months[0])}"
        hint = f"To use the months, add the season's first, as in 'season october', and: {key}"
        sheet.reading.warn(message, sheet.header_line, hint)
    return None


def _days_into_season(when: RowTimes) -> NDArray[np.int64]:
    """Counted from 1 January of the year that names the season, as if each month had 31 days."""
    assert when.times is not None
    months = when.times.astype("datetime64[M]")
    days = (when.times.astype("datetime64[D]") - months).astype(np.int64)
    return 31 * (months.astype(np.int64) - 12 * (when.years - 1970)) + days


def _after_own_sighting(
    bird: NDArray[np.intp], when: RowTimes, dead: NDArray[np.bool_], live: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    years, times = when.years, when.times
    assert times is not None
    last_year = np.full(bird.max() + 1, years.min() - 1)
    last_time = np.full(bird.max() + 1, times.min())
    np.maximum.at(last_year, bird[live], years[live])
    np.maximum.at(last_time, bird[live], times[live])
    return dead & (years == last_year[bird]) & (times >= last_time[bird])


def _after_survey(
    context: LayoutContext, when: RowTimes, dead: NDArray[np.bool_], live: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """The live sightings show when each survey was. A season with none has the usual dates."""
    days = _days_into_season(when)
    done = np.zeros(len(days))  # the share of its survey that came before each death
    for year in np.unique(when.years[dead]).tolist():
        own = when.years == year
        survey = np.sort(days[live & own] if (live & own).any() else days[live])
        done[dead & own] = np.searchsorted(survey, days[dead & own]) / len(survey)
    after = done >= 1 - _STRAGGLERS
    if (during := ~after & (done > _STRAGGLERS)).any():
        month, day = divmod(int(np.median(days[live])), 31)
        lines = context.sheet.lines[during]
        context.sheet.reading.warn(
            f"{during.sum():,} deaths (line {spans(lines[:1000])}) fall during their season's "
            "survey, and are counted as before it",
            lines[0],
            "Give the day that divides one year's deaths from the next, such as the middle of "
            f"the surveys: census {day + 1} {MONTHS[month % 12]}",
        )
    return after


def _after_census(
    context: LayoutContext, when: RowTimes, live: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    reading, (*day_words, month_word) = context.sheet.reading, context.block.census
    month, day = month_number(month_word), whole(day_words[0]) if day_words else 1
    if month is None or day is None or not 1 <= day <= 31:
        raise reading.bad_option(
            f"'census' takes a day and a month, not {shown(' '.join(context.block.census))}",
            "For example: census 15 november",
        )
    reading.applied.add("census")
    days, season = _days_into_season(when), season_of(reading)
    candidates = 31 * (month - 1) + day - 1 + 31 * 12 * np.arange(-1, 2)
    middle = float(np.median(days[live]))
    if when.by_date and season.first_month is not None:
        late = season.named_by_end and season.first_month > 1
        middle = 31 * (season.first_month - 1 - 12 * late + 6) - 0.5
    return days > candidates[np.abs(candidates - middle).argmin()]


def _check_years(
    context: LayoutContext,
    found_in: NDArray[np.int64],
    years: NDArray[np.int64],
    events: NDArray[np.int16],
) -> None:
    """A death makes its year a surveyed one, in which every living bird then went unseen."""
    block = context.block
    if block.years or not live_detection(context.spec, block) or not context.codebook.dead:
        return
    dead = np.isin(events, context.codebook.dead)
    only_deaths = np.setdiff1d(years[dead], years[~dead & (events != MISSING)])
    for year in np.intersect1d(only_deaths, context.spec.years).tolist():
        if year not in found_in[dead]:
            cure = "If it had a survey, list the surveyed years after 'years'."
            require_own_detection(context, year, cure)
