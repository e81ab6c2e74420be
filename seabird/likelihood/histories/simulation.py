"""Capture histories, simulated from the same tables as the likelihood."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from seabird import kernel
from seabird.data.inputs import ModelData
from seabird.data.records import MISSING, Histories
from seabird.errors import InputError, Problem
from seabird.graph.arithmetic import ZERO, Floats, Indices, Nodes
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.data_sets import Discrepancies, Record
from seabird.likelihood.histories.capture_model import CaptureModel, was_seen_after
from seabird.likelihood.histories.catches import CatchDesign
from seabird.likelihood.histories.code_shares import CodeShares
from seabird.likelihood.histories.codes import CodeChooser
from seabird.likelihood.histories.designs import DataDesign, Marked
from seabird.likelihood.histories.forecasts import STEADYING, forecasts
from seabird.likelihood.histories.patterns import pooled
from seabird.likelihood.histories.releases import ReleaseDesign
from seabird.likelihood.histories.tables import CaptureTables, RateTable, draw_columns

_BIRDS_AT_ONCE = 50_000
_ROUNDING = 1e-9


class HistorySimulator:
    """Draws histories on the design of some real ones, or else of the block's `release` lines."""

    def __init__(
        self, space: CellSpace, capture: CaptureModel, histories: Histories | None
    ) -> None:
        self._space, self._capture, self._real = space, capture, histories
        self.tables = tables = CaptureTables(space, capture)
        self._shares = None if histories is None else CodeShares(tables, histories)
        shares = None if self._shares is None else self._shares.probabilities
        self.chooser = CodeChooser(space, tables, shares)
        self.design: CatchDesign | ReleaseDesign | DataDesign
        if capture.unmarked is not None:
            self.design = CatchDesign(space, tables, self.chooser, histories)
        elif histories is None:
            self.design = ReleaseDesign(space, tables, self.chooser)
        else:
            self.design = DataDesign(tables, self.chooser, histories)
        self.present = tables.reachable(self.design.marked)
        counts = self.design.resightings
        # A trace of the other years' counts settles a year that has no birds of some kind.
        counts = counts + 1e-4 * counts.sum(axis=0) / max(counts.sum(), 1)
        self.uses = [
            self.chooser.resighting(time, present & self.design.recorded[time], counts[time])
            for time, present in enumerate(self.present)
        ]
        self._values = np.full(1, np.nan)

    @property
    def warnings(self) -> list[Problem]:
        """Reasons why a refit may be biased."""
        return self.chooser.warnings

    def set(self, values: Floats) -> None:
        """From here on, `tables` and `uses` give their numbers at these values of the cells."""
        if not np.array_equal(values, self._values):
            self._values = values.copy()
            self.tables.set(values)
            if self._shares and self.chooser.uneven:
                self._shares.estimate()

    def simulate(self, values: Floats, rng: np.random.Generator) -> Histories:
        """One data set, at these values of the cells."""
        self.set(values)
        marked = self.design.mark(values, rng)
        for start in range(0, len(marked.first), _BIRDS_AT_ONCE):
            self._follow(marked, slice(start, start + _BIRDS_AT_ONCE), rng)
        covariates = marked.histories.covariates.items()
        observed = {name: each for name, each in covariates if name not in self._capture.effects}
        return evolve(marked.histories, covariates=observed)

    def needed(self) -> Nodes:
        """The rates that some simulated bird may meet."""
        capture, tables, design = self._capture, self.tables, self.design
        parts = [np.ravel(capture.initial[capture.at_marking][design.marked])]
        if capture.conditional_on_year:
            seen = capture.emissions.seen[capture.at_marking, capture.alive]
            parts.append(seen[design.marked & design.recorded[:, None]])
        last = np.flatnonzero(design.recorded).max()
        for time in range(last + 1):
            contexts, present = capture.contexts_at(time), self.present[time]
            if design.recorded[time]:
                seen = tables.seen.nodes[contexts] * present
                parts += [np.unique(seen), np.unique(tables.codes.nodes[contexts][seen != ZERO])]
            if time < last:
                leaving = present | np.append(design.marked[time], [False, False])
                parts.append(np.unique(tables.moves.nodes[contexts][:, leaving]))
        return np.unique(np.concatenate(parts))

    def discrepancies(self, values: Floats, data: ModelData) -> Discrepancies:
        label = self._capture.block.label
        histories = data.histories[label]
        # The real data may hold birds that the model leaves out.
        if self._real is not None and histories is self._capture.evaluator.data.histories[label]:
            histories = self._real
        self.set(values)
        measures = forecasts(self.tables, self.uses, pooled(histories)).discrepancies()
        if self._capture.unmarked is not None:
            measures["first captures"] = self._first_capture_misfit(values, histories)
        return {(label, name): value for name, value in measures.items()}

    def _first_capture_misfit(self, values: Floats, histories: Histories) -> float:
        assert isinstance(self.design, CatchDesign)
        total, chances = self.design.probabilities(values)
        expected = total * chances.sum(axis=(1, 2))
        first = np.argmax(histories.events > 0, axis=1)
        observed = np.bincount(first, histories.frequency, len(expected))
        return float(((observed - expected) ** 2 / (expected + STEADYING)).sum())

    def notes(self) -> list[str]:
        real = self._real is not None
        notes = [f"birds are marked as in {'the data' if real else 'the release lines'}"]
        if self._capture.unmarked is not None:
            notes = ["birds are caught from the population, as 'marking' says"]
        if self.chooser.overlap or self.chooser.uneven:
            how = "as often as in each year of the data" if real else "only where no other will do"
            notes.append(f"the codes' chances do not sum to 1, and vague ones are used {how}")
        return notes

    def amount(self, data: ModelData) -> Record:
        histories = data.histories[self._capture.block.label]
        birds = len(histories.ids)
        return {"birds": birds, "resightings": np.count_nonzero(histories.events > 0) - birds}

    def _follow(self, marked: Marked, part: slice, rng: np.random.Generator) -> None:
        """Fills in the records of some marked birds, occasion by occasion."""
        capture, tables, histories = self._capture, self.tables, marked.histories
        events, lost = histories.events[part], histories.lost[part]
        first, states = marked.first[part], marked.states[part]
        end = events.shape[1] - 1 - np.argmax(events[:, ::-1] != MISSING, axis=1)
        was_seen = np.ones(len(first), np.int64)

        def probabilities(table: RateTable, time: int, birds: Indices) -> Floats:
            index = capture.contexts[time, time - first[birds], was_seen[birds]], states[birds]
            taken = table.take(time, index, histories, birds + part.start)
            if len(taken) and not (taken.min() >= -_ROUNDING and taken.max() <= 1 + _ROUNDING):
                wrong = ~((taken >= -_ROUNDING) & (taken <= 1 + _ROUNDING))
                bird = histories.ids[part][birds[np.nonzero(wrong)[0][0]]]
                raise self._refusal(np.unique(table.nodes[index][wrong]), bird, time)
            return taken

        for time in range(int(first.min()) + 1, events.shape[1]):
            birds = np.flatnonzero((first < time) & (time <= end) & (states < capture.reported))
            moves = draw_columns(probabilities(tables.moves, time - 1, birds), rng)
            states[birds] = tables.targets[states[birds], moves]
            birds = birds[events[birds, time] != MISSING]
            seen = birds[rng.random(len(birds)) < probabilities(tables.seen, time, birds)]
            codes = self.uses[time].probabilities(probabilities(tables.codes, time, seen))
            code, coded = draw_columns(codes, rng), codes.any(axis=1)
            events[seen, time] = np.where(coded, code + 1, MISSING)
            was_seen[birds] = was_seen_after(was_seen[birds], events[birds, time])
            losses = self.design.losses[time]
            if losses.any():
                taken = seen[coded & (rng.random(len(seen)) < losses[code])]
                lost[taken], end[taken], events[taken, time + 1 :] = True, time, MISSING

    def _refusal(self, nodes: Nodes, bird: str, time: int) -> InputError:
        evaluator = self._capture.evaluator
        graph = evaluator.graph
        live = graph.live(nodes)
        live &= ~graph.has(np.arange(len(live)), kernel.PER_ROW)
        problems = graph.gaps_in(nodes) or evaluator.guards.violations(
            live, lambda rates: self._space.function(rates)(self._values)
        )
        message = (
            f"simulated bird {bird} meets a rate in {self._capture.occasions.name(time)} "
            "that has no value, or is not from 0 to 1"
        )
        hint = "" if problems else "Check its covariates and the values of the parameters."
        return InputError(*problems, Problem(message, self._capture.block.position, hint))
