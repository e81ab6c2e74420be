"""`count()` and `deaths()` in a future cycle, from inputs that stand for the numbers of birds."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from seabird.analyses.project.feeds import Feed, Feeds, FuturePoints, in_cycle
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import Mask, Nodes
from seabird.language.expressions import Deaths, Expression
from seabird.model.usage import COUNTS, mention
from seabird.process.counting import Count


class FutureCounts:
    """An evaluator's source of numbers of birds.

    Args:
        evaluator: Evaluates the selectors.
        feeds: Where the inputs are kept.
        held: The classes that a run keeps. The others are empty.
        steps_done: The steps of the cycle in hand that have run. Later numbers are not yet known.
    """

    def __init__(self, evaluator: Evaluator, feeds: Feeds, held: Mask, steps_done: int) -> None:
        self._evaluator, self._feeds = evaluator, feeds
        self._held, self._steps_done = held, steps_done

    def value(self, expression: Expression, points: Points) -> Nodes:
        """The value of `count()` or `deaths()`. Nothing else of the population has one here."""
        evaluator = self._evaluator
        if mention(expression) not in COUNTS:
            return evaluator.absent("this has no value inside a cycle", expression.position)
        origin = points.source_start if isinstance(points, FuturePoints) else np.zeros(())
        count = Count(evaluator, expression, points, keys=[origin])
        origins, seen = count.keys[:, 0], evolve(count.points, moment=count.step)
        if isinstance(points, FuturePoints):
            seen = in_cycle(seen, origins.reshape(seen.year.shape), points.calendar_start)
        relative, numbers = isinstance(points, FuturePoints), []
        for years in count.cycles - origins:
            when = int(years) * len(evaluator.spec.cycle) + count.step
            birds = self._numbers(when, relative, expression)
            if isinstance(expression, Deaths):
                birds = evaluator.graph.sub(birds, self._numbers(when + 1, relative, expression))
            numbers.append(birds)
        return count.total(numbers, seen)

    def _numbers(self, when: int, relative: bool, expression: Expression) -> Nodes:
        """Each class's birds, `when` steps after the cycle in hand starts, or after the year 0."""
        evaluator, spec = self._evaluator, self._evaluator.spec
        first_step = 0 if relative else spec.years[-1] * len(spec.cycle)
        if when > first_step + self._steps_done:
            message = "this is needed before the projection has got that far"
            return np.full(len(self._held), evaluator.absent(message, expression.position))
        feed = Feed("numbers" if relative else "past", when)
        nodes = np.zeros(len(self._held), np.int32)
        nodes[self._held] = self._feeds.inputs(feed, int(self._held.sum()))
        return nodes
