"""`count()` and `deaths()`: totals over the classes that a selector chooses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE, NO_LEVEL, Points
from seabird.graph.arithmetic import ZERO, Floats, Nodes
from seabird.language.expressions import CountAfter, Deaths, Expression
from seabird.process.steps import years_passed


class Count:
    """One `count()`, `deaths()` or `marked()` at some points, reduced to its distinct sums.

    `step` is the step that a count looks ahead of, or whose deaths are counted. For a count after
    the last step, it is the number of steps. For each sum, `cycles` has the year in which its cycle
    starts (NO_LEVEL if the points have no year), `points` has every class in the year that its
    selector sees, and `keys` has a column for each array that was given to tell sums apart.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        expression: Expression,
        points: Points,
        keys: Sequence[Floats] = (),
    ) -> None:
        spec = evaluator.spec
        self._evaluator, self._selector = evaluator, expression.children()[0]
        self.step = points.moment
        if isinstance(expression, CountAfter | Deaths):
            self.step = [step.label for step in spec.cycle].index(expression.step)
        if isinstance(expression, CountAfter):
            self.step += 1
        cycle = points.year - years_passed(spec, points.moment)
        levels = [points.levels[name] for name in points.within]
        columns = np.broadcast_arrays(cycle, *levels, *keys)
        table = np.stack([column.reshape(-1) for column in columns], axis=1)
        rows, inverse = np.unique(np.nan_to_num(table, nan=NO_LEVEL), axis=0, return_inverse=True)
        self._sum_of_point = inverse.reshape(columns[0].shape)
        self._within = dict(zip(points.within, rows.T[1:], strict=False))
        self.cycles: Floats = rows[:, 0]
        self.keys: Floats = rows[:, 1 + len(levels) :]
        passed = np.where(self.cycles == NO_LEVEL, 0, years_passed(spec, self.step))
        self.points = evaluator.classes.points(self.cycles + passed)

    def weights(self, points: Points | None = None) -> Nodes:
        """For each sum and class, 1 if it is counted. `points` stands in for `self.points`."""
        classes, points = self._evaluator.classes, points or self.points
        chosen = points.spread(self._evaluator.selector(self._selector, points))
        for name, levels in self._within.items():
            own = classes.ages if name == AGE else classes.index[name]
            wanted = levels[:, None]
            chosen = np.where((own == wanted) | (wanted == NO_LEVEL), chosen, ZERO)
        return chosen

    def total(self, numbers: Sequence[Nodes], points: Points | None = None) -> Nodes:
        """The value at each point, given the number in each class for each sum."""
        totals = self._evaluator.graph.dot(self.weights(points), np.array(numbers))
        return self.at_points(totals)

    def at_points(self, totals: Nodes) -> Nodes:
        """The value at each point, given that of each sum."""
        return totals[self._sum_of_point]
