"""A `@mark_recapture` block as a data set."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from seabird.data.inputs import ModelData
from seabird.data.records import UNSEEN, Histories
from seabird.errors import Position, Problem
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import ZERO, Floats
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.data_sets import (
    MOST_SHOWN,
    DataIdentity,
    DataSet,
    PointwiseTerms,
    Predicted,
    Record,
    digest,
    simulated_origin,
)
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.likelihood import HistoryLikelihood
from seabird.likelihood.histories.simulation import HistorySimulator
from seabird.likelihood.search_space import SearchSpace
from seabird.model.spec import MarkRecapture


class HistoryDataSet(DataSet):
    """Capture histories, or only the `release` lines from which some can be simulated."""

    def __init__(self, evaluator: Evaluator, block: MarkRecapture) -> None:
        self.label, self.weight = block.label, block.weight
        self.capture = CaptureModel(evaluator, block)
        self._read = evaluator.data.histories.get(block.label)
        self.has_data = self._read is not None
        self.log_likelihood, self.warnings = ZERO, []
        if self._read is not None:
            self.marks = HistoryLikelihood(self.capture, self._read)
            self.log_likelihood = self.marks.likelihood.total
            self.warnings, self.dropped = self.marks.warnings, self.marks.dropped

    def pointwise(self, space: SearchSpace) -> list[PointwiseTerms]:
        """Each bird's whole history is one point."""
        marks = self.marks
        terms = PointwiseTerms(
            label=self.label,
            ids=[str(each) for each in marks.histories.ids],
            weights=marks.histories.frequency.astype(float),
            column_of_row=marks.patterns.of_row,
            columns=len(marks.patterns),
            each=marks.pattern_log_likelihoods(space),
        )
        return [terms]

    def simulator(self, space: CellSpace, fill: bool) -> HistorySimulator:
        design = self.marks.histories if self.has_data else None
        return HistorySimulator(space, self.capture, design)

    def with_replicate(self, data: ModelData, replicate: Histories) -> ModelData:
        drawn = evolve(replicate, origin=simulated_origin(self.label, [replicate.events]))
        return evolve(data, histories={**data.histories, self.label: drawn})

    def residuals(self, space: SearchSpace, x: Floats) -> list[Record]:
        """None: a history is not a number. Its fit is judged against simulated histories."""
        return []

    def predicted(self, space: SearchSpace) -> Predicted:
        each = self.marks.pattern_log_likelihoods(space)
        return Predicted(count=len(self.marks.patterns), values=each, relative=False)

    def why_infeasible(self, space: SearchSpace, x: Floats) -> list[Problem]:
        histories = self.marks.histories
        impossible = ~np.isfinite(self.marks.log_likelihoods(space, x))
        return [
            Problem(
                f"the history of bird {histories.ids[row]} has no chance, "
                "or one of its own rates is out of range",
                Position(histories.origin.path, int(histories.lines[row])),
            )
            for row in np.flatnonzero(impossible)[:MOST_SHOWN]
        ]

    def identity(self) -> DataIdentity:
        patterns, block = self.marks.patterns, self.capture.block
        names = ["", *(min(text.casefold() for text in code.spellings) for code in block.codes)]
        alive = np.array([False, *(code.probability is not None for code in block.codes)])
        totals = np.full(len(patterns), digest(block.first_event), np.uint64)
        releases = np.zeros(len(patterns))
        for time, year in enumerate(self.capture.evaluator.spec.years):
            events = patterns.events[:, time]
            hashes = np.array([digest((year, name)) for name in names], np.uint64)
            recorded = (events >= UNSEEN) & (patterns.first <= time)
            totals += hashes[np.maximum(events, 0)] * recorded
            releases += alive[np.maximum(events, 0)] & (patterns.end > time)
        # Mixed, so that two birds cannot swap sightings unnoticed.
        totals = (totals ^ (totals >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        totals ^= totals >> np.uint64(29)
        description = f"{patterns.weights.sum():,.0f} birds"
        if block.first_event == "modelled":
            description += ", first events modelled"
        return DataIdentity(
            fingerprint=int((totals * patterns.weights.astype(np.uint64)).sum()),
            order=digest(totals[patterns.of_row].tobytes()),
            size=int(releases @ patterns.weights),
            description=description,
        )

    def usage(self) -> Mapping[str, int]:
        assert self._read is not None
        used, excluded = int(self.marks.histories.frequency.sum()), self.marks.excluded
        dropped = int(self._read.frequency.sum()) - excluded - used
        left_out = {"birds left out by 'only'": excluded, "birds dropped": dropped}
        return {topic: count for topic, count in left_out.items() if count} | {"birds used": used}


def capture_models(data_sets: Mapping[str, DataSet]) -> dict[str, CaptureModel]:
    """The hidden Markov model of each `@mark_recapture` block, with or without data."""
    return {
        label: each.capture for label, each in data_sets.items() if isinstance(each, HistoryDataSet)
    }


def marked_birds(data_sets: Mapping[str, DataSet]) -> dict[str, HistoryLikelihood]:
    """Each set of capture histories, for the analyses that are by nature about marked birds."""
    return {
        label: each.marks
        for label, each in data_sets.items()
        if isinstance(each, HistoryDataSet) and each.has_data
    }
