"""A table's columns, as its author would write them."""

from __future__ import annotations

from typing import Any

import numpy as np

from seabird.data.records import Rows
from seabird.evaluation.points import AGE
from seabird.model.spec import ModelSpec


def labelled_columns(spec: ModelSpec, rows: Rows) -> dict[str, list[Any]]:
    """With levels by name, whole numbers as such, and None where blank."""
    levels = {each.name: each.levels for each in spec.dimensions if each.name != AGE}
    levels |= rows.levels

    def cell(name: str, value: float) -> Any:
        if np.isnan(value):
            return None
        if name in levels:
            return levels[name][int(value)]
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    return {name: [cell(name, v) for v in values.tolist()] for name, values in rows.columns.items()}
