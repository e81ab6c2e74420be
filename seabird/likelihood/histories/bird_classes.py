"""Where each marked bird was in each year, given all its records."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from seabird.evaluation.cells import nodes_of
from seabird.graph.arithmetic import Floats, Indices
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.histories.batches import Batch, batches
from seabird.likelihood.histories.likelihood import HistoryLikelihood
from seabird.likelihood.histories.passes import ABSENT, posterior_sample, smoother
from seabird.likelihood.histories.tables import CaptureTables, check_birds

__all__ = ["ABSENT", "BirdClasses"]

_BIRDS_A_DRAW = 50_000


class BirdClasses:
    """The smoothed classes of one block's birds. Dead is one more class, after the model's own.

    Keep one of these to work at many points `x` of the search scale.
    """

    def __init__(self, space: CellSpace, marks: HistoryLikelihood) -> None:
        self._space, self._patterns, self._capture = space, marks.patterns, marks.capture
        self._tables = CaptureTables(space, marks.capture)

    def pattern_probabilities(self, x: Floats) -> Iterator[tuple[Indices, Floats]]:
        """A few patterns at a time, with their probabilities by pattern, year and class.

        They are all 0 before marking and after a loss on capture, and NaN where a bird that is
        past its last record needs a rate or covariate that the model lacks.
        """
        for batch in self._batches(x):
            probabilities = smoother(batch)[:, self._capture.occasions.last_of_year]
            probabilities[..., -2] += probabilities[..., -1]
            yield batch.members, probabilities[..., :-1]

    def draw(self, x: Floats, rng: np.random.Generator) -> NDArray[np.int16]:
        """One joint draw of the class of each bird in each year.

        A row of the histories gives as many birds as its frequency. A bird is `ABSENT` wherever
        its probabilities are all 0 or NaN.
        """
        patterns, capture = self._patterns, self._capture
        check_birds(patterns.weights.sum(), capture)
        pattern = np.repeat(patterns.of_row, patterns.histories.frequency)
        paths = np.empty((len(pattern), len(capture.occasions.last_of_year)), np.int16)
        for batch in self._batches(x):
            place = np.full(len(patterns), -1)
            place[batch.members] = np.arange(len(batch.members))
            birds = np.flatnonzero(place[pattern] >= 0)
            for some in np.array_split(birds, -(-len(birds) // _BIRDS_A_DRAW)):
                states = posterior_sample(batch, place[pattern[some]], rng)
                paths[some] = np.minimum(
                    states[:, capture.occasions.last_of_year], capture.reported
                )
        return paths

    def years_known(self) -> int:
        """How many years there are before one, past all the records, that needs an unused cell."""
        capture, space = self._capture, self._space
        unused = nodes_of([cell for cell in space.cells if cell.status == "unused"])
        for time in range(int(self._patterns.end.max()), len(capture.occasions) - 1):
            if space.graph.live(capture.cycle.weights[capture.contexts_at(time)])[unused].any():
                return int(capture.occasions.year_index[time]) + 1
        return len(capture.occasions.last_of_year)

    def _batches(self, x: Floats) -> Iterator[Batch]:
        self._tables.set(self._space.values(x))
        return batches(self._tables, self._patterns)
