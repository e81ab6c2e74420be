"""Where each marked bird was in each year, given all its records."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seabird.graph.arithmetic import Floats, Indices
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.batches import batches
from seabird.likelihood.histories.data_set import marked_birds
from seabird.likelihood.histories.passes import ABSENT, posterior_sample, smoother
from seabird.likelihood.histories.tables import CaptureTables, check_birds

__all__ = ["ABSENT", "BirdClasses"]

_BIRDS_A_DRAW = 50_000


class BirdClasses:
    """Keep one of these to work at many points. Dead is one more class, after the model's own."""

    def __init__(self, compiled: CompiledModel) -> None:
        self._compiled, self._marks = compiled, marked_birds(compiled.data_sets)
        self._space = CellSpace(compiled.graph, compiled.cells, compiled.scales.inputs)
        self._tables = {
            label: CaptureTables(self._space, marks.capture) for label, marks in self._marks.items()
        }
        self._dead, self._span = compiled.classes.count, len(compiled.spec.years)

    def pattern_probabilities(self, x: Floats, label: str) -> Iterator[tuple[Indices, Floats]]:
        """A few patterns at a time, with their probabilities by pattern, year and class.

        They are all 0 before marking and after a loss on capture, and NaN where a bird that is
        past its last record needs a rate or covariate that the model lacks.
        """
        for batch in batches(self._tables_at(x, label), self._marks[label].patterns):
            probabilities = smoother(batch)
            probabilities[..., -2] += probabilities[..., -1]
            yield batch.members, probabilities[..., :-1]

    def draw(self, x: Floats, rng: np.random.Generator) -> dict[str, NDArray[np.int16]]:
        """By label: one joint draw of the class of each bird in each year.

        A row of the histories gives as many birds as its frequency. A bird is `ABSENT` wherever
        its probabilities are all 0 or NaN.
        """
        found = {}
        for label, marks in self._marks.items():
            check_birds(marks.patterns.weights.sum(), marks.capture)
            pattern = np.repeat(marks.patterns.of_row, marks.histories.frequency)
            paths = found[label] = np.empty((len(pattern), self._span), np.int16)
            for batch in batches(self._tables_at(x, label), marks.patterns):
                place = np.full(len(marks.patterns), -1)
                place[batch.members] = np.arange(len(batch.members))
                birds = np.flatnonzero(place[pattern] >= 0)
                for some in np.array_split(birds, -(-len(birds) // _BIRDS_A_DRAW)):
                    paths[some] = np.minimum(
                        posterior_sample(batch, place[pattern[some]], rng), self._dead
                    )
        return found

    def times_known(self, label: str) -> int:
        """How many times there are before one, past all the records, that needs an unused cell."""
        capture, last_record = (
            self._marks[label].capture,
            int(self._marks[label].patterns.end.max()),
        )
        for time in range(last_record, self._span - 1):
            if self._compiled.unused_in(capture.cycle.weights[capture.contexts_at(time)]):
                return time + 1
        return self._span

    def _tables_at(self, x: Floats, label: str) -> CaptureTables:
        self._tables[label].set(self._space.values(x))
        return self._tables[label]
