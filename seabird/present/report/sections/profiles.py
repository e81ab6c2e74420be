"""Profiles of the likelihood."""

from __future__ import annotations

from seabird.present.figures.profiles import profile_plots
from seabird.present.report.document import Section, drawn
from seabird.present.report.subject import Saved, Subject, named, warnings_of
from seabird.results.table import Table

_SHOWN = ("name", "estimate", "lower", "upper", "hessian_lower", "hessian_upper", "note")


def section(saved: Saved, subject: Subject) -> Section:
    figures = drawn(profile_plots(saved, subject.labels), saved["converged"])
    table = Table.of("Profile intervals (95%)", named(saved["profiles"]), _SHOWN)
    warnings = warnings_of(saved, "the profiles")
    return Section("profiles", "Profiles", [*figures, table], warnings=warnings)
