"""The numbers of birds at the first census point, as `@population` states them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import evolve
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from seabird import kernel
from seabird.errors import Problem, refusal
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import ONE, ZERO, Mask, Nodes
from seabird.graph.fixed_point import fixed_point
from seabird.graph.sparse import Edges, added
from seabird.model.spec import Rule
from seabird.process.matrices import CycleMatrices, MatrixAnalysis, born_into, cycle_matrices
from seabird.process.reachability import reachable
from seabird.process.steps import equal_shares

Redirect = Callable[[Edges], Edges]


def unchanged(matrix: Edges) -> Edges:
    return matrix


def stated_numbers(evaluator: Evaluator, rules: tuple[Rule, ...]) -> Nodes:
    """Each class's birds, from lines `SELECTOR = number`."""
    points = evaluator.classes.points(evaluator.spec.years[:1])
    numbers = points.spread(ZERO)
    for rule, matched in zip(rules, evaluator.exclusive(rules, points), strict=True):
        shares = equal_shares(evaluator, matched, rule.each)
        numbers = evaluator.graph.apply("fma", shares, _amounts(evaluator, rule, matched), numbers)
    return numbers[0]


def _amounts(evaluator: Evaluator, rule: Rule, matched: Nodes) -> Nodes:
    if (matched == ZERO).all():
        raise refusal("this selector matches no class", rule.selector.position)
    points = evaluator.classes.points(evaluator.spec.years[:1])
    value = points.spread(evaluator.value(rule.value, points))
    value = evaluator.graph.select(matched, value, ZERO)
    return evaluator.guards.within(value, np.inf, points, "the number of birds", rule.position)


class StableStart:
    """The line `stable SELECTOR = total`.

    With `for each`, every level has its own total, and the structure that it would have in the
    long run. That is set by its own classes and by those that send it birds.
    """

    def __init__(
        self, evaluator: Evaluator, analysis: MatrixAnalysis, rule: Rule, redirect: Redirect
    ) -> None:
        self._redirect = redirect
        self._evaluator, self._graph = evaluator, evaluator.graph
        self._analysis, self._rule = analysis, rule
        self._points = evaluator.classes.points(evaluator.spec.years[:1])
        matched = self._points.spread(evaluator.selector(rule.selector, self._points))
        amounts, self._matched = _amounts(evaluator, rule, matched)[0], matched[0]
        self._group = evaluator.classes.groups(rule.each)
        self._members: list[Mask] = [self._group == each for each in np.unique(self._group)]
        self._totals = np.array([self._total(amounts, own) for own in self._members], np.int32)
        self._first = self._cycle()

    def numbers(self, run_first_cycle: Callable[[Nodes], object]) -> Nodes:
        """Each class's birds. `run_first_cycle` gives `count()` its values, from a guess."""
        graph = self._graph
        structure = self._solved(self._first)
        for own, total in zip(self._members, self._totals, strict=True):
            if total != ZERO and graph.dot(self._matched[own], structure[own]) == ZERO:
                message = f"no recruit can reach these classes{self._where(own)}"
                raise refusal(message, self._rule.selector.position)
        if not graph.has(structure, kernel.GAP).any():
            return self._scaled(structure)

        def improved(guess: Nodes) -> Nodes:
            run_first_cycle(self._scaled(guess))
            return self._solved(self._cycle())

        structure, margin = fixed_point(graph, improved, ONE * (structure != ZERO))
        unsettled = graph.mul(structure != ZERO, graph.apply("guard", margin))
        return graph.add(self._scaled(structure), unsettled)

    def warnings(self) -> list[Problem]:
        """Says so if one total covers parts that each renew themselves."""
        survivors, recruits = map(
            self._within_levels, (self._first.survivors, self._first.recruits)
        )
        ends = np.hstack([[e.origins, e.targets] for e in (survivors, recruits)])
        links = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(survivors.size,) * 2)
        _, part = connected_components(links, connection="strong")
        parents = recruits.origins[part[recruits.origins] == part[recruits.targets]]
        if len(set(part[parents])) == len(set(self._group[parents])):
            return []
        message = (
            "some classes renew themselves apart from the rest, so the stable structure "
            "holds only the part that grows fastest"
        )
        hint = (
            "Give each part its own total with 'for each DIMENSION', or set its numbers with "
            "lines 'SELECTOR = number' in place of 'stable'."
        )
        return [Problem(message, self._rule.position, hint)]

    def _cycle(self) -> CycleMatrices:
        return cycle_matrices(self._evaluator, self._points, removals=False)

    def _total(self, amounts: Nodes, own: Mask) -> Nodes:
        totals = np.unique(amounts[own & (self._matched != ZERO)])
        if len(totals) == 0:
            message = f"this selector matches no class{self._where(own)}"
            raise refusal(message, self._rule.selector.position)
        if len(totals) > 1:
            hint = "For a total in each colony, end the line with 'for each' and the dimension."
            message = "the total of a stable start cannot depend on the class"
            raise refusal(message, self._rule.position, hint)
        return np.asarray(totals[0])

    def _where(self, own: Mask) -> str:
        classes, first = self._evaluator.classes, np.argmax(own)
        levels = [
            f"{name}={classes.dimensions[name][classes.index[name][first]]}"
            for name in self._rule.each
        ]
        return f" with {','.join(levels)}" if levels else ""

    def _scaled(self, structure: Nodes) -> Nodes:
        graph = self._graph
        counted = graph.group_sums(self._matched[None], structure, self._group, len(self._totals))
        factors = graph.div(self._totals, np.where(counted[0] == ZERO, ONE, counted[0]))
        return graph.mul(structure, factors[self._group])

    def _within_levels(self, matrix: Edges) -> Edges:
        return _only(matrix, self._group[matrix.origins] == self._group[matrix.targets])

    def _solved(self, cycle: CycleMatrices) -> Nodes:
        """The stable structure, which sums to 1 in each level."""
        survivors, recruits = map(self._redirect, (cycle.survivors, cycle.recruits))
        cycle = CycleMatrices(survivors=survivors, recruits=recruits)
        graph, born = self._graph, born_into(cycle)
        if not self._rule.each:
            return self._analysis.dominant(cycle, born)[1]
        backwards = added(graph, cycle.survivors, cycle.recruits).reversed()
        structure = np.zeros(len(born), np.int32)
        for own in self._members:
            sources = reachable(backwards, own)
            survivors, recruits = (
                _only(each, sources[each.targets]) for each in (cycle.survivors, cycle.recruits)
            )
            feeding = CycleMatrices(survivors=survivors, recruits=recruits)
            if (born & sources).any():
                part = self._analysis.dominant(feeding, born & sources)[1][own]
                structure[own] = np.where(part == ZERO, ZERO, graph.div(part, graph.dot(part, ONE)))
        return structure


def _only(matrix: Edges, kept: Mask) -> Edges:
    return evolve(matrix, weights=np.where(kept, matrix.weights, ZERO)).rows(slice(None))
