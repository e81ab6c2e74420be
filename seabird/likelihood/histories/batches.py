"""Batches of real histories, with the probabilities that each meets on each occasion."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from seabird.data.records import MISSING, UNSEEN
from seabird.graph.arithmetic import Floats, Indices
from seabird.likelihood.histories.capture_model import was_seen_after
from seabird.likelihood.histories.first_capture import first_visits, searched_visits, visits_of
from seabird.likelihood.histories.patterns import Patterns, rows_of
from seabird.likelihood.histories.tables import CaptureTables, Index, RateTable

_NUMBERS_A_BATCH = 12_000_000


def batches(tables: CaptureTables, patterns: Patterns) -> Iterator[Batch]:
    """All the patterns, so few at a time that a pass over them needs little memory."""
    numbers_each = patterns.events.shape[1] * tables.capture.size
    size = min(max(1, _NUMBERS_A_BATCH // numbers_each), tables.birds_at_once)
    size = max(1, size // len(tables.capture.quadrature))
    order = np.argsort(patterns.first, kind="stable")
    for start in range(0, len(order), size):
        yield Batch(tables, patterns, order[start : start + size])


class Batch:
    """Some patterns in order of marking, so that the first `marked[time]` rows are marked by then.

    Each of the `members` has a row for each of the `nodes` of the quadrature over a bird's own
    random effects, which is one row if there are none. A rate that does not exist counts as 0,
    because no path of these histories can need it.
    """

    def __init__(self, tables: CaptureTables, patterns: Patterns, members: Indices) -> None:
        self.tables, self.capture, self.members = tables, tables.capture, members
        rule = self.capture.quadrature
        self.nodes, rows = len(rule), np.repeat(members, len(rule))
        self._histories = self.capture.with_effects(
            rows_of(patterns.histories, patterns.example[rows]),
            np.tile(rule.nodes, (len(members), 1)),
        )
        self.events, self.lost = self._histories.events, self._histories.lost
        self.first, self.end = patterns.first[rows], patterns.end[rows]
        self.end = np.where(self.lost, self.capture.occasions.end_of_year(self.end), self.end)
        self.n_occasions = self.events.shape[1]
        self.marked = np.searchsorted(self.first, np.arange(self.n_occasions), side="right")
        self._was_seen = np.zeros(self.events.shape, np.int64)
        was_seen = np.zeros(len(rows), np.int64)
        for time, events in enumerate(self.events.T):
            was_seen = self._was_seen[:, time] = was_seen_after(was_seen, events)

    def __len__(self) -> int:
        return len(self.first)

    @property
    def later_times(self) -> range:
        """The occasions after the first marking."""
        return range(int(self.first[0]) + 1, self.n_occasions)

    def initial(self) -> Floats:
        """By row and state: the probability at marking, given its first code and columns."""
        return normalised(self._at_marking[0])

    def node_weights(self) -> Floats:
        """For each row, the probability of its node, given its pattern's first record."""
        states, weights = self._at_marking
        prior = np.tile(self.capture.quadrature.weights, len(self.members))
        return self.updated(prior, states.sum(axis=1) / weights)

    def updated(self, weights: Floats, likelihoods: Floats) -> Floats:
        """The probabilities of the nodes of the first so many rows, by Bayes's rule."""
        return normalised((weights * likelihoods).reshape(-1, self.nodes)).reshape(-1)

    def by_pattern(self, values: Floats, weights: Floats) -> Floats:
        """The mean over each pattern's rows, where those have these probabilities."""
        if self.nodes == 1:
            return values
        weights = weights.reshape(-1, *[1] * (values.ndim - 1))
        terms = np.where(weights == 0, 0, values * weights)
        return terms.reshape(-1, self.nodes, *values.shape[1:]).sum(axis=1)

    @cached_property
    def _at_marking(self) -> tuple[Floats, Floats]:
        """The weights of the states with the first record, and what they are conditional on."""
        capture, tables, histories = self.capture, self.tables, self._histories
        states, given = np.zeros((len(self), capture.size)), np.ones(len(self))
        searched = searched_visits(capture, histories, np.arange(len(self)))
        for time in np.unique(self.first).tolist():
            own = np.flatnonzero(self.first == time)
            row = np.full(len(own), capture.at_marking[time])
            levels = {name: known[own] for name, known in histories.levels.items()}
            weights = self._take(tables.initial, time, row, own) * capture.allowed(levels, len(own))
            visits = first_visits(tables, histories, own, time, searched[own])
            place = visits_of(capture, np.array([time]))[1][0]
            index = (row, slice(None), self.events[own, time] - 1)
            code = self._take(tables.codes, time, index, own)[:, capture.alive]
            states[own, capture.alive] = weights * visits[:, place] * code
            if capture.unmarked is None and not capture.conditional_on_year:
                modelled = capture.block.first_event == "modelled"
                given[own] = (weights if modelled else states[own]).sum(axis=1)
        return states, given

    def emission(self, time: int) -> Floats:
        """For the patterns marked earlier, each state's probability of this occasion's record."""
        probabilities = self._detection(time)
        events = self.events[: len(probabilities), time]
        probabilities[events == UNSEEN] = 1 - probabilities[events == UNSEEN]
        probabilities[events == MISSING] = 1
        own = np.flatnonzero(events > UNSEEN)
        index = (self._contexts(time, time - 1)[own], slice(None), events[own] - 1)
        probabilities[own] *= self._take(self.tables.codes, time, index, own)
        return probabilities

    def event_probabilities(
        self, time: int, states: Floats, code_probabilities: Callable[[Floats], Floats]
    ) -> Floats:
        """From the states of the patterns marked earlier: no sighting, and then each code.

        `code_probabilities` turns the values of the codes into probabilities that sum to 1.
        """
        contexts, codes = self._contexts(time, time - 1), self.tables.codes
        detected = states * self._detection(time)
        if codes.by_bird:
            values = self._take(codes, time, contexts, np.arange(len(contexts)))
            seen = np.einsum("bs,bsk->bk", detected, code_probabilities(values))
        else:
            seen = np.empty((len(states), codes.nodes.shape[-1]))
            for context in np.unique(contexts).tolist():
                own = contexts == context
                seen[own] = detected[own] @ code_probabilities(np.fmax(codes.row(context), 0))
        return normalised(np.column_stack([(states - detected).sum(axis=1), seen]))

    def code_values(self, time: int, own: Indices) -> Floats:
        """For some rows that are marked by this time: by state and code, the code's value."""
        was_seen = self._was_seen[own, time - 1] if time else 0
        contexts = self.capture.contexts[time, time - self.first[own], was_seen]
        return self._take(self.tables.codes, time, contexts, own)

    def moves(self, time: int, own: Indices, states: Indices) -> Floats:
        """For some patterns, each in one state: the probabilities of `tables.targets[state]`."""
        return self._take(self.tables.moves, time, (self._contexts(time, time)[own], states), own)

    def transition(self, states: Floats, time: int, backward: bool = False) -> Floats:
        """Rows of states, times the transition matrix from this occasion or its transpose."""
        tables, cycle, contexts = self.tables, self.capture.cycle, self._contexts(time, time)
        if tables.moves.by_bird:
            weights = self._take(tables.moves, time, contexts, np.arange(len(states)))
            source, sink = cycle.origins, cycle.targets
            if backward:
                source, sink = sink, source
            entries = (np.ones(len(sink)), (sink, np.arange(len(sink))))
            sums = csr_array(entries, (cycle.size, len(sink)))
            return (sums @ (states[:, source] * weights[:, tables.real]).T).T
        result = np.empty_like(states)
        for context in np.unique(contexts).tolist():
            weights = np.fmax(tables.moves.row(context)[tables.real], 0)
            matrix = csr_array((weights, cycle.targets, cycle.starts()), (cycle.size,) * 2)
            own = contexts == context
            result[own] = ((matrix if backward else matrix.T) @ states[own].T).T
        return result

    def _detection(self, time: int) -> Floats:
        contexts = self._contexts(time, time - 1)
        return self._take(self.tables.seen, time, contexts, np.arange(len(contexts)))

    def _contexts(self, time: int, known: int) -> Indices:
        """Those of this occasion, given the records up to occasion `known`."""
        count = self.marked[known]
        return self.capture.contexts[time, time - self.first[:count], self._was_seen[:count, known]]

    def _take(self, table: RateTable, time: int, index: Index, own: Indices) -> Floats:
        values = table.take(time, index, self._histories, own)
        return np.fmax(values, 0, out=values)


def normalised(rows: Floats) -> Floats:
    """Each row over its sum. A row of zeros gives NaN."""
    with np.errstate(invalid="ignore"):
        return rows / rows.sum(axis=1, keepdims=True)
