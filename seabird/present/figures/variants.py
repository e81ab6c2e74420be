"""The best variants of a model, drawn over one another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from seabird.graph.arithmetic import Floats
from seabird.language.expressions import Expression, Name
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import Quantities, in_likelihood
from seabird.model.labels import Labels
from seabird.model.usage import names_used
from seabird.present.figures import style
from seabird.present.figures.curves import ALL_BIRDS, rates_of_the_cycle
from seabird.present.figures.marks import Entries
from seabird.present.figures.style import Plot

Line = Mapping[int, float]  # by year
_MOST_PANELS = 6
_MOST_LINES = 4  # of one variant in one panel


def variant_plots(
    variants: Mapping[str, tuple[CompiledModel, Floats]], labels: Labels
) -> list[Plot]:
    """Numbers, reports and rates by year, wherever these variants differ in them.

    Args:
        variants: Each variant's model and estimates, by the text for its line. The best is first.
        labels: For the titles of the panels.
    """
    found = {name: _lines(model, x) for name, (model, x) in variants.items()}
    panels = {}
    for quantity, text in labels.apart(key for lines in found.values() for key in lines).items():
        own = {name: lines[quantity] for name, lines in found.items() if quantity in lines}
        if len(own) > 1 and any(len({*e.values()}) > 1 for lines in own.values() for e in lines):
            panels["All birds" if quantity == "all" else text] = own
    if not panels:
        return []
    caption = (
        "The best variants' estimates. A variant has a line for each group with its own value."
    )
    shown = dict(list(panels.items())[:_MOST_PANELS])
    return [Plot(("variants",), caption, partial(overlays, shown, list(variants)))]


@style.house_style()
def overlays(panels: Mapping[str, Mapping[str, Sequence[Line]]], names: Sequence[str]) -> Figure:
    figure, grid = style.panels("The best variants", "Year", "Estimate", list(panels))
    entries: Entries = {}
    for axes, variants in zip(grid, panels.values(), strict=True):
        for name, lines in variants.items():
            for line in lines:
                look = style.look(names.index(name))
                [entries[name]] = axes.plot(list(line), list(line.values()), **look, lw=1.3)
        style.whole_numbers(axes.xaxis, 5)
        if axes.dataLim.y1 > 10:
            style.from_zero(axes)
    style.legend(figure, {name: entries[name] for name in names if name in entries})
    return figure


def _lines(model: CompiledModel, x: Floats) -> dict[str, list[Line]]:
    """The distinct lines of each quantity. One that is constant is level over all the years."""
    spec = model.spec
    wanted: dict[str, Expression] = {"all": ALL_BIRDS} if spec.population else {}
    wanted |= {n: e for n, e in spec.reports.items() if "marked(" not in names_used(spec, e)}
    rates = {name: Name(name) for name in rates_of_the_cycle(spec) if name not in wanted}
    quantities = Quantities(model, wanted | rates)
    if not quantities.entries:
        return {}
    values, used = quantities.values(x), in_likelihood(model, quantities.entries)
    lines: dict[str, dict[object, dict[int, float]]] = {}
    for entry, value, is_used in zip(quantities.entries, values.tolist(), used, strict=True):
        if np.isfinite(value) and (is_used or entry.group not in rates):
            keys = dict(entry.keys)
            years = [int(keys.pop("year"))] if "year" in keys else spec.years
            line = lines.setdefault(entry.group, {}).setdefault(tuple(keys.items()), {})
            line |= dict.fromkeys(years, value)
    distinct = {
        name: list({tuple(line.items()): line for line in own.values()}.values())
        for name, own in lines.items()
    }
    return {name: [*own] for name, own in distinct.items() if len(own) <= _MOST_LINES}
