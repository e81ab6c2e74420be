"""The reference for `demographic yes`: a textbook extended Kalman filter.

Its state is the number in every class at every moment, with the whole covariance matrix, so the
last update leaves the smoothed numbers. Slopes are finite differences, and integrals are grid sums.
"""

import math
from collections import defaultdict
from contextlib import contextmanager

import numpy as np

from seabird.data.tables import read_rows
from support.dense import Dense
from support.dense_cycle import carried
from support.dense_densities import log_density
from support.dense_values import NAN, Point

GRID = np.linspace(-9, 9, 3601)


class DenseFilter(Dense):
    """Histories see each count as it was known at the time, and reports see it given all data."""

    mean = None  # until the start is found, which takes expected numbers

    def __init__(self, spec, cells, absent=NAN):
        super().__init__(spec, cells, absent)
        self.steps = len(spec.cycle)
        self.moments = len(spec.years) * self.steps + 1
        self.mean = np.zeros(self.moments * self.size)
        self.covariance = np.zeros((len(self.mean), len(self.mean)))
        self.read, self.nudged, self.at_the_time = {}, {}, None
        self.terms, known = defaultdict(float), []
        due = self.observations_by_moment()
        first = self.before[spec.years[0], 0]
        self.mean[: self.size] = first
        self.covariance[: self.size, : self.size] = np.diag(first)
        for moment in range(self.moments):
            for observation in due[moment]:
                self.update(*observation)
            known.append(self.mean.copy())
            if moment + 1 < self.moments:
                self.advance(moment)
        self.at_the_time = known

    def block(self, moment):
        return slice(moment * self.size, (moment + 1) * self.size)

    def reading(self, weights):
        """A weighted sum of the state, given the weights of some moments."""
        if min(weights) < 0 or max(weights) >= self.moments:
            return NAN
        vector = np.zeros(len(self.mean))
        for moment, own in weights.items():
            vector[self.block(moment)] = own
        key = tuple((moment, own.tobytes()) for moment, own in weights.items())
        self.read[key] = vector
        mean = self.at_the_time[max(weights)] if self.at_the_time else self.mean
        return float(vector[vector != 0] @ mean[vector != 0]) + self.nudged.get(key, 0)

    def moment(self, year, step):
        return (year - self.spec.years[0]) * self.steps + step

    def count(self, selector, point):
        if self.mean is None:
            return super().count(selector, point)
        step = point.step or 0
        moment = self.moment(point.year - (step > self.turn), step)
        return self.reading({moment: self.own(1.0 * self.selected(selector, point), point)})

    def deaths(self, label, selector, point):
        step = [step.label for step in self.spec.cycle].index(label)
        moment = self.moment(point.year, step)
        weights = self.own(1.0 * self.each(selector, self.at(point.year, step)), point)
        return self.reading({moment: weights, moment + 1: -weights})

    def linearised(self, function):
        """Its values, and their slopes in the state by way of the counts that it reads."""
        self.read = {}
        values = np.array(function())
        slopes = np.zeros((len(values), len(self.mean)))
        for key, vector in list(self.read.items()):
            step, sides = 1e-5 * max(abs(np.nansum(vector * self.mean)), 1e-3), []
            for sign in (1, -1):
                self.nudged = {key: sign * step}
                sides.append(np.array(function()))
            slopes += np.outer((sides[0] - sides[1]) / (2 * step), vector)
        self.nudged = {}
        return values, slopes

    def advance(self, moment):
        year, index = divmod(moment, self.steps)
        point = self.at(self.spec.years[0] + year, index)
        now, then = self.block(moment), self.block(moment + 1)
        numbers = self.mean[now].copy()

        def expected():
            after = carried(numbers, self.matrix(point))
            for amount, here, share in self.nurseries(point):
                after[self.classes.index(here.levels)] += share * self.value(amount, here)
            return after

        after, slopes = self.linearised(expected)
        fates = np.nan_to_num(self.matrix(point))
        slopes[:, now] += fates.T
        chance = np.diag(after - numbers @ fates)  # the recruits are Poisson
        for birds, row in zip(numbers, fates, strict=True):
            chance += birds * (np.diag(row) - np.outer(row, row))
        past = slice(0, then.start)
        slopes = slopes[:, past]
        cross = slopes @ self.covariance[past, past]
        self.mean[then] = after
        self.covariance[then, past], self.covariance[past, then] = cross, cross.T
        self.covariance[then, then] = cross @ slopes.T + chance

    def observations_by_moment(self):
        """Each value is weighed once the last count that it reads is settled."""
        due = defaultdict(list)
        for block in self.spec.observations:
            headers = read_rows(self.spec, block.source, []).headers
            for line in block.measurements:
                arguments = line.distribution.arguments.values()
                used = {name for each in arguments for name in self.names_in(each)}
                wanted = {"year", line.column, *self.dimensions, *used} & set(headers)
                for row in self.rows(block.source, sorted(wanted)):
                    if math.isnan(row[line.column]):
                        continue
                    point = Point(self.spec.years[0], self.classes[0], row=row)
                    for key in wanted & {"year", *self.dimensions}:
                        point = self.moved(point, key, row[key])
                    self.read = {}
                    for each in arguments:
                        self.value(each, point)
                    moment = max((at for key in self.read for at, _ in key), default=0)
                    due[moment].append((block, line.distribution, row[line.column], point))
        return due

    def update(self, block, distribution, observed, point):
        """Matches the mean and variance of the state, along the line that the observation sees."""
        names, expressions = list(distribution.arguments), distribution.arguments.values()
        values, slopes = self.linearised(lambda: [self.value(e, point) for e in expressions])
        if not slopes.any():
            self.terms[block.label] += self.density(distribution, observed, point)
            return
        lead = slopes[slopes.any(axis=1).argmax()]
        gain = self.covariance @ lead / math.sqrt(lead @ self.covariance @ lead)
        given = dict(zip(names, values[:, None] + np.outer(slopes @ gain, GRID), strict=True))
        fixed = {n: v for n, v, own in zip(names, values, slopes, strict=True) if not own.any()}
        with np.errstate(all="ignore"):
            logs = block.weight * log_density(distribution.name, observed, given | fixed)
        masses = np.nan_to_num(np.exp(logs - GRID**2 / 2))
        total = masses.sum() * (GRID[1] - GRID[0]) / math.sqrt(2 * math.pi)
        self.terms[block.label] += math.log(total) / block.weight
        shift = np.average(GRID, weights=masses)
        variance = np.average((GRID - shift) ** 2, weights=masses)
        self.mean += shift * gain
        self.covariance -= (1 - variance) * np.outer(gain, gain)

    def observed(self, block):
        return self.terms[block.label]

    @contextmanager
    def looking_back(self):
        known, self.at_the_time = self.at_the_time, None
        yield
        self.at_the_time = known

    def report(self, cell):
        if "marked" in repr(self.spec.reports[cell.partition("[")[0]]):
            return list(super().report(cell))
        with self.looking_back():
            return list(super().report(cell))

    def error(self, cell):
        """The standard deviation of a report, given the cells and all the data."""
        with self.looking_back():
            _, (slopes,) = self.linearised(lambda: [next(Dense.report(self, cell))])
        used = np.flatnonzero(slopes)
        return math.sqrt(slopes[used] @ self.covariance[np.ix_(used, used)] @ slopes[used])
