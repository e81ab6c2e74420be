"""Several occasions in a year: which visit each column, or each sighting, belongs to."""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from seabird.data.columns.dates import read_dates
from seabird.data.columns.numbers import read_numbers
from seabird.data.columns.roles import DATE_NAMES, HISTORY_NAMES
from seabird.data.layouts import wide
from seabird.data.layouts.context import FileEvents, LayoutContext, a_row_a_bird
from seabird.data.records import MISSING
from seabird.data.values.cells import fold, shown, spans

_Label = tuple[int, int | None]  # the year that a header names, and its visit if it has one


def header_label(header: str, years: range) -> _Label | None:
    """From a header such as `2001_3`, `v3.2001` or `X2001`."""
    numbers = [int(digits) for digits in re.findall(r"\d{1,9}", header)]
    if len(numbers) == 2 and numbers[0] < 1000 < numbers[1]:
        numbers.reverse()
    if not 1 <= len(numbers) <= 2 or not (numbers[0] in years or 1800 < numbers[0] < 2200):
        return None
    return numbers[0], numbers[1] if len(numbers) == 2 else None


def read_visit_columns(context: LayoutContext) -> FileEvents | None:
    """A column for each visit. Headers give the year and visit, or else the order does."""
    sheet = context.sheet
    if not context.block.visits or sheet.find(*HISTORY_NAMES) is not None:
        return None
    places = [place for place in sheet.unused() if _holds_an_occasion(context, place)]
    if len(places) < 2:
        return None
    sheet.used.update(places)
    labels = [header_label(sheet.headers[place], context.spec.years) for place in places]
    named = [label for label in labels if label is not None]
    if len(named) == len(places):
        return _by_headers(context, places, named)
    if len(places) != len(context.years):
        raise wide.wrong_count(context, len(places))
    numbers = [re.findall(r"\d{1,9}", sheet.headers[place]) for place in places]
    if all(len(each) == 1 for each in numbers):
        places = [places[k] for k in np.argsort([int(n) for (n,) in numbers], kind="stable")]
    else:
        sheet.reading.note("assumed", "the columns of the visits are in order of time")
    return wide.read_columns(context, places, context.years)


def _holds_an_occasion(context: LayoutContext, place: int) -> bool:
    header = context.sheet.headers[place]
    declared = [*context.block.covariates, *(each.name for each in context.spec.dimensions)]
    if not re.search(r"\d", header) or fold(header) in map(fold, declared):
        return False
    events = [context.codebook.event(word) for word in context.sheet.grid.column(place).words]
    return 2 * events.count(None) <= len(events)


def _by_headers(context: LayoutContext, places: list[int], labels: list[_Label]) -> FileEvents:
    sheet = context.sheet
    numbers_in: defaultdict[int, list[int | None]] = defaultdict(list)
    for year, number in labels:
        numbers_in[year].append(number)
    counts, visits_in = {}, {}
    for year, numbers in sorted(numbers_in.items()):
        inside = year in context.spec.years
        count = counts[year] = context.block.visits.get(year, 0) if inside else len(numbers)
        given = [number for number in numbers if number and number <= count]
        if len(set(given)) == len(numbers):
            visits_in[year] = iter(given)
        elif len(numbers) == count:
            visits_in[year] = iter(range(1, count + 1))
        else:
            raise sheet.reading.refusal(
                f"{year} has {len(numbers)} columns, which do not fit its {count} visits",
                sheet.header_line,
                f"Correct 'visits' or 'years', or head the columns as in {year}_1, {year}_2.",
            )
    years = np.repeat(list(counts), list(counts.values()))
    columns = [np.searchsorted(years, year) + next(visits_in[year]) - 1 for year, _ in labels]
    found = wide.read_columns(context, places, [year for year, _ in labels])
    events = np.full((len(found.events), len(years)), MISSING, np.int16)
    events[:, columns] = found.events
    return a_row_a_bird(years.tolist(), events)


def visits_of_rows(
    context: LayoutContext,
    years: NDArray[np.int64],
    times: NDArray[np.datetime64] | None,
    events: NDArray[np.int16],
) -> NDArray[np.int64]:
    """Each sighting's visit in its year, counting from 0. A death belongs to the first."""
    sheet, visit = context.sheet, np.zeros(len(years), np.int64)
    if not context.block.visits:
        return visit
    alive = ~np.isin(events, context.codebook.dead)
    place = sheet.find("visit")
    if place is None:
        visit[alive] = _numbered_dates(context, years[alive], _days(context, times)[alive])
    else:
        sheet.reading.note("visits", f"as {sheet.name(place)} gives them")
        numbers = np.where(alive, read_numbers(sheet, place), 1)
        wrong = ~((numbers >= 1) & (numbers < 1e9) & (numbers == np.round(numbers)))
        if wrong.any():
            text = shown(sheet.column(place).text(wrong.argmax()))
            message = f"{text} in {sheet.name(place)} is not the number of a visit"
            raise sheet.reading.refusal(message, sheet.lines[wrong][0], "Count them from 1.")
        visit = numbers.astype(np.int64) - 1
    for year, count in context.block.visits.items():
        beyond = (years == year) & (visit >= count)
        if beyond.any() and year in context.spec.years:
            most = visit[beyond].max() + 1
            found = f"{most} distinct dates" if place is None else f"a visit {most}"
            raise sheet.reading.refusal(
                f"{year} has {found}, and 'visits' gives it {count}",
                sheet.lines[beyond][0],
                "Correct 'visits', or number each year's visits from 1 in a column 'visit'.",
            )
    return np.where(np.isin(years, list(context.block.visits)), visit, 0)


def _days(context: LayoutContext, times: NDArray[np.datetime64] | None) -> NDArray[np.datetime64]:
    sheet = context.sheet
    if (place := sheet.find(*DATE_NAMES)) is not None:
        times = read_dates(sheet, place, context.spec.years)
    if times is None:
        raise sheet.reading.refusal(
            "nothing says which visit each sighting belongs to",
            sheet.header_line,
            "Give a column 'visit' or 'date', or name one, as in 'columns visit HEADER'.",
        )
    sheet.reading.note("visits", "one for each distinct date")
    return times.astype("datetime64[D]")


def _numbered_dates(
    context: LayoutContext, years: NDArray[np.int64], days: NDArray[np.datetime64]
) -> NDArray[np.int64]:
    visit = np.zeros(len(years), np.int64)
    for year in np.unique(years):
        visit[years == year] = np.unique(days[years == year], return_inverse=True)[1]
    return visit


def surveyed_visits(
    context: LayoutContext,
    years: NDArray[np.int64],
    surveyed: NDArray[np.bool_],
    has_rows: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """Of the occasions in surveyed years, those that the file shows to have been visits."""
    if not context.block.visits:
        return surveyed
    empty = surveyed & ~has_rows & np.isin(years, context.spec.years)
    if empty.any():
        context.sheet.reading.note(
            "assumed",
            f"visits with no rows in {spans(np.unique(years[empty]))} were not made (if one was, "
            "give it a row for any bird, with the code for not seen)",
        )
    return surveyed & ~empty
