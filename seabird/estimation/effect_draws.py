"""Draws in which each random effect times its sd, which is what the data see, is normal."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.estimation.mode import effect_cells
from seabird.evaluation.cells import Cell
from seabird.evaluation.effects import Effects
from seabird.graph.arithmetic import ONE, Floats, Indices, Mask
from seabird.likelihood.compiled import CompiledModel

_SMALL_STEP = 1e-5
_LEAST_SHARE = 0.5  # of its estimate, below which a drawn sd takes such an effect down with it


class EffectDraws:
    """An effect of a series, or a correlated one, is made of several cells.

    Each cell is therefore solved for in its turn, once those that come before it are known.
    """

    def __init__(self, model: CompiledModel) -> None:
        column_of = {model.free[i].node: i for i in np.flatnonzero(effect_cells(model))}
        found = [
            (column_of[cell.node], *others)
            for effects in model.evaluator.all_effects().values()
            if effects.cells
            for cell, *others in zip(
                effects.cells,
                effects.entries.flat,
                _turns(effects).flat,
                _has_idle_partner(effects, list(column_of)).flat,
                strict=True,
            )
            if cell.node in column_of
        ]
        self._columns, nodes, turns, self._limited = map(np.array, zip(*found, strict=True))
        deviations = [_deviation_of(model, model.free[index]) for index in self._columns]
        self._deviations = model.function(np.array(deviations, np.int32))
        self._values = model.function(nodes.astype(np.int32))
        self._turns = [
            (own, model.function(nodes[own].astype(np.int32)))
            for own in (np.flatnonzero(turns == turn) for turn in np.unique(turns))
        ]

    def rescale(self, x: Floats, draws: Floats, steps: Floats) -> None:
        """Replaces the effects' cells in `draws`, which came from `steps` away from `x`."""
        centre, near = self._deviations(x), x + _SMALL_STEP * steps
        with np.errstate(all="ignore"):
            seen = self._values(x) * centre
            seen = seen + (self._values(near) * self._deviations(near) - seen) / _SMALL_STEP
            # Beside a vanishing sd, a vast standard effect would pass to a partner with no data.
            least = np.where(self._limited, _LEAST_SHARE * centre, 0)
            wanted = seen / np.maximum(self._deviations(draws), least)
            for own, function in self._turns:
                columns = self._columns[own]
                before, first = draws[:, columns], function(draws)
                draws[:, columns] += 1
                after = before + (wanted[:, own] - first) / (function(draws) - first)
                draws[:, columns] = np.where(np.isfinite(after), after, before)


def _turns(effects: Effects) -> Indices:
    """For each cell, its place in an order in which an effect needs no later cell."""
    process, shape = effects.process, effects.entries.shape
    along = np.indices(shape)[process.term.along] if process.term.process != "random" else 0
    return np.broadcast_to(along * len(process.members) + effects.member, shape)


def _has_idle_partner(effects: Effects, free: list[int]) -> Mask:
    """For each cell, whether it or its series passes into a correlated effect that has no data."""
    process = effects.process
    later = process.innovations[..., effects.member + 1 :]
    idle = np.asarray(np.isin(later, free, invert=True).any(axis=-1))
    if process.term.process != "random":
        idle = np.any(idle, axis=process.term.along, keepdims=True)
    return np.broadcast_to(idle, effects.entries.shape)


def _deviation_of(model: CompiledModel, effect: Cell) -> int:
    """The node of the standard deviation that multiplies a random effect."""
    spec, classes, keys = model.spec, model.classes, dict(effect.keys)
    if effect.parameter not in spec.random_effects:
        own = [c for c in model.cells if c.parameter == effect.parameter and c.role == "sd"]

        def likeness(cell: Cell) -> tuple[bool, bool]:
            names = {name for name, _ in cell.keys}
            process = names - keys.keys()  # such as `ar1`, where two terms have the same keys
            matches = keys.keys() <= names and all(f".{each}" in effect.name for each in process)
            return matches, bool(process)

        return max(own, key=likeness).node
    year = keys.get("year", "")
    points = classes.points([int(year) if year.isdigit() else spec.years[0]])
    nodes = points.spread(model.evaluator.value(spec.random_effects[effect.parameter].sd, points))
    matching = np.ones(classes.count, bool)
    for name, levels in classes.dimensions.items():
        if keys.get(name) in levels:
            matching &= classes.index[name] == levels.index(keys[name])
    node = nodes[0, np.argmax(matching)]
    return int(ONE if model.graph.has(node, kernel.GAP | kernel.PER_ROW) else node)
