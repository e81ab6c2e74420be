"""Histories with a row a sighting, each with its year or its date."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.codes import read_events
from seabird.data.columns.dates import read_dates
from seabird.data.columns.names import CODE_NAMES, DATE_NAMES, ID_NAMES, YEAR_NAMES
from seabird.data.columns.years import read_years, season_of
from seabird.data.formats.grid import check_size
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.layouts.live_dead import require_own_detection
from seabird.data.layouts.several import choose_records, earliest_rows, number_birds
from seabird.data.layouts.visits import surveyed_visits, visits_of_rows
from seabird.data.records import MISSING, UNSEEN
from seabird.data.values.cells import NULL, as_word, fold, is_blank, listed, shown, spans, whole
from seabird.data.values.years import MONTHS, month_number, year_label

_DENIALS = ("0", "0.0", "false", "no", "n", "absent")


def read_sightings(context: LayoutContext) -> FileEvents:
    sheet, reading = context.sheet, context.sheet.reading
    reading.note("layout", "a row a sighting")
    _check_ids(context)
    years, times = _seasons(context)
    bird, first_rows = number_birds(context.ids)
    events = _events(context, years, len(first_rows))
    found_in = years
    if times is not None:
        years = years + _dies_after_sighting(context, bird, years, times, events)
    _check_years_of_deaths(context, found_in, years, events)
    visit = visits_of_rows(context, years, times, events)
    distinct = np.union1d(years, np.array(context.block.years or (), dtype=np.int64))
    counts = [context.block.visits.get(year, 1) for year in distinct.tolist()]
    occasions = np.repeat(distinct, counts)
    check_size(reading, len(first_rows), len(occasions))
    column = np.searchsorted(occasions, years) + visit
    rows = np.arange(len(sheet)) if times is None else np.argsort(times, kind="stable")
    rows = rows[events[rows] > 0]
    kept = choose_records(context, rows, bird[rows], column[rows], events[rows], occasions)
    chosen = rows[kept]
    if times is not None and len(chosen) < len(rows):
        _note_pooled_dates(context, len(rows) - len(chosen))
    has_rows = np.isin(np.arange(len(occasions)), column[events != MISSING])
    surveyed = _surveyed(context, occasions, years, events)
    table = np.zeros((len(first_rows), len(occasions)), dtype=np.int16)
    for event in (MISSING, UNSEEN):
        table[bird[events == event], column[events == event]] = event
    table[bird[chosen], column[chosen]] = events[chosen]
    return FileEvents(
        years=occasions,
        events=table,
        surveyed=surveyed_visits(context, occasions, surveyed, has_rows),
        marking_row=earliest_rows(first_rows, bird, chosen),
        bird_of_row=bird,
        year_of_row=years,
        row_is_kept=np.bincount(chosen, minlength=len(sheet)) > 0,
    )


def _note_pooled_dates(context: LayoutContext, merged: int) -> None:
    """Unless the model file shows that its author knows, with 'several' or 'visits'."""
    reading = context.sheet.reading
    if not context.block.visits and "several" not in reading.options:
        reading.note(
            "assumed",
            f"{merged:,} further sightings in a season were merged ('visits' keeps each date as an "
            "occasion, and 'several first' says that merging is meant)",
        )


def _check_ids(context: LayoutContext) -> None:
    sheet = context.sheet
    if context.id_place is None:
        raise sheet.reading.refusal(
            "with a row a sighting, a column must say which bird was seen",
            sheet.header_line,
            f"Name it after 'id'. The columns are {listed(map(shown, sheet.headers))}.",
        )
    column = sheet.column(context.id_place)
    fault = "this sighting does not say which bird it is"
    faults = {word: fault for word, text in enumerate(column.words) if is_blank(text)}
    sheet.refuse_words(column, faults, f"Fill in {sheet.name(context.id_place)} on every row.")
    if len(column.words) == len(sheet) > 1:
        _refuse_record_numbers(context, context.id_place)
    alike: dict[str, str] = {}
    for text in column.words:
        other = alike.setdefault(re.sub(r"[\W_]", "", text.casefold()).lstrip("0"), text)
        if other != text:
            note = f"ids such as {shown(other)} and {shown(text)} are different birds"
            sheet.reading.note("assumed", note)
            break


def _refuse_record_numbers(context: LayoutContext, place: int) -> None:
    """Ids that never repeat may number the rows, and would make a new bird of each sighting."""
    sheet = context.sheet
    if context.block.id_column is not None or "id" in map(fold, sheet.reading.renamed()):
        return
    others = [
        other
        for other in sheet.unused()
        if fold(sheet.headers[other]) in ID_NAMES
        and len(sheet.grid.column(other).words) < len(sheet)
    ]
    if others or place == sheet.row_names():
        example = as_word(sheet.headers[others[0]]) if others else "HEADER"
        raise sheet.reading.refusal(
            f"{sheet.name(place)} differs on every row, so it may not say which bird was seen",
            sheet.header_line,
            f"Name the column that does, as in 'id {example}'.",
        )


def _seasons(context: LayoutContext) -> tuple[NDArray[np.int64], NDArray[np.datetime64] | None]:
    """Each row's year, and its time if the file has dates."""
    sheet, reading = context.sheet, context.sheet.reading
    season = season_of(reading)
    year_place, date_place = sheet.find("season", *YEAR_NAMES), sheet.find(*DATE_NAMES)
    if year_place is not None and all(map(str.isalpha, sheet.grid.column(year_place).words)):
        # A column headed `season` may hold 'summer' or the like.
        others = [name for name in YEAR_NAMES if name != "season"]
        if (other := sheet.find(*others)) is not None or date_place is not None:
            year_place = other
    by_date = year_place is None or season.first_month is not None
    late = season.named_by_end and (season.first_month or 1) > 1
    times = None
    if date_place is not None and (by_date or "several" in reading.options):
        times = read_dates(sheet, date_place, context.spec.years)
    if year_place is not None and (times is None or not by_date):
        years = read_years(sheet, year_place, context.spec.years)
        if (blank := np.isnan(years)).any():
            raise reading.refusal("this sighting has no year", sheet.lines[blank][0], "Fill it in.")
        month_place = sheet.find("month") if by_date else None
        if month_place is None:
            reading.note("seasons", f"as {sheet.name(year_place)} gives them")
            if times is None and reading.text("several").casefold() in ("first", "last"):
                reading.note("assumed", "a bird's rows for one season are in order of time")
            return years.astype(np.int64), times
        month = _months(context, month_place)
        if season.first_month is not None and _holds_seasons(context, year_place):
            reading.note("seasons", f"as {sheet.name(year_place)} gives them")
            years = years + (month < season.first_month) - late
        months = (years.astype(np.int64) - 1970) * 12 + month - 1
        times = months.astype("datetime64[M]").astype("datetime64[s]")
        if (day_place := sheet.find("day")) is not None:
            times += _days(context, day_place).astype("timedelta64[D]")
            if (overflowed := times.astype("datetime64[M]").astype(int) != months).any():
                line = sheet.lines[overflowed][0]
                raise reading.refusal("this month has no such day", line, "Correct it.")
    assert times is not None
    if season.first_month is None:
        raise reading.refusal(
            "the sightings have dates, but nothing says when a season starts",
            sheet.header_line,
            "Add its first month, as in 'season october', or 'season january' for calendar years.",
        )
    reading.note(
        "seasons",
        f"from 1 {MONTHS[season.first_month - 1].title()}, "
        f"named by the year they {'end' if late else 'start'} in",
    )
    months = times.astype("datetime64[M]").astype(np.int64) - (season.first_month - 1)
    return months // 12 + 1970 + late, times


def _holds_seasons(context: LayoutContext, place: int) -> bool:
    """Whether a column names seasons, and so is not the calendar year of the month beside it."""
    sheet, season = context.sheet, season_of(context.sheet.reading)
    labels = (year_label(word, context.spec.years, season) for word in sheet.column(place).words)
    headed = place == sheet.find("season") or fold(sheet.headers[place]) == "season"
    return headed or any(label and label.split for label in labels)


def _months(context: LayoutContext, place: int) -> NDArray[np.int64]:
    column = context.sheet.column(place)
    months = [month_number(word) for word in column.words]
    faults = {
        word: f"{shown(text)} is not a month"
        for word, text in enumerate(column.words)
        if months[word] is None
    }
    context.sheet.refuse_words(column, faults, "Write its number, from 1 to 12.")
    return np.array(months, dtype=np.int64)[column.index]


def _days(context: LayoutContext, place: int) -> NDArray[np.int64]:
    """Days into the month, which order its sightings. An unknown day is the first."""
    column = context.sheet.column(place)
    days = [1 if is_blank(word) else whole(word) or 0 for word in column.words]
    faults = {
        word: f"{shown(text)} is not a day of the month"
        for word, text in enumerate(column.words)
        if not 1 <= days[word] <= 31
    }
    context.sheet.refuse_words(column, faults, "Write its number, or leave it blank.")
    return np.array(days, dtype=np.int64)[column.index] - 1


def _events(context: LayoutContext, years: NDArray[np.int64], birds: int) -> NDArray[np.int16]:
    complete = len(context.sheet) >= birds * len(np.unique(years))  # so it lists the unseen too
    sheet, place = context.sheet, _code_column(context, complete)
    if place is None:
        event = context.codebook.live[0]
        sheet.reading.note("codes", f"every row is a sighting, {context.codebook.spelling(event)}")
        return np.full(len(sheet), event, dtype=np.int16)
    sheet.reading.note("codes", f"in {sheet.name(place)}")
    column = sheet.column(place)
    if not complete:
        faults = {
            word: "this sighting has no code"
            for word, text in enumerate(column.words)
            if text in ("", NULL) and (context.codebook.event(text) or 0) <= 0
        }
        sheet.refuse_words(column, faults, "Give it one: 0 if the bird was sought and not seen.")
    return read_events(
        sheet,
        context.codebook,
        column.words,
        column.index[:, None],
        [0],
        lambda row, _: f"{context.bird(row)} in {years[row]}",
    )[:, 0]


def _code_column(context: LayoutContext, complete: bool) -> int | None:
    sheet, codebook = context.sheet, context.codebook
    declared = {fold(name): header for name, header in sheet.reading.renamed().items()}.get("code")
    single = len(codebook.live) == len(context.block.codes) == 1
    if declared == "none" and single:
        return None
    others = {fold(each.name) for each in context.spec.dimensions} - {"code"}
    place = sheet.find(*(name for name in CODE_NAMES if name not in others))
    if place is not None:
        return place
    fitting = [place for place in sheet.unused() if codebook.knows(sheet.grid.column(place).words)]
    fitting = [place for place in fitting if sheet.headers[place] not in context.block.covariates]
    if single:
        # Rows are sightings, unless another column could be saying that some are not.
        doubted = list(sheet.unused()) if complete else fitting
        fitting = [place for place in doubted if _may_mean_unseen(context, place)]
        if not fitting:
            return None
    if len(fitting) == 1 and not single:
        return fitting[0]
    example = as_word(sheet.headers[fitting[0]]) if fitting else "HEADER"
    raise sheet.reading.refusal(
        "cannot tell which column holds each sighting's code",
        sheet.header_line,
        f"Name it, as in 'columns code {example}'."
        + (" If every row is a sighting, write 'columns code none'." if single else ""),
    )


def _may_mean_unseen(context: LayoutContext, place: int) -> bool:
    declared = [*context.block.covariates, *(each.name for each in context.spec.dimensions)]
    words = {word.casefold() for word in context.sheet.grid.column(place).words}
    named = fold(context.sheet.headers[place]) in map(fold, declared)
    return not named and not words.isdisjoint(_DENIALS)


def _dies_after_sighting(
    context: LayoutContext,
    bird: NDArray[np.intp],
    years: NDArray[np.int64],
    times: NDArray[np.datetime64],
    events: NDArray[np.int16],
) -> NDArray[np.bool_]:
    """A bird seen alive in a season, and then found dead in it, is dead at the next census."""
    dead = np.isin(events, context.codebook.dead)
    if not dead.any():
        return dead
    live = (events > 0) & ~dead
    last_year = np.full(bird.max() + 1, years.min() - 1)
    last_time = np.full(bird.max() + 1, times.min())
    np.maximum.at(last_year, bird[live], years[live])
    np.maximum.at(last_time, bird[live], times[live])
    moved = dead & (years == last_year[bird]) & (times >= last_time[bird])
    if moved.any():
        note = f"{moved.sum():,} deaths that follow a sighting in their season count in the next"
        context.sheet.reading.note("assumed", note)
    return moved


def _check_years_of_deaths(
    context: LayoutContext,
    found_in: NDArray[np.int64],
    years: NDArray[np.int64],
    events: NDArray[np.int16],
) -> None:
    """A death makes its year a surveyed one, in which every living bird then went unseen."""
    if context.block.years or not context.block.detection or not context.codebook.dead:
        return
    dead = np.isin(events, context.codebook.dead)
    only_deaths = np.setdiff1d(years[dead], years[~dead & (events != MISSING)])
    for year in np.intersect1d(only_deaths, context.spec.years).tolist():
        if year in found_in[dead]:
            note = f"{year} had a live survey, though its only rows are deaths"
            context.sheet.reading.note("assumed", note)
        else:
            cure = "If it had a survey, list the surveyed years after 'years'."
            require_own_detection(context, year, cure)


def _surveyed(
    context: LayoutContext,
    occasions: NDArray[np.int64],
    years: NDArray[np.int64],
    events: NDArray[np.int16],
) -> NDArray[np.bool_]:
    sheet = context.sheet
    if not context.block.years:
        surveyed = np.isin(occasions, years[events != MISSING])
        if empty := set(context.spec.years) - set(occasions[surveyed].tolist()):
            note = f"no rows in {spans(empty)} means no survey ('years' lists those surveyed)"
            sheet.reading.note("assumed", note)
        return surveyed
    stray = (events > 0) & ~np.isin(years, context.block.years) & np.isin(years, context.spec.years)
    if stray.any():
        row = stray.argmax()
        raise sheet.reading.refusal(
            f"{context.bird(row)} has a record in {years[row]}, which 'years' does not list",
            sheet.lines[row],
            "Correct the record, or add that year to 'years'.",
        )
    return np.isin(occasions, context.block.years) | ~np.isin(occasions, context.spec.years)
