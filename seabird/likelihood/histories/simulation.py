"""Capture histories, simulated from the same tables as the likelihood."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.data.records import MISSING, Histories
from seabird.errors import InputError, Problem
from seabird.graph.arithmetic import ZERO, Floats, Indices, Nodes
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.codes import CodeChooser
from seabird.likelihood.histories.designs import DataDesign, Marked
from seabird.likelihood.histories.releases import ReleaseDesign
from seabird.likelihood.histories.tables import (
    CaptureTables,
    CellSpace,
    RateTable,
    contexts_at,
    draw_columns,
)

_BIRDS_AT_ONCE = 50_000
_ROUNDING = 1e-9


class HistorySimulator:
    """For one `@mark_recapture`, on the design of some histories or else of its `release` lines."""

    def __init__(self, space: CellSpace, chain: CaptureModel, histories: Histories | None) -> None:
        self._space, self._chain = space, chain
        self.rates = rates = CaptureTables(space, chain)
        self.chooser = CodeChooser(space, rates)
        self.design = (
            ReleaseDesign(space, rates, self.chooser)
            if histories is None
            else DataDesign(rates, self.chooser, histories)
        )
        self.present = rates.reachable(self.design.marked)
        counts = self.design.resightings
        # A trace of the other years' counts settles a year that has no birds of some kind.
        counts = counts + 1e-4 * counts.sum(axis=0) / max(counts.sum(), 1)
        self.uses = [
            self.chooser.resighting(time, present & self.design.recorded[time], counts[time])
            for time, present in enumerate(self.present)
        ]
        self._values = np.zeros(0)

    def simulate(self, values: Floats, rng: np.random.Generator) -> Histories:
        self._values = values
        self.rates.set(values)
        marked = self.design.mark(values, rng)
        for start in range(0, len(marked.first), _BIRDS_AT_ONCE):
            self._follow(marked, slice(start, start + _BIRDS_AT_ONCE), rng)
        return marked.histories

    def needed(self) -> Nodes:
        """The rates that some simulated bird may meet."""
        chain, rates, design = self._chain, self.rates, self.design
        parts = [np.ravel(chain.initial[chain.contexts[:, 0, 0]][design.marked])]
        last = np.flatnonzero(design.recorded).max()
        for time in range(last + 1):
            contexts, present = contexts_at(chain, time), self.present[time]
            if design.recorded[time]:
                seen = rates.seen.nodes[contexts] * present
                parts += [np.unique(seen), np.unique(rates.codes.nodes[contexts][seen != ZERO])]
            if time < last:
                leaving = present | np.append(design.marked[time], [False, False])
                parts.append(np.unique(rates.moves.nodes[contexts][:, leaving]))
        return np.unique(np.concatenate(parts))

    def _follow(self, marked: Marked, part: slice, rng: np.random.Generator) -> None:
        chain, rates, histories = self._chain, self.rates, marked.histories
        events, lost = histories.events[part], histories.lost[part]
        first, states = marked.first[part], marked.states[part]
        end = events.shape[1] - 1 - np.argmax(events[:, ::-1] != MISSING, axis=1)
        was_seen = np.ones(len(first), np.int64)

        def chances(table: RateTable, time: int, birds: Indices) -> Floats:
            index = chain.contexts[time, time - first[birds], was_seen[birds]], states[birds]
            taken = table.take(time, index, histories, birds + part.start)
            if len(taken) and not (taken.min() >= -_ROUNDING and taken.max() <= 1 + _ROUNDING):
                wrong = ~((taken >= -_ROUNDING) & (taken <= 1 + _ROUNDING))
                bird = histories.ids[part][birds[np.nonzero(wrong)[0][0]]]
                raise self._refusal(np.unique(table.nodes[index][wrong]), bird, time)
            return taken

        for time in range(int(first.min()) + 1, events.shape[1]):
            birds = np.flatnonzero((first < time) & (time <= end) & (states < chain.reported))
            moves = draw_columns(chances(rates.moves, time - 1, birds), rng)
            states[birds] = rates.targets[states[birds], moves]
            birds = birds[events[birds, time] != MISSING]
            seen = birds[rng.random(len(birds)) < chances(rates.seen, time, birds)]
            codes = self.uses[time].chances(chances(rates.codes, time, seen))
            code, coded = draw_columns(codes, rng), codes.any(axis=1)
            events[seen, time] = np.where(coded, code + 1, MISSING)
            was_seen[birds] = np.where(
                events[birds, time] == MISSING, was_seen[birds], events[birds, time] > 0
            )
            if (losses := self.design.losses[time]).any():
                taken = seen[coded & (rng.random(len(seen)) < losses[code])]
                lost[taken], end[taken], events[taken, time + 1 :] = True, time, MISSING

    def _refusal(self, nodes: Nodes, bird: str, time: int) -> InputError:
        evaluator = self._chain.evaluator
        graph = evaluator.graph
        live = graph.live(nodes)
        live &= ~graph.has(np.arange(len(live)), kernel.PER_ROW)
        problems = graph.gaps_in(nodes) or evaluator.guards.violations(
            live, lambda rates: self._space.function(rates)(self._values)
        )
        message = (
            f"simulated bird {bird} meets a rate in {evaluator.spec.years[time]} "
            "that has no value, or is not from 0 to 1"
        )
        hint = "" if problems else "Check its covariates and the values of the parameters."
        return InputError(*problems, Problem(message, self._chain.block.position, hint))
