"""Named values that follow from the cells: reports, and the rates that formulas give."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.errors import Problem
from seabird.evaluation.bird_effects import AT_MEDIAN, MEDIAN_BIRD
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.lookup import indexed
from seabird.evaluation.points import Points
from seabird.evaluation.usage import informed
from seabird.graph.arithmetic import ZERO, Floats, Mask, Nodes
from seabird.language.expressions import Expression, Name
from seabird.likelihood.histories.data_set import marked_birds
from seabird.likelihood.joint import JointLikelihood
from seabird.model.usage import COUNTS, names_used

Keys = tuple[tuple[str, str], ...]


@frozen(kw_only=True)
class Quantity:
    name: str  # such as `pairs[year=1994]`
    group: str  # such as `pairs`
    keys: Keys
    node: int
    stands_for: tuple[int, ...] = ()  # the birds' own rates, if this is at a covariate's mean


class Quantities:
    """Each expression for each year and level that it depends on.

    Entries that need a value which the model lacks, or a cell that the data do not inform, are
    left out. `left_out` says why an expression has no entry at all, and `notes` has all that
    a reader of their estimates should be told.
    """

    def __init__(
        self,
        model: JointLikelihood,
        expressions: Mapping[str, Expression],
        in_use: bool = False,
        groups: Mapping[str, list[Quantity]] | None = None,
    ) -> None:
        """With `in_use`, only values that the likelihood uses, and that are not fixed, are kept.

        `groups` has the entries of each expression, if they are known already.
        """
        self._model, graph = model, model.graph
        years, self.expressions = model.spec.years, expressions
        if groups is None:
            groups = {
                name: entries(model.evaluator, name, e, years) for name, e in expressions.items()
            }
        listed = [entry for group in groups.values() for entry in group]
        nodes = np.array([entry.node for entry in listed], np.int32)
        kept = ~graph.has(nodes, kernel.GAP | kernel.PER_ROW)
        for effects in model.evaluator.all_effects().values():
            kept &= ~graph.needs_any(nodes, effects.process.before_use())
        if in_use:
            kept &= in_likelihood(model, listed) & graph.has(nodes, kernel.PARAMETRIC)
        used = (names_used(model.spec, each) for each in expressions.values())
        self._marked = bool(marked_birds(model.data_sets)) and any(
            "marked(" in names for names in used
        )
        self._extra = model.population.marked.reshape(-1) if self._marked else nodes[:0]
        tagged = (self._extra, model.tagged_likelihood) if self._marked else None
        kept[kept] = informed(
            graph, model.cells, model.negative_log_likelihood, nodes[kept], tagged
        )
        self.entries = [entry for entry, keep in zip(listed, kept, strict=True) if keep]
        self.names = tuple(entry.name for entry in self.entries)
        self.nodes: Nodes = nodes[kept]
        self._function = model.along_trajectories(self.nodes, self._extra)
        shown = {entry.group for entry in self.entries}
        self.left_out = [
            Problem(f"'{name}' is left out: {self._why_not(group)}", expressions[name].position)
            for name, group in groups.items()
            if name not in shown and not in_use and not self._only_projected(expressions[name])
        ]
        self.notes = list(self.left_out)
        expected = [
            name
            for name, expression in expressions.items()
            if name in shown and "marked(" in names_used(model.spec, expression)
        ]
        if expected:
            message = (
                f"marked() is an expected number, so the intervals of {', '.join(expected)} "
                "leave out the chance in which birds are really alive"
            )
            self.notes.append(Problem(message))

    def values(self, x: Floats, rng: np.random.Generator | None = None) -> Floats:
        """For one point of the search scale, or a row for each of many.

        Unknown numbers of birds are at their means, or with `rng` are drawn for each row.
        """
        return self._function(self._inputs(x), rng)

    def errors_of_the_numbers(self, x: Floats, nodes: Nodes | None = None) -> Floats:
        """The standard errors that would remain if the cells were known to be `x`.

        They are those of the entries, or else of some `nodes` that are made from the entries.
        """
        own = self._function
        function = own if nodes is None else self._model.along_trajectories(nodes, self._extra)
        return function.errors(self._inputs(x))

    def _inputs(self, x: Floats) -> Floats:
        if not self._marked:
            return x
        marked = self._model.marked_numbers(x)
        return np.concatenate([x, marked.reshape(*np.shape(x)[:-1], -1)], axis=-1)

    def _only_projected(self, expression: Expression) -> bool:
        """Whether it counts a population that only a projection from the marked birds has."""
        spec = self._model.spec
        from_marked = spec.projection is not None and spec.projection.marked_start is not None
        counts = COUNTS & names_used(spec, expression)
        return spec.population is None and from_marked and bool(counts)

    def _why_not(self, group: list[Quantity]) -> str:
        nodes = [entry.node for entry in group]
        if gaps := self._model.graph.gaps_in(nodes):
            return gaps[0].message
        behind = [*nodes, int(self._model.tagged_likelihood)] if self._marked else nodes
        cells = self._model.unused_in(nodes) or self._model.unused_in(behind)
        if not cells:
            return "it differs from bird to bird"
        return f"it needs {', '.join(cells[:3])}, which the data do not inform"


def in_likelihood(model: JointLikelihood, quantities: Sequence[Quantity]) -> Mask:
    """Which of them the likelihood uses, as they are or at some bird's own covariates."""
    live = model.graph.live(model.negative_log_likelihood)
    for marks in marked_birds(model.data_sets).values():
        live[marks.likelihood.per_bird] = True
    return np.array([live[list(each.stands_for or [each.node])].any() for each in quantities], bool)


def entries(
    evaluator: Evaluator, name: str, expression: Expression, years: ArrayLike
) -> list[Quantity]:
    """An expression in each of these years, and each level, that it depends on.

    A formula is given at the mean of each covariate of birds that it uses. Anything that uses a
    bird's own random effects is given for the median bird.
    """
    classes, used = evaluator.classes, names_used(evaluator.spec, expression)
    points = classes.points(years)
    columns = {"year": points.year}
    situation = used & {"since_marking", "was_seen", *(evaluator.spec.built_ins & {"visit"})}
    if situation:
        points, _ = classes.bird_points(used)
        assert points.marked_in is not None and points.was_seen is not None
        assert points.visit is not None
        since = points.year - points.marked_in
        columns = {"since_marking": since, "was_seen": points.was_seen, "year": points.year}
        columns["visit"] = points.visit
        wanted = situation | (used & {"year"})
        if used & {*COUNTS, "marked("}:
            wanted |= {"year"}
        columns = {key: values for key, values in columns.items() if key in wanted}
    typical = _typical_covariates(evaluator, expression)
    given = {key: evaluator.graph.constant(float(value)) for key, value in typical}
    if used.intersection(evaluator.covariates.bird_keys.values()):
        typical, given = (*typical, MEDIAN_BIRD), given | {AT_MEDIAN: ZERO}
    # An axis of length 1 shows that the expression does not look at that key.
    nodes = evaluator.value(expression, evolve(points, covariates=given))
    nodes = nodes.reshape((1,) * (len(points.shape) - nodes.ndim) + nodes.shape)
    stands_for = _own_rates(evaluator, expression, points, nodes) if typical else {}
    rows: list[Keys] = [
        tuple((key, f"{values.flat[row]:.0f}") for key, values in columns.items() if len(nodes) > 1)
        for row in range(len(nodes))
    ]
    levels = [
        [((key, label),) for label in labels] if size > 1 else [()]
        for (key, labels), size in zip(classes.dimensions.items(), nodes.shape[1:], strict=True)
    ]
    found = {
        sum(keys, ()) + typical + row: node
        for (*keys, row), node in zip(
            product(*levels, rows), np.moveaxis(nodes, 0, -1).flat, strict=True
        )
    }
    return [
        Quantity(
            name=indexed(name, keys),
            group=name,
            keys=keys,
            node=int(node),
            stands_for=tuple(stands_for.get(int(node), ())),
        )
        for keys, node in found.items()
    ]


def _typical_covariates(evaluator: Evaluator, expression: Expression) -> Keys:
    spec, covariates = evaluator.spec, evaluator.covariates
    parameter = spec.parameters.get(expression.name) if isinstance(expression, Name) else None
    used = names_used(spec, expression) if parameter and parameter.formula else ()
    measured = set(used).difference(covariates.bird_keys.values())
    return tuple((n, covariates.typical(n)) for n in sorted(measured) if n in covariates)


def _own_rates(
    evaluator: Evaluator, expression: Expression, points: Points, typical: Nodes
) -> dict[int, set[int]]:
    """For each rate at the covariates' means, the nodes that give it at a bird's own values."""
    if points.marked_in is None:
        points = evolve(points, marked_in=points.year, was_seen=np.ones_like(points.year))
    found = defaultdict(set)
    for node, own in np.broadcast(typical, evaluator.value(expression, points)):
        found[int(node)].add(int(own))
    return found


def formula_rates(model: JointLikelihood) -> Quantities:
    formulas = [name for name, parameter in model.spec.parameters.items() if parameter.formula]
    return Quantities(model, {name: Name(name) for name in formulas}, in_use=True)


def dependent_effects(model: JointLikelihood) -> Quantities:
    """The random effects that are correlated or form a series, and so are not cells."""
    groups = {
        name: [
            Quantity(name=indexed(each.prefix, cell.keys), group=name, keys=cell.keys, node=node)
            for cell, node in zip(each.cells, each.entries.ravel().tolist(), strict=True)
        ]
        for name, each in model.evaluator.all_effects().items()
        if each.cells and not each.process.is_plain
    }
    return Quantities(model, {name: Name(name) for name in groups}, in_use=True, groups=groups)
