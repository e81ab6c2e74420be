"""The paths of Markov chains."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seabird.estimation.mcmc import Posterior
from seabird.present.figures import style
from seabird.present.figures.style import Plot

_MOST_CELLS = 9
_MOST_POINTS = 1200  # in a panel


def trace_plots(posterior: Posterior) -> list[Plot]:
    cells, mixing = posterior.cells, posterior.mixing
    by_size = sorted(cells, key=lambda name: cells[name].ess_bulk or 0)
    worst = list(dict.fromkeys([mixing.r_hat[1], mixing.ess_tail[1], *by_size]))[:_MOST_CELLS]
    caption = "The chains after warm-up, which should overlap and show no drift."
    if len(cells) > len(worst):
        caption += f" These are the {len(worst)} of {len(cells)} cells that mixed worst."
    if (step := _step(posterior)) > 1:
        caption += f" One draw in {step} is shown."
    return [
        Plot(("traces",), caption, partial(traces, posterior, [n for n in cells if n in worst]))
    ]


@style.house_style()
def traces(posterior: Posterior, names: list[str]) -> Figure:
    title = "Traces" if posterior.converged else "Traces: NOT CONVERGED"
    titles = [posterior.model.spec.labels.of(name) for name in names]
    figure, panels = style.panels(title, "Draw", "Value", titles)
    step = _step(posterior)
    entries: dict[str, Artist] = {}
    for axes, name in zip(panels, names, strict=True):
        for index, chain in enumerate(posterior.draws[name]):
            colour = style.look(index)["color"]
            draws = np.arange(1, len(chain) + 1)
            axes.plot(draws[::step], chain[::step], color=colour, linewidth=0.6, alpha=0.8)
            entries[f"chain {index + 1}"] = Line2D([], [], color=colour)
        style.whole_numbers(axes.xaxis, 4)
    style.legend(figure, entries if len(entries) <= len(style.COLOURS) else {})
    return figure


def _step(posterior: Posterior) -> int:
    """How many draws each plotted one stands for."""
    return math.ceil(len(posterior.points()) / _MOST_POINTS)
