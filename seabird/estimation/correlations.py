"""The pairs of estimates that are most strongly correlated."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seabird.estimation.optimise.blocks import Matrix, as_dense, row_lengths, scaled
from seabird.results.table import Table

MOST_CELLS = 2000  # the work grows as the square of their number
_MOST_PAIRS = 10
_WEAK = 0.005


def strongest_correlations(names: Sequence[str], factor: Matrix) -> list[dict[str, Any]]:
    """The strongest first. The covariance of the named cells is `factor @ factor.T`."""
    lengths = row_lengths(factor)
    varying = np.flatnonzero(lengths > 0)
    unit = scaled(factor[varying], 1 / lengths[varying, None])
    first, second = np.triu_indices(len(varying), 1)
    values = np.clip(as_dense(unit @ unit.T)[first, second], -1, 1)
    # Rounded, so that pairs which tie keep the model's order on every machine.
    order = np.argsort(-np.abs(values).round(6), kind="stable")[:_MOST_PAIRS]
    return [
        {
            "first": names[varying[first[pair]]],
            "second": names[varying[second[pair]]],
            "correlation": float(values[pair]),
        }
        for pair in order
        if abs(values[pair]) > _WEAK
    ]


def correlations_table(pairs: Sequence[Mapping[str, Any]]) -> Table:
    return Table.of("The strongest correlations", pairs, shown=())
