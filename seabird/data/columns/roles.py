"""The one place where a column is given its role. The package `review` then tests that reading."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from seabird.data.columns.headers import header_parts
from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import as_word, fold, is_blank
from seabird.data.values.dates import possible_dates
from seabird.data.values.years import Season, month_number, year_label

# The headers by which a column claims each role, likeliest first.
ID_NAMES = (
    *("id", "band", "ring", "bird", "bird_id", "band_id", "ring_id", "band_number"),
    *("ring_number", "band_no", "ring_no", "individual", "tag"),
)
FREQUENCY_NAMES = ("frequency", "freq")
COUNT_NAMES = ("n", "count", "counts", "number", "num", "birds", "n_birds", "individuals")
HISTORY_NAMES = (
    *("history", "ch", "histories", "capture_history", "encounter_history"),
    *("capture_histories", "caphist", "eh"),
)
YEAR_NAMES = ("year", "season", "yr", "years", "occasion")
DATE_NAMES = ("date", "datetime", "date_time", "date_seen", "sighting_date")
CODE_NAMES = ("code", "event", "state", "status", "seen", "detected", "observation", "obs")

HEADERS = {
    "id": ID_NAMES,
    "former": ("former",),
    "frequency": FREQUENCY_NAMES,
    "history": HISTORY_NAMES,
    "year": YEAR_NAMES,
    "date": DATE_NAMES,
    "month": ("month",),
    "day": ("day",),
    "code": CODE_NAMES,
}
_MONTH = frozenset({"month", "mon", "mo", "mois", "mes", "monat"})
_SAMPLE = 200


def claim(sheet: Sheet, role: str, unless: Iterable[str] = ()) -> int | None:
    """Give a role to the column whose header names it, or that `columns` gives for it.

    Args:
        sheet: The table, whose `roles` records the choice.
        role: A key of `HEADERS`, or the name of a dimension.
        unless: Headers that the model uses for something else.
    """
    taken = set(map(fold, unless))
    names = [name for name in HEADERS.get(role, (role,)) if name not in taken]
    return assign(sheet, role, sheet.find(*names))


def assign(sheet: Sheet, role: str, place: int | None) -> int | None:
    """Record a role that a key gave, or that the cells showed."""
    if place is not None:
        sheet.roles[role] = place
    return place


def is_declared(sheet: Sheet, role: str) -> bool:
    """Whether `columns` settles the role."""
    return not set(HEADERS.get(role, (fold(role),))).isdisjoint(map(fold, sheet.reading.renamed()))


def header_word(sheet: Sheet, place: int) -> str:
    """A column as a key would name it."""
    return as_word(sheet.headers[place]) if sheet.headers[place] else str(place + 1)


def columns_of_dates(sheet: Sheet, years: range) -> list[int]:
    """The unused columns whose cells are dates, whatever their headers."""
    declared = "excel" if sheet.reading.text("dates").casefold() == "excel" else None

    def is_date(word: str) -> bool:
        dates = possible_dates(word, years, declared).values()
        return any(abs(date.year - years[0]) < 150 for date in dates)

    return _columns_of(sheet, is_date)


def columns_of_years(sheet: Sheet, years: range) -> list[int]:
    """The same for years and seasons, written in full."""

    def is_year(word: str) -> bool:
        label = year_label(word, years, Season())
        return label is not None and not label.stem and 1900 < label.year < 2100

    return _columns_of(sheet, is_year)


def columns_of_months(sheet: Sheet) -> list[int]:
    """Numbers up to 12 could be anything, so these need a header such as `EVENT_MONTH` too."""
    found = _columns_of(sheet, lambda word: month_number(word) is not None)
    return [place for place in found if header_parts(sheet.headers[place]) & _MONTH]


def _columns_of(sheet: Sheet, fits: Callable[[str], bool]) -> list[int]:
    found, sample = [], sheet.grid.take(slice(_SAMPLE))
    for place in sheet.unused():
        words = [word for word in sample.column(place).words if not is_blank(word)]
        if words and sum(map(fits, words)) >= 0.9 * len(words):
            found.append(place)
    return found
