"""The data, and how they were read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from seabird.analyses.check import check_model
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import marked_birds
from seabird.likelihood.observations.data_set import observed_series
from seabird.present.report.document import Section
from seabird.present.report.subject import Subject
from seabird.results.table import Table

Record = dict[str, Any]


def section(subject: Subject) -> Section:
    model = subject.model
    check = check_model(model)
    tables = check.tables()
    return Section(
        "data",
        "Data",
        [
            "" if model.components else "This model has no data to fit.",
            Table.of("Capture histories", _histories(model)),
            Table.of("Observations", _observations(model)),
        ],
        details=[tables[name] for name in ("codes", "dropped_birds", "data")],
        warnings=[str(each) for each in check.warnings],
    )


def _histories(model: CompiledModel) -> Iterator[Record]:
    years = np.array(model.spec.years)
    for label, marks in marked_birds(model.data_sets).items():
        histories = marks.histories
        birds = int(histories.frequency.sum())
        surveyed = years[marks.capture.occasions.any_by_year(histories.surveyed)]
        yield {
            "data": label,
            "birds": birds,
            "later records": int(histories.frequency @ (histories.events > 0).sum(axis=1)) - birds,
            "birds left out": int(model.data.histories[label].frequency.sum()) - birds,
            "years surveyed": len(surveyed),
            "from": surveyed[0],
            "to": surveyed[-1],
        }


def _observations(model: CompiledModel) -> Iterator[Record]:
    for series in observed_series(model.data_sets):
        years = series.years[series.present & np.isfinite(series.years)].astype(int).tolist()
        yield {
            "data": series.label,
            "column": series.measurement.column,
            "distribution": series.distribution_name,
            "values": int(series.present.sum()),
            "from": min(years, default=None),
            "to": max(years, default=None),
        }
