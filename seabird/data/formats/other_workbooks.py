"""The error cells and the date system of xls, xlsb and ods, which the library does not report."""

from __future__ import annotations

import io
import posixpath
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree
from xml.parsers import expat

from seabird.data.formats.workbook_checks import Faults, Inspection

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ERRORS |= {42: "#N/A"}
# The numbers of the records of [MS-XLSB].
_ROW, _ERROR_CELL, _ERROR_FORMULA, _PROPERTIES, _SHEET = 0, 3, 11, 153, 156
_MOST_REPEATS = 10_000


def inspect_xls(data: bytes) -> Inspection:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, ragged_rows=True, logfile=io.StringIO())
    faults: dict[str, Faults] = {}
    for sheet in book.sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    text = _ERRORS.get(sheet.cell_value(row, column), "#ERROR")
                    faults.setdefault(sheet.name, {}).setdefault(row, {})[column] = text
    return Inspection(faults=faults, from_1904=book.datemode == 1)


def inspect_xlsb(archive: zipfile.ZipFile) -> Inspection:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    faults, from_1904 = {}, False
    for kind, body in _binary_records(archive.read("xl/workbook.bin")):
        if kind == _PROPERTIES:
            from_1904 = bool(body[0] & 1)
        elif kind == _SHEET:
            link, rest = _wide_text(body[8:])
            if link in targets:
                member = posixpath.join("xl", targets[link]).lstrip("/")
                faults[_wide_text(rest)[0]] = _binary_faults(archive.read(member))
    return Inspection(faults=faults, from_1904=from_1904)


def _binary_faults(data: bytes) -> Faults:
    faults: Faults = {}
    row = 0
    for kind, body in _binary_records(data):
        if kind == _ROW:
            (row,) = struct.unpack_from("<I", body)
        elif kind in (_ERROR_CELL, _ERROR_FORMULA):
            column, _, error = struct.unpack_from("<IIB", body)
            faults.setdefault(row, {})[column] = _ERRORS.get(error, "#ERROR")
    return faults


def _binary_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each has a number and a size, both written seven bits to a byte, and then its body."""
    stream = io.BytesIO(data)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            (byte,) = stream.read(1)
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while stream.tell() < len(data):
        kind = number()
        yield kind, stream.read(number())


def _wide_text(data: bytes) -> tuple[str, bytes]:
    """A string of UTF-16 with its length before it, and the bytes that follow."""
    end = 4 + 2 * max(struct.unpack_from("<i", data)[0], 0)
    return data[4:end].decode("utf-16-le"), data[end:]


def inspect_ods(archive: zipfile.ZipFile) -> Inspection:
    inspector, parser = _OdsInspector(), expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler = inspector.start, inspector.text
    parser.buffer_text = True
    with archive.open("content.xml") as xml:
        parser.ParseFile(xml)
    return Inspection(faults=inspector.faults, from_1904=inspector.from_1904)


class _OdsInspector:
    """Follows the rows and cells of each sheet, any of which may stand for several."""

    def __init__(self) -> None:
        self.faults: dict[str, Faults] = {}
        self.from_1904 = False
        self._sheet: Faults = {}
        self._rows = self._columns = range(0)
        self._in_error = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table:null-date":
            self.from_1904 = attributes.get("table:date-value", "").startswith("1904")
        elif name == "table:table":
            self._sheet = self.faults.setdefault(attributes.get("table:name", ""), {})
            self._rows = range(0)
        elif name == "table:table-row":
            repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._rows, self._columns = range(self._rows.stop, self._rows.stop + repeats), range(0)
        elif name in ("table:table-cell", "table:covered-table-cell"):
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            self._columns = range(self._columns.stop, self._columns.stop + repeats)
            kinds = attributes.get("calcext:value-type"), attributes.get("office:value-type")
            self._in_error = "error" in kinds

    def text(self, text: str) -> None:
        if self._in_error and text.strip():
            self._in_error = False
            columns = self._columns[:_MOST_REPEATS]
            for row in self._rows[: _MOST_REPEATS // max(len(columns), 1)]:
                self._sheet.setdefault(row, {}).update(dict.fromkeys(columns, text.strip()))
