"""Split text with array operations, where no quotation mark does more than wrap one cell."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seabird.data.formats.grid import Grid, GridBuilder
from seabird.data.reading import FileReading

_CHUNK = 1 << 19
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_ASCII_SPACES = [code for code in range(128) if chr(code).isspace()]


def chunks_of(text: str) -> Iterator[str]:
    """Whole lines at a time, so that a large file is never held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield text[start:end]
        start = end


def scan(reading: FileReading, text: str, first_line: int, separator: str) -> Grid | None:
    """The cells, or None if the text needs a reader that understands quoting in full."""
    spaced = separator == " "
    if spaced and (not text.isascii() or '\\"' in text):
        return None
    ends_cell = np.zeros(256, dtype=bool)
    ends_cell[_ASCII_SPACES if spaced else [_NEWLINE, ord(separator)]] = True
    builder = GridBuilder(reading)
    for chunk in chunks_of(text):
        data = np.frombuffer((chunk.removesuffix("\n") + "\n").encode("utf-8", "replace"), np.uint8)
        ends = np.flatnonzero(ends_cell.take(data))
        starts = np.append(0, ends[:-1] + 1)
        last_cells = np.flatnonzero(data.take(ends) == _NEWLINE)
        if spaced:
            filled = ends > starts
            last_cells = np.cumsum(filled)[last_cells] - 1
            starts, ends = starts[filled], ends[filled]
        if quotes := chunk.count('"'):
            wrapped = (data[starts] == _QUOTE) & (data[ends - 1] == _QUOTE) & (ends - starts > 1)
            if quotes != 2 * wrapped.sum():
                return None
            starts, ends = starts + wrapped, ends - wrapped
        widths = np.diff(last_cells, prepend=-1)
        lines = first_line + np.arange(len(widths))
        builder.add(_numbered(builder, data, starts, ends), lines, widths)
        first_line += len(widths)
    return builder.grid(separator)


def _numbered(
    builder: GridBuilder, data: NDArray[np.uint8], starts: NDArray[np.intp], ends: NDArray[np.intp]
) -> NDArray[np.int32]:
    """Most cells of a history are one byte, which a table numbers without making any text."""
    lengths = ends - starts
    letters = np.where(lengths == 1, data.take(starts), np.uint8(0))
    used = np.flatnonzero(np.bincount(letters, minlength=2)[1:]) + 1
    table = np.zeros(256, dtype=np.int32)
    table[used] = builder.number(list(map(chr, used)))
    cells = table.take(letters)
    longer = np.flatnonzero(lengths > 1)
    sizes = lengths[longer] + 1  # with the byte that follows, which becomes a line end
    stops = np.cumsum(sizes)
    joined = data.take(np.repeat(starts[longer] - stops + sizes, sizes) + np.arange(sizes.sum()))
    joined[stops - 1] = _NEWLINE
    cells[longer] = builder.number(joined.tobytes().decode("utf-8").split("\n")[:-1])
    return cells
