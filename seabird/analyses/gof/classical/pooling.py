"""Merging the rows and columns of sparse tables, by the conventions of U-CARE."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from seabird.analyses.gof.classical.encounters import Counts

LEAST_EXPECTED = 2
ROWS, COLUMNS = 0, 1


def expected_counts(table: Counts) -> NDArray[np.float64]:
    """Under independence of rows and columns."""
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1)


def is_sparse(table: Counts) -> bool:
    return bool((expected_counts(table) < LEAST_EXPECTED).any())


def without_empty(table: Counts) -> Counts:
    return table[table.any(axis=1)][:, table.any(axis=0)]


def pool_delays(table: Counts) -> Counts:
    """Merge neighbouring columns: the last two first, and then at whichever end has fewer birds."""
    end, neighbour = -1, -2
    while table.shape[COLUMNS] > 2 and is_sparse(table):
        table = _merge(table, COLUMNS, end, neighbour)
        first, last = table[:, 0].sum(), table[:, -1].sum()
        if first != last:
            end, neighbour = (0, 1) if first < last else (-1, -2)
    return table


def pool_smallest(table: Counts, bases: int = 0) -> Counts:
    """Merge the row or column of the least expected count with the smallest other one.

    The last `bases` rows are the bases of a mixture and are never merged. Pooling stops short of
    taking away the last degree of freedom.
    """
    table = without_empty(table)
    least_size = max(bases, 1) + 1
    while min(table.shape) >= least_size:
        height, width = table.shape
        free_rows = height - bases
        rows_can, columns_can = height > least_size, width > least_size
        expected = expected_counts(table)[: height if columns_can else free_rows]
        column, row = divmod(int(expected.T.argmin()), len(expected))
        if expected[row, column] >= LEAST_EXPECTED or not (rows_can or columns_can):
            break
        column_is_thinner = table[:, column].mean() < table[row].mean()
        if columns_can and (column_is_thinner or row >= free_rows or not rows_can):
            table = _merge(table, COLUMNS, column, _smallest_other(table.sum(axis=0), column))
        else:
            table = _merge(table, ROWS, row, _smallest_other(table[:free_rows].sum(axis=1), row))
    return table


def _smallest_other(totals: Counts, index: int) -> int:
    return min((k for k in range(len(totals)) if k != index), key=lambda k: int(totals[k]))


def _merge(table: Counts, axis: int, kept: int, absorbed: int) -> Counts:
    lines = np.moveaxis(table, axis, 0).copy()
    lines[kept] += lines[absorbed]
    return np.moveaxis(np.delete(lines, absorbed, axis=0), 0, axis)
