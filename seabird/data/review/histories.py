"""Histories whose pattern shows that their occasions or codes were misread."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.headers import ANOTHER_BIRD, header_parts
from seabird.data.columns.roles import header_word
from seabird.data.formats.sheets import Sheet
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.values.cells import as_word, listed, shown

_DEAD = re.compile(
    r"((bird|found|recovered|freshly|long) )*(dead|died|death|deceased|killed|mort|muerto|tot)"
    r"( recovery|\s*[,(-].*)?",
    re.IGNORECASE,
)
Years = NDArray[np.int64]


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
    # With one cohort, that no history starts in an even place says nothing.
    needed = 3 if len(np.unique(first)) > 1 else 8
    resighted = (seen[:, ::2].sum(axis=1) > 1).any() or len(np.unique(first)) > 1
    return bool(np.abs(frequency[early_ends]).sum() >= needed and resighted)


def columns_of_deaths(
    sheet: Sheet, birds: NDArray[np.integer], years: Years
) -> dict[int, list[str]]:
    """The unused columns in which words such as `found dead` end the birds' histories."""
    last = np.full(birds.max() + 1, years.min())
    np.maximum.at(last, birds, years)
    found = {}
    for place in sheet.unused():
        column = sheet.grid.column(place)
        words = [word for word, text in enumerate(column.words) if _DEAD.fullmatch(text)]
        rows = np.isin(column.index, words)
        ends = words and (years[rows] == last[birds[rows]]).mean() > 0.9
        if ends and not header_parts(sheet.headers[place]) & {*ANOTHER_BIRD, "nest", "egg"}:
            found[place] = [column.words[word] for word in words]
    return found


def review_deaths(context: LayoutContext, found: FileEvents) -> None:
    """A bird that was found dead must not count as seen alive."""
    sheet = context.sheet
    if found.when is None or found.event_of_row is None:
        return
    live = np.isin(found.event_of_row, context.codebook.live)
    for place, texts in columns_of_deaths(sheet, found.bird_of_row, found.when.years).items():
        column, name = sheet.grid.column(place), header_word(sheet, place)
        if (rows := np.isin(column.words, texts)[column.index] & live).any():
            sheet.reading.warn(
                f"{rows.sum():,} rows have {listed(map(shown, texts))} in {sheet.name(place)}, "
                "but count as birds seen alive",
                sheet.lines[rows][0],
                f"To leave them out, add: skip {name} {' '.join(map(as_word, texts))}. "
                "To use them, give them a code for the dead, and add a 'recovery' line.",
            )
