"""A report's tables as an Excel workbook. Numbers keep every digit, and text is no formula."""

from __future__ import annotations

import io
import re
import textwrap
from functools import cache
from typing import Any

import xlsxwriter

from seabird.present.report.document import Document, Heading, Lead, Notice
from seabird.present.report.formats.grid import TableCell, grid_of
from seabird.results.table import Table
from seabird.version import VERSION

_LONGEST_NAME = 31  # of a sheet
_MOST_ROWS = 1_048_000
_WIDEST, _TEXT_WIDTH = 60, 85  # letters
_HEADER_ROW = 2
_LINE = 15  # points. Not every spreadsheet fits a row to its wrapped text.


def render(document: Document) -> bytes:
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        book.set_properties(
            {"title": _clean(document.title), "comments": f"Made by SeaBird {VERSION}"}
        )
        writer = _WorkbookWriter(book, document)
        writer.findings()
        writer.tables()
    return stream.getvalue()


class _WorkbookWriter:
    def __init__(self, book: Any, document: Document) -> None:
        self._book, self._document = book, document
        self._look = cache(lambda **settings: book.add_format({"valign": "top", **settings}))

    def findings(self) -> None:
        """The words of the first page, so that no table travels without its doubts."""
        document, sheet = self._document, self._sheet("Findings")
        lines = [(document.title, True), (document.subtitle, False), (document.alarm, True)]
        for part in document.sections[0].shown:
            match part:
                case str():
                    lines.append((part, False))
                case Heading(text):
                    lines.append((text, True))
                case Lead(opening, rest):
                    lines.append((f"{opening} {rest}", False))
                case Notice(_, items):
                    lines += [(f"• {item}", False) for item in items]
                case Table():
                    lines.append((f"See table {document.number(part)}: {part.title}", False))
        sheet.set_column(0, 0, _TEXT_WIDTH)
        sheet.set_landscape()  # LibreOffice cuts a single column that is too wide for the page
        for row, (text, bold) in enumerate(line for line in lines if line[0]):
            sheet.write_string(row, 0, _clean(text), self._look(bold=bold, text_wrap=True))
            sheet.set_row(row, _LINE * len(textwrap.wrap(text, _TEXT_WIDTH - 10)))

    def tables(self) -> None:
        """A sheet of contents, and then one for each table."""
        document, contents = self._document, self._sheet("Contents")
        for column, (heading, width) in enumerate((("sheet", 32), ("section", 30), ("table", 60))):
            contents.write_string(0, column, heading, self._look(bold=True, bottom=1))
            contents.set_column(column, column, width)
        for section, part in document.parts():
            if isinstance(part, Table):
                number = document.number(part)
                words = re.sub(r"[^\w -]+", "", re.split("[:,] ", _clean(part.title))[0])
                name = textwrap.shorten(f"{number} {words}", _LONGEST_NAME, placeholder="")
                contents.write_url(number, 0, f"internal:'{name}'!A1", string=name)
                contents.write_string(number, 1, _clean(section.title), self._look())
                contents.write_string(number, 2, _clean(part.title), self._look(text_wrap=True))
                self._table(self._sheet(name), f"Table {number}. {part.title}", part)

    def _sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&C&A, page &P of &N")
        return sheet

    def _table(self, sheet: Any, title: str, table: Table) -> None:
        grid = grid_of(table, self._document.labels, _MOST_ROWS)
        headings, rows = list(grid.headings), [list(row) for row in grid.rows]
        if grid.stored_names:
            headings.append("name in the model")
            rows = [
                [*row, TableCell(name)] for row, name in zip(rows, grid.stored_names, strict=True)
            ]
        sheet.write_string(0, 0, _clean(title), self._look(bold=True))
        sheet.write_string(1, 0, self._document.alarm, self._look(bold=True, font_color="#A8400A"))
        for column, heading in enumerate(headings):
            is_number = column < len(grid.numeric) and grid.numeric[column]
            side = {"align": "right"} if is_number else {"align": "left", "indent": int(column > 0)}
            look = self._look(bold=True, bottom=1, **side)
            sheet.write_string(_HEADER_ROW, column, _clean(heading), look)
            longest = max(len(heading), *(len(row[column].text) for row in rows))
            sheet.set_column(column, column, min(max(longest, 6) + 3, _WIDEST))
            for index, row in enumerate(rows, _HEADER_ROW + 1):
                entry = row[column]
                if entry.number is not None:
                    look = self._look(num_format=_number_format(entry))
                    sheet.write_number(index, column, entry.number, look)
                elif entry.text != "–":
                    look = self._look(text_wrap=longest > _WIDEST - 3, **side)
                    sheet.write_string(index, column, _clean(entry.text), look)
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        sheet.repeat_rows(_HEADER_ROW)


def _number_format(entry: TableCell) -> str:
    if "e" in entry.text:
        return "0.00E+00"
    whole = "#,##0" if entry.grouped else "0"
    return f"{whole}.{'0' * entry.places}" if entry.places > 0 else whole


def _clean(text: str) -> str:
    """Text that XlsxWriter stores as it is. It takes `<r>...</r>` for ready-made XML."""
    text = re.sub("[\ud800-\udfff]", "?", text)
    return f"{text} " if text.startswith("<r>") else text
