"""MARK's LDLD pairs: seen alive on an occasion, then found dead before the next."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.codes import Codebook
from seabird.data.layouts.context import FileEvents, LayoutContext, a_row_a_bird
from seabird.data.records import MISSING, UNSEEN
from seabird.data.values.cells import shown, spans
from seabird.model.usage import live_detection, names_used


def read_live_dead(
    context: LayoutContext,
    years: list[int],
    live: NDArray[np.int16],
    words: list[str],
    dead_cells: NDArray[np.integer],
) -> FileEvents:
    """A death in the interval after one year is the event of the next."""
    reading, codebook = context.sheet.reading, context.codebook
    if years != list(range(years[0], years[0] + len(years))):
        raise reading.refusal(
            f"live and dead pairs need a pair for every year, but the years are {spans(years)}",
            hint="Give a year with no survey its own pair, with '.' as the live code.",
        )
    dead = np.array([_dead_event(codebook, word) for word in words], dtype=np.int16)[dead_cells]
    if (dead == MISSING).any():
        row, column = np.argwhere(dead == MISSING)[0]
        raise reading.refusal(
            f"{context.bird(row)} has {shown(words[dead_cells[row, column]])} as its dead code "
            f"after {years[column]}",
            context.sheet.lines[row],
            "The second of each pair is 0, or 1 for a bird found dead. "
            "Live resightings between occasions (Barker's model) cannot be used.",
        )
    events = np.pad(live, ((0, 0), (0, 1)), constant_values=MISSING)
    if (revived := (dead > 0) & (events[:, 1:] > 0)).any():
        row, column = np.argwhere(revived)[0]
        raise reading.refusal(
            f"{context.bird(row)} is seen alive in {years[column] + 1}, after it was found dead",
            context.sheet.lines[row],
            "Correct the history.",
        )
    years = [*years, years[-1] + 1]
    if years[-1] not in context.spec.years and years[-2] in context.spec.years:
        if dead[:, -1].any():
            raise reading.refusal(
                f"birds found dead after {years[-2]} belong to {years[-1]}, which the model lacks",
                context.sheet.lines[dead[:, -1].argmax()],
                f"End the model's years at {years[-1]}. " + _no_detection(years[-1]),
            )
        reading.note("assumed", f"no recoveries were sought after {years[-2]}")
    for column in np.flatnonzero((events[:, 1:] == MISSING).all(axis=0)) + 1:
        if years[column] in context.spec.years:
            # Not being found dead is information, so this year cannot be a missing one.
            require_own_detection(context, years[column])
            events[:, column] = UNSEEN
    events[:, 1:][dead > 0] = dead[dead > 0]
    return a_row_a_bird(years, events)


def _dead_event(codebook: Codebook, word: str) -> int:
    """The second of a pair, or MISSING if it cannot be one."""
    event = codebook.event(word)
    if event is not None and event in (UNSEEN, *codebook.dead):
        return event
    return codebook.dead[0] if word == "1" else MISSING


def _no_detection(year: int) -> str:
    return f"Multiply each 'detection' by (year != {year})."


def require_own_detection(context: LayoutContext, year: int, other_cure: str = "") -> None:
    """In a year with recoveries only, the living are unseen, which says nothing if they must be."""
    reading, spec = context.sheet.reading, context.spec
    rules = live_detection(spec, context.block)
    for rule in rules:
        if "year" not in names_used(spec, rule.selector) | names_used(spec, rule.value):
            raise reading.refusal(
                f"{year} has dead recoveries but no live survey, and detection is the same then",
                hint=f"{_no_detection(year)} {other_cure}".rstrip(),
            )
    if rules:
        reading.note("assumed", f"{year} has recoveries only, so detection must be 0 then")
