"""Ids that behave like no bird, and frequencies that may not count birds."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.roles import header_word, names_a_band
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.values.cells import as_word, is_blank, listed, shown

_NO_BAND = re.compile(
    r"un-?(ring|band|mark|tagg|know|read|identif|seen).*|no[ _-]?(ring|band|tag|id|mark|ne).*"
    r"|not[ _-].*|unk|ub|nr|missing|illegible|xx+|0+|-?9{3,}|[-?*]+|.*[?*].*",
    re.IGNORECASE,
)
_FEW = 3
_RADIO = 10_000  # kilohertz, and more birds than ever share one history and one band


def review_ids(context: LayoutContext, found: FileEvents) -> None:
    """An id such as UNRINGED makes one long-lived bird of many."""
    sheet, place = context.sheet, context.id_place
    if place is None or sheet.headers[place].startswith("("):
        return
    column = sheet.grid.column(place)
    rows = np.bincount(column.index)
    words = column.words
    without_digits = [
        word
        for word, text in enumerate(words)
        if text.isalpha() or not text.isalnum() and not any(map(str.isdigit, text))
    ]
    without_digits = [word for word in without_digits if not is_blank(words[word])]
    odd = set(without_digits) if len(without_digits) <= min(_FEW, len(words) // 10) else set()
    # A colour band may be spelt UB, and a bird be numbered 0, so those need more against them.
    for word, text in enumerate(words):
        if _NO_BAND.fullmatch(text) and (len(text) > 5 or "?" in text or _is_commonest(rows, word)):
            odd.add(word)
    reasons = dict.fromkeys(sorted(odd), "looks like no band")
    if found.year_of_row is not None:
        years = len(found.years)
        reasons |= dict.fromkeys(_far_commoner(rows, years), "is on far more rows than any bird")
    reasons = {
        word: why
        for word, why in reasons.items()
        if words[word] not in sheet.recoded.get(place, ())
    }
    if not reasons:
        return
    first = max(reasons, key=lambda word: rows[word])
    others = [shown(words[word]) for word in reasons if word != first]
    name, text = header_word(sheet, place), as_word(words[first])
    sheet.reading.warn(
        f"the id {shown(words[first])} {reasons[first]}, but is taken for one bird"
        + (f", on {rows[first]:,} rows" if rows[first] > 1 else "")
        + (f". So are {listed(others)}" if others else ""),
        sheet.lines[column.rows_with(first)[0]],
        f"To leave its rows out, add: skip {name} {text}. "
        f"If it is one bird: recode {name} {text} {text}",
    )


def _is_commonest(rows: NDArray[np.intp], word: int) -> bool:
    return bool(len(rows) > 10 and rows[word] > 1 and (rows >= rows[word]).sum() == 1)


def _far_commoner(rows: NDArray[np.intp], years: int) -> list[int]:
    """The few ids, if any, that stand far above all the others."""
    if len(rows) < 10:
        return []
    top = np.argsort(-rows, kind="stable")[: _FEW + 1]
    for count in range(_FEW, 0, -1):
        least = rows[top[count - 1]]
        if least >= 3 * rows[top[count]] and least > max(2 * years, 10):
            return top[:count].tolist()
    return []


def review_frequency(
    context: LayoutContext, found: FileEvents, frequency: NDArray[np.int64]
) -> None:
    """A column `frequency` that was found by its header alone may be a radio's."""
    sheet, place = context.sheet, context.sheet.roles.get("frequency")
    sizes = np.abs(frequency)
    if place is None or context.block.frequency_column is not None or sizes.max() <= 1:
        return
    banded = context.id_place is not None and (
        found.year_of_row is not None or names_a_band(sheet.headers[context.id_place])
    )
    given = sizes[sizes > 0]
    if banded or (given.min() > _RADIO and given.max() < 2 * given.min()):
        row = found.marking_row[sizes.argmax()]
        sheet.reading.warn(
            f"{sheet.name(place)} is taken for a number of birds, "
            f"so {context.bird(row)} counts {sizes.max():,} times",
            sheet.lines[row],
            "If each is one bird, add 'frequency none'. "
            f"If these are numbers of birds, add 'frequency {header_word(sheet, place)}'.",
        )


def review_replacements(context: LayoutContext, found: FileEvents) -> None:
    """A band that is seen after its replacement may have been put on another bird."""
    years = found.year_of_row
    if years is None or context.bands is context.ids:
        return
    replaced = context.bands != context.ids
    since = np.full(len(found.events), np.iinfo(np.int64).max)
    np.minimum.at(since, found.bird_of_row[replaced], years[replaced])
    if (late := ~replaced & (years > since[found.bird_of_row])).any():
        row = late.argmax()
        context.sheet.reading.warn(
            f"the band {shown(str(context.bands[row]))} is seen in {years[row]}, though its "
            f"replacement was in {since[found.bird_of_row[row]]} (on {late.sum():,} lines in all)",
            context.sheet.lines[row],
            "They are taken for one bird. If the band went on another, give that bird a new id.",
        )
