"""A model's data as they stood at the end of an earlier year.

The model keeps all its years, so its lists and ranges need no change. Cells of the later years are
then unused, as they are in any year without data.
"""

from __future__ import annotations

import numpy as np
from attrs import evolve

from seabird.data.inputs import ModelData
from seabird.data.records import MISSING, Histories, Rows
from seabird.graph.arithmetic import Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import marked_birds
from seabird.likelihood.histories.patterns import subset
from seabird.likelihood.observations.data_set import observed_series
from seabird.model.occasions import Occasions, occasions_of
from seabird.model.spec import ModelSpec, Observation


def years_with_data(model: CompiledModel) -> list[int]:
    """The years in which some bird was sought, or some value observed."""
    years: set[float] = set()
    for block in model.spec.mark_recaptures:
        if block.label in marked_birds(model.data_sets):
            surveyed = model.data.histories[block.label].surveyed
            years.update(occasions_of(model.spec, block).years[surveyed].tolist())
    for series in observed_series(model.data_sets):
        years.update(series.years[series.present & np.isfinite(series.years)].tolist())
    return sorted(map(int, years))


def cut(spec: ModelSpec, data: ModelData, last_year: int) -> tuple[ModelSpec, ModelData]:
    """Without the records of any later year. Rows with no year stay, and so do all `@table`s."""
    histories, blocks = {}, []
    for block in spec.mark_recaptures:
        if block.label in data.histories:
            found = _cut_histories(
                data.histories[block.label], occasions_of(spec, block), last_year
            )
            if found is None:
                continue
            histories[block.label] = found
        blocks.append(block)
    observations = {}
    for table in spec.observations:
        rows = data.observations[table.label]
        observations[table.label] = blanked(table, rows, later_rows(rows, last_year))
    return (
        evolve(spec, mark_recaptures=tuple(blocks)),
        evolve(data, histories=histories, observations=observations),
    )


def later_rows(rows: Rows, last_year: int) -> Mask:
    return rows.columns.get("year", np.full(len(rows.lines), np.nan)) > last_year


def blanked(block: Observation, rows: Rows, chosen: Mask) -> Rows:
    """The table with no observed value in the chosen rows."""
    measured = (line.column for line in block.measurements)
    blank = {name: np.where(chosen, np.nan, rows.columns[name]) for name in measured}
    return evolve(rows, columns={**rows.columns, **blank})


def _cut_histories(histories: Histories, occasions: Occasions, last_year: int) -> Histories | None:
    """None if no bird had been marked by then."""
    later, seen = occasions.years > last_year, histories.events > 0
    marked = np.asarray(seen[:, ~later].any(axis=1))
    if not marked.any():
        return None
    events = histories.events.copy()
    events[:, later] = MISSING
    lost = histories.lost & ~seen[:, later].any(axis=1)
    return subset(
        evolve(histories, events=events, lost=lost, surveyed=histories.surveyed & ~later), marked
    )
