"""Yearly random effects, drawn anew in each future year."""

from __future__ import annotations

from math import prod

import numpy as np

from seabird.analyses.project.feeds import Feed, Feeds, FuturePoints
from seabird.errors import Problem
from seabird.evaluation.evaluator import Evaluator, estimated_effects
from seabird.evaluation.lookup import look_up
from seabird.evaluation.parameters import Effects
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ZERO, Nodes


class RenewedEffects:
    """Gives an evaluator inputs in place of the effects that have a cell for each year.

    Attributes:
        used: The effects that have been replaced, by name.
    """

    def __init__(self, feeds: Feeds) -> None:
        self._feeds = feeds
        self.used: dict[str, Effects] = {}

    def __call__(self, evaluator: Evaluator, effects: Effects, points: Points) -> Nodes:
        axes = [
            axis
            for axis in effects.axes
            if axis.name != "year" or not np.array_equal(axis.lows, axis.highs)
        ]
        if len(axes) == len(effects.axes) or not isinstance(points, FuturePoints):
            return estimated_effects(evaluator, effects, points)

        def lacking(key: str) -> Problem:
            return Problem(f"'{effects.prefix}' has no cell for {key}", effects.position)

        self.used[effects.prefix] = effects
        shape, result = tuple(map(len, axes)), ZERO
        for ahead in np.unique(points.years_ahead).tolist():
            inputs = self._feeds.inputs(Feed("effects", int(ahead), effects.prefix), prod(shape))
            found = look_up(evaluator, axes, inputs.reshape(shape), points, None, lacking)
            result = np.where(points.years_ahead == ahead, found, result)
        return result
