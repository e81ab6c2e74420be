"""The one place where a column is given its role. The package `review` then tests that reading."""

from __future__ import annotations

import re
from collections.abc import Iterable

from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import as_word, fold, is_blank
from seabird.data.values.dates import possible_dates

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
_BANDS = frozenset(
    {"band", "ring", "bird", "tag", "individual", "metal", "darvic", "pit", "transponder", "animal"}
)
_BESIDE_BANDS = frozenset(
    {"id", "no", "nr", "num", "number", "code", "colour", "color", "plastic", "steel", "leg"}
)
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


def header_parts(header: str) -> set[str]:
    """The words of a header such as `Sex (M/F)` or `BandNumber`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return set(re.findall(r"[^\W\d_]+", spaced.casefold()))


def names_a_band(header: str) -> bool:
    """`Ring no.` and `metal` do. `ID` may not, and `partner_ring` is another bird's."""
    parts = header_parts(header)
    joined = any(band + other in parts for band in _BANDS for other in _BESIDE_BANDS)
    return (joined and len(parts) == 1) or (
        not parts.isdisjoint(_BANDS) and parts <= _BANDS | _BESIDE_BANDS
    )


def columns_of_dates(sheet: Sheet, years: range) -> list[int]:
    """The unused columns whose cells are dates, whatever their headers."""
    found = []
    declared = "excel" if sheet.reading.text("dates").casefold() == "excel" else None
    for place in sheet.unused():
        words = sheet.grid.take(slice(_SAMPLE)).column(place).words
        words = [word for word in words if not is_blank(word)]
        dates = [possible_dates(word, years, declared) for word in words]
        near = [
            any(abs(date.year - years[0]) < 150 for date in meanings.values()) for meanings in dates
        ]
        if words and sum(near) >= 0.9 * len(words):
            found.append(place)
    return found
