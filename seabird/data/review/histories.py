"""Histories whose pattern shows that their occasions were misread."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.records import MISSING
from seabird.data.values.cells import spans
from seabird.model.usage import live_detection, names_used

_MANY_RESIGHTINGS = 15  # so many in a usual year that a real survey would not get none


def review_occasions(
    context: LayoutContext, found: FileEvents, frequency: NDArray[np.int64]
) -> None:
    order = np.argsort(found.years)
    if found.year_of_row is None and are_live_and_dead_pairs(found.events > 0, order, frequency):
        years = len(order) // 2
        context.sheet.reading.warn(
            f"these look like MARK's live and dead pairs for {years} occasions, but are read as "
            f"{len(order)} years: no history starts in an even place, "
            "and nothing follows a mark there",
            context.sheet.lines[0],
            f"For pairs, list {years} years after the block's 'years', and add 'code D = dead' "
            "and a 'recovery' line.",
        )
    else:
        _review_surveys(context, found, order)


def are_live_and_dead_pairs(
    seen: NDArray[np.bool_], order: NDArray[np.intp], frequency: NDArray[np.int64]
) -> bool:
    if len(order) < 4 or len(order) % 2:
        return False
    seen = seen.take(order, axis=1)
    first, last = seen.argmax(axis=1), len(order) - 1 - seen[:, ::-1].argmax(axis=1)
    even = seen[:, 1::2].sum(axis=1)
    if (first % 2).any() or (even > last % 2).any():
        return False
    early_ends = (even > 0) & (last < len(order) - 1)
    return bool(np.abs(frequency[early_ends]).sum() >= 3 and len(np.unique(first)) > 1)


def _review_surveys(context: LayoutContext, found: FileEvents, order: NDArray[np.intp]) -> None:
    """A year counts as surveyed if it has any record, and every living bird then went unseen."""
    spec, rules = context.spec, live_detection(context.spec, context.block)
    parts = [part for rule in rules for part in (rule.selector, rule.value)]
    if all("year" in names_used(spec, part) for part in parts[1::2]) or any(
        "year" in names_used(spec, part) for part in parts[::2]
    ):
        return
    marked = np.zeros(len(found.events), bool)
    counts = np.zeros((3, len(order)), np.int64)
    for time, column in enumerate(order):
        events = found.events[:, column]
        dead = np.isin(events, context.codebook.dead)
        live = (events > 0) & ~dead
        counts[:, time] = (marked & live).sum(), live.sum(), dead.sum()
        if not (marked & (events != MISSING)).any() or not found.surveyed[column]:
            counts[0, time] = -1
        marked |= live
    resighted, live_birds, deaths = counts
    years = found.years[order]
    none = (resighted == 0) & np.isin(years, spec.years)
    only_deaths = none & (live_birds == 0) & (deaths > 0)
    cure = "If there was none, multiply each 'detection' by (year != {})."
    # With a row a sighting, the reader has already said so.
    if only_deaths.any() and found.year_of_row is None:
        context.sheet.reading.warn(
            f"{spans(years[only_deaths])} had a live survey, though its only records are deaths",
            context.sheet.header_line,
            cure.format(years[only_deaths][0]),
        )
    # Until the first resighting, the marked birds may all be chicks at sea, or on a year off.
    only_new = none & (live_birds > 0) & np.maximum.accumulate(resighted > 0)
    if only_new.any() and np.median(resighted[resighted >= 0]) >= _MANY_RESIGHTINGS:
        context.sheet.reading.warn(
            f"{spans(years[only_new])} had a survey for marked birds, though its only live birds "
            "are new ones",
            context.sheet.header_line,
            cure.format(years[only_new][0]),
        )
