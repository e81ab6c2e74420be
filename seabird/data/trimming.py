"""Fit histories to the model's years, `begin_at`, `follow` and losses on capture."""

from __future__ import annotations

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.data.formats.grid import check_size
from seabird.data.known_levels import changing_dimensions
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.records import MISSING, UNKNOWN, UNSEEN
from seabird.data.values.cells import listed, spans
from seabird.model.occasions import Occasions, occasions_of


@frozen(kw_only=True, eq=False)
class Trimmed:
    events: NDArray[np.int16]  # for every bird of the file, on the block's occasions
    surveyed: NDArray[np.bool_]
    kept: NDArray[np.bool_]
    lost: NDArray[np.bool_]
    delay: NDArray[np.int64]  # years from the file's first sighting to the first one used


def trim(context: LayoutContext, found: FileEvents, frequency: NDArray[np.int64]) -> Trimmed:
    block, years, reading = context.block, context.spec.years, context.sheet.reading
    seen, marked, last = _ends(found.years, found.events)
    occasions = occasions_of(context.spec, block)
    events, surveyed = _on_occasions(context, found, occasions)
    _move_deaths_to_first_visits(context, found, events, occasions)
    kept = np.ones(len(events), dtype=bool)

    def keep(birds: NDArray[np.bool_] | np.bool_, others: str) -> None:
        rows = found.marking_row[kept & ~birds]
        if len(rows):
            lines = spans(context.sheet.lines[rows[:1000]])
            reading.note("left out", f"{len(rows):,} {others} (line {lines})")
        kept[:] &= birds

    keep(frequency != 0, "with a frequency of 0")
    keep(seen, "never seen")
    begins = events > 0
    first = begins.argmax(axis=1)
    only_dead = _mask(context, events[np.arange(len(events)), first], context.codebook.dead)
    keep(
        begins.any(axis=1) & ~(only_dead & (marked < years[0])),
        "not seen alive in the model's years",
    )
    if block.begin_at:
        begins = _mask(context, events, [context.codebook.exact[text] for text in block.begin_at])
        first = begins.argmax(axis=1)
        keep(begins.any(axis=1), f"never seen as {listed(block.begin_at)}")
    if not kept.any():
        raise reading.refusal(f"no birds are left to use: {reading.notes['left out']}")
    times = np.arange(len(occasions))
    taken = (frequency < 0) & (last <= years[-1])
    end = np.where(taken, times[-1] - (events[:, ::-1] > 0).argmax(axis=1), len(times))
    limit = occasions.end_of_year(first, len(years) if block.follow is None else block.follow)
    lost = end <= limit
    unmarked = times < first[:, None]
    missed = _missed_before_marking(context, events, unmarked, surveyed, occasions)
    np.copyto(events, UNSEEN, where=unmarked & ~missed)
    np.copyto(events, MISSING, where=times > np.minimum(end, limit)[:, None])
    marked_birds = ~unmarked & kept[:, None]
    surveyed &= ~marked_birds.any(axis=0) | (marked_birds & (events != MISSING)).any(axis=0)
    delay = occasions.years[first] - marked
    return Trimmed(events=events, surveyed=surveyed, kept=kept, lost=lost, delay=delay)


def _missed_before_marking(
    context: LayoutContext,
    events: NDArray[np.int16],
    unmarked: NDArray[np.bool_],
    surveyed: NDArray[np.bool_],
    occasions: Occasions,
) -> NDArray[np.bool_] | np.bool_:
    """The visits in its year of marking on which a bird could not have been caught."""
    block = context.block
    if not (block.visits or block.marking):
        return np.False_
    # Some files write "no information" for all the time before a bird's first capture.
    if not (unmarked & (events == UNSEEN)).any():
        return np.False_
    missed = unmarked & (events == MISSING) & surveyed
    if not block.marking:
        return missed & (occasions.year_index == occasions.year_index[unmarked.sum(axis=1), None])
    if missed.any():
        context.sheet.reading.note(
            "assumed",
            f"{missed.sum():,} missing records before marking count as not caught (if some "
            "classes were not sought then, make their 'marking' 0)",
        )
    return np.False_


def _move_deaths_to_first_visits(
    context: LayoutContext, found: FileEvents, events: NDArray[np.int16], occasions: Occasions
) -> None:
    """No bird dies between visits, so one found dead in a year died before its first visit."""
    if not (context.block.visits and context.codebook.dead):
        return
    late = _mask(context, events, context.codebook.dead) & (occasions.visit > 1)
    for bird, time in np.argwhere(late).tolist():
        start = occasions.first_of_year[occasions.year_index[time]]
        if (events[bird, start:time] > 0).any():
            row = found.marking_row[bird]
            raise context.sheet.reading.refusal(
                f"{context.bird(row)} is found dead in {occasions.name(time)}, after a record in "
                "that year, but no bird dies between visits",
                context.sheet.lines[row],
                "A death after a year's sighting belongs to the next year. Move it there.",
            )
        events[bird, start], events[bird, time] = events[bird, time], UNSEEN


def advance_levels(
    context: LayoutContext, levels: dict[str, NDArray[np.int32]], delay: NDArray[np.int64]
) -> dict[str, NDArray[np.int32]]:
    """Levels at marking, carried to the first sighting that is used."""
    changing, advanced = changing_dimensions(context.spec), dict(levels)
    for dimension in context.spec.dimensions:
        name = dimension.name
        if name in levels and name in changing:
            advanced[name] = np.where(delay > 0, UNKNOWN, levels[name]).astype(np.int32)
        elif name in levels and name == "age":
            older = np.minimum(levels[name] + delay, len(dimension.levels) - 1)
            advanced[name] = np.where(levels[name] == UNKNOWN, UNKNOWN, older).astype(np.int32)
    return advanced


def _ends(
    years: NDArray[np.int64], events: NDArray[np.int16]
) -> tuple[NDArray[np.bool_], NDArray[np.int64], NDArray[np.int64]]:
    """Whether each bird was seen, and the years of its first and last sightings."""
    order = np.argsort(years)
    seen, years = (events > 0).take(order, axis=1), years[order]
    last = years[::-1][seen[:, ::-1].argmax(axis=1)]
    return np.asarray(seen.any(axis=1)), years[seen.argmax(axis=1)], last


def _mask(
    context: LayoutContext, events: NDArray[np.int16], chosen: list[int]
) -> NDArray[np.bool_]:
    table = np.zeros(len(context.block.codes) + 2, dtype=bool)  # MISSING indexes the last
    table[chosen] = True
    return table[events]


def _on_occasions(
    context: LayoutContext, found: FileEvents, occasions: Occasions
) -> tuple[NDArray[np.int16], NDArray[np.bool_]]:
    years, reading = context.spec.years, context.sheet.reading
    check_size(reading, len(found.events), len(occasions))
    inside = (found.years >= years[0]) & (found.years <= years[-1])
    if not inside.any():
        raise reading.refusal(
            f"the file's years ({spans(found.years)}) are all outside the model's ({spans(years)})",
            context.sheet.header_line,
            "Write the file's years in full, or change 'years' in @model.",
        )
    outside = found.events[:, ~inside]
    if (outside != MISSING).any():
        where = ""
        if found.year_of_row is not None:
            lines = context.sheet.lines[~np.isin(found.year_of_row, years)]
            where = f" (line {spans(lines[:1000])})"
        reading.note(
            "left out",
            f"{spans(found.years[~inside])}, outside the model's years, "
            f"with {(outside > 0).sum():,} sightings{where}",
        )
    source = np.full(len(occasions), -1)
    for year in np.unique(found.years[inside]).tolist():
        times, columns = (
            np.flatnonzero(occasions.years == year),
            np.flatnonzero(found.years == year),
        )
        if len(times) != len(columns):
            raise reading.refusal(
                f"{year} has {len(times)} visits, and the file has {len(columns)} for it",
                context.sheet.header_line,
                f"Give each visit its own column, headed as in {year}_1, {year}_2.",
            )
        source[times] = np.where(found.surveyed[columns], columns, -1)
    events, surveyed = found.events.take(source, axis=1), source >= 0
    events[:, ~surveyed] = MISSING
    return events, surveyed
