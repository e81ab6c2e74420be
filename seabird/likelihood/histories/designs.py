"""The birds of a real data set, as the design of a simulated one."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from seabird.data.records import MISSING, UNSEEN, Histories
from seabird.errors import refusal
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask
from seabird.likelihood.histories.codes import CodeChooser, CodeUse
from seabird.likelihood.histories.patterns import distinct_rows
from seabird.likelihood.histories.tables import CaptureTables, check_birds, draw_columns


@frozen(kw_only=True, eq=False)
class Marked:
    """A row for each bird. Its events hold its first code, and `MISSING` where it has no record."""

    histories: Histories
    first: Indices
    states: Indices


class DataDesign:
    """Each bird keeps its year and code of marking, its columns, and the years without a record."""

    def __init__(self, tables: CaptureTables, chooser: CodeChooser, histories: Histories) -> None:
        self._tables, self._capture, self._chooser = tables, tables.capture, chooser
        self._histories, events = histories, histories.events
        block = self._capture.block
        self._first = np.argmax(events > 0, axis=1)
        self._code = events[np.arange(len(events)), self._first].astype(np.int64) - 1
        self._last = events.shape[1] - 1 - np.argmax(events[:, ::-1] > 0, axis=1)
        self._new_codes = block.first_event == "modelled" and not block.begin_at
        self._at_marking = self._tally(self._first, np.ones(len(events), bool))
        self.resightings = resighting_counts(histories, len(block.codes))
        lost = self._tally(self._last, histories.lost & (self._last > self._first))
        self.losses = lost / np.maximum(self.resightings, 1)  # by time and code
        self.marked = self._classes_marked()
        self.recorded: Mask = histories.surveyed

    def mark(self, values: Floats, rng: np.random.Generator) -> Marked:
        source, capture, tables = self._histories, self._capture, self._tables
        check_birds(source.frequency.sum(dtype=float), capture)
        rows = np.repeat(np.arange(len(source.ids)), source.frequency)
        first, events = self._first[rows], self._blank[rows]
        states = np.zeros(len(rows), np.int64)
        for time in np.unique(first).tolist():
            cohort = np.flatnonzero(first == time)
            for birds in np.array_split(cohort, -(-len(cohort) // tables.birds_at_once)):
                own, context = rows[birds], np.full(len(birds), capture.at_marking[time])
                weights = np.fmax(tables.initial.take(time, context, source, own), 0)
                weights *= self._allowed(own)
                if self._new_codes:
                    codes = np.fmax(tables.codes.take(time, context, source, own), 0)
                    codes = self._uses[time].probabilities(codes[:, capture.alive])
                    joint = (weights[..., None] * codes).reshape(len(birds), -1)
                    states[birds], code = np.divmod(self._draw(joint, own, rng), codes.shape[-1])
                else:
                    code = self._code[own]
                    codes = tables.codes.take(time, (context, slice(None), code), source, own)
                    joint = weights * np.fmax(codes[:, capture.alive], 0)
                    states[birds] = self._draw(joint, own, rng)
                events[birds, time] = code + 1
        unique = (source.frequency == 1).all()
        histories = evolve(
            source,
            ids=source.ids if unique else np.arange(1, len(rows) + 1).astype(str),
            lines=np.arange(len(rows)) + 2,
            events=events,
            frequency=np.ones(len(rows), np.int64),
            lost=(source.lost & (self._last == self._first))[rows],
            levels={name: known[rows] for name, known in source.levels.items()},
            covariates={name: known[rows] for name, known in source.covariates.items()},
        )
        return Marked(histories=histories, first=first, states=states)

    def _draw(self, weights: Floats, rows: Indices, rng: np.random.Generator) -> Indices:
        possible = weights.sum(axis=1) > 0
        if not possible.all():
            bird = self._histories.ids[rows[possible.argmin()]]
            message = f"at these values, no class fits the marking of bird {bird}"
            raise refusal(message, self._capture.block.position, "Check 'initial' and the codes.")
        return draw_columns(weights, rng)

    @cached_property
    def _uses(self) -> dict[int, CodeUse]:
        return {
            time: self._chooser.marking(time, self.marked[time], self._at_marking[time])
            for time in np.unique(self._first).tolist()
        }

    @cached_property
    def _blank(self) -> np.ndarray:
        """The events before any is drawn. A real bird's loss or death does not end its copy's."""
        source, block = self._histories, self._capture.block
        times = np.arange(source.events.shape[1])
        last_code = source.events[np.arange(len(self._last)), self._last]
        dead = ~self._capture.live_codes[last_code - 1]
        ended = (source.lost | dead) & (self._last > self._first)
        for known in source.covariates.values():
            if known.ndim == 2:
                needed = (times >= self._last[:, None]) & ~np.isnan(known).all(axis=0)
                ended &= ~(np.isnan(known) & needed).any(axis=1)
        reopened = ended[:, None] & (times > self._last[:, None]) & source.surveyed
        if block.follow is not None:
            reopened &= times <= self._first[:, None] + block.follow
        return np.where((source.events == MISSING) & ~reopened, MISSING, UNSEEN).astype(np.int16)

    def _allowed(self, rows: Indices) -> Mask:
        levels = {
            name: known[rows].astype(np.int64) for name, known in self._histories.levels.items()
        }
        return self._capture.allowed(levels, len(rows))

    def _tally(self, times: Indices, chosen: Mask) -> Floats:
        source = self._histories
        table = np.zeros((source.events.shape[1], len(self._capture.block.codes)))
        codes = source.events[np.arange(len(times)), times] - 1
        np.add.at(table, (times[chosen], codes[chosen]), source.frequency[chosen])
        return table

    def _classes_marked(self) -> Mask:
        capture = self._capture
        example, _ = distinct_rows([self._first, self._code, *self._histories.levels.values()])
        context = capture.at_marking[self._first[example]]
        possible = self._allowed(example) & (capture.initial[context] != ZERO)
        if not self._new_codes:
            possible &= capture.codes[context, self._code[example], capture.alive] != ZERO
        marked = np.zeros((len(capture.contexts), capture.reported), bool)
        np.logical_or.at(marked, self._first[example], possible)
        return marked


def resighting_counts(histories: Histories, codes: int) -> Floats:
    """By time and code, the sightings of birds that were marked earlier."""
    first = np.argmax(histories.events > 0, axis=1)
    return np.array(
        [
            np.bincount(column + 1, histories.frequency * (first < time), codes + 2)[2:]
            for time, column in enumerate(histories.events.T)
        ]
    )
