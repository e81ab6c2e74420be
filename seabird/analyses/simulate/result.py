"""The result of `seabird simulate`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from attrs import evolve

from seabird import limits
from seabird.analyses.simulate import Simulator
from seabird.analyses.simulate.files import data_files, digests, refuse_to_replace_edits
from seabird.analyses.simulate.model_text import ModelText
from seabird.data.inputs import ModelData
from seabird.errors import Position, Problem, refusal
from seabird.estimation.fit import Fit
from seabird.evaluation.cells import Cell
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import entries
from seabird.model.sections import BASE
from seabird.model.usage import names_used
from seabird.options.simulation import SimulateOptions
from seabird.results.files import safe_name
from seabird.results.result import Result
from seabird.results.table import Table

_MOST_REPLICATES = 10_000
_MOST_SHOWN = 40


def simulate_replicates(
    compiled: CompiledModel, fit: Fit | None, options: SimulateOptions
) -> Simulation:
    """From the estimates of `fit`, or with None from `start` and `fixed`."""
    replicates, seed = options.replicates, options.seed
    if not compiled.data_sets:
        hint = "Add a @mark_recapture block with a 'release' line, or an @observation."
        raise refusal("this model has no data to simulate", Position(str(compiled.spec.path)), hint)
    simulator, values, data = Simulator(compiled), [], []
    study = "To fit many replicates without keeping them, use 'seabird study'."
    if replicates > _MOST_REPLICATES:
        raise refusal(f"the limit is {_MOST_REPLICATES:,} replicates", hint=study)
    for child in np.random.SeedSequence(seed).spawn(replicates):
        rng = np.random.default_rng(child)
        values.append(simulator.values(None if fit is None else fit.x, rng, new_effects=True))
        data.append(simulator.data(values[-1], rng))
        if replicates * sum(h.events.size for h in data[0].histories.values()) > limits.BIRD_YEARS:
            message = f"these replicates hold over {limits.BIRD_YEARS:,} birds times years"
            raise refusal(message, hint=study)
        options.progress("Simulating", len(data), replicates)
    return Simulation(simulator, fit, seed, np.array(values), data)


class Simulation(Result):
    """Simulated data sets, and the values that generated them."""

    kind: ClassVar[str] = "simulate"

    def __init__(
        self,
        simulator: Simulator,
        fit: Fit | None,
        seed: int,
        values: Floats,
        data: list[ModelData],
    ) -> None:
        self._simulator, self._model = simulator, simulator.compiled
        self._values, self._data = values, data
        self._fitted, self.converged = fit is not None, fit is None or fit.converged
        self.provenance = self._model.provenance(seed)
        self._text = ModelText(self._model.spec)
        self.warnings: Sequence[Problem] = [
            *dict.fromkeys([*self._model.warnings, *(fit.doubts if fit else ())]),
            *simulator.cautions(None if fit is None else fit.x),
            *self._model.population.shortfalls(lambda n: simulator.space.function(n)(values[0])),
        ]

    @cached_property
    def _inputs(self) -> dict[str, str]:
        """The model files and data files."""
        spec, files = self._model.spec, dict[str, str]()
        values = "its estimates" if self._fitted else "its start and fixed values"
        comment = f"Reads data simulated from {spec.path.name}:{spec.variant} at {values}."
        for name, data in zip(self._model_files, self._data, strict=True):
            texts, sources = data_files(spec, data, safe_name(Path(name).stem))
            files |= {name: self._text.text(comment, sources), **texts}
        return files

    @property
    def _model_files(self) -> list[str]:
        spec, count = self._model.spec, len(self._data)
        stem = spec.path.stem.strip("<>") + ("" if spec.variant == BASE else f"_{spec.variant}")
        numbers = [f"_{number + 1:0{len(str(count))}}" for number in range(count)]
        return [f"{stem}{number}.sbm" for number in (numbers if count > 1 else [""])]

    def files(self) -> dict[str, str | bytes]:
        record = f"{self.provenance.stem(self.kind)}.json"
        return self._with_document(record, {**self._inputs, **self._table_files()})

    def document(self, files: Sequence[str]) -> dict[str, Any]:
        """Here `files` maps each name to its digest, which only the models and data have."""
        document = self.to_dict()
        return document | {"files": dict.fromkeys(files) | document["files"]}

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Writes the data, a model file for each replicate, and the generating values."""
        record = f"{self.provenance.stem(self.kind)}.json"
        refuse_to_replace_edits(Path(folder), digests(self._inputs), record)
        return super().save(folder)

    def content(self) -> dict[str, Any]:
        return {
            "from": "fit" if self._fitted else "start",
            "converged": self.converged,
            "models": self._model_files,
            "files": digests(self._inputs),
            **{name: table.records() for name, table in self.tables().items()},
        }

    def tables(self) -> dict[str, Table]:
        return {
            "values": Table.of("Generating values", self._value_rows(), ("name", "value", "from")),
            "data": Table.of(
                "Data", self._data_rows(), ("data", "birds", "resightings", "observations")
            ),
        }

    def shown_tables(self) -> list[Table]:
        values, data = self.tables().values()
        cells = [
            r
            for r in values.records()
            if r["replicate"] == 1 and r["from"] not in ("report", "drawn")
        ]
        title = values.title
        if len(cells) > _MOST_SHOWN:
            title += f": {_MOST_SHOWN} of {len(cells)}; the files give them all"
        first = [row for row in data.rows if row[0] == 1]
        data_title = "Data, first replicate" if len(self._data) > 1 else "Data"
        shown = [
            Table.of(title, cells[:_MOST_SHOWN], values.shown),
            evolve(data, rows=first, title=data_title),
        ]
        return [table for table in shown if len(table)]

    def headline(self) -> list[str]:
        spec, count = self._model.spec, len(self._data)
        source = "the estimates of a fit" if self._fitted else "'start' and 'fixed'"
        lines = [
            f"Simulation. {spec.title or spec.path.name}: {spec.variant}",
            f"{count} {'data sets' if count > 1 else 'data set'}, with values from {source}.",
        ]
        if not self.converged:
            lines.append("NOT CONVERGED: these values are not the model's estimates.")
        if any(cell.role == "effect" for cell in self._needed):
            lines.append("Random effects are drawn afresh for each data set.")
        for label, part in self._simulator.parts.items():
            lines += [f"{label}: {note}." for note in part.notes()]
        if self._text.left_out:
            lines.append(f"Variants left out of the model file: {', '.join(self._text.left_out)}.")
        return lines

    @cached_property
    def _needed(self) -> set[Cell]:
        return set(self._simulator.needed_cells())

    def _source_of(self, cell: Cell) -> str:
        if cell.role == "effect":
            return "drawn"
        if cell.status in ("fixed", "baseline"):
            return cell.status
        if self._fitted and cell.status == "free":
            return "fit"
        return "start" if cell.start_given else "default"

    def _value_rows(self) -> Iterator[dict[str, Any]]:
        model, spec = self._model, self._model.spec
        reports = [
            entry
            for name, expression in spec.reports.items()
            if "marked(" not in names_used(spec, expression)
            for entry in entries(model.evaluator, name, expression, spec.years)
        ]
        reported = self._simulator.space.function([each.node for each in reports])(self._values)
        for replicate, (values, numbers) in enumerate(zip(self._values, reported, strict=True), 1):
            rows = [
                (cell.name, value, self._source_of(cell))
                for cell, value in zip(model.cells, values, strict=False)
                if cell in self._needed and cell.status != "baseline"
            ]
            rows += [
                (report.name, number, "report")
                for report, number in zip(reports, numbers, strict=True)
                if not np.isnan(number)
            ]
            for name, value, source in rows:
                yield {"replicate": replicate, "name": name, "value": value, "from": source}

    def _data_rows(self) -> Iterator[dict[str, Any]]:
        for replicate, data in enumerate(self._data, 1):
            for label, part in self._simulator.parts.items():
                yield {"replicate": replicate, "data": label, **part.amount(data)}
