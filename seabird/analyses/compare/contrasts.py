"""Differences between the estimates of one fit."""

from __future__ import annotations

import re
from collections.abc import Callable
from itertools import compress

import numpy as np
from attrs import frozen

from seabird.errors import InputError
from seabird.estimation.estimates import Estimate, interval
from seabird.estimation.fit import Fit
from seabird.evaluation.cells import nodes_of
from seabird.graph.arithmetic import Floats, Mask, Nodes
from seabird.likelihood.quantities import Quantities
from seabird.model.loading import parse_expression_for

_RESTS_ON_A_BOUND = "rests on a bound"


def contrast(fit: Fit, text: str) -> dict[str, Estimate]:
    """`A - B` for two names as a fit prints them, or any expression, for each year and level."""
    for minus in re.finditer("-", text):
        names = text[: minus.start()], text[minus.end() :]
        first, second = (_named(fit, name) for name in names)
        if first and second:
            return {text: _difference(fit, first, second)}
    expressions = {text: parse_expression_for(fit.model.spec, text)}
    quantities = Quantities(fit.model, expressions)
    if quantities.notes:
        raise InputError(*quantities.notes)
    found = fit.quantities(quantities, expressions)
    for name in compress(quantities.names, _needs_a_bound(fit, quantities.nodes)):
        found[name] = Estimate(estimate=found[name].estimate, note=_RESTS_ON_A_BOUND)
    # A model that makes the two sides equal has nothing to say.
    return {name: each for name, each in found.items() if (each.estimate, each.se) != (0, 0)}


@frozen(eq=False)
class _Named:
    """A cell, rate or report. `values` gives a column, from rows of `x`."""

    values: Callable[[Floats], Floats]
    node: int
    estimate: Estimate


def _named(fit: Fit, name: str) -> _Named | None:
    model, objective = fit.model, fit.model.objective()
    for names, values, nodes, estimates in (
        (objective.names, objective.natural, nodes_of(model.free), fit.hessian_estimates),
        (model.reports.names, model.reports.values, model.reports.nodes, fit.reports),
        (model.rates.names, model.rates.values, model.rates.nodes, fit.rates),
    ):
        for index, each in enumerate(names):
            if each.replace(" ", "") == name.replace(" ", "") and each in estimates:
                return _Named(lambda x: values(x)[:, [index]], nodes[index], estimates[each])  # noqa: B023
    return None


def _difference(fit: Fit, first: _Named, second: _Named) -> Estimate:
    (value,), (se,) = fit.derive(lambda x: first.values(x) - second.values(x))
    node = fit.model.graph.sub([first.node], second.node)
    se = np.hypot(se, fit.model.reports.errors_of_the_numbers(fit.x, node)[0])
    notes = first.estimate.note, second.estimate.note
    if np.isnan(se) or any("bound" in note for note in notes):
        return Estimate(estimate=float(value), note=notes[0] or notes[1])
    if _needs_a_bound(fit, np.array([first.node, second.node], np.int32)).any():
        return Estimate(estimate=float(value), note=_RESTS_ON_A_BOUND)
    lower, upper = interval(float(value), float(se))
    return Estimate(estimate=float(value), se=float(se), lower=lower, upper=upper)


def _needs_a_bound(fit: Fit, nodes: Nodes) -> Mask:
    """The delta method takes an estimate on a bound as known, so its error would be too small."""
    on_a_bound = fit.model.scales.inputs[fit.optimum.on_limit]
    return fit.model.graph.needs_any(nodes, on_a_bound)
