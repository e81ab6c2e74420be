"""The likelihood of counts and other observations."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from seabird.data.inputs import column_names, level_names
from seabird.data.records import Rows
from seabird.errors import InputError, Position, Problem
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE, NO_LEVEL, Points
from seabird.graph.arithmetic import Floats, Mask, Nodes
from seabird.language.expressions import Name
from seabird.model.compositions import MULTINOMIAL
from seabird.model.spec import Distribution, Measurement, ModelSpec, Observation
from seabird.model.table_columns import columns_behind
from seabird.model.usage import COUNTS, names_used
from seabird.process.steps import expressions_of, names_in
from seabird.statistics.families import OBSERVATIONS, Domain, Family


@frozen(kw_only=True, eq=False)
class Series:
    """One `COLUMN ~ DISTRIBUTION` line. Its arrays have an entry for each row of the table."""

    label: str
    measurement: Measurement
    rows: Rows
    columns: tuple[str, ...]  # those that the arguments use
    observed: Floats
    present: Mask  # the rows that count
    arguments: Mapping[str, Nodes]
    marginal: Mapping[str, Nodes]  # the same, except in a composition: see `Measurement`
    weight: float
    log_likelihood: Nodes
    warnings: tuple[Problem, ...]

    @property
    def family(self) -> Family:
        return OBSERVATIONS[self.measurement.distribution.name]

    @property
    def distribution_name(self) -> str:
        """As the model file has it."""
        return MULTINOMIAL if self.measurement.composition else self.family.name

    @property
    def years(self) -> Floats:
        """NaN for a row that has none."""
        return self.rows.columns.get("year", np.full(len(self.present), np.nan))

    def position(self, row: int) -> Position:
        return Position(self.rows.origin.path, int(self.rows.lines[row]))


def observation_series(evaluator: Evaluator, block: Observation) -> list[Series]:
    """One for each line of a block."""
    rows = evaluator.data.observations[block.label]
    return [_series(evaluator, block, line, rows) for line in block.measurements]


def _series(evaluator: Evaluator, block: Observation, line: Measurement, rows: Rows) -> Series:
    graph = evaluator.graph
    family = OBSERVATIONS[line.distribution.name]
    observed, names = rows.columns[line.column], list(column_names(evaluator.spec, line))
    levels = level_names(evaluator.spec, line).items()
    names += [name for name, owner in levels if name in rows.columns and owner not in rows.columns]
    names += [
        name for name in columns_behind(evaluator.spec, line.expressions) if name not in names
    ]
    points = row_points(evaluator, rows, names)
    marginal = _arguments(evaluator, line, line.marginal, points)
    arguments = (
        _arguments(evaluator, line, line.distribution, points) if line.composition else marginal
    )
    present = ~np.isnan(observed)
    later = line.column in line.composition[1:]
    warnings = [] if later else _double_meanings(evaluator.spec, line, rows)

    def at(row: int) -> Position:
        return Position(rows.origin.path, int(rows.lines[row]))

    for name in [*names, *line.composition]:
        blank = present & np.isnan(rows.columns[name])
        message = f"this row is skipped: it has '{line.column}' but no '{name}'"
        warnings += [Problem(message, at(row)) for row in np.flatnonzero(blank).tolist()]
        present &= ~blank
    constants = {name: graph.numbers(nodes) for name, nodes in arguments.items()}
    faults = family.impossible(observed, constants)
    problems = [
        Problem(f"'{line.column}' is {observed[row]:g}, and {fault}", at(row))
        for fault, wrong in faults.items()
        for row in np.flatnonzero(wrong & present).tolist()
    ]
    problems += [
        Problem(
            f"the model cannot count birds of age {rows.columns[AGE][row]:g} apart from the "
            f"others of {evaluator.classes.last_age} or older",
            at(row),
            "Add these rows together, or give the partition more ages.",
        )
        for row in np.flatnonzero(present & _counts_past_last_age(evaluator, line, rows)).tolist()
    ]
    if problems:
        raise InputError(*problems)
    if family.discrete and (observed[present] % 1).any():
        message = f"'{line.column}' is not always a whole number, as {family.name} expects"
        warnings.append(Problem(message, line.position))
    return Series(
        label=block.label,
        measurement=line,
        rows=rows,
        columns=tuple(names),
        observed=observed,
        present=present,
        arguments=arguments,
        marginal=marginal,
        weight=block.weight,
        log_likelihood=family.log_density(graph, graph.constant(observed), arguments),
        warnings=tuple(warnings),
    )


def _arguments(
    evaluator: Evaluator, line: Measurement, distribution: Distribution, points: Points
) -> dict[str, Nodes]:
    """For each row, guarded against values that are out of range."""
    family, guards, arguments = OBSERVATIONS[distribution.name], evaluator.guards, {}
    for name, expression in distribution.arguments.items():
        nodes = np.broadcast_to(evaluator.value(expression, points), points.shape)[:, None]
        if family.domain(name) is Domain.PROBABILITY:
            what = f"the share of '{line.column}'" if line.composition else name
            nodes = guards.within(nodes, 1, points, what, line.position)
        elif family.domain(name) is not Domain.REAL:
            nodes = guards.within(nodes, np.inf, points, f"the {name}", line.position)
        arguments[name] = nodes[:, 0]
    return arguments


def _counts_past_last_age(evaluator: Evaluator, line: Measurement, rows: Rows) -> Mask:
    names = names_in(evaluator.spec, list(line.distribution.arguments.values()))
    if AGE in evaluator.classes.dimensions and AGE in rows.columns and names & COUNTS:
        return rows.columns[AGE] > evaluator.classes.last_age
    return np.zeros(len(rows.lines), bool)


def _double_meanings(spec: ModelSpec, line: Measurement, rows: Rows) -> list[Problem]:
    """Names in a line that a reader could take in two ways."""
    parts = (part for each in line.distribution.arguments.values() for part in each.walk())
    names = {part.name: part for part in parts if isinstance(part, Name)}
    problems = [
        Problem(
            f"'{name}' is taken from the model here, though the table has such a column too",
            part.position,
            "To use the column, rename one of them.",
        )
        for name, part in names.items()
        if name in rows.headers and (name in spec.parameters or name in spec.definitions)
    ]
    if keys := [each.name for each in spec.dimensions if each.name in rows.columns]:
        rates = [step for step in spec.cycle if step.kind in ("survival", "transition")]
        in_rates = names_in(spec, [part for step in rates for part in expressions_of(step)])
        problems += [
            Problem(
                f"here '{name}' counts only the birds of each row's {' and '.join(keys)}, "
                "so it differs from its value in the cycle",
                part.position,
                f"Give the table a column of values for each level, in place of '{keys[0]}'.",
            )
            for name, part in names.items()
            if name in in_rates and COUNTS & names_used(spec, part)
        ]
    return problems


def row_points(evaluator: Evaluator, rows: Rows, names: list[str]) -> Points:
    """A point for each row of a table, at which `names` are its columns."""
    classes, blank = evaluator.classes, np.full(len(rows.lines), np.nan)
    levels = {}
    for name in classes.dimensions:
        values = rows.columns.get(name, blank)
        values = np.minimum(values, classes.last_age) if name == AGE else values
        levels[name] = np.nan_to_num(values, nan=NO_LEVEL).astype(np.int64)
    row = {name: evaluator.graph.constant(values) for name, values in rows.columns.items()}
    return Points(
        shape=blank.shape,
        year=rows.columns.get("year", blank),
        levels=levels,
        within=tuple(name for name in classes.dimensions if name in rows.columns),
        columns={name: row[name] for name in names},
        row=row,
    )
