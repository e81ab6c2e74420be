"""How each code is used in some histories, and what that suggests it means."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.data.records import UNSEEN, Histories
from seabird.data.values.cells import fold

_DEAD_NAMES = ("d", "dead", "death", "died", "found_dead", "recovered", "recovery", "x")
_CHICK_NAMES = ("c", "chick", "j", "juv", "juvenile", "nestling", "pullus", "fledgling")
_SLIPS = 0.05  # the share of a code's records that may break its pattern
_ENOUGH = 5  # records that a code with no special meaning would be expected to have

Counts = NDArray[np.int64]


@frozen(kw_only=True, eq=False)
class CodeTally:
    """Numbers of records, with an entry for each code."""

    codes: Sequence[str]
    at_marking: Counts
    later: Counts
    seen_again: Counts  # those that any later record follows
    expected_again: NDArray[np.float64]  # were the code like the others of the same occasion
    next_time: Counts  # by the event on the next occasion, with unseen first


def code_use(codes: Sequence[str], histories: Histories) -> CodeTally:
    events, size = histories.events, len(codes) + 1
    first = (events > 0).argmax(axis=1)
    last = events.shape[1] - 1 - (events[:, ::-1] > 0).argmax(axis=1)

    def birds(values: NDArray[np.integer], chosen: NDArray[np.bool_], length: int) -> Counts:
        return np.bincount(values[chosen], histories.frequency[chosen], length).astype(np.int64)

    new, records, again = np.zeros((3, events.shape[1], size), np.int64)
    next_time = np.zeros(size * size, np.int64)
    for time, column in enumerate(events.T):
        new[time] = birds(column, first == time, size)
        records[time] = birds(column, column > 0, size)
        again[time] = birds(column, (column > 0) & (time < last), size)
        if time + 1 < events.shape[1]:
            pairs = column.astype(np.int64) * size + events[:, time + 1]
            next_time += birds(pairs, (column > 0) & (events[:, time + 1] >= UNSEEN), size * size)
    others = records.sum(axis=1, keepdims=True) - records
    rate = (again.sum(axis=1, keepdims=True) - again) / np.maximum(others, 1)
    return CodeTally(
        codes=codes,
        at_marking=new.sum(axis=0)[1:],
        later=(records - new).sum(axis=0)[1:],
        seen_again=again.sum(axis=0)[1:],
        expected_again=(records * rate).sum(axis=0)[1:],
        next_time=next_time.reshape(size, size)[1:],
    )


def guess_meanings(use: CodeTally, given: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    """The codes that behave as the dead or chicks do, each with its meaning and the evidence."""
    guesses: dict[str, tuple[str, str]] = {}
    records = use.at_marking + use.later
    open_ = [k for k, code in enumerate(use.codes) if code not in given and records[k]]
    for k in open_:
        named = fold(use.codes[k]) in _DEAD_NAMES
        ends = use.seen_again[k] <= _SLIPS * (records[k] if named else use.expected_again[k])
        if (
            ends
            and use.later[k] > use.at_marking[k]
            and (named or use.expected_again[k] >= _ENOUGH)
        ):
            why = f"of its {records[k]:,} records, {use.seen_again[k]:,} are followed by another"
            guesses[use.codes[k]] = "dead", f"taken for the dead, since {why}"
    alive = np.array([given.get(code) != "dead" and code not in guesses for code in use.codes])
    for k in open_:
        named = fold(use.codes[k]) in _CHICK_NAMES
        resightings = use.later[alive].sum() - use.later[k]
        expected = records[k] * resightings / max(records[alive].sum() - records[k], 1)
        begins = use.later[k] <= _SLIPS * records[k] and resightings
        # Any code for "newly marked" only starts histories, but then no other code starts them.
        others_begin = use.at_marking[alive].sum() - use.at_marking[k] > _SLIPS * records[k]
        if alive[k] and begins and (named or (expected >= 2 * _ENOUGH and others_begin)):
            why = f"{use.at_marking[k]:,} of its {records[k]:,} records start a history"
            guesses[use.codes[k]] = "chick", f"taken for a chick, since {why}"
    return guesses
