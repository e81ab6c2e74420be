"""The sightings of marked birds, against those that the fit expects."""

from __future__ import annotations

from seabird.analyses.gof.diagnostics.tables import ObservedAndExpected
from seabird.likelihood.histories.data_set import marked_birds
from seabird.present.figures.sightings import sighting_plots
from seabird.present.report.document import Section, first_drawn
from seabird.present.report.subject import Subject


def section(subject: Subject) -> Section | None:
    fit = subject.fit
    if not marked_birds(fit.model.data_sets):
        return None
    found = ObservedAndExpected(fit.model).at(fit.x, subject.seed, subject.progress)
    seen, runs = found.tables["sightings"], found.tables["runs"]
    plots = sighting_plots(seen.records(), runs.records(), found.simulations, subject.labels)
    plots.sort(key=lambda plot: plot.detail)
    opening = "About 1 count in 20 falls outside its bar by chance alone."
    if not plots:
        opening = "No bird was seen again, and none was expected to be."
    return Section(
        "sightings",
        "Observed and expected sightings",
        [opening, *first_drawn(plots, fit.converged)],
        details=[seen],
        warnings=[str(each) for each in found.warnings],
    )
