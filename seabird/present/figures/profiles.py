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
    split = {name: each for name, each in items if len(each.get("parts", ())) > 1}
    if split:
        caption = (
            "Each data set's share of the profile, which is 0 at the estimate. A data set favours "
            "the values at which its line is lowest, so lines that cross steeply are in conflict."
        )
        if len(split) > size:
            caption += f" These are the {size} of {len(split)} in which a share falls furthest."
        chosen = sorted(split, key=lambda name: min(map(min, split[name]["parts"].values())))[:size]
        curves = {name: each for name, each in split.items() if name in chosen}
        plots.append(Plot(("profiles", "by_data"), caption, partial(by_data_set, curves, labels)))
    return plots


@style.house_style()
def by_data_set(curves: Mapping[str, Mapping[str, Any]], labels: Labels) -> Figure:
    names = list(map(labels.of, curves))
    figure, panels = style.panels("Profiles by data set", "Value", "Rise in the objective", names)
    parts = list(dict.fromkeys(part for curve in curves.values() for part in curve["parts"]))
    entries: dict[str, Artist] = {}
    for axes, curve in zip(panels, curves.values(), strict=True):
        near = np.array(curve["rises"], float) < 2.2 * _CUT
        values = np.array(curve["values"], float)[near]
        total = np.array(curve["rises"], float)[near]
        [entries["total"]] = axes.plot(values, total, color=style.BLACK, linewidth=2)
        for part, rises in curve["parts"].items():
            look = style.look(parts.index(part))
            [entries[labels.of(part)]] = axes.plot(values, np.array(rises, float)[near], **look)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(style.InFull())
    style.legend(figure, entries)
    return figure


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
