"""What was read from each data source."""

from __future__ import annotations

from typing import Any

import numpy as np

from seabird.data.inputs import ModelData
from seabird.data.records import MISSING, UNKNOWN, UNSEEN, Histories, Origin
from seabird.likelihood.compiled import CompiledModel
from seabird.model.spec import MarkRecapture, ModelSpec

Record = dict[str, Any]


def sources(spec: ModelSpec, data: ModelData, model: CompiledModel | None) -> dict[str, Record]:
    """By label, the facts about each source: the reader's notes, then counts."""
    found = {}
    for label, histories in data.histories.items():
        found[label] = _noted(histories.origin) | _birds(spec, histories)
    tables = {f"@table {name}": rows for name, rows in data.tables.items()}
    for label, rows in {**data.observations, **tables}.items():
        columns = ", ".join(rows.columns)
        found[label] = _noted(rows.origin) | {"columns read": columns, "rows": len(rows.lines)}
    for data_set in model.fitted_data if model else ():
        found[data_set.label] |= data_set.usage()
    return found


def code_counts(spec: ModelSpec, data: ModelData) -> list[Record]:
    """Among all the birds that were read, from their marking on."""
    return [
        {"data": block.label, **record}
        for block in spec.mark_recaptures
        if block.label in data.histories
        for record in _codes(block, data.histories[block.label])
    ]


def dropped_birds(model: CompiledModel) -> list[Record]:
    return [
        {"data": label, "id": b.id, "line": b.position.line, "year": b.year, "reason": b.reason}
        for label, data_set in model.data_sets.items()
        for b in data_set.dropped
    ]


def _noted(origin: Origin) -> Record:
    return {"file": origin.path, **origin.notes}


def _birds(spec: ModelSpec, histories: Histories) -> Record:
    frequency = histories.frequency
    facts: Record = {"histories": len(frequency), "birds": int(frequency.sum())}
    if histories.lost.any():
        facts["lost on capture"] = int(frequency[histories.lost].sum())
    for dimension in spec.dimensions:
        if (known := histories.levels.get(dimension.name)) is not None:
            names = {**dict(enumerate(dimension.levels)), UNKNOWN: "unknown"}
            counts = {name: frequency[known == index].sum() for index, name in names.items()}
            text = ", ".join(f"{name}: {count}" for name, count in counts.items() if count)
            facts[f"birds by {dimension.name}"] = text
    for name, values in histories.covariates.items():
        given = values[~np.isnan(values)]
        span = [f"from {given.min():g} to {given.max():g}"] if len(given) else []
        facts[f"covariate {name}"] = ", ".join([*span, f"{values.size - len(given)} blank"])
    return facts


def _codes(block: MarkRecapture, histories: Histories) -> list[Record]:
    events, frequency = histories.events, histories.frequency
    first = np.argmax(events > 0, axis=1)
    first_events = events[np.arange(len(first)), first]
    later = (np.arange(events.shape[1]) > first[:, None]) & histories.surveyed
    names = {index + 1: " ".join(code.spellings) for index, code in enumerate(block.codes)}
    return [
        {
            "code": name,
            "at_marking": int(frequency[first_events == event].sum()),
            "later": int(frequency @ (later & (events == event)).sum(axis=1)),
        }
        for event, name in {**names, UNSEEN: "(unseen)", MISSING: "(missing)"}.items()
    ]
