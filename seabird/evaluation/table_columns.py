"""The values that a formula's columns take in the tables of observations."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from seabird.data.records import Rows
from seabird.graph.arithmetic import Floats
from seabird.model.spec import ModelSpec
from seabird.model.table_columns import formula_columns


class TableColumns:
    """For each column that a parameter or a random effect uses, its values in every table.

    Attributes:
        values: Those that are not blank. A column of names has the indices of its levels.
        levels: The levels of each column of names.
    """

    def __init__(self, spec: ModelSpec, tables: Mapping[str, Rows]) -> None:
        self.values: dict[str, Floats] = {}
        self.levels: dict[str, tuple[str, ...]] = {}
        for block in spec.observations:
            rows = tables[block.label]
            self.levels |= rows.levels
            for name in formula_columns(spec, block):
                column = rows.columns[name]
                self.values[name] = np.append(self.values.get(name, []), column[~np.isnan(column)])

    def __contains__(self, name: str) -> bool:
        return name in self.values
