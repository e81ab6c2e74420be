"""Capture histories as plain arrays, and the counts that every test is built from."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from seabird.data.records import MISSING, UNSEEN

Counts = NDArray[np.int64]


@frozen(kw_only=True, eq=False)
class Encounters:
    """Birds by occasions: a state counted from 1, `UNSEEN`, or `MISSING` for no information.

    Which records are missing must not depend on the birds' fates, so a bird that was lost on
    capture is `UNSEEN` afterwards.
    """

    states: NDArray[np.int16]
    frequency: Counts
    lost: NDArray[np.bool_]  # not released after its last sighting
    occasions: tuple[int, ...]
    state_names: tuple[str, ...]

    def pooled(self) -> Encounters:
        """Only whether each bird was seen."""
        return evolve(self, states=np.minimum(self.states, 1), state_names=("seen",))


@frozen(kw_only=True, eq=False)
class OccasionCounts:
    """What became of the birds at one occasion. A delay of 0 is the next occasion.

    The state before is 0 for a newly marked bird, and otherwise counts from 1.
    """

    label: int
    remaining: int  # occasions after this one in the study
    returned: Counts  # released now: state now, state before, delay, next state
    vanished: Counts  # released now and not seen again: state now, state before
    missed: Counts  # seen before and after, but not now: state before (from 0), delay, next state


def inner_occasions(data: Encounters) -> Iterator[OccasionCounts]:
    """The counts at each occasion but the first and the last."""
    states, size = data.states, len(data.state_names)
    birds, width = states.shape
    following = _next_where(states > UNSEEN)
    gaps = _next_where(states == MISSING)
    before = np.zeros(birds, np.int64)
    for now in range(1, width - 1):
        before = np.where(states[:, now - 1] > UNSEEN, states[:, now - 1], before)
        state, then = states[:, now], following[:, now]
        marked = (state > UNSEEN) | (before > 0)
        end = _window_end(now, gaps[marked, now], data.frequency[marked], width)
        complete = gaps[:, now] >= end
        again = then < end
        after = states[np.arange(birds), np.minimum(then, width - 1)] - 1
        delay, delays = then - now - 1, end - now - 1
        released = complete & (state > UNSEEN) & ~(data.lost & (then == width))
        missed = complete & (state == UNSEEN) & (before > 0) & again
        shape = (size, size + 1, delays, size)
        yield OccasionCounts(
            label=data.occasions[now],
            remaining=width - now - 1,
            returned=_tally(data, released & again, shape, state - 1, before, delay, after),
            vanished=_tally(data, released & ~again, shape[:2], state - 1, before),
            missed=_tally(data, missed, (size, delays, size), before - 1, delay, after),
        )


def _window_end(now: int, gaps: NDArray[Any], frequency: Counts, width: int) -> int:
    """The occasion before which the birds are compared.

    Birds are comparable only over occasions at which all could have been recorded. A longer window
    leaves fewer birds, and its later occasions add less, hence the root. The choice never looks
    at later sightings, so it cannot bias a test.
    """
    with_gap_at = np.bincount(gaps, weights=frequency, minlength=width + 1)
    complete = np.cumsum(with_gap_at[::-1])[::-1]
    ends = np.arange(width, now + 1, -1)
    return int(ends[np.argmax(complete[ends] * np.sqrt(ends - now - 1))])


def _next_where(flags: NDArray[np.bool_]) -> NDArray[np.int32]:
    """For each cell, the first later column that is flagged, or else the number of columns."""
    width = flags.shape[1]
    found = np.full(flags.shape, width, np.int32)
    for column in range(width - 2, -1, -1):
        found[:, column] = np.where(flags[:, column + 1], column + 1, found[:, column + 1])
    return found


def _tally(
    data: Encounters, chosen: NDArray[np.bool_], shape: tuple[int, ...], *indices: NDArray[Any]
) -> Counts:
    counts = np.zeros(shape, np.int64)
    np.add.at(counts, tuple(index[chosen] for index in indices), data.frequency[chosen])
    return counts


@frozen(kw_only=True, eq=False)
class MArray:
    """Releases, by the occasion and state in which they were next seen."""

    occasions: tuple[int, ...]
    states: tuple[str, ...]
    released: Counts  # every occasion but the last, state
    next_seen: Counts  # those two, then every occasion but the first, state

    @property
    def never_seen(self) -> Counts:
        return self.released - self.next_seen.sum(axis=(2, 3))

    def to_dict(self) -> dict[str, Any]:
        """The usual flat layout: rows and columns run over occasions, and states within them."""

        def headings(occasions: tuple[int, ...]) -> list[dict[str, Any]]:
            return [{"occasion": at, "state": state} for at in occasions for state in self.states]

        size = self.released.size
        return {
            "rows": headings(self.occasions[:-1]),
            "columns": headings(self.occasions[1:]),
            "released": self.released.ravel().tolist(),
            "next_seen": self.next_seen.reshape(size, size).tolist(),
            "never_seen": self.never_seen.ravel().tolist(),
        }


def m_array(data: Encounters) -> MArray:
    """The multistate m-array. That of `data.pooled()` is the single-state one."""
    width, size = data.states.shape[1], len(data.state_names)
    intervals = max(width - 1, 0)
    bird, now = np.nonzero(data.states[:, :intervals] > UNSEEN)
    then = _next_where(data.states > UNSEEN)[bird, now]
    again = then < width
    state, frequency = data.states[bird, now] - 1, data.frequency[bird]
    released = np.zeros((intervals, size), np.int64)
    np.add.at(released, (now, state), frequency * (again | ~data.lost[bird]))
    next_seen = np.zeros((intervals, size, intervals, size), np.int64)
    after = data.states[bird[again], then[again]] - 1
    np.add.at(next_seen, (now[again], state[again], then[again] - 1, after), frequency[again])
    return MArray(
        occasions=data.occasions, states=data.state_names, released=released, next_seen=next_seen
    )
