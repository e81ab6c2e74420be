"""Each cell's prior beside its posterior, and how much of the two is the same."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from attrs import frozen

from seabird.estimation.mcmc.draws import PosteriorDraws
from seabird.evaluation.cells import Cell
from seabird.evaluation.priors import prior_constants
from seabird.evaluation.scales import simplexes
from seabird.graph.arithmetic import Floats
from seabird.likelihood.compiled import CompiledModel
from seabird.results.table import Table
from seabird.statistics.families import PRIORS
from seabird.statistics.families.family import scipy_stats

MUCH_OVERLAP = 0.35  # the rule of thumb for a weakly identified cell (Garrett & Zeger 2000)
_BINS = 20
_LEVELS = (0.025, 0.5, 0.975)


@frozen(eq=False)
class CellPrior:
    """A law of SciPy's, cut to a cell's limits."""

    law: Any
    low: float
    high: float
    stated: bool

    def cdf(self, values: Floats) -> Floats:
        below, above, *found = self.law.cdf([self.low, self.high, *values])
        return np.clip((np.array(found) - below) / (above - below), 0, 1)

    def pdf(self, values: Floats) -> Floats:
        below, above = self.law.cdf([self.low, self.high])
        inside = (self.low <= values) & (values <= self.high)
        return np.where(inside, self.law.pdf(values) / (above - below), 0)

    def quantiles(self, levels: Sequence[float]) -> Floats:
        below, above = self.law.cdf([self.low, self.high])
        return np.asarray(self.law.ppf(below + np.array(levels) * (above - below)))


def cell_priors(posterior: PosteriorDraws) -> dict[str, CellPrior]:
    """Each free cell's own prior, where that has a closed form and nothing in it is estimated."""
    model, stats = posterior.model, scipy_stats()
    frozen_law = cache(lambda name, *arguments: getattr(stats, name)(*arguments))
    laws = {e.cell: frozen_law(*e.law) for e in posterior.default_priors if e.law}
    laws |= {cell: _stated_law(model, cell) for cell in model.free if cell.prior}
    for members in simplexes(model.cells):
        laws |= _of_shares(model, members)
    return {
        cell.name: CellPrior(law, cell.low, cell.high, cell.prior is not None)
        for cell in model.free
        if (law := laws.get(cell)) is not None and law.cdf(cell.low) < law.cdf(cell.high)
    }


def _stated_law(model: CompiledModel, cell: Cell) -> Any:
    assert cell.prior is not None
    family = PRIORS[cell.prior.name]
    given = prior_constants(model.evaluator, cell)
    if family.flat and not given:
        given = {"low": cell.low, "high": cell.high}
    if family.joint or not np.isfinite(list(given.values())).all():
        return None
    return family.law(given)


def _of_shares(model: CompiledModel, members: Sequence[Cell]) -> dict[Cell, Any]:
    """One share of a Dirichlet distribution has a beta distribution."""
    free = [cell for cell in members if cell.status == "free"]
    stated = [cell for cell in free if cell.prior]
    weights = [float(cell in free) for cell in members] + [1.0]
    if stated:
        given = prior_constants(model.evaluator, stated[0])
        weights = [given.get(str(index), np.nan) for index in range(len(members) + 1)]
    separate = any(cell.prior and not PRIORS[cell.prior.name].joint for cell in free)
    bounded = any((cell.low, cell.high) != (0, 1) for cell in free)
    if separate or bounded or not np.isfinite(weights).all():
        return dict.fromkeys(free)
    own = dict(zip(members, weights, strict=False))
    fixed = [cell for cell in members if cell.status == "fixed"]
    total = sum(weights) - sum(own[cell] for cell in fixed)
    room = 1 - sum(cell.start for cell in fixed)
    return {cell: scipy_stats().beta(own[cell], total - own[cell], 0, room) for cell in free}


def overlaps(posterior: PosteriorDraws) -> dict[str, dict[str, Any]]:
    """By cell: the median and 95% interval of its prior and posterior, and their overlap.

    That is the area under both densities, summed over bins that hold equally many draws.
    """
    found = {}
    for name, prior in cell_priors(posterior).items():
        edges = np.quantile(posterior.draws[name], np.linspace(0, 1, _BINS + 1))
        lower, median, upper = prior.quantiles(_LEVELS).tolist()
        own = posterior.cells[name]
        found[name] = {
            "prior": "stated" if prior.stated else "default",
            "prior_median": median,
            "prior_lower": lower,
            "prior_upper": upper,
            "median": own.median,
            "lower": own.lower,
            "upper": own.upper,
            "overlap": float(np.minimum(np.diff(prior.cdf(edges)), 1 / _BINS).sum()),
        }
    return found


def overlap_table(found: dict[str, dict[str, Any]]) -> Table:
    records = [{"name": name, **each} for name, each in found.items()]
    return Table.of("Priors beside posteriors, with 95% intervals", records, shown=())
