"""One event from a bird's several records in one season."""

from __future__ import annotations

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data.formats.sheets import MOST_PROBLEMS
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.records import MISSING
from seabird.data.values.cells import shown
from seabird.errors import InputError, Problem

_RULES = "'several first', 'several last', or 'several' and the codes from strongest to weakest"


def number_birds(ids: NDArray[np.str_]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each row's bird, numbered by first appearance, and each bird's first row."""
    _, first_rows, bird = np.unique(ids, return_index=True, return_inverse=True)
    order = np.argsort(first_rows)
    return np.argsort(order)[bird], first_rows[order]


def choose_records(
    context: LayoutContext,
    rows: NDArray[np.intp],
    birds: NDArray[np.intp],
    columns: NDArray[np.intp],
    events: NDArray[np.int16],
    years: NDArray[np.int64],
) -> NDArray[np.intp]:
    """Of these sightings, given earliest first, the one that stands for each bird and occasion.

    `columns` holds each one's occasion, and `years` the year of each occasion.
    """
    reading, codebook = context.sheet.reading, context.codebook
    ranks = _ranks(context, events)
    order = np.lexsort((ranks if ranks is not None else np.zeros(len(rows)), columns, birds))
    again = (np.diff(birds[order]) == 0) & (np.diff(columns[order]) == 0)
    before, after = order[:-1], order[1:]
    dead = np.isin(events, codebook.dead)
    unsettled = events[before] != events[after]
    if ranks is not None:
        unsettled &= (ranks[before] == ranks[after]) | (dead[before] != dead[after])
    problems = []
    for pair in np.flatnonzero(again & unsettled)[:MOST_PROBLEMS]:
        one, other = before[pair], after[pair]
        hint = f"Say which counts, with {_RULES}."
        if dead[one] != dead[other]:
            hint = "A death after a year's sighting belongs to the next year. Move it there."
        problems.append(
            Problem(
                f"{context.bird(rows[one])} has both {codebook.spelling(events[one])} "
                f"(line {context.sheet.lines[rows[one]]}) and {codebook.spelling(events[other])} "
                f"(line {context.sheet.lines[rows[other]]}) in {years[columns[one]]}",
                reading.at(context.sheet.lines[rows[other]]),
                hint,
            )
        )
    if problems:
        raise InputError(*problems)
    if again.any():
        reading.applied.add("several")
        merged = f"{again.sum():,} further sightings"
        if context.block.visits:
            reading.note("several", f"{merged} on one visit were merged")
        else:
            reading.note("several", f"{merged} in a season were merged ('visits' keeps them apart)")
    return np.delete(order, np.flatnonzero(again) + 1)


def _ranks(context: LayoutContext, events: NDArray[np.int16]) -> NDArray[np.int64] | None:
    """The lowest rank wins."""
    reading = context.sheet.reading
    words = [word for word in reading.options.get("several", ()) if word != ","]
    if not words:
        return None
    if len(words) == 1 and words[0].casefold() in ("first", "last"):
        return np.arange(len(events)) * (1 if words[0].casefold() == "first" else -1)
    by_event = np.full(len(context.block.codes) + 1, len(words))
    for rank, word in reversed(list(enumerate(words))):
        event = context.codebook.event(word) or 0
        if event <= 0:
            raise reading.bad_option(f"{shown(word)} is not a declared code", f"Write {_RULES}.")
        by_event[event] = rank
    return by_event[events]


def merge_repeated_birds(context: LayoutContext, found: FileEvents) -> FileEvents:
    """Where a row should be a bird, a repeated id is refused unless `several` merges the rows."""
    ids, lines, reading = context.ids, context.sheet.lines, context.sheet.reading
    if context.id_place is None or len(set(ids.tolist())) == len(ids):
        return found
    bird, first_rows = number_birds(ids)
    if "several" not in reading.options and len(set(context.bands.tolist())) < len(ids):
        bird, first_rows = number_birds(context.bands)
        hint = f"If they are one bird, merge them with {_RULES}. If not, write 'id none'."
        raise InputError(
            *(
                Problem(
                    f"{context.bird(row)} is on both line {lines[first_rows[bird[row]]]} "
                    f"and line {lines[row]}",
                    reading.at(lines[row]),
                    hint,
                )
                for row in np.flatnonzero(first_rows[bird] != np.arange(len(ids)))[:MOST_PROBLEMS]
            )
        )
    merged = np.full((len(first_rows), len(found.years)), MISSING, dtype=np.int16)
    np.maximum.at(merged, bird, np.minimum(found.events, 0))
    rows, columns = np.nonzero(found.events > 0)
    events = found.events[rows, columns]
    kept = choose_records(context, rows, bird[rows], columns, events, found.years)
    merged[bird[rows[kept]], columns[kept]] = events[kept]
    reading.applied.add("several")
    reading.note("several", f"{len(ids):,} rows were merged into {len(first_rows):,} birds")
    marking_row = earliest_rows(first_rows, bird, rows[kept])
    return evolve(found, events=merged, marking_row=marking_row, bird_of_row=bird)


def earliest_rows(
    first_rows: NDArray[np.intp], bird: NDArray[np.intp], chosen: NDArray[np.intp]
) -> NDArray[np.intp]:
    """Each bird's first among the chosen rows, which are in order of bird and year."""
    seen, first = np.unique(bird[chosen], return_index=True)
    rows = first_rows.copy()
    rows[seen] = chosen[first]
    return rows
