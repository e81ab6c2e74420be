"""A fitted model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any, ClassVar

import numpy as np
from attrs import evolve

from seabird.errors import Problem, refusal
from seabird.estimation.cautions import cautions, of_the_optimum
from seabird.estimation.covariance import Derived, Function, Uncertainty, uncertainty_at
from seabird.estimation.estimates import Estimate, abridged, estimate_table, interval
from seabird.estimation.identifiability import Predictions, structural_rank
from seabird.estimation.optimise.mode import (
    Mode,
    effects_of,
    find_mode,
    spreading_cells,
    surface_of,
)
from seabird.estimation.optimise.search import MOST_ITERATIONS
from seabird.estimation.profiling import Profiler
from seabird.estimation.ranges import ANY, Limits, interval_limits
from seabird.graph.arithmetic import Floats
from seabird.language.expressions import Expression, Name
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.quantities import Quantities
from seabird.parallel import ONE_CORE, Progress, Workers, no_progress, one_blas_thread
from seabird.results.result import Result
from seabird.results.table import Table
from seabird.statistics.links import Link

_VAGUE = 1.5  # a standard error on the logit or log scale, past which its interval misleads
_NO_SLOPE = 1e-8  # a standard error, relative to its estimate
_TRIAL_DRAWS = 32


def fit_model(
    model: CompiledModel,
    *,
    seed: int = 1,
    restarts: int | None = None,
    start: Floats | None = None,
    max_iterations: int = MOST_ITERATIONS,
    c_hat: float = 1.0,
    workers: Workers = ONE_CORE,
    progress: Progress = no_progress,
) -> Fit:
    check_c_hat(c_hat)
    if seed < 0 or (restarts or 0) < 0 or max_iterations < 1:
        raise refusal("the seed and restarts must be 0 or more, and the iterations 1 or more")
    with one_blas_thread():
        mode = find_mode(
            model,
            seed=seed,
            restarts=restarts,
            start=start,
            max_iterations=max_iterations,
            workers=workers,
            progress=progress,
        )
        return Fit(model, mode, seed, c_hat)


def check_c_hat(c_hat: float) -> None:
    if not 1 <= c_hat < np.inf:
        hint = "Where the tests give less than 1, use 1."
        raise refusal(f"c-hat must be 1 or more, not {c_hat:g}", hint=hint)


class Fit(Result):
    """The MPD and what follows from it. The Hessian and the estimates are computed on first use.

    `x` is the MPD on the search scale, random effects included.
    """

    kind: ClassVar[str] = "fit"

    def __init__(self, model: CompiledModel, mode: Mode, seed: int, c_hat: float = 1.0) -> None:
        self.model, self.mode, self.c_hat = model, mode, c_hat
        self.x, self.converged = mode.x, mode.converged
        self.provenance = model.provenance(seed)
        self.surface = surface_of(model, mode.units)
        self.objective = float(mode.best.value)
        nodes = np.array([model.log_prior, *model.components.values()], np.int32)
        log_prior, *shares = model.evaluate(nodes, self.x).tolist()
        self.components: dict[str, float] = dict(zip(model.components, shares, strict=True))
        self.negative_log_likelihood = self.objective + log_prior
        effects = effects_of(model)
        if effects.any():
            self.components["random effects"] = self.negative_log_likelihood - sum(shares)
        self.n_parameters = int((~effects).sum())
        self.rank = structural_rank(Predictions(model), self.surface.coordinates, self.x)
        self.n_estimable = self.n_parameters if self.rank is None else self.rank.estimable
        self.aic = 2 * (self.negative_log_likelihood + self.n_estimable)
        self.dropped = list(model.dropped)

    def __reduce__(self) -> tuple[Any, ...]:
        return Fit, (self.model, self.mode, self.provenance.seed, self.c_hat)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        with one_blas_thread():
            return uncertainty_at(self.surface, self.x, self.rank, self.c_hat)

    @property
    def spread(self) -> Floats:
        """The covariance on the search scale is this times its transpose."""
        return self.uncertainty.spread

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Normal on the search scale. Cells on a bound, and flat directions, do not vary."""
        return self.x + rng.normal(size=(count, self.spread.shape[1])) @ self.spread.T

    def derive(self, function: Function) -> tuple[Floats, Floats]:
        """The values and delta-method errors of a function of rows of `x`. NaN if there is none."""
        derived = self._derived(function)
        return derived.values, derived.errors

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The free cells, apart from random effects. Those on or near a bound are profiled.

        With random effects each profile is slow, so only standard deviations get one unasked.
        """
        found = dict(self.hessian_estimates)
        wanted = self.converged & (spreading_cells(self.model) | ~effects_of(self.model).any())
        with one_blas_thread():
            for cell in compress(self.model.free, wanted):
                each = found.get(cell.name)
                if each is None or each.estimate is None or self.unbounded:
                    continue
                link = Link(cell.low, cell.high)
                vague = link.n_limits and (each.se or 0) * link.slope(each.estimate) > _VAGUE
                if vague or each.note == "on a bound":
                    found[cell.name] = self._with_profile(cell.name, each)
        return found

    @cached_property
    def hessian_estimates(self) -> dict[str, Estimate]:
        """The same without profiles, which is quicker."""
        cells = self.model.free
        return {cell.name: self._cells[cell.name] for cell in cells if cell.role != "effect"}

    @property
    def effects(self) -> dict[str, Estimate]:
        """The random effects, in units of their standard deviation."""
        return {name: each for name, each in self._cells.items() if name not in self.estimates}

    @cached_property
    def reports(self) -> dict[str, Estimate]:
        return self.quantities(self.model.reports, self.model.spec.reports)

    @cached_property
    def rates(self) -> dict[str, Estimate]:
        """Each parameter that has a formula, for each year and level."""
        return self.quantities(self.model.rates, {n: Name(n) for n in self.model.spec.parameters})

    @cached_property
    def warnings(self) -> Sequence[Problem]:  # type: ignore[override]
        return cautions(self)

    def search_warnings(self) -> list[Problem]:
        """Those that bear on the likelihood itself."""
        return list(of_the_optimum(self))

    def quantities(
        self, quantities: Quantities, expressions: Mapping[str, Expression]
    ) -> dict[str, Estimate]:
        """Estimates of any compiled expressions."""
        if not quantities.entries:
            return {}
        model, derived = self.model, self._derived(quantities.values)
        limits = {name: interval_limits(model.spec, e) for name, e in expressions.items()}
        bound = model.graph.needs_any(quantities.nodes, model.scales.inputs[self._at_bound])
        level = derived.errors < _NO_SLOPE * np.maximum(np.abs(derived.values), bound)
        level |= derived.errors == 0
        varies = np.zeros(len(level), bool)
        if (level & model.graph.needs_any(quantities.nodes, model.scales.inputs)).any():
            draws = quantities.values(self.draws(_TRIAL_DRAWS, np.random.default_rng(0)))
            varies |= (np.abs(draws - derived.values) > 1e-6 * np.abs(derived.values)).any(axis=0)
        found = {}
        for index, entry in enumerate(quantities.entries):
            each = self._estimate(derived, index, limits[entry.group])
            if level[index] and (bound[index] or varies[index]):
                note = "rests on a bound" if bound[index] else "at a turning point: use a profile"
                each = Estimate(estimate=each.estimate, note=note)
            found[entry.name] = evolve(each, group=entry.group, keys=entry.keys)
        return found

    def _derived(self, function: Function) -> Derived:
        if self.converged:
            return self.uncertainty.derive(function)
        values = function(self.x[None])[0]
        none = np.zeros(len(values), bool)
        return Derived(values=values, errors=values * np.nan, confounded=none, flat=none)

    def _estimate(self, derived: Derived, index: int, limits: Limits = ANY) -> Estimate:
        value, se = float(derived.values[index]), float(derived.errors[index])
        if not np.isfinite(value):
            return Estimate(estimate=None, note="undefined")
        if np.isnan(se):
            reason = "confounded" if derived.confounded[index] else "not determined"
            return Estimate(estimate=value, note=reason if self.converged else "not converged")
        lower, upper = interval(value, se, limits)
        return Estimate(estimate=value, se=se, lower=lower, upper=upper)

    @cached_property
    def unbounded(self) -> list[str]:
        """The cells at whose limit the density is infinite."""
        objective = self.model.objective()
        outward = -self.surface.coordinates.side(self.x) * objective.value_and_gradient(self.x)[1]
        return list(compress(objective.names, self._at_bound & (outward > 0.01)))

    @cached_property
    def _at_bound(self) -> np.ndarray:
        return self.surface.coordinates.on_edge(self.x)

    @cached_property
    def _cells(self) -> dict[str, Estimate]:
        if not self.model.free:
            return {}
        derived, found = self._derived(self.model.objective().natural), {}
        for index, cell in enumerate(self.model.free):
            each = self._estimate(derived, index, (cell.low, cell.high))
            value = derived.values[index]
            limit = cell.low if value - cell.low < cell.high - value else cell.high
            # A share is also on a bound when the shares before it leave it nothing.
            on_limit = abs(value - limit) < 1e-9 * min(cell.high - cell.low, 1 + abs(limit))
            if on_limit and (self._at_bound[index] or cell.simplex):
                note = each.note if each.note in ("confounded", "not converged") else "on a bound"
                each = Estimate(estimate=limit, at_bound=True, note=note)
            elif self._at_bound[index]:
                each = evolve(each, at_bound=True, note=each.note or "the shares sum to 1")
                each = each if each.se else evolve(each, se=None, lower=None, upper=None)
            found[cell.name] = evolve(each, group=cell.parameter, keys=cell.keys)
        return found

    def _with_profile(self, name: str, each: Estimate) -> Estimate:
        curve = Profiler(self, name).curve()
        if curve.found_better:
            return evolve(each, lower=None, upper=None, note="not the best optimum")
        if curve.failures:
            return each
        if curve.flat:
            return Estimate(
                estimate=each.estimate, note="not determined", group=each.group, keys=each.keys
            )
        note = f"{'on' if each.at_bound else 'near'} a bound: profile interval"
        return evolve(each, lower=curve.lower, upper=curve.upper, note=note)

    def scalars(self) -> dict[str, Any]:
        names = ("converged", "negative_log_likelihood", "objective", "components")
        return {
            name: getattr(self, name) for name in (*names, "n_parameters", "n_estimable", "aic")
        }

    def confounded(self) -> list[list[str]]:
        """The sets of cells that the data cannot tell apart."""
        names = np.array(self.model.objective().names, object)
        return [names[group].tolist() for group in self.rank.groups()] if self.rank else []

    def content(self) -> dict[str, Any]:
        parts = ("estimates", "reports", "rates", "effects")
        best = self.mode.best
        return {
            **self.scalars(),
            "c_hat": self.c_hat,
            **{p: {name: e.to_dict() for name, e in getattr(self, p).items()} for p in parts},
            "confounded": self.confounded(),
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
            for label, marks in self.model.marks.items()
            for bird in marks.dropped
        ]
        return {
            "estimates": estimate_table("Estimates, with 95% intervals", self.estimates),
            "rates": estimate_table("Rates from formulas", self.rates),
            "reports": estimate_table("Reports", self.reports),
            "components": Table.of("Likelihood by data set", shares, None if shares[1:] else ()),
            "effects": evolve(estimate_table("Random effects", self.effects), shown=()),
            "dropped": Table.of("Birds left out", dropped, shown=()),
        }

    def shown_tables(self) -> list[Table]:
        return [abridged(table) for table in super().shown_tables()]

    def headline(self) -> list[str]:
        spec, searches = self.model.spec, self.mode.searches
        lowest = min(value for value, _ in searches)
        agreeing = sum(value < lowest + 1e-3 for value, _ in searches)
        status = f"Converged: {agreeing} of {len(searches)} searches reached this optimum."
        status = status if len(self.x) else "Every cell is fixed, so there was no search."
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
