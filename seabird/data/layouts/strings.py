"""Histories as strings, with a character an occasion or MARK's live and dead pairs."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np
from attrs import evolve

from seabird.data.columns.codes import read_events
from seabird.data.formats.grid import SheetColumn
from seabird.data.layouts.context import OTHER_OCCASIONS, FileEvents, LayoutContext, a_row_a_bird
from seabird.data.layouts.live_dead import read_live_dead
from seabird.data.records import UNSEEN
from seabird.data.values.cells import shown, spans

_SCIENTIFIC = re.compile(r"\d([.,]\d+)?[eE]\+\d+")
_BETWEEN_CODES = re.compile(r"\s*,\s*|\s+")
_AS_TEXT = "Go back to the original, and import that column as text"


def _lengths(context: LayoutContext) -> set[int]:
    """How long a history may be. Pairs may leave the model's last year for recoveries alone."""
    occasions = len(context.years)
    if not context.codebook.dead or context.block.visits:
        return {occasions}
    return {occasions, 2 * occasions} | (set() if context.block.years else {2 * occasions - 2})


def find_strings(context: LayoutContext) -> int | None:
    """A column of histories under some other header, known by its cells."""
    sheet, lengths = context.sheet, _lengths(context)
    places = []
    for place in sheet.unused():
        words = [word.lstrip("'") for word in sheet.grid.column(place).words[:1000]]
        if len(list(sheet.unused())) == 1 and not any(sheet.headers):
            return place
        fitting = [word for word in words if len(word) in lengths and len(word) > 1]
        if 2 * sum(context.codebook.knows(word) for word in fitting) > len(words):
            places.append(place)
    if len(places) > 1:
        raise sheet.reading.refusal(
            f"either {sheet.name(places[0])} or {sheet.name(places[1])} could hold the histories",
            sheet.header_line,
            f"Say which, as in: columns history {places[0] + 1}",
        )
    return places[0] if places else None


def read_strings(context: LayoutContext, place: int) -> FileEvents:
    sheet, years = context.sheet, context.years
    column = sheet.column(place)
    texts = [word.removeprefix("'") for word in column.words]
    if all(_BETWEEN_CODES.search(text) and not _SCIENTIFIC.fullmatch(text) for text in texts):
        split = [_BETWEEN_CODES.split(text) for text in texts]
        length = _common_length(context, column, list(map(len, split)))
        numbering: dict[str, int] = {}
        flat = np.array([numbering.setdefault(c, len(numbering)) for row in split for c in row])
        words = list(numbering)
    else:
        length = _common_length(context, column, list(map(len, texts)))
        joined = "".join(texts)
        words = [chr(code) for code in range(128) if chr(code) in joined]
        words = words if joined.isascii() else sorted(set(joined))
        numbered = joined.translate({ord(letter): word for word, letter in enumerate(words)})
        encoding, kind = ("latin-1", "u1") if len(words) <= 256 else ("utf-32-le", "<u4")
        flat = np.frombuffer(numbered.encode(encoding, "surrogatepass"), dtype=kind)
    cells = flat.reshape(len(texts), length)[column.index]
    paired = length != len(years)
    sheet.reading.note("layout", "strings of live and dead pairs" if paired else "history strings")
    years = years[: length // 2] if paired else years
    events, spellings = read_events(
        sheet,
        context.codebook,
        words,
        cells,
        range(0, length, 2 if paired else 1),
        context.ids,
        np.array([years]),
    )
    if paired:
        found = read_live_dead(context, years, events, words, cells[:, 1::2])
    else:
        found = a_row_a_bird(years, events)
    return evolve(found, spellings=spellings)


def _common_length(context: LayoutContext, column: SheetColumn, lengths: list[int]) -> int:
    sheet, allowed = context.sheet, _lengths(context)
    sheet.refuse_words(
        column,
        {
            word: f"a spreadsheet has turned this history into the rounded number {shown(text)}"
            for word, text in enumerate(column.words)
            if "+" in text and _SCIENTIFIC.fullmatch(text)
        },
        f"Its digits are lost. {_AS_TEXT}, or give each year its own column.",
    )
    counts = Counter(lengths)
    if len(counts) == 1:
        if lengths[0] in allowed:
            return lengths[0]
        hint = "List the year of each occasion after 'years', leaving out years with no survey."
        hint += f" {OTHER_OCCASIONS}"
        unit = "visits" if context.block.visits else "years"
        if lengths[0] == 2 * len(context.years) and not context.block.visits:
            hint += " For MARK's live and dead pairs, add: code D = dead"
        elif lengths[0] < len(context.years) and _stripped(context, column.words):
            hint += f" If a spreadsheet has stripped leading zeros: {_AS_TEXT.lower()}."
        raise sheet.reading.refusal(
            f"the histories have {lengths[0]} occasions, and there are {len(context.years)} {unit} "
            f"({spans(context.years)})",
            sheet.lines[0],
            hint,
        )
    length = max(counts, key=lambda each: (each in allowed, counts[each]))
    odd = [word for word, each in enumerate(lengths) if each != length]
    cause, hint = "", "Every history needs a code for each occasion. Write '.' for no information."
    if all(lengths[word] < length for word in odd) and _stripped(
        context, [column.words[word] for word in odd]
    ):
        cause = "; a spreadsheet or R has probably stripped its leading zeros"
        hint = f'{_AS_TEXT}, or put the zeros back, as Excel does with =TEXT(A2, "{"0" * length}").'
        odd = odd[:1]
    faults = {
        word: f"the history {shown(column.words[word])} has {lengths[word]} occasions, "
        f"not {length}{cause}"
        for word in odd
    }
    sheet.refuse_words(column, faults, hint)
    return length


def _stripped(context: LayoutContext, words: list[str]) -> bool:
    return context.codebook.event("0") == UNSEEN and all(
        word.isdigit() and (word == "0" or word[0] != "0") for word in words
    )
