"""Refits with the last years of data left out."""

from __future__ import annotations

from seabird.analyses.retro.result import rho_table, skill_table
from seabird.present.figures.retro import retro_plots
from seabird.present.report.document import Section, Topic, drawn
from seabird.present.report.subject import Saved, Subject, warnings_of
from seabird.results.table import Table

_REVISION = ("report", "last_year", "year", "peel", "full", "relative_difference")
_FORECAST = ("data", "column", "levels", "last_year", "year", "observed", "expected")


def section(saved: Saved, subject: Subject) -> Section:
    count = len(saved["peels"])
    years = "year" if count == 1 else f"1 to {count} years"
    opening = f"The model was refitted without its last {years} of data. Each refit is a peel."
    found = _finding(saved, subject, years)
    return Section(
        "retro",
        "Retrospective analysis",
        [
            " ".join([opening, *saved["notes"]]),
            *drawn(retro_plots(saved, subject.labels), saved["converged"]),
            rho_table(saved["rho"]),
            skill_table(saved["skill"]),
        ],
        details=[
            Table.of("Each peel's latest values", saved["revisions"], _REVISION),
            Table.of("Forecasts of the peels", saved["forecasts"], (*_FORECAST, "lower", "upper")),
        ],
        warnings=warnings_of(saved, "the retrospective analysis"),
        findings=[(Topic.TRUST, found)] if found else [],
    )


def _finding(saved: Saved, subject: Subject, years: str) -> str:
    opening = f"Without its last {years} of data, the model"
    if skill := saved["skill"]:
        inside, count = (sum(row[key] for row in skill) for key in ("n_inside", "n_forecasts"))
        return f"{opening} made {count} forecasts, and {inside} held what was later observed."
    if rho := saved["mohns_rho"]:
        name = max(rho, key=lambda each: abs(rho[each]))
        side = "higher" if rho[name] > 0 else "lower"
        return f"{opening} puts '{subject.labels.of(name)}' {abs(rho[name]):.1%} {side}."
    return ""
