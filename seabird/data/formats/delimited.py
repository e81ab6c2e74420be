"""Text split into cells by commas, semicolons, tabs, bars or spaces."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from seabird.data.formats.grid import Grid, Record, make_grid
from seabird.data.formats.scanning import chunks_of, scan
from seabird.data.reading import FileReading

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
_NAMES = {separator: name for name, separator in SEPARATORS.items()}
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"((?:[^"\\]|\\.|"")*+)"(?!\S)|(\S+)')
_COMMA_OUTSIDE_NUMBER = re.compile(r"(?<!\d),|,(?!\d)")
_SAMPLE_LINES = 200


def lines_of(text: str) -> Iterator[str]:
    """The lines, with their ends."""
    for chunk in chunks_of(text):
        yield from io.StringIO(chunk, newline="\n")


def split_text(reading: FileReading, text: str, first_line: int) -> Grid:
    separator = reading.choice("separator", SEPARATORS | {mark: mark for mark in _NAMES})
    if declared := re.match(r'"?sep=([\t;,|])"?[\t;,|]*\n', text):  # Excel's own hint
        text, first_line = text[declared.end() :], first_line + 1
        separator = separator or declared[1]
    sample = _sample(text)
    separator = separator or _detect(sample)
    reading.note("separator", _NAMES[separator])
    if (grid := scan(reading, text, first_line, separator)) is not None:
        return grid
    if separator == " ":
        return make_grid(reading, _spaced(text, first_line), separator)
    width = _commonest([line.count(separator) + 1 for line in sample])[0]
    return make_grid(reading, _delimited(reading, text, first_line, separator, width), separator)


def _sample(text: str) -> list[str]:
    head = _QUOTED.sub("q", "".join(islice(lines_of(text), _SAMPLE_LINES)))
    lines = [line for line in head.split("\n") if line.strip()]
    return [line for line in lines if not line.lstrip().startswith("#")] or lines


def _commonest(widths: list[int]) -> tuple[int, int]:
    """The commonest width, the greater on a tie, and how many lines have it."""
    return max(Counter(widths).items(), key=lambda item: item[::-1], default=(1, 0))


def _detect(sample: list[str]) -> str:
    body = sample[len(sample) // 2 :]  # past any title
    found = {
        mark: sum(mark in line.strip() for line in sample)
        for mark in "\t;,|"
        if 2 * sum(mark in line.strip() for line in body) >= max(len(body), 1)
    }
    spaced_width, spaced_lines = _commonest([len(line.split()) for line in sample])
    if "," in found and not any(map(_COMMA_OUTSIDE_NUMBER.search, body)):
        # Every comma is between digits, so they may be decimal commas.
        spaced = spaced_width > 1 and all(len(line.split()) == spaced_width for line in body)
        if spaced or any(all(mark in line for line in body) for mark in found if mark != ","):
            del found[","]
    if not found:
        return " "
    best = max(found, key=found.__getitem__)
    if best == "\t":  # tabs may only be lining up the columns
        tabbed_width, tabbed_lines = _commonest([line.count("\t") + 1 for line in sample])
        if spaced_lines == len(sample) > tabbed_lines and min(spaced_width, tabbed_width) > 1:
            return " "
    return best


def _spaced(text: str, first_line: int) -> Iterator[Record]:
    for number, line in enumerate(lines_of(text), first_line):
        if '"' in line:
            cells = _SPACED_CELL.findall(line)
            yield number, [bare or re.sub(r'["\\]"', '"', quoted) for quoted, bare in cells]
        else:
            yield number, line.split()


def _delimited(
    reading: FileReading, text: str, first_line: int, separator: str, width: int
) -> Iterator[Record]:
    reader = csv.reader(lines_of(text), delimiter=separator, skipinitialspace=True)
    unspaced = re.compile(re.escape(separator) + "(?! )")
    hint = 'Close the quotation mark, or delete it. Inside quotes, write " as "".'
    done = 0
    try:
        for row in reader:
            # A stray quotation mark would swallow the rows below it without a trace.
            if reader.line_num > done + 1 and any(
                "\n" in cell and len(unspaced.findall(cell)) >= width - 1 for cell in row
            ):
                message = "a quotation mark opens here and takes in the rows below"
                raise reading.refusal(message, first_line + done, hint)
            yield first_line + done, row
            done = reader.line_num
    except csv.Error as error:
        raise reading.refusal(f"cannot split this line: {error}", first_line + done, hint) from None
