"""The test of one contingency table."""

from __future__ import annotations

import math
import sys

import numpy as np
from attrs import evolve
from scipy.special import chdtri
from scipy.stats import fisher_exact

from seabird.analyses.gof.classical.encounters import Counts
from seabird.analyses.gof.classical.pooling import expected_counts, is_sparse, without_empty
from seabird.analyses.gof.classical.results import Component


def independence(table: Counts, where: Component) -> Component:
    """Fill in `where` from a table that has been pooled until it is 2 by 2 or no longer sparse."""
    table = without_empty(table)
    if min(table.shape) < 2:
        return evolve(where, message="Too sparse to test: fewer than two rows or columns of birds.")
    df = (table.shape[0] - 1) * (table.shape[1] - 1)
    if is_sparse(table):
        p = fisher_exact(table).pvalue
        statistic = float(chdtri(df, min(max(p, sys.float_info.min), 1.0)))
        return evolve(where, statistic=statistic, df=df, method="Fisher", table=table.tolist())
    expected = expected_counts(table)
    statistic = float(((table - expected) ** 2 / expected).sum())
    return evolve(where, statistic=statistic, df=df, method="chi-square", table=table.tolist())


def signed_independence(table: Counts, where: Component) -> Component:
    """For a 2 by 2 table. The sign is positive if its first cell holds more than expected."""
    component = independence(table, where)
    if not component.df:
        return component
    sign = float(np.sign(table[0, 0] * table[1, 1] - table[0, 1] * table[1, 0]))
    return evolve(component, signed=sign * math.sqrt(component.statistic) + 0.0)


def diagonal_excess(table: Counts) -> float | None:
    """The standard score of a square table's diagonal, among all tables with its margins."""
    total = float(table.sum())
    if total < 2:
        return None
    rows, columns = table.sum(axis=1).astype(float), table.sum(axis=0).astype(float)
    mean = rows @ columns / total
    numerator = mean**2 + mean * total - (rows * columns) @ (rows + columns) / total
    variance = numerator / (total - 1)
    return float((np.trace(table) - mean) / math.sqrt(variance)) if variance > 1e-9 else None
