"""Residuals of counts and other observations."""

from __future__ import annotations

import numpy as np

from seabird.data.records import Rows
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.results.table import Table


def residual_discrepancies(
    residuals: Floats, rows: Rows, dimensions: list[str]
) -> dict[str, float]:
    """The sum of squares, and the correlation between one year's residual and the next."""
    known = np.isfinite(residuals)
    found = {"residuals": float((residuals[known] ** 2).sum())} if known.any() else {}
    if "year" in rows.columns:
        keys = [rows.columns[name][known] for name in ("year", *dimensions) if name in rows.columns]
        table = np.nan_to_num(np.array(keys), nan=-1)
        order = np.lexsort(table)
        following = (np.diff(table[1:, order], axis=1) == 0).all(axis=0)
        ordered = residuals[known][order]
        if following.sum() >= 2:
            products = (ordered[1:] * ordered[:-1])[following].sum()
            found["correlation"] = float(products / max(found["residuals"], 1e-300))
    return found


def residual_table(compiled: CompiledModel, x: Floats) -> Table:
    records = [
        record
        for data in compiled.fitted_data
        for record in data.residuals(compiled.search_space, x)
    ]
    shown = ["data", "column", "year", *compiled.classes.dimensions, "observed", "expected"]
    return Table.of("Residuals of observations", records, [*shown, "lower", "upper", "residual"])
