"""The sections that every report has: the model, its data and its fit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve

from seabird.analyses.check import Check
from seabird.analyses.gof.diagnostics.residuals import residual_table
from seabird.analyses.gof.diagnostics.tables import ObservedAndExpected
from seabird.estimation.fit import Fit
from seabird.language.writing import expression_text
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.data_set import marked_birds
from seabird.likelihood.observations.data_set import observed_series
from seabird.model.spec import ModelSpec
from seabird.parallel import Progress
from seabird.present.figures.life_cycle import MOST_BOXES, life_cycle_plots
from seabird.present.figures.population import observation_plots, report_plots
from seabird.present.figures.rates import rate_plots
from seabird.present.figures.sightings import sighting_plots
from seabird.present.figures.style import Plot
from seabird.present.report.section import Drawn, Section, drawn
from seabird.results.table import Table

Record = dict[str, Any]
_MOST_FIGURES = 60  # in one section


def life_cycle(model: CompiledModel) -> Section:
    spec, plots = model.spec, life_cycle_plots(model)
    dimensions = " × ".join(f"{each.name} ({len(each.levels)})" for each in spec.dimensions)
    classes = f"{model.classes.count:,} classes: {dimensions}" if dimensions else "one class"
    steps = ", then ".join(step.label for step in spec.cycle)
    lines = [f"The model runs from {spec.years[0]} to {spec.years[-1]} and has {classes}."]
    lines.append(f"The steps of a year are {steps}.")
    if not any(plot.name == ("life_cycle",) for plot in plots):
        lines.append(f"A diagram is drawn only where it needs at most {MOST_BOXES} boxes.")
    table = Table.of("The lines of each step", _lines(spec))
    return Section("life-cycle", "Life cycle", lines=lines, figures=drawn(plots), details=[table])


def _lines(spec: ModelSpec) -> Iterator[Record]:
    for step in spec.cycle:
        lines = [(rule.selector, (), rule.value) for rule in step.rules]
        for selector, target, value in [
            *lines,
            *((m.selector, m.target, m.value) for m in step.moves),
        ]:
            yield {
                "step": step.label,
                "birds": expression_text(selector),
                "to": " and ".join(level for _, level in target),
                "value": expression_text(value) if value else "rest",
            }


def data(model: CompiledModel, check: Check) -> Section:
    tables = check.tables()
    return Section(
        "data",
        "Data",
        lines=[] if model.components else ["This model has no data to fit."],
        tables=[
            Table.of("Capture histories", _histories(model)),
            Table.of("Observations", _observations(model)),
        ],
        details=[tables[name] for name in ("codes", "dropped_birds", "data")],
    )


def _histories(model: CompiledModel) -> Iterator[Record]:
    years = np.array(model.spec.years)
    for label, marks in marked_birds(model.data_sets).items():
        histories = marks.histories
        birds, surveyed = int(histories.frequency.sum()), years[histories.surveyed]
        yield {
            "data": label,
            "birds": birds,
            "later records": int(histories.frequency @ (histories.events > 0).sum(axis=1)) - birds,
            "birds left out": int(model.data.histories[label].frequency.sum()) - birds,
            "years surveyed": len(surveyed),
            "from": surveyed[0],
            "to": surveyed[-1],
        }


def _observations(model: CompiledModel) -> Iterator[Record]:
    for series in observed_series(model.data_sets):
        years = series.years[series.present & np.isfinite(series.years)].astype(int).tolist()
        yield {
            "data": series.label,
            "column": series.measurement.column,
            "distribution": series.distribution_name,
            "values": int(series.present.sum()),
            "from": min(years, default=None),
            "to": max(years, default=None),
        }


def estimates(fit: Fit) -> Section:
    tables = fit.tables()
    fixed = [{"name": c.name, "value": c.start} for c in fit.model.cells if c.status == "fixed"]
    unused = [{"name": c.name} for c in fit.model.cells if c.status == "unused"]
    held = Table.of("Fixed values", fixed)
    by_year = [r for r in tables["reports"].records() if r.get("year") is not None]
    single = [r for r in tables["reports"].records() if r.get("year") is None]
    shown = tables["reports"].shown
    if len(fit.x):
        lines, main, folded = [], tables["estimates"], [held]
    else:
        lines = ["Nothing is estimated: the model has no free parameter, or no data."]
        main, folded = held, []
    return Section(
        "estimates",
        "Estimates",
        lines=lines,
        tables=[main, Table.of("Reports", single, shown)],
        details=[
            tables["rates"],
            Table.of("Reports by year", by_year, shown),
            evolve(tables["effects"], shown=("name", "estimate", "se", "lower", "upper")),
            *folded,
            Table.of("Cells that no data bear on, which are not estimated", unused),
            evolve(tables["components"], shown=None),
        ],
    )


def rates(fit: Fit) -> Section | None:
    plots = rate_plots(fit)
    figures, lines = _first_drawn(plots, fit)
    return Section("rates", "Rates", lines=lines, figures=figures) if plots else None


def population(fit: Fit) -> Section | None:
    plots = [*observation_plots(fit), *report_plots(fit)]
    figures, lines = _first_drawn(plots, fit)
    section = Section(
        "population",
        "Population and counts" if fit.model.spec.population else "Observations and reports",
        lines=lines,
        figures=figures,
        details=[residual_table(fit.model, fit.x)],
    )
    return section if plots else None


def sightings(fit: Fit, seed: int, progress: Progress) -> Section | None:
    if not marked_birds(fit.model.data_sets):
        return None
    found = ObservedAndExpected(fit.model).at(fit.x, seed, progress)
    seen, runs = found.tables["sightings"], found.tables["runs"]
    plots = sighting_plots(seen.records(), runs.records(), found.simulations)
    plots.sort(key=lambda plot: plot.detail)
    figures, shortened = _first_drawn(plots, fit)
    if plots:
        lines = ["About 1 count in 20 falls outside its bar by chance alone.", *shortened]
    else:
        lines = ["No bird was seen again, and none was expected to be."]
    return Section(
        "sightings",
        "Observed and expected sightings",
        lines=lines,
        warnings=[str(each) for each in found.warnings],
        figures=figures,
        details=[seen],
    )


def _first_drawn(plots: list[Plot], fit: Fit) -> tuple[list[Drawn], list[str]]:
    """As many figures as a section holds, and a line that says so if there are more."""
    lines = []
    if len(plots) > _MOST_FIGURES:
        lines.append(f"These are the first {_MOST_FIGURES} of {len(plots)}.")
    return drawn(plots[:_MOST_FIGURES], fit.converged), lines


def text(spec: ModelSpec) -> Section:
    lines = [f"This report is of the variant '{spec.variant}'."]
    return Section("model", "The model's text", lines=lines, listings=list(spec.texts.items()))
