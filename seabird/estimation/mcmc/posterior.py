"""Draws from a posterior, and all that follows from them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from attrs import asdict, evolve

from seabird import kernel
from seabird.errors import Problem
from seabird.estimation.estimates import abridged
from seabird.estimation.mcmc import criteria
from seabird.estimation.mcmc.advice import advice
from seabird.estimation.mcmc.checkpoint import (
    KIND,
    checkpoint_bytes,
    checkpoint_name,
    claim,
    move_leftovers,
)
from seabird.estimation.mcmc.defaults import DefaultPrior, default_priors, priors_table
from seabird.estimation.mcmc.export import Draws, draws_csv, netcdf
from seabird.estimation.mcmc.moves import STATISTICS
from seabird.estimation.mcmc.run import Run
from seabird.estimation.mcmc.summary import Mixing, Summary, summarise, summary_table
from seabird.graph.arithmetic import Floats, Indices, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import Quantities
from seabird.parallel import one_blas_thread
from seabird.results.files import json_text
from seabird.results.result import Result
from seabird.results.table import Table

_DRAWS_A_BATCH = 64
_MOST_DIVERGING = 0.01  # the share of transitions past which a run has not converged


class Posterior(Result):
    """`x` is by chain, draw and free cell, on the search scale. The rest is found on first use."""

    kind: ClassVar[str] = KIND

    def __init__(self, model: CompiledModel, run: Run, notes: Sequence[Problem] = ()) -> None:
        self.model, self._run, self.notes = model, run, list(notes)
        self.settings, self.modes = run.settings, run.modes
        self.provenance = model.provenance(run.settings.seed)
        self.x = run.x[:, run.kept(run.finished)]
        self.attached: dict[str, Table] = {}  # of checks and birds' classes, if asked for
        self.resumed_at = 0  # the number of iterations that came from a checkpoint

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self.model, self._run, self.notes), {"attached": self.attached}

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
        found = self._cell_draws | self._rate_draws
        taken = {name.partition("[")[0] for name in found}
        for name, values in self._report_draws.items():
            found["report." * (name.partition("[")[0] in taken) + name] = values
        return found

    @cached_property
    def cells(self) -> dict[str, Summary]:
        """Every free cell, random effects included."""
        draws = self._cell_draws
        return {c.name: summarise(draws[c.name], c.parameter, c.keys) for c in self.model.free}

    @property
    def estimates(self) -> dict[str, Summary]:
        """The free cells, apart from random effects."""
        return {c.name: self.cells[c.name] for c in self.model.free if c.role != "effect"}

    @property
    def effects(self) -> dict[str, Summary]:
        """The random effects, in units of their standard deviation."""
        return {c.name: self.cells[c.name] for c in self.model.free if c.role == "effect"}

    @cached_property
    def rates(self) -> dict[str, Summary]:
        """Each parameter that has a formula, for each year and level."""
        return _summaries(self.model.rates, self._rate_draws)

    @cached_property
    def reports(self) -> dict[str, Summary]:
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

    @property
    def warnings(self) -> Sequence[Problem]:  # type: ignore[override]
        model = self.model
        dropped = f"{len(model.dropped)} impossible histories were left out"
        about_data = [Problem(dropped, hint="'seabird check' names them.")] * bool(model.dropped)
        return [*model.warnings, *about_data, *model.reports.notes, *self.notes, *self._advice]

    def content(self) -> dict[str, Any]:
        parts = {"summary": self.cells, "rates": self.rates, "reports": self.reports}
        return {
            **asdict(self.settings),
            "draws": self.x.shape[1],
            "converged": self.converged,
            "divergences": self.divergences,
            "least_ess_bulk": self.mixing.ess_bulk[0],
            "least_ess_tail": self.mixing.ess_tail[0],
            "greatest_r_hat": self.mixing.r_hat[0],
            "evaluations": int(self._statistic("steps").sum()),
            **{key: {n: each.to_dict() for n, each in part.items()} for key, part in parts.items()},
            "default_priors": {each.cell.name: each.text for each in self.default_priors},
            "criteria": self.criteria and self.criteria.to_dict(),
            **{k: self.attached[k].records() for k in ("checks", "alive") if k in self.attached},
        }

    def tables(self) -> dict[str, Table]:
        title = f"{'Prior' if self.settings.prior_only else 'Posterior'}, with 95% intervals"
        tables = {
            "summary": summary_table(title, self.estimates.items()),
            "rates": summary_table("Rates from formulas", self.rates.items()),
            "reports": summary_table("Reports", self.reports.items()),
            "effects": evolve(summary_table("Random effects", self.effects.items()), shown=()),
            "priors": priors_table(self.default_priors),
        }
        if self.criteria is not None:
            tables["criteria"] = self.criteria.table()
            tables["pointwise"] = self.criteria.pointwise_table()
        return tables | self.attached

    def shown_tables(self) -> list[Table]:
        first, *others = super().shown_tables()
        return [first, *(abridged(t) if "group" in t.columns else t for t in others)]

    def headline(self) -> list[str]:
        spec, settings, mixing = self.model.spec, self.settings, self.mixing
        sampler = {"nuts": "NUTS", "metropolis": "Metropolis"}[settings.sampler]
        lines = [
            f"{spec.title or spec.path.name}: {spec.variant}",
            f"{sampler}: {settings.chains} chain{'s' * (settings.chains > 1)} of "
            f"{self.x.shape[1]:,} draws, after {settings.warmup:,} of warm-up.",
            f"{'Converged' if self.converged else 'NOT CONVERGED'}: least bulk ESS "
            f"{int(mixing.ess_bulk[0]):,}, greatest R-hat {mixing.r_hat[0]:.3f}"
            + f", {self.divergences} divergence{'s' * (self.divergences != 1)}"
            * (settings.sampler == "nuts")
            + ".",
        ]
        if self.resumed_at:
            lines.append(f"The first {self.resumed_at:,} iterations came from the stored run.")
        return lines + ["These draws are from the prior alone."] * settings.prior_only

    def files(self) -> dict[str, str | bytes]:
        kind = self.settings.kind
        stem = self.provenance.stem(kind)
        header = self.provenance.header(self.kind) | {"settings": asdict(self.settings)}
        return {
            checkpoint_name(self.provenance, kind): checkpoint_bytes(self._run, self.model),
            f"{stem}.json": json_text(self.to_dict()),
            **{f"{stem}.{name}.csv": t.to_csv() for name, t in self.tables().items() if len(t)},
            f"{stem}.draws.csv": draws_csv(self.draws),
            f"{stem}.nc": netcdf(self._groups(), header),
        }

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Also writes the draws. A different run that is there moves to the folder `replaced`."""
        stored, notes = claim(Path(folder), self.model, self.settings)
        self.notes += notes
        self.notes += move_leftovers(Path(folder), self.model, self.settings.kind, self.attached)
        if stored is not None and stored.iterations > self._run.iterations:
            self._run = evolve(stored, finished=self._run.finished)
        return super().save(folder)

    @cached_property
    def _advice(self) -> list[Problem]:
        return advice(self)

    @cached_property
    def _cell_draws(self) -> dict[str, Floats]:
        objective = self.model.objective()
        return self._by_name(objective.names, objective.natural(self.points()))

    @cached_property
    def _rate_draws(self) -> dict[str, Floats]:
        return self._by_name(self.model.rates.names, self.model.rates.values(self.points()))

    @cached_property
    def _report_draws(self) -> dict[str, Floats]:
        # In batches, since marked() needs a number for every year and class of each draw.
        reports, points = self.model.reports, self.points()
        batches = np.split(points, range(_DRAWS_A_BATCH, len(points), _DRAWS_A_BATCH))
        return self._by_name(reports.names, np.concatenate([reports.values(b) for b in batches]))

    def _by_name(self, names: Sequence[str], rows: Floats) -> dict[str, Floats]:
        columns = np.ascontiguousarray(rows.T).reshape(len(names), *self.x.shape[:2])
        return dict(zip(names, columns, strict=True))

    def _statistic(self, name: str) -> Floats:
        return self._run.statistics[:, self._run.kept(self.x.shape[1]), STATISTICS.index(name)]

    @property
    def _diverging(self) -> Mask:
        return self.ended("diverged") | self.ended("infeasible")

    def _groups(self) -> dict[str, Draws]:
        statistics = {
            "lp": -self._statistic("value"),
            "acceptance_rate": self._statistic("acceptance"),
            "step_size": np.exp(self._statistic("log_step")),
            "n_steps": self._statistic("steps").astype(np.int32),
        }
        if self.settings.sampler == "nuts":
            statistics |= {"energy": self._statistic("energy"), "diverging": self._diverging}
        if self.settings.prior_only:
            return {"prior": self.draws, "sample_stats_prior": statistics}
        groups: dict[str, Draws] = {"posterior": self.draws, "sample_stats": statistics}
        if (values := criteria.log_likelihoods_if_few(self.model, self.points())) is not None:
            names = [f"point[{index}]" for index in range(len(values))]
            groups["log_likelihood"] = self._by_name(names, values.T)
        return groups


def _summaries(quantities: Quantities, draws: dict[str, Floats]) -> dict[str, Summary]:
    return {e.name: summarise(draws[e.name], e.group, e.keys) for e in quantities.entries}
