"""The result of `seabird check`."""

from __future__ import annotations

import html
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, frozen

from seabird.analyses.check.phrases import class_phrases
from seabird.analyses.check.rates import YearRates
from seabird.analyses.check.reach import Reach
from seabird.analyses.check.sources import Record, code_counts, dropped_birds, sources
from seabird.data.inputs import ModelData
from seabird.errors import Problem
from seabird.likelihood.compiled import CompiledModel
from seabird.model.spec import ModelSpec
from seabird.results.provenance import Provenance
from seabird.results.result import Result
from seabird.results.table import Table

_MOST_CELLS_SHOWN = 40  # past this, the free ones are only counted
_MOST_ROWS_SHOWN = 200


@frozen(kw_only=True, eq=False, repr=False)
class Check(Result):
    """What was understood. Parts that a problem stood in the way of are absent."""

    kind: ClassVar[str] = "check"
    provenance: Provenance
    problems: Sequence[Problem] = ()
    warnings: Sequence[Problem] = ()
    spec: ModelSpec | None = None
    data: ModelData | None = None
    model: CompiledModel | None = None
    reach: Reach | None = None
    rates: YearRates | None = None
    variants: Sequence[Record] = ()

    @property
    def ok(self) -> bool:
        return not self.problems

    def content(self) -> dict[str, Any]:
        tables = {name: table.records() for name, table in self.tables().items()}
        return {
            "ok": self.ok,
            "problems": [str(problem) for problem in self.problems],
            "n_classes": self.model.classes.count if self.model else None,
            "classes": [record["class"] for record in tables["classes"] if record["reachable"]],
            "data": self._sources(),
            **{name: tables[name] for name in ("codes", "dropped_birds", "cells", "variants")},
            "year": self.rates.year if self.rates else None,
            "rates": tables["rates"],
        }

    def tables(self) -> dict[str, Table]:
        spec, data, model = self.spec, self.data, self.model
        facts = [
            {"data": label, "topic": topic, "value": str(value)}
            for label, source in self._sources().items()
            for topic, value in source.items()
        ]
        return {
            "cells": Table.of("Cells", self._cells()),
            "data": Table.of("What was read", facts),
            "codes": Table.of("Codes", code_counts(spec, data) if spec and data else []),
            "dropped_birds": Table.of("Dropped birds", dropped_birds(model) if model else []),
            "classes": Table.of("Classes", self._classes()),
            "rates": Table.of("Rates", self.rates.records() if self.rates else []),
            "variants": Table.of("Variants", self.variants),
        }

    def shown_tables(self) -> list[Table]:
        tables = self.tables()
        shown = [tables["data"], tables["codes"], tables["dropped_birds"], self._reachable()]
        cells = self._cells()
        if len(cells) > _MOST_CELLS_SHOWN:
            others = [cell for cell in cells if cell["status"] != "free"]
            shown += [_counted(cells), Table.of("Other cells", others, ("cell", "status", "start"))]
        else:
            priors = ["prior"] if any(cell["prior"] for cell in cells) else []
            shown.append(Table.of("Cells", cells, ("cell", "status", "start", *priors)))
        shown += [*(self.rates.for_people() if self.rates else ()), tables["variants"]]
        return [_cut_short(table) for table in shown if len(table)]

    def headline(self) -> list[str]:
        spec, model, about = self.spec, self.model, self.provenance
        title = f"{spec.title}: " if spec and spec.title else ""
        lines = [f"{title}{about.model}, variant {about.variant}"]
        if model and self.reach:
            years, reached = model.spec.years, int(self.reach.anywhere.sum())
            lines += [
                f"Years: {years[0]}:{years[-1]}",
                f"Classes: {model.classes.count:,}, of which {reached:,} can be reached",
                f"Cycle: {', '.join(step.label for step in model.spec.cycle)}",
                f"Cells: {_cell_counts(model)}",
            ]
        if self.rates:
            lines.append(f"The rates for {self.rates.year} are at the start values.")
            if typical := self.rates.covariates:
                values = ", ".join(f"{name} = {value:g}" for name, value in typical.items())
                lines.append(f"They are for a bird with median covariates: {values}.")
        counts = (_number(len(self.problems), "problem"), _number(len(self.warnings), "warning"))
        return [*lines, "Found {} and {}.".format(*counts)]

    def __repr__(self) -> str:
        return "\n\n".join([super().__repr__(), *map(str, self.problems)])

    def _repr_html_(self) -> str:
        problems = (f"<pre>{html.escape(str(each))}</pre>" for each in self.problems)
        return super()._repr_html_() + "".join(problems)

    def _sources(self) -> dict[str, Record]:
        return sources(self.spec, self.data, self.model) if self.spec and self.data else {}

    def _cells(self) -> list[Record]:
        return [
            {
                "cell": cell.name,
                "parameter": cell.parameter,
                "status": "random"
                if (cell.role, cell.status) == ("effect", "free")
                else cell.status,
                "start": float(cell.start),
                "lower": float(cell.low) if np.isfinite(cell.low) else None,
                "upper": float(cell.high) if np.isfinite(cell.high) else None,
                "prior": cell.prior.name if cell.prior else None,
            }
            for cell in (self.model.cells if self.model else ())
        ]

    def _classes(self) -> list[Record]:
        if not (self.model and self.reach):
            return []
        name = self.model.classes.name
        return [{"class": name(i), "reachable": yes} for i, yes in enumerate(self.reach.anywhere)]

    def _reachable(self) -> Table:
        found: list[str] = []
        if self.model and self.reach and not self.reach.anywhere.all():
            found = class_phrases(self.model.classes, np.flatnonzero(self.reach.anywhere).tolist())
        return Table.of("Classes that can be reached", [{"classes": each} for each in found])


def _cell_counts(model: CompiledModel) -> str:
    effects = sum(cell.role == "effect" for cell in model.free)
    counts = Counter(cell.status for cell in model.cells)
    text = f"{counts['free'] - effects} free, {counts['fixed']} fixed, {counts['unused']} unused"
    if counts["baseline"]:
        text += f", {counts['baseline']} baseline"
    if effects:
        text += f", {effects} random"
    return text if model.components else f"{text}. With no data, nothing is estimated"


def _counted(cells: Sequence[Record]) -> Table:
    statuses = dict.fromkeys(["free", *(cell["status"] for cell in cells)], 0)
    counts: defaultdict[str, dict[str, int]] = defaultdict(statuses.copy)
    for cell in cells:
        counts[cell["parameter"]][cell["status"]] += 1
    return Table.of("Cells of each parameter", ({"parameter": k, **v} for k, v in counts.items()))


def _cut_short(table: Table) -> Table:
    if len(table) <= _MOST_ROWS_SHOWN:
        return table
    title = f"{table.title}: the first {_MOST_ROWS_SHOWN} of {len(table):,} rows (--out saves all)"
    return evolve(table, title=title, rows=table.rows[:_MOST_ROWS_SHOWN])


def _number(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count or 'no'} {noun}s"
