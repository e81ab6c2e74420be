"""Estimates of cells and quantities at an optimum, with Wald intervals or else profile ones."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress

import numpy as np
from attrs import evolve

from seabird.estimation.covariance import Derived
from seabird.estimation.error_scales import error_cells
from seabird.estimation.estimates import Estimate, interval
from seabird.estimation.mode import effect_cells, variance_cells
from seabird.estimation.optimum import Optimum
from seabird.estimation.profiling import Profiler
from seabird.estimation.ranges import Limits, interval_limits
from seabird.evaluation.cells import Cell
from seabird.language.expressions import Expression
from seabird.likelihood.quantities import Quantities
from seabird.parallel import one_blas_thread
from seabird.statistics.links import Link

_VAGUE = 1.5  # a standard error on the logit or log scale, past which its interval misleads
_NO_GRADIENT = 1e-8  # a standard error, relative to its estimate
_TRIAL_DRAWS = 32
_MOST_PROFILING = 1_000_000  # profiles times cells, past which they take far longer than the fit


def cell_estimates(optimum: Optimum) -> dict[str, Estimate]:
    """Every free cell, random effects included, with errors from the Hessian."""
    model = optimum.model
    if not model.free:
        return {}
    derived, found = optimum.derive(model.objective().natural), {}
    for index, cell in enumerate(model.free):
        each = _wald_estimate(optimum, derived, index, (cell.low, cell.high))
        value = derived.values[index]
        limit = cell.low if value - cell.low < cell.high - value else cell.high
        # A share is also on a bound when the shares before it leave it nothing.
        at_limit = abs(value - limit) < 1e-9 * min(cell.high - cell.low, 1 + abs(limit))
        at_limit |= bool(optimum.on_limit[index]) and not cell.simplex
        if at_limit and (optimum.on_limit[index] or cell.simplex):
            note = each.note if each.note in ("confounded", "not converged") else "on a bound"
            each = Estimate(estimate=limit, at_bound=True, note=note)
        elif optimum.on_limit[index]:
            each = evolve(each, at_bound=True, note=each.note or "the shares sum to 1")
            if not each.se:
                each = evolve(each, se=None, lower=None, upper=None)
        found[cell.name] = evolve(each, group=cell.parameter, keys=cell.keys)
    return found


def with_profiles(optimum: Optimum, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """The same estimates, with profile intervals for the cells on or near a bound.

    With random effects each profile is slow, so only variances and errors' scales get one.
    """
    model, found = optimum.model, dict(estimates)
    if not optimum.converged or optimum.unbounded:
        return found
    wanted = variance_cells(model) | error_cells(model) | ~effect_cells(model).any()
    names = [
        cell.name
        for cell in compress(model.free, wanted)
        if cell.name in found and _needs_a_profile(cell, found[cell.name])
    ]
    with one_blas_thread():
        for name in names:
            if len(names) * len(model.free) > _MOST_PROFILING:
                note = f"{'on' if found[name].at_bound else 'near'} a bound: use a profile"
                found[name] = evolve(found[name], note=note)
            else:
                found[name] = _profiled(optimum, name, found[name])
    return found


def _needs_a_profile(cell: Cell, each: Estimate) -> bool:
    if each.estimate is None:
        return False
    link = Link(cell.low, cell.high)
    vague = link.n_limits > 0 and (each.se or 0) * link.slope(each.estimate) > _VAGUE
    return bool(vague or each.note == "on a bound")


def quantity_estimates(
    optimum: Optimum, quantities: Quantities, expressions: Mapping[str, Expression]
) -> dict[str, Estimate]:
    """Estimates of compiled `quantities`. The `expressions` behind them give their ranges."""
    if not quantities.entries:
        return {}
    model, derived = optimum.model, optimum.derive(quantities.values)
    errors = np.hypot(derived.errors, quantities.errors_of_the_numbers(optimum.x))
    derived = evolve(derived, errors=errors)
    limits = {name: interval_limits(model.spec, e) for name, e in expressions.items()}
    bound = model.graph.needs_any(quantities.nodes, model.scales.inputs[optimum.on_limit])
    stationary = derived.errors < _NO_GRADIENT * np.maximum(np.abs(derived.values), bound)
    stationary |= derived.errors == 0
    varies = np.zeros(len(stationary), bool)
    if (stationary & model.graph.needs_any(quantities.nodes, model.scales.inputs)).any():
        draws = quantities.values(optimum.draws(_TRIAL_DRAWS, np.random.default_rng(0)))
        varies |= (np.abs(draws - derived.values) > 1e-6 * np.abs(derived.values)).any(axis=0)
    found = {}
    for index, entry in enumerate(quantities.entries):
        each = _wald_estimate(optimum, derived, index, limits[entry.group])
        if stationary[index] and (bound[index] or varies[index]):
            note = "rests on a bound" if bound[index] else "at a turning point: use a profile"
            each = Estimate(estimate=each.estimate, note=note)
        found[entry.name] = evolve(each, group=entry.group, keys=entry.keys)
    return found


def _wald_estimate(optimum: Optimum, derived: Derived, index: int, limits: Limits) -> Estimate:
    value, se = float(derived.values[index]), float(derived.errors[index])
    if not np.isfinite(value):
        return Estimate(estimate=None, note="undefined")
    if np.isnan(se):
        reason = "confounded" if derived.confounded[index] else "not determined"
        return Estimate(estimate=value, note=reason if optimum.converged else "not converged")
    lower, upper = interval(value, se, limits)
    return Estimate(estimate=value, se=se, lower=lower, upper=upper)


def _profiled(optimum: Optimum, name: str, each: Estimate) -> Estimate:
    curve = Profiler(optimum, name).curve()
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
