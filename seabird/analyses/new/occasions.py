"""The years of occasions that a file only puts in order."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from seabird.analyses.new.holdings import HistoryFile
from seabird.analyses.new.lines import Line, choice, ranges
from seabird.analyses.new.probes import Probe
from seabird.analyses.new.spellings import sort_words
from seabird.data.review.histories import are_live_and_dead_pairs
from seabird.data.values.cells import whole

UNNAMED_YEARS = (
    "the file does not say when its occasions were, so they are numbered, and taken to be a year "
    "apart. Give their years here and in @model, or see 'visits' and 'intervals'"
)
DEAD = "D"


def numbered_years(probe: Probe, count: int) -> tuple[list[int], Line]:
    """The user's years, or else 1 to `count`, and the block's line for them."""
    if given := probe.opened()[2].years:
        return sorted(given), Line(f"years {' '.join(ranges(given))}")
    return list(range(1, count + 1)), choice(f"years 1:{count}", UNNAMED_YEARS)


def in_order(
    probe: Probe,
    cells: NDArray[np.str_],
    frequency: NDArray[np.int64],
    keys: Sequence[Line] = (),
    intervals: Sequence[float] = (),
    strings: bool = False,
) -> HistoryFile:
    """Histories whose occasions have no years.

    Args:
        probe: The file.
        cells: A row for each distinct history, and a column for each occasion.
        frequency: The birds with each.
        keys: The lines that were already chosen.
        intervals: The times between occasions, if the file states them.
        strings: Whether each was written as one string, which may be of live and dead pairs.
    """
    texts, index = np.unique(cells[:, 0], return_inverse=True)
    filler = str(texts[np.bincount(index, np.abs(frequency)).argmax()])
    codes, lines = sort_words(probe, np.unique(cells).tolist(), filler)
    count, keys = cells.shape[1], [*keys, *lines]
    visits = [whole(each) or 1 for each in probe.values("visits")]
    found = HistoryFile(path=probe.path, years=range(0), codes=codes, has_visits=bool(visits))
    given = probe.opened()[2].years
    if visits:
        count = len(visits) if len(visits) > 1 else max(count // visits[0], 1)
    elif not given and len(intervals) == count - 1:
        ends = [0, *(np.flatnonzero(intervals) + 1), count]
        if 0 in intervals:
            each_year = " ".join(str(end - start) for start, end in pairwise(ends))
            keys.append(choice(f"visits {each_year}", "from the intervals in the file's comments"))
        count, steps = len(ends) - 1, [length for length in intervals if length]
        unequal = steps if set(steps) - {1} else ()
        found = evolve(found, has_visits=0 in intervals, intervals=unequal)
    elif strings and len(given or ()) != count:
        order = np.arange(count)
        paired = 2 * len(given or ()) == count
        if paired or are_live_and_dead_pairs(np.isin(cells, codes), order, frequency):
            years, line = numbered_years(probe, count // 2)
            live = [code for code in codes if (cells[:, ::2] == code).any()]
            dead = [code for code in codes if code not in live] or [DEAD * (1 + (DEAD in live))]
            # A death after the last occasion belongs to one more year, which the reader adds.
            span = range(years[0], years[-1] + 2)
            return evolve(found, years=span, keys=[*keys, line], codes=[*live, *dead], dead=dead)
    years, line = numbered_years(probe, count)
    return evolve(found, years=range(years[0], years[-1] + 1), keys=[*keys, line])


def split_strings(texts: Sequence[str]) -> NDArray[np.str_]:
    """A column for each occasion. Short histories are padded, for the reader to refuse."""
    texts = [text.removeprefix("'") for text in texts]
    spaced = all(" " in text or "," in text for text in texts)
    rows = [text.replace(",", " ").split() if spaced else list(text) for text in texts]
    length = max(map(len, rows))
    return np.array([["0"] * (length - len(row)) + row for row in rows])
