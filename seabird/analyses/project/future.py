"""A model's future under one scenario: its rewritten specification, in a graph of its own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.analyses.project.changes import Changes
from seabird.analyses.project.counts import FutureCounts
from seabird.analyses.project.effects import RenewedEffects
from seabird.analyses.project.feeds import Feed, Feeds, FuturePoints, in_cycle
from seabird.analyses.project.ranges import LenientGuards
from seabird.analyses.project.rewriting import rewritten
from seabird.analyses.project.years import FutureYears
from seabird.data.inputs import ModelData
from seabird.evaluation.cells import nodes_of
from seabird.evaluation.evaluator import Evaluator
from seabird.graph.arithmetic import Mask
from seabird.model.intervals import with_yearly_cycle
from seabird.model.spec import ModelSpec, Scenario
from seabird.process.steps import StepRates, step_rates, years_passed

BASELINE = "baseline"
NO_CHANGES = Scenario(name=BASELINE)


@frozen(kw_only=True, eq=False)
class FutureView:
    """An evaluator of the future under a scenario, and that scenario's lines."""

    evaluator: Evaluator
    changes: Changes


class Future:
    """Makes ordinary evaluators of the future, which share one graph.

    The graph's inputs are the cells' values and the state of a run, so what is compiled from it
    serves every year and draw.

    Args:
        spec: The model.
        data: Its data.
        end: The last year projected.
        scenario: The changes to make.
        renew: Draw yearly random effects anew.
        lenient: Let rates that are out of range pass, as is always done under a scenario.
        rewrite: A last rewriting of the specification, which may add feeds.
    """

    def __init__(
        self,
        spec: ModelSpec,
        data: ModelData,
        end: int,
        scenario: Scenario = NO_CHANGES,
        *,
        renew: bool = False,
        lenient: bool = False,
        rewrite: Callable[[ModelSpec, Feeds], ModelSpec] | None = None,
    ) -> None:
        spec = with_yearly_cycle(spec)
        self.spec, self.end = spec, end
        self.years = FutureYears(spec, data, end, scenario.first_year)
        self.scenario = rewritten(scenario, self.years.by_calendar)
        self._base = Evaluator(self.years.specification(), data)
        self.graph, self.classes = self._base.graph, self._base.classes
        # As with a bird's covariate, the flag makes `by` choose a cell while the kernel runs.
        calendar = self.graph.inputs(1, kernel.PER_ROW)
        self.cell_nodes = nodes_of(self._base.cells())
        self.feeds = Feeds(self.graph, {Feed("cycle"): calendar, Feed("cells"): self.cell_nodes})
        self.renewed = RenewedEffects(self.feeds)
        self._renew, self._rewrite = renew, rewrite
        self._lenient = lenient or bool(scenario.changes)

    def view(self, steps_done: int, held: Mask) -> FutureView:
        """The future as it is known after some steps of a cycle, with birds only in `held`."""
        counts = partial(FutureCounts, feeds=self.feeds, held=held, steps_done=steps_done)
        baseline = self._base.view(
            self._base.spec,
            population=counts,
            guards=LenientGuards(self.graph, self.classes) if self._lenient else None,
            effects=self.renewed if self._renew else None,
        )
        changes = Changes(self.scenario, baseline)
        spec = changes.specification()
        if self._rewrite:
            spec = self._rewrite(spec, self.feeds)
        return FutureView(evaluator=baseline.view(spec, population=counts), changes=changes)

    def start(self, years: ArrayLike, index: int) -> FuturePoints:
        """The starts of the cycles in which the step at `index` sees these source years."""
        points = self.classes.points(np.asarray(years) - years_passed(self.spec, index))
        return in_cycle(points, points.year, self.feeds[Feed("cycle")][0])

    def points(self, years: ArrayLike, index: int) -> FuturePoints:
        """The points of the step at `index`, when it sees these source years."""
        start = self.start(years, index)
        return evolve(start, year=start.year + years_passed(self.spec, index), moment=index)

    def step(self, index: int, years: ArrayLike, held: Mask) -> tuple[StepRates, Changes]:
        """A step's rates for each of some source years, and the changes that went into them."""
        view = self.view(index, held)
        return step_rates(view.evaluator, index, self.start(years, index)), view.changes
