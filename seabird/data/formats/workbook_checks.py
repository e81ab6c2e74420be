"""What must be known of an xlsx file before the spreadsheet library opens it.

The library sets aside memory for the whole rectangle of a sheet, and reads an error, or a formula
that has never been calculated, as a blank.
"""

from __future__ import annotations

import posixpath
import re
import zipfile
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from attrs import frozen

from seabird import limits
from seabird.data.formats.grid import check_size, is_mostly_empty
from seabird.data.reading import FileReading

Faults = dict[int, dict[int, str]]  # the text that stands for a cell, by row and column from 0
UNCALCULATED = "#UNCALCULATED FORMULA"
_REFERENCE = re.compile(r"([A-Za-z]+)([0-9]+)")
_ALWAYS_UNPACKED = 20_000_000
_ROOM_OF_A_CELL = 10  # in the library, as a multiple of its room in a grid


@frozen(kw_only=True)
class Inspection:
    faults: dict[str, Faults]  # by sheet
    from_1904: bool  # it counts its days from then, as old Macs did


def counts_from_1904(archive: zipfile.ZipFile) -> bool:
    settings = ElementTree.fromstring(archive.read("xl/workbook.xml")).find(".//{*}workbookPr")
    return settings is not None and settings.get("date1904") in ("1", "true")


def check_packing(reading: FileReading, archive: zipfile.ZipFile, packed: int) -> None:
    size = sum(member.file_size for member in archive.infolist())
    most = min(max(_ALWAYS_UNPACKED, limits.UNPACKING * packed), limits.DATA_FILE_BYTES)
    if size > most:
        raise reading.refusal(
            f"this spreadsheet unpacks to {size:,} bytes, past the limit of {most:,} for its size",
            hint="Save the sheet as CSV.",
        )


def sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member that holds each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return {
        sheet.get("name", ""): posixpath.join("xl", targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def inspect_sheet(reading: FileReading, archive: zipfile.ZipFile, member: str) -> Faults:
    survey, parser = _SheetInspector(), expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = survey.start, survey.text
    with archive.open(member) as xml:
        parser.ParseFile(xml)
    rows, columns = survey.rows, survey.columns
    if is_mostly_empty(rows * columns, survey.filled):
        raise reading.refusal(
            f"a sheet reaches row {rows:,} and column {columns:,} with only {survey.filled:,} "
            "cells filled, which is past the limit for empty cells",
            hint="Delete the stray cells far from the table, or name another 'sheet'.",
        )
    check_size(reading, rows, columns, _ROOM_OF_A_CELL)
    return {row: cells for row, cells in survey.faults.items() if cells}


class _SheetInspector:
    """Follows the elements of a sheet. A row or cell that gives no place comes after the last."""

    def __init__(self) -> None:
        self.rows = self.columns = self.filled = 0
        self.faults: Faults = {}
        self._row = self._column = -1
        self._tag = self._kind = ""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = tag = name.rpartition(":")[2]
        if tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif tag == "c":
            self._kind, self._column = attributes.get("t", ""), self._column + 1
            if place := _REFERENCE.fullmatch(attributes.get("r", "")):
                self._row, self._column = int(place[2]) - 1, _column_number(place[1]) - 1
        elif tag in ("v", "is", "f"):
            self.filled += 1
            self.rows = max(self.rows, self._row + 1)
            self.columns = max(self.columns, self._column + 1)
            # A formula whose result is empty text has been calculated, and is of the kind `str`.
            if tag == "f" and self._kind not in ("str", "inlineStr"):
                self.faults.setdefault(self._row, {})[self._column] = UNCALCULATED

    def text(self, text: str) -> None:
        if self._tag == "v" and text.strip():
            if self._kind == "e":
                self.faults.setdefault(self._row, {})[self._column] = text
            elif self._row in self.faults:
                self.faults[self._row].pop(self._column, None)


@lru_cache(maxsize=1024)
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + ord(letter) - 64
    return number
