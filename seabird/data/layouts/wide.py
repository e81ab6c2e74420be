"""Histories with a column a year."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np
from attrs import evolve

from seabird.data.columns.codes import Codebook, read_events
from seabird.data.columns.years import note_split_year, season_of, with_centuries
from seabird.data.layouts.context import OTHER_OCCASIONS, FileEvents, LayoutContext, a_row_a_bird
from seabird.data.records import UNSEEN
from seabird.data.values.cells import fold, listed, spans, whole
from seabird.data.values.years import Season, year_label

Family = list[tuple[int, int]]  # the place and number of each column with one stem


def count_year_headers(row: list[str], years: range, codebook: Codebook) -> int:
    """How many of these cells could head the columns of occasions."""
    others = [cell for cell in set(row) if codebook.event(cell) is None]
    small = [number for number in map(whole, row) if number is not None]
    counting = all(low < high for low, high in pairwise(small))
    stems: dict[str, set[int]] = {}
    for cell in others:
        if (label := year_label(cell, years, Season())) is None:
            continue
        if label.split and label.year < 10 and years[0] > 1000:
            continue  # a measurement such as 7.8
        if whole(cell) is None or 1800 < label.year < 2200 or (counting and len(small) > 2):
            stems.setdefault(label.stem, set()).add(label.year)
    most = max(map(len, stems.values()), default=0)
    return most if most > 1 else 0


def families(context: LayoutContext) -> dict[str, Family]:
    """Headers that hold a number, by the rest of their text. Plain years have the stem ''."""
    sheet, season = context.sheet, season_of(context.sheet.reading)
    covariates = set(map(fold, context.block.covariates))
    renamed = {
        sheet.require(header, renamed=False): name
        for name, header in sheet.reading.renamed().items()
        if whole(name) is not None and header not in sheet.headers
    }
    names = {fold(header): name for name, header in sheet.reading.renamed().items()}
    found: dict[str, Family] = {}
    for place, header in enumerate(sheet.headers):
        header = renamed.get(place) or names.get(fold(header), header)
        label = year_label(header, context.spec.years, season)
        if not label or place in sheet.used or place == sheet.row_names():
            continue
        if not covariates & {label.stem, fold(header)} - {""}:
            found.setdefault(label.stem, []).append((place, label.year))
            if label.split and not label.stem:
                note_split_year(sheet.reading, header, label)
    return found


def family_of_codes(context: LayoutContext, found: dict[str, Family]) -> Family | None:
    """Among stems such as `seen_1995` and `mass_1995`, the one whose cells are codes."""

    def holds_codes(family: Family) -> bool:
        words = {word for place, _ in family for word in context.sheet.grid.column(place).words}
        events = [context.codebook.event(word) for word in words]
        return 2 * events.count(None) < len(events) + 2 and any(events)

    stems = [stem for stem, family in found.items() if len(family) > 1 and holds_codes(family)]
    if len(stems) > 1:
        raise context.sheet.reading.refusal(
            f"more than one set of columns could be the histories: {listed(stems)}",
            context.sheet.header_line,
            "Name the others after 'covariate', or head the histories with plain years.",
        )
    return found[stems[0]] if stems else None


def read_year_columns(context: LayoutContext, family: Family) -> FileEvents:
    sheet, reading = context.sheet, context.sheet.reading
    family = sorted(family, key=lambda column: column[1])
    for (place, year), (other, same) in pairwise(family):
        if year == same:
            raise reading.refusal(
                f"columns {place + 1} and {other + 1} are both for {year}",
                sheet.header_line,
                "Correct the header or merge them. For several visits a year, add 'visits'.",
            )
    places, years = [place for place, _ in family], [year for _, year in family]
    sheet.used.update(places)
    numbered = years in (list(range(len(years))), list(range(1, len(years) + 1)))
    if numbered and not set(years) <= set(context.years):
        if len(years) != len(context.years):
            raise wrong_count(context, len(years))
        years = context.years
        reading.note("assumed", "the numbered columns are the occasions, in order")
    else:
        years = with_centuries(reading, years, context.spec.years)
        _refuse_stray_columns(context, places, years)
        if context.block.years and set(context.block.years) != set(years):
            reading.note("assumed", "the header's years hold, and the 'years' line is not used")
    return read_columns(context, places, years)


def read_unheaded_columns(context: LayoutContext) -> FileEvents:
    """With no header, the occasions are the columns that nothing else has claimed."""
    sheet, years = context.sheet, context.years
    places = [place for place in range(int(sheet.grid.widths.max())) if place not in sheet.used]
    while len(places) > len(years) and not sheet.grid.cells[:, places[-1]].any():
        places.pop()
    while len(places) > len(years) and not sheet.grid.cells[:, places[0]].any():
        places.pop(0)
    if len(places) != len(years):
        raise wrong_count(context, len(places))
    first = [whole(sheet.grid.words[word]) for word in sheet.grid.cells[0, places]]
    if first == years and len(years) > 2:
        raise sheet.reading.refusal(
            "this row could be a header or a history",
            sheet.lines[0],
            f"Give the file a header such as y{years[0]}, y{years[1]}, y{years[2]}.",
        )
    sheet.used.update(places)
    return read_columns(context, places, years)


def wrong_count(context: LayoutContext, columns: int) -> Exception:
    return context.sheet.reading.refusal(
        f"{columns} columns do not name their years, and there are {len(context.years)} "
        f"occasions ({spans(context.years)})",
        context.sheet.header_line or context.sheet.lines[0],
        "Head the columns with years, or list the surveyed years after 'years'. Other columns can "
        "be claimed by number, as in 'id 1' or 'columns sex 2'. " + OTHER_OCCASIONS,
    )


def _refuse_stray_columns(context: LayoutContext, places: list[int], years: list[int]) -> None:
    """A mistyped header would otherwise turn a year's sightings into a year with no survey."""
    sheet = context.sheet
    absent = set(context.spec.years) - set(years)
    named = set(map(fold, [*context.block.covariates, *(d.name for d in context.spec.dimensions)]))
    for place in sheet.unused():
        header = sheet.headers[place]
        label = year_label(header, context.spec.years, Season())
        if fold(header) in named or (label and label.stem in named):
            continue
        mentioned = {int(year) for year in re.findall(r"\d{4}", header)}
        repeated = mentioned & set(years) if re.fullmatch(r"X?\d{4}[._]+\d+", header) else set()
        between = min(places) < place < max(places)
        if not (repeated or mentioned & absent or (between and absent)):
            continue
        words = sheet.grid.column(place).words
        if context.codebook.knows(words) and any(context.codebook.event(word) for word in words):
            if repeated:
                message = f"{sheet.name(place)} looks like a second column for {min(repeated)}"
                hint = "Correct the header, merge the two columns, or add 'visits'."
            else:
                message = f"{sheet.name(place)} holds sightings, but its header is not a year"
                year = min(mentioned & absent or absent)
                hint = f"Correct the header, or write: columns {year} {place + 1}"
            raise sheet.reading.refusal(message, sheet.header_line, hint)


def read_columns(context: LayoutContext, places: list[int], years: list[int]) -> FileEvents:
    sheet, grid = context.sheet, context.sheet.grid
    sheet.reading.note("layout", "a column a visit" if context.block.visits else "a column a year")
    short = np.flatnonzero(grid.widths <= max(places))
    if len(short) and grid.cells[:, max(places)][grid.widths > max(places)].all():
        raise sheet.reading.refusal(
            f"this row has {grid.widths[short[0]]} cells, and stops before the last year",
            grid.lines[short[0]],
            "Complete the row. The file may have been cut short.",
        )
    _refuse_blank_year(context, places, years)
    events, spellings = read_events(
        sheet,
        context.codebook,
        grid.words,
        grid.cells,
        places,
        context.ids,
        np.array([years]),
    )
    return evolve(a_row_a_bird(years, events), spellings=spellings)


def _refuse_blank_year(context: LayoutContext, places: list[int], years: list[int]) -> None:
    """Blank means not seen, but a file that writes its zeros may leave a missed year empty."""
    cells = context.sheet.grid.cells
    if context.codebook.event("") != UNSEEN or cells[0, places].all():
        return
    filled = cells.astype(bool).sum(axis=0)[places]
    empty = [year for year, count in zip(years, filled, strict=True) if not count]
    zeros = any(
        context.codebook.event(word) == UNSEEN for word in context.sheet.grid.row(0) if word
    )
    if zeros and set(empty) & set(context.spec.years) and set(filled.tolist()) == {0, len(cells)}:
        raise context.sheet.reading.refusal(
            f"the column for {spans(empty)} is empty: was there no survey, or was no bird seen?",
            context.sheet.header_line,
            'For no survey, delete the column or add: missing "" NA. Otherwise fill it with 0.',
        )
