"""How simulated data reach a fitted variant. Real and simulated data are never mixed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from attrs import evolve

from seabird.analyses.study.histories import HistoryTranslator
from seabird.data.inputs import ModelData
from seabird.data.records import Rows
from seabird.data.values.cells import listed
from seabird.errors import InputError, Position, Problem, refusal
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import Indices
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.observations.data_set import observed_series
from seabird.likelihood.observations.series import Series
from seabird.likelihood.observations.simulation import failure_columns
from seabird.model.spec import MarkRecapture, ModelSpec, Observation

Block = TypeVar("Block", MarkRecapture, Observation)


class SimulatedData:
    """Each data block takes the simulated one with its label, or else the one with its file."""

    def __init__(self, generating: CompiledModel, fitted: CompiledModel) -> None:
        self.spec, self._tables = fitted.spec, fitted.data.tables
        self._histories: dict[str, HistoryTranslator] = {}
        self._observations: dict[str, _RowTranslator] = {}
        for block in fitted.spec.mark_recaptures:
            if other := _counterpart(block, generating.spec.mark_recaptures):
                self._histories[block.label] = HistoryTranslator(
                    generating, other.label, fitted, block
                )
            elif block.label in fitted.data.histories:
                raise _not_simulated(fitted.spec, block.label, block.position)
        for table in fitted.spec.observations:
            if not (source := _counterpart(table, generating.spec.observations)):
                raise _not_simulated(fitted.spec, table.label, table.position)
            self._observations[table.label] = _RowTranslator(generating, source, fitted, table)
        if not (self._histories or self._observations):
            message = f"'{self.spec.variant}' has no block for any of the simulated data"
            raise refusal(message, Position(str(self.spec.path)))

    @property
    def warnings(self) -> list[Problem]:
        found = [problem for each in self._histories.values() for problem in each.warnings]
        return found + [
            problem for each in self._observations.values() for problem in each.warnings
        ]

    def read(self, simulated: ModelData) -> ModelData:
        return ModelData(
            histories={
                label: each.read(simulated.histories[each.label])
                for label, each in self._histories.items()
            },
            observations={
                label: each.read(simulated.observations[each.label])
                for label, each in self._observations.items()
            },
            tables=self._tables,
        )


class _RowTranslator:
    """The fitted variant keeps its own table, with the simulated columns in place of the real."""

    def __init__(
        self, generating: CompiledModel, other: Observation, fitted: CompiledModel, own: Observation
    ) -> None:
        self.label = other.label
        self._real = real = fitted.data.observations[own.label]
        design = generating.data.observations[other.label]
        simulated = {line.column for line in other.measurements}
        simulated.update(_failure_columns(generating, other).values())
        for line in own.measurements:
            if line.column not in simulated:
                raise _not_simulated(fitted.spec, line.column, line.position)
        for series, name in _failure_columns(fitted, own).items():
            if name not in simulated:  # real failures beside simulated successes would bias a fit
                raise _not_simulated(fitted.spec, name, series.measurement.position)
        self._columns = [name for name in real.columns if name in simulated]
        self._rows: Indices = np.arange(len(real.lines))
        if own.source != other.source or real.origin.sha256 != design.origin.sha256:
            rows = _matching(_keys(fitted.spec, real), _keys(generating.spec, design))
            if rows is None:
                raise refusal(
                    f"the rows of '{own.label}' in '{fitted.spec.variant}' cannot be matched, "
                    "by year and level, with those that are simulated",
                    own.position,
                    "Give both variants the same table.",
                )
            self._rows = rows
        keys = {each.name for each in fitted.spec.dimensions}
        differing = [
            f"'{name}'"
            for name, values in real.columns.items()
            if name in design.columns.keys() - simulated - keys
            and not np.array_equal(values, design.columns[name][self._rows], equal_nan=True)
        ]
        message = f"'{fitted.spec.variant}' uses its own {listed(differing)}, not the simulation's"
        self.warnings = [Problem(message, own.position)] if differing else []

    def read(self, simulated: Rows) -> Rows:
        columns = dict(self._real.columns)
        for name in self._columns:
            blank = np.isnan(columns[name])  # a wholly blank column is a design to be filled
            drawn = simulated.columns[name][self._rows]
            columns[name] = drawn if blank.all() else np.where(blank, np.nan, drawn)
        return evolve(self._real, origin=simulated.origin, columns=columns)


def _failure_columns(model: CompiledModel, block: Observation) -> dict[Series, str]:
    return failure_columns(
        [each for each in observed_series(model.data_sets) if each.label == block.label]
    )


def _counterpart(block: Block, simulated: Sequence[Block]) -> Block | None:
    found = [each for each in simulated if each.label == block.label]
    found = found or [each for each in simulated if block.source and each.source == block.source]
    return found[0] if len(found) == 1 else None


def _not_simulated(spec: ModelSpec, name: str, position: Position | None) -> InputError:
    return refusal(
        f"'{spec.variant}' fits '{name}', which the generating variant does not simulate",
        position,
        "Add it to the generating variant, or take it out of this one.",
    )


def _keys(spec: ModelSpec, rows: Rows) -> list[frozenset[tuple[str, Any]]]:
    """Each row's year and levels, in a form that does not depend on the partition."""
    levels = {each.name: each.levels for each in spec.dimensions}
    keys: list[list[tuple[str, Any]]] = [[] for _ in rows.lines]
    for name in rows.columns.keys() & {"year", *levels}:
        for key, value in zip(keys, rows.columns[name].tolist(), strict=True):
            if not np.isnan(value):
                key.append((name, value if name in ("year", AGE) else levels[name][int(value)]))
    return list(map(frozenset, keys))


def _matching(own: list[Any], simulated: list[Any]) -> Indices | None:
    if own == simulated:
        return np.arange(len(own))
    rows = {key: row for row, key in enumerate(simulated)}
    unique = len(rows) == len(simulated) and len(set(own)) == len(own)
    return np.array([rows[key] for key in own]) if unique and set(own) <= set(rows) else None
