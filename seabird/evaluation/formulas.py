"""Parameters given by a linear predictor on the link scale."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np
from attrs import evolve
from scipy.special import logit

from seabird.errors import refusal
from seabird.evaluation.cells import Cell, Role, give_nodes, nodes_of, one_for_each
from seabird.evaluation.context import Context
from seabird.evaluation.effects import Effects, Innovations, LatentProcess
from seabird.evaluation.lookup import indexed, keys_of
from seabird.evaluation.parameters import KeyedCells
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Mask, Nodes
from seabird.language.expressions import Name
from seabird.model.spec import Covariate, Formula, Parameter, RandomTerm, Term

_START_OF_SD = 0.5
_NEAREST_START = 1e-6  # to a limit of the rate
Factors = Sequence[Term | Covariate]


class Coefficients(KeyedCells):
    """One effect of a formula: a coefficient for each combination of its factors' levels.

    As in R, a factor has a baseline level when the formula also has the effect without it.
    """

    def __init__(
        self, evaluator: Context, parameter: Parameter, factors: Factors, formula: Formula
    ) -> None:
        terms = [factor for factor in factors if isinstance(factor, Term)]
        super().__init__(evaluator, f"{parameter.name}.coefficient", terms, parameter.position)
        self.numbers = [factor.value for factor in factors if isinstance(factor, Covariate)]
        present = {frozenset(), *map(frozenset, formula.effects)}
        self._contrasted = [frozenset(factors) - {term} in present for term in terms]
        for levels in keys_of(self.axes):
            labels = iter(levels)
            keys = tuple(next(labels) if isinstance(f, Term) else (f.label, "") for f in factors)
            self.cells.append(_cell(parameter, "coefficient", keys))

    def baselines(self, in_use: Mask) -> list[Cell]:
        """The cells that are 0 by definition, given those that the likelihood reaches."""
        if not self.cells:
            return []
        used = (in_use if in_use.any() else ~in_use).reshape(self.shape)
        levels = np.indices(self.shape)
        chosen = np.zeros(self.shape, bool)
        for axis in np.flatnonzero(self._contrasted):
            chosen |= levels[axis] == levels[axis][used].min()
        if not self.numbers and not any(self._contrasted):
            chosen.flat[np.argmax(used)] = True  # the intercept stands for this one
        return [self.cells[index] for index in np.flatnonzero(chosen)]


class FormulaParameter:
    """A parameter whose cells are the intercept, coefficients and random effects of a formula."""

    def __init__(self, evaluator: Context, parameter: Parameter, formula: Formula) -> None:
        formula = _with_factors(formula, evaluator.table_columns.levels)
        self.parameter, self._shared = parameter, formula.shared
        self._intercept = _cell(parameter, "intercept")
        self._effects = [Coefficients(evaluator, parameter, f, formula) for f in formula.effects]
        scales = [_scale_cells(parameter, term, formula.random) for term in formula.random]
        own = [
            self._intercept,
            *(cell for effect in self._effects for cell in effect.cells),
            *(cell for cells in scales for cell in cells),
        ]
        self._take_values(own)
        give_nodes(evaluator.graph, own)
        for effect in self._effects:
            effect.entries = nodes_of(effect.cells).reshape(effect.shape)
        self._deviations = [cells[0] for cells in scales]
        self.random_effects = [
            _random_effects(evaluator, parameter.name, term, *cells)
            for term, cells in zip(formula.random, scales, strict=True)
        ]
        self.cells = [*own, *(cell for effects in self.random_effects for cell in effects.cells)]

    def _take_values(self, cells: Sequence[Cell]) -> None:
        """One value is the rate itself. Several are the cells, with first levels as baselines."""
        parameter = self.parameter
        first = {c for e in self._effects for c in e.baselines(np.ones(len(e.cells), bool))}
        listed = [cell for cell in cells if cell not in first]
        lines = [("start", parameter.start), *(("fixed", values) for values in parameter.fixed)]
        for key, values in lines:
            if values is None or values.where is not None:
                continue
            if len(values.numbers) == 1:
                self._intercept.start = _link(parameter, values.numbers[0])
                self._intercept.start_given = True
                continue
            for cell, number in zip(listed, one_for_each(values, key, listed), strict=True):
                if cell.role == "sd" and number < 0:
                    raise refusal(f"'{cell.name}' cannot be negative", values.position)
                if cell.role == "correlation" and abs(number) > 1:
                    raise refusal(f"'{cell.name}' must be from -1 to 1", values.position)
                cell.start, cell.start_given = float(number), True
            if key == "fixed":
                for cell in listed:
                    cell.status = "fixed"
                for cell in first:
                    cell.status = "baseline"

    def choose_baselines(self, live: Mask) -> None:
        for effect in self._effects:
            if all(cell.status == "unused" for cell in effect.cells):
                for cell in effect.baselines(live[nodes_of(effect.cells)]):
                    cell.status, cell.start = "baseline", 0.0

    def predictor(self, evaluator: Context, points: Points) -> Nodes:
        graph = evaluator.graph
        total = np.array(self._intercept.node, np.int32)
        for effect in self._effects:
            numbers = reduce(graph.mul, (evaluator.value(n, points) for n in effect.numbers), ONE)
            total = graph.apply("fma", effect.look_up(evaluator, points, None), numbers, total)
        for sd, effects in zip(self._deviations, self.random_effects, strict=True):
            total = graph.apply("fma", sd.node, evaluator.effect(effects, points), total)
        return reduce(graph.add, (evaluator.value(Name(n), points) for n in self._shared), total)

    def value(self, evaluator: Context, points: Points) -> Nodes:
        graph, parameter = evaluator.graph, self.parameter
        if (whole := _fixed_rate(parameter)) is not None:
            return graph.constant(whole)
        predictor = self.predictor(evaluator, points)
        if parameter.type == "shares":
            left, total = self._sharing(evaluator, points)
            return graph.mul(left, graph.div(graph.exp(predictor), total))
        if parameter.type == "probability":
            return graph.logistic(predictor)
        return graph.exp(predictor) if parameter.type == "positive" else predictor

    def _sharing(self, evaluator: Context, points: Points) -> tuple[Nodes, Nodes]:
        """What the fixed shares leave, and the total odds of the others and their remainder."""
        graph, left, total = evaluator.graph, ONE, ONE
        for member in map(evaluator.parameter, self.parameter.group):
            assert isinstance(member, FormulaParameter)
            if (whole := _fixed_rate(member.parameter)) is not None:
                share, odds = graph.constant(whole), ZERO
            else:
                share, odds = ZERO, graph.exp(member.predictor(evaluator, points))
            for holds, number in evaluator.fixed_places(member.parameter, points):
                share, odds = graph.select(holds, number, share), graph.select(holds, ZERO, odds)
            left, total = graph.sub(left, share), graph.add(odds, total)
        return left, total


def _scale_cells(parameter: Parameter, term: RandomTerm, every: Sequence[RandomTerm]) -> list[Cell]:
    """The standard deviation of a random term, and then any correlation."""
    names = [each.name for each in term.by]
    twins = [other for other in every if [each.name for each in other.by] == names]
    if len(twins) > 1 and term.process != "random":
        names.insert(0, term.process)
    keys = tuple((name, "") for name in names)
    sd = _cell(parameter, "sd", keys if len(every) > 1 else ())
    sd.low, sd.start = 0.0, _START_OF_SD
    if term.process != "ar1":
        return [sd]
    several = sum(other.process == "ar1" for other in every) > 1
    correlation = _cell(parameter, "correlation", keys if several else ())
    correlation.low, correlation.high = -1.0, 1.0
    return [sd, correlation]


def _random_effects(
    evaluator: Context, owner: str, term: RandomTerm, sd: Cell, correlation: Cell | None = None
) -> Effects:
    prefix = f"{owner}.{term.process}"
    cells = Innovations(evaluator, prefix, owner, term, plain=term.process == "random")
    serial = None if correlation is None else np.array(correlation.node, np.int32)
    process = LatentProcess(evaluator.graph, [cells], term, autocorrelation=serial)
    return Effects(indexed(prefix, sd.keys), process)


def _link(parameter: Parameter, rate: float) -> float:
    if parameter.type == "real":
        return rate
    if parameter.type == "positive":
        return float(np.log(max(rate, _NEAREST_START)))
    return float(logit(np.clip(rate, _NEAREST_START, 1 - _NEAREST_START)))


def _fixed_rate(parameter: Parameter) -> float | None:
    whole = [values.numbers for values in parameter.fixed if values.where is None]
    return whole[-1][0] if whole and len(whole[-1]) == 1 else None


def _cell(parameter: Parameter, role: Role, keys: tuple[tuple[str, str], ...] = ()) -> Cell:
    return Cell(
        name=indexed(f"{parameter.name}.{role}", keys),
        parameter=parameter.name,
        role=role,
        keys=keys,
        prior=parameter.priors.get(role),
        position=parameter.position,
    )


def _with_factors(formula: Formula, columns: Collection[str]) -> Formula:
    """The formula, with these columns of names as factors and not as numbers."""

    def settled(factor: Term | Covariate) -> Term | Covariate:
        value = factor.value if isinstance(factor, Covariate) else None
        if isinstance(value, Name) and value.name in columns:
            return Term(name=value.name, position=factor.position)
        return factor

    return evolve(formula, effects=tuple(tuple(map(settled, each)) for each in formula.effects))
