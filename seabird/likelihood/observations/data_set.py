"""An `@observation` block as a data set."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from itertools import groupby

import numpy as np
from attrs import evolve

from seabird.data.inputs import ModelData
from seabird.data.records import Rows
from seabird.errors import Problem
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import Floats
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.data_sets import (
    FINGERPRINT_MODULUS,
    MOST_SHOWN,
    DataIdentity,
    DataSet,
    PointwiseTerms,
    Predicted,
    Record,
    digest,
    simulated_origin,
)
from seabird.likelihood.observations.labels import labelled_columns
from seabird.likelihood.observations.series import Series, observation_series
from seabird.likelihood.observations.simulation import ObservationSimulator
from seabird.likelihood.search_space import SearchSpace
from seabird.model.spec import ModelSpec, Observation
from seabird.model.usage import COUNTS
from seabird.process.steps import names_in

_ROWS_AT_ONCE = 2000


class ObservationDataSet(DataSet):
    """A table, with a series of independent observations for each line of its block."""

    has_data = True

    def __init__(self, evaluator: Evaluator, block: Observation) -> None:
        self.label, self.weight, self._evaluator = block.label, block.weight, evaluator
        self.series = observation_series(evaluator, block)
        terms = (each.log_likelihood[each.present] for each in self.series)
        self.log_likelihood = evaluator.graph.total(terms)
        self.warnings = [warning for each in self.series for warning in each.warnings]
        self._observed = [each for each in self.series if each.present.any()]

    def pointwise(self, space: SearchSpace) -> list[PointwiseTerms]:
        """Each observed value is one point, and so is each row of a composition."""
        return self._terms_of(self._observed, space)

    def _terms_of(self, series: list[Series], space: SearchSpace) -> list[PointwiseTerms]:
        lines = groupby(series, lambda each: each.measurement.composition or each)
        return [terms for _, line in lines for terms in _terms(list(line), space)]

    def simulator(self, space: CellSpace, fill: bool) -> ObservationSimulator:
        return ObservationSimulator(space, self._evaluator, self.series, fill)

    def with_replicate(self, data: ModelData, replicate: Rows) -> ModelData:
        drawn = evolve(replicate, origin=simulated_origin(self.label, replicate.columns.values()))
        return evolve(data, observations={**data.observations, self.label: drawn})

    def residuals(self, space: SearchSpace, x: Floats) -> list[Record]:
        return [record for each in self._observed for record in self._residuals(each, space, x)]

    def predicted(self, space: SearchSpace) -> Predicted:
        """The distinct arguments of the distributions."""
        nodes = [
            each[series.present] for series in self.series for each in series.arguments.values()
        ]
        distinct = np.unique(np.concatenate(nodes))
        return Predicted(count=len(distinct), values=space.function(distinct), relative=True)

    def why_infeasible(self, space: SearchSpace, x: Floats) -> list[Problem]:
        problems = []
        for series in self.series:
            wrong = series.present & ~np.isfinite(space.evaluate(series.log_likelihood, x))
            for row in np.flatnonzero(wrong)[:MOST_SHOWN]:
                given = ", ".join(
                    f"{name} {space.evaluate(nodes[row], x):.6g}"
                    for name, nodes in series.arguments.items()
                )
                message = (
                    f"{series.observed[row]:g} cannot come from {series.family.name} with {given}"
                )
                problems.append(Problem(message, series.position(row)))
        return problems

    def identity(self) -> DataIdentity:
        records = [
            (float(year), float(value), *_given_total(series))
            for series in self.series
            for year, value in zip(
                series.rows.columns.get("year", 0 * series.observed)[series.present],
                series.observed[series.present],
                strict=True,
            )
        ]
        last_columns = [
            s for s in self.series if s.measurement.column in s.measurement.composition[-1:]
        ]
        return DataIdentity(
            fingerprint=sum(map(digest, records)) % FINGERPRINT_MODULUS,
            order=digest(records),
            size=len(records) - sum(int(each.present.sum()) for each in last_columns),
            description=f"{len(records):,} observations",
        )

    def usage(self) -> Mapping[str, int]:
        return {
            f"values of {each.measurement.column}": int(each.present.sum()) for each in self.series
        }

    def _residuals(self, series: Series, space: SearchSpace, x: Floats) -> list[Record]:
        used, family = series.present, series.family
        observed = series.observed[used]
        given = {name: space.evaluate(nodes[used], x) for name, nodes in series.marginal.items()}
        law = family.law(given)
        keys = ["year", *self._evaluator.classes.dimensions]
        labels = labelled_columns(self._evaluator.spec, series.rows)
        columns = {
            **{name: np.array(labels[name], object)[used] for name in keys if name in labels},
            "observed": observed,
            "expected": np.broadcast_to(family.mean(given), observed.shape),
            "lower": law.ppf(0.025),
            "upper": law.ppf(0.975),
            "residual": family.residual(observed, given),
            "quantile_residual": family.quantile_residual(observed, given),
            "line": series.rows.lines[used],
        }
        where = {"data": self.label, "column": series.measurement.column}
        return [
            {**where, **dict(zip(columns, row, strict=True))}
            for row in zip(*columns.values(), strict=True)
        ]


def _given_total(series: Series) -> tuple[str, ...]:
    """A multinomial does not explain its total, so its data are not those of separate counts."""
    return ("given the total",) if series.measurement.composition else ()


def _terms(line: list[Series], space: SearchSpace) -> Iterator[PointwiseTerms]:
    """A long table comes in parts, so that all the draws of one part fit in memory."""
    series = line[0]
    present = np.flatnonzero(series.present)
    for rows in np.split(present, range(_ROWS_AT_ONCE, len(present), _ROWS_AT_ONCE)):
        each = space.function(reduce(space.graph.add, (s.log_likelihood[rows] for s in line)))
        yield PointwiseTerms(
            label=f"{series.label}.{'+'.join(s.measurement.column for s in line)}",
            ids=[
                f"row {row + 1}" + (f", year {year:.0f}" if math.isfinite(year) else "")
                for row, year in zip(rows.tolist(), series.years[rows].tolist(), strict=True)
            ],
            weights=np.ones(len(rows)),
            column_of_row=each.columns,
            columns=len(each.nodes),
            each=each.program.values,
        )


def observed_series(data_sets: Mapping[str, DataSet]) -> list[Series]:
    """Every line of every `@observation`, for the tables and figures that are about them."""
    tables = (each for each in data_sets.values() if isinstance(each, ObservationDataSet))
    return [series for table in tables for series in table.series]


def counted_series(spec: ModelSpec, data_sets: Mapping[str, DataSet]) -> list[Series]:
    """Those that depend on the numbers of birds."""
    return [
        series
        for series in observed_series(data_sets)
        if COUNTS & names_in(spec, list(series.measurement.marginal.arguments.values()))
    ]
