"""Profiles of the likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seabird.estimation.estimates import Z
from seabird.model.labels import NO_LABELS, Labels
from seabird.present.figures import style
from seabird.present.figures.style import Plot

_CUT = Z**2 / 2
_MOST_FIGURES = 5


def profile_plots(document: Mapping[str, Any], labels: Labels = NO_LABELS) -> list[Plot]:
    """The figures of some profiles, from their `to_dict()` or saved JSON."""
    items, size = list(document["profiles"].items()), style.MOST_PANELS
    plots = []
    for number, start in enumerate(range(0, len(items), size)[:_MOST_FIGURES], 1):
        curves = dict(items[start : start + size])
        caption = f"The 95% interval ends where the curve crosses {_CUT:.2f}."
        if len(items) > size:
            caption = f"Profiles {start + 1} to {start + len(curves)} of {len(items)}. {caption}"
        name = ("profiles",) if number == 1 else ("profiles", str(number))
        plots.append(Plot(name, caption, partial(profiles, curves, labels), detail=number > 1))
    return plots


@style.house_style()
def profiles(curves: Mapping[str, Mapping[str, Any]], labels: Labels) -> Figure:
    notes = (each["note"].replace("differs from the Hessian", "") for each in curves.values())
    names = [
        f"{n} ({note})" if note else n
        for n, note in zip(map(labels.of, curves), notes, strict=True)
    ]
    figure, panels = style.panels("Profiles", "Value", "Rise in the objective", names, sharey=True)
    entries: dict[str, Artist] = {}
    lowest = 0.0
    for axes, curve in zip(panels, curves.values(), strict=True):
        values, rises = (np.array(curve[key], float) for key in ("values", "rises"))
        lowest = np.nanmin([lowest, *rises])
        [entries["profile"]] = axes.plot(values, rises, ".-", color=style.BLUE)
        entries["95% limit"] = axes.axhline(_CUT, color=style.GREY, linestyle="--", linewidth=0.8)
        ends = [curve["hessian_lower"], curve["hessian_upper"]]
        if None not in ends:
            [entries["the Hessian's interval"]] = axes.plot(
                ends, [_CUT, _CUT], "|", color=style.VERMILION, markersize=11, markeredgewidth=1.8
            )
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(style.InFull())
    panels[0].set_ylim(lowest - 0.15, 2.2 * _CUT)
    style.legend(figure, entries)
    return figure
