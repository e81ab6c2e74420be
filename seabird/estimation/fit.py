"""A fitted model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from attrs import evolve

from seabird.errors import Problem
from seabird.estimation.cautions import cautions, of_the_optimum
from seabird.estimation.correlations import MOST_CELLS, correlations_table, strongest_correlations
from seabird.estimation.covariance import RowFunction
from seabird.estimation.estimates import Estimate, abridged, estimate_table
from seabird.estimation.intervals import cell_estimates, quantity_estimates, with_profiles
from seabird.estimation.mode import (
    Mode,
    effect_cells,
    find_mode,
)
from seabird.estimation.normal_draws import normal_draws
from seabird.estimation.optimum import Optimum
from seabird.graph.arithmetic import Floats
from seabird.language.expressions import Expression, Name
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import Quantities
from seabird.options.estimation import FitOptions
from seabird.parallel import Workers, one_blas_thread
from seabird.results.result import Result
from seabird.results.table import Table


def fit_model(model: CompiledModel, options: FitOptions, start: Floats | None = None) -> Fit:
    """Finds the MPD of a model.

    Args:
        model: The compiled model.
        options: The options of the command. A task that runs in a worker gives `cores=1`.
        start: A point of the search scale to begin from, in place of the model's own.
    """
    with one_blas_thread():
        mode = find_mode(
            model,
            seed=options.seed,
            restarts=options.restarts,
            start=start,
            max_iterations=options.max_iterations,
            workers=Workers(options.cores, options.scheduler),
            progress=options.progress,
        )
        return Fit(model, mode, options.seed, options.c_hat)


class Fit(Result):
    """The MPD and what follows from it. The Hessian and the estimates are computed on first use.

    `x` is the MPD on the search scale, random effects included.
    """

    kind: ClassVar[str] = "fit"

    def __init__(self, model: CompiledModel, mode: Mode, seed: int, c_hat: float = 1.0) -> None:
        self.model, self.mode, self.c_hat = model, mode, c_hat
        self.x, self.converged = mode.x, mode.converged
        self.provenance = model.provenance(seed)
        self.optimum = Optimum(model, mode, c_hat)
        self.objective = self.optimum.value
        nodes = np.array([model.log_prior, *model.components.values()], np.int32)
        log_prior, *shares = model.evaluate(nodes, self.x).tolist()
        self.components: dict[str, float] = dict(zip(model.components, shares, strict=True))
        self.negative_log_likelihood = self.objective + log_prior
        effects = effect_cells(model)
        if effects.any():
            self.components["random effects"] = self.negative_log_likelihood - sum(shares)
        self.n_parameters = int((~effects).sum())
        rank = self.optimum.rank
        self.n_estimable = self.n_parameters if rank is None else rank.estimable
        self.aic = 2 * (self.negative_log_likelihood + self.n_estimable)
        self.dropped = list(model.dropped)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self.model, self.mode, self.provenance.seed, self.c_hat)

    @property
    def covariance_factor(self) -> Floats:
        """The covariance on the search scale is this times its transpose."""
        return self.optimum.covariance.factor

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Rows of the search scale. Cells on a bound, and flat directions, do not vary."""
        with one_blas_thread():
            return normal_draws(self.optimum, count, rng)

    def derive(self, function: RowFunction) -> tuple[Floats, Floats]:
        """The values and delta-method errors of a function of rows of `x`. NaN if there is none."""
        derived = self.optimum.derive(function)
        return derived.values, derived.errors

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The free cells, apart from random effects. Those on or near a bound are profiled."""
        return with_profiles(self.optimum, self.hessian_estimates)

    @cached_property
    def hessian_estimates(self) -> dict[str, Estimate]:
        """The same without profiles, which is quicker."""
        cells = self.model.free
        return {cell.name: self._cells[cell.name] for cell in cells if cell.role != "effect"}

    @property
    def effects(self) -> dict[str, Estimate]:
        """The random effects, in units of their standard deviation."""
        cells = (c for c in self.model.free if c.role == "effect" and not c.innovation)
        dependent = self.quantities(self.model.effects, self.model.effects.expressions)
        return {cell.name: self._cells[cell.name] for cell in cells} | dependent

    @cached_property
    def reports(self) -> dict[str, Estimate]:
        return self.quantities(self.model.reports, self.model.spec.reports)

    @cached_property
    def rates(self) -> dict[str, Estimate]:
        """Each parameter that has a formula, for each year and level."""
        return self.quantities(self.model.rates, {n: Name(n) for n in self.model.spec.parameters})

    @cached_property
    def correlations(self) -> list[dict[str, Any]]:
        """The strongest, among the estimates that have a standard error."""
        objective = self.model.objective()
        names = [name for name, each in self.hessian_estimates.items() if each.se]
        if not 1 < len(names) <= MOST_CELLS:
            return []
        chosen = np.isin(objective.names, names)
        factor = self.optimum.covariance.factor_of(
            lambda x: objective.natural(x)[..., chosen], len(names)
        )
        return strongest_correlations(names, factor)

    @cached_property
    def warnings(self) -> Sequence[Problem]:  # type: ignore[override]
        return cautions(self.optimum, self.estimates)

    def search_warnings(self) -> list[Problem]:
        """Those that bear on the likelihood itself."""
        return list(of_the_optimum(self.optimum))

    def quantities(
        self, quantities: Quantities, expressions: Mapping[str, Expression]
    ) -> dict[str, Estimate]:
        """Estimates of any compiled expressions."""
        return quantity_estimates(self.optimum, quantities, expressions)

    @cached_property
    def _cells(self) -> dict[str, Estimate]:
        return cell_estimates(self.optimum)

    def scalars(self) -> dict[str, Any]:
        names = ("converged", "negative_log_likelihood", "objective", "components")
        return {
            name: getattr(self, name) for name in (*names, "n_parameters", "n_estimable", "aic")
        }

    def confounded(self) -> list[list[str]]:
        """The sets of cells that the data cannot tell apart."""
        return self.optimum.confounded()

    def content(self) -> dict[str, Any]:
        parts = ("estimates", "reports", "rates", "effects")
        best = self.mode.best
        return {
            **self.scalars(),
            "c_hat": self.c_hat,
            **{p: {name: e.to_dict() for name, e in getattr(self, p).items()} for p in parts},
            "confounded": self.confounded(),
            "correlations": self.correlations,
            "search": {
                "names": self.model.objective().names,
                "x": self.x,
                "units": self.mode.units,
                "iterations": best.iterations,
                "promised": best.promised,
                "searches": [{"objective": v, "converged": c} for v, c in self.mode.searches],
            },
        }

    def tables(self) -> dict[str, Table]:
        shares = [{"data": k, "negative_log_likelihood": v} for k, v in self.components.items()]
        dropped = [
            {"data": label, "id": bird.id, "year": bird.year, "reason": bird.reason}
            for label, data in self.model.data_sets.items()
            for bird in data.dropped
        ]
        return {
            "estimates": estimate_table("Estimates, with 95% intervals", self.estimates),
            "rates": estimate_table("Rates from formulas", self.rates),
            "reports": estimate_table("Reports", self.reports),
            "components": Table.of("Likelihood by data set", shares, None if shares[1:] else ()),
            "effects": evolve(estimate_table("Random effects", self.effects), shown=()),
            "correlations": correlations_table(self.correlations),
            "dropped": Table.of("Birds left out", dropped, shown=()),
        }

    def shown_tables(self) -> list[Table]:
        return [abridged(table) for table in super().shown_tables()]

    def headline(self) -> list[str]:
        spec, searches = self.model.spec, self.mode.searches
        lowest = min(value for value, _ in searches)
        agreeing = sum(value < lowest + 1e-3 for value, _ in searches)
        status = f"Converged: {agreeing} of {len(searches)} searches reached this optimum."
        if not len(self.x):
            status = "Every cell is fixed, so there was no search."
        lines = [
            f"{spec.title or spec.path.name}: {spec.variant}",
            status if self.converged else "NOT CONVERGED: do not use these numbers.",
            f"Negative log-likelihood {self.negative_log_likelihood:.3f}, "
            f"{self.n_parameters} parameters ({self.n_estimable} estimable), AIC {self.aic:.2f}.",
        ]
        if self.objective != self.negative_log_likelihood:
            lines.append(f"With priors, the objective is {self.objective:.3f}.")
        if self.c_hat != 1:
            lines.append(f"Errors and intervals are inflated for c-hat {self.c_hat:g}.")
        return lines
