"""Potential biological removal as JSON, CSV and tables for the terminal."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from attrs import asdict

from seabird.analyses.pbr.case import Assessment
from seabird.analyses.pbr.settings import Assessments, SpeciesAssessment
from seabird.errors import Problem
from seabird.results.provenance import Provenance
from seabird.results.result import Result
from seabird.results.table import Table

LABELS = {
    "lambda_max": "Maximum growth",
    "generation_time": "Generation time",
    "generation_time_at_growth": "  at the given growth",
    "pairs": "Pairs",
    "birds_per_pair": "Birds for each pair",
    "population": "Population",
    "cv": "CV of the count",
    "n_min": "Minimum population",
    "recovery": "Recovery factor",
    "pbr": "PBR (deaths a year)",
    "tau": "PBR for each pair at recovery 1",
    "allowable_harvest_rate": "Allowable harvest rate",
    "max_harvest_rate": "Maximum harvest rate",
    "deaths": "Deaths a year",
    "harvest_rate": "Harvest rate",
    "risk_ratio": "Risk ratio",
    "chance_risk_above_1": "Chance that it exceeds 1",
}
SPECIES_COLUMNS = {
    "lambda_max": "Maximum growth",
    "n_min": "Minimum population",
    "recovery": "Recovery",
    "pbr": "PBR",
    "risk_ratio": "Risk ratio",
    "chance_risk_above_1": "Chance above 1",
}


class Removals(Result):
    """Potential biological removal, for one species or a table of them."""

    kind: ClassVar[str] = "pbr"

    def __init__(self, run: Assessments) -> None:
        self._run, self._single = run, run.entries[0].species is None
        inputs = [{"role": "table", "path": f.path, "sha256": f.sha256} for f in run.files]
        self.provenance = Provenance(seed=run.seed, inputs=inputs)
        own = _grouped((entry, text) for entry in run.entries for text in entry.assessment.warnings)
        self.warnings = [*run.doubts, *(Problem(_printable(text)) for text in run.warnings + own)]

    def content(self) -> dict[str, Any]:
        run = self._run
        if self._single:
            return _document(run.entries[0])
        return {"species": [{"species": e.species} | _document(e) for e in run.entries]}

    def tables(self) -> dict[str, Table]:
        """A row for each species, and two more columns for each uncertain quantity."""
        rows = []
        for entry in self._run.entries:
            row: dict[str, Any] = {"species": entry.species, **entry.assessment.values}
            for name, summary in entry.assessment.intervals.items():
                row |= {f"{name}_lower": summary.lower, f"{name}_upper": summary.upper}
            rows.append(row)
        possible = ["species", *(name + end for name in LABELS for end in ("", "_lower", "_upper"))]
        header = [name for name in possible if any(row.get(name) is not None for row in rows)]
        return {"pbr": Table.of("PBR", [{name: row.get(name) for name in header} for row in rows])}

    def files(self) -> dict[str, str | bytes]:
        return self._with_document("pbr.json", {"pbr.csv": self.tables()["pbr"].to_csv()})

    def headline(self) -> list[str]:
        methods = _grouped(
            (entry, f"  {LABELS.get(name, 'First breeding')}: {method}")
            for entry in self._run.entries
            for name, method in entry.assessment.methods.items()
        )
        limit = _figure("pbr", self._run.entries[0].assessment.values["pbr"])
        title = "Potential biological removal"
        if self._single:
            title += f": {limit} deaths a year"
        return [title, "Methods, numbered as in Dillingham (2009):", *map(_printable, methods)]

    def shown_tables(self) -> list[Table]:
        entries = self._run.entries
        return [
            Table.of("Results", _one(entries[0].assessment) if self._single else _many(entries))
        ]


def _document(entry: SpeciesAssessment) -> dict[str, Any]:
    result = entry.assessment
    return result.values | {
        "intervals": {name: asdict(summary) for name, summary in result.intervals.items()},
        "given": entry.settings,
        "methods": result.methods,
        "warnings": result.warnings,
    }


def _grouped(remarks: Iterable[tuple[SpeciesAssessment, str]]) -> list[str]:
    """Each remark once, with the species that it is about."""
    about: dict[str, list[str]] = {}
    for entry, text in remarks:
        about.setdefault(text, []).extend([entry.species] if entry.species else [])
    return [
        f"{text} [{'; '.join(names) if len(names) < 4 else f'{len(names)} species'}]"
        if names
        else text
        for text, names in about.items()
    ]


def _one(result: Assessment) -> Iterator[dict[str, str]]:
    for name in filter(result.values.__contains__, LABELS):
        heading = "Median" if result.intervals else "Value"
        row = {"Quantity": LABELS[name], heading: _figure(name, result.values[name])}
        if summary := result.intervals.get(name):
            lower, upper = (_figure(name, end) for end in (summary.lower, summary.upper))
            row |= {"Mean": _figure(name, summary.mean), "95% interval": f"{lower} to {upper}"}
        yield row


def _many(entries: list[SpeciesAssessment]) -> Iterator[dict[str, str]]:
    for entry in entries:
        values = entry.assessment.values
        cells = {h: _figure(n, values[n]) for n, h in SPECIES_COLUMNS.items() if n in values}
        yield {"Species": _printable(entry.species or "")} | cells


def _figure(name: str, value: float | None) -> str:
    if value is None:
        return "-"
    if name == "lambda_max":
        return f"{value:.4f}"
    if name.endswith("harvest_rate") or name == "chance_risk_above_1":
        return f"{_three_figures(100 * value)}%"
    return _three_figures(value)


def _three_figures(value: float) -> str:
    if value >= 100 or math.isclose(value, 0):
        return f"{value:,.0f}"
    return f"{value:.3g}"


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
