"""The chain, and draws from the prior alone."""

from __future__ import annotations

from attrs import evolve

from seabird.estimation.mcmc.overlap import MUCH_OVERLAP
from seabird.present.figures.priors import prior_plots
from seabird.present.figures.traces import trace_plots
from seabird.present.report.document import Heading, Part, Section, drawn
from seabird.present.report.subject import Saved, Subject, named, warnings_of
from seabird.results.table import Table

_SHOWN = ("name", "mean", "sd", "lower", "median", "upper")


def section(subject: Subject) -> Section | None:
    result = subject.posterior
    if result is None:
        return None
    tables = result.tables()
    main = [tables.pop(name) for name in ("summary", "criteria", "checks") if name in tables]
    warnings = [str(each) for each in result.warnings]
    if not result.converged:
        warnings.insert(0, "the chain has NOT CONVERGED, so the rates and numbers are the fit's")
    priors: list[Part] = []
    if found := result.overlaps:
        weak = sum(each["overlap"] > MUCH_OVERLAP for each in found.values())
        priors = [
            Heading("Priors and posteriors"),
            f"An estimate owes much to its prior if the two curves share over {MUCH_OVERLAP:.0%} "
            f"of their area. That is so for {weak or 'none'} of the {len(found)} here.",
            *drawn(prior_plots(result), result.converged),
        ]
    return Section(
        "posterior",
        "Posterior",
        [" ".join(result.headline()[1:]), *drawn(trace_plots(result)), *main, *priors],
        details=[
            evolve(tables["overlaps"], shown=None),
            *(table for table in tables.values() if table.shown != ()),
        ],
        warnings=warnings,
    )


def prior_section(saved: Saved, subject: Subject) -> Section:
    return Section(
        "prior",
        "The prior alone",
        [
            "These draws leave out the data. They show what the priors alone imply.",
            Table.of("Priors, with 95% intervals", named(saved["summary"]), _SHOWN),
        ],
        details=[Table.of("Reports under the prior", named(saved["reports"]), _SHOWN)],
        warnings=warnings_of(saved, "the draws from the prior"),
    )
