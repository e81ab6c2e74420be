"""Random effects: their cells, and the latent process that makes effects of those."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import combinations
from math import prod

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.errors import Position, Problem, refusal
from seabird.evaluation.bird_effects import AT_MEDIAN
from seabird.evaluation.cells import Cell, give_nodes
from seabird.evaluation.context import Context
from seabird.evaluation.lookup import Axis, indexed, keys_of, look_up
from seabird.evaluation.parameters import KeyedCells
from seabird.evaluation.points import AGE, NO_LEVEL, Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Mask, Nodes
from seabird.language.expressions import Expression
from seabird.model.spec import RandomEffect, RandomTerm
from seabird.statistics.latent import (
    Recursion,
    correlated,
    factor_of_correlations,
    factor_of_partial_correlations,
)
from seabird.statistics.quadrature import MOST_EFFECTS


class Innovations(KeyedCells):
    """Independent standard normal cells.

    Effects of one marked bird have no cells, since the likelihood integrates over them. Then `bird`
    is the key that stands for the bird, and the axes are those of any other keys.
    """

    def __init__(
        self, evaluator: Context, prefix: str, owner: str, term: RandomTerm, plain: bool
    ) -> None:
        """With `plain`, they are the effects themselves, and have their names."""
        self.bird = evaluator.covariates.bird_keys.get((owner, term))
        others = [key for key in term.by if key.name != self.bird]
        super().__init__(evaluator, prefix, others, term.position)
        if self.bird is not None:
            self.entries = self._inputs_of_a_bird(evaluator, term)
            return
        self.cells = [
            Cell(
                name=indexed(prefix if plain else f"{prefix}.innovation", keys),
                parameter=owner,
                role="effect",
                innovation=not plain,
                keys=keys,
                position=term.position,
            )
            for keys in keys_of(self.axes)
        ]
        self.entries = give_nodes(evaluator.graph, self.cells).reshape(self.shape)

    def _inputs_of_a_bird(self, evaluator: Context, term: RandomTerm) -> Nodes:
        hint = "Write random(bird) for an effect that a bird keeps, plus any effects of years."
        if term.process != "random":
            raise refusal(f"{term.process} cannot be a series for each bird", term.position, hint)
        if (count := prod(self.shape)) > MOST_EFFECTS:
            message = f"this gives each bird {count} random effects; the limit is {MOST_EFFECTS}"
            raise refusal(message, term.position, hint)
        names = [indexed(self.prefix, keys) for keys in keys_of(self.axes)]
        return np.reshape([evaluator.covariates.add_effect(name) for name in names], self.shape)


class LatentProcess:
    """One or more random effects with the same keys, in units of their standard deviations.

    Arrays of nodes have an axis for each key, and then one for the `members`.

    Args:
        graph: Where the nodes are.
        members: The cells of each effect.
        term: Their keys, and any series that they form.
        factor: The Cholesky factor of the members' correlations.
        autocorrelation: That of an `ar1`.
    """

    def __init__(
        self,
        graph: Arithmetic,
        members: Sequence[Innovations],
        term: RandomTerm,
        factor: Nodes | None = None,
        autocorrelation: Nodes | None = None,
    ) -> None:
        self._graph, self.members, self.term = graph, members, term
        self._factor = np.reshape(ONE, (1, 1)) if factor is None else factor
        self._recursion: Recursion | None = None
        if autocorrelation is not None:
            self._recursion = Recursion.autoregression(graph, autocorrelation[..., None])
        elif term.process == "walk":
            self._recursion = Recursion.random_walk()
        self.innovations: Nodes = np.stack([each.entries for each in members], axis=-1)
        self.values = self._of(self.innovations)
        if term.process == "walk":
            self.values = _copies(graph, self.values)

    @property
    def is_plain(self) -> bool:
        """Whether the effects are their own cells."""
        return self._recursion is None and len(self.members) == 1

    def following(self, axis: int, previous: Nodes, innovations: Nodes) -> Nodes:
        """The values one step past `previous` along an axis, where both have a length of 1."""
        if self._recursion is None or axis != self.term.along:
            return self._of(innovations)
        fresh = correlated(self._graph, self._factor, innovations)
        return self._recursion.step(self._graph, previous, fresh)

    def baselines(self, live: Mask) -> list[Cell]:
        """The steps of a walk up to its first value in use, which are 0 by definition."""
        if self.term.process != "walk" or not self.values.size:
            return []
        used = live[self.values].any(axis=-1)
        first = np.argmax(used, axis=self.term.along, keepdims=True)
        early = np.indices(used.shape)[self.term.along] <= first
        return [member.cells[index] for member in self.members for index in np.flatnonzero(early)]

    def before_use(self) -> Nodes:
        """The values of a walk before its first in use, of which the data say nothing."""
        if self.term.process != "walk":
            return np.zeros(0, np.int32)
        cells, along = self.members[0].cells, self.term.along
        held = np.reshape([cell.status == "baseline" for cell in cells], self.members[0].shape)
        return self.values[np.cumsum(held, along) < held.sum(along, keepdims=True)].ravel()

    def _of(self, innovations: Nodes) -> Nodes:
        values = correlated(self._graph, self._factor, innovations)
        if self._recursion is None:
            return values
        return self._recursion.series(self._graph, values, self.term.along)


@frozen(eq=False)
class Effects:
    """One member of a latent process. `name` tells it from all the model's other effects."""

    name: str
    process: LatentProcess
    member: int = 0

    @property
    def prefix(self) -> str:
        return self._innovations.prefix

    @property
    def axes(self) -> list[Axis]:
        return self._innovations.axes

    @property
    def position(self) -> Position | None:
        return self._innovations.position

    @property
    def cells(self) -> list[Cell]:
        return self._innovations.cells

    @property
    def entries(self) -> Nodes:
        return self.process.values[..., self.member]

    def look_up(self, evaluator: Context, points: Points) -> Nodes:
        if (bird := self._innovations.bird) is not None:
            if bird in points.covariates:
                message = f"'{self.prefix}' is integrated out, so no one bird's is estimated"
                return evaluator.graph.absent(partial(Problem, message, self.position))
            if AT_MEDIAN in points.covariates:
                return ZERO
            if points.marked_in is None:
                return evaluator.graph.absent(self._not_of_the_population)
        return look_up(evaluator, self.axes, self.entries, points, None, self._innovations.lacking)

    def _not_of_the_population(self) -> Problem:
        return Problem(
            f"'{self.prefix}' differs from bird to bird, so the population has no one value of it",
            self.position,
            "For a rate that the population uses, let birds differ by a hidden dimension, "
            "such as 'quality low high'. Detection may keep its random(bird).",
        )

    @property
    def _innovations(self) -> Innovations:
        return self.process.members[self.member]


def declared_effects(evaluator: Context, declared: RandomEffect) -> dict[str, Effects]:
    """All the effects of one `@random` block, by name."""
    names = declared.group
    if not declared.correlations:
        return {name: Effects(name, _process(evaluator, declared, [name])) for name in names}
    process = _process(evaluator, declared, names)
    return {name: Effects(name, process, member) for member, name in enumerate(names)}


def _process(evaluator: Context, declared: RandomEffect, names: Sequence[str]) -> LatentProcess:
    graph, plain = evaluator.graph, declared.process == "random" and len(names) == 1
    terms = evaluator.spec.random_effects
    members = [Innovations(evaluator, name, name, terms[name], plain) for name in names]
    points = _points_of(evaluator, members[0])

    def correlation(expression: Expression) -> Nodes:
        nodes = evaluator.value(expression, points)
        graph.require(nodes)
        if (np.abs(graph.numbers(nodes)) > 1).any():
            raise refusal("a correlation must be from -1 to 1", expression.position)
        return np.reshape(nodes, (1,) * (len(points.shape) - nodes.ndim) + nodes.shape)

    factor = None
    if given := np.broadcast_arrays(*map(correlation, declared.correlations)):
        square = np.full((*given[0].shape, len(names), len(names)), ZERO)
        for (column, row), nodes in zip(combinations(range(len(names)), 2), given, strict=True):
            square[..., row, column] = nodes
        factor_of = factor_of_partial_correlations if declared.partial else factor_of_correlations
        factor = factor_of(graph, square)
        if not np.isfinite(graph.numbers(factor[~graph.has(factor, kernel.PARAMETRIC)])).all():
            hint = "Among n effects, a shared correlation must be above -1 / (n - 1), and below 1."
            message = f"{len(names)} effects cannot have these correlations"
            raise refusal(message, declared.correlations[0].position, hint)
    serial = correlation(declared.autocorrelation) if declared.autocorrelation else None
    return LatentProcess(graph, members, declared, factor, serial)


def _points_of(evaluator: Context, cells: Innovations) -> Points:
    """The cells' own levels, by which a correlation may differ. It cannot by year or age."""
    levels = {name: np.array(NO_LEVEL) for name in evaluator.classes.dimensions}
    for axis, places in zip(cells.axes, np.indices(cells.shape, sparse=True), strict=True):
        if axis.name in levels and axis.name != AGE:
            levels[axis.name] = places
    return Points(shape=cells.shape, year=np.array(np.nan), levels=levels)


def _copies(graph: Arithmetic, nodes: Nodes) -> Nodes:
    """A walk's value needs all the earlier ones. A copy is needed only where it is itself used."""
    copies = graph.inputs(nodes.size, kernel.PARAMETRIC)
    for copy, node in zip(copies.tolist(), nodes.ravel().tolist(), strict=True):
        graph.bind(copy, node)
    return copies.reshape(nodes.shape)
