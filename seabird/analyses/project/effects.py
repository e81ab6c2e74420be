"""Yearly random effects, drawn anew in each future year. A series carries on from its past."""

from __future__ import annotations

from functools import partial
from math import prod

import numpy as np

from seabird import kernel
from seabird.analyses.project.draws import Draws
from seabird.analyses.project.feeds import Feed, Feeds, FuturePoints
from seabird.errors import Problem
from seabird.evaluation.cells import nodes_of
from seabird.evaluation.effects import Effects, LatentProcess
from seabird.evaluation.evaluator import Evaluator, estimated_effects
from seabird.evaluation.lookup import look_up
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ZERO, Floats, Nodes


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

        self.used[effects.name] = effects
        shape, result = tuple(map(len, axes)), ZERO
        for ahead in np.unique(points.years_ahead).tolist():
            inputs = self._feeds.inputs(Feed("effects", int(ahead), effects.name), prod(shape))
            found = look_up(evaluator, axes, inputs.reshape(shape), points, None, lacking)
            result = np.where(points.years_ahead == ahead, found, result)
        return result


def effects_in(draws: Draws, name: str, year: int) -> Floats:
    """The values of some yearly effects in any year, with a row for each draw."""
    effects = draws.model.evaluator.all_effects()[name]
    owner = name if len(effects.process.members) == 1 else effects.process.members[0].prefix
    path = draws.kept(("effects", owner), partial(_Path, draws, effects.process, owner))
    return path.values(year)[..., effects.member].reshape(len(draws), -1)


class _Path:
    """A latent process through the years, with new innovations wherever the data give none."""

    def __init__(self, draws: Draws, process: LatentProcess, name: str) -> None:
        self._draws, self._name, model = draws, name, draws.model
        axes = process.members[0].axes
        self._axis = axis = [each.name for each in axes].index("year")
        self._years = axes[axis]
        self._is_series = process.term.process != "random" and process.term.along == axis
        self._shape = process.values.take([0], axis).shape
        previous, innovations = (
            model.graph.inputs(prod(self._shape), kernel.PARAMETRIC).reshape(self._shape)
            for _ in range(2)
        )
        following = process.following(axis, previous, innovations)
        self._following = model.cell_space.function(following, [previous, innovations])
        self._in_model = model.cell_space.function(process.values)(self._cells(process))

    def values(self, year: int) -> Floats:
        """By draw, the keys and the members. The year's axis has a length of 1."""
        if (place := self._years.find(np.array(float(year)))) >= 0:
            return self._in_model.take([place], self._axis + 1)
        if self._is_series and year > self._years.lows[0]:
            carry_on = partial(self._step, year, after=year - 1)
            return self._draws.kept(("effects", self._name, year), carry_on)
        return self._step(year)

    def _step(self, year: int, after: int | None = None) -> Floats:
        innovations = self._innovations(year)
        previous = np.zeros_like(innovations) if after is None else self.values(after)
        parts = [self._draws.cells, previous.reshape(innovations.shape), innovations]
        return self._following(np.hstack(parts))

    def _innovations(self, year: int) -> Floats:
        rng = self._draws.generator("effects", self._name, year)
        return rng.normal(size=(len(self._draws), prod(self._shape)))

    def _cells(self, process: LatentProcess) -> Floats:
        """Each draw's cells, with new values for the innovations that no data inform."""
        cells, idle = self._draws.cells.copy(), self._draws.idle_effects
        column_of = {node: i for i, node in enumerate(nodes_of(self._draws.model.cells).tolist())}
        for place, year in enumerate(self._years.lows.astype(int).tolist()):
            own = [column_of[node] for node in process.innovations.take(place, self._axis).flat]
            if idle[own].any():
                cells[:, own] = np.where(idle[own], self._innovations(year), cells[:, own])
        return cells
