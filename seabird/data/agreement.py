"""One value for each bird, from rows that may not agree."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.values.cells import listed, shown
from seabird.errors import Problem

Values = NDArray[np.float64]  # NaN where a row, or a bird, has none
_MOST_BIRDS_NAMED = 100


def agreed(bird: NDArray[np.intp], values: Values, birds: int) -> tuple[Values, NDArray[np.bool_]]:
    """The value that each bird's rows agree on, and whether they disagree."""
    filled = ~np.isnan(values)
    of_bird = np.full(birds, np.nan)
    of_bird[bird[filled]] = values[filled]
    disputed = np.bincount(bird[filled & (values != of_bird[bird])], minlength=birds) > 0
    return np.where(disputed, np.nan, of_bird), disputed


def only_least(bird: NDArray[np.intp], values: Values, rank: NDArray[np.int64]) -> Values:
    """The values, blanked on all but those of a bird's filled rows that have the least rank."""
    filled = ~np.isnan(values)
    least = np.full(bird.max() + 1, np.iinfo(np.int64).max)
    np.minimum.at(least, bird[filled], rank[filled])
    return np.where(rank == least[bird], values, np.nan)


def moments(context: LayoutContext, found: FileEvents) -> NDArray[np.int64]:
    """A number for each row that rises with time. Rows that nothing puts in order share one."""
    rows = np.arange(len(found.bird_of_row))
    if found.year_of_row is None:
        return rows
    within = np.zeros(len(rows), np.int64)
    if found.when is not None and found.when.times is not None:
        within = (found.when.times - found.when.times.min()).astype(np.int64)
    elif context.sheet.reading.text("several").casefold() in ("first", "last"):
        within = rows
    return (found.year_of_row - found.year_of_row.min()) * (within.max() + 1) + within


def disagreement(
    context: LayoutContext,
    found: FileEvents,
    place: int,
    values: Values,
    disputed: NDArray[np.bool_],
    hint: str,
) -> Problem:
    """Shows the rows of the first such bird, and names the others."""
    sheet, column = context.sheet, context.sheet.column(place)
    rows = np.flatnonzero((found.bird_of_row == disputed.argmax()) & ~np.isnan(values))
    first, row = rows[0], rows[values[rows] != values[rows[0]]][0]
    message = (
        f"{context.bird(row)} has {shown(column.text(row))} in {sheet.name(place)} on line "
        f"{sheet.lines[row]}, and {shown(column.text(first))} on line {sheet.lines[first]}"
    )
    if disputed.sum() > 1:
        message += (
            f". The rows of {disputed.sum():,} birds disagree: {named(context, found, disputed)}"
        )
    return Problem(message, sheet.reading.at(sheet.lines[row]), hint)


def named(context: LayoutContext, found: FileEvents, birds: NDArray[np.bool_]) -> str:
    ids = context.ids[found.marking_row[birds]]
    return listed((shown(str(each))[1:-1] for each in ids), _MOST_BIRDS_NAMED)
