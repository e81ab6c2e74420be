"""A model and its data, compiled into one graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from seabird import kernel, limits
from seabird.data.inputs import ModelData, input_hashes, read_data
from seabird.errors import InputError, Position, Problem, near_miss, refusal
from seabird.evaluation.priors import log_density_of_effects, log_prior, narrow_to_priors
from seabird.evaluation.scales import Scales, fit_shares
from seabird.evaluation.usage import free_the_used_cells
from seabird.graph.arithmetic import Floats, Nodes
from seabird.graph.functions import NodeFunction
from seabird.likelihood.histories.capture_model import CaptureModel
from seabird.likelihood.histories.likelihood import HistoryLikelihood
from seabird.likelihood.objective import ModelObjective
from seabird.likelihood.observations.series import Series, observation_series
from seabird.likelihood.quantities import Quantities, formula_rates
from seabird.model.spec import ModelSpec
from seabird.process.population import Population
from seabird.results.provenance import Provenance

Item = TypeVar("Item")

_MOST_SHOWN = 10


def compile_model(
    spec: ModelSpec, data: ModelData | None = None, frames: Mapping[str, Any] | None = None
) -> CompiledModel:
    """Compile a model with `data`, or else with what its blocks name and any `frames` by label."""
    try:
        return CompiledModel(spec, data or read_data(spec, frames))
    except kernel.TooLarge:
        message = f"this model needs more than {limits.OPERATIONS:,} operations"
        raise refusal(message, Position(str(spec.path)), "Use fewer classes or years.") from None


class CompiledModel:
    """Any nodes of `graph` can be made into a program of the free cells, on the search scale.

    It is sent to another process as its model and data, and compiled again there.
    """

    def __init__(self, spec: ModelSpec, data: ModelData) -> None:
        self.spec, self.data = spec, data
        self.population = Population(spec, data)
        self.evaluator = evaluator = self.population.evaluator
        self.graph, self.classes = evaluator.graph, evaluator.classes
        graph = self.graph
        _each(spec.parameters, evaluator.parameter)
        self.cells = evaluator.cells()
        narrow_to_priors(evaluator, self.cells)
        fit_shares(self.cells)
        self.population.build()
        self.chains: dict[str, CaptureModel] = {}
        self.marks: dict[str, HistoryLikelihood] = {}
        self.series: list[Series] = []
        self.components: dict[str, Nodes] = {}  # each data set's negative log-likelihood
        _each([*spec.mark_recaptures, *spec.observations], self._add_data_set)
        self.negative_log_likelihood = graph.total(self.components.values())
        graph.require(self.negative_log_likelihood)
        free_the_used_cells(evaluator, self.cells, self.negative_log_likelihood)
        self.log_prior = log_prior(evaluator, self.cells)
        self.log_effects = log_density_of_effects(evaluator, self.cells)
        self.feasible = evaluator.guards.total(graph.live(self.negative_log_likelihood))
        penalties = graph.sub(self.feasible, graph.add(self.log_prior, self.log_effects))
        self.objective_node = graph.add(self.negative_log_likelihood, penalties)
        graph.require(self.objective_node)
        self.scales = Scales(graph, self.cells)
        self.free = self.scales.free

    def __reduce__(self) -> tuple[Any, ...]:
        return compile_model, (self.spec, self.data)

    def _add_data_set(self, block: Any) -> None:
        graph, label = self.graph, block.label
        if label in self.data.observations:
            series = observation_series(self.evaluator, block)
            self.series += series
            total = graph.total(each.log_likelihood[each.present] for each in series)
            self.components[label] = graph.negate(total)
            return
        self.chains[label] = CaptureModel(self.evaluator, block)
        if label in self.data.histories:
            marks = self.marks[label] = HistoryLikelihood(
                self.chains[label], self.data.histories[label]
            )
            marks.program = self.program
            self.components[label] = graph.negate(marks.likelihood.total)

    def program(self, nodes: ArrayLike) -> kernel.Program:
        """Its inputs are a point of the search scale."""
        self.graph.require(nodes)
        return kernel.Program(self.graph, self.scales.inputs, nodes)

    def function(
        self, nodes: ArrayLike, extra_inputs: ArrayLike = (), *, allow_absent: bool = False
    ) -> NodeFunction:
        """Nodes as a function of a point of the search scale, followed by any extra inputs."""
        inputs = np.append(self.scales.inputs, extra_inputs)
        return NodeFunction(self.graph, inputs, nodes, allow_absent=allow_absent)

    def evaluate(self, nodes: ArrayLike, x: Floats) -> Floats:
        """Values in the shape of `nodes`, after any axis of `x`. NaN where one does not exist."""
        return self.function(nodes, allow_absent=True)(x)

    def unused_in(self, nodes: ArrayLike) -> list[str]:
        """The cells that some nodes need, but that are neither estimated nor fixed."""
        live = self.graph.live(nodes)
        return [cell.name for cell in self.cells if cell.status == "unused" and live[cell.node]]

    def objective(self) -> ModelObjective:
        return self._objective

    @cached_property
    def _objective(self) -> ModelObjective:
        return ModelObjective(self.scales, self.function, self.objective_node, self.components)

    @cached_property
    def reports(self) -> Quantities:
        return Quantities(self, self.spec.reports)

    @cached_property
    def rates(self) -> Quantities:
        """The values of parameters that have a formula, for each year and level in use."""
        return formula_rates(self)

    @cached_property
    def inputs(self) -> list[dict[str, str]]:
        return input_hashes(self.spec, self.data)

    def provenance(self, seed: int | None = None) -> Provenance:
        return Provenance(
            model=str(self.spec.path),
            variant=self.spec.variant,
            seed=seed,
            inputs=self.inputs,
            dropped=self.dropped,
        )

    @property
    def dropped(self) -> list[str]:
        return [bird.id for marks in self.marks.values() for bird in marks.dropped]

    @property
    def warnings(self) -> list[Problem]:
        """Those that hold whatever the estimates are."""
        from_data = [warning for marks in self.marks.values() for warning in marks.warnings]
        from_data += [warning for series in self.series for warning in series.warnings]
        guesses = (
            Problem(f"{topic}: {text}", Position(origin.path))
            for origin in self.data.origins().values()
            for topic, text in origin.notes.items()
            if topic in ("assumed", "left out")
        )
        return [*self.spec.warnings, *guesses, *self.population.warnings, *from_data]

    def point(self, values: Mapping[str, float]) -> Floats:
        """The start, on the search scale, with some free cells at the given values."""
        objective = self.objective()
        natural = dict(zip(objective.names, objective.natural(objective.start), strict=True))
        if unknown := [name for name in values if name not in natural]:
            hint = near_miss(unknown[0], natural)
            raise refusal(f"'{unknown[0]}' is not a free cell of this model", hint=hint)
        return objective.search(list({**natural, **values}.values()))

    def marked_numbers(self, x: Floats) -> Floats:
        """The expected numbers of marked birds alive, by year and class, given all the data."""
        tags, count = self.population.marked, len(self.free)
        program, informed = self._tagged
        ones = np.ones((*np.shape(x)[:-1], tags.size))
        value, slopes = program.value_and_gradient(np.concatenate([x, ones], axis=-1))
        numbers = np.where(np.isfinite(value)[..., None], slopes[..., count:], np.nan)
        return np.where(informed[:, None], numbers.reshape(*np.shape(x)[:-1], *tags.shape), np.nan)

    @cached_property
    def tagged_likelihood(self) -> Nodes:
        """Where `population.marked` is 1, its slopes in those inputs are the marked numbers."""
        tags = self.population.marked
        return self.graph.total([marks.tagged(tags) for marks in self.marks.values()])

    @cached_property
    def _tagged(self) -> tuple[NodeFunction, np.ndarray]:
        """Also says in which years the numbers rest on estimated or fixed cells alone."""
        tags, total = self.population.marked, self.tagged_likelihood
        last = min(int(marks.patterns.end.max()) for marks in self.marks.values())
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
        for marks in self.marks.values():
            histories = marks.histories
            problems += [
                Problem(
                    f"the history of bird {histories.ids[row]} has no chance, "
                    "or one of its own rates is out of range",
                    Position(histories.origin.path, int(histories.lines[row])),
                )
                for row in np.flatnonzero(~np.isfinite(marks.log_likelihoods(x)))[:_MOST_SHOWN]
            ]
        for series in self.series:
            wrong = series.present & ~np.isfinite(evaluate(series.log_likelihood))
            for row in np.flatnonzero(wrong)[:_MOST_SHOWN]:
                given = ", ".join(
                    f"{k} {evaluate(v[row]):.6g}" for k, v in series.arguments.items()
                )
                message = (
                    f"{series.observed[row]:g} cannot come from {series.distribution} with {given}"
                )
                problems.append(Problem(message, series.position(row)))
        return problems or [
            Problem(
                "a prior, or the slope of the likelihood, is not finite",
                Position(str(self.spec.path)),
            )
        ]


def _each(items: Iterable[Item], make: Callable[[Item], object]) -> None:
    """Goes on after a refusal, so that one run reports the problems of every item."""
    problems: list[Problem] = []
    for item in items:
        try:
            make(item)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
