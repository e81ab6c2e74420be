"""One cycle with its rates held, and the elasticities of its growth."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from seabird.analyses.project.changes import ScenarioEvaluator
from seabird.analyses.project.cycle import FutureCycle
from seabird.analyses.project.draws import Draws
from seabird.analyses.project.future import Feed, FuturePoints
from seabird.analyses.project.run import Run
from seabird.analyses.project.sources import Sources
from seabird.errors import InputError, Position, refusal
from seabird.evaluation.lookup import indexed
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import ONE, ZERO, Floats, Mask, Nodes
from seabird.language.expressions import Name
from seabird.model.spec import Scenario
from seabird.model.usage import names_used
from seabird.process.matrices import MatrixAnalysis, born_into

_NO_CHANGE = Scenario(name="")


class AsymptoticMatrix:
    """Rates that depend on numbers, as removals do, take them from the last of the source years."""

    def __init__(
        self,
        draws: Draws,
        sources: Sources,
        start: Mask,
        evaluator: ScenarioEvaluator | None = None,
    ) -> None:
        spec = draws.model.spec
        self.draws, self.sources, self.start = draws, sources, start
        evaluator = evaluator or ScenarioEvaluator(
            spec, draws.model.data, spec.years[-1], False, _NO_CHANGE
        )
        self.cycle = cycle = FutureCycle(evaluator, draws, sources, start)
        self.matrices, self.analysis = cycle.matrices, MatrixAnalysis(evaluator)
        self.born = born_into(self.matrices)
        self.weights = np.append(self.matrices.survivors.weights, self.matrices.recruits.weights)
        needs, year = cycle.reader(self.weights).needs, int(sources.cycles[-1])
        self.crowded = any(feed.kind in ("numbers", "past") for feed in needs)
        if self.crowded and spec.population is None:
            message = "the rates depend on the numbers of birds, so this needs a @population"
            raise refusal(message, Position(str(spec.path)))
        numbers = (
            draws.past_numbers(year)
            if self.crowded
            else np.tile(cycle.occupied[0], (len(draws), 1))
        )
        self.run = Run(cycle, numbers.astype(float), year, False, spec.population is not None)
        self.run.turn()

    def values(self, nodes: Nodes) -> Floats:
        """In the shape of the nodes, after an axis of draws."""
        reader = self.cycle.reader(nodes)
        return self.run.read(reader)[:, reader.columns]

    @cached_property
    def growth(self) -> Nodes:
        return self.analysis.dominant(self.matrices, self.born)[0]


class _Perturbed(ScenarioEvaluator):
    """Multiplies each parameter by `1 + m` and adds `a`, with an `m` and an `a` for each level."""

    keep_certain = False  # whether a value of exactly 1 is left as it is

    def levels(self, name: str) -> dict[str, tuple[str, ...]]:
        used, dimensions = names_used(self.spec, Name(name)), self.classes.dimensions
        return {d: v for d, v in dimensions.items() if d in used or (d != AGE and used & set(v))}

    def named(self, name: str, points: Points, position: Position | None = None) -> Nodes:
        value = super().named(name, points, position)
        if name not in self.spec.parameters or not isinstance(points, FuturePoints):
            return value
        graph, levels = self.graph, self.levels(name)
        shape = tuple(map(len, levels.values()))
        inputs = self.inputs(Feed("nudges", name=name), 2 * int(np.prod(shape))).reshape(2, *shape)
        place = tuple(
            np.clip(points.levels[d] - (d == AGE) * self.classes.first_age, 0, len(v) - 1)
            for d, v in levels.items()
        )
        nudged = graph.apply("fma", value, graph.add(ONE, inputs[0][place]), inputs[1][place])
        kept = (value == ZERO) | ((value == ONE) & self.keep_certain) | points.unchanged
        return np.where(kept, value, nudged)


def elasticities(held: AsymptoticMatrix) -> Iterator[tuple[str, Floats, Floats]]:
    """Each parameter, then each of its levels: their names, elasticities and sensitivities."""
    growth = held.values(held.growth)
    evaluator, slopes = _slopes(held, growth)
    for name in evaluator.spec.parameters:
        if (both := slopes.get(name)) is None:
            continue
        elastic, sensitive = both[:, 0] / growth[:, None], both[:, 1]
        yield name, elastic.sum(axis=1), sensitive.sum(axis=1)
        levels = evaluator.levels(name)
        keys = list(product(*([(d, level) for level in v] for d, v in levels.items())))
        places = np.flatnonzero((sensitive != 0).any(axis=0))
        for place in places if len(places) > 1 else ():
            yield indexed(name, keys[place]), elastic[:, place], sensitive[:, place]


def _slopes(held: AsymptoticMatrix, growth: Floats) -> tuple[_Perturbed, dict[str, Floats]]:
    """Nudging a rate of 1 opens paths that may have no rates. It is then left alone."""
    model = held.draws.model
    for keep_certain in (False, True):
        evaluator = _Perturbed(model.spec, model.data, model.spec.years[-1], False, _NO_CHANGE)
        evaluator.keep_certain = keep_certain
        try:
            nudged = AsymptoticMatrix(held.draws, held.sources, held.start, evaluator)
        except InputError:
            continue
        reader = nudged.cycle.reader(nudged.growth)
        inputs = reader.inputs(nudged.run.supply, len(growth))
        values, gradients = reader.program.value_and_gradient(inputs)
        agree = np.isclose(values, growth, rtol=1e-8)
        if agree.mean() > 0.5:
            break
    else:
        return evaluator, {}
    gradients = np.where(agree[:, None], gradients, np.nan)
    slopes, first = {}, 0
    for feed, places in reader.needs.items():
        if feed.kind == "nudges":
            whole = np.zeros((len(growth), len(evaluator.feeds[feed])))
            whole[:, places] = gradients[:, first : first + len(places)]
            slopes[feed.name] = whole.reshape(len(growth), 2, -1)
        first += len(places)
    return evaluator, slopes
