"""Unused columns that could have played a role, and dimensions that no bird has."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.headers import ANOTHER_BIRD, header_parts, names_a_band
from seabird.data.columns.roles import HEADERS, header_word, is_declared
from seabird.data.formats.sheets import Sheet
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.records import UNKNOWN
from seabird.data.review.birds import better_id
from seabird.data.values.cells import fold, is_blank
from seabird.data.values.levels import levels_named
from seabird.errors import Problem
from seabird.model.spec import Dimension
from seabird.model.usage import names_in_rates, names_used

_MOST_LEVEL_WORDS = 200


def review_rivals(context: LayoutContext, found: FileEvents) -> None:
    """Warn where a second column has as good a claim to a role, and would give another result."""
    sheet = context.sheet
    for role, place in sheet.roles.items():
        if role not in ("id", "frequency", "history", "date", "code") or _settled(context, role):
            continue
        for other in sheet.unused():
            if other != place and _could_be(context, role, other):
                if role == "id":
                    differ = _other_birds(sheet, place, other, found.year_of_row is None)
                else:
                    differ = _other_values(context, role, place, other)
                if differ:
                    _warn_of_rival(sheet, role, place, other)
    if found.when is not None and context.id_place is not None and not _settled(context, "id"):
        better = better_id(sheet, context.id_place, found.when.years)
        if better is not None:
            _warn_of_rival(sheet, "id", context.id_place, better)


def review_level_rivals(context: LayoutContext, dimension: Dimension) -> None:
    """Such as a sex from DNA, beside the sex that was judged in the field."""
    sheet, name = context.sheet, dimension.name
    if name not in sheet.roles or is_declared(sheet, name):
        return

    def levels(place: int) -> NDArray[np.int64]:
        column = sheet.grid.column(place)
        named = [levels_named(word, dimension) for word in column.words]
        return np.array([each[0] if len(each) == 1 else UNKNOWN for each in named])[column.index]

    for other in sheet.unused():
        headed = header_parts(name) <= header_parts(sheet.headers[other])
        if headed and holds_levels(sheet, other, dimension):
            own, rival = levels(sheet.roles[name]), levels(other)
            known = rival != UNKNOWN
            both = len(np.unique(rival[known])) > 1 and (own != UNKNOWN).any()
            if both and (own != rival)[known].any():
                _warn_of_rival(sheet, name, sheet.roles[name], other)


def doubtful_roles(context: LayoutContext) -> Iterator[Problem]:
    """For a file that was refused: the columns whose roles, if misjudged, would explain it."""
    sheet = context.sheet
    where = sheet.reading.at(sheet.header_line)
    if (place := sheet.roles.get("id")) is not None and not _settled(context, "id"):
        for other in sheet.unused():
            if _could_be(context, "id", other) and _other_birds(sheet, place, other, False):
                message = (
                    f"{sheet.name(place)} was taken for the bird, but {sheet.name(other)} could be"
                )
                yield Problem(message, where, f"If it is, add 'id {header_word(sheet, other)}'.")
    if (place := sheet.roles.get("code")) is not None and not _settled(context, "code"):
        words = [word for word in sheet.grid.column(place).words if not is_blank(word)]
        if all(context.codebook.event(word) is None for word in words):
            message = f"{sheet.name(place)} was taken for the codes, but has none that is declared"
            hint = "If it is something else, add 'columns code HEADER' or 'columns code none'."
            yield Problem(message, where, hint)


def _settled(context: LayoutContext, role: str) -> bool:
    keys = {"id": context.block.id_column, "frequency": context.block.frequency_column}
    return keys.get(role) is not None or is_declared(context.sheet, role)


def _could_be(context: LayoutContext, role: str, place: int) -> bool:
    header = context.sheet.headers[place]
    if role == "id" and names_a_band(header):
        return True
    if fold(header) not in HEADERS[role]:
        return False
    return role != "code" or context.codebook.knows(context.sheet.grid.column(place).words)


def _other_birds(sheet: Sheet, place: int, other: int, row_a_bird: bool) -> bool:
    """Whether the two columns group the rows differently, where both are filled in."""
    own, rival = sheet.grid.column(place), sheet.grid.column(other)
    filled = ~np.fromiter(map(is_blank, rival.words), bool, len(rival.words))[rival.index]
    first, second = own.index[filled].astype(np.int64), rival.index[filled]
    pairs = len(np.unique(first * len(rival.words) + second))
    birds, rival_birds = len(np.unique(first)), len(np.unique(second))
    numbers_the_rows = rival_birds == len(second) and not names_a_band(sheet.headers[other])
    # A few colours, or kinds of ring, are not ids.
    a_category = (2 if row_a_bird else 10) * rival_birds < birds and rival_birds < 20
    return not (pairs == birds == rival_birds or numbers_the_rows or a_category)


def _other_values(context: LayoutContext, role: str, place: int, other: int) -> bool:
    grid = context.sheet.grid
    if role == "code":
        own, rival = (
            np.array([context.codebook.event(word) or 0 for word in column.words])[column.index]
            for column in (grid.column(place), grid.column(other))
        )
        return bool(((own != rival) & (grid.cells[:, other] != 0)).any())
    if role == "date":
        own, rival = (
            np.array([word[:10] for word in column.words])[column.index]
            for column in (grid.column(place), grid.column(other))
        )
        return bool((own != rival).any())
    return bool((grid.cells[:, place] != grid.cells[:, other]).any())


def _warn_of_rival(sheet: Sheet, role: str, place: int, other: int) -> None:
    key = role if role in ("id", "frequency") else f"columns {role}"
    meaning = "says which bird each row is" if role == "id" else f"gives the {role}"
    sheet.reading.warn(
        f"{sheet.name(place)} {meaning} here, but {sheet.name(other)} could too, and they disagree",
        sheet.header_line,
        f"Say which: '{key} {header_word(sheet, other)}' or '{key} {header_word(sheet, place)}'.",
    )


def review_dimensions(context: LayoutContext, levels: Mapping[str, NDArray[np.int32]]) -> None:
    """Warn of a dimension that nothing gives any bird, though a column or a rate has it."""
    spec, block, sheet = context.spec, context.block, context.sheet
    coded = [code.probability for code in block.codes if code.probability is not None]
    started = [part for rule in block.initial for part in (rule.selector, rule.value)]
    in_codes, in_initial = (
        frozenset().union(*(names_used(spec, part) for part in parts)) for parts in (coded, started)
    )
    in_rates = names_in_rates(spec, block)
    for dimension in spec.dimensions:
        name = dimension.name
        own = {name} if name == "age" else {name, *dimension.levels}
        if (name in levels and (levels[name] != UNKNOWN).any()) or own & in_codes:
            continue
        if warn_of_unread_levels(sheet, [dimension]):
            continue
        if name != "age" and own & in_rates and not own & in_initial:
            sheet.reading.warn(
                f"no bird's {name} is known, so its rates by {name} are only those of a mixture",
                sheet.header_line,
                f"Give the file a column '{name}', or name one with 'columns {name} HEADER'. "
                "If the mixture is meant, give its shares with 'initial'.",
            )


def warn_of_unread_levels(sheet: Sheet, dimensions: Iterable[Dimension]) -> bool:
    """Name an unused column that seems to give a dimension. Returns whether there is one."""
    warned = False
    for dimension in dimensions:
        name = dimension.name
        places = [place for place in sheet.unused() if holds_levels(sheet, place, dimension)]
        if places:
            warned = True
            sheet.reading.warn(
                f"{sheet.name(places[0])} seems to give the {name}, but is not read, "
                f"so no row's {name} is known",
                sheet.header_line,
                f"To read it, add: columns {name} {header_word(sheet, places[0])}",
            )
    return warned


def holds_levels(sheet: Sheet, place: int, dimension: Dimension) -> bool:
    parts = header_parts(sheet.headers[place])
    if parts & ANOTHER_BIRD:
        return False
    headed = bool(parts) and header_parts(dimension.name) <= parts
    if dimension.name == "age":
        return headed and any(word.isdecimal() for word in sheet.grid.column(place).words)
    column = sheet.grid.column(place)
    if len(column.words) > _MOST_LEVEL_WORDS + len(dimension.levels):
        return False
    counts = np.bincount(column.index)
    named = [levels_named(word, dimension) for word in column.words]
    given = sum(n for n, word in zip(counts, column.words, strict=True) if not is_blank(word))
    matched = sum(n for n, found in zip(counts, named, strict=True) if len(found) == 1)
    distinct = {found[0] for found in named if len(found) == 1}
    if headed:
        return bool(distinct) or parts <= header_parts(dimension.name) | {"code", "class"}
    numbered = all(level.isdecimal() for level in dimension.levels)
    return not numbered and len(distinct) > 1 and 2 * matched > given
