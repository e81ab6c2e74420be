"""The result of `seabird gof`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from attrs import asdict, evolve

from seabird.analyses.gof.bootstrap import FEWEST_DF, Bootstrap
from seabird.analyses.gof.c_hat import recommend
from seabird.analyses.gof.classes import ClassProbabilities
from seabird.analyses.gof.classical import ClassicalTests
from seabird.analyses.gof.diagnostics.sightings import ANY_CODE, Record
from seabird.analyses.gof.diagnostics.tables import Diagnostics
from seabird.analyses.gof.particles import ParticleCheck
from seabird.errors import Doubt, Problem
from seabird.estimation.fit import Fit
from seabird.likelihood.compiled import CompiledModel
from seabird.results.result import Result
from seabird.results.table import Table

_WORST_SHOWN = 8
_MOST_SHOWN = 60
_OF_THE_FIT = (
    *("sightings", "runs", "residuals", "situations", "birds", "fitted_m_arrays"),
    *("bootstrap", "replicates", "classes"),
)


class GoodnessOfFit(Result):
    """The tests of the histories, and whichever checks of the fitted model were asked for."""

    kind: ClassVar[str] = "gof"
    _optional_tables = _OF_THE_FIT

    def __init__(
        self,
        model: CompiledModel,
        seed: int,
        tests: ClassicalTests | None,
        *,
        fit: Fit | None = None,
        diagnostics: Diagnostics | None = None,
        bootstrap: Bootstrap | None = None,
        classes: ClassProbabilities | None = None,
        particles: ParticleCheck | None = None,
    ) -> None:
        self._spec, self._tests, self._fit = model.spec, tests, fit
        self._diagnostics, self._classes, self.bootstrap = diagnostics, classes, bootstrap
        self.particles = particles
        self.recommended_c_hat = recommend(model, tests, bootstrap)
        self.provenance = model.provenance(seed)
        self.converged = fit is None or fit.converged
        checks = (diagnostics, bootstrap, classes, particles)
        parts = (each.warnings for each in checks if each is not None)
        doubts = fit.doubts if fit else []
        if not self.converged:
            hint = "'seabird fit' says why."
            doubts = [each for each in doubts if each.kind != "not converged"]
            doubts.append(Doubt("the fit did not converge", hint=hint, kind="not converged"))
        found = [*model.warnings, *doubts, *(problem for part in parts for problem in part)]
        self.warnings: Sequence[Problem] = list(dict.fromkeys(found))

    @cached_property
    def _tested(self) -> dict[str, Any]:
        fields = {} if self._tests is None else self._tests.to_dict()
        names = ("tests", "overall", "totals", "m_arrays", "notes")
        return {
            **{name: fields.get(name, []) for name in names},
            "assign": fields.get("assign", {}),
        }

    def content(self) -> dict[str, Any]:
        advice = self.recommended_c_hat
        content = {**self._tested, "recommended_c_hat": advice and asdict(advice)}
        if self._fit is not None:
            content["converged"] = self.converged
        if self._diagnostics is not None:
            content["simulations"] = self._diagnostics.simulations
            content |= {name: table.records() for name, table in self._diagnostics.tables.items()}
        if self.bootstrap is not None:
            content["bootstrap"] = self.bootstrap.to_dict()
        if self.particles is not None:
            content["particles"] = self.particles.to_dict()
        return content

    def tables(self) -> dict[str, Table]:
        return dict(self._tables)

    @cached_property
    def _tables(self) -> dict[str, Table]:
        tested, tables = self._tested, {}
        if self._tests is not None:
            tests = [_without(test, "components") for test in tested["tests"]]
            components = (
                {**{key: test[key] for key in ("data", "group", "test")}, **_without(part, "table")}
                for test in tested["tests"]
                for part in test["components"]
            )
            totals = [
                {**total, "group": "all groups"}
                for total in tested["totals"]
                if sum(_alike(total, each) for each in tested["overall"]) > 1
            ]
            numbers = ("statistic", "df", "p")
            tables = {
                "tests": Table.of(
                    "Tests", tests, ("data", "group", "test", *numbers, "signed", "message")
                ),
                "overall": Table.of(
                    "Overall tests",
                    tested["overall"] + totals,
                    ("data", "group", "kind", *numbers, "c_hat"),
                ),
                "components": Table.of("Components", components, ()),
                "m_arrays": Table.of("M-arrays", _m_array_cells(tested["m_arrays"]), ()),
            }
        if self._diagnostics is not None:
            tables |= {name: t for name, t in self._diagnostics.tables.items() if len(t)}
        if self.bootstrap is not None:
            tables["bootstrap"] = self.bootstrap.table()
            tables["replicates"] = self.bootstrap.replicate_table()
        if self._classes is not None:
            tables["classes"] = evolve(self._classes.tables()["classes"], shown=())
        return tables

    def shown_tables(self) -> list[Table]:
        shown = []
        for name, table in self._tables.items():
            if name == "sightings":
                table = _chosen(
                    table, "Resightings of live birds", lambda r: r["event"] == ANY_CODE
                )
                table = evolve(table, shown=tuple(c for c in table.columns if c != "event"))
            if name == "birds":
                table = _worst(table, "The most surprising birds", lambda r: r["surprise"] or 0)
            elif name == "situations" or (len(table) > _MOST_SHOWN and "residual" in table.columns):
                title = f"{table.title}: the worst of {len(table)} rows"
                table = _worst(table, title, _misfit)
            shown.append(table)
        return [table for table in shown if len(table) and table.shown != ()]

    def headline(self) -> list[str]:
        spec, tested = self._spec, self._tested
        lines = [f"Goodness of fit. {spec.title or spec.path.name}: {spec.variant}"]
        if not self.converged:
            lines.append("NOT CONVERGED: do not use the checks of the fitted model.")
        lines += [f"{note['data']}: {note['message']}" for note in tested["notes"]]
        lines += [
            f"{each['data']}, {each['group']}, {each['kind']}: {each['message']}"
            for each in tested["overall"]
            if each["message"]
        ]
        if self._diagnostics is None and self.bootstrap is None and self._classes is None:
            lines.append(
                "These tests are of a general model with rates by year and state. "
                "To test this model itself, use --bootstrap or --diagnostics."
            )
        if self._diagnostics is not None and self._diagnostics.simulations:
            count = self._diagnostics.simulations
            lines.append(
                f"Expected sightings and runs, with 95% ranges, are from {count} simulations."
            )
        if self.bootstrap is not None:
            lines += _bootstrap_lines(self.bootstrap)
        if self.particles is not None:
            lines += self.particles.lines()
        if self.recommended_c_hat is not None:
            lines.append(self.recommended_c_hat.sentence())
        return lines


def _bootstrap_lines(bootstrap: Bootstrap) -> list[str]:
    failed = sum(bootstrap.failures.values())
    start = f"Bootstrap of {len(bootstrap.simulated)} refits ({failed} failed): "
    verdict = "no result" if bootstrap.overall_p is None else f"p = {bootstrap.overall_p:.3g}"
    c_hat = "" if bootstrap.c_hat is None else f", c-hat {bootstrap.c_hat:.2f}"
    lower, upper = bootstrap.c_hat_interval
    if lower is not None and upper is not None:
        c_hat += f" (95% interval {lower:.2f} to {upper:.2f})"
    lines = [f"{start}{verdict}{c_hat}."]
    if bootstrap.c_hat is None and bootstrap.c_hat_df is not None:
        lines.append(
            f"It gives no c-hat: the fit leaves the m-arrays about {bootstrap.c_hat_df:.1f} "
            f"degrees of freedom, and under {FEWEST_DF} their ratio is mostly chance."
        )
    return lines


def _without(record: Record, key: str) -> Record:
    return {name: value for name, value in record.items() if name != key}


def _alike(first: Record, second: Record) -> bool:
    return (first["data"], first["kind"]) == (second["data"], second["kind"])


def _misfit(record: Record) -> float:
    """A residual, shrunk where so few birds are expected that it is far from normal."""
    expected = record["expected"] if "event" in record or "length" in record else np.inf
    return abs(record["residual"] or 0) / np.sqrt(1 + 1 / max(expected, 1e-9))


def _chosen(table: Table, title: str, wanted: Callable[[Record], bool]) -> Table:
    return Table.of(title, [each for each in table.records() if wanted(each)], table.shown)


def _worst(table: Table, title: str, badness: Callable[[Record], float]) -> Table:
    return Table.of(
        title, sorted(table.records(), key=badness, reverse=True)[:_WORST_SHOWN], table.shown
    )


def _m_array_cells(arrays: list[Record]) -> Iterator[Record]:
    """Cells that hold no bird are left out."""
    never = {"occasion": None, "state": "never"}
    for array in arrays:
        where = {key: array[key] for key in ("data", "group", "kind")}
        for row, release in enumerate(array["rows"]):
            counts = [*array["next_seen"][row], array["never_seen"][row]]
            for fate, count in zip([*array["columns"], never], counts, strict=True):
                if count:
                    yield {
                        **where,
                        "year": release["occasion"],
                        "event": release["state"],
                        "released": array["released"][row],
                        "next_year": fate["occasion"],
                        "next_event": fate["state"],
                        "observed": count,
                    }
