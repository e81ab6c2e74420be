"""The fit: its estimates, and its likelihood."""

from __future__ import annotations

from attrs import evolve

from seabird.present.report.document import Section, Topic
from seabird.present.report.subject import Subject
from seabird.results.table import Table


def section(subject: Subject) -> Section:
    fit, cells = subject.fit, subject.model.cells
    tables = fit.tables()
    fixed = [{"name": c.name, "value": f"{c.start:.10g}"} for c in cells if c.status == "fixed"]
    unused = [{"name": c.name} for c in cells if c.status == "unused"]
    held = Table.of("Fixed values", fixed)
    by_year = [r for r in tables["reports"].records() if r.get("year") is not None]
    single = [r for r in tables["reports"].records() if r.get("year") is None]
    shown = tables["reports"].shown
    if len(fit.x):
        opening, main, folded = " ".join(fit.headline()[1:]), tables["estimates"], [held]
    else:
        opening = "Nothing is estimated: the model has no free parameter, or no data."
        main, folded = held, []
    return Section(
        "estimates",
        "Estimates of the fit",
        [opening, main, Table.of("Reports", single, shown)],
        details=[
            tables["rates"],
            Table.of("Reports by year", by_year, shown),
            evolve(tables["effects"], shown=("name", "estimate", "se", "lower", "upper")),
            *folded,
            Table.of("Cells that no data bear on, which are not estimated", unused),
            evolve(tables["components"], shown=None),
        ],
        findings=[] if len(fit.x) else [(Topic.TRUST, opening)],
    )
