"""Histories with a row a sighting, each with its year or its date."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.codes import read_events
from seabird.data.columns.ids import bare_id
from seabird.data.columns.roles import ID_NAMES, assign, claim
from seabird.data.columns.seasons import read_times
from seabird.data.formats.grid import check_size
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.layouts.deaths import years_with_deaths_placed
from seabird.data.layouts.several import choose_records, earliest_rows, number_birds
from seabird.data.layouts.visits import surveyed_visits, visits_of_rows
from seabird.data.records import MISSING, UNSEEN, Spellings
from seabird.data.values.cells import NULL, as_word, fold, is_blank, listed, shown, spans

_DENIALS = ("0", "0.0", "false", "no", "n", "absent")


def read_sightings(context: LayoutContext) -> FileEvents:
    sheet, reading = context.sheet, context.sheet.reading
    reading.note("layout", "a row a sighting")
    _check_ids(context)
    when = read_times(sheet, context.spec.years)
    bird, first_rows = number_birds(context.ids)
    events, spellings = _events(context, when.years, len(first_rows))
    years, times = years_with_deaths_placed(context, bird, when, events), when.times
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
        when=when,
        spellings=spellings,
        event_of_row=events,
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
        other = alike.setdefault(bare_id(text), text)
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


def _events(
    context: LayoutContext, years: NDArray[np.int64], birds: int
) -> tuple[NDArray[np.int16], Spellings | None]:
    complete = len(context.sheet) >= birds * len(np.unique(years))  # so it lists the unseen too
    sheet, place = context.sheet, _code_column(context, complete)
    if place is None:
        event = context.codebook.live[0]
        sheet.reading.note("codes", f"every row is a sighting, {context.codebook.spelling(event)}")
        return np.full(len(sheet), event, dtype=np.int16), None
    sheet.reading.note("codes", f"in {sheet.name(place)}")
    column = sheet.column(place)
    if not complete:
        faults = {
            word: "this sighting has no code"
            for word, text in enumerate(column.words)
            if text in ("", NULL) and (context.codebook.event(text) or 0) <= 0
        }
        sheet.refuse_words(column, faults, "Give it one: 0 if the bird was sought and not seen.")
    events, spellings = read_events(
        sheet,
        context.codebook,
        column.words,
        column.index[:, None],
        [0],
        context.ids,
        years[:, None],
    )
    return events[:, 0], spellings


def _code_column(context: LayoutContext, complete: bool) -> int | None:
    sheet, codebook = context.sheet, context.codebook
    declared = {fold(name): header for name, header in sheet.reading.renamed().items()}.get("code")
    single = len(codebook.live) == len(context.block.codes) == 1
    if declared == "none" and single:
        return None
    others = {fold(each.name) for each in context.spec.dimensions} - {"code"}
    place = claim(sheet, "code", unless=others)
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
        return assign(sheet, "code", fitting[0])
    example = as_word(sheet.headers[fitting[0]]) if fitting else "HEADER"
    raise sheet.reading.refusal(
        "cannot tell which column holds each sighting's code",
        sheet.header_line,
        f"Name it, as in 'columns code {example}'."
        + (" If every row is a sighting, write 'columns code none'." if single else ""),
    )


def _may_mean_unseen(context: LayoutContext, place: int) -> bool:
    declared = [*context.block.covariates, *(each.name for each in context.spec.dimensions)]
    named = fold(context.sheet.headers[place]) in map(fold, declared)
    return not named and has_denials(context.sheet.grid.column(place).words)


def has_denials(words: list[str]) -> bool:
    return any(word.casefold() in _DENIALS for word in words)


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
