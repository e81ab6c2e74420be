"""The reference's annual cycle, population and demography.

Numbers are row vectors, and a matrix has a row for each class of origin.
"""

import itertools

import numpy as np
from attrs import evolve

from seabird.language.expressions import ForEach, Name, Number, Operation
from support.dense_values import NAN, Point, Values


def carried(numbers, matrix):
    """`numbers @ matrix`, where an empty class may have undefined rates."""
    occupied = numbers != 0
    return numbers[occupied] @ matrix[occupied]


def reached(matrix, start):
    """The matrix with 0 in the rows of classes that birds from `start` never enter."""
    known = start != 0
    for _ in start:
        known = known | (matrix[known] != 0).any(axis=0)
    return np.where(known[:, None], matrix, 0.0)


def dominant(matrix, start):
    """Power iteration, 2^40 times over by squaring. Adding the identity damps any cycles."""
    power = matrix + np.eye(len(matrix))
    for _ in range(40):
        power = power @ power
        power /= power.max()
    vector = start @ power
    return vector / vector.sum()


class Cycle(Values):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.size = len(self.classes)
        self.turn = [step.kind for step in self.spec.cycle].index("new_year")
        self.before = {}  # numbers, by the cycle's year and the step that is about to run
        self.died = {}
        self.held_cycles = {}
        if self.spec.population:
            numbers = self.first_numbers()
            for year in self.spec.years:
                numbers = self.advanced(numbers, year)

    def at(self, year, step, bird=None):
        """The point of a step in the cycle that starts in `year`."""
        return Point(year + (step > self.turn), self.classes[0], step, bird)

    def each(self, expression, point):
        return np.array([self.value(expression, point._replace(levels=c)) for c in self.classes])

    def selected(self, selector, point):
        """`each` for a selector of `count()`, which only the year can change."""
        key = ("selected", selector, point.year)
        if key not in self.summaries:
            self.summaries[key] = self.each(selector, point)
        return self.summaries[key]

    def where(self, matched, expression, point):
        return np.array(
            [
                self.value(expression, point._replace(levels=levels)) if chosen else 0.0
                for levels, chosen in zip(self.classes, matched, strict=True)
            ]
        )

    def ruled(self, rules, point, unmatched=0.0):
        result = np.full(self.size, unmatched)
        for rule in rules:
            matched = self.each(rule.selector, point) != 0
            result[matched] = self.where(matched, rule.value, point)[matched]
        return result

    def numbers(self, year):
        """At the census point, in the order of `classes`."""
        return self.before[year, 0]

    def count(self, selector, point):
        step = point.step or 0
        numbers = self.before.get((point.year - (step > self.turn), step))
        return (
            NAN
            if numbers is None
            else float(self.own(numbers, point) @ self.selected(selector, point))
        )

    def count_after(self, label, selector, point):
        step = [step.label for step in self.spec.cycle].index(label) + 1
        year = point.year - ((point.step or 0) > self.turn)
        return self.count(selector, point._replace(year=year + (step > self.turn), step=step))

    def written_out(self, rules):
        """A line for each level of a `for each`, whose selector has that level."""
        for rule in rules:
            names = rule.value.dimensions if isinstance(rule.value, ForEach) else ()
            for levels in itertools.product(*(self.levels[name] for name in names)):
                tests = [
                    Operation("==", (Name(name), Number(level))) if name == "age" else Name(level)
                    for name, level in zip(names, levels, strict=True)
                ]
                yield evolve(rule, selector=Operation("and", (rule.selector, *tests)))

    def deaths(self, label, selector, point):
        step = [step.label for step in self.spec.cycle].index(label)
        if (point.year, step) not in self.died:
            return NAN
        died = self.own(self.died[point.year, step], point)
        return float(died[self.each(selector, self.at(point.year, step)) != 0].sum())

    def own(self, numbers, point):
        """A row of an observation, or a `for each`, counts only the birds that have its levels."""
        narrowed = {*(point.row or ()), *point.each}
        places = [i for i, name in enumerate(self.dimensions) if name in narrowed]
        if not places:
            return numbers
        return numbers * [all(c[i] == point.levels[i] for i in places) for c in self.classes]

    def matrix(self, point):
        """What the point's step does to birds that are already there."""
        step = self.spec.cycle[point.step]
        if step.kind == "survival":
            cycle = point.year - (point.step > self.turn) - self.spec.years[0]
            length = self.spec.intervals[cycle] if cycle < len(self.spec.intervals) else 1
            return np.diag(self.ruled(step.rules, point, unmatched=1.0) ** length)
        if step.kind == "removal":
            rate = np.zeros(self.size)
            for rule in self.written_out(step.rules):
                amount = self.where(self.each(rule.selector, point), rule.value, point)
                rate += amount / max(self.count(rule.selector, point), 1e-200)
            return np.diag(1 - np.minimum(rate, 1))
        matrix = np.zeros((self.size, self.size))
        for row, levels in zip(matrix, self.classes, strict=True):
            here, left_over = point._replace(levels=levels), levels
            if step.kind == "new_year" and "age" in self.levels:
                left_over = self.changed(levels, "age", self.level(here, "age") + 1)
            for move in (move for move in step.moves if self.value(move.selector, here)):
                target = levels
                for dimension, level in move.target:
                    target = self.changed(target, dimension, level)
                if move.value is None:
                    left_over = target
                else:
                    row[self.classes.index(target)] += self.value(move.value, here)
            # A row that sums to 1 leaves nothing over, whatever the rounding.
            row[self.classes.index(left_over)] += 0 if abs(1 - row.sum()) < 1e-14 else 1 - row.sum()
        return matrix

    def nurseries(self, point):
        """For each line of a recruitment step: its value, a class that it fills, and the share."""
        step = self.spec.cycle[point.step]
        for rule in self.written_out(step.rules) if step.kind == "recruitment" else ():
            matched = [point._replace(levels=levels) for levels in self.classes]
            matched = [here for here in matched if self.value(rule.selector, here)]
            if "age" in self.levels and matched:
                lowest = min(self.level(here, "age") for here in matched)
                matched = [here for here in matched if self.level(here, "age") == lowest]
            for here in matched:
                yield rule.value, here, 1 / len(matched)

    def advanced(self, numbers, year, removals=True):
        for index, step in enumerate(self.spec.cycle):
            self.before[year, index] = numbers
            if step.kind == "removal" and not removals:
                continue
            point = self.at(year, index)
            matrix = self.matrix(point)
            after = carried(numbers, matrix)
            self.died[year, index] = np.where(numbers != 0, numbers * (1 - matrix.sum(axis=1)), 0)
            for amount, here, share in self.nurseries(point):
                after[self.classes.index(here.levels)] += share * self.value(amount, here)
            numbers = after
        self.before[year, len(self.spec.cycle)] = numbers
        return numbers

    def per_parent(self, expression, point):
        """An amount as recruits for each bird of each class, then those that have no parent."""
        match expression:
            case Name(name=name) if name in self.spec.definitions:
                return self.per_parent(self.spec.definitions[name], point)
            case Operation(operator="count", operands=(selector,)):
                return np.append(self.own(self.each(selector, point), point), 0.0)
            case ForEach(operand=operand, dimensions=dimensions):
                return self.per_parent(operand, point._replace(each=point.each + dimensions))
            case Operation(operator="if", operands=(condition, yes, no)):
                return self.per_parent(yes if self.value(condition, point) else no, point)
            case Operation(operator="+", operands=(left, right)):
                return self.per_parent(left, point) + self.per_parent(right, point)
            case Operation(operator="/", operands=(left, right)):
                return self.per_parent(left, point) / self.value(right, point)
            case Operation(operator="*", operands=(left, right)):
                if (parents := self.per_parent(left, point))[:-1].any():
                    return parents * self.value(right, point)
                return self.value(left, point) * self.per_parent(right, point)
        return np.append(np.zeros(self.size), self.value(expression, point))

    def held(self, year, removals=True):
        """The cycle with its rates held: the whole, the part without recruits, and immigrants."""
        size = self.size
        whole, survivors = np.eye(size + 1), np.eye(size + 1)
        for index, step in enumerate(self.spec.cycle):
            if step.kind == "removal" and not removals:
                continue
            point, matrix = self.at(year, index), np.eye(size + 1)
            matrix[:size, :size] = self.matrix(point)
            survivors = np.array([carried(row, matrix) for row in survivors])
            for amount, here, share in self.nurseries(point):
                matrix[:, self.classes.index(here.levels)] += share * self.per_parent(amount, here)
            whole = np.array([carried(row, matrix) for row in whole])
        return whole[:size, :size], survivors[:size, :size], whole[size, :size]

    def newborn(self, year):
        """1 for the classes that recruits are put in, or for all if there are no recruits."""
        steps = range(len(self.spec.cycle))
        filled = {here.levels for i in steps for _, here, _ in self.nurseries(self.at(year, i))}
        return np.array([float(levels in filled or not filled) for levels in self.classes])

    def first_numbers(self):
        year, rules = self.spec.years[0], list(self.written_out(self.spec.population.rules))
        point = Point(year, self.classes[0])
        if not self.spec.population.stable:
            matches = [self.each(rule.selector, point) for rule in rules]
            return sum(
                self.where(matched, rule.value, point) / matched.sum()
                for rule, matched in zip(rules, matches, strict=True)
                if matched.any()
            )
        if len(rules) > 1:
            return self.stable_in_each(rules, point)
        counted, total = self.each(rules[0].selector, point), self.value(rules[0].value, point)
        newborn = self.newborn(year)
        numbers = total * counted / counted.sum()
        pace, last_change = 1.0, np.inf
        for _ in range(2000):  # Rates may depend on numbers, so go round until those settle.
            self.advanced(numbers, year, removals=False)
            whole, _, immigrants = self.held(year, removals=False)
            matrix = reached(whole + np.outer(counted / total, immigrants), newborn)
            previous, numbers = numbers, dominant(matrix, newborn)
            numbers *= total / (numbers @ counted)
            change = np.abs(numbers - previous).max() / numbers.sum()
            if change < 1e-13:
                return numbers
            pace, last_change = max(pace / 2, 0.05) if change > 0.8 * last_change else pace, change
            numbers = previous + pace * (numbers - previous)
        raise AssertionError("the reference's stable start did not settle")

    def stable_in_each(self, rules, point):
        """Each level's structure in the long run, found among the classes that feed it."""
        each = self.spec.population.rules[0].value.dimensions
        counted = [self.each(rule.selector, point) for rule in rules]
        firsts = [point._replace(levels=self.classes[c.argmax()], each=each) for c in counted]
        totals = [self.value(rules[0].value, first) for first in firsts]
        numbers = sum(total * c / c.sum() for total, c in zip(totals, counted, strict=True))
        newborn = self.newborn(point.year)
        for _ in range(500):
            self.advanced(numbers, point.year, removals=False)
            whole, _, immigrants = self.held(point.year, removals=False)
            matrix = reached(whole + immigrants / numbers.sum(), newborn)
            previous, numbers = numbers, np.zeros(self.size)
            for first, chosen, total in zip(firsts, counted, totals, strict=True):
                own = self.own(np.ones(self.size), first)
                feeds = (
                    np.linalg.matrix_power((matrix != 0) + np.eye(self.size), self.size) @ own > 0
                )
                structure = own * dominant(matrix * feeds, newborn * feeds)
                numbers += total * structure / (structure @ chosen)
            if np.abs(numbers - previous).max() < 1e-13 * numbers.sum():
                return numbers
        raise AssertionError("the reference's stable start did not settle")

    def analysed(self, year):
        """The held cycle's survivors and recruits, growth, structure and reproductive values."""
        if year not in self.held_cycles:
            whole, survivors, _ = self.held(year)
            start = self.newborn(year)
            survivors = np.where(reached(whole, start).any(axis=1)[:, None], survivors, 0.0)
            whole = reached(whole, start)
            structure, worth = dominant(whole, start), dominant(whole.T, np.ones(self.size))
            growth = (structure @ whole).sum()
            self.held_cycles[year] = survivors, whole - survivors, growth, structure, worth
        return self.held_cycles[year]

    def growth(self, year):
        return self.analysed(year)[2]

    def generation_time(self, year):
        _, recruits, growth, structure, worth = self.analysed(year)
        return growth * (structure @ worth) / (structure @ recruits @ worth)

    def mean_age_entering(self, selector, point):
        """Follow one year's recruits from census to census, with their true ages."""
        survivors, recruits, _, structure, _ = self.analysed(point.year)
        chosen = self.each(selector, point)
        cohort = structure @ recruits
        if "age" in self.levels:
            years_lived = cohort * self.each(Name("age"), point)
        else:
            kinds = [step.kind for step in self.spec.cycle]
            years_lived = cohort * (kinds.index("recruitment") < self.turn)
        entered = total_age = 0.0
        for _ in range(100_000):
            entered += cohort @ chosen
            total_age += years_lived @ chosen
            years_lived = ((years_lived + cohort) * (1 - chosen)) @ survivors
            cohort = (cohort * (1 - chosen)) @ survivors
            if not cohort.sum() > 1e-16 * entered:
                break
        return total_age / entered
