"""One future cycle of one scenario, compiled once for all its years and draws."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from seabird import kernel
from seabird.analyses.project.changes import Excess
from seabird.analyses.project.draws import Draws
from seabird.analyses.project.feeds import Feed, FuturePoints
from seabird.analyses.project.future import Future
from seabird.analyses.project.ranges import clamped, clamped_moves, undefined
from seabird.analyses.project.sources import Sources, rates_in_use
from seabird.errors import Position, refusal
from seabird.graph.arithmetic import ONE, ZERO, Indices, Mask, Nodes
from seabird.graph.functions import FedFunction
from seabird.graph.sparse import Edges
from seabird.model.spec import Change, ModelSpec, Step
from seabird.process.matrices import CycleMatrices, MatrixAnalysis
from seabird.process.reachability import occupied_in_any_cycle
from seabird.process.repeating import RepeatedCycle
from seabird.process.steps import StepRates

NEW = -1  # the origin of recruits
REMOVALS_STAY = (
    "a @removal still takes its birds: to lower it, name its number and 'set' that in a scenario"
)


def has_removals(spec: ModelSpec) -> bool:
    return any(step.kind == "removal" for step in spec.cycle)


@frozen(kw_only=True, eq=False)
class Watch:
    """Columns of a step's reader that flag a rate held at its limit, and the class of each."""

    message: str
    position: Position | None
    columns: Indices
    classes: Indices  # NEW where no bird need be present


@frozen(kw_only=True, eq=False)
class Stage:
    """A step among the classes that a run keeps. `edges` names them alike in every scenario."""

    reader: FedFunction
    flow: kernel.Flow
    edges: Indices
    watches: Sequence[Watch]


@frozen(kw_only=True, eq=False)
class Threat:
    """A `deaths` line, and how many it is to kill.

    `strikes` says whether it acts, by rank, step and class. Rank 0 is the last step in which a
    class can die. Deaths that are prevented there, and then in each earlier one, may run out.
    """

    change: Change
    strikes: FedFunction
    number: FedFunction
    removal: Step | None  # that takes some of the same birds


class FutureCycle:
    """The steps of a future cycle as programs of the kernel, with the scenario's threats in them.

    Args:
        future: The model's future under the scenario.
        draws: The draws, which say which cells are known.
        sources: The years that give each step its rates.
        start: The classes that hold birds at the first census point.

    Attributes:
        held: The classes that a run keeps, since they can hold birds at some time.
        occupied: For each step, the classes that can hold birds just before it.
        evaluator: Evaluates expressions once a whole cycle has run, as reports and threats need.
    """

    def __init__(self, future: Future, draws: Draws, sources: Sources, start: Mask) -> None:
        self.future, self.draws, self.sources = future, draws, sources
        self.graph, self.spec, self.cell_nodes = future.graph, future.spec, future.cell_nodes
        everywhere = np.ones(future.classes.count, bool)
        self.occupied = occupied_in_any_cycle([r for r, _ in self._steps(everywhere)], start)
        held = np.any(self.occupied, axis=0)
        if any(feed.kind == "past" or feed.when < 0 for feed in future.feeds):
            for numbers in draws.model.population.numbers.values():
                held |= numbers != ZERO
        future.feeds.forget_numbers()
        self.held, self._place = held, np.cumsum(held) - 1
        steps = self._steps(held)
        self.moves = []
        for (rates, _), classes in zip(steps, self.occupied, strict=True):
            self.require(rates_in_use(rates, classes), f"the step '{rates.step.label}'")
            self.moves.append(self._blended(rates.moves, classes))
        view = future.view(len(steps), held)
        self.evaluator, self._changes = view.evaluator, view.changes
        self.threats = self._threats()
        self.stages = [self._stage(index, *step) for index, step in enumerate(steps)]

    def reader(self, nodes: Nodes) -> FedFunction:
        """The nodes as a function of the feeds that a run supplies."""
        return FedFunction(self.graph, self.future.feeds, nodes)

    def cells_behind(self, nodes: Nodes) -> Mask:
        """Which of the model's cells the nodes depend on."""
        return self.graph.live(nodes)[self.cell_nodes]

    def require(self, nodes: Nodes, what: str) -> None:
        """Refuses nodes that do not exist, or that need a cell with no value."""
        self.graph.require(nodes)
        self.draws.require_known(self.cells_behind(nodes), what)

    def points(self, index: int) -> FuturePoints:
        """Every class, in each source year of the step at `index`."""
        return self.future.points(self.sources.years[index], index)

    def blend(self, nodes: Nodes) -> Nodes:
        """From a row for each source year, their mean or else the one that a draw has chosen."""
        graph, count = self.graph, len(nodes)
        if (alike := (nodes == nodes[0]).all(axis=0)).all():
            return nodes[0]
        weights = graph.constant(np.full(count, 1 / count))
        if self.sources.resampled:
            chosen = self.future.feeds.inputs(Feed("source"))
            weights = graph.apply("equal", chosen, graph.constant(np.arange(count)))
        return np.where(alike, nodes[0], graph.dot(np.moveaxis(nodes, 0, -1), weights))

    @cached_property
    def repeated(self) -> RepeatedCycle:
        return RepeatedCycle(
            evaluator=self.evaluator,
            analysis=MatrixAnalysis(self.evaluator),
            starts=[self.future.start(years, k) for k, years in enumerate(self.sources.years)],
            moves=self.moves,
            blend=lambda matrix, index: self._blended(matrix, self.occupied[index]),
            holds_at_zero=True,
        )

    @cached_property
    def matrices(self) -> CycleMatrices:
        """The whole cycle as a projection matrix."""
        return self.repeated.matrices()

    def _steps(self, held: Mask) -> list[tuple[StepRates, list[Excess]]]:
        steps = [self.future.step(k, years, held) for k, years in enumerate(self.sources.years)]
        return [(rates, changes.excesses) for rates, changes in steps]

    def _blended(self, edges: Edges, origins: Mask) -> Edges:
        kept = origins[edges.origins]
        return Edges(
            size=edges.size,
            origins=edges.origins[kept],
            targets=edges.targets[kept],
            weights=self.blend(edges.weights[:, kept])[None],
        )

    def _threats(self) -> list[Threat]:
        """Takes each threat's rate from survival, in the last step in which a class can die."""
        future, graph = self.future, self.graph
        changes = [change for change in future.scenario.changes if change.action == "deaths"]
        steps = [index for index, step in enumerate(self.spec.cycle) if step.kind == "survival"]
        if changes and not steps:
            raise refusal("'deaths' changes survival, so it needs a @survival", changes[0].position)
        ranks = self._ranks(steps)
        threats = []
        for number, change in enumerate(changes):
            # For each rank: the change in survival, and whether every bird is spared.
            rates, spared = future.feeds.inputs(Feed("threat", number), 2 * len(ranks)).reshape(
                2, -1
            )
            strikes, amounts = np.zeros(ranks.shape, np.int32), np.zeros(ranks.shape[1:], np.int32)
            for index in steps:
                points, moves = self.points(index), self.moves[index]
                applies = points.spread(self._changes.applies(change, points))
                for rank, own in enumerate(ranks[:, index]):
                    strikes[rank, index, own] = self.blend(applies[:, own])
                amounts[index] = self.blend(points.spread(self._changes.amount(change, points)))
                struck = strikes[:, index, moves.origins].T
                weights = graph.sub(moves.weights, graph.dot(struck, rates))
                if len(ranks) > 1:
                    saved = graph.dot(struck[:, :-1], spared[:-1])
                    weights = graph.apply("fma", saved, graph.complement(weights), weights)
                self.moves[index] = evolve(moves, weights=weights)
            threats.append(self._threat(change, strikes, amounts))
        return threats

    def _ranks(self, steps: list[int]) -> Mask:
        """By rank, step and class: the survival steps in which a class can die, from the last."""
        mortal = np.zeros((len(self.spec.cycle), len(self.held)), bool)
        for index in steps:
            moves = self.moves[index]
            mortal[index, moves.origins[moves.weights[0] != ONE]] = True
        if steps:
            present = self.moves[steps[-1]].origins
            mortal[steps[-1], present] |= ~mortal[:, present].any(axis=0)
        later = np.cumsum(mortal[::-1], axis=0)[::-1]
        return mortal & (later == np.arange(1, max(later.max(), 1) + 1)[:, None, None])

    def _threat(self, change: Change, strikes: Nodes, amounts: Nodes) -> Threat:
        if not (struck := strikes[0] != ZERO).any():
            raise refusal(
                "no bird that this line chooses is ever alive and able to die", change.position
            )
        step = np.flatnonzero(struck.any(axis=1))[0]
        number, *others = np.unique(amounts[step, struck[step]])
        if others:
            hint = "Write a line for each set of classes."
            raise refusal("the number of deaths cannot depend on the class", change.position, hint)
        self.require(np.append(strikes, number), "this threat")
        removals = (
            step
            for step, moves in zip(self.spec.cycle, self.moves, strict=True)
            if step.kind == "removal"
            and struck.any(axis=0)[moves.origins[moves.weights[0] != ONE]].any()
        )
        return Threat(
            change=change,
            strikes=self.reader(strikes[..., self.held]),
            number=self.reader(number),
            removal=next(removals, None),
        )

    def _stage(self, index: int, rates: StepRates, excesses: list[Excess]) -> Stage:
        graph, step, moves = self.graph, rates.step, self.moves[index]
        weights, flags = clamped_moves(graph, moves)
        self.moves[index] = evolve(moves, weights=weights[None])
        origins, targets, present = (
            moves.origins,
            moves.targets,
            np.flatnonzero(self.occupied[index]),
        )
        blamed = np.zeros(len(origins), bool)
        limit = "was pushed out of its range, and is held at the limit"
        watched = [
            (f"{each.what} {limit}", each.position, self.blend(each.flags[:, present]), present)
            for each in excesses
        ]
        for threat in self.threats:
            struck = threat.strikes.nodes[threat.strikes.columns[:, index]] != ZERO
            own = struck.any(axis=0)[self._place[origins]]
            message = (
                "this threat takes survival out of its range for some birds. It is held at 0 or 1, "
                "so fewer deaths are added or prevented than stated"
            )
            if has_removals(self.spec):
                message += f", and {REMOVALS_STAY}"
            watched.append((message, threat.change.position, flags[own], origins[own]))
            blamed |= own
        message = f"a rate of '{step.label}' {limit}"
        watched.append((message, step.position, flags[~blamed], origins[~blamed]))
        message = f"a rate of '{step.label}' is not a number, and is taken as 0"
        watched.append((message, step.position, undefined(graph, moves.weights[0]), origins))
        if step.kind == "removal":
            message = (
                f"the population cannot supply the removal '{step.label}': it takes every bird"
            )
            assert rates.deaths is not None
            emptied = self.blend(graph.apply("equal", rates.deaths[:, present], ONE))
            watched.append((message, step.position, emptied, present))
        if rates.recruits is not None:
            recruits = self.blend(rates.recruits)
            born = np.flatnonzero(recruits != ZERO)
            numbers, negative = clamped(graph, recruits[born], 0, np.inf)
            new = np.full(len(born), NEW)
            watched.append((f"the number of recruits {limit}", step.position, negative, new))
            message = "the number of recruits is not a number, and is taken as 0"
            watched.append((message, step.position, undefined(graph, recruits[born]), new))
            origins, targets = np.append(new, origins), np.append(born, targets)
            weights = np.append(numbers, weights)
        return self._compiled(origins, targets, weights, watched)

    def _compiled(
        self,
        origins: Indices,
        targets: Indices,
        weights: Nodes,
        watched: Sequence[tuple[str, Position | None, Nodes, Indices]],
    ) -> Stage:
        place = np.append(self._place, NEW)
        reader = self.reader(np.concatenate([weights, *(flags for _, _, flags, _ in watched)]))
        watches = []
        for message, position, flags, classes in watched:
            if (possible := flags != ZERO).any():
                columns = np.searchsorted(reader.nodes, flags[possible])
                watches.append(
                    Watch(
                        message=message,
                        position=position,
                        columns=columns,
                        classes=place[classes[possible]],
                    )
                )
        flow = kernel.Flow(
            int(self.held.sum()), place[origins], place[targets], reader.columns[: len(weights)]
        )
        edges = np.stack([origins + 1, targets])
        return Stage(reader=reader, flow=flow, edges=edges, watches=watches)
