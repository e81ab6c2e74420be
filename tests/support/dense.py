"""A slow, plain implementation of the language, against which the compiler and kernel are tested.

It shares the parser and the file readers with them, and nothing else. Each bird goes through each
year with a full matrix, whose last two states are "just died, and reported" and "dead".
"""

import itertools
import math

import numpy as np
from scipy import stats

from seabird.data.histories import read_histories
from seabird.data.records import MISSING, UNKNOWN, UNSEEN
from seabird.data.tables import read_rows
from seabird.language.expressions import Name
from seabird.model.usage import parts_of
from support.dense_cycle import Cycle, carried
from support.dense_densities import log_density
from support.dense_values import NAN, Bird, Point, text_of

REPORTED, DEAD = -2, -1


class Dense(Cycle):
    """`Dense(spec, cells)` is the model at those values, each on its own scale."""

    def __init__(self, spec, cells, absent=NAN):
        super().__init__(spec, cells, absent)
        self.blocks = {block.label: block for block in spec.mark_recaptures}
        self.histories = {label: read_histories(spec, b) for label, b in self.blocks.items()}
        self.remembered = {}
        text = repr(spec)
        self.uses = {name: f"'{name}'" in text for name in ("since_marking", "was_seen")}

    def once(self, method, label, *arguments):
        """Birds that no expression can tell apart share their matrices."""
        key = (method.__name__, label, repr(arguments))
        if key not in self.remembered:
            self.remembered[key] = method(self.blocks[label], *arguments)
        return self.remembered[key]

    def occasions(self, label):
        """The year and visit of each column of the histories."""
        visits = self.blocks[label].visits
        return [(year, k + 1) for year in self.spec.years for k in range(visits.get(year, 1))]

    def bird(self, label, row, time):
        """What is known of the bird just before the record in that column."""
        histories = self.histories[label]
        events = histories.events[row].tolist()
        first = next(index for index, event in enumerate(events) if event > 0)
        records = [e for e in events[first:time] if e != MISSING]
        covariates = tuple(
            (name, tuple(values[row].tolist()) if values.ndim == 2 else float(values[row]))
            for name, values in histories.covariates.items()
        )
        return Bird(
            self.occasions(label)[first][0] if self.uses["since_marking"] else 0,
            self.uses["was_seen"] and bool(records) and records[-1] > 0,
            covariates,
        )

    def year_matrix(self, block, year, bird):
        """From the census point of `year` to the next."""
        size = self.size
        matrix = np.zeros((size + 2, size + 2))
        matrix[:size, :size] = np.eye(size)
        matrix[size:, DEAD] = 1
        for index, step in enumerate(self.spec.cycle):
            point, change = self.at(year, index, bird), np.eye(size + 2)
            change[:size, :size] = self.matrix(point)
            if step.kind in ("survival", "removal"):
                dying = 1 - change.diagonal()[:size]
                recovery = np.where(dying != 0, self.ruled(block.recovery, point), 0)
                change[:size, REPORTED] = dying * recovery
                change[:size, DEAD] = dying * (1 - recovery)
            undefined = np.isnan(change).any(axis=1)
            spoiled = (matrix[:, undefined] != 0).any(axis=1)
            matrix = matrix @ np.nan_to_num(change)
            matrix[spoiled] = NAN
        return matrix

    def chances(self, block, event, year, visit, bird):
        """The chance of a record, for each state."""
        if event == MISSING:
            return np.ones(self.size + 2)
        point = Point(year, self.classes[0], bird=bird, visit=visit)
        detection = self.ruled(block.detection, point)
        if event == UNSEEN:
            return np.append(1 - detection, [0, 1])
        if (chance := block.codes[event - 1].probability) is None:
            return np.append(np.zeros(self.size), [1, 0])
        return np.append(detection * self.where(detection, chance, point), [0, 0])

    def allowed(self, known):
        """1 for each class that agrees with the known levels."""
        return np.array(
            [
                all(levels[self.dimensions.index(d)] == v for d, v in known)
                for levels in self.classes
            ]
        )

    def at_marking(self, block, event, year, visit, bird, known, searched):
        """The states with the first record, and the chance of what the history is conditional on.

        `searched` lists the visits of that year on which the bird could have been caught.
        """
        point = Point(year, self.classes[0], bird=bird, visit=visit)
        code = block.codes[event - 1].probability
        if block.marking:
            weights = self.once(self.unmarked, block.label)[0][year, visit]
        else:
            weights = self.ruled(block.initial, point) if block.initial else np.ones(self.size)
        weights = np.where(self.allowed(known), weights, 0.0)
        joint = weights * self.where(weights, code, point)
        if block.marking:
            return np.append(joint, [0, 0]), 1.0
        conditioned = block.first_event == "conditioned"
        missed, caught, at_first = weights, 0.0, None
        for each in searched:
            there = point._replace(visit=each)
            detection = np.where(weights != 0, self.ruled(block.detection, there), 0)
            coded = missed * detection * self.where(missed * detection, code, there)
            caught += (coded if conditioned else missed * detection).sum()
            at_first = coded if each == visit else at_first
            missed = missed * (1 - detection)
        if caught:
            return np.append(at_first, [0, 0]), caught
        return np.append(joint, [0, 0]), (joint if conditioned else weights).sum() or 1

    def unmarked(self, block):
        """The chance of each first capture for one of all the birds, and the number of those."""
        surveyed = self.histories[block.label].surveyed
        occasions = self.occasions(block.label)[: np.flatnonzero(surveyed)[-1] + 1]
        numbers = self.numbers(self.spec.years[0])
        total, caught = numbers.sum(), {}
        for (year, visit), has_survey in zip(occasions, surveyed, strict=False):
            for step in range(len(self.spec.cycle) * (visit == 1 and year > self.spec.years[0])):
                point = self.at(year - 1, step)
                numbers = carried(numbers, self.matrix(point))
                if self.spec.cycle[step].kind == "recruitment":
                    recruits = self.after(year - 1, step) - self.before[year - 1, step]
                    numbers, total = numbers + recruits, total + recruits.sum()
            chance = self.ruled(block.marking, Point(year, self.classes[0], visit=visit))
            caught[year, visit] = np.where(numbers != 0, numbers * chance * has_survey, 0)
            numbers = numbers - caught[year, visit]
        return {when: each / total for when, each in caught.items()}, total

    def after(self, year, step):
        return self.before.get((year, step + 1), self.before[year + 1, 0])

    def never_caught(self, label):
        """The part of the log-likelihood that belongs to no marked bird."""
        if not self.blocks[label].marking:
            return 0.0
        caught, total = self.once(self.unmarked, label)
        others = total - sum(self.histories[label].frequency[row] for row in self.kept(label))
        q = 1 - sum(each.sum() for each in caught.values())
        return math.lgamma(total + 1) - math.lgamma(others + 1) + others * math.log(q)

    def searched(self, label, row):
        block, histories = self.blocks[label], self.histories[label]
        if not block.visits or block.begin_at:
            return []
        events, year = histories.events[row], self.records(label, row)[0][1]
        last = np.flatnonzero(events > 0)[-1]
        return [
            visit
            for time, (its_year, visit) in enumerate(self.occasions(label))
            if its_year == year and histories.surveyed[time]
            if events[time] != MISSING or (histories.lost[row] and time > last)
        ]

    def known(self, label, row):
        columns = self.histories[label].levels.items()
        return [(d, self.levels[d][level[row]]) for d, level in columns if level[row] != UNKNOWN]

    def records(self, label, row):
        """Time, year, visit and event, from marking on."""
        events = self.histories[label].events[row].tolist()
        listed = [(time, *when, events[time]) for time, when in enumerate(self.occasions(label))]
        return list(itertools.dropwhile(lambda record: record[3] <= 0, listed))

    def log_likelihood(self, label, row, alive_in=None):
        """With `alive_in`, a year and classes: that of the history and being there, jointly."""
        records = self.records(label, row)
        last_news = max(time for time, _, _, event in records if event > 0)
        total, state = 0.0, None
        for time, year, visit, event in records:
            bird = self.bird(label, row, time)
            if state is None:
                columns = self.known(label, row), self.searched(label, row)
                state, given = self.once(self.at_marking, label, event, year, visit, bird, *columns)
                total -= math.log(given)
            else:
                if visit == 1:
                    state = carried(state, self.once(self.year_matrix, label, year - 1, bird))
                else:
                    state = np.append(state[:REPORTED], [0, state[REPORTED:].sum()])
                chances = self.once(self.chances, label, event, year, visit, bird)
                state = np.where(state != 0, state * chances, 0.0)
                if time < last_news:  # The dead would swamp the living, and are ruled out later.
                    state[REPORTED] = state[DEAD] = 0
            if alive_in and alive_in[0] == year:
                state = state * np.append(alive_in[1], [0, 0])
            if state.sum() == 0:
                return -math.inf
            total += math.log(state.sum())
            state = state / state.sum()
        return total

    def wanted(self, label, row):
        """Whether the bird's known columns show that it meets `only`."""
        if (only := self.blocks[label].only) is None:
            return True
        time, year, *_ = self.records(label, row)[0]
        point = Point(year, self.classes[0], bird=self.bird(label, row, time))
        return bool(self.each(only, point)[self.allowed(self.known(label, row))].all())

    def log_likelihoods(self, label):
        """By row of the histories, for one bird. An impossible history has minus infinity."""
        if label not in self.remembered:
            rows = (row for row in range(len(self.histories[label].ids)) if self.wanted(label, row))
            self.remembered[label] = {row: self.log_likelihood(label, row) for row in rows}
        return self.remembered[label]

    def kept(self, label):
        drop = self.blocks[label].impossible == "drop"
        found = self.log_likelihoods(label).items()
        return {row: value for row, value in found if not (drop and value == -math.inf)}

    def marked(self, selector, point):
        total, year = 0.0, point.year
        for label, histories in self.histories.items():
            for row, whole in self.kept(label).items():
                seen = [each for _, each, _, event in self.records(label, row) if event > 0]
                if year < seen[0] or (histories.lost[row] and year > seen[-1]):
                    continue
                time = self.occasions(label).index((year, 1))
                chosen = self.each(selector, point._replace(bird=self.bird(label, row, time)))
                joint = self.log_likelihood(label, row, alive_in=(year, chosen))
                total += histories.frequency[row] * math.exp(joint - whole)
        return total

    def density(self, distribution, x, point):
        given = {name: self.value(e, point) for name, e in distribution.arguments.items()}
        return float(log_density(distribution.name, x, given))

    def names_in(self, expression):
        for each in expression.walk():
            if isinstance(each, Name) and each.name in self.spec.definitions:
                yield from self.names_in(self.spec.definitions[each.name])
            elif isinstance(each, Name) and each.name in self.spec.parameters:
                for part in parts_of(self.spec, each.name):
                    yield from self.names_in(part)
            elif isinstance(each, Name):
                yield each.name

    def observed(self, block):
        """The log-likelihood of an `@observation`."""
        headers, total = read_rows(self.spec, block.source, []).headers, 0.0
        for line in block.measurements:
            if line.composition:
                total += self.composition(block, line) if line.column == line.composition[0] else 0
                continue
            used = {name for e in line.distribution.arguments.values() for name in self.names_in(e)}
            wanted = {"year", line.column, *self.dimensions, *used} & set(headers)
            for row in self.rows(block.source, sorted(wanted)):
                if not math.isnan(row[line.column]):
                    point = Point(self.spec.years[0], self.classes[0], row=row)
                    for key in wanted & {"year", *self.dimensions}:
                        point = self.moved(point, key, row[key])
                    total += self.density(line.distribution, row[line.column], point)
        return total

    def composition(self, block, first):
        """A whole multinomial, and not the chain of binomials that stands for it."""
        lines = [line for line in block.measurements if line.composition == first.composition]
        weights = [line.marginal.arguments["p"].operands[0] for line in lines]
        used = {name for weight in weights for name in self.names_in(weight)}
        headers, total = read_rows(self.spec, block.source, []).headers, 0.0
        keys = {"year", *self.dimensions} & set(headers)
        for row in self.rows(
            block.source, sorted({*keys, *first.composition, *used} & set(headers))
        ):
            counts = [row[column] for column in first.composition]
            point = Point(self.spec.years[0], self.classes[0], row=row)
            for key in keys:
                point = self.moved(point, key, row[key])
            if not np.isnan(counts).any():
                shares = np.array([self.value(weight, point) for weight in weights])
                total += stats.multinomial.logpmf(counts, sum(counts), shares / shares.sum())
        return total

    def components(self):
        """Each data set's negative log-likelihood."""
        result = {block.label: -self.observed(block) for block in self.spec.observations}
        for label, histories in self.histories.items():
            result[label] = -sum(histories.frequency[r] * v for r, v in self.kept(label).items())
            result[label] -= self.never_caught(label)
        blocks = (*self.spec.observations, *self.spec.mark_recaptures)
        return {b.label: b.weight * result[b.label] for b in blocks if b.label in result}

    def log_prior(self):
        """Of the cells that were given, with the standard normal density of random effects."""
        total, point = 0.0, Point(self.spec.years[0], self.classes[0])
        for cell, x in self.cells.items():
            head, bracket, key = cell.partition("[")
            name, _, role = (head, "", "") if head in self.spec.parameters else head.partition(".")
            if name in self.spec.random_effects or role.split(".")[0] in ("random", "ar1", "walk"):
                total += log_density("normal", x, {"mean": 0, "sd": 1})
                continue
            parameter = self.spec.parameters[name]
            if (prior := parameter.priors.get(role or "value")) is None:
                continue
            if prior.name == "dirichlet":
                # The weights of shares that are not estimated join the remainder's.
                names = [other + bracket + key for other in parameter.group]
                given = [self.value(e, point) for e in prior.arguments.values()]
                weights = dict(zip([*names, "rest"], itertools.cycle(given), strict=False))
                own = [weights.pop(each) for each in names if each in self.cells]
                shares = [self.cells[each] for each in names if each in self.cells]
                arguments = {str(i): w for i, w in enumerate([*own, sum(weights.values())])}
                total += log_density("dirichlet", shares, arguments) / len(shares)
            elif prior.arguments:
                total += self.density(prior, x, point)
            elif parameter.bounds:
                total -= math.log(parameter.bounds[1] - parameter.bounds[0])
        return total

    def objective(self):
        return sum(self.components().values()) - self.log_prior()

    def report(self, cell):
        """A report such as `pairs[year=1994]`, in each year and class that fits its name."""
        name, _, key = cell.rstrip("]").partition("[")
        stated = dict(part.split("=") for part in key.split(",") if part)
        points = itertools.starmap(Point, itertools.product(self.spec.years, self.classes))
        for point in points:
            if all(text_of(self.key(key, point)) == text for key, text in stated.items()):
                yield self.value(self.spec.reports[name], point)
