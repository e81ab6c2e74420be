"""Capture histories as plain arrays, and the counts that every test is built from."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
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


@frozen(kw_only=True, eq=False)
class _Sightings:
    """Every sighting, in order of bird and then of time, with that bird's neighbouring ones."""

    bird: Counts
    time: Counts
    state: Counts  # from 0
    before: Counts  # the state at the previous sighting from 1, or 0 if there is none
    then: Counts  # the time of the next sighting, or else the number of occasions
    after: Counts  # the state at that one, from 0

    @classmethod
    def of(cls, data: Encounters) -> _Sightings:
        width = data.states.shape[1]
        places = np.flatnonzero(data.states > UNSEEN)
        bird, time = np.divmod(places, max(width, 1))
        state = data.states.ravel()[places].astype(np.int64) - 1
        has_next = np.diff(bird, append=-1) == 0
        return cls(
            bird=bird,
            time=time,
            state=state,
            before=np.where(np.diff(bird, prepend=-1) == 0, np.roll(state, 1) + 1, 0),
            then=np.where(has_next, np.roll(time, -1), width),
            after=np.roll(state, -1),
        )


def inner_occasions(data: Encounters) -> Iterator[OccasionCounts]:
    """The counts at each occasion but the first and the last.

    Each looks only at the birds that are known to be alive then, so a long study costs little.
    """
    size, width, seen = len(data.state_names), data.states.shape[1], _Sightings.of(data)
    order = np.argsort(seen.time, kind="stable")
    by_time = np.split(order, np.searchsorted(seen.time[order], np.arange(1, width)))
    missing = data.states == MISSING
    gaps = _next_where(missing) if missing.any() else None
    absent = np.zeros(0, np.int64)  # the latest sightings of the birds that are yet to return
    for now in range(1, width - 1):
        absent = np.append(absent, by_time[now - 1])
        absent = absent[(now < seen.then[absent]) & (seen.then[absent] < width)]
        here, missed, end = by_time[now], absent, width
        if gaps is not None:
            marked = seen.bird[(seen.before == 0) & (seen.time <= now)]
            end = _window_end(now, gaps[marked, now], data.frequency[marked], width)
            here = here[gaps[seen.bird[here], now] >= end]
            rows = seen.bird[absent]
            missed = absent[(gaps[rows, now] >= end) & ~missing[rows, now]]
        missed = missed[seen.then[missed] < end]
        here = here[~(data.lost[seen.bird[here]] & (seen.then[here] == width))]
        again, gone = here[seen.then[here] < end], here[seen.then[here] >= end]
        delay, late = seen.then[again] - now - 1, seen.then[missed] - now - 1
        # Pooling would take away all the empty delays at the end, so one stands for them.
        delays = min(end - now - 1, max(delay.max(initial=1), late.max(initial=1)) + 2)
        shape, birds = (size, size + 1, delays, size), partial(_tally, data.frequency, seen.bird)
        yield OccasionCounts(
            label=data.occasions[now],
            remaining=width - now - 1,
            returned=birds(
                again, shape, seen.state[again], seen.before[again], delay, seen.after[again]
            ),
            vanished=birds(gone, shape[:2], seen.state[gone], seen.before[gone]),
            missed=birds(
                missed, (size, delays, size), seen.state[missed], late, seen.after[missed]
            ),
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
    frequency: Counts, bird: Counts, sightings: Counts, shape: tuple[int, ...], *indices: Counts
) -> Counts:
    counts = np.zeros(shape, np.int64)
    np.add.at(counts, indices, frequency[bird[sightings]])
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
    seen = _Sightings.of(data)
    tally = partial(_tally, data.frequency, seen.bird)
    again = np.flatnonzero(seen.then < width)
    let_go = np.flatnonzero((seen.time < intervals) & ((seen.then < width) | ~data.lost[seen.bird]))
    released = tally(let_go, (intervals, size), seen.time[let_go], seen.state[let_go])
    places = seen.time[again], seen.state[again], seen.then[again] - 1, seen.after[again]
    next_seen = tally(again, (intervals, size, intervals, size), *places)
    return MArray(
        occasions=data.occasions, states=data.state_names, released=released, next_seen=next_seen
    )
