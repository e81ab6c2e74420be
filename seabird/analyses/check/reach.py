"""The classes that birds can be in, year by year and step by step."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird.graph.arithmetic import ZERO, Indices, Mask
from seabird.likelihood.compiled import CompiledModel
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.data_set import capture_models, marked_birds
from seabird.process.reachability import occupied_by_year
from seabird.process.steps import StepRates, expressions_of, names_in, step_rates


@frozen(kw_only=True, eq=False)
class Reach:
    """`occupied[time, step, class]` holds just before a step, so step 0 is the census point.

    `steps` have a row for each situation of a bird, and `times` gives the time of each row.
    `marked` is like `occupied` at the census point, for the birds of each `@mark_recapture`.
    """

    steps: list[StepRates]
    times: np.ndarray
    occupied: Mask
    marked: dict[str, Mask]

    def before(self, step: int) -> Mask:
        """The classes that are occupied there in any year."""
        return np.asarray(self.occupied[:, step].any(axis=0))

    @property
    def anywhere(self) -> Mask:
        return np.asarray(self.occupied.any(axis=(0, 1)))


def reach_of(model: CompiledModel) -> Reach:
    spec, classes = model.spec, model.classes
    names = names_in(spec, [part for step in spec.cycle for part in expressions_of(step)])
    points, _ = classes.bird_points(names)
    times = (points.year.reshape(-1) - spec.years[0]).astype(int)
    steps = [step_rates(model.evaluator, index, points) for index in range(len(spec.cycle))]

    def moves_at(time: int, index: int) -> tuple[Indices, Indices]:
        moves = steps[index].moves
        possible = (moves.weights[times == time] != ZERO).any(axis=0)
        return moves.origins[possible], moves.targets[possible]

    birds = {
        label: occupied_by_year(_marked_in(model, capture), len(steps), moves_at)
        for label, capture in capture_models(model.data_sets).items()
    }
    nobody = not birds and spec.population is None  # then any class could be meant
    occupied = np.full((len(spec.years), len(steps), classes.count), nobody)
    for each in birds.values():
        occupied |= each
    for (year, step), numbers in model.population.numbers.items():
        occupied[year - spec.years[0], step] |= numbers != ZERO
    marked = {label: each[:, 0] for label, each in birds.items()}
    return Reach(steps=steps, times=times, occupied=occupied, marked=marked)


def _marked_in(model: CompiledModel, chain: CaptureModel) -> Mask:
    if chain.block.label in marked_birds(model.data_sets):
        return marked_birds(model.data_sets)[chain.block.label].marked_classes()
    evaluator, years = model.evaluator, model.spec.years
    points = model.classes.points(years, years)
    released = np.zeros((len(years), model.classes.count), bool)
    for rule in chain.block.release:
        released |= points.spread(evaluator.selector(rule.selector, points)) != ZERO
    weighted = chain.occasions.any_by_year(chain.initial[chain.at_marking] != ZERO)
    return released & weighted if chain.block.release else weighted
