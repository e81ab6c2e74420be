"""Cells as numbers into a list of words, so that each distinct text is interpreted only once."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike, NDArray

from seabird import limits
from seabird.data.reading import FileReading
from seabird.data.values.cells import MAY_NEED_CLEANING, clean

Record = tuple[int, Sequence[str]]  # a line number and its cells
_BATCH = 100_000


@frozen(kw_only=True, eq=False)
class SheetColumn:
    """Each row holds `words[index[row]]`. The words are distinct, in order of first use."""

    words: list[str]
    index: NDArray[np.int32]

    def rows_with(self, word: int) -> NDArray[np.intp]:
        return np.flatnonzero(self.index == word)

    def text(self, row: int | np.integer) -> str:
        return self.words[self.index[row]]


@frozen(kw_only=True, eq=False)
class Grid:
    words: list[str]  # the first is the blank
    cells: NDArray[np.int32]
    lines: NDArray[np.int64]
    widths: NDArray[np.int64]  # how many cells each line really had
    separator: str = ""  # nothing for a spreadsheet or a frame

    def __len__(self) -> int:
        return len(self.cells)

    def row(self, row: int | np.integer) -> list[str]:
        return [self.words[word] for word in self.cells[row, : self.widths[row]].tolist()]

    def column(self, column: int) -> SheetColumn:
        cells = np.ascontiguousarray(self.cells[:, column])
        first_row = np.full(len(self.words), len(cells))
        np.minimum.at(first_row, cells, np.arange(len(cells)))
        used = cells[np.sort(first_row[first_row < len(cells)])]
        renumbered = np.empty(len(self.words), dtype=np.int32)
        renumbered[used] = np.arange(len(used))
        return SheetColumn(
            words=[self.words[word] for word in used.tolist()], index=renumbered[cells]
        )

    def take(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> Grid:
        if isinstance(rows, np.ndarray) and rows.dtype == bool and rows.all():
            return self
        return evolve(
            self, cells=self.cells[rows], lines=self.lines[rows], widths=self.widths[rows]
        )


def check_size(reading: FileReading, rows: int, columns: int, room_of_a_cell: int = 1) -> None:
    if rows * columns > (most := limits.BIRD_YEARS // room_of_a_cell):
        raise reading.refusal(
            f"{rows:,} rows by {columns:,} columns is past the limit of {most:,} cells",
            hint="Pool identical histories with a 'frequency' column, or delete stray cells.",
        )


def is_mostly_empty(cells: int, given: int) -> bool:
    """A stray cell far from a small table must not cost the memory of a vast one."""
    return cells > max(limits.EMPTY_CELLS, 100 * given)


class GridBuilder:
    """Gathers rows a batch at a time."""

    def __init__(self, reading: FileReading) -> None:
        self._reading = reading
        self._numbering: defaultdict[str, int] = defaultdict(count(1).__next__, {"": 0})
        self._cells, self._lines, self._widths = array("i"), array("q"), array("q")

    def number(self, texts: Sequence[str]) -> NDArray[np.int32]:
        return np.fromiter(map(self._numbering.__getitem__, texts), np.int32, len(texts))

    def add(self, cells: NDArray[np.int32], lines: ArrayLike, widths: ArrayLike) -> None:
        """Rows with nothing in them are left out."""
        sizes = np.asarray(widths, dtype=np.int64)
        filled = np.append(0, np.cumsum(cells != 0, dtype=np.int32))[np.cumsum(sizes)]
        kept = np.diff(filled, prepend=0) > 0
        self._cells.frombytes((cells if kept.all() else cells[np.repeat(kept, sizes)]).tobytes())
        self._lines.frombytes(np.asarray(lines, dtype=np.int64)[kept].tobytes())
        self._widths.frombytes(sizes[kept].tobytes())
        check_size(self._reading, len(self._lines), int(sizes[kept].max(initial=0)))

    def grid(self, separator: str) -> Grid:
        words = list(self._numbering)
        self._numbering.clear()
        widths = np.array(self._widths, dtype=np.int64)
        if is_mostly_empty(len(widths) * int(widths.max(initial=0)), len(self._cells)):
            raise self._reading.refusal(
                f"this row has {widths.max():,} cells, far more than the others, which is past "
                "the limit for empty cells",
                self._lines[int(widths.argmax())],
                "Delete its stray cells.",
            )
        cells = _padded(self._reading, np.frombuffer(self._cells, dtype=np.int32), widths)
        grid = Grid(
            words=_cleaned(words, cells),
            cells=cells,
            lines=np.array(self._lines, dtype=np.int64),
            widths=widths,
            separator=separator,
        )
        return grid if grid.words is words else grid.take(np.asarray(cells.any(axis=1)))


def make_grid(reading: FileReading, records: Iterable[Record], separator: str = "") -> Grid:
    builder = GridBuilder(reading)
    texts: list[str] = []
    lines, widths = [], []
    for line, row in records:
        texts += row
        lines.append(line)
        widths.append(len(row))
        if len(texts) + len(lines) > _BATCH:
            builder.add(builder.number(texts), lines, widths)
            texts, lines, widths = [], [], []
    builder.add(builder.number(texts), lines, widths)
    return builder.grid(separator)


def _padded(
    reading: FileReading, flat: NDArray[np.int32], widths: NDArray[np.int64]
) -> NDArray[np.int32]:
    width = int(widths.max(initial=0))
    check_size(reading, len(widths), width)
    if len(flat) == len(widths) * width:
        return flat.reshape(len(widths), width)
    cells = np.zeros((len(widths), width), dtype=np.int32)
    cells[np.arange(width) < widths[:, None]] = flat
    return cells


def _cleaned(words: list[str], cells: NDArray[np.int32]) -> list[str]:
    """Trim the words, and renumber in place the cells of those that become the same."""
    plain = ("".join(words[start : start + _BATCH]) for start in range(0, len(words), _BATCH))
    if not any(map(MAY_NEED_CLEANING.search, plain)):
        return words
    tidy = list(map(clean, words))
    if tidy == words:
        return words
    numbering: defaultdict[str, int] = defaultdict(count().__next__)
    renumbered = np.fromiter(map(numbering.__getitem__, tidy), np.int32, len(tidy))
    for start in range(0, len(cells), _BATCH):
        cells[start : start + _BATCH] = renumbered[cells[start : start + _BATCH]]
    return list(numbering)
