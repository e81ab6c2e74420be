"""The draws that a run keeps, and their summaries."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from seabird import kernel
from seabird.estimation.mcmc import criteria
from seabird.estimation.mcmc.defaults import DefaultPrior, default_priors
from seabird.estimation.mcmc.moves import STATISTICS
from seabird.estimation.mcmc.run import SamplerRun
from seabird.estimation.mcmc.summary import DrawSummary, Mixing, summarise
from seabird.graph.arithmetic import Floats, Indices, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import Quantities
from seabird.parallel import one_blas_thread

_DRAWS_A_BATCH = 64
_MOST_DIVERGING = 0.01  # the share of transitions past which a run has not converged


class PosteriorDraws:
    """`x` is by chain, draw and free cell, on the search scale. The rest is found on first use."""

    def __init__(self, model: CompiledModel, run: SamplerRun) -> None:
        self.model, self._run = model, run
        self.settings, self.modes = run.settings, run.modes
        self.x = run.x[:, run.kept(run.finished)]

    def points(self, count: int | None = None) -> Floats:
        """Rows of `x` from all the chains: all, or that many evenly spaced, with any repeats."""
        rows = self.x.reshape(-1, self.x.shape[-1])
        return rows if count is None else rows[self.spaced(count)]

    def spaced(self, count: int) -> Indices:
        """Where those evenly spaced rows are among them all."""
        return np.arange(count) * (self.x.shape[0] * self.x.shape[1]) // count

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """By chain and draw: the cells on their own scale, the formulas' rates and the reports."""
        found = self._cell_draws | self._effect_draws | self._rate_draws
        taken = {name.partition("[")[0] for name in found}
        for name, values in self._report_draws.items():
            clashes = name.partition("[")[0] in taken
            found[f"report.{name}" if clashes else name] = values
        return found

    @cached_property
    def cells(self) -> dict[str, DrawSummary]:
        """Every free cell, random effects included."""
        draws = self._cell_draws
        return {c.name: summarise(draws[c.name], c.parameter, c.keys) for c in self.model.free}

    @property
    def estimates(self) -> dict[str, DrawSummary]:
        """The free cells, apart from random effects."""
        return {c.name: self.cells[c.name] for c in self.model.free if c.role != "effect"}

    @property
    def effects(self) -> dict[str, DrawSummary]:
        """The random effects, in units of their standard deviation."""
        cells = (c for c in self.model.free if c.role == "effect" and not c.innovation)
        dependent = _summaries(self.model.effects, self._effect_draws)
        return {cell.name: self.cells[cell.name] for cell in cells} | dependent

    @cached_property
    def rates(self) -> dict[str, DrawSummary]:
        """Each parameter that has a formula, for each year and level."""
        return _summaries(self.model.rates, self._rate_draws)

    @cached_property
    def reports(self) -> dict[str, DrawSummary]:
        return _summaries(self.model.reports, self._report_draws)

    @cached_property
    def criteria(self) -> criteria.Criteria | None:
        """PSIS-LOO, WAIC and DIC. None for the prior alone, and for under 100 draws."""
        if self.settings.prior_only or len(self.points()) < criteria.FEWEST_DRAWS:
            return None
        with one_blas_thread():
            return criteria.criteria_of(self.model, self.x)

    @cached_property
    def default_priors(self) -> list[DefaultPrior]:
        return default_priors(self.model)

    @cached_property
    def mixing(self) -> Mixing:
        return Mixing.of(self.cells)

    def ended(self, how: str) -> Mask:
        """Which transitions ended in one of the kernel's `NUTS_ENDINGS`."""
        return self._statistic("ending") == kernel.NUTS_ENDINGS.index(how)

    @property
    def divergences(self) -> int:
        return int(self._diverging.sum())

    @property
    def converged(self) -> bool:
        return self.mixing.good and bool(self.ended("diverged").mean() <= _MOST_DIVERGING)

    @cached_property
    def _cell_draws(self) -> dict[str, Floats]:
        objective = self.model.objective()
        return self._by_name(objective.names, objective.natural(self.points()))

    @cached_property
    def _effect_draws(self) -> dict[str, Floats]:
        return self._by_name(self.model.effects.names, self.model.effects.values(self.points()))

    @cached_property
    def _rate_draws(self) -> dict[str, Floats]:
        return self._along_trajectories(self.model.rates)

    @cached_property
    def _report_draws(self) -> dict[str, Floats]:
        return self._along_trajectories(self.model.reports)

    def _along_trajectories(self, quantities: Quantities) -> dict[str, Floats]:
        """With `demographic yes`, each draw has one trajectory, whatever is asked of it."""
        # In batches, since marked() needs a number for every year and class of each draw.
        points, rng = self.points(), np.random.default_rng(self.settings.seed)
        batches = np.split(points, range(_DRAWS_A_BATCH, len(points), _DRAWS_A_BATCH))
        values = np.concatenate([quantities.values(batch, rng) for batch in batches])
        return self._by_name(quantities.names, values)

    def _by_name(self, names: Sequence[str], rows: Floats) -> dict[str, Floats]:
        columns = np.ascontiguousarray(rows.T).reshape(len(names), *self.x.shape[:2])
        return dict(zip(names, columns, strict=True))

    def _statistic(self, name: str) -> Floats:
        return self._run.statistics[:, self._run.kept(self.x.shape[1]), STATISTICS.index(name)]

    @property
    def _diverging(self) -> Mask:
        return self.ended("diverged") | self.ended("infeasible")


def _summaries(quantities: Quantities, draws: dict[str, Floats]) -> dict[str, DrawSummary]:
    return {e.name: summarise(draws[e.name], e.group, e.keys) for e in quantities.entries}
