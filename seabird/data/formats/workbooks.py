"""Spreadsheets: xlsx, and the xls, xlsb and ods that the same library reads."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Callable, Iterator

from seabird.data.formats.frames import cell_text
from seabird.data.formats.grid import Grid, Record, check_size, make_grid
from seabird.data.formats.other_workbooks import inspect_ods, inspect_xls, inspect_xlsb
from seabird.data.formats.workbook_checks import (
    Inspection,
    check_packing,
    counts_from_1904,
    inspect_sheet,
    sheet_members,
)
from seabird.data.reading import EPOCH, FileReading
from seabird.data.values.cells import as_word, fold, listed, shown, whole
from seabird.errors import InputError, near_miss

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def split_workbook(reading: FileReading, data: bytes, has_header: Callable[[Grid], bool]) -> Grid:
    """The sheet that `sheet` names, or else the only one that holds the data sought."""
    try:
        grids = _grids(reading, data)
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is not an Exception
        raise reading.refusal(
            f"cannot open this as a spreadsheet: {error}",
            hint="It may be damaged or have a password. Save it again as xlsx or CSV.",
        ) from None
    filled = [name for name, grid in grids.items() if len(grid)]
    if len(filled) > 1:
        filled = [name for name in filled if has_header(grids[name])] or filled
    if not filled:
        raise reading.refusal("there are no data in this spreadsheet")
    if len(filled) > 1:
        raise reading.refusal(
            f"more than one sheet could hold the data: {listed(map(shown, filled))}",
            hint=f"Say which, as in: sheet {as_word(filled[0])}",
        )
    reading.note("sheet", filled[0])
    reading.applied.add("sheet")
    return grids[filled[0]]


def _grids(reading: FileReading, data: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook

    inspection = _inspect(reading, data)
    if inspection.from_1904:
        reading.note(EPOCH, "1904")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def records(name: str) -> Iterator[Record]:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        faults = inspection.faults.get(name, {})
        if faults:
            check_size(reading, max(faults) + 1, max(map(max, faults.values())) + 1)
        rows += [[]] * (max(faults, default=0) + 1 - len(rows))
        for number, row in enumerate(rows):
            texts = list(map(cell_text, row))
            for column, text in faults.get(number, {}).items():
                texts += [""] * (column + 1 - len(texts))
                texts[column] = text
            yield number + 1, texts

    return {name: make_grid(reading, records(name)) for name in _chosen(reading, book.sheet_names)}


def _chosen(reading: FileReading, names: list[str]) -> list[str]:
    wanted = reading.text("sheet")
    if not wanted:
        return names
    if wanted in names:
        return [wanted]
    if matches := [name for name in names if fold(name) == fold(wanted)]:
        return matches
    if 1 <= (number := whole(wanted) or 0) <= len(names):
        return [names[number - 1]]
    raise reading.refusal(
        f"there is no sheet {shown(wanted)}",
        hint=near_miss(wanted, names) or f"The sheets are {listed(map(shown, names))}.",
    )


def _inspect(reading: FileReading, data: bytes) -> Inspection:
    if data.startswith(_OLD_EXCEL):
        return _inspect_old_excel(reading, data)
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_packing(reading, archive, len(data))
        names = archive.namelist()
        if "xl/workbook.bin" in names:
            return inspect_xlsb(archive)
        if "content.xml" in names:
            return inspect_ods(archive)
        members = sheet_members(archive)
        chosen = _chosen(reading, list(members))
        faults = {name: inspect_sheet(reading, archive, members[name]) for name in chosen}
        return Inspection(faults=faults, from_1904=counts_from_1904(archive))


def _inspect_old_excel(reading: FileReading, data: bytes) -> Inspection:
    try:
        return inspect_xls(data)
    except Exception:  # the other library is more lenient, and may still read it
        reading.note("assumed", "this workbook has no errors in its cells, and counts from 1900")
        return Inspection(faults={}, from_1904=False)
