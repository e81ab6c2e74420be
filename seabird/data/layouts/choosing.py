"""The layouts, in the order in which they are tried. A new one is a function in `LAYOUTS`."""

from __future__ import annotations

from collections.abc import Callable

from seabird.data.columns.roles import DATE_NAMES, YEAR_NAMES, claim
from seabird.data.columns.seasons import find_time_columns
from seabird.data.layouts import wide
from seabird.data.layouts.context import FileEvents, LayoutContext
from seabird.data.layouts.long import read_sightings
from seabird.data.layouts.strings import find_strings, read_strings
from seabird.data.layouts.visits import read_visit_columns
from seabird.data.values.cells import fold, listed, shown


def read_layout(context: LayoutContext) -> FileEvents:
    """The events of the sheet, by the first layout that it has."""
    for read in LAYOUTS:
        if (found := read(context)) is not None:
            return found
    sheet = context.sheet
    raise sheet.reading.refusal(
        f"cannot find the histories among the columns {listed(map(shown, sheet.headers))}",
        sheet.header_line,
        "Head a column for each year with that year. Or name a column of strings, as in 'columns "
        "history HEADER'. Or, for a row a sighting, write 'columns year HEADER' or 'columns date "
        "HEADER'. For several columns a year, head them as in 2001_1, 2001_2, and add 'visits'.",
    )


def _columns_headed_by_years(context: LayoutContext) -> FileEvents | None:
    sheet, columns = context.sheet, wide.families(context).get("", [])
    strings = fold(sheet.reading.renamed().get("history", ""))
    if len(columns) < 2 or (strings and strings in map(fold, sheet.headers)):
        return None
    return wide.read_year_columns(context, columns)


def _strings_known_by_header(context: LayoutContext) -> FileEvents | None:
    place = claim(context.sheet, "history")
    return None if place is None else read_strings(context, place)


def _column_of_one_year(context: LayoutContext) -> FileEvents | None:
    columns = wide.families(context).get("", [])
    if not columns or _time_place(context) is not None:
        return None
    return wide.read_year_columns(context, columns)


def _columns_with_a_stem(context: LayoutContext) -> FileEvents | None:
    columns = wide.family_of_codes(context, wide.families(context))
    return wide.read_year_columns(context, columns) if columns else None


def _strings_known_by_cells(context: LayoutContext) -> FileEvents | None:
    sheet = context.sheet
    if (dated := _time_place(context)) is not None:
        sheet.used.add(dated)  # years must not pass for histories
    if (place := find_strings(context)) is None:
        return None
    if not any(sheet.headers) and (others := set(sheet.unused()) - {place}):
        raise sheet.reading.refusal(
            f"there is no header to say what {sheet.name(min(others))} holds",
            sheet.lines[0],
            f"Add a header row, or claim it by number, as in 'frequency {min(others) + 1}'.",
        )
    return read_strings(context, place)


def _row_a_sighting(context: LayoutContext) -> FileEvents | None:
    if find_time_columns(context.sheet, context.spec.years) == (None, None):
        return None
    return read_sightings(context)


def _unheaded_columns(context: LayoutContext) -> FileEvents | None:
    return None if any(context.sheet.headers) else wide.read_unheaded_columns(context)


def _time_place(context: LayoutContext) -> int | None:
    return context.sheet.find(*YEAR_NAMES, *DATE_NAMES)


# Each gives None if the sheet does not have its layout.
LAYOUTS: tuple[Callable[[LayoutContext], FileEvents | None], ...] = (
    read_visit_columns,
    _columns_headed_by_years,
    _strings_known_by_header,
    _column_of_one_year,
    _columns_with_a_stem,
    _strings_known_by_cells,
    _row_a_sighting,
    _unheaded_columns,
)
