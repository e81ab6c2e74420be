"""All the data that one variant reads."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

from attrs import fields, frozen, has

from seabird.data.columns.factors import with_shared_levels
from seabird.data.histories import read_histories
from seabird.data.records import Histories, Origin, Rows
from seabird.data.repeats import Repeats
from seabird.data.tables import read_rows
from seabird.errors import InputError, Position, Problem, near_miss
from seabird.language.expressions import BUILT_IN_NAMES, Column, Expression, Name, Shifted
from seabird.model.spec import Measurement, ModelSpec, Observation, TableBlock
from seabird.model.table_columns import formula_columns
from seabird.model.usage import mention

Read = TypeVar("Read")


@frozen(kw_only=True, eq=False)
class ModelData:
    """The data of each block, by label. One with only `release` lines has no entry."""

    histories: Mapping[str, Histories]
    observations: Mapping[str, Rows]
    tables: Mapping[str, Rows]

    def origins(self) -> dict[str, Origin]:
        found = {f"@table {name}": rows.origin for name, rows in self.tables.items()}
        found |= {label: records.origin for label, records in self.histories.items()}
        for label, records in self.histories.items():
            if records.replacements is not None:
                found[f"{label} (replaced)"] = records.replacements
        return found | {label: rows.origin for label, rows in self.observations.items()}


def read_data(spec: ModelSpec, frames: Mapping[str, Any] | None = None) -> ModelData:
    """Read every source, or the frame that has its block's label. Raises all problems at once."""
    given = dict(frames or {})
    marked = {block.label: block for block in spec.mark_recaptures}
    observed = {block.label: block for block in spec.observations}
    labels = [*spec.tables, *marked, *observed]
    problems = [
        Problem(f"no block that reads data is labelled '{label}'", hint=near_miss(label, labels))
        for label in given
        if label not in labels
    ]

    def each(blocks: Mapping[str, Any], read: Callable[..., Read]) -> dict[str, Read]:
        found = {}
        for label, block in blocks.items():
            try:
                if block.source is not None or label in given:
                    found[label] = read(spec, block, given.get(label))
            except InputError as error:
                problems.extend(error.problems)
        return found

    data = ModelData(
        tables=each(spec.tables, _read_table),
        histories=each(marked, read_histories),
        observations=with_shared_levels(each(observed, _read_observation)),
    )
    if problems:
        raise InputError(*problems)
    return data


def input_hashes(spec: ModelSpec, data: ModelData) -> list[dict[str, str]]:
    """The role, path and SHA-256 of each model file and data source."""
    files = [
        {"role": "model", "path": path, "sha256": hashlib.sha256(text.encode()).hexdigest()}
        for path, text in spec.texts.items()
    ]
    return files + [
        {"role": role, "path": origin.path, "sha256": origin.sha256}
        for role, origin in data.origins().items()
    ]


def input_fingerprints(spec: ModelSpec, data: ModelData) -> dict[str, str]:
    """A digest of each extent of a model, such as what is `fitted`, with the data that it reads."""
    found = {}
    for extent, text in spec.fingerprints.items():
        idle = {f"@table {name}" for name in spec.tables if name not in text.tables}
        sources = [
            f"{role} {origin.text_sha256 or origin.sha256}"
            for role, origin in data.origins().items()
            if role not in idle
        ]
        found[extent] = hashlib.sha256(
            "\n".join([text.digest, *sorted(sources)]).encode()
        ).hexdigest()
    return found


def column_names(spec: ModelSpec, measurement: Measurement) -> dict[str, Name]:
    """The names in a line of an `@observation` that the model leaves to the table's columns."""
    levels = (level for dimension in spec.dimensions for level in dimension.levels)
    declared = {*BUILT_IN_NAMES, *levels, *spec.definitions, *spec.parameters, *spec.random_effects}
    return {
        node.name: node
        for argument in measurement.expressions
        for node in argument.walk()
        if isinstance(node, Name) and node.name not in declared
    }


def level_names(spec: ModelSpec, measurement: Measurement) -> dict[str, str]:
    """The levels that a line uses as numbers, each with its dimension.

    Where a table does not give that dimension, such a name can only mean a column.
    """
    owners = {level: dimension.name for dimension in spec.dimensions for level in dimension.levels}
    found, pending = {}, measurement.expressions
    while pending:
        node = pending.pop()
        if isinstance(node, Name) and node.name in owners:
            found[node.name] = owners[node.name]
        elif not mention(node) and not isinstance(node, Shifted):
            pending += node.children()
    return found


def _read_table(spec: ModelSpec, table: TableBlock, frame: Any) -> Rows:
    uses = [(key, table.position) for key in table.by] + [
        (node.column, node.position)
        for node in _expressions(spec)
        if isinstance(node, Column) and node.table == table.name
    ]
    rows = read_rows(spec, table.source, [name for name, _ in uses], frame, keys=table.by)
    if problems := [_no_column(rows, *use) for use in uses if use[0] not in rows.columns]:
        raise InputError(*problems)
    return rows


def _read_observation(spec: ModelSpec, block: Observation, frame: Any) -> Rows:
    names = {k: v for line in block.measurements for k, v in column_names(spec, line).items()}
    levels = [name for line in block.measurements for name in level_names(spec, line)]
    wanted = [*(line.column for line in block.measurements), *names, *levels]
    repeats = Repeats.of(block, names)
    uses, everywhere = formula_columns(spec, block), formula_columns(spec)
    roles = {name: "number" if name in wanted else everywhere[name].role for name in uses}
    names |= {name: Name(name, position=use.position) for name, use in uses.items()}
    rows = read_rows(spec, block.source, [*wanted, *uses], frame, repeats=repeats, roles=roles)
    problems = [
        _no_column(rows, line.column, line.position)
        for line in block.measurements
        if line.column not in rows.columns
    ]
    known = [*rows.headers, *spec.definitions, *spec.parameters, *(d.name for d in spec.dimensions)]
    known += [level for dimension in spec.dimensions for level in dimension.levels]
    problems += [
        Problem(f"unknown name '{name}'", node.position, near_miss(name, known))
        for name, node in names.items()
        if name not in rows.columns
    ]
    if problems:
        raise InputError(*problems)
    return rows


def _no_column(rows: Rows, name: str, position: Position | None) -> Problem:
    hint = near_miss(name, rows.headers) or f"Its columns are: {', '.join(rows.headers)}."
    return Problem(f"the table has no column '{name}'", position, hint)


def _expressions(part: Any) -> Iterator[Expression]:
    """Every expression anywhere in a model or a part of one."""
    if isinstance(part, Expression):
        yield from part.walk()
    elif has(type(part)):
        yield from _expressions(tuple(getattr(part, each.name) for each in fields(type(part))))
    elif isinstance(part, Mapping | tuple):
        for inner in part.values() if isinstance(part, Mapping) else part:
            yield from _expressions(inner)
