"""From the cells of a history to its events."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from seabird.data.formats.sheets import MOST_PROBLEMS, Sheet
from seabird.data.records import MISSING, UNSEEN, Spellings
from seabird.data.values.cells import NULL, listed, shown, whole
from seabird.errors import InputError, Problem
from seabird.model.spec import MarkRecapture

_UNDECLARED = -2
_BATCH = 20_000
_OTHER_SPELLINGS = {
    **dict.fromkeys(("true", "yes"), "1"),
    **dict.fromkeys(("false", "no"), "0"),
    **dict.fromkeys(("n/a", "#n/a", "nan"), "NA"),
}


class Codebook:
    """The events of one block, by any spelling that a spreadsheet or R might give them."""

    def __init__(self, block: MarkRecapture) -> None:
        self.block = block
        self.exact = dict.fromkeys(block.missing, MISSING) | dict.fromkeys(block.unseen, UNSEEN)
        for event, code in enumerate(block.codes, 1):
            self.exact |= dict.fromkeys(code.spellings, event)
        self.dead = [event for event, code in enumerate(block.codes, 1) if code.probability is None]
        self.live = [
            event for event, code in enumerate(block.codes, 1) if code.probability is not None
        ]
        self._folded: dict[str, set[int]] = {}
        for spelling, event in self.exact.items():
            self._folded.setdefault(spelling.casefold(), set()).add(event)

    def event(self, text: str) -> int | None:
        if text in self.exact:
            return self.exact[text]
        if text == NULL:
            return MISSING
        padded = text[:1] == "0" and text[1:2].isdigit()  # as a code, `02` is not `2`
        if not padded and (number := whole(text)) is not None:
            return self.exact.get(str(number))
        events = self._folded.get(text.casefold(), set())
        if len(events) == 1:
            return next(iter(events))
        other = _OTHER_SPELLINGS.get(text.casefold())
        return None if events or other is None else self.exact.get(other)

    def knows(self, words: Sequence[str]) -> bool:
        return all(self.event(word) is not None for word in words)

    def spelling(self, event: int) -> str:
        return self.block.codes[event - 1].spellings[0]

    def describe(self) -> str:
        codes = listed((text for code in self.block.codes for text in code.spellings), 60)
        unseen, missing = (
            listed(text or "blank" for text in texts) or "nothing"
            for texts in (self.block.unseen, self.block.missing)
        )
        return (
            f"The declared codes are {codes or 'none'}; unseen is {unseen}; missing is {missing}."
        )


def read_events(
    sheet: Sheet,
    codebook: Codebook,
    words: Sequence[str],
    cells: NDArray[np.integer],
    places: Sequence[int],
    ids: NDArray[np.str_],
    years: NDArray[np.int64],
) -> tuple[NDArray[np.int16], Spellings | None]:
    """The events in these columns of `cells`. `years` is a row or a column of their years."""
    batches = [slice(start, start + _BATCH) for start in range(0, len(cells), _BATCH)]
    present = np.zeros(len(words), dtype=bool)
    for batch in batches:
        present[cells[batch].take(places, axis=1)] = True
    found = {word: codebook.event(words[word]) for word in np.flatnonzero(present).tolist()}
    _settle_nulls(sheet, words, found)
    table = np.full(len(words), _UNDECLARED, dtype=np.int16)
    for word, event in found.items():
        table[word] = _UNDECLARED if event is None else event
    events = np.empty((len(cells), len(places)), dtype=np.int16)
    for batch in batches:
        events[batch] = table.take(cells[batch].take(places, axis=1))
    years = np.broadcast_to(years, events.shape)

    def problem(word: int, fault: str, hint: str) -> Problem:
        where = cells[:, places] == word
        row, column = divmod(int(where.argmax()), len(places))
        more = f" (in {where.sum():,} cells in all)" if where.sum() > 1 else ""
        whose = f"bird {shown(str(ids[row]))} in {years[row, column]}"
        message = f"{whose} has {shown(words[word])}, {fault}{more}"
        return Problem(message, sheet.reading.at(sheet.lines[row]), hint)

    undeclared = [word for word, event in found.items() if event is None][:MOST_PROBLEMS]
    hint = codebook.describe() + " Add it to a 'code', 'unseen' or 'missing' line, or correct it."
    if ranges := [text for text in codebook.exact if re.fullmatch(r"\d+:\d+", text)]:
        hint += f" Codes take no ranges, so write out each code of {ranges[0]}."
    problems = [problem(word, "which is not a declared code", hint) for word in undeclared]
    cases: dict[str, list[int]] = {}
    for word, event in found.items():
        if (event or 0) > 0:
            cases.setdefault(words[word].casefold(), []).append(word)
    for same in cases.values():
        for word in (word for word in same if words[word] not in codebook.exact):
            text = words[word]
            if len(same) > 1 and text.casefold() != text.upper():
                other = next(words[each] for each in same if each != word)
                fault = f"which differs only by case from {shown(other)} elsewhere in the file"
                hint = f"If they mean the same, write 'code {other} {text} = ...'; if not, "
                problems.append(problem(word, fault, hint + "give each its own 'code' line."))
            elif whole(text) is None:
                declared = codebook.spelling(found[word] or 0)
                sheet.reading.note("codes", f"{shown(text)} is read as {declared}")
    if problems:
        raise InputError(*problems)
    others = [
        word
        for word, event in found.items()
        if event and event > 0 and words[word] in codebook.block.codes[event - 1].spellings[1:]
    ]
    if not others:
        return events, None
    rows, columns = np.nonzero(np.isin(cells[:, places], others))
    spelled = np.searchsorted(others, cells[rows, np.asarray(places)[columns]])
    texts = np.array([words[word] for word in others])[spelled]
    return events, Spellings(
        ids=ids, rows=rows, years=years[rows, columns], events=events[rows, columns], texts=texts
    )


def _settle_nulls(sheet: Sheet, words: Sequence[str], found: dict[int, int | None]) -> None:
    """A frame keeps no difference between blank and NA. With no zeros, its nulls were blanks."""
    for word in [word for word in found if words[word] == NULL]:
        zeros = UNSEEN in found.values()
        found[word] = MISSING if zeros else UNSEEN
        meaning = "no information" if zeros else "not seen, since nothing else does"
        sheet.reading.note("assumed", f"null cells mean {meaning}")
