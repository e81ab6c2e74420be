"""Keys that had no effect on a file."""

from __future__ import annotations

from seabird.data.columns.roles import columns_of_dates, columns_of_months, header_word
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import fold, shown, whole
from seabird.model.spec import MarkRecapture

_WHY_IDLE = {
    "dates": "no column of dates is read",
    "encoding": "this is not a text file",
    "season": "no column of dates or months is read",
    "separator": "this file's cells are not split by one",
    "several": "no bird is on more than one row",
    "sheet": "this file has no sheets",
    "census": "no death has a date",
    "replaced": "no bird is in the file under more than one of its bands",
}


def review_keys(sheet: Sheet, years: range, block: MarkRecapture | None = None) -> None:
    """Warn of a key that cannot act on this file. One that was only not needed gets a note."""
    reading = sheet.reading
    given = set(reading.options)
    if block is not None:
        given |= {key for key in ("census", "replaced") if getattr(block, key)}
        _review_dimension_keys(sheet, block)
    for key in sorted(given - reading.applied - {"columns"}):
        sightings = "id" in sheet.roles and not {"year", "date"}.isdisjoint(sheet.roles)
        if key == "decimal" or (key == "several" and sightings):
            reading.note("not needed", f"'{key}'")
            continue
        hint = "Take the line out."
        if key in ("season", "dates", "census") and (dated := columns_of_dates(sheet, years)):
            word = header_word(sheet, dated[0])
            hint = f"{sheet.name(dated[0])} holds dates. To use them, add: columns date {word}"
        elif key == "season" and (months := columns_of_months(sheet)):
            hint = f"To use the months, add: columns month {header_word(sheet, months[0])}"
        why = _WHY_IDLE.get(key, "this file has no use for it")
        reading.warn_of_key(key, f"'{key}' has no effect, since {why}", hint)
    _review_column_names(sheet)


def _review_dimension_keys(sheet: Sheet, block: MarkRecapture) -> None:
    for key, names in (("unknown", block.unknown), ("conflict", block.conflicts)):
        for name in names:
            if name not in sheet.roles:
                sheet.reading.warn_of_key(
                    key,
                    f"'{key} {name}' has no effect, since no column gives the {name}",
                    f"Name the column, as in 'columns {name} HEADER', or take the line out.",
                )


def _review_column_names(sheet: Sheet) -> None:
    """A misspelt name after `columns` leaves its column unread."""
    reading, headers = sheet.reading, list(map(fold, sheet.headers))
    for name, header in reading.renamed().items():
        places = [
            place
            for place, own in enumerate(headers)
            if own == fold(header) or whole(header) == place + 1
        ]
        edited = any(fold(edit.column) == fold(name) for edit in reading.edits)
        if edited or header == "none" or fold(name) in headers and not places:
            continue
        if not places:
            message = f"{shown(name)} has no effect, since there is no column {shown(header)}"
            reading.warn_of_key("columns", message, "Correct the header, or take the pair out.")
        for place in set(places).intersection(sheet.unused()):
            note = f"{sheet.name(place)}, since nothing uses the name {shown(name)}"
            reading.note("left out", note)
