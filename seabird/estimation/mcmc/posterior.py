"""A posterior as a result: its warnings, tables and files."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from attrs import asdict, evolve

from seabird.errors import Doubt, Problem, doubts_among
from seabird.estimation.correlations import MOST_CELLS, correlations_table, strongest_correlations
from seabird.estimation.estimates import abridged
from seabird.estimation.mcmc import criteria
from seabird.estimation.mcmc.advice import about_the_draws, about_the_summaries
from seabird.estimation.mcmc.checkpoint import (
    KIND,
    checkpoint_bytes,
    checkpoint_name,
    claim,
    move_leftovers,
)
from seabird.estimation.mcmc.defaults import priors_table
from seabird.estimation.mcmc.draws import PosteriorDraws
from seabird.estimation.mcmc.export import Draws, draws_csv, netcdf
from seabird.estimation.mcmc.overlap import overlap_table, overlaps
from seabird.estimation.mcmc.run import SamplerRun
from seabird.estimation.mcmc.summary import summary_table
from seabird.likelihood.compiled import CompiledModel
from seabird.results.result import Result
from seabird.results.table import Table


class Posterior(PosteriorDraws, Result):
    """The result of a run.

    Args:
        model: The model that was sampled.
        run: The chains.
        notes: Warnings that arose outside the draws, such as of files that were moved aside.
        attached: Further tables, of checks and of birds' classes.
        resumed_at: The number of iterations that came from a checkpoint.
    """

    kind: ClassVar[str] = KIND

    def __init__(
        self,
        model: CompiledModel,
        run: SamplerRun,
        notes: Sequence[Problem] = (),
        attached: Mapping[str, Table] | None = None,
        resumed_at: int = 0,
    ) -> None:
        super().__init__(model, run)
        self.notes, self.attached, self.resumed_at = list(notes), dict(attached or {}), resumed_at
        self.provenance = model.provenance(run.settings.seed)

    def __reduce__(self) -> tuple[Any, ...]:
        return Posterior, (self.model, self._run, self.notes, self.attached)

    def with_tables(self, tables: Mapping[str, Table], notes: Sequence[Problem] = ()) -> Posterior:
        """A copy with more tables and warnings. It keeps the summaries that are already made."""
        other = object.__new__(Posterior)
        added = {"attached": {**self.attached, **tables}, "notes": [*self.notes, *notes]}
        vars(other).update(vars(self) | added)
        return other

    @property
    def warnings(self) -> Sequence[Problem]:  # type: ignore[override]
        return [*self._before_summaries(), *self._about_the_summaries]

    @property
    def doubts(self) -> list[Doubt]:
        """The warnings that put the estimates themselves in doubt, the gravest first."""
        return doubts_among(self._before_summaries())  # which spares a projection the cost of LOO

    def _before_summaries(self) -> list[Problem]:
        model = self.model
        notes = [*model.reports.notes, *self.notes]
        return [*model.warnings, *notes, *self._about_the_draws]

    @cached_property
    def overlaps(self) -> dict[str, dict[str, Any]]:
        """Each cell's prior beside its posterior, with the share of their area that is common."""
        return {} if self.settings.prior_only else overlaps(self)

    @cached_property
    def correlations(self) -> list[dict[str, Any]]:
        """The strongest, among the free cells other than random effects."""
        names = list(self.estimates)
        if not 1 < len(names) <= MOST_CELLS:
            return []
        draws = np.array([self.draws[name].ravel() for name in names])
        return strongest_correlations(names, draws - draws.mean(axis=1, keepdims=True))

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
            "overlaps": self.overlaps,
            "correlations": self.correlations,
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
            "overlaps": overlap_table(self.overlaps),
            "correlations": correlations_table(self.correlations),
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
        status = (
            f"{'Converged' if self.converged else 'NOT CONVERGED'}: least bulk ESS "
            f"{int(mixing.ess_bulk[0]):,}, greatest R-hat {mixing.r_hat[0]:.3f}"
        )
        if settings.sampler == "nuts":
            status += f", {self.divergences} divergence{'' if self.divergences == 1 else 's'}"
        lines = [
            f"{spec.title or spec.path.name}: {spec.variant}",
            f"{sampler}: {settings.chains} chain{'' if settings.chains == 1 else 's'} of "
            f"{self.x.shape[1]:,} draws, after {settings.warmup:,} of warm-up.",
            f"{status}.",
        ]
        if self.resumed_at:
            lines.append(f"The first {self.resumed_at:,} iterations came from the stored run.")
        if settings.prior_only:
            lines.append("These draws are from the prior alone.")
        return lines

    def files(self) -> dict[str, str | bytes]:
        kind = self.settings.kind
        stem = self.provenance.stem(kind)
        header = self.provenance.header(self.kind) | {"settings": asdict(self.settings)}
        others: dict[str, str | bytes] = {
            checkpoint_name(self.provenance, kind): checkpoint_bytes(self._run, self.model),
            **{f"{stem}.{name}.csv": t.to_csv() for name, t in self.tables().items() if len(t)},
            f"{stem}.draws.csv": draws_csv(self.draws),
            f"{stem}.nc": netcdf(self._groups(), header),
        }
        return self._with_document(f"{stem}.json", others)

    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Also writes the draws. A different run that is there moves to the folder `replaced`."""
        stored, notes = claim(Path(folder), self.model, self.settings)
        self.notes += notes
        self.notes += move_leftovers(Path(folder), self.model, self.settings.kind, self.attached)
        if stored is not None and stored.iterations > self._run.iterations:
            self._run = evolve(stored, finished=self._run.finished)
        return super().save(folder)

    @cached_property
    def _about_the_draws(self) -> list[Problem]:
        return about_the_draws(self)

    @cached_property
    def _about_the_summaries(self) -> list[Problem]:
        return about_the_summaries(self)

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
