"""Residuals of counts and other observations."""

from __future__ import annotations

from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.results.table import Table


def residual_table(compiled: CompiledModel, x: Floats) -> Table:
    records = [
        record
        for data in compiled.fitted_data
        for record in data.residuals(compiled.search_space, x)
    ]
    shown = ["data", "column", "year", *compiled.classes.dimensions, "observed", "expected"]
    return Table.of("Residuals of observations", records, [*shown, "lower", "upper", "residual"])
