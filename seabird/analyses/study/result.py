"""What a simulation study found."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from seabird.analyses.study.measures import contest, data_groups, performance
from seabird.analyses.study.replicates import (
    CONVERGED,
    FAILED,
    FIELDS,
    KINDS,
    NOT_CONVERGED,
    Plan,
    Record,
)
from seabird.analyses.study.store import Store
from seabird.errors import Problem
from seabird.estimation.cautions import listed
from seabird.estimation.estimates import abridged
from seabird.results.result import Result
from seabird.results.table import Table

_SHOWN = (
    *("name", "truth", "mean", "bias", "bias_mcse", "rmse", "sd", "mean_se"),
    *("coverage", "coverage_mcse"),
)


class Study(Result):
    """A simulation study.

    `fits` has each fitted variant's counts, wins, `estimates`, `rates` and `reports`.

    `converged` is false if the fit that gave the truth did not, or none of some variant's did.
    """

    kind: ClassVar[str] = "study"

    def __init__(self, plan: Plan, records: Sequence[Record], store: Store | None) -> None:
        notes = store.warnings if store else []
        self._store_name = store.path.name if store else None
        self.provenance, self.replicates = plan.provenance, len(records)
        self.truth, self._plan = plan.named_values(), plan
        self._records = {name: [each["fits"][name] for each in records] for name in plan.variants}
        self._groups = data_groups(self._records)
        wins = {
            name: {"data_group": number, **row}
            for number, group in enumerate(self._groups, 1)
            for name, row in zip(group, contest([self._records[n] for n in group]), strict=True)
        }
        self.fits = {name: _summary(own, wins[name]) for name, own in self._records.items()}
        self.failures = [
            {"fit": name, "replicate": number, **fit}
            for name, own in self._records.items()
            for number, fit in enumerate(own, 1)
            if fit["status"] != CONVERGED
        ]
        self.converged = plan.source_converged and all(f["converged"] for f in self.fits.values())
        self.warnings = [*notes, *plan.warnings, *self._warnings()]

    def _warnings(self) -> Iterator[Problem]:
        for name, fit in self.fits.items():
            if reasons := Counter(each["reason"] for each in self.failures if each["fit"] == name):
                yield Problem(
                    f"{reasons.total():,} of the {self.replicates:,} fits of '{name}' failed or "
                    f"did not converge. The commonest reason: {reasons.most_common(1)[0][0]}",
                    hint="The figures leave them out, and so may flatter the method.",
                )
            rows = {quantity: row for kind in KINDS for quantity, row in fit[kind].items()}
            if fit["converged"] and not fit["estimates"]:
                hint = "Give the true values with 'start', or fit a variant that frees them."
                yield Problem(f"'{name}' estimates nothing: every cell is fixed", hint=hint)
            for fault, hint, names in (
                (
                    "some fits could not estimate",
                    "Those values are left out; 'used' counts the others.",
                    [n for n, row in rows.items() if row["used"] < fit["converged"]],
                ),
                (
                    "some fits gave no interval for",
                    "Coverage is among the others, which 'intervals' counts.",
                    [n for n, row in rows.items() if row["intervals"] < row["used"]],
                ),
                (
                    "there is no one true value for",
                    "To compare them, give both variants a @report of the same name.",
                    [n for n, row in rows.items() if row["truth"] is None],
                ),
            ):
                if names:
                    yield Problem(f"in '{name}', {fault} {listed(names)}", hint=hint)
            if dropping := sum(bool(each.get("dropped")) for each in self._records[name]):
                yield Problem(f"'{name}' left out impossible histories in {dropping:,} replicates")
        usable = [g for g in self._groups if self.fits[g[0]]["converged"]]
        if len(usable) > 1:
            groups = "; ".join(map(listed, usable))
            yield Problem(f"AIC is compared only within groups that have the same data: {groups}")

    def document(self, files: Sequence[str]) -> dict[str, Any]:
        """The store was written as the study ran."""
        return super().document([*files, self._store_name] if files and self._store_name else files)

    def content(self) -> dict[str, Any]:
        return {
            "replicates": self.replicates,
            "restarts": self._plan.restarts,
            "from": self._plan.source,
            "converged": self.converged,
            "truth": self.truth,
            "fits": [{"name": name, **fit} for name, fit in self.fits.items()],
            "failures": self.failures,
        }

    def tables(self) -> dict[str, Table]:
        scalars = ("status", "negative_log_likelihood", "n_estimable", "aic", "reason")
        fits = [(n, i, fit) for n, own in self._records.items() for i, fit in enumerate(own, 1)]
        return {
            "performance": Table.of(
                "Performance", (row for name in self.fits for row in self._performance(name))
            ),
            "variants": self._variants(),
            "fits": Table(
                title="Each fit",
                columns=("fit", "replicate", *scalars),
                rows=[(name, number, *map(fit.get, scalars)) for name, number, fit in fits],
            ),
            "estimates": Table(
                title="Each estimate",
                columns=("fit", "replicate", "kind", "name", *FIELDS),
                rows=[
                    (name, number, kind, quantity, *row)
                    for name, number, fit in fits
                    for kind in KINDS
                    for quantity, row in fit.get(kind, {}).items()
                ],
            ),
        }

    def _performance(self, name: str) -> list[dict[str, Any]]:
        return [
            {"fit": name, "kind": kind, "name": quantity, **row}
            for kind in KINDS
            for quantity, row in self.fits[name][kind].items()
        ]

    def _variants(self) -> Table:
        rows = [
            {"fit": name, **{key: value for key, value in fit.items() if key not in KINDS}}
            for name, fit in self.fits.items()
        ]
        shown = ["fit", "converged", "not_converged", "failed"]
        if any(row["compared"] for row in rows):
            if len(self._groups) > 1:
                shown.append("data_group")
            shown += ["compared", "win_rate", "win_rate_mcse", "mean_weight"]
        return Table.of("Fits, and wins by AIC" if shown[4:] else "Fits", rows, shown)

    def shown_tables(self) -> list[Table]:
        tables = [self._variants()]
        for name, fit in self.fits.items():
            rows = self._performance(name)
            incomplete = any(row["intervals"] < fit["converged"] for row in rows)
            partial = ["used", "intervals"] if incomplete else []
            grouped = (row | {"group": row["name"].partition("[")[0]} for row in rows)
            tables.append(abridged(Table.of(f"Fitted by {name}", grouped, [*_SHOWN, *partial])))
        return [table for table in tables if len(table)]

    def headline(self) -> list[str]:
        spec = self._plan.generating.spec
        source = "its estimates" if self._plan.source == "fit" else "its start and fixed values"
        sets = "data set" if self.replicates == 1 else "data sets"
        lines = [
            f"{spec.title or spec.path.name}: simulation study",
            f"{self.replicates:,} {sets} from '{spec.variant}', "
            f"at {source}. Coverage is of 95% intervals; mcse is Monte Carlo error.",
        ]
        if not self._plan.source_converged:
            lines.append("NOT CONVERGED: the true values are not the model's estimates.")
        if self.failures:
            lines.append(f"Fits that FAILED OR DID NOT CONVERGE: {len(self.failures):,}.")
        return lines


def _summary(fits: Sequence[Record], wins: dict[str, Any]) -> dict[str, Any]:
    counts = Counter(fit["status"] for fit in fits)
    summary = {s.replace(" ", "_"): counts[s] for s in (CONVERGED, NOT_CONVERGED, FAILED)} | wins
    for kind in KINDS:
        rows = defaultdict(list)
        for fit in fits:
            for name, row in fit.get(kind, {}).items():
                rows[name].append(row)
        summary[kind] = {name: performance(each) for name, each in rows.items()}
    return summary
