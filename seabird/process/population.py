"""The population's numbers, year by year and step by step."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from seabird import kernel
from seabird.errors import Problem
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import NO_LEVEL, Points
from seabird.graph.arithmetic import ONE, Floats, Nodes
from seabird.graph.sparse import Edges, carried
from seabird.language.expressions import CountAfter, Deaths, Expression, Name, Operation
from seabird.model.spec import PopulationBlock
from seabird.model.usage import COUNTS
from seabird.process.amounts import divided_amounts
from seabird.process.counting import Count
from seabird.process.matrices import CycleMatrices, MatrixAnalysis, born_into
from seabird.process.propagation import Time, Trajectory
from seabird.process.repeating import RepeatedCycle
from seabird.process.start import Redirect, StableStart, stated_numbers, unchanged
from seabird.process.steps import (
    StepRates,
    expressions_of,
    names_in,
    step_rates,
    years_passed,
)

_NEEDS_POPULATION = "this needs a @population"


class Population:
    """The expected numbers of a model's population, as nodes, and the evaluator that counts them.

    `numbers[year, step]` is each class's number just before a step of the cycle that starts in
    that year, so step 0 is the census point. `deaths` has the same keys.
    """

    def __init__(self, evaluator: Evaluator, redirect: Redirect = unchanged) -> None:
        """Runs the cycle from the start to the last year, with the cells of `evaluator`.

        `redirect` is applied to the matrices of a stable start.
        """
        spec, self._redirect = evaluator.spec, redirect
        self.evaluator = evaluator.view(spec, population=lambda _view: self)
        self.analysis = MatrixAnalysis(self.evaluator)
        self._trajectory: Trajectory[Nodes] = Trajectory(len(spec.cycle))
        self.ends: dict[Time, Nodes] = {}  # the numbers after the last step of each cycle
        self.deaths: dict[Time, Nodes] = {}
        self.removed: dict[Time, Nodes] = {}  # the rates of removal steps
        self.warnings: list[Problem] = []
        self._settled: dict[float, CycleMatrices] = {}  # by year
        if spec.population is not None:
            self._run(spec.population)

    @property
    def numbers(self) -> dict[Time, Nodes]:
        return self._trajectory.before

    def first_numbers(self) -> Nodes:
        """Those of the first census point, for their total: some classes may be merged."""
        return self.numbers[self.evaluator.spec.years[0], 0]

    def _run(self, first: PopulationBlock) -> None:
        spec = self.evaluator.spec
        start = self.evaluator.classes.points(spec.years)
        # Steps that do not look at the numbers are evaluated for all the years at once.
        ahead = {
            index: step_rates(self.evaluator, index, start)
            for index, step in enumerate(spec.cycle)
            if step.kind != "removal" and not COUNTS & names_in(spec, expressions_of(step))
        }
        numbers = self._start(first)
        apply_step = partial(self._apply_step, ahead=ahead, removals=True)
        for year in spec.years:
            numbers = self._run_cycle(year, apply_step, numbers)
        self.warnings += divided_amounts(self.evaluator)

    def _run_cycle(
        self, year: int, apply_step: Callable[[int, int, Nodes], Nodes], numbers: Nodes
    ) -> Nodes:
        end = self._trajectory.run_cycle(year, numbers, apply_step)
        self.ends[year, self._trajectory.steps] = end
        return end

    @cached_property
    def marked(self) -> Nodes:
        """Inputs that stand for the expected numbers of marked birds, by year and class."""
        classes = self.evaluator.classes
        inputs = self.evaluator.graph.inputs(len(classes.years) * classes.count, kernel.PARAMETRIC)
        return inputs.reshape(len(classes.years), classes.count)

    @cached_property
    def matrices(self) -> CycleMatrices:
        """A row for each model year."""
        return self._repeated(self.evaluator.spec.years)

    def _repeated(self, years: Sequence[int]) -> CycleMatrices:
        evaluator, start = self.evaluator, self.evaluator.classes.points(years)
        steps = range(len(evaluator.spec.cycle))
        moves = [step_rates(evaluator, index, start).moves for index in steps]
        return RepeatedCycle(
            evaluator=evaluator, analysis=self.analysis, starts=[start for _ in steps], moves=moves
        ).matrices()

    def value(self, expression: Expression, points: Points) -> Nodes:
        """The value of `count()`, `deaths()`, `marked()` or a quantity of the matrix."""
        evaluator, spec = self.evaluator, self.evaluator.spec
        match expression:
            case Operation("count") | CountAfter() | Deaths():
                return self._counted(expression, points)
            case Operation("marked") if evaluator.data.histories:
                times = [(year, points.moment) for year in spec.years]
                count, found = (
                    Count(evaluator, expression, points),
                    zip(times, self.marked, strict=True),
                )
                return count.total(self._at(expression, count, dict(found)))
            case Operation("marked"):
                return evaluator.absent("this needs capture histories", expression.position)
        return self._each_year(expression, points.year - years_passed(spec, points.moment))

    def _counted(self, expression: Expression, points: Points) -> Nodes:
        found = self.deaths if isinstance(expression, Deaths) else self.numbers
        if isinstance(expression, CountAfter):
            found = found | self.ends
        count = Count(self.evaluator, expression, points)
        return self._total(expression, count, self._at(expression, count, found))

    def _at(self, expression: Expression, count: Count, found: Mapping[Time, Nodes]) -> list[Nodes]:
        """The numbers in each class for each of a count's sums."""
        return [
            found[int(year), count.step]
            if (int(year), count.step) in found
            else np.full(self.evaluator.classes.count, self._no_year(expression, year))
            for year in count.cycles.tolist()
        ]

    def _total(self, expression: Expression, count: Count, numbers: Sequence[Nodes]) -> Nodes:
        return count.total(numbers)

    def _no_year(self, expression: Expression, year: float) -> Nodes:
        spec = self.evaluator.spec
        if np.isnan(year) or year == NO_LEVEL:
            message = "this depends on 'year', which is not given here"
        elif year not in spec.years:
            message = f"this is needed for the cycle of {year:.0f}, outside the model's years"
        elif spec.population is None:
            message = _NEEDS_POPULATION
        else:
            message = f"this is needed for {year:.0f} before the cycle has got that far"
        return self.evaluator.absent(message, expression.position)

    def _each_year(self, expression: Expression, year: Floats) -> Nodes:
        distinct, inverse = np.unique(year, return_inverse=True)
        values = [self._of_the_matrix(expression, each) for each in distinct.tolist()]
        return np.array(values, np.int32)[inverse].reshape(year.shape)

    def _of_the_matrix(self, expression: Expression, year: float) -> Nodes:
        evaluator, years = self.evaluator, self.evaluator.spec.years
        if year not in years:
            return self._no_year(expression, year)
        born = born_into(self.matrices)
        if not born.any():
            return evaluator.absent("this needs a @recruitment step", expression.position)
        if self.matrices.settled and year not in self._settled:
            self._settled[year] = self._repeated([int(year)])
        cycle = self._settled.get(year) or self.matrices.row(int(year) - years[0])
        if expression == Name("lambda"):
            return self.analysis.dominant(cycle, born)[0]
        if expression == Name("generation_time"):
            return self.analysis.generation_time(cycle, born)
        points = evaluator.classes.points([year])
        goal = points.spread(evaluator.selector(expression.children()[0], points))[0]
        evaluator.graph.require(goal)
        return self.analysis.mean_age_entering(cycle, born, goal == ONE)

    def _apply_step(
        self, year: int, index: int, numbers: Nodes, ahead: Mapping[int, StepRates], removals: bool
    ) -> Nodes:
        """The expected numbers after a step. `ahead` has some steps' rates for all the years."""
        evaluator, graph = self.evaluator, self.evaluator.graph
        step = evaluator.spec.cycle[index]
        if step.kind == "removal" and not removals:
            self.deaths[year, index] = np.zeros_like(numbers)
            return numbers
        if index in ahead:
            rates, row = ahead[index], year - evaluator.spec.years[0]
        else:
            rates, row = step_rates(evaluator, index, evaluator.classes.points([year])), 0
        if rates.deaths is not None:
            self.deaths[year, index] = graph.mul(numbers, rates.deaths[row])
            if step.kind == "removal":
                self.removed[year, index] = rates.deaths[row]
        recruits = np.zeros_like(numbers) if rates.recruits is None else rates.recruits[row]
        return self._carry(numbers, rates.moves.rows([row]), recruits)

    def _carry(self, numbers: Nodes, moves: Edges, recruits: Nodes) -> Nodes:
        graph = self.evaluator.graph
        return graph.add(recruits, carried(graph, numbers[None], moves)[0])

    def _start(self, start: PopulationBlock) -> Nodes:
        if not start.stable:
            return stated_numbers(self.evaluator, start.rules)
        stable = StableStart(self.evaluator, self.analysis, start.rules[0], self._redirect)
        apply_step = partial(self._apply_step, ahead={}, removals=False)
        numbers = stable.numbers(partial(self._run_cycle, self.evaluator.spec.years[0], apply_step))
        for guessed in (self.numbers, self.ends, self.deaths):
            guessed.clear()
        self.warnings += stable.warnings()
        return numbers

    def unsettled(self, evaluate: Callable[[Nodes], Floats]) -> list[Problem]:
        """Says so if there is no stable start, where `evaluate` gives nodes' values."""
        spec = self.evaluator.spec
        if spec.population is None or not spec.population.stable:
            return []
        if np.isfinite(evaluate(self.first_numbers())).all():
            return []
        hint = "Check the first year's rates, or set numbers with lines 'SELECTOR = number'."
        return [Problem("no stable structure was found", spec.population.rules[0].position, hint)]

    def shortfalls(self, evaluate: Callable[[Nodes], Floats]) -> list[Problem]:
        """Removals that take every bird of some class, where `evaluate` gives nodes' values."""
        spec, problems = self.evaluator.spec, []
        for index, step in enumerate(spec.cycle):
            years = [year for year in spec.years if (year, index) in self.removed]
            if not years:
                continue
            rates = evaluate(np.array([self.removed[year, index] for year in years]))
            short = np.array(years)[(rates >= 1).any(axis=1)] + years_passed(spec, index)
            if len(short):
                message = (
                    f"the population cannot supply the removal '{step.label}' in "
                    f"{', '.join(map(str, short))}: it takes every bird there is"
                )
                problems.append(Problem(message, step.position))
        return problems
