"""The forward and backward passes over many histories at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from scipy.sparse import csr_array

from seabird.data.records import MISSING, UNSEEN
from seabird.graph.arithmetic import Floats, Indices
from seabird.likelihood.histories.patterns import Patterns
from seabird.likelihood.histories.tables import CaptureTables, Index, RateTable, draw_columns

ABSENT = -1
_NUMBERS_A_BATCH = 12_000_000


def batches(rates: CaptureTables, patterns: Patterns) -> Iterator[Batch]:
    size = max(1, _NUMBERS_A_BATCH // (patterns.events.shape[1] * rates.chain.size))
    order = np.argsort(patterns.first, kind="stable")
    for start in range(0, len(order), size := min(size, rates.batch)):
        yield Batch(rates, patterns, order[start : start + size])


class Batch:
    """Some patterns in order of marking, so that those marked by any time come first.

    A rate that does not exist counts as 0, because no path of these histories can need it.
    """

    def __init__(self, rates: CaptureTables, patterns: Patterns, members: Indices) -> None:
        self.rates, self.chain, self.patterns, self.members = rates, rates.chain, patterns, members
        self.events, self.first = patterns.events[members], patterns.first[members]
        self.end, self.rows = patterns.end[members], patterns.example[members]
        self.lost = patterns.histories.lost[self.rows]
        self.span = self.events.shape[1]
        times = np.arange(self.span)
        self.marked = np.searchsorted(self.first, times, side="right")
        latest = np.maximum.accumulate(np.where(self.events != MISSING, times, 0), axis=1)
        self._was_seen = (np.take_along_axis(self.events, latest, axis=1) > 0).astype(np.int64)

    def opening(self) -> Floats:
        """Each pattern's chance of each state at marking, given its first code and columns."""
        chain, states = self.chain, np.zeros((len(self.members), self.chain.size))
        for time in np.unique(self.first).tolist():
            own = np.flatnonzero(self.first == time)
            row = np.full(len(own), chain.contexts[time, 0, 0])
            levels = {
                name: known[self.members[own]] for name, known in self.patterns.levels.items()
            }
            code = self._take(
                self.rates.codes, time, (row, slice(None), self.events[own, time] - 1), own
            )
            weights = self._take(self.rates.initial, time, row, own) * code[:, : chain.reported]
            states[own, : chain.reported] = weights * chain.allowed(levels, len(own))
        return _scaled(states)

    def forward(self, opening: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """Each later time, with the states of earlier birds before and after that time's record."""
        states = opening.copy()
        for time in range(int(self.first[0]) + 1, self.span):
            count = self.marked[time - 1]
            before = self._carried(states[:count], time - 1, ahead=True)
            states[:count] = _scaled(before * self._emission(time))
            yield time, before, states[:count]

    def backward(self) -> Floats:
        """By time, pattern and state: the chance of the later records, up to a factor."""
        later = np.ones((self.span, len(self.members), self.chain.size))
        for time in range(self.span - 1, int(self.first[0]), -1):
            count = self.marked[time - 1]
            ahead = later[time, :count] * self._emission(time)
            later[time - 1, :count] = _scaled(self._carried(ahead, time - 1, ahead=False))
            later[time - 1, self.end < time] = 1
        return later

    def probabilities(self) -> Floats:
        """By pattern, time and state, given all the records. 0 before marking and after a loss."""
        opening, later = self.opening(), self.backward()
        result = np.zeros((len(self.members), self.span, self.chain.size))
        each = np.arange(len(self.members))
        result[each, self.first] = _scaled(opening * later[self.first, each])
        broken = np.zeros(len(each), bool)
        for time, before, after in self.forward(opening):
            count = len(after)
            # Past its last record, a bird may need a rate that the model does not give.
            broken[:count] |= (self.end[:count] < time) & ~(before.sum(axis=1) > 1 - 1e-9)
            result[:count, time] = _scaled(after * later[time, :count])
            result[broken, time] = np.nan
            result[self.lost & (self.end < time), time] = 0
        return result

    def draw(self, of_bird: Indices, rng: np.random.Generator) -> Indices:
        """By bird and time, a path of states. `of_bird` holds each bird's place in this batch."""
        rates, later = self.rates, self.backward()
        first = self.first[of_bird]
        paths = np.full((len(of_bird), self.span), ABSENT, np.int64)
        start = self.opening() * later[self.first, np.arange(len(self.first))]
        paths[np.arange(len(first)), first] = draw_columns(start[of_bird], rng)
        for time in range(int(self.first[0]) + 1, self.span):
            gone = (self.lost & (self.end < time))[of_bird]
            birds = np.flatnonzero((paths[:, time - 1] != ABSENT) & ~gone)
            own, states = of_bird[birds], paths[birds, time - 1]
            targets = rates.targets[states]
            ahead = later[time, : self.marked[time - 1]] * self._emission(time)
            index = (self._contexts(time - 1, time - 1)[own], states)
            weights = self._take(rates.moves, time - 1, index, own) * ahead[own[:, None], targets]
            chosen = targets[np.arange(len(birds)), draw_columns(weights, rng)]
            paths[birds, time] = np.where(weights.sum(axis=1) > 0, chosen, ABSENT)
        return paths

    def _detection(self, time: int) -> Floats:
        """For the patterns marked earlier, each state's chance of being detected."""
        contexts = self._contexts(time, time - 1)
        return self._take(self.rates.seen, time, contexts, np.arange(len(contexts)))

    def event_chances(self, time: int, states: Floats, use: Callable[[Floats], Floats]) -> Floats:
        """From the states of the patterns marked earlier: the chances of no sighting, then codes.

        `use` turns the values of the codes into chances that sum to 1.
        """
        contexts, codes = self._contexts(time, time - 1), self.rates.codes
        detected = states * self._detection(time)
        if codes.by_bird:
            table = use(self._take(codes, time, contexts, np.arange(len(contexts))))
            seen = np.einsum("bs,bsk->bk", detected, table)
        else:
            seen = np.empty((len(states), codes.nodes.shape[-1]))
            for context in np.unique(contexts).tolist():
                own = contexts == context
                seen[own] = detected[own] @ use(np.fmax(codes.row(context), 0))
        return _scaled(np.column_stack([(states - detected).sum(axis=1), seen]))

    def _contexts(self, time: int, known: int) -> Indices:
        count = self.marked[known]
        return self.chain.contexts[time, time - self.first[:count], self._was_seen[:count, known]]

    def _take(self, table: RateTable, time: int, index: Index, own: Indices) -> Floats:
        values = table.take(time, index, self.patterns.histories, self.rows[own])
        return np.fmax(values, 0, out=values)

    def _emission(self, time: int) -> Floats:
        chances = self._detection(time)
        events = self.events[: len(chances), time]
        chances[events == UNSEEN] = 1 - chances[events == UNSEEN]
        chances[events == MISSING] = 1
        own = np.flatnonzero(events > 0)
        index = (self._contexts(time, time - 1)[own], slice(None), events[own] - 1)
        chances[own] *= self._take(self.rates.codes, time, index, own)
        return chances

    def _carried(self, states: Floats, time: int, ahead: bool) -> Floats:
        """Rows of states through the cycle that starts at this time, or back through it."""
        rates, cycle, contexts = self.rates, self.chain.cycle, self._contexts(time, time)
        if rates.moves.by_bird:
            weights = self._take(rates.moves, time, contexts, np.arange(len(states)))[:, rates.real]
            source, sink = (cycle.origins, cycle.targets)[:: 1 if ahead else -1]
            sums = csr_array(
                (np.ones(len(sink)), (sink, np.arange(len(sink)))), (cycle.size, len(sink))
            )
            return (sums @ (states[:, source] * weights).T).T
        result = np.empty_like(states)
        for context in np.unique(contexts).tolist():
            chances = np.fmax(rates.moves.row(context)[rates.real], 0)
            matrix = csr_array((chances, cycle.targets, cycle.starts()), (cycle.size,) * 2)
            own = contexts == context
            result[own] = ((matrix.T if ahead else matrix) @ states[own].T).T
        return result


def _scaled(rows: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return rows / rows.sum(axis=1, keepdims=True)
