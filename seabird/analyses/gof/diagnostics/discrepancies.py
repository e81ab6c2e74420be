"""How far data lie from a model, by several measures, and how that compares with simulated data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from attrs import field, frozen

from seabird.analyses.simulate import Simulator
from seabird.data.inputs import ModelData
from seabird.errors import Problem
from seabird.graph.arithmetic import Floats
from seabird.likelihood.data_sets import Discrepancies, Measure
from seabird.results.table import Table

LEVEL = 0.05
_SUGGESTIONS = {
    "years": "rates that differ among years",
    "m-array": "overdispersion, or any of the faults that the other measures name",
    "gaps": "trap dependence, skipped breeding or temporary absence",
    "transience": "transients, an effect of marking, or rates that change with age",
    "memory": "moves that depend on where a bird was before",
    "heterogeneity": "birds that differ in detection or survival",
    "first captures": "recruitment or first capture that differs among occasions",
    "deviance": "histories that are unlikely in this model",
    "residuals": "observations that vary more than their stated error",
    "correlation": "a trend or run of years that the model misses",
}


def discrepancies(
    simulator: Simulator, values: Floats, data: ModelData | None = None
) -> Discrepancies:
    """Of the model's own data, or of others simulated from it, at these values of the cells."""
    found = Discrepancies()
    for part in simulator.parts.values():
        found |= part.discrepancies(values, data or simulator.compiled.data)
    return found


@frozen(kw_only=True, eq=False)
class PredictiveCheck:
    """The discrepancies of real and of simulated data, with a row for each replicate that worked.

    `failures` counts the others, by reason.
    """

    title: str
    measures: Sequence[Measure]
    observed: Floats
    simulated: Floats
    failures: Mapping[str, int] = field(factory=dict)
    warnings: Sequence[Problem] = ()

    @property
    def p(self) -> Floats:
        """The share of replicates that lie as far from the model. The real data count as one."""
        if not len(self.simulated):
            return np.full(len(self.measures), np.nan)
        further = self.simulated >= self.observed - 1e-9 * (1 + np.abs(self.observed))
        return (1 + further.sum(axis=0)) / (1 + len(self.simulated))

    def records(self) -> list[dict[str, Any]]:
        records = []
        for column, ((data, measure), p) in enumerate(
            zip(self.measures, self.p.tolist(), strict=True)
        ):
            observed, simulated = (
                float(each[:, column].mean()) if len(each) else np.nan
                for each in (self.observed, self.simulated)
            )
            has_ratio = measure != "correlation" and simulated > 1e-9
            records.append(
                {
                    "data": data,
                    "measure": measure,
                    "observed": observed,
                    "simulated": simulated,
                    "ratio": observed / simulated if has_ratio else None,
                    "p": p,
                    "suggests": _SUGGESTIONS[measure] if p <= LEVEL else "",
                }
            )
        return records

    def table(self) -> Table:
        return Table.of(self.title, self.records())

    def replicate_table(self) -> Table:
        observed = np.broadcast_to(self.observed, self.simulated.shape)
        rows = [
            (
                replicate + 1,
                *self.measures[column],
                float(observed[replicate, column]),
                float(value),
            )
            for (replicate, column), value in np.ndenumerate(self.simulated)
        ]
        columns = ("replicate", "data", "measure", "observed", "simulated")
        return Table(title="Each replicate", columns=columns, rows=rows, shown=())

    def to_dict(self) -> dict[str, Any]:
        return {
            "replicates": len(self.simulated),
            "failed": sum(self.failures.values()),
            "failures": dict(self.failures),
            "measures": self.table().records(),
        }


def stacked(found: Sequence[Discrepancies], measures: Sequence[Measure]) -> Floats:
    """A measure that has nothing to measure in some data set is 0 there."""
    rows = [[each.get(measure, 0.0) for measure in measures] for each in found]
    return np.array(rows, float).reshape(len(found), len(measures))
