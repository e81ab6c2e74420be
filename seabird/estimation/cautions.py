"""What a reader must know before using a fit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from seabird.errors import Doubt, Problem
from seabird.estimation.chance import Estimated, neglected_chance
from seabird.estimation.error_scales import error_cells
from seabird.estimation.estimates import Estimate
from seabird.estimation.mode import SAME_OPTIMUM, variance_cells
from seabird.estimation.optimum import Optimum
from seabird.evaluation.priors import prior_constants
from seabird.statistics.families import PRIORS

_CENTRE = (
    " Rounding can also cause this, and then the rates' errors are too small: centre any covariate "
    "that is far from zero, as in (year - 2005)."
)


def listed(names: Sequence[str], most: int = 20) -> str:
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more} more" if more > 0 else "")


def better_optimum(names: Sequence[str]) -> Problem:
    return Doubt(
        f"the profile of {listed(names)} found a better optimum than the fit's",
        hint="Fit again with more --restarts, or give 'start' values near it.",
        kind="not converged",
    )


def cautions(optimum: Optimum, estimates: Mapping[str, Estimate]) -> list[Problem]:
    """Every warning of a fit, given the `estimates` of its cells."""
    model = optimum.model
    found = [*of_the_optimum(optimum), *_of_the_cells(optimum, estimates)]
    if optimum.converged:
        found += neglected_chance(Estimated.at_optimum(optimum))
    return [*found, *model.warnings, *model.reports.notes]


def of_the_optimum(optimum: Optimum) -> Iterator[Problem]:
    yield from _of_the_search(optimum)
    yield from optimum.model.population.shortfalls(
        lambda nodes: optimum.model.evaluate(nodes, optimum.x)
    )
    if optimum.unbounded:
        yield Doubt(
            f"the density is infinite at the limit of {listed(optimum.unbounded)}, so it has no "
            "maximum, and the objective's value means nothing",
            hint="A prior such as beta(0.5, 0.5) does this, as does an sd fitted to values that "
            "the model matches exactly. Use 'bounds', or 'seabird sample'.",
            kind="not converged",
        )
    if optimum.rank is None:
        yield Problem(
            "the rank could not be found, because values around the estimates are infeasible; "
            "AIC counts every parameter"
        )


def _of_the_search(optimum: Optimum) -> Iterator[Problem]:
    best, searches = optimum.mode.best, optimum.mode.searches
    if not best.converged:
        hint = "Allow more with --max-iterations, give 'start' values, or simplify the model."
        wall = best.blocked_at
        if wall is not None and np.isfinite(optimum.model.objective().value_and_gradient(wall)[0]):
            hint = (
                "The Laplace approximation breaks down here: the data say too little of the random "
                "effects. Give their sd a prior or fix it, or use 'seabird sample'."
            )
            if spiked := _spiked_priors(optimum):
                hint = (
                    f"The gamma prior of {listed(spiked)} is infinite at 0, so there may be no "
                    "mode. Use 'seabird sample', or fit without that prior."
                )
        elif wall is not None:
            reason = optimum.model.why_infeasible(wall)[0]
            hint = (
                f"It is pressed against infeasible values:\n{reason}\n"
                "Write the model so that they cannot arise, with 'bounds', 'shares' or 'logistic'."
            )
        plural = "" if best.iterations == 1 else "s"
        message = f"not converged after {best.iterations} iteration{plural}"
        yield Doubt(message, hint=hint, kind="not converged")
        return
    lowest = min(value for value, _ in searches)
    gaps = [value - lowest for value, done in searches if done and value > lowest + SAME_OPTIMUM]
    if gaps:
        shown = listed(list(dict.fromkeys(f"{gap:.3f}" for gap in sorted(gaps))))
        yield Doubt(
            f"the restarts disagreed: {len(gaps)} of {len(searches)} searches ended at other "
            f"local optima, worse by {shown}. The best is reported",
            hint="A better one may exist: try more --restarts, or another --seed.",
            kind="not converged",
        )


def _spiked_priors(optimum: Optimum) -> list[str]:
    """The variance cells whose prior is infinite at 0, like the customary gamma(0.001, 0.001)."""
    model = optimum.model
    return [
        cell.name
        for cell, sets in zip(model.free, variance_cells(model), strict=True)
        if sets and cell.prior and cell.low == 0
        if PRIORS[cell.prior.name].spiked(prior_constants(model.evaluator, cell))
    ]


def _of_the_cells(optimum: Optimum, estimates: Mapping[str, Estimate]) -> Iterator[Problem]:
    cells = optimum.model.free
    slopes = {cell.name for cell in cells if any(not level for _, level in cell.keys)}

    def centring(names: Sequence[str]) -> str:
        return _CENTRE if len(names) > 1 and not slopes.isdisjoint(names) else ""

    for names in optimum.confounded():
        what = "has no effect on the likelihood" if len(names) == 1 else "are confounded"
        held = all(estimates[name].note != "confounded" for name in names)
        hint = "Their values are arbitrary. Fix one, or let them share a cell."
        message = (
            f"{listed(names)} {what}: the data cannot estimate each, and AIC counts only the "
            "combinations that they can"
        )
        if held:
            yield Problem(message, hint="Their estimates rest on the priors.")
        else:
            yield Doubt(message, hint=hint + centring(names), kind="confounded", cells=tuple(names))
    if not optimum.converged:
        return
    variances = {
        c.name for c, sets in zip(cells, variance_cells(optimum.model), strict=True) if sets
    }
    collapsed = [
        n for n, e in estimates.items() if n in variances and e.at_bound and not e.estimate
    ]
    if collapsed:
        yield Doubt(
            f"{listed(collapsed)} collapsed to zero: the data vary no more than sampling explains",
            hint="The fit is that of the model without these random effects. "
            "The interval shows how large they could still be.",
            kind="on a bound",
            cells=tuple(collapsed),
        )
    errors = {cell.name for cell in compress(cells, error_cells(optimum.model))}
    exact = [n for n, e in estimates.items() if n in errors and e.at_bound and not e.estimate]
    if exact and not optimum.unbounded:
        yield Doubt(
            f"{listed(exact)} collapsed to zero: the fit puts all the scatter down to real change, "
            "and none to observation error",
            hint="One series can hardly tell the two apart. The interval shows how large the error "
            "could still be. If the surveys' precision is known, fix it or give it a prior.",
            kind="on a bound",
        )
        collapsed += exact
    if bound := [n for n, each in estimates.items() if each.at_bound and n not in collapsed]:
        yield Doubt(
            f"on a bound: {listed(bound)}",
            hint="The other standard errors treat these as known, and so may be too small. "
            "'seabird profile' and 'seabird sample' do not.",
            kind="on a bound",
            cells=tuple(bound),
        )
    if better := [name for name, each in estimates.items() if each.note == "not the best optimum"]:
        yield better_optimum(better)
    if flat := [name for name, each in estimates.items() if each.note == "not determined"]:
        yield Doubt(
            f"the likelihood is flat in {listed(flat)}, so there is no standard error",
            hint="The data may be too sparse, or a formula may have pushed a rate to 0 or 1."
            + centring(flat),
            kind="not determined",
            cells=tuple(flat),
        )
