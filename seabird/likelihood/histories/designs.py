"""The birds of a real data set, as the design of a simulated one."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from seabird.data.records import MISSING, UNSEEN, Histories, Origin
from seabird.errors import InputError, refusal
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.codes import CodeChooser, CodeUse
from seabird.likelihood.histories.first_capture import first_visits, searched_visits, visits_of
from seabird.likelihood.histories.patterns import distinct_rows, rows_of
from seabird.likelihood.histories.tables import CaptureTables, check_birds, draw_columns

_MOST_TRIES = 20_000


@frozen(kw_only=True, eq=False)
class Marked:
    """A row for each bird. Its events hold its first code, and `MISSING` where it has no record."""

    histories: Histories
    first: Indices
    states: Indices


class DataDesign:
    """Each bird keeps its year and code of marking, its columns, and its missing records.

    Its visit of first capture, and its own random effects, are drawn afresh.
    """

    def __init__(self, tables: CaptureTables, chooser: CodeChooser, histories: Histories) -> None:
        self._tables, self._capture = tables, tables.capture
        self._histories, events = histories, histories.events
        block = self._capture.block
        self._first = np.argmax(events > 0, axis=1)
        self._code = events[np.arange(len(events)), self._first].astype(np.int64) - 1
        self._last = events.shape[1] - 1 - np.argmax(events[:, ::-1] > 0, axis=1)
        self._new_codes = block.first_event == "modelled" and not block.begin_at
        self._at_marking = tally(histories, self._first, len(block.codes))
        self.resightings, self.losses = resightings_and_losses(histories, len(block.codes))
        self._searched = searched_visits(self._capture, histories, np.arange(len(events)))
        self.marked = self._classes_marked()
        self.recorded: Mask = histories.surveyed
        self._uses = self._uses_at_marking(chooser) if self._new_codes else {}

    def mark(self, values: Floats, rng: np.random.Generator) -> Marked:
        source, capture = self._histories, self._capture
        check_birds(source.frequency.sum(dtype=float), capture)
        rows = np.repeat(np.arange(len(source.ids)), source.frequency)
        unique = (source.frequency == 1).all()
        effects = np.zeros((len(rows), len(capture.effects)))
        histories = evolve(
            capture.with_effects(rows_of(source, rows), effects),
            ids=source.ids if unique else np.arange(1, len(rows) + 1).astype(str),
            lines=np.arange(len(rows)) + 2,
            events=self._blank[rows],
            frequency=np.ones(len(rows), np.int64),
            lost=(source.lost & (self._last == self._first))[rows],
        )
        marked = Marked(histories=histories, first=self._first[rows], states=np.full(len(rows), -1))
        at_once = max(1, self._tables.birds_at_once // self._searched.shape[1])
        for _ in range(_MOST_TRIES):
            waiting = np.flatnonzero(marked.states < 0)
            if not len(waiting):
                return marked
            effects[waiting] = rng.standard_normal((len(waiting), effects.shape[1]))
            times = marked.first[waiting]
            for time in np.unique(times).tolist():
                cohort = waiting[times == time]
                for birds in np.array_split(cohort, -(-len(cohort) // at_once)):
                    self._catch(marked, birds, rows[birds], time, rng)
        raise self._refusal(rows[waiting[0]])

    def _catch(
        self, marked: Marked, birds: Indices, rows: Indices, time: int, rng: np.random.Generator
    ) -> None:
        """Draws the first capture of some birds, whose `rows` were first caught at one time."""
        capture, tables, histories = self._capture, self._tables, marked.histories
        context = np.full(len(birds), capture.at_marking[time])
        weights = np.fmax(tables.initial.take(time, context, histories, birds), 0)
        weights *= self._allowed(rows)
        searched, times = self._searched[rows], visits_of(capture, np.array([time]))[0][0]
        caught = weights[:, None] * first_visits(tables, histories, birds, time, searched)
        codes = [self._codes(histories, birds, rows, each) for each in times.tolist()]
        joint = caught[..., None] * np.stack(codes, axis=1)
        flat = joint.reshape(len(birds), -1)
        if not (possible := flat.sum(axis=1) > 0).all():
            raise self._refusal(rows[possible.argmin()])
        if capture.effects and capture.conditional_on_year:
            # Effects are drawn again until the bird is caught, as the likelihood assumes.
            kept = rng.random(len(birds)) * weights.sum(axis=1) < flat.sum(axis=1)
            birds, rows, flat, searched = birds[kept], rows[kept], flat[kept], searched[kept]
        visit, states, code = np.unravel_index(draw_columns(flat, rng), joint.shape[1:])
        marked.first[birds], marked.states[birds] = times[visit], states
        for place, each in enumerate(np.unique(times).tolist()):
            histories.events[birds[searched[:, place]], each] = UNSEEN
            histories.events[birds[histories.lost[birds] & (visit < place)], each] = MISSING
        histories.events[birds, times[visit]] = 1 + (code if self._new_codes else self._code[rows])

    def _codes(self, histories: Histories, birds: Indices, rows: Indices, time: int) -> Floats:
        """By bird, class and code, its probability. If first codes are kept, only the bird's."""
        capture, table = self._capture, self._tables.codes
        context = np.full(len(birds), capture.at_marking[time])
        if self._new_codes:
            codes = np.fmax(table.take(time, context, histories, birds), 0)
            return self._uses[time].probabilities(codes[:, capture.alive])
        codes = table.take(time, (context, slice(None), self._code[rows]), histories, birds)
        return np.fmax(codes[:, capture.alive, None], 0)

    def _refusal(self, row: int) -> InputError:
        message = f"at these values, no class fits the marking of bird {self._histories.ids[row]}"
        return refusal(message, self._capture.block.position, "Check 'initial' and the codes.")

    def _uses_at_marking(self, chooser: CodeChooser) -> dict[int, CodeUse]:
        return {
            time: chooser.marking(time, self.marked[time], self._at_marking[time])
            for time in np.unique(visits_of(self._capture, self._first)[0]).tolist()
        }

    @cached_property
    def _blank(self) -> np.ndarray:
        """The events before any is drawn. A real bird's loss or death does not end its copy's."""
        source, block = self._histories, self._capture.block
        occasions, times = self._capture.occasions, np.arange(source.events.shape[1])
        last_code = source.events[np.arange(len(self._last)), self._last]
        dead = ~self._capture.live_codes[last_code - 1]
        ended = (source.lost | dead) & (self._last > self._first)
        for known in source.covariates.values():
            if known.ndim == 2:
                needed = (
                    np.arange(known.shape[1]) >= occasions.year_index[self._last, None]
                ) & ~np.isnan(known).all(axis=0)
                ended &= ~(np.isnan(known) & needed).any(axis=1)
        reopened = ended[:, None] & (times > self._last[:, None]) & source.surveyed
        if block.follow is not None:
            reopened &= times <= occasions.end_of_year(self._first, block.follow)[:, None]
        return np.where((source.events == MISSING) & ~reopened, MISSING, UNSEEN).astype(np.int16)

    def _allowed(self, rows: Indices) -> Mask:
        levels = {
            name: known[rows].astype(np.int64) for name, known in self._histories.levels.items()
        }
        return self._capture.allowed(levels, len(rows))

    def _classes_marked(self) -> Mask:
        capture = self._capture
        example, _ = distinct_rows([self._first, self._code, *self._histories.levels.values()])
        context = capture.at_marking[self._first[example]]
        possible = self._allowed(example) & (capture.initial[context] != ZERO)
        if not self._new_codes:
            possible &= capture.codes[context, self._code[example], capture.alive] != ZERO
        marked = np.zeros((len(capture.contexts), capture.reported), bool)
        for times in visits_of(capture, self._first[example])[0].T:
            np.logical_or.at(marked, times, possible)
        return marked


def tally(histories: Histories, times: Indices, codes: int, chosen: Mask | None = None) -> Floats:
    """By time and code, the birds' records at a time for each, for all birds or the chosen ones."""
    table = np.zeros((histories.events.shape[1], codes))
    rows = np.arange(len(times)) if chosen is None else np.flatnonzero(chosen)
    events = histories.events[rows, times[rows]]
    np.add.at(table, (times[rows], events - 1), histories.frequency[rows])
    return table


def resightings_and_losses(histories: Histories, codes: int) -> tuple[Floats, Floats]:
    """By time and code: the resightings, and the share of them after which the bird was lost."""
    seen = histories.events > 0
    last = seen.shape[1] - 1 - np.argmax(seen[:, ::-1], axis=1)
    lost = tally(histories, last, codes, histories.lost & (last > np.argmax(seen, axis=1)))
    resightings = resighting_counts(histories, codes)
    return resightings, lost / np.maximum(resightings, 1)


def resighting_counts(histories: Histories, codes: int) -> Floats:
    """By time and code, the sightings of birds that were marked earlier."""
    first = np.argmax(histories.events > 0, axis=1)
    return np.array(
        [
            np.bincount(column + 1, histories.frequency * (first < time), codes + 2)[2:]
            for time, column in enumerate(histories.events.T)
        ]
    )


def blank_events(capture: CaptureModel) -> np.ndarray:
    """For each time of marking, the events of a bird that misses no survey, before any is drawn."""
    occasions, times = capture.occasions, np.arange(len(capture.occasions))
    followed = times <= occasions.end_of_year(times, capture.block.follow or len(times))[:, None]
    is_open = (times < times[:, None]) | (followed & capture.surveyed)
    return np.where(is_open, UNSEEN, MISSING).astype(np.int16)


def new_birds(capture: CaptureModel, first: Indices, code: Indices, **columns: Any) -> Histories:
    """Birds with these times and codes of marking. `columns` are their levels and covariates."""
    events = blank_events(capture)[first]
    events[np.arange(len(first)), first] = code + 1
    return Histories(
        origin=Origin(path="", sha256="", notes={}),
        ids=np.arange(1, len(first) + 1).astype(f"U{len(str(len(first)))}"),
        lines=np.arange(len(first)) + 2,
        events=events,
        frequency=np.ones(len(first), np.int64),
        lost=np.zeros(len(first), bool),
        surveyed=capture.surveyed,
        **columns,
    )


def require_no_covariates(tables: CaptureTables, key: str, others: ArrayLike = ()) -> None:
    """Refuses to invent birds for a model whose rates, or `others`, need their covariates."""
    capture = tables.capture
    nodes = [np.ravel(others), *(table.distinct for table in tables.all)]
    inputs = capture.evaluator.covariates.inputs_of(np.concatenate(nodes).astype(np.int32))
    if np.setdiff1d(inputs, list(capture.effects.values())).size:
        raise refusal(
            f"'{key}' cannot give birds the covariates that this model needs",
            capture.block.position,
            "Give a file in its place, with each bird's marking and covariates, and no "
            "later sightings.",
        )
