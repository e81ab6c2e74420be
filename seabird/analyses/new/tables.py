"""A first look at a table, which may hold histories in any layout, or counts."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from seabird.analyses.new.groups import find_groups
from seabird.analyses.new.holdings import CountFile, HistoryFile
from seabird.analyses.new.lines import Line, choice, column_word, ranges
from seabird.analyses.new.occasions import DEAD, in_order, numbered_years, split_strings
from seabird.analyses.new.probes import ANY_YEARS, Probe
from seabird.analyses.new.sightings import (
    band_keys,
    blank_id_keys,
    season_keys,
    sightings_file,
    time_keys,
)
from seabird.analyses.new.spellings import MOST_CODES, sort_words
from seabird.data.birds import frequency_place, unclaimed_counts
from seabird.data.columns.headers import header_parts, names_a_band
from seabird.data.columns.ids import find_id_place
from seabird.data.columns.numbers import read_numbers
from seabird.data.columns.roles import HEADERS, claim
from seabird.data.columns.seasons import find_time_columns, read_times
from seabird.data.columns.years import read_years, season_of, with_centuries
from seabird.data.formats.sheets import Sheet
from seabird.data.histories import header_recogniser
from seabird.data.layouts.m_array import (
    MArrayColumns,
    find_m_array,
    has_recoveries_in_year_of_release,
)
from seabird.data.layouts.visits import header_label
from seabird.data.review.birds import better_id
from seabird.data.values.cells import fold, is_blank, listed, shown, whole
from seabird.data.values.numbers import number
from seabird.data.values.years import year_label

_EARLIEST, _LATEST = 1800, 2200
_MOST_STRING_CODES = 40


def table_file(probe: Probe) -> HistoryFile | CountFile:
    sheet, id_place, keys = _opened(probe, [])
    if (array := find_m_array(sheet, ANY_YEARS)) is not None:
        return _m_array(probe, sheet, array)
    found = _column_an_occasion(probe, sheet, keys) or _strings(probe, sheet, keys)
    if found is not None:
        keys = [*found.keys, *([] if id_place is None else band_keys(sheet, id_place))]
        return evolve(found, keys=keys, groups=find_groups(sheet))
    if not any(sheet.headers):
        if not _opens_with_words(sheet):
            return _unheaded(probe, sheet)
        # No header is a known one, so the cells must show which column has the years.
        first = sheet.grid.row(0)
        sheet = probe.opened()[0].sheet(lambda row: row == first)
    chosen = time_keys(sheet) + ([] if id_place is None else blank_id_keys(sheet, id_place))
    if chosen:
        sheet = _opened(probe, chosen)[0]
    if find_time_columns(sheet, ANY_YEARS) == (None, None):
        raise sheet.reading.refusal(
            f"cannot find histories or counts in the columns {listed(map(shown, sheet.headers))}",
            sheet.header_line,
            "Head a column for each year with that year. Or name the column that has the strings, "
            "years or dates, with 'columns history HEADER', 'columns year HEADER' or 'columns date "
            "HEADER'.",
        )
    if seasons := season_keys(sheet):
        chosen += seasons
        sheet = _opened(probe, chosen)[0]
    if id_place is None:
        return _counts(probe, sheet, chosen)
    keys = [*keys, *chosen]
    if not probe.values("id") and "id" not in sheet.reading.renamed():
        better = better_id(sheet, id_place, read_times(sheet, ANY_YEARS).years)
        if better is not None:
            why = f"taken for the bird, since {sheet.name(id_place)} does not behave as one"
            keys.append(choice(f"id {column_word(sheet, better)}", why))
            id_place = better
        elif _numbers_the_rows(sheet, id_place):
            return _counts(probe, sheet, chosen)
    return sightings_file(probe, sheet, id_place, keys)


def _opens_with_words(sheet: Sheet) -> bool:
    return sum(len(cell) > 2 and cell[:1].isalpha() for cell in sheet.grid.row(0)) > 1


def _numbers_the_rows(sheet: Sheet, place: int) -> bool:
    """As R's row names do, or a database's key."""
    words = sheet.grid.column(place).words
    numbered = len(words) == len(sheet) and all(map(str.isdecimal, words))
    return numbered and not names_a_band(sheet.headers[place])


def _opened(probe: Probe, choices: list[Line]) -> tuple[Sheet, int | None, list[Line]]:
    """The table, its column of ids, and the lines that name its ids and frequencies."""
    opened, spec, block = probe.opened(choices)
    known = header_recogniser(spec, block, opened.reading)

    def recognise(row: list[str]) -> int:
        numbers = [number(cell) for cell in row if not is_blank(cell)]
        if None not in numbers and not _could_be_years(numbers):
            return 0  # a row of counts
        parts = [header_parts(cell) for cell in row if len(cell) < 30]
        others = sum(not each.isdisjoint({"sex", "date", "year", "season"}) for each in parts)
        return known(row) + (others + sum(map(names_a_band, row))) * (sum(map(bool, row)) > 1)

    sheet, keys = opened.sheet(recognise), []
    id_place = find_id_place(sheet, spec, block)
    bands = [place for place in sheet.unused() if names_a_band(sheet.headers[place])]
    if bands and block.id_column is None and "id" not in sheet.reading.renamed():
        # The band that most rows have, and of those the one that tells most birds apart.
        best = max(bands, key=lambda place: _how_telling(sheet, place))
        rivals = [place for place in dict.fromkeys([id_place, *bands]) if place not in (best, None)]
        if rivals or best != id_place:
            others = (
                f", and not {listed(sheet.name(each or 0) for each in rivals)}" if rivals else ""
            )
            keys.append(choice(f"id {column_word(sheet, best)}", f"taken for the bird{others}"))
        id_place = best
    frequency = frequency_place(sheet, block)
    banded = id_place is not None and names_a_band(sheet.headers[id_place])
    sizes = set() if frequency is None else set(map(whole, sheet.grid.column(frequency).words))
    if banded and block.frequency_column is None and not sizes <= {-1, 0, 1}:
        keys.append(choice("frequency none", "a band is one bird, whatever its frequency"))
    unsettled = frequency is None and id_place is None and block.frequency_column is None
    if unsettled and (frequency := unclaimed_counts(sheet)) is not None:
        why = "taken for the number of birds with each history"
        keys.append(choice(f"frequency {column_word(sheet, frequency)}", why))
    sheet.used.update(place for place in (id_place, frequency) if place is not None)
    return sheet, id_place, keys


def _could_be_years(numbers: Sequence[float | None]) -> bool:
    steps = np.diff(np.sort(np.array(numbers, dtype=float)))
    return len(steps) > 0 and bool(np.median(steps) == 1)


def _how_telling(sheet: Sheet, place: int) -> tuple[int, int, str]:
    column = sheet.grid.column(place)
    filled = ~np.array(list(map(is_blank, column.words)))
    many = len(column.words) > min(20, len(sheet) // 10)  # and so not kinds or colours of ring
    return many * int(filled[column.index].sum()), len(column.words), sheet.headers[place]


def _m_array(probe: Probe, sheet: Sheet, array: MArrayColumns) -> HistoryFile:
    own = [array.year_place, array.never_place, array.released_place]
    headers = " ".join(fold(sheet.headers[place]) for place in own if place is not None)
    same_year = has_recoveries_in_year_of_release(sheet, array)
    said = "dead" in probe.meanings.values()
    dead = said or same_year or any(word in headers for word in ("recovered", "ringed", "banded"))
    years = with_centuries(sheet.reading, [*array.release_years, *array.column_years], ANY_YEARS)
    keys = []
    if max(years) < _EARLIEST:
        years, line = numbered_years(probe, max(years))
        keys.append(line)
    sheet.used.update(place for place in (*own, *array.places) if place is not None)
    return HistoryFile(
        path=probe.path,
        keys=keys,
        years=range(min(years), max(years) + 1 + same_year),
        codes=["1", DEAD] if dead else ["1"],
        dead=[DEAD] if dead else [],
        groups=evolve(find_groups(sheet), measurements=()),
        is_m_array=True,
    )


def _column_an_occasion(probe: Probe, sheet: Sheet, keys: list[Line]) -> HistoryFile | None:
    """Columns headed by years, by years and visits, or by the numbers of occasions."""
    season = season_of(sheet.reading)
    renamed = {fold(header): name for name, header in sheet.reading.renamed().items()}
    families: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    visits = []
    for place in set(range(len(sheet.headers))) - sheet.used:
        header = renamed.get(fold(sheet.headers[place]), sheet.headers[place])
        if label := year_label(header, ANY_YEARS, season):
            families[label.stem].append((label.year, place))
        elif (year_and_visit := header_label(header, ANY_YEARS)) and year_and_visit[1]:
            visits.append((year_and_visit[0], place))
    if len(visits) > max(1, len(families[""])):
        families[""] += visits
    else:
        visits = []
    cells = {
        stem: np.unique(sheet.grid.cells[:, [place for _, place in family]])
        for stem, family in families.items()
        if len(family) > 1
    }
    # Measurements by year, such as `mass_1995`, have more values than codes do.
    stem = min(cells, key=lambda stem: (stem != "", len(cells[stem])), default=None)
    if stem is None or (stem and len(cells[stem]) > MOST_CODES):
        return None
    numbers, places = map(list, zip(*sorted(families[stem]), strict=True))
    years = with_centuries(sheet.reading, numbers, ANY_YEARS)
    dated = min(years) > _EARLIEST and max(years) < _LATEST
    if (
        stem
        and not dated
        and (len(places) < 3 or sheet.find("history", "ch", "date", "year") is not None)
    ):
        return None  # such as `observer1` and `observer2`
    sheet.used.update(places)
    if not dated:
        return _numbered(probe, sheet, places, keys)
    filler = sheet.grid.words[np.bincount(sheet.grid.cells[:, places[0]]).argmax()]
    codes, lines = sort_words(probe, [sheet.grid.words[each] for each in cells[stem]], filler)
    if visits:
        each_year = " ".join(map(str, Counter(sorted(years)).values()))
        lines += [Line(f"years {' '.join(ranges(years))}"), Line(f"visits {each_year}")]
    return HistoryFile(
        path=probe.path,
        keys=[*keys, *lines],
        years=range(min(years), max(years) + 1),
        codes=codes,
        has_visits=bool(visits),
    )


def _numbered(probe: Probe, sheet: Sheet, places: list[int], keys: list[Line]) -> HistoryFile:
    rows, birds = np.unique(sheet.grid.cells[:, places], axis=0, return_counts=True)
    used, index = np.unique(rows, return_inverse=True)
    texts = np.array([sheet.grid.words[each] for each in used.tolist()])
    return in_order(probe, texts[index.reshape(rows.shape)], birds, keys)


def _strings(probe: Probe, sheet: Sheet, keys: list[Line]) -> HistoryFile | None:
    place = claim(sheet, "history")
    if place is None:
        places = [place for place in sheet.unused() if _holds_strings(sheet, place)]
        if not places:
            return None
        place = min(places, key=lambda each: len(set("".join(sheet.grid.column(each).words))))
    column = sheet.column(place)
    others = list(sheet.unused())
    if not any(sheet.headers) and others and others[-1] > place:
        why = "with no header, taken for the number of birds with each history"
        keys = [*keys, choice(f"frequency {others[-1] + 1}", why)]
    return in_order(
        probe, split_strings(column.words), np.bincount(column.index), keys, strings=True
    )


def _holds_strings(sheet: Sheet, place: int) -> bool:
    """Histories are all as long, and a good part of their characters are zeros."""
    texts = [text.lstrip("'") for text in sheet.grid.column(place).words[:1000]]
    if not any(sheet.headers) and len(list(sheet.unused())) == 1:
        return True
    if any(fold(sheet.headers[place]) in names for names in HEADERS.values()):
        return False
    joined = "".join(texts)
    alike = len(set(map(len, texts))) == 1 and len(texts[0]) > 2 and len(texts) > 1
    plain = joined.replace(".", "").isalnum() and len(set(joined)) < _MOST_STRING_CODES
    starts_unseen = any(text.startswith("0") for text in texts)
    numbers_birds = set("0123456789") <= set(joined) or len(texts) == len(sheet) > 2 ** len(
        texts[0]
    )
    return (
        alike
        and plain
        and starts_unseen
        and not numbers_birds
        and 4 * joined.count("0") > len(joined)
    )


def _unheaded(probe: Probe, sheet: Sheet) -> HistoryFile:
    places, keys = list(sheet.unused()), []
    if len(places) > 2 and len(sheet.grid.column(places[0]).words) == len(sheet) > 5:
        keys.append(choice(f"id {places.pop(0) + 1}", "with no header, taken for the bird"))
    return _numbered(probe, sheet, list(range(places[0], places[-1] + 1)), keys)


def _counts(probe: Probe, sheet: Sheet, keys: list[Line]) -> CountFile:
    year, date = find_time_columns(sheet, ANY_YEARS)
    seasonal = sheet.reading.text("season").casefold() not in ("", "january", "end")
    if year is None or (seasonal and (date is not None or sheet.find("month") is not None)):
        years = read_times(sheet, ANY_YEARS).years.astype(float)
        if year is not None:  # a table's column of years holds, unless a key says otherwise
            role = "month" if date is None else "date"
            line = f"columns {role} {column_word(sheet, sheet.roles[role])}"
            keys = [
                *(each for each in keys if not each.text.startswith(f"columns {role} ")),
                Line(line),
            ]
    else:
        years = read_years(sheet, year, ANY_YEARS)
        keys = [line for line in keys if line.text.startswith("columns year ")]
    dated = ~np.isnan(years)
    columns = {}
    for place, header in enumerate(sheet.headers):
        texts = [text for text in sheet.grid.column(place).words if not is_blank(text)]
        numbers = sum(number(text) is not None or number(text, ",") is not None for text in texts)
        is_time = place in sheet.roles.values() or fold(header) in ("month", "day", "season")
        is_time = is_time or place == sheet.row_names()
        if header and whole(header) is None and 2 * numbers > len(texts) and not is_time:
            columns[header] = read_numbers(sheet, place)[dated].tolist()
    if not columns:
        raise sheet.reading.refusal(
            f"no column holds counts, or names a bird: {listed(map(shown, sheet.headers))}",
            sheet.header_line,
            "For a row a sighting, name the column of bands, with 'id HEADER'.",
        )
    return CountFile(
        path=probe.path,
        keys=keys,
        years=years[dated].astype(int).tolist(),
        columns=columns,
        is_dated=date is not None or sheet.find("month") is not None,
    )
