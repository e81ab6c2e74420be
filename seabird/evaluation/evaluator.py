"""Evaluates expressions at many points at once, into nodes of the graph."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy
from functools import partial, reduce
from math import prod
from typing import Protocol

import numpy as np
from attrs import evolve, frozen

from seabird import limits
from seabird.data.inputs import ModelData
from seabird.data.values.cells import fold
from seabird.errors import Position, Problem, near_miss, refusal
from seabird.evaluation.cells import Cell, check_cell_count
from seabird.evaluation.covariates import Covariates
from seabird.evaluation.effects import Effects, declared_effects
from seabird.evaluation.formulas import FormulaParameter
from seabird.evaluation.guards import Guards
from seabird.evaluation.lookup import Axis, axis_of_values, between, ends, look_up
from seabird.evaluation.parameters import CellParameter
from seabird.evaluation.points import AGE, NO_LEVEL, Classes, Points
from seabird.evaluation.table_columns import TableColumns
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Nodes
from seabird.graph.operators import operate
from seabird.language.expressions import (
    Aggregate,
    Column,
    CountAfter,
    Deaths,
    Expression,
    ForEach,
    Name,
    Number,
    Operation,
    RowTotal,
    Shifted,
    Within,
)
from seabird.language.writing import expression_text
from seabird.model.spec import ModelSpec, Parameter, Rule

_OF_THE_POPULATION = ("lambda", "generation_time", "count", "marked", "mean_age_entering")


class PopulationValues(Protocol):
    def value(self, expression: Expression, points: Points) -> Nodes:
        """The value of `count(...)`, `deaths(...)`, `lambda` and their kin."""


@frozen
class Extension(Expression):
    """An expression that no model file can state, put in by rewriting a specification."""

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        raise NotImplementedError


EffectValues = Callable[["Evaluator", Effects, Points], Nodes]


def estimated_effects(evaluator: Evaluator, effects: Effects, points: Points) -> Nodes:
    """Random effects as the model's own cells."""
    return effects.look_up(evaluator, points)


class Evaluator:
    """Turns a model's expressions into nodes of a new graph, and owns its parameters' cells.

    Counts and the quantities of the matrix are absent, except in a `view` that has a population.
    """

    def __init__(self, spec: ModelSpec, data: ModelData) -> None:
        self.spec, self.data = spec, data
        self.population: PopulationValues | None = None
        # The `min` or `max` of two, for a population whose numbers are uncertain.
        self.extreme: Callable[[str, Nodes, Nodes], Nodes] | None = None
        self.graph = Arithmetic()
        self.classes = Classes(spec)
        self.guards = Guards(self.graph, self.classes)
        self.covariates = Covariates(spec, self.graph, data.histories)
        self.table_columns = TableColumns(spec, data.observations)
        self._cell_count = 0
        self._parameters: dict[str, CellParameter | FormulaParameter] = {}
        self._effects: dict[str, Effects] = {}
        self._tables: dict[Column, tuple[list[Axis], Nodes]] = {}
        self._repeats = 1  # of the expression in hand, through the sums and means around it
        self._effect_values: EffectValues = estimated_effects

    def view(
        self,
        spec: ModelSpec,
        *,
        population: Callable[[Evaluator], PopulationValues] | None = None,
        guards: Guards | None = None,
        effects: EffectValues | None = None,
    ) -> Evaluator:
        """An evaluator with the same graph and cells, for a rewritten specification.

        Args:
            spec: This one's, with other definitions or steps. A definition hides a parameter
                of the same name.
            population: Makes the view's own source of `count()` and its kin.
            guards: What the view does with a rate that is out of its range.
            effects: Where the view finds random effects, in units of their standard deviation.
        """
        self.cells()  # They are laid out by the original specification.
        view = copy(self)
        view.spec = spec
        view.guards = guards or self.guards
        view._effect_values = effects or self._effect_values
        if population:
            view.population = population(view)
        return view

    def parameter(self, name: str) -> CellParameter | FormulaParameter:
        if name not in self._parameters:
            declared = self.spec.parameters[name]
            self._parameters[name] = (
                FormulaParameter(self, declared, declared.formula)
                if declared.formula
                else CellParameter(self, declared)
            )
        return self._parameters[name]

    def random_effect(self, name: str) -> Effects:
        if name not in self._effects:
            self._effects.update(declared_effects(self, self.spec.random_effects[name]))
        return self._effects[name]

    def all_effects(self) -> dict[str, Effects]:
        """Those of the formulas and of the `@random` blocks, by name."""
        parameters = map(self.parameter, self.spec.parameters)
        found = [e for p in parameters if isinstance(p, FormulaParameter) for e in p.random_effects]
        return {
            each.name: each for each in [*found, *map(self.random_effect, self.spec.random_effects)]
        }

    def cells(self) -> list[Cell]:
        own = [cell for name in self.spec.parameters for cell in self.parameter(name).cells]
        return own + [
            c for name in self.spec.random_effects for c in self.random_effect(name).cells
        ]

    def reserve_cells(self, name: str, count: int, position: Position | None) -> None:
        """Refuses cells that would take the model past its limit, before they are made."""
        check_cell_count(name, self._cell_count + count, position)
        self._cell_count += count

    def effect(self, effects: Effects, points: Points) -> Nodes:
        """Random effects in units of their standard deviation."""
        return self._effect_values(self, effects, points)

    def value(self, expression: Expression, points: Points) -> Nodes:
        """An expression's nodes, in an array that broadcasts to the shape of the points."""
        graph = self.graph
        match expression:
            case Name(name) | Operation(name) if name in _OF_THE_POPULATION:
                return self._of_the_population(expression, points)
            case CountAfter() | Deaths():
                return self._of_the_population(expression, points)
            case Number(number):
                return graph.constant(number)
            case Name(name):
                if name not in points.known:
                    points.known[name] = self.named(name, points, expression.position)
                return points.known[name]
            case Column():
                return self._column(expression, points)
            case Operation("min" | "max" as operator, operands) if self.extreme is not None:
                values = [self.value(each, points) for each in operands]
                return reduce(partial(self.extreme, operator), values)
            case Operation(operator, operands):
                return operate(graph, operator, [self.value(each, points) for each in operands])
            case Within(operand, ranges):
                value = self.value(operand, points)
                return operate(graph, "or", [between(graph, value, *ends(each)) for each in ranges])
            case Shifted(operand, changes):
                return self.value(operand, self._shifted(changes, points))
            case Aggregate():
                return self._aggregate(expression, points)
            case ForEach():
                return self._for_each(expression, points)
            case RowTotal(columns):
                return reduce(graph.add, (points.row[name] for name in columns))
            case Extension():
                return expression.evaluate(self, points)
        raise TypeError(expression)

    def named(self, name: str, points: Points, position: Position | None = None) -> Nodes:
        graph, spec = self.graph, self.spec
        if name in points.columns:
            return points.columns[name]
        if points.columns:  # They are not seen from inside a definition or a parameter.
            points = evolve(points, columns={})
        if name in spec.definitions:
            return self.value(spec.definitions[name], points)
        if name in spec.parameters:
            return self.parameter_value(name, points)
        if name in spec.random_effects:
            sd = self.value(spec.random_effects[name].sd, points)
            return graph.mul(sd, self.effect(self.random_effect(name), points))
        if name in self.classes.level_of:
            dimension, index = self.classes.level_of[name]
            return graph.apply(
                "equal", self.key(dimension, points, position), graph.constant(index)
            )
        if name in ("year", AGE):
            return self.key(name, points, position)
        if name == "all":
            return ONE
        if name == "visit" and name in spec.built_ins:
            if points.visit is None:
                message = "this depends on 'visit', which is not given here"
                return self.absent(message, position, "Choose one, as in p[visit = 1].")
            return graph.constant(points.visit)
        if name in points.covariates:
            return points.covariates[name]
        if name in self.table_columns and name in points.row:
            return points.row[name]
        if name in self.table_columns:
            message = f"this depends on the column '{name}', which is not given here"
            return self.absent(message, position, f"Choose a value, as in x[{name} = ...].")
        if name not in ("since_marking", "was_seen") and name not in self.covariates:
            message = f"the column '{name}' cannot choose which birds are counted"
            return self.absent(message, position, "Name the column after a dimension.")
        if points.marked_in is None or points.was_seen is None:
            message = f"'{name}' belongs to one marked bird, but the population or a report uses it"
            return self.absent(message, position, "Use it only inside @mark_recapture.")
        if name in self.covariates:
            return self.covariates.at(name, points.year)
        return graph.constant(
            points.was_seen if name == "was_seen" else points.year - points.marked_in
        )

    def parameter_value(self, name: str, points: Points) -> Nodes:
        """A parameter as its cells and its `fixed ... where` lines give it."""
        value = self.parameter(name).value(self, points)
        for holds, number in self.fixed_places(self.spec.parameters[name], points):
            value = self.graph.select(holds, number, value)
        return value

    def fixed_places(self, parameter: Parameter, points: Points) -> list[tuple[Nodes, Nodes]]:
        """The selector and value of each `fixed ... where` that is in force. Later ones win."""
        places: list[tuple[Nodes, Nodes]] = []
        for line in reversed(parameter.fixed):
            if line.where is None:
                break
            places.append((self.selector(line.where, points), self.graph.constant(line.numbers[0])))
        return places[::-1]

    def key(self, name: str, points: Points, position: Position | None = None) -> Nodes:
        """The value of a term of `by`. For a dimension other than age, its level's index."""
        if name != "year" and name not in self.classes.dimensions:
            return self.value(Name(name), points)
        values = points.year if name == "year" else points.levels[name]
        lacking = np.isnan(values) | (values == NO_LEVEL)
        if not lacking.any():
            return self.graph.constant(values)
        gap = self.absent(
            f"this depends on '{name}', which is not given here",
            position,
            f"Give the table a '{name}' column, or choose one as in x[{name} = ...].",
        )
        return np.where(lacking, gap, self.graph.constant(values))

    def selector(self, expression: Expression, points: Points) -> Nodes:
        """The value of an expression that must be 0 or 1."""
        nodes = self.value(expression, points)
        numbers = self.graph.numbers(nodes)
        wrong = ~np.isnan(numbers) & (numbers != 0) & (numbers != 1)
        if wrong.any():
            row, column = np.argwhere(points.spread(wrong))[0]
            raise refusal(
                f"a selector must be 0 or 1, but this is {points.spread(numbers)[row, column]:g}"
                + self.classes.describe(points, row, column),
                expression.position,
                "Join levels with 'and' or 'or', or compare as in 'age == 0'.",
            )
        return nodes

    def rules(
        self, rules: Sequence[Rule], points: Points, what: str, default: Nodes, high: float = 1
    ) -> Nodes:
        """For each row and class, the value of the one line that matches it, from 0 to `high`."""
        result = points.spread(default)
        for rule, matched in zip(rules, self.exclusive(rules, points), strict=True):
            value = self.graph.select(matched, points.spread(self.value(rule.value, points)), ZERO)
            value = self.guards.within(value, high, points, what, rule.position)
            result = self.graph.select(matched, value, result)
        return result

    def exclusive(self, lines: Sequence[HasSelector], points: Points) -> list[Nodes]:
        """The selectors of lines of which no two may match one class."""
        matches = [points.spread(self.selector(line.selector, points)) for line in lines]
        self.guards.exclusive(matches, [line.position for line in lines], points)
        return matches

    def absent(self, message: str, position: Position | None, hint: str = "") -> Nodes:
        """A node with no value, which raises this problem only if the model needs it."""
        return self.graph.absent(partial(Problem, message, position, hint))

    def _of_the_population(self, expression: Expression, points: Points) -> Nodes:
        if self.population is None:
            return self.absent("this needs a @population", expression.position)
        return self.population.value(expression, points)

    def _for_each(self, expression: ForEach, points: Points) -> Nodes:
        value = self.value(expression.operand, points.narrowed(expression.dimensions))
        for name in expression.dimensions:
            if (lacking := points.levels[name] == NO_LEVEL).any():
                value = np.where(lacking, self.key(name, points, expression.position), value)
        return value

    def _shifted(self, changes: Sequence[tuple[str, Expression]], points: Points) -> Points:
        moved = points
        for name, target in changes:
            if name not in ("year", AGE) and name in self.classes.dimensions:
                assert isinstance(target, Name)
                moved = moved.moved(name, self.classes.level_of[target.name][1])
                continue
            if name not in ("year", AGE, *self.spec.built_ins) and name not in self.covariates:
                nodes = self._column_value(name, target, points)
                moved = evolve(moved, covariates={**moved.covariates, name: nodes})
                continue
            nodes = self.value(target, points)
            self.graph.require(nodes)
            values = self.graph.numbers(nodes)
            if name in self.covariates:
                if not np.isfinite(values).all():
                    message = f"this {name} must be a number that uses no parameter or covariate"
                    raise refusal(message, target.position)
                moved = evolve(moved, covariates={**moved.covariates, name: nodes})
                continue
            if not np.all((np.abs(values) < 1e9) & (values == np.round(values))):
                message = f"this {name} must be a whole number that uses no parameter or covariate"
                raise refusal(message, target.position)
            oldest = self.classes.last_age if name == AGE else np.inf
            moved = moved.moved(name, np.minimum(values, oldest))
        return moved

    def _column_value(self, name: str, target: Expression, points: Points) -> Nodes:
        """What `x[name = target]` gives to a column of an observation's table."""
        if name not in self.table_columns:
            headers = [each for rows in self.data.observations.values() for each in rows.headers]
            if fold(name) in map(fold, headers):
                return ZERO  # No formula uses it.
            hint = near_miss(name, ["year", *self.classes.dimensions, *headers])
            raise refusal(f"unknown dimension '{name}'", target.position, hint)
        levels, text = self.table_columns.levels.get(name), expression_text(target).strip('"')
        if levels and text not in levels:
            message = f"'{text}' is not in the column '{name}'"
            raise refusal(message, target.position, near_miss(text, levels))
        nodes = self.graph.constant(levels.index(text)) if levels else self.value(target, points)
        if not np.isfinite(self.graph.numbers(nodes)).all():
            raise refusal(f"this {name} must be a number that uses no parameter", target.position)
        return nodes

    def _aggregate(self, expression: Aggregate, points: Points) -> Nodes:
        classes = self.classes
        whole = (
            classes.years if expression.over == "year" else (classes.first_age, classes.last_age)
        )
        low, high = expression.span.low, expression.span.high
        first, last = (
            int(whole[0] if low is None else low),
            int(whole[-1] if high is None else high),
        )
        count = last - first + 1
        if count < 1 or count * self._repeats > limits.EXPRESSION_TERMS:
            message = f"this {expression.function} has {max(count, 0) * self._repeats:,} terms"
            hint = f"It needs from 1 to {limits.EXPRESSION_TERMS:,}."
            raise refusal(message, expression.position, hint)
        self._repeats *= count
        try:
            oldest = classes.last_age if expression.over == AGE else last
            parts = [
                self.value(expression.operand, points.moved(expression.over, min(each, oldest)))
                for each in range(first, last + 1)
            ]
        finally:
            self._repeats //= count
        classes.check_size(count * prod(np.broadcast_shapes(*{part.shape for part in parts})))
        total = self.graph.dot(np.stack(np.broadcast_arrays(*parts), axis=-1), ONE)
        return self.graph.div(
            total, self.graph.constant(count if expression.function == "mean" else 1)
        )

    def _column(self, use: Column, points: Points) -> Nodes:
        table, rows = self.spec.tables[use.table], self.data.tables[use.table]
        if use.column not in rows.columns:
            message = f"the model file does not use '{use.table}.{use.column}', so it was not read"
            raise refusal(message, use.position, "Give it a name in @define.")
        if use not in self._tables:
            axes = [axis_of_values(key, np.unique(rows.columns[key])) for key in table.by]
            self.classes.check_size(prod(len(axis) + 1 for axis in axes))
            entries = np.full([len(axis) for axis in axes], -1, np.int32)
            values = rows.columns[use.column]
            places = tuple(axis.find(rows.columns[axis.name]) for axis in axes)
            entries[places] = np.where(np.isnan(values), -1, self.graph.constant(values))
            self._tables[use] = axes, entries

        def lacking(key: str) -> Problem:
            message = (
                f"the model needs '{use.table}.{use.column}' for {key}, and the table has none"
            )
            return Problem(message, table.position, "Add that row, or add 'elsewhere VALUE'.")

        return look_up(self, *self._tables[use], points, table.elsewhere, lacking)


class HasSelector(Protocol):
    @property
    def selector(self) -> Expression: ...
    @property
    def position(self) -> Position | None: ...
