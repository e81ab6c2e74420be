"""Draws, reduced to what is reported."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import asdict, frozen

from seabird.graph.arithmetic import Floats

_SHARES = np.array([0.5, 0.025, 0.975])


@frozen
class Summary:
    """With a 95% interval. All are None for a quantity that has a value in no draw."""

    mean: float | None
    median: float | None
    lower: float | None
    upper: float | None

    def to_dict(self) -> dict[str, float | None]:
        return asdict(self)


def summaries(values: Floats) -> Sequence[Summary]:
    """For each column of draws, over the draws in which it is finite."""
    ordered = np.array(values.T, order="C")
    finite = np.isfinite(ordered)
    counts = finite.sum(axis=1)
    if not finite.all():
        ordered[~finite] = np.nan
    ordered.sort(axis=1)
    last = np.maximum(counts - 1, 0)[:, None]
    below = (last * _SHARES).astype(np.int64)
    low, high = (np.take_along_axis(ordered, k, 1) for k in (below, np.minimum(below + 1, last)))
    quantiles = low + (last * _SHARES - below) * (high - low)
    # Taken about the median, so that the mean of equal numbers is exactly that number.
    ordered -= quantiles[:, :1]
    totals = ordered.sum(axis=1) if finite.all() else np.nansum(ordered, axis=1)
    means = quantiles[:, 0] + totals / np.maximum(counts, 1)
    rows = np.column_stack([means, quantiles]).tolist()
    return [Summary(*(row if n else [None] * 4)) for row, n in zip(rows, counts, strict=True)]


def summary(values: Floats) -> Summary:
    return summaries(values[:, None])[0]


def ratio(part: Floats, whole: Floats) -> Floats:
    """Exactly 1 wherever the two are equal, as when both are 0."""
    with np.errstate(all="ignore"):
        return np.where(part == whole, 1.0, part / whole)
