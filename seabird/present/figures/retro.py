"""The peels of a retrospective analysis, and their forecasts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from seabird.model.labels import Labels
from seabird.present.figures import style
from seabird.present.figures.marks import Entries
from seabird.present.figures.style import Plot

Rows = Sequence[Mapping[str, Any]]
_MOST_PANELS = 6


def retro_plots(saved: Mapping[str, Any], labels: Labels) -> list[Plot]:
    """The figures of a retrospective analysis, from its JSON."""
    ends = [peel["last_year"] for peel in saved["peels"] if peel["converged"]]
    reports, series = defaultdict(list), defaultdict(list)
    for row in saved["trajectories"]:
        if row["year"] is None or int(row["year"]) <= row["last_year"]:
            rho = saved["mohns_rho"].get(row["series"])
            title = labels.of(row["series"]) + ("" if rho is None else f" (rho {rho:+.2f})")
            reports[title].append(row)
    for row in saved["forecasts"]:
        levels = f" ({labels.of_levels(row['levels'])})" if row["levels"] else ""
        series[f"{labels.of(row['data'])}: {labels.of(row['column'])}{levels}"].append(row)
    plots = []
    if reports:
        caption = (
            "Each peel ends at its last year of data. Peels that all lie on one side of the full "
            f"fit show a bias. The band is the full fit's 95% interval.{_cut_short(reports)}"
        )
        draw = partial(peels, _first(reports), saved["full"]["last_year"], ends)
        plots.append(Plot(("retro",), caption, draw))
    if series:
        caption = (
            "What each peel foretold of the values that it lacked, with 95% intervals."
            f"{_cut_short(series)}"
        )
        plots.append(
            Plot(("retro", "forecasts"), caption, partial(forecasts, _first(series), ends))
        )
    return plots


def _first(panels: Mapping[str, Rows]) -> dict[str, Rows]:
    return dict(list(panels.items())[:_MOST_PANELS])


def _cut_short(panels: Mapping[str, Rows]) -> str:
    more = len(panels) > _MOST_PANELS
    return f" These are the first {_MOST_PANELS} of {len(panels)}." if more else ""


def _columns(rows: Rows, *names: str) -> np.ndarray:
    return np.array([[row[name] for row in rows] for name in names], float)


@style.house_style()
def peels(reports: Mapping[str, Rows], full: int, ends: Sequence[int]) -> Figure:
    figure, panels = style.panels("Retrospective analysis", "Year", "Estimate", list(reports))
    entries: Entries = {}
    for axes, rows in zip(panels, reports.values(), strict=True):
        for index, end in enumerate([full, *ends]):
            if not (own := [row for row in rows if row["last_year"] == end]):
                continue
            if own[0]["year"] is None:  # one value for all years
                years = (min(ends, default=full) - 1, full) if end == full else (end,)
                own = [{**own[0], "year": year} for year in years]
            x, y, lower, upper = _columns(own, "year", "estimate", "lower", "upper")
            if end == full:
                band = axes.fill_between(x, lower, upper, color=style.GREY, alpha=style.BAND, lw=0)
                entries["all the data"] = (band, *axes.plot(x, y, color=style.BLACK))
            else:
                look = style.look(index - 1)
                [entries[f"to {end}"]] = axes.plot(x, y, marker="o", markevery=[-1], lw=1.1, **look)
        style.whole_numbers(axes.xaxis, 5)
    style.legend(figure, entries)
    return figure


@style.house_style()
def forecasts(series: Mapping[str, Rows], ends: Sequence[int]) -> Figure:
    figure, panels = style.panels("Forecasts of the peels", "Year", "Value", list(series))
    entries: Entries = {}
    for axes, rows in zip(panels, series.values(), strict=True):
        x, observed = _columns(rows, "year", "observed")
        [entries["observed"]] = axes.plot(x, observed, "_", color=style.BLACK, ms=18, mew=2)
        for index, end in enumerate(ends):
            if own := [row for row in rows if row["last_year"] == end]:
                x, y, lower, upper = _columns(own, "year", "expected", "lower", "upper")
                x += 0.4 * ((index + 0.5) / len(ends) - 0.5)
                colour = style.look(index)["color"]
                axes.vlines(x, lower, upper, color=colour, linewidth=1)
                marker = style.MARKERS[index % len(style.MARKERS)]
                [entries[f"from {end}"]] = axes.plot(x, y, marker, color=colour)
        axes.margins(x=0.15)
        style.whole_numbers(axes.xaxis, 5)
    style.legend(figure, entries)
    return figure
