"""Ids that behave like no bird, and frequencies that may not count birds."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.headers import (
    ANOTHER_BIRD,
    header_parts,
    names_a_band,
    names_another_band,
)
from seabird.data.columns.roles import columns_of_dates, columns_of_years, header_word
from seabird.data.formats.sheets import Sheet
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.values.cells import as_word, is_blank, listed, shown
from seabird.model.usage import live_detection

_NO_BAND = re.compile(
    r"un-?(ring|band|mark|tagg|know|read|identif|seen).*|no[ _-]?(ring|band|tag|id|mark|ne).*"
    r"|not[ _-].*|unk|ub|nr|missing|illegible|xx+|0+|-?9{3,}|[-?*]+|.*[?*].*",
    re.IGNORECASE,
)
_MEASURE = re.compile(r"-?\d+[.,:][\d:]+|\d{1,3}")
_FEW = 3
_ENOUGH = 10  # birds, to show a pattern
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


def better_id(sheet: Sheet, place: int, years: NDArray[np.int64]) -> int | None:
    """An unused column whose cells behave as birds do, where those of a bare `id` do not.

    A nest holds two birds in one season, and each comes back. A row's number never comes back.
    """
    if names_a_band(sheet.headers[place]):
        return None
    own, year = sheet.grid.column(place), np.unique(years, return_inverse=True)[1]
    seasons = own.index.astype(np.int64) * (year.max() + 1) + year
    times = {*columns_of_dates(sheet, range(years.min(), years.max() + 1))}
    for other in sheet.unused():
        column = sheet.grid.column(other)
        if other in times or header_parts(sheet.headers[other]) & ANOTHER_BIRD:
            continue
        rows = ~np.fromiter(map(is_blank, column.words), bool, len(column.words))[column.index]
        if len(column.words) < _ENOUGH or rows.mean() < 0.9 or _are_measured(column.words):
            continue
        value = column.index[rows]
        returns = _kinds(value, year[rows]) > 1
        if returns.sum() < _ENOUGH:
            continue
        if len(own.words) == len(sheet):
            # Unlike an observer or a measurement, a band is on about one row in each season.
            if _kinds(value, year[rows]).sum() > 0.9 * rows.sum():
                return other
        elif len(column.words) > len(own.words):
            faithful = (_kinds(value, own.index[rows])[returns] == 1).mean()
            shared = _kinds(seasons[rows], value)
            if faithful > 0.5 and (shared > 1).sum() > (shared > 0).sum() / 10:
                return other
    return None


def _kinds(groups: NDArray[np.integer], values: NDArray[np.integer]) -> NDArray[np.intp]:
    """How many different values each group has."""
    size = int(values.max()) + 1
    return np.bincount(np.unique(groups.astype(np.int64) * size + values) // size)


def _are_measured(words: list[str]) -> bool:
    """Decimals, times of day and short numbers are no bands."""
    return 2 * sum(_MEASURE.fullmatch(word) is not None for word in words) > len(words)


def review_returns(context: LayoutContext, found: FileEvents) -> None:
    """Where no bird is ever seen again, the ids number the rows or the dates are of banding."""
    sheet, years = context.sheet, context.spec.years
    if found.when is None or len(found.events) < _ENOUGH or len(found.years) < 3:
        return
    if ((found.events > 0).sum(axis=1) != 1).any() or not live_detection(
        context.spec, context.block
    ):
        return
    assert context.id_place is not None
    hint = "If another column says which bird was seen, name it after 'id'."
    if len(found.events) < len(sheet):
        for role, find in (("year", columns_of_years), ("date", columns_of_dates)):
            if places := find(sheet, years):
                key = f"columns {role} {header_word(sheet, places[0])}"
                hint = f"If {sheet.name(places[0])} says when each was seen, add: {key}"
    time = sheet.roles["date" if found.when.by_date and "date" in sheet.roles else "year"]
    sheet.reading.warn(
        f"no bird is ever seen again, if {sheet.name(context.id_place)} is the bird and "
        f"{sheet.name(time)} is when it was seen",
        sheet.header_line,
        hint,
    )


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
    radio = given.min() > _RADIO and given.max() < 2 * given.min()
    if banded or radio or _are_not_pooled(context, found, sizes):
        row = found.marking_row[sizes.argmax()]
        sheet.reading.warn(
            f"{sheet.name(place)} is taken for a number of birds, "
            f"so {context.bird(row)} counts {sizes.max():,} times",
            sheet.lines[row],
            "If each is one bird, add 'frequency none'. "
            f"If these are numbers of birds, add 'frequency {header_word(sheet, place)}'.",
        )


def _are_not_pooled(context: LayoutContext, found: FileEvents, sizes: NDArray[np.int64]) -> bool:
    """Birds are pooled so that no history is written twice. Here many are, but for a name."""
    sheet = context.sheet
    if len(sheet) < _ENOUGH:
        return False
    if (sizes == (found.events > 0).sum(axis=1)).all():
        return True
    places = [
        place
        for place in range(len(sheet.headers))
        if place not in (sheet.roles["frequency"], context.id_place)
        and (place in sheet.used or 2 * len(sheet.grid.column(place).words) < len(sheet))
    ]
    rows = sheet.grid.cells[found.marking_row[sizes > 1]][:, places]
    return len(rows) - len(np.unique(rows, axis=0)) > max(len(rows) / 5, _FEW)


def other_bands(sheet: Sheet, place: int) -> dict[int, int]:
    """The unused columns such as `Old ring`, and how many of their bands have rows of their own."""
    found, own = {}, sheet.grid.cells[:, place]
    for other in sheet.unused():
        if names_another_band(sheet.headers[other]):
            cells = sheet.grid.cells[:, other]
            if joined := len(np.intersect1d(cells[(cells != own) & (cells != 0)], own)):
                found[other] = joined
    return found


def review_other_bands(context: LayoutContext) -> None:
    sheet = context.sheet
    if context.id_place is None or context.ids is not context.bands:
        return
    for place, joined in other_bands(sheet, context.id_place).items():
        sheet.reading.warn(
            f"{sheet.name(place)} seems to give replaced bands, but is not read, so {joined:,} "
            "birds may each be taken for two",
            sheet.header_line,
            f"To join them, add: columns former {header_word(sheet, place)}",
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
