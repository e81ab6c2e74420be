"""The annual cycle, as a diagram and as its lines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from seabird.language.writing import expression_text
from seabird.model.spec import ModelSpec
from seabird.present.figures.life_cycle import MOST_BOXES, life_cycle_plots
from seabird.present.report.document import Section, drawn
from seabird.present.report.subject import Subject
from seabird.results.table import Table

Record = dict[str, Any]


def section(subject: Subject) -> Section:
    model, labels = subject.model, subject.labels
    spec, plots = model.spec, life_cycle_plots(model)
    sizes = " × ".join(f"{labels.of(each.name)} ({len(each.levels)})" for each in spec.dimensions)
    classes = f"{model.classes.count:,} classes: {sizes}" if sizes else "one class"
    steps = ", then ".join(labels.of(step.label) for step in spec.cycle)
    lines = [f"The model runs from {spec.years[0]} to {spec.years[-1]} and has {classes}."]
    lines.append(f"The steps of a year are {steps}.")
    if not any(plot.name == ("life_cycle",) for plot in plots):
        lines.append(f"A diagram is drawn only where it needs at most {MOST_BOXES} boxes.")
    table = Table.of("The lines of each step", _lines(spec))
    return Section("life-cycle", "Life cycle", [" ".join(lines), *drawn(plots)], details=[table])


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
