"""A table as lines of text that fit a window. No number is cut, and nothing is left out.

Headings are folded first, and then sentences. If that is not enough, the columns continue in
another block, which repeats those that name the rows.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

from attrs import evolve, frozen
from rich.cells import cell_len, chop_cells

from seabird.results.table import Table

_GAP = 2  # spaces between columns
_NARROWEST = 16  # for a column of folded text
_PIECE = re.compile(r"[^ _,\[]*[ _,\[]|[^ _,\[]+")  # a line may end after any of these


@frozen
class _Column:
    heading: str
    cells: Sequence[str]
    is_number: bool
    width: int

    @property
    def is_prose(self) -> bool:
        return not self.is_number and any(cell.count(" ") > 2 for cell in self.cells)


def laid_out(table: Table, window: int | None) -> list[tuple[list[str], list[str]]]:
    """The lines of each block's header and body. With no `window`, there is one block."""
    names, rows, numeric = table.as_text()
    columns = [
        _Column(name, cells, is_number, max(map(cell_len, (name, *cells))))
        for (name, *cells), is_number in zip(zip(names, *rows, strict=True), numeric, strict=True)
    ]
    if window is None or _width(columns) <= window:
        return [_lines(columns)]
    return [_lines(block) for block in _blocks(list(map(_with_folded_heading, columns)), window)]


def _width(columns: Sequence[_Column]) -> int:
    return sum(each.width + _GAP for each in columns) - _GAP


def _with_folded_heading(column: _Column) -> _Column:
    pieces = [piece.rstrip() for piece in _PIECE.findall(column.heading)]
    return evolve(column, width=max(map(cell_len, (*pieces, *column.cells, "-"))))


def _blocks(columns: Sequence[_Column], window: int) -> Iterator[list[_Column]]:
    whole = _narrowed(columns, window)
    if _width(whole) <= window:
        yield whole
        return
    keys = _naming_the_rows(columns)
    others = columns[len(keys) :]
    keys = _narrowed(keys, window * 2 // 3 if others else window, names_too=True)
    block = list(keys)
    for column in others:
        if len(block) > len(keys) and _width(_narrowed([*block, column], window)) > window:
            yield _narrowed(block, window, names_too=True)
            block = list(keys)
        block.append(column)
    yield _narrowed(block, window, names_too=True)


def _naming_the_rows(columns: Sequence[_Column]) -> list[_Column]:
    """The fewest leading columns that tell the rows apart, short of any measurement."""
    keys = [columns[0]]
    for column in takewhile(lambda e: not e.is_number or e.heading == "year", columns[1:]):
        if len(set(zip(*(each.cells for each in keys), strict=True))) == len(column.cells):
            break
        keys.append(column)
    return keys


def _narrowed(columns: Sequence[_Column], window: int, names_too: bool = False) -> list[_Column]:
    """Takes from the widest column of sentences, until they fit or none can give more."""
    columns = list(columns)
    may_fold = [i for i, e in enumerate(columns) if e.is_prose or (names_too and not e.is_number)]
    while may_fold and _width(columns) > window:
        widest = max(may_fold, key=lambda index: columns[index].width)
        if columns[widest].width <= _NARROWEST:
            break
        columns[widest] = evolve(columns[widest], width=columns[widest].width - 1)
    return columns


def _lines(columns: Sequence[_Column]) -> tuple[list[str], list[str]]:
    headings = [_folded(each.heading, each.width) for each in columns]
    height = max(map(len, headings))
    header = _row(columns, [[""] * (height - len(lines)) + lines for lines in headings])
    cells = [[_folded(cell, each.width) for cell in each.cells] for each in columns]
    return header, [line for row in zip(*cells, strict=True) for line in _row(columns, row)]


def _row(columns: Sequence[_Column], cells: Sequence[Sequence[str]]) -> list[str]:
    lines = []
    for index in range(max(map(len, cells))):
        texts = []
        for column, cell in zip(columns, cells, strict=True):
            text = cell[index] if index < len(cell) else ""
            padding = " " * (column.width - cell_len(text))
            texts.append(padding + text if column.is_number else text + padding)
        lines.append((" " * _GAP).join(texts).rstrip())
    return lines


def _folded(text: str, width: int) -> list[str]:
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for word in _PIECE.findall(text):
        for piece in chop_cells(word, width) if cell_len(word.rstrip()) > width else [word]:
            if cell_len(lines[-1] + piece.rstrip()) > width:
                lines.append("")
            lines[-1] += piece
    return [line.rstrip() for line in lines]
