"""Birds pooled into distinct patterns, and the likelihood of those patterns."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray
from scipy.sparse import csr_array

from seabird.data.records import MISSING, Histories
from seabird.graph.arithmetic import Floats, Indices, Mask, Nodes


@frozen(kw_only=True, eq=False)
class Patterns:
    """Birds with the same records and columns. `example` is a row of histories for each."""

    histories: Histories
    example: Indices
    of_row: Indices
    weights: Floats
    events: NDArray[np.int16]
    first: Indices
    end: Indices  # the last time with a record
    levels: Mapping[str, Indices]

    def __len__(self) -> int:
        return len(self.example)

    @property
    def first_code(self) -> Indices:
        """Counting from 0."""
        return self.events[np.arange(len(self)), self.first].astype(np.int64) - 1


@frozen(kw_only=True, eq=False)
class PatternLikelihood:
    """`each` turns rows of the values of `parts` into rows of each pattern's log-likelihood.

    `per_bird` are the nodes that each bird's own program computes, which `total` does not show.
    If `each` only adds up parts, `sums` is its matrix.
    """

    total: Nodes
    parts: Nodes
    each: Callable[[Floats], Floats]
    per_bird: Nodes = field(factory=lambda: np.zeros(0, np.int32))
    sums: csr_array | None = None


def distinct_rows(columns: Sequence[np.ndarray]) -> tuple[Indices, Indices]:
    """The first row of each distinct kind, and each row's kind, over some arrays side by side."""
    count = len(columns[0])
    if not count:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    raw = np.hstack([np.ascontiguousarray(c).reshape(count, -1).view(np.uint8) for c in columns])
    keys = raw.view(np.dtype((np.void, raw.shape[1]))).reshape(-1)
    _, first, kind = np.unique(keys, return_index=True, return_inverse=True)
    return first, kind


def pooled(histories: Histories) -> Patterns:
    known: list[np.ndarray] = [*histories.levels.values(), *histories.covariates.values()]
    example, of_row = distinct_rows([histories.events, histories.lost, *known])
    events = np.ascontiguousarray(histories.events[example])
    return Patterns(
        histories=histories,
        example=example,
        of_row=of_row,
        weights=np.bincount(of_row, histories.frequency).astype(float),
        events=events,
        first=np.argmax(events > 0, axis=1),
        end=events.shape[1] - 1 - np.argmax(events[:, ::-1] != MISSING, axis=1),
        levels={name: each[example].astype(np.int64) for name, each in histories.levels.items()},
    )


def subset(histories: Histories, kept: Mask) -> Histories:
    return histories if kept.all() else rows_of(histories, np.flatnonzero(kept))


def rows_of(histories: Histories, kept: Indices) -> Histories:
    """These rows, in this order. A row may come more than once."""
    return evolve(
        histories,
        ids=histories.ids[kept],
        lines=histories.lines[kept],
        events=histories.events[kept],
        frequency=histories.frequency[kept],
        lost=histories.lost[kept],
        levels={name: values[kept] for name, values in histories.levels.items()},
        covariates={name: values[kept] for name, values in histories.covariates.items()},
    )
