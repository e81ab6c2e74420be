"""A first look at a table with a row a sighting."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.analyses.new.groups import find_groups
from seabird.analyses.new.holdings import HistoryFile
from seabird.analyses.new.lines import Line, choice, column_word, ranges, words
from seabird.analyses.new.probes import ANY_YEARS, Probe
from seabird.analyses.new.spellings import plain, sort_words
from seabird.data.columns.dates import read_dates
from seabird.data.columns.headers import ANOTHER_BIRD, header_parts
from seabird.data.columns.roles import (
    YEAR_NAMES,
    claim,
    columns_of_dates,
    columns_of_months,
    columns_of_years,
)
from seabird.data.columns.seasons import find_time_columns, holds_seasons, read_times, unread_dates
from seabird.data.columns.years import read_years
from seabird.data.formats.sheets import Sheet
from seabird.data.layouts.long import has_denials
from seabird.data.review.birds import other_bands
from seabird.data.review.histories import columns_of_deaths
from seabird.data.values.cells import is_blank, listed
from seabird.data.values.dates import SERIAL
from seabird.data.values.years import MONTHS, month_number

_CODES = frozenset({"code", "event", "state", "status", "outcome", "fate"})
_SEEN = frozenset({"seen", "present", "presence", "sighted", "resighted", "detected", "observed"})
_NOT_SEEN = ("new", "first", "egg", "eggs", "alive", "breeding", "breeder")
_MOST_GUESSED_CODES = 30
_APRIL = 3
_QUIET = 0.01  # of the rows, above those of the quietest month
_LONGEST_GAP, _STRAY_ROWS = 10, 3  # years with no rows, and the most rows beyond that are slips


def time_keys(sheet: Sheet) -> list[Line]:
    """The lines that name the rows' dates, years or months, where their headers do not."""
    keys = []
    if (date := claim(sheet, "date")) is not None:
        if any(map(SERIAL.fullmatch, sheet.grid.column(date).words[:1000])):
            return [choice("dates excel", "the dates seem to be a spreadsheet's day numbers")]
        return []
    if sheet.find(*YEAR_NAMES) is None:
        if dated := columns_of_dates(sheet, ANY_YEARS):
            return [_named(sheet, "date", dated)]
        named = [p for p in sheet.unused() if header_parts(sheet.headers[p]) & {"year", "season"}]
        if not (places := named or columns_of_years(sheet, ANY_YEARS)):
            return []
        keys.append(_named(sheet, "year", places))
    elif (unread := _dates_beside_years(sheet)) is not None:
        return [_named(sheet, "date", [unread])]
    if sheet.find("month") is None and len(months := columns_of_months(sheet)) == 1:
        keys.append(_named(sheet, "month", months))
    return keys


def _dates_beside_years(sheet: Sheet) -> int | None:
    place = find_time_columns(sheet, ANY_YEARS)[0]
    assert place is not None
    years = read_years(sheet, place, ANY_YEARS)
    unread = unread_dates(sheet, np.nan_to_num(years).astype(np.int64), ANY_YEARS)
    return None if unread is None else unread[0]


def _named(sheet: Sheet, role: str, places: list[int]) -> Line:
    others = f"; {listed(map(sheet.name, places[1:]))} could be too" if places[1:] else ""
    line = f"columns {role} {column_word(sheet, places[0])}"
    return choice(line, f"taken for the {role} of each row{others}")


def season_keys(sheet: Sheet) -> list[Line]:
    """A season that starts in the quiet months, unless the file names each row's season."""
    year, date = find_time_columns(sheet, ANY_YEARS)
    if "season" in sheet.reading.options or (
        year is not None and holds_seasons(sheet, year, ANY_YEARS)
    ):
        return []
    if date is not None:
        if year is not None and any(map(is_blank, sheet.grid.column(date).words)):
            return []
        months = read_dates(sheet, date, ANY_YEARS).astype("datetime64[M]").astype(np.int64)
        calendar = months // 12 + 1970
        if year is not None and (read_years(sheet, year, ANY_YEARS) != calendar).mean() > _QUIET:
            return []  # those are not calendar years, so they are seasons
    elif (place := sheet.find("month")) is not None:
        column = sheet.grid.column(place)
        numbers = list(map(month_number, column.words))
        if None in numbers:
            return []
        months = np.array(numbers)[column.index] - 1
    else:
        return []
    first, why = first_month(np.bincount(months % 12, minlength=12))
    return [choice(f"season {MONTHS[first]}", f"{why}. A season is named by the year it starts in")]


def first_month(rows: NDArray[np.intp]) -> tuple[int, str]:
    """The middle of the longest run of quiet months, or else January, where that cuts nothing."""
    quiet = rows <= rows.min() + _QUIET * rows.sum()
    if quiet.all():
        return 0, "the rows are spread evenly over the year"

    def length(start: int) -> int:
        return int(np.roll(quiet, -start).argmin())

    start = max(range(12), key=length)
    end = start + length(start)
    names = dict.fromkeys(MONTHS[month % 12].title() for month in (start, end - 1))
    why = f"the rows are fewest in {' to '.join(names)}"
    middle = (start + end) // 2 % 12
    # Rows late in the year may be of a southern summer, with a few more after New Year.
    southern = (start > 0 and end < 12) or _APRIL <= middle <= end % 12
    return (middle if southern else 0), why


def sightings_file(probe: Probe, sheet: Sheet, id_place: int, keys: list[Line]) -> HistoryFile:
    """`sheet` was opened with the `keys` that give its seasons."""
    birds = sheet.column(id_place).index
    seasons = read_times(sheet, ANY_YEARS).years
    years = probe.opened()[2].years or _without_strays(seasons)
    place = _code_place(probe, sheet)
    if place is None and "code" not in sheet.reading.renamed():
        place = next(iter(columns_of_deaths(sheet, birds, seasons)), None)
    codes, lines = ["1"], list[Line]()
    if place is None and (denying := _denying(sheet)):
        place = next((each for each in denying if _says_seen(sheet, each, birds)), None)
        if place is None:
            why = f"every row is taken for a sighting, whatever {sheet.name(denying[0])} says"
            lines.append(choice("columns code none", why))
    if place is not None:
        codes, lines = sort_words(probe, sheet.column(place).words, None)
        if claim(sheet, "code") != place:
            why = "taken to say how each bird was found"
            lines.append(choice(f"columns code {column_word(sheet, place)}", why))
    if gaps := set(range(min(years), max(years))) - set(years):
        why = f"there are no rows in {listed(ranges(gaps))}; add any year that had a survey"
        lines.append(choice(f"years {' '.join(ranges(years))}", why))
    return HistoryFile(
        path=probe.path,
        keys=[*keys, *lines, *band_keys(sheet, id_place)],
        years=range(min(years), max(years) + 1),
        codes=codes,
        groups=find_groups(sheet, birds),
        has_visits=bool(probe.values("visits")),
        row_a_sighting=True,
    )


def _without_strays(seasons: NDArray[np.int64]) -> list[int]:
    """The years, less a slip such as 2040 for 2004, which the reader then reports."""
    years, rows = np.unique(seasons, return_counts=True)
    run = np.cumsum(np.diff(years, prepend=years[0]) > _LONGEST_GAP)
    in_run = np.bincount(run, rows)
    return list(years[in_run[run] >= min(_QUIET * len(seasons), _STRAY_ROWS + 1)].tolist())


def _denying(sheet: Sheet) -> list[int]:
    """The unused columns with a 0 or a 'no', which could mean that a bird was not seen."""
    if "code" in sheet.reading.renamed():
        return []
    cells = {place: sheet.grid.column(place).words for place in sheet.unused()}
    return [
        p for p, texts in cells.items() if len(texts) <= _MOST_GUESSED_CODES and has_denials(texts)
    ]


def _says_seen(sheet: Sheet, place: int, birds: NDArray[np.integer]) -> bool:
    """Every bird was seen once, so it has a 1 in such a column. It need not have had an egg."""
    column = sheet.grid.column(place)
    texts = np.array(list(map(plain, column.words)))
    seen = np.bincount(birds, (texts == "1")[column.index]) > 0
    likely = seen.mean() > 1 - _QUIET or header_parts(sheet.headers[place]) & _SEEN
    likely = likely and not header_parts(sheet.headers[place]) & {*ANOTHER_BIRD, *_NOT_SEEN}
    return set(texts.tolist()) <= {"0", "1", "NA", ""} and bool(likely)


def band_keys(sheet: Sheet, id_place: int) -> list[Line]:
    """For a column of the bands that were replaced."""
    found = {} if sheet.find("former") is not None else other_bands(sheet, id_place)
    why = "taken for another band of the same bird"
    return [choice(f"columns former {column_word(sheet, each)}", why) for each in list(found)[:1]]


def blank_id_keys(sheet: Sheet, id_place: int) -> list[Line]:
    column = sheet.grid.column(id_place)
    blanks = [k for k, text in enumerate(column.words) if is_blank(text)]
    if not blanks:
        return []
    why = f"{np.isin(column.index, blanks).sum():,} rows do not say which bird they are of"
    texts = words(column.words[k] for k in blanks)
    return [choice(f"skip {column_word(sheet, id_place)} {texts}", why)]


def _code_place(probe: Probe, sheet: Sheet) -> int | None:
    declared = sheet.reading.renamed().get("code")
    if declared is not None:
        return None if declared == "none" else claim(sheet, "code")
    cells = {place: sheet.grid.column(place).words for place in sheet.unused()}
    few = [place for place, texts in cells.items() if len(texts) <= _MOST_GUESSED_CODES]
    named = [
        place
        for place in few
        if header_parts(sheet.headers[place]) & _CODES
        and not header_parts(sheet.headers[place]) & {*ANOTHER_BIRD, "sex", "age", "site"}
    ]
    claimed = claim(sheet, "code")
    likely = named if claimed is None else [claimed, *named]
    if probe.meanings:
        for place in (*likely, *few):
            if probe.meanings.keys() <= set(map(plain, sheet.grid.column(place).words)):
                return place
    return likely[0] if likely else None
