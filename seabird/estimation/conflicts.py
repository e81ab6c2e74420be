"""A profile split by data set, which shows where the data disagree."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from seabird.errors import Problem
from seabird.estimation.estimates import Z
from seabird.estimation.mode import effect_cells
from seabird.estimation.optimum import Optimum
from seabird.graph.arithmetic import Floats

PRIORS, EFFECTS = "priors", "random effects"
_CUT = Z**2 / 2


def split_rises(optimum: Optimum, points: Floats, rises: Floats) -> dict[str, Floats]:
    """The share of each data set, the priors and the random effects in some rises, by point."""
    model = optimum.model
    nodes = np.array([*model.components.values(), model.graph.negate(model.log_prior)], np.int32)
    changes = (model.evaluate(nodes, points) - model.evaluate(nodes, optimum.x)) / optimum.c_hat
    parts = dict(zip(model.components, changes.T, strict=False))
    if changes[:, -1].any():
        parts[_apart(PRIORS, parts)] = changes[:, -1]
    if effect_cells(model).any():
        parts[_apart(EFFECTS, parts)] = rises - changes.sum(axis=1)
    return parts


def _apart(name: str, taken: Mapping[str, Floats]) -> str:
    return f"the {name}" if name in taken else name


def conflicts(
    name: str, estimate: float, values: Floats, rises: Floats, by_data: Mapping[str, Floats]
) -> Iterator[Problem]:
    """Warns if, within the interval, one data set gains much at the others' expense.

    Both the gain and the loss must pass the limit of the interval itself. That takes a difference
    of about three standard errors between the data sets.
    """
    inside = np.flatnonzero(rises <= 1.05 * _CUT)
    for label, own in sorted(by_data.items(), key=lambda pair: pair[1][inside].min()):
        best = inside[np.argmin(own[inside])]
        others = {other: each[best] for other, each in by_data.items() if other != label}
        if own[best] < -_CUT and sum(others.values()) > _CUT:
            sides = ("higher", "lower") if values[best] > estimate else ("lower", "higher")
            yield Problem(
                f"the data conflict over {name}: '{label}' favours a {sides[0]} value, and "
                f"'{max(others, key=others.__getitem__)}' a {sides[1]} one",
                hint="The estimate is a compromise. Look for a process that the model lacks, or "
                "for errors that are stated too small.",
            )
            return
