"""The reference's expressions: one number for one class, year and bird, by plain recursion.

A value that the model does not define is NaN, which matters only if some bird reaches it.
"""

import itertools
import math
import operator
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from seabird.data.tables import read_rows
from seabird.language.expressions import (
    Aggregate,
    Column,
    CountAfter,
    Deaths,
    ForEach,
    Name,
    Number,
    Operation,
    Shifted,
    Within,
)
from seabird.model.spec import Term
from support.dense_densities import correlation_matrix, series_covariance

NAN = math.nan
FUNCTIONS = {
    "+": operator.add,
    "-": operator.sub,
    "*": lambda a, b: 0.0 if a == 0 or b == 0 else a * b,
    "/": lambda a, b: a / b if b else NAN,
    "^": operator.pow,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "and": lambda *terms: all(terms),
    "or": lambda *terms: any(terms),
    "not": operator.not_,
    "negate": operator.neg,
    "logistic": expit,
    "logit": logit,
    "exp": math.exp,
    "log": lambda a: math.log(a) if a > 0 else NAN,
    "sqrt": lambda a: math.sqrt(a) if a >= 0 else NAN,
    "abs": abs,
    "min": min,
    "max": max,
}
INVERSE_LINKS = {"probability": expit, "positive": math.exp, "real": float}


class Bird(NamedTuple):
    marked_in: int
    was_seen: bool
    covariates: tuple  # pairs of a name and a number, or a tuple with a number for each year


class Point(NamedTuple):
    year: int
    levels: tuple  # a level's name for each dimension, and a whole number for age
    step: int | None = None  # the place in the cycle, or None at the census point
    bird: Bird | None = None
    row: dict | None = None  # the columns of an observation
    visit: int | None = None
    each: tuple = ()  # the dimensions of a `for each`


def inside(value, span):
    return (span.low is None or value >= span.low) and (span.high is None or value <= span.high)


def text_of(value):
    return value if isinstance(value, str) else f"{value + 0.0:.15g}"


def cell_name(name, parts):
    return f"{name}[{','.join(parts)}]" if parts else name


class Values:
    """`cells` maps names to values. Other cells are `absent`, except coefficients, which are 0."""

    def __init__(self, spec, cells, absent=NAN):
        self.spec, self.cells, self.absent = spec, cells, absent
        self.levels = {
            d.name: tuple(map(int, d.levels)) if d.name == "age" else d.levels
            for d in spec.dimensions
        }
        self.dimensions = list(self.levels)
        self.classes = list(itertools.product(*self.levels.values()))
        self.dimension_of = {level: d.name for d in spec.dimensions for level in d.levels}
        self.tables, self.lists, self.summaries = {}, {}, {}

    def level(self, point, dimension):
        return point.levels[self.dimensions.index(dimension)]

    def changed(self, levels, dimension, level):
        if dimension == "age":
            level = min(int(level), self.levels["age"][-1])
        place = self.dimensions.index(dimension)
        return (*levels[:place], level, *levels[place + 1 :])

    def moved(self, point, key, value):
        if key == "year":
            return point._replace(year=int(value))
        return point._replace(levels=self.changed(point.levels, key, value))

    def value(self, expression, point):
        match expression:
            case Number(value=number):
                return number
            case Name(name=name):
                return self.named(name, point)
            case Operation(operator="if", operands=(condition, yes, no)):
                return self.value(yes if self.value(condition, point) else no, point)
            case Operation(operator="count", operands=(selector,)):
                return self.count(selector, point)
            case Operation(operator="marked" | "mean_age_entering" as function):
                return self.summary(function, expression.operands[0], point)
            case Operation(operator=function, operands=operands):
                return float(FUNCTIONS[function](*[self.value(o, point) for o in operands]))
            case Column(table=table, column=column):
                return self.looked_up(self.spec.tables[table], column, point)
            case Within(operand=operand, ranges=ranges):
                return float(any(inside(self.value(operand, point), span) for span in ranges))
            case Shifted(operand=operand, changes=changes):
                there = point
                for key, new in changes:
                    level = self.value(new, point) if key in ("year", "age") else new.name
                    there = self.moved(there, key, level)
                return self.value(operand, there)
            case Aggregate(function=function, operand=operand, over=over, span=span):
                every = self.spec.years if over == "year" else self.levels["age"]
                chosen = [each for each in every if inside(each, span)]
                total = sum(self.value(operand, self.moved(point, over, each)) for each in chosen)
                return total / len(chosen) if function == "mean" else total
            case ForEach(operand=operand, dimensions=dimensions):
                return self.value(operand, point._replace(each=point.each + dimensions))
            case CountAfter(step=step, selector=selector):
                return self.count_after(step, selector, point)
            case Deaths(step=step, selector=selector):
                return self.deaths(step, selector, point)
        raise NotImplementedError(expression)

    def summary(self, function, selector, point):
        """The same for every class, and slow, so it is worked out once a year."""
        key = (function, selector, point.year)
        if key not in self.summaries:
            self.summaries[key] = getattr(self, function)(selector, point)
        return self.summaries[key]

    def named(self, name, point):
        spec = self.spec
        if name == "all":
            return 1.0
        if name == "year":
            return point.year
        if name == "age":
            return self.level(point, "age")
        if name in self.dimension_of and name not in (point.row or ()):
            return float(self.level(point, self.dimension_of[name]) == name)
        if name in spec.definitions:
            return self.value(spec.definitions[name], point)
        if name in spec.parameters:
            return self.parameter(spec.parameters[name], point)
        if name in spec.random_effects:
            effect = spec.random_effects[name]
            return self.value(effect.sd, point) * self.declared_effect(effect, point)
        if name == "lambda":
            return self.growth(point.year)
        if name == "generation_time":
            return self.generation_time(point.year)
        if point.row is not None:
            return point.row[name]
        if name == "visit" and name in spec.built_ins:
            return point.visit
        if name == "since_marking":
            return point.year - point.bird.marked_in
        if name == "was_seen":
            return float(point.bird.was_seen)
        held = dict(point.bird.covariates)[name]
        return held[spec.years.index(point.year)] if isinstance(held, tuple) else held

    def key(self, name, point):
        """What a table or a term of `by` is keyed by: a level or a number."""
        if name in self.levels:
            return self.level(point, name)
        return self.value(Column(*name.split(".")) if "." in name else Name(name), point)

    def rows(self, source, wanted):
        """A table as a dict a row, with levels by name."""
        columns = read_rows(self.spec, source, wanted).columns
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        for row, name in itertools.product(rows, set(columns) & set(self.levels) - {"age"}):
            row[name] = self.levels[name][int(row[name])]
        return rows

    def looked_up(self, table, column, point):
        if (table.name, column) not in self.tables:
            rows = self.rows(table.source, [*table.by, column])
            self.tables[table.name, column] = {
                tuple(row[name] for name in table.by): row[column] for row in rows
            }
        key = tuple(self.key(name, point) for name in table.by)
        found = self.tables[table.name, column].get(key, NAN)
        return table.elsewhere if math.isnan(found) and table.elsewhere is not None else found

    def part(self, term, point):
        """Such as `sex=f` or `year=1994:2004`. None outside the listed ranges."""
        value = self.key(term.name, point)
        if not term.ranges:
            return f"{term.name}={text_of(value)}"
        return next((f"{term.name}={span}" for span in term.ranges if inside(value, span)), None)

    def declared(self, parameter):
        """The names of all its cells, in ascending order."""
        choices = []
        for term in parameter.by:
            points = itertools.starmap(Point, itertools.product(self.spec.years, self.classes))
            values = (
                [str(span) for span in term.ranges]
                or self.levels.get(term.name)
                or sorted({self.key(term.name, point) for point in points})
            )
            choices.append([f"{term.name}={text_of(value)}" for value in values])
        return [cell_name(parameter.name, parts) for parts in itertools.product(*choices)]

    def fixed(self, parameter, point, in_a_cell=True):
        for line in reversed(parameter.fixed):
            if line.where is None and not in_a_cell:
                return None
            if line.where is None and len(line.numbers) > 1:
                if parameter.name not in self.lists:
                    names = self.declared(parameter)
                    self.lists[parameter.name] = dict(zip(names, line.numbers, strict=True))
                name = cell_name(parameter.name, [self.part(t, point) for t in parameter.by])
                return self.lists[parameter.name].get(name, NAN)
            if line.where is None or self.value(line.where, point):
                return line.numbers[0]
        return None

    def parameter(self, parameter, point):
        parts = [self.part(term, point) for term in parameter.by]
        if (fixed := self.fixed(parameter, point, in_a_cell=None not in parts)) is not None:
            return fixed
        if None in parts:
            return NAN if parameter.elsewhere is None else parameter.elsewhere
        if parameter.formula is None:
            return self.cells.get(cell_name(parameter.name, parts), self.absent)
        predictor = self.predictor(parameter, point)
        if parameter.type != "shares":
            return float(INVERSE_LINKS[parameter.type](predictor))
        left, odds = 1.0, 1.0
        for other in (self.spec.parameters[name] for name in parameter.group):
            if (fixed := self.fixed(other, point)) is not None:
                left -= fixed
            else:
                odds += math.exp(self.predictor(other, point))
        return left * math.exp(predictor) / odds

    def effect(self, name, terms, point):
        parts = [self.part(term, point) for term in terms]
        return 0.0 if None in parts else self.cells.get(cell_name(name, parts), self.absent)

    def declared_effect(self, effect, point):
        names = effect.group if effect.correlations else [effect.name]
        matrix = correlation_matrix(
            [self.value(r, point) for r in effect.correlations], len(names), effect.partial
        )
        serial = self.value(effect.autocorrelation, point) if effect.autocorrelation else 0
        return self.latent(names, names.index(effect.name), effect, matrix, serial, point)

    def latent(self, names, member, term, matrix, serial, point):
        """The Cholesky factor of the whole covariance of a series, times its innovations."""
        if term.process == "random" and len(names) == 1:
            return self.effect(names[0], term.by, point)
        places = [point]
        if term.process != "random":
            key = term.by[term.along].name
            every = self.spec.years if key == "year" else self.levels["age"]
            earlier = [
                self.moved(point, key, each) for each in every if each <= self.key(key, point)
            ]
            places = list({self.part(term.by[term.along], each): each for each in earlier}.values())
        cells = [
            cell_name(f"{name}.innovation", [self.part(t, place) for t in term.by])
            for place in places
            for name in names
        ]
        innovations = [
            self.cells.get(cell, 0.0 if term.process == "walk" else self.absent) for cell in cells
        ]
        covariance = np.kron(series_covariance(term.process, len(places), serial), matrix)
        return (np.linalg.cholesky(covariance) @ innovations)[member - len(names)]

    def predictor(self, parameter, point):
        name, formula = parameter.name, parameter.formula
        total = self.cells.get(f"{name}.intercept", self.absent)
        for effect in formula.effects:
            parts = [self.part(p, point) if isinstance(p, Term) else p.label for p in effect]
            size = math.prod(self.value(p.value, point) for p in effect if not isinstance(p, Term))
            if None not in parts:
                total += size * self.cells.get(cell_name(f"{name}.coefficient", parts), 0.0)
        for term in formula.random:
            which = [each.name for each in term.by] if len(formula.random) > 1 else []
            sd = self.cells.get(cell_name(f"{name}.sd", which), self.absent)
            serial = self.cells.get(f"{name}.correlation", self.absent)
            total += sd * self.latent([f"{name}.{term.process}"], 0, term, np.eye(1), serial, point)
        return total + sum(self.named(shared, point) for shared in formula.shared)
