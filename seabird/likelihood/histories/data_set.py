"""A `@mark_recapture` block as a data set."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve

from seabird.data.inputs import ModelData
from seabird.data.records import UNSEEN, Histories
from seabird.errors import Position, Problem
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
from seabird.likelihood.histories.m_arrays import require_no_memory
from seabird.likelihood.histories.simulation import HistorySimulator
from seabird.likelihood.histories.surveys import doubtful_surveys
from seabird.likelihood.search_space import SearchSpace
from seabird.model.spec import MarkRecapture, ModelSpec
from seabird.process.population import Population


class HistoryDataSet(DataSet):
    """Capture histories, or only the `release` lines from which some can be simulated."""

    def __init__(self, population: Population, block: MarkRecapture) -> None:
        evaluator = population.evaluator
        self.label, self.weight = block.label, block.weight
        start = population.numbers.get((evaluator.spec.years[0], 0)) if block.marking else None
        self.capture = CaptureModel(evaluator, block, start)
        self._read = evaluator.data.histories.get(block.label)
        self.has_data = self._read is not None
        self.log_likelihood, self.warnings = ZERO, []
        if self._read is not None:
            self.birds = HistoryLikelihood(self.capture, self._read)
            if self._read.are_releases:
                require_no_memory(self.birds)
            self.log_likelihood = evaluator.graph.add(
                self.birds.likelihood.total, self.birds.log_never_caught
            )
            self.warnings = [*self.birds.warnings, *_marked_twice(evaluator.spec, block)]
            self.warnings += doubtful_surveys(self.capture, self._read)
            self.dropped = self.birds.dropped

    def pointwise(self, space: SearchSpace) -> list[PointwiseTerms]:
        """Each bird's whole history is one point. The marked birds share the term of the others."""
        birds = self.birds
        own, count = birds.pattern_log_likelihoods(space), birds.patterns.weights.sum()
        others = space.function([birds.log_never_caught])
        terms = PointwiseTerms(
            label=self.label,
            ids=[str(each) for each in birds.histories.ids],
            weights=birds.histories.frequency.astype(float),
            column_of_row=birds.patterns.of_row,
            columns=len(birds.patterns),
            each=lambda x: own(x) + others(x) / count,
        )
        return [terms]

    def simulator(self, space: CellSpace, fill: bool) -> HistorySimulator:
        design = self.birds.histories if self.has_data else None
        return HistorySimulator(space, self.capture, design)

    def with_replicate(self, data: ModelData, replicate: Histories) -> ModelData:
        drawn = evolve(replicate, origin=simulated_origin(self.label, [replicate.events]))
        return evolve(data, histories={**data.histories, self.label: drawn})

    def residuals(self, space: SearchSpace, x: Floats) -> list[Record]:
        """None: a history is not a number. Its fit is judged against simulated histories."""
        return []

    def predicted(self, space: SearchSpace) -> Predicted:
        likelihood, unmarked = self.birds.likelihood, self.capture.unmarked
        if unmarked is None and likelihood.sums is not None:
            # A history can span several blocks of the Hessian, but each of its terms lies in one.
            terms, count = space.function(likelihood.parts), len(likelihood.parts)
            return Predicted(count=count, values=terms, relative=False, sums=likelihood.sums)
        each, count = self.birds.pattern_log_likelihoods(space), len(self.birds.patterns)
        if unmarked is None:
            return Predicted(count=count, values=each, relative=False)
        # The data show how many birds have each history, and not what share of N they are.
        totals = space.function([unmarked.total, self.birds.log_q])

        def log_numbers(x: Floats) -> Floats:
            total, log_q = np.split(totals(x), 2, axis=-1)
            return np.log(total) + np.concatenate([each(x), np.log(-np.expm1(log_q))], axis=-1)

        return Predicted(count=count + 1, values=log_numbers, relative=False)

    def why_infeasible(self, space: SearchSpace, x: Floats) -> list[Problem]:
        histories = self.birds.histories
        impossible = ~np.isfinite(self.birds.log_likelihoods(space, x))
        return [
            Problem(
                f"the history of bird {histories.ids[row]} has no chance, "
                "or one of its own rates is out of range",
                Position(histories.origin.path, int(histories.lines[row])),
            )
            for row in np.flatnonzero(impossible)[:MOST_SHOWN]
        ]

    def identity(self) -> DataIdentity:
        patterns, block = self.birds.patterns, self.capture.block
        names = ["", *(min(text.casefold() for text in code.spellings) for code in block.codes)]
        alive = np.array([False, *(code.probability is not None for code in block.codes)])
        occasions, given = self.capture.occasions, block.first_event + self._first_captures()
        totals = np.full(len(patterns), digest(given), np.uint64)
        releases = np.zeros(len(patterns)) + bool(self._first_captures())
        for time in range(len(occasions)):
            events, when = patterns.events[:, time], occasions.keys(time).values()
            hashes = np.array([digest((*when, name)) for name in names], np.uint64)
            recorded = (events >= UNSEEN) & (patterns.first <= time)
            totals += hashes[np.maximum(events, 0)] * recorded
            releases += alive[np.maximum(events, 0)] & (patterns.end > time)
        # Mixed, so that two birds cannot swap sightings unnoticed.
        totals = (totals ^ (totals >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
        totals ^= totals >> np.uint64(29)
        description = f"{patterns.weights.sum():,.0f} birds"
        if block.first_event == "modelled" and not block.marking:
            description += ", first events modelled"
        description += self._first_captures()
        return DataIdentity(
            fingerprint=int((totals * patterns.weights.astype(np.uint64)).sum()),
            order=digest(totals[patterns.of_row].tobytes()),
            size=int(releases @ patterns.weights),
            description=description,
        )

    def _first_captures(self) -> str:
        """What the likelihood explains of them, as a clause. Usually that is nothing."""
        if self.capture.unmarked is not None:
            return ", first captures modelled"
        return (
            ", given a capture in the year of marking" if self.capture.conditional_on_year else ""
        )

    def usage(self) -> Mapping[str, int]:
        assert self._read is not None
        used, excluded = int(self.birds.histories.frequency.sum()), self.birds.excluded
        dropped = int(self._read.frequency.sum()) - excluded - used
        left_out = {"birds left out by 'only'": excluded, "birds dropped": dropped}
        return {topic: count for topic, count in left_out.items() if count} | {"birds used": used}


def _marked_twice(spec: ModelSpec, block: MarkRecapture) -> list[Problem]:
    first = next((each for each in spec.mark_recaptures if each.marking), block)
    if not block.marking or first.label == block.label:
        return []
    message = (
        f"'{first.label}' and '{block.label}' both have 'marking', so each is a separate sample "
        "of the whole population, in which the other's birds count as unmarked"
    )
    hint = "If a bird can be in only one of them, put all the birds in one block."
    return [Problem(message, block.marking[0].position, hint)]


def capture_models(data_sets: Mapping[str, DataSet]) -> dict[str, CaptureModel]:
    """The hidden Markov model of each `@mark_recapture` block, with or without data."""
    return {
        label: each.capture for label, each in data_sets.items() if isinstance(each, HistoryDataSet)
    }


def marked_birds(data_sets: Mapping[str, DataSet]) -> dict[str, HistoryLikelihood]:
    """Each set of capture histories, for the analyses that are by nature about marked birds."""
    return {
        label: each.birds
        for label, each in data_sets.items()
        if isinstance(each, HistoryDataSet) and each.has_data
    }
