"""Observed sightings against those that the fitted model expects."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seabird.analyses.gof.diagnostics.sightings import ANY_CODE
from seabird.model.labels import NO_LABELS, Labels
from seabird.present.figures import style
from seabird.present.figures.style import Plot

Records = Sequence[Mapping[str, Any]]
_LABELS = {"year": ("Year", "Birds"), "length": ("Years in the run", "Birds (log scale)")}
_STARTS = {"marking": "from marking", "later": "from a later sighting"}


def sighting_plots(
    sightings: Records, runs: Records, simulations: int, labels: Labels = NO_LABELS
) -> list[Plot]:
    """The figures of the tables `sightings` and `runs` of `gof --diagnostics`."""
    source = f"The bars hold 95% of {simulations} data sets simulated from the fit."
    plots = []
    for label, records in _grouped(sightings, "data").items():
        name = labels.of(label)
        events = _grouped(records, "event")
        if alive := events.pop(ANY_CODE, None):
            caption = f"Birds of '{name}' seen alive after the year of their marking. {source}"
            draw = partial(observed_and_expected, f"Resightings: {name}", "year", {"": alive})
            plots.append(Plot(("sightings", label), caption, draw))
        if events:
            codes = {f"code {code}": events[code] for code in sorted(events)[: style.MOST_PANELS]}
            caption = f"Resightings of '{name}' for each code. {source}"
            if len(events) > len(codes):
                caption += f" {len(codes)} of {len(events)} codes are shown."
            draw = partial(observed_and_expected, f"Resightings by code: {name}", "year", codes)
            plots.append(Plot(("codes", label), caption, draw, detail=True))
    for label, records in _grouped(runs, "data").items():
        name = labels.of(label)
        starts = {_STARTS[start]: own for start, own in _grouped(records, "start").items()}
        caption = (
            f"Birds of '{name}' by how many more years in a row they were seen with the codes "
            f"{records[0]['codes']}. Too many long runs suggest that birds differ. {source}"
        )
        draw = partial(observed_and_expected, f"Runs of sightings: {name}", "length", starts)
        plots.append(Plot(("runs", label), caption, draw, detail=True))
    return plots


@style.house_style()
def observed_and_expected(title: str, key: str, parts: Mapping[str, Records]) -> Figure:
    across, up = _LABELS[key]
    figure, panels = style.panels(title, across, up, list(parts), sharex=True)
    entries: dict[str, Artist | tuple[Artist, ...]] = {}
    for axes, records in zip(panels, parts.values(), strict=True):
        x, observed, expected, lower, upper = (
            np.array([each[name] for each in records], float)
            for name in (key, "observed", "expected", "lower", "upper")
        )
        # Bars, not a ribbon, which would bridge the years that had no survey.
        bars = axes.fill_between(
            np.column_stack([x - 0.4, x + 0.4, x]).ravel(),
            np.repeat(lower, 3),
            np.repeat(upper, 3),
            np.tile([True, True, False], len(x)),
            color=style.BLUE,
            alpha=0.25,
            linewidth=0,
        )
        means = axes.hlines(expected, x - 0.4, x + 0.4, color=style.BLUE, linewidth=1.3)
        entries["expected"] = (bars, means)
        outside = (observed < lower) | (observed > upper)
        for name, chosen, marker, colour in (
            ("observed", ~outside, "o", style.BLACK),
            ("observed, out of range", outside, "D", style.VERMILION),
        ):
            if chosen.any():
                [entries[name]] = axes.plot(
                    x[chosen], observed[chosen], marker, color=colour, markersize=3.5
                )
        style.whole_numbers(axes.xaxis, 8 if len(parts) == 1 else 5)
        style.from_zero(axes)
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        if key == "length":  # the few long runs are what matters
            axes.set_yscale("symlog", linthresh=1, linscale=0.4)
            axes.set_ylim(-0.3, 2 * max(1, *upper, *observed))
            axes.yaxis.set_major_formatter(style.InFull())
    style.legend(figure, entries)
    return figure


def _grouped(records: Iterable[Mapping[str, Any]], key: str) -> dict[str, Records]:
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return dict(groups)
