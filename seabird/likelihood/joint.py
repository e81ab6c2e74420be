"""The joint likelihood of all of a model's data sets, with its priors, in one graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel
from seabird.data.inputs import ModelData
from seabird.errors import InputError, Position, Problem
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.priors import log_density_of_effects, log_prior, narrow_to_priors
from seabird.evaluation.scales import Scales, fit_shares
from seabird.evaluation.usage import free_the_used_cells
from seabird.graph.arithmetic import Floats, Nodes
from seabird.graph.functions import NodeFunction
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.data_sets import DataSet
from seabird.likelihood.histories.abundance import allow_for_marked_birds
from seabird.likelihood.histories.data_set import HistoryDataSet, marked_birds
from seabird.likelihood.observations.data_set import ObservationDataSet
from seabird.likelihood.observations.filtered import FilteredDataSet, run_filter
from seabird.likelihood.search_space import SearchSpace
from seabird.likelihood.trajectories import TrajectoryFunction, TrajectorySpace
from seabird.model.spec import ModelSpec
from seabird.process.latent import LatentPopulation, population_of

Made = TypeVar("Made")


class JointLikelihood:
    """A model and its data as one graph, any nodes of which can be evaluated at a point.

    Attributes:
        data_sets: Each data block, by label.
        components: The negative log-likelihood of each one that has data, times its weight.
        cells: Every cell of every parameter. Those in `free` are estimated.
        feasible: 0 where every rate in use is within its range, and otherwise infinite.
        objective_node: The negative log-likelihood, less the log priors and the log density of
            the random effects.
    """

    def __init__(self, spec: ModelSpec, data: ModelData) -> None:
        self.spec, self.data = spec, data
        evaluator = Evaluator(spec, data)
        self.graph, self.classes = evaluator.graph, evaluator.classes
        graph = self.graph
        _make_all(partial(evaluator.parameter, name) for name in spec.parameters)
        self.cells = evaluator.cells()
        narrow_to_priors(evaluator, self.cells)
        fit_shares(self.cells)
        self.population = population_of(evaluator)
        self.evaluator = evaluator = self.population.evaluator
        self.data_sets = {each.label: each for each in _make_all(self._data_set_makers())}
        if isinstance(self.population, LatentPopulation):
            run_filter(self.population, self.data_sets.values())
        self.components = {
            label: graph.negate(graph.scale(each.weight, each.log_likelihood))
            for label, each in self.data_sets.items()
            if each.has_data
        }
        self.negative_log_likelihood = graph.total(self.components.values())
        graph.require(self.negative_log_likelihood)
        for marks in marked_birds(self.data_sets).values():
            allow_for_marked_birds(marks, self.cells)
        free_the_used_cells(evaluator, self.cells, self.negative_log_likelihood)
        self.log_prior = log_prior(evaluator, self.cells)
        self.log_effects = log_density_of_effects(evaluator, self.cells)
        self.feasible = evaluator.guards.total(graph.live(self.negative_log_likelihood))
        penalties = graph.sub(self.feasible, graph.add(self.log_prior, self.log_effects))
        self.objective_node = graph.add(self.negative_log_likelihood, penalties)
        graph.require(self.objective_node)
        self.scales = Scales(graph, self.cells)
        self.free = self.scales.free
        self.search_space = SearchSpace(graph, self.scales.inputs)

    def _data_set_makers(self) -> list[Callable[[], DataSet]]:
        spec, evaluator = self.spec, self.evaluator
        table = FilteredDataSet if self.is_state_space else ObservationDataSet
        return [
            *(partial(HistoryDataSet, self.population, block) for block in spec.mark_recaptures),
            *(partial(table, evaluator, block) for block in spec.observations),
        ]

    @property
    def is_state_space(self) -> bool:
        """Whether the numbers of birds are unknown, even given the cells: `demographic yes`."""
        return isinstance(self.population, LatentPopulation)

    @property
    def fitted_data(self) -> list[DataSet]:
        """The data sets that have data, and are not only designs."""
        return [each for each in self.data_sets.values() if each.has_data]

    @cached_property
    def cell_space(self) -> CellSpace:
        return CellSpace(self.graph, self.cells, self.scales.inputs)

    @cached_property
    def simulation_space(self) -> CellSpace:
        """All that one replicate of the data rests on: the cells, and any unknown numbers."""
        if isinstance(self.population, LatentPopulation):
            return TrajectorySpace(self.search_space, self.cells, self.population)
        return self.cell_space

    def along_trajectories(self, nodes: Nodes, extra_inputs: ArrayLike = ()) -> TrajectoryFunction:
        """Like `function`, with counts and deaths as they really were, given all the data."""
        return TrajectoryFunction(self.search_space, self.population, nodes, extra_inputs)

    def function(
        self, nodes: ArrayLike, extra_inputs: ArrayLike = (), *, allow_absent: bool = False
    ) -> NodeFunction:
        """Nodes as a function of a point of the search scale, followed by any extra inputs."""
        return self.search_space.function(nodes, extra_inputs, allow_absent=allow_absent)

    def evaluate(self, nodes: ArrayLike, x: Floats) -> Floats:
        """Values in the shape of `nodes`, after any axis of `x`. NaN where one does not exist."""
        return self.search_space.evaluate(nodes, x)

    def unused_in(self, nodes: ArrayLike) -> list[str]:
        """The cells that some nodes need, but that are neither estimated nor fixed."""
        live = self.graph.live(nodes)
        return [cell.name for cell in self.cells if cell.status == "unused" and live[cell.node]]

    def marked_numbers(self, x: Floats) -> Floats:
        """The expected numbers of marked birds alive, by year and class, given all the data."""
        tags, count = self.population.marked, len(self.free)
        function, informed = self._tagged
        ones = np.ones((*np.shape(x)[:-1], tags.size))
        value, gradient = function.value_and_gradient(np.concatenate([x, ones], axis=-1))
        numbers = np.where(np.isfinite(value)[..., None], gradient[..., count:], np.nan)
        return np.where(informed[:, None], numbers.reshape(*np.shape(x)[:-1], *tags.shape), np.nan)

    @cached_property
    def tagged_likelihood(self) -> Nodes:
        """Where `population.marked` is 1, its gradient in those inputs is the marked numbers."""
        tags = self.population.marked
        return self.graph.total(
            [marks.tagged(tags) for marks in marked_birds(self.data_sets).values()]
        )

    @cached_property
    def _tagged(self) -> tuple[NodeFunction, np.ndarray]:
        """Also says in which years the numbers rest on estimated or fixed cells alone."""
        tags, total = self.population.marked, self.tagged_likelihood
        last = min(
            marks.capture.occasions.year_index[marks.patterns.end.max()]
            for marks in marked_birds(self.data_sets).values()
        )
        informed = (np.arange(len(tags)) <= last) | (not self.unused_in(total))
        return self.function(total, tags), informed

    def why_infeasible(self, x: Floats) -> list[Problem]:
        """What makes the objective infinite at a point, as far as can be told."""

        def evaluate(nodes: Nodes) -> Floats:
            return self.evaluate(nodes, x)

        live = self.graph.live(self.negative_log_likelihood)
        per_bird = self.graph.flags(np.arange(len(live))) & kernel.PER_ROW != 0
        problems = self.evaluator.guards.violations(live & ~per_bird, evaluate)
        problems = self.population.unsettled(evaluate) + problems
        problems += self.population.shortfalls(evaluate)
        if problems:
            return problems
        for data in self.fitted_data:
            problems += data.why_infeasible(self.search_space, x)
        return problems or [
            Problem(
                "a prior, or the slope of the likelihood, is not finite",
                Position(str(self.spec.path)),
            )
        ]


def _make_all(makers: Iterable[Callable[[], Made]]) -> list[Made]:
    """Goes on after a refusal, so that one run reports the problems of every item."""
    made: list[Made] = []
    problems: list[Problem] = []
    for make in makers:
        try:
            made.append(make())
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return made
