"""`skip`, `keep` and `recode`, which change a table before anything else is read from it."""

from __future__ import annotations

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.data.formats.grid import SheetColumn
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import NULL, fold, listed, shown, whole
from seabird.data.values.numbers import number
from seabird.errors import Problem, near_miss, refusal
from seabird.model.spec import RowEdit


def edited(sheet: Sheet) -> Sheet:
    """Rows are chosen by the values that the file has, and those that are left are recoded."""
    edits = sheet.reading.edits
    if not edits:
        return sheet
    sheet = _chosen_rows(sheet, [edit for edit in edits if edit.key != "recode"])
    recodings: dict[int, list[RowEdit]] = {}
    for edit in edits:
        if edit.key == "recode":
            recodings.setdefault(_place(sheet, edit), []).append(edit)
    for place, lines in recodings.items():
        sheet = _recoded(sheet, place, lines)
    return sheet


def _place(sheet: Sheet, edit: RowEdit) -> int:
    """A column that `columns` has renamed goes by either name."""
    names = {fold(header): name for name, header in sheet.reading.renamed().items()}
    place = sheet.find(edit.column)
    return sheet.require(names.get(fold(edit.column), edit.column)) if place is None else place


def _chosen_rows(sheet: Sheet, edits: list[RowEdit]) -> Sheet:
    """A row stays if no `skip` names it, and a `keep` does in each column that has one."""
    kept = np.ones(len(sheet), dtype=bool)
    wanted: dict[int, NDArray[np.bool_]] = {}
    for edit in edits:
        place = _place(sheet, edit)
        column = sheet.grid.column(place)
        matches = _matches(column, edit.words)
        _warn_of_absent(sheet, place, edit, [word for word in matches if not matches[word]])
        named = np.isin(column.index, [word for words in matches.values() for word in words])
        if edit.key == "skip":
            kept &= ~named
        else:
            wanted[place] = named | wanted.get(place, False)
    for named in wanted.values():
        kept &= named
    if not kept.any():
        hints = [warning.hint for warning in sheet.reading.warnings]
        raise refusal("'skip' and 'keep' leave no rows", edits[0].position, " ".join(hints))
    if not kept.all():
        sheet.reading.note("rows chosen", f"{kept.sum():,} of {len(kept):,}, by 'skip' and 'keep'")
    return evolve(sheet, grid=sheet.grid.take(kept))


def _recoded(sheet: Sheet, place: int, edits: list[RowEdit]) -> Sheet:
    """All the pairs of a column act at once, so two values can be swapped."""
    grid, column = sheet.grid, sheet.grid.column(place)
    texts, meanings = list(column.words), dict[str, str]()
    for edit in edits:
        for old, new in zip(edit.words[::2], edit.words[1::2], strict=True):
            if meanings.setdefault(old, new) != new:
                raise refusal(f"{shown(old)} is recoded in two ways", edit.position)
    matches = _matches(column, tuple(meanings))
    for edit in edits:
        # A standard list of codes may hold some that this file lacks.
        if not any(matches[old] for old in edit.words[::2]):
            _warn_of_absent(sheet, place, edit, list(edit.words[::2]))
    for old, words in matches.items():
        for word in words:
            texts[word] = meanings[old]
    numbering = {text: word for word, text in enumerate(grid.words)}
    renumbered = np.array([numbering.setdefault(text, len(numbering)) for text in texts], np.int32)
    cells = grid.cells.copy()
    cells[:, place] = renumbered[column.index]
    changed = (cells[:, place] != grid.cells[:, place]).sum()
    sheet.reading.note("recoded", f"{changed:,} cells of {sheet.name(place)}")
    sheet.recoded[place] = set(meanings.values())
    widths = np.maximum(grid.widths, np.where(cells[:, place] != 0, place + 1, 0))
    return evolve(sheet, grid=evolve(grid, words=list(numbering), cells=cells, widths=widths))


def _matches(column: SheetColumn, values: tuple[str, ...]) -> dict[str, list[int]]:
    """The words of the column that each value stands for. An exact match has the first claim."""
    by_form = {_form(value): value for value in reversed(values)}
    found: dict[str, list[int]] = {value: [] for value in values}
    for word, text in enumerate(column.words):
        value = text if text in found else by_form.get(_form(text))
        if value is not None:
            found[value].append(word)
    return found


def _form(text: str) -> str | float:
    """Case does not matter, and `3.0` is `3`. But `03` is not, since it may be a band."""
    if text == NULL:
        return ""
    if text[:1] not in "-+.123456789" and not text.startswith(("0.", "0,")) and text != "0":
        return text.casefold()
    value = whole(text) if whole(text) is not None else number(text)
    return text.casefold() if value is None else value


def _warn_of_absent(sheet: Sheet, place: int, edit: RowEdit, absent: list[str]) -> None:
    if not absent:
        return
    words = sheet.grid.column(place).words
    hint = near_miss(absent[0], words[:1000]) or f"It has {listed(map(shown, words))}."
    message = (
        f"no row has {listed(map(shown, absent))} in {sheet.name(place)}, "
        f"so '{edit.key}' does nothing with that"
    )
    sheet.reading.warnings.append(Problem(message, edit.position, hint))
