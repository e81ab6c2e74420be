"""Simulated data, and studies of how well a model recovers the truth."""

from __future__ import annotations

import math

from seabird.estimation.cautions import listed
from seabird.present.report.document import Section
from seabird.present.report.subject import Saved, Subject, named, warnings_of
from seabird.results.table import Table

_KINDS = ("estimates", "reports", "rates")
_SHOWN = ("name", "truth", "mean", "bias", "rmse", "sd", "mean_se", "coverage")
_FITS = ("name", "converged", "not_converged", "failed", "win_rate", "mean_weight")
_ERRORS = 4  # Monte Carlo errors by which coverage must fall short, as many are looked at


def study_section(saved: Saved, subject: Subject) -> Section:
    source = "its estimates" if saved["from"] == "fit" else "its start and fixed values"
    fits, warnings = saved["fits"], warnings_of(saved, "the simulation study")

    def table(title: str, fit: Saved, kind: str) -> Table:
        return Table.of(f"{title} of '{subject.labels.of(fit['name'])}'", named(fit[kind]), _SHOWN)

    for fit in (each for each in fits if each["name"] == saved["variant"]):
        rows = {name: row for kind in _KINDS for name, row in fit[kind].items()}
        if poor := [subject.labels.of(name) for name, row in rows.items() if _undercovers(row)]:
            warnings.append(
                f"in simulations, the 95% intervals of {listed(poor, 5)} missed the truth too often"
            )
    return Section(
        "study",
        "Simulation study",
        [
            f"{saved['replicates']:,} data sets were simulated from this model, at {source}, "
            "and fitted. Coverage is the share of 95% intervals that held the true value.",
            Table.of("The fits", fits, _FITS),
            *(table("Estimates", fit, "estimates") for fit in fits),
        ],
        details=[table(kind.title(), fit, kind) for fit in fits for kind in _KINDS[1:]],
        warnings=warnings,
    )


def _undercovers(row: Saved) -> bool:
    if row["coverage"] is None or row["intervals"] < 20:
        return False
    return bool(row["coverage"] < 0.95 - _ERRORS * math.sqrt(0.95 * 0.05 / row["intervals"]))


def simulation_section(saved: Saved, subject: Subject) -> Section:
    source = "its estimates" if saved["from"] == "fit" else "its start and fixed values"
    return Section(
        "simulate",
        "Simulated data",
        [
            f"Data were simulated from this model, at {source}. Nothing else here rests on them.",
            Table.of("What was simulated", saved["data"]),
        ],
        details=[Table.of("Generating values", saved["values"], ("name", "value", "from"))],
        warnings=warnings_of(saved, "the simulation"),
    )
