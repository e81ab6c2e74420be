"""The check that draws from a fit say what the fit itself says, of the years that both cover."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.errors import Doubt
from seabird.estimation.estimates import interval
from seabird.estimation.fit import Fit
from seabird.estimation.ranges import POSITIVE, interval_limits
from seabird.graph.arithmetic import Floats
from seabird.model.usage import names_used

_FEWEST_DRAWS = 100  # with fewer, the ends of an interval are too rough to judge
_MOST_DRAWS = 1000
# How far the median and the ends may lie from the fit's, in half-widths of the fit's interval.
_ALLOWED = np.array([1.0, 0.5, 1.0])
_NEGLIGIBLE = 1e-3  # a difference, relative to the estimate


def disagreement(fit: Fit, x: Floats) -> list[Doubt]:
    """A doubt if any report, or the last year's number of birds, differs much from the fit's."""
    if len(x) < _FEWEST_DRAWS:
        return []
    model, spec, graph = fit.model, fit.model.spec, fit.model.graph
    limits = {
        name: interval_limits(spec, expression)
        for name, expression in spec.reports.items()
        if "marked(" not in names_used(spec, expression)
    }
    # Each report's latest year is enough, and a report such as `lambda` is costly in every year.
    latest = {
        (each.group, tuple(key for key in each.keys if key[0] != "year")): each
        for each in model.reports.entries
        if each.group in limits
    }
    checked = [(each.name, each.node, limits[each.group]) for each in latest.values()]
    if (numbers := model.population.numbers.get((spec.years[-1], 0))) is not None:
        total = graph.total([numbers])
        if not graph.has(total, kernel.GAP | kernel.PER_ROW):
            checked.append((f"the number of birds in {spec.years[-1]}", int(total), POSITIVE))
    if not checked:
        return []
    function = model.function(np.array([node for _, node, _ in checked], np.int32))
    values, errors = fit.derive(function)
    worst, message = 1.0, ""
    for (name, _, range_), value, error, drawn in zip(
        checked, values, errors, function(x[:_MOST_DRAWS]).T, strict=True
    ):
        drawn = drawn[np.isfinite(drawn)]
        if not (np.isfinite(value) and error > _NEGLIGIBLE * abs(value) and len(drawn)):
            continue
        lower, upper = interval(value, error, range_)
        found = np.quantile(drawn, [0.025, 0.5, 0.975])
        widths = np.array([value - lower, min(value - lower, upper - value), upper - value])
        excess = np.max(np.abs(found - [lower, value, upper]) / (_ALLOWED * widths))
        if excess > worst:
            worst = excess
            message = (
                f"the draws do not reproduce the fit: for {name} they give "
                f"{_interval(found[1], found[0], found[2])}, and the fit "
                f"{_interval(value, lower, upper)}"
            )
    hint = "The likelihood is far from normal. Run 'seabird sample', and give it with --chain."
    return [Doubt(message, hint=hint, kind="approximation")] if message else []


def _interval(middle: float, lower: float, upper: float) -> str:
    form = ",.0f" if abs(middle) >= 1000 else ".4g"
    return f"{middle:{form}} ({lower:{form}} to {upper:{form}})"
