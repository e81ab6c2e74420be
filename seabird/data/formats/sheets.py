"""A grid with its header found, and titles, comments and row names set aside."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

from seabird.data.formats.grid import Grid, SheetColumn
from seabird.data.reading import FileReading
from seabird.data.values.cells import fold, listed, shown, spans, whole
from seabird.data.values.numbers import number
from seabird.errors import InputError, Problem, near_miss

Recogniser = Callable[[list[str]], int]  # how many of a row's cells are headers that are sought
MOST_PROBLEMS = 20
NOT_DATA = "Start a row of units or totals with '# '."
_HEADER_WITHIN = 100
_FOOTER = re.compile(r"((grand )?total|source|note)s? *(:|$)", re.IGNORECASE)
_NO_NAME = ("", "unnamed:_0", "1")  # as R, pandas and readr head a column of row names


@frozen(kw_only=True, eq=False)
class Sheet:
    reading: FileReading
    headers: tuple[str, ...]  # all blank if there is no header
    grid: Grid
    header_line: int = 0
    used: set[int] = field(factory=set)
    roles: dict[str, int] = field(factory=dict)  # the column of each, as columns/roles.py gave it
    recoded: dict[int, set[str]] = field(factory=dict)  # the values that `recode` gave a column

    def __len__(self) -> int:
        return len(self.grid)

    @property
    def lines(self) -> NDArray[np.int64]:
        return self.grid.lines

    def column(self, place: int) -> SheetColumn:
        self.used.add(place)
        return self.grid.column(place)

    def name(self, place: int) -> str:
        return shown(self.headers[place]) if self.headers[place] else f"column {place + 1}"

    def unused(self) -> Iterator[int]:
        for place in range(len(self.headers)):
            if place not in self.used and self.grid.cells[:, place].any():
                yield place

    def find(self, *names: str) -> int | None:
        """The column of the first of these names that the sheet has, or that `columns` gives."""
        renamed = {fold(name): header for name, header in self.reading.renamed().items()}
        for name in names:
            if header := renamed.get(fold(name)):
                # A table that SeaBird wrote for this block has the model's own names.
                for text in (name, header) if header.isdigit() else (header, name):
                    if (place := self._headed(text)) is not None:
                        return place
                return self.require(header, renamed=False)
        taken = {fold(header) for header in renamed.values()}
        for name in names:
            if fold(name) not in taken and (place := self._headed(name)) is not None:
                return place
        return None

    def require(self, name: str, renamed: bool = True) -> int:
        """The column with this name, or else with this number."""
        place = self.find(name) if renamed else None
        if place is not None:
            return place
        if 1 <= (number := whole(name) or 0) <= len(self.headers):
            return number - 1
        hint = f"The columns are {listed(map(shown, filter(None, self.headers)))}."
        if not any(self.headers):
            hint = "No header row was found. Add one, or number the columns as in: columns sex 2"
        raise self.reading.refusal(
            f"there is no column {shown(name)}",
            self.header_line,
            near_miss(name, self.headers) or hint,
        )

    def _headed(self, name: str) -> int | None:
        places = [place for place, header in enumerate(self.headers) if header == name] or [
            place for place, header in enumerate(self.headers) if fold(header) == fold(name)
        ]
        if len(places) > 1:
            raise self.reading.refusal(
                f"columns {places[0] + 1} and {places[1] + 1} are both headed {shown(name)}",
                self.header_line,
                f"Rename one, or choose by its number, as in: columns {name} {places[0] + 1}",
            )
        return places[0] if places else None

    def row_names(self) -> int | None:
        """A first column with no name of its own, as R and pandas write."""
        header = self.headers[0]
        return 0 if any(self.headers) and header != "1" and fold(header) in _NO_NAME else None

    def refuse_words(self, column: SheetColumn, faults: dict[int, str], hint: str) -> None:
        """Refuse the column if any of its words has a fault, at the first line of each."""
        problems = []
        for word, message in list(faults.items())[:MOST_PROBLEMS]:
            lines = self.lines[column.rows_with(word)]
            more = f" (on {len(lines):,} lines in all)" if len(lines) > 1 else ""
            problems.append(Problem(message + more, self.reading.at(lines[0]), hint))
        if problems:
            raise InputError(*problems)


def find_header(grid: Grid, recognise: Recogniser) -> int | None:
    rows = [grid.row(row) for row in range(min(len(grid), _HEADER_WITHIN))]
    scores = [recognise(_without_hash(row)) for row in _without_measurements(rows)]
    best = max(scores, default=0)
    if best == 0:
        return None
    # A title may happen to hold a name that is sought, but it seldom has the table's width.
    filled = [sum(map(bool, row)) for row in rows]
    width = int(np.median(filled[len(filled) // 2 :]))
    tied = [row for row, score in enumerate(scores) if score == best]
    return min(tied, key=lambda row: (_is_comment(rows[row]), abs(filled[row] - width)))


def _without_measurements(rows: list[list[str]]) -> list[list[str]]:
    """Blank out each number that is like most in its column: it is data, though it spell a year."""
    rows = [list(row) for row in rows]
    if len(rows) < 3:
        return rows
    for place in range(min(max(map(len, rows)), _HEADER_WITHIN)):
        cells = [(row, row[place]) for row in rows if place < len(row) and len(row[place]) > 2]
        values = [(row, number(cell) or number(cell, ",")) for row, cell in cells]
        numbers = [(row, value) for row, value in values if value]
        if len(numbers) > 2 and 2 * len(numbers) > len(rows):
            usual = float(np.median([value for _, value in numbers]))
            for row, value in numbers:
                if abs(value - usual) < abs(usual) / 2:
                    row[place] = ""
    return rows


def _is_comment(row: list[str]) -> bool:
    first = next(filter(None, row))
    alone = sum(map(bool, row)) == 1
    if first.startswith("```"):  # pasted with its Markdown fence
        return alone
    return first.startswith("#") and (alone or not first.lstrip("#")[:1].strip())


def _without_hash(row: list[str]) -> list[str]:
    """numpy and others write the header as a comment."""
    return [row[0].lstrip("# "), *row[1:]] if row[0].startswith("#") else row


def make_sheet(reading: FileReading, grid: Grid, recognise: Recogniser) -> Sheet:
    if not len(grid):
        raise reading.refusal("there are no data here")
    header = find_header(grid, recognise)
    first = _first_full_row(grid) if header is None else header
    for row in range(first):
        cells = grid.row(row)
        if _looks_like_data(cells, grid.row(min(first + 1, len(grid) - 1))):
            raise reading.refusal(
                f"this row looks like data, but it is above the header on line {grid.lines[first]}",
                grid.lines[row],
                "Move the header to the top, or start this line with '# '.",
            )
    if first:
        reading.note("skipped", f"title on line {spans(grid.lines[:first])}")
    if header is None:
        reading.note("header", "none")
        grid = _without_remarks(reading, grid.take(slice(first, None)))
        _check_widths(reading, grid, int(grid.widths[0]) if len(grid) else 0)
        return headed_sheet(reading, [""] * grid.cells.shape[1], grid)
    headers, line = _without_hash(grid.row(header)), int(grid.lines[header])
    if grid.separator == " " and grid.row(header)[0] == "#":
        headers = headers[1:]
    reading.note("header", f"line {line}")
    body = _without_remarks(reading, grid.take(slice(header + 1, None)), grid.cells[header])
    if _has_row_names(body, headers):
        reading.note("header", "the first column holds row names")
        headers = ["", *headers]
    _check_widths(reading, body, len(headers))
    return evolve(headed_sheet(reading, headers, body), header_line=line)


def headed_sheet(reading: FileReading, headers: list[str], grid: Grid) -> Sheet:
    if not len(grid):
        hint = "Each bird, sighting or count needs a row of its own, below the header."
        raise reading.refusal("there are no rows of data here", hint=hint)
    headers = [header.strip() for header in headers[: grid.cells.shape[1]]]
    return Sheet(reading=reading, headers=tuple(headers), grid=grid)


def _first_full_row(grid: Grid) -> int:
    """With no header to go by, a title is prose in a first cell, or has the wrong width."""
    usual = np.median(grid.widths[:_HEADER_WITHIN])
    for row in range(min(len(grid), _HEADER_WITHIN)):
        cells = grid.row(row)
        odd = grid.widths[row] != usual and sum(map(_is_word, cells)) > len(cells) / 2
        if not (_is_comment(cells) or _is_prose(cells) or odd):
            return row
    return 0


def _is_word(cell: str) -> bool:
    return sum(map(str.islower, cell)) > 1


def _is_prose(row: list[str]) -> bool:
    filled = list(filter(None, row))
    return len(filled) == 1 and " " in filled[0] and _is_word(filled[0])


def _looks_like_data(row: list[str], sample: list[str]) -> bool:
    def kinds(cells: list[str]) -> list[bool]:
        return [cell[0].isdigit() or len(cell) < 3 for cell in cells if cell]

    return not _is_comment(row) and sum(kinds(row)) > 1 and kinds(row) == kinds(sample)


def _without_remarks(
    reading: FileReading, grid: Grid, header: NDArray[np.int32] | None = None
) -> Grid:
    """Leave out comments, repeats of the header, and prose or totals under the table."""
    remark = np.zeros(len(grid), dtype=bool)
    hashed = np.fromiter((word[:1] in ("#", "`") for word in grid.words), bool, len(grid.words))
    for row in np.flatnonzero(hashed[grid.cells[:, 0]]):
        remark[row] = _is_comment(grid.row(row))
        if not remark[row] and grid.row(row)[0].startswith("#"):
            reading.note("assumed", "full rows that start with '#' and no space are data")
    if header is not None:
        place = int(np.flatnonzero(header)[0])
        alike = np.flatnonzero(grid.cells[:, place] == header[place])
        remark[alike[(grid.cells[alike] == header).all(axis=1)]] = True
    last = len(grid) - 1
    while last > 0 and grid.cells.shape[1] > 1 and (remark[last] or _is_footer(grid, last)):
        remark[last] = True
        last -= 1
    if remark.any():
        reading.note("skipped", f"remarks or totals on line {spans(grid.lines[remark])}")
    return grid.take(~remark)


def _is_footer(grid: Grid, row: int) -> bool:
    """A last row headed `Total` or `Source:` is data only where rows above it are headed so too."""
    cells = grid.row(row)
    place = next(place for place, cell in enumerate(cells) if cell)
    headed = _FOOTER.match(cells[place]) is not None
    return _is_prose(cells) or (headed and grid.cells[row, place] not in grid.cells[:row, place])


def _has_row_names(body: Grid, headers: list[str]) -> bool:
    """R leaves the header one cell short. So does an unquoted decimal comma, after a year."""
    width = len(headers)
    if not len(body) or (body.widths != width + 1).any() or not body.cells[:, width].any():
        return False
    names = body.column(0).words
    years = all(1800 < (whole(name) or 0) < 2200 for name in names)
    headed_by_name = fold(headers[0]) in ("id", "band", "ring", "ch", "history")
    numbered = names == [str(row + 1) for row in range(len(body))]
    ascending = all(name.isdecimal() for name in names) and len(body.column(1).words) == len(body)
    return len(names) == len(body) and (numbered or not years and (ascending or not headed_by_name))


def _check_widths(reading: FileReading, grid: Grid, width: int) -> None:
    spaced = grid.separator == " "
    wrong = grid.cells[:, width:].any(axis=1) | (spaced & (grid.widths < width))
    hint = "A cell that holds the separator, such as a decimal comma, needs quotation marks."
    if spaced:
        hint = "Where spaces separate cells, write NA in an empty one, and quote one with spaces."
    hint += " If the file was split wrongly, give its 'separator'."
    if problems := [
        Problem(
            f"this row has {grid.widths[row]} cells, where {width} were expected",
            reading.at(grid.lines[row]),
            hint,
        )
        for row in np.flatnonzero(wrong)[:MOST_PROBLEMS]
    ]:
        raise InputError(*problems)
    if grid.separator == "," and (long := grid.widths > width).any() and not long.all():
        lines = spans(grid.lines[long])
        reading.note("assumed", f"the extra comma on line {lines} is not inside a number")
    if (short := grid.widths < width).any():
        reading.note(
            "assumed", f"blank cells end the short rows on line {spans(grid.lines[short])}"
        )
