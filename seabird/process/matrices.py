"""The cycle as a matrix, with its rates held at one year's values, and what follows from that."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from seabird import kernel
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE, Points
from seabird.graph.arithmetic import ONE, ZERO, Arithmetic, Mask, Nodes
from seabird.graph.sparse import (
    Edges,
    Elimination,
    added,
    carried,
    edges,
    elimination,
    followed_by,
)
from seabird.process.births import Births, births
from seabird.process.merging import Merging, merge_classes
from seabird.process.propagation import Trajectory
from seabird.process.reachability import reachable
from seabird.process.steps import step_points, step_rates, years_passed

_NO_BIRTHS = 1e-9  # for each bird, in a stable structure that holds only birds with no mates
_FEWEST_TO_MERGE = 16  # classes
StepMatrix = Edges | Births  # the probabilities of moving, or else the recruits


@frozen(kw_only=True, eq=False)
class CycleMatrices:
    """From census point to census point: the birds that survive, and their recruits.

    Attributes:
        natives: The recruits that are born here, if others are immigrants.
        delays: The recruits times their lags in years, if any has one.
        settled: Whether some rates are those of the stable structure, which was searched for.
    """

    survivors: Edges
    recruits: Edges
    natives: Edges | None = None
    delays: Edges | None = None
    settled: bool = False

    @property
    def weights(self) -> Nodes:
        parts = (self.survivors, self.recruits, self.natives, self.delays)
        return np.concatenate([each.weights.ravel() for each in parts if each is not None])

    def row(self, row: int) -> CycleMatrices:
        return CycleMatrices(
            survivors=self.survivors.rows([row]),
            recruits=self.recruits.rows([row]),
            natives=self.natives and self.natives.rows([row]),
            delays=self.delays and self.delays.rows([row]),
        )

    def closed(self, born: Mask) -> tuple[CycleMatrices, Mask]:
        """Without immigrants, and the classes of `born` that then receive recruits."""
        if self.natives is None or not len(self.natives.targets):
            return self, born
        cycle = evolve(self, recruits=self.natives, natives=None)
        return cycle, born_into(cycle)


def cycle_matrices(evaluator: Evaluator, start: Points, removals: bool = True) -> CycleMatrices:
    """The cycles that begin at `start`, at their own numbers, with or without the removals."""
    spec, steps = evaluator.spec, list[StepMatrix]()
    for index, step in enumerate(spec.cycle):
        if step.kind == "recruitment":
            steps.append(births(evaluator, step, step_points(spec, index, start)))
        elif step.kind == "removal" and not removals:
            steps.append({})
        else:
            steps.append(step_rates(evaluator, index, start).moves)
    return composed(evaluator.graph, evaluator.classes.count, start.shape[0], steps)


def composed(graph: Arithmetic, size: int, rows: int, steps: Sequence[StepMatrix]) -> CycleMatrices:
    """The product of a cycle's steps, found by carrying one bird from each class through them."""
    each, trajectory = np.arange(size), Trajectory[CycleMatrices](len(steps))

    def apply_step(year: int, index: int, so_far: CycleMatrices) -> CycleMatrices:
        step = steps[index]
        if isinstance(step, Edges):
            return CycleMatrices(
                survivors=followed_by(graph, so_far.survivors, step),
                recruits=followed_by(graph, so_far.recruits, step),
            )
        for moment, matrix in step.items():
            parents = trajectory.before[year, moment]
            born = followed_by(graph, added(graph, parents.survivors, parents.recruits), matrix)
            so_far = evolve(so_far, recruits=added(graph, so_far.recruits, born))
        return so_far

    identity = CycleMatrices(
        survivors=edges(graph, size, rows, [(each, each, ONE)]),
        recruits=edges(graph, size, rows, []),
    )
    return trajectory.run_cycle(0, identity, apply_step)


class MatrixAnalysis:
    """Quantities of one year's matrices. `born` marks the classes that ever receive recruits."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._graph = evaluator, evaluator.graph
        self._patterns: dict[bytes, Elimination] = {}
        self._results: dict[tuple[object, ...], Nodes] = {}
        self._mergings: dict[object, Merging] = {}

    def whole(self, cycle: CycleMatrices, born: Mask) -> tuple[Edges, Mask]:
        """The projection matrix among the classes that recruits can reach, and those classes."""
        matrix = added(self._graph, cycle.survivors, cycle.recruits)
        states = reachable(matrix, born) if born.any() else ~born
        return matrix.among(states), states

    def dominant(self, cycle: CycleMatrices, born: Mask, left: bool = False) -> tuple[Nodes, Nodes]:
        """The growth rate, and the stable structure or the reproductive values, summing to 1."""
        matrix, states = self.whole(cycle, born)
        matrix = matrix.reversed() if left else matrix
        if matrix.size < _FEWEST_TO_MERGE:
            *vector, growth = self._run(kernel.Dominant, matrix)
            return np.array(growth), _placed(vector, states)
        # Classes that receive the same from every class are equally full, as young sexes are.
        graph, inflow = self._graph, matrix.reversed()
        if (key := inflow.key()) not in self._mergings:
            self._mergings[key] = merge_classes(graph, [inflow])
        alike = self._mergings[key]
        *vector, growth = self._run(kernel.Dominant, alike.matrix(inflow).reversed())
        each = np.array(vector, np.int32)
        if alike.count < matrix.size:
            total = graph.dot(graph.constant(np.bincount(alike.group)), each)
            each = graph.mul(each, graph.div(ONE, total))
        return np.array(growth), _placed(each[alike.group].tolist(), states)

    def generation_time(self, cycle: CycleMatrices, born: Mask) -> Nodes:
        """The mean age of parents, as in Bienvenu & Legendre (2015), among birds born here."""
        graph, (cycle, born) = self._graph, cycle.closed(born)
        growth, structure = self.dominant(cycle, born)
        _, values = self.dominant(cycle, born, left=True)
        recruits = carried(graph, structure[None], cycle.recruits)[0]
        ages = graph.mul(growth, graph.dot(values, structure))
        if cycle.delays is not None:
            waiting = carried(graph, structure[None], cycle.delays)[0]
            ages = graph.add(ages, graph.dot(values, waiting))
        margin = graph.sub(graph.dot(recruits, ONE), graph.constant(_NO_BIRTHS))
        return graph.div(ages, graph.add(graph.dot(values, recruits), graph.apply("guard", margin)))

    def newborn(self, cycle: CycleMatrices, born: Mask) -> Nodes:
        """Birds born here, by class at their first census point, in their stable proportions."""
        cycle, born = cycle.closed(born)
        if born.sum() == 1:
            return born.astype(np.int32) * ONE
        return carried(self._graph, self.dominant(cycle, born)[1][None], cycle.recruits)[0]

    def mean_age_entering(self, cycle: CycleMatrices, born: Mask, goal: Mask) -> Nodes:
        """The mean age at which recruits first reach one of the classes of `goal`."""
        graph, classes, spec = self._graph, self._evaluator.classes, self._evaluator.spec
        newborn = self.newborn(cycle, born)
        hatched = next(index for index, step in enumerate(spec.cycle) if step.kind == "recruitment")
        ages = classes.ages if AGE in classes.dimensions else 1 - years_passed(spec, hatched)
        aged = graph.scale(ages, newborn)
        entered, total_age = graph.total([newborn[goal]]), graph.total([aged[goal]])
        before = ~goal
        moves = cycle.survivors.among(before)
        entering = carried(graph, (goal * ONE)[None], cycle.survivors.reversed())[0][before]
        on_the_way = reachable(moves, newborn[before] != ZERO)
        on_the_way &= reachable(moves.reversed(), entering != ZERO)
        if on_the_way.any():
            moves, entering = moves.among(on_the_way), entering[on_the_way]
            first, first_ages = newborn[before][on_the_way], aged[before][on_the_way]
            visits = self._run(kernel.Solve, moves, first)
            # Each year spent on the way adds one to the age of every later visit.
            later = graph.add(first_ages, graph.sub(visits, first))
            ages_on_entry = graph.add(self._run(kernel.Solve, moves, later), visits)
            entered = graph.add(entered, graph.dot(entering, visits))
            total_age = graph.add(total_age, graph.dot(entering, ages_on_entry))
        return graph.div(total_age, entered)

    def _run(
        self, routine: type[kernel.Factorisation], matrix: Edges, vector: Nodes | None = None
    ) -> Nodes:
        """A routine's results, of which the first are a vector, in the order of the states."""
        shape = np.concatenate([[matrix.size], matrix.origins, matrix.targets]).tobytes()
        if shape not in self._patterns:
            self._patterns[shape] = elimination(matrix)
        pattern = self._patterns[shape]
        operands = np.concatenate(
            [*matrix.weights, *([] if vector is None else [vector[pattern.order]])]
        )
        key = (routine, shape, operands.tobytes())
        if key not in self._results:
            made = routine(pattern.starts, pattern.columns, pattern.places)
            results = self._graph.call(made, operands)
            results[pattern.order] = results[: matrix.size].copy()
            self._results[key] = results
        return self._results[key]


def born_into(cycle: CycleMatrices) -> Mask:
    """The classes in which recruits reach their first census point."""
    return np.bincount(cycle.recruits.targets, minlength=cycle.recruits.size) > 0


def _placed(values: Sequence[int], states: Mask) -> Nodes:
    nodes = np.zeros(len(states), np.int32)
    nodes[states] = values
    return nodes
