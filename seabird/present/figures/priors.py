"""Priors beside posteriors."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seabird.estimation.mcmc import Posterior
from seabird.estimation.mcmc.overlap import CellPrior, cell_priors
from seabird.present.figures import style
from seabird.present.figures.marks import Entries
from seabird.present.figures.style import Plot

_MOST_CELLS = 9
_WIDEST = 8  # how many times as wide as the posterior a prior may be, and be drawn whole


def prior_plots(posterior: Posterior) -> list[Plot]:
    priors, found = cell_priors(posterior), posterior.overlaps
    if not found:
        return []
    chosen = sorted(found, key=lambda name: (not priors[name].stated, -found[name]["overlap"]))
    shown = {name: priors[name] for name in found if name in chosen[:_MOST_CELLS]}
    caption = "Where the two are alike, the data have added little to the prior."
    if len(found) > len(shown):
        caption += (
            f" These are {len(shown)} of {len(found)} cells: first those with a stated prior, and"
            " then those that overlap most."
        )
    return [Plot(("priors",), caption, partial(priors_and_posteriors, posterior, shown))]


@style.house_style()
def priors_and_posteriors(posterior: Posterior, priors: Mapping[str, CellPrior]) -> Figure:
    labels, found = posterior.model.spec.labels, posterior.overlaps
    titles = [f"{labels.of(name)}: {found[name]['overlap']:.0%} overlap" for name in priors]
    figure, panels = style.panels("Priors and posteriors", "Value", "Density", titles)
    entries: Entries = {}
    for axes, (name, prior) in zip(panels, priors.items(), strict=True):
        draws = posterior.draws[name].ravel()
        low, high = np.quantile(draws, [0.001, 0.999])
        heights, edges = np.histogram(draws, 30, (low, high), density=True)
        entries["posterior"] = axes.stairs(heights, edges, fill=True, color=style.SKY)
        ends = prior.quantiles([0.005, 0.995])
        if np.ptp(ends) < _WIDEST * (high - low):
            low, high = min(low, ends[0]), max(high, ends[1])
        x = np.linspace(low, high, 200)
        density = prior.pdf(x)
        [entries["prior"]] = axes.plot(x, density, color=style.VERMILION)
        axes.set_ylim(0, 1.08 * max(heights.max(), np.quantile(density, 0.97)))
        axes.set_yticks([])
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.xaxis.set_major_formatter(style.InFull())
    style.legend(figure, entries)
    return figure
