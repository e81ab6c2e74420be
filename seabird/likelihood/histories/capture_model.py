"""A marked bird as a hidden Markov model, in tables of nodes.

The states are the classes, then "died in this cycle and reported", then "dead otherwise".
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, reduce

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike, NDArray

from seabird import kernel
from seabird.data.records import UNKNOWN, UNSEEN, Histories
from seabird.errors import refusal
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import ONE, ZERO, Floats, Indices, Mask, Nodes
from seabird.graph.sparse import Edges, Part, edges, followed_by
from seabird.language.expressions import Expression
from seabird.likelihood.histories.patterns import distinct_rows
from seabird.likelihood.histories.unmarked import Unmarked, unmarked_birds
from seabird.model.occasions import occasions_of
from seabird.model.spec import MarkRecapture
from seabird.model.usage import names_used
from seabird.process.steps import expressions_in, expressions_of, names_in, step_points, step_rates
from seabird.statistics.quadrature import MOST_EFFECTS, Quadrature, normal_quadrature

Uses = Sequence[tuple[Points, Sequence[Expression]]]  # expressions, and where each is evaluated


def was_seen_after(was_seen: ArrayLike, events: ArrayLike) -> np.ndarray:
    """`was_seen` once these events are recorded. A missing record leaves it as it was.

    It serves for numbers and for nodes, since the nodes `ZERO` and `ONE` are 0 and 1.
    """
    events = np.asarray(events)
    return np.where(events < UNSEEN, was_seen, events > UNSEEN)


@frozen(kw_only=True, eq=False)
class Emissions:
    """By context and state, the probabilities of no record, of no sighting and of a sighting."""

    missing: Nodes
    unseen: Nodes
    seen: Nodes


class CaptureModel:
    """The initial, transition and emission probabilities of one `@mark_recapture`.

    A *context* is all that a rate can know of a bird besides its state and covariates, and each
    table has a row for each. `contexts[time, occasions since marking, was_seen]` gives that row,
    and `times` the occasion of each row.

    `steps` lead from a row's occasion to the next, and `cycle` is their product. `codes[row, k]`
    is each state's probability of the block's code k, counting from 0, once it is detected.
    `initial` holds the weights of the classes at marking. With `marking`, they are the
    probabilities of being first caught on that occasion, and `start` is the population's.
    """

    def __init__(self, evaluator: Evaluator, block: MarkRecapture, start: Nodes | None) -> None:
        self.evaluator, self.block = evaluator, block
        spec, graph, classes = evaluator.spec, evaluator.graph, evaluator.classes
        self.occasions = occasions_of(spec, block)
        self.alive = slice(classes.count)
        self.reported, self.gone, self.size = classes.count, classes.count + 1, classes.count + 2
        lived = [index for index, step in enumerate(spec.cycle) if step.kind != "recruitment"]
        self.points, self.times, self.contexts = self._contexts(lived)
        rows, each = len(self.times), np.arange(classes.count)
        forget = (np.array([self.reported, self.gone]), np.array([self.gone]), ONE)
        self.steps: list[Edges] = [edges(graph, self.size, rows, [(each, each, ONE), forget])]
        self.steps += [self._step(index) for index in lived]
        detection = evaluator.rules(block.detection, self.points, "detection", ZERO)
        self.emissions = Emissions(
            missing=np.broadcast_to(ONE, (rows, self.size)),
            unseen=_with_dead(graph.complement(detection), ZERO, ONE),
            seen=_with_dead(detection, ONE, ZERO),
        )
        self.codes = self._codes()
        self.unmarked: Unmarked | None = None
        if block.marking and start is not None:
            self.unmarked = unmarked_birds(evaluator, block, self.occasions, self.surveyed, start)
        self.initial = self._initial()

    @cached_property
    def surveyed(self) -> Mask:
        """For each occasion, whether it had a survey, or is to have one in a simulation."""
        histories = self.evaluator.data.histories.get(self.block.label)
        if histories is not None:
            return histories.surveyed
        return np.isin(self.occasions.years, self.block.years or self.occasions.years)

    @property
    def conditional_on_year(self) -> bool:
        """Whether the visits in a bird's year of marking count, up to its first capture."""
        block = self.block
        return bool(block.visits) and not block.marking and not block.begin_at

    @cached_property
    def effects(self) -> dict[str, int]:
        """The name and input of each random effect of one bird that the model uses."""
        covariates = self.evaluator.covariates
        if not covariates.effects:
            return {}
        tables = [step.weights for step in self.steps]
        tables += [self.emissions.seen, self.distinct_codes, self.initial]
        used = covariates.inputs_of(np.unique(np.concatenate([t.ravel() for t in tables])))
        return {name: node for name, node in covariates.effects.items() if node in used}

    @cached_property
    def quadrature(self) -> Quadrature:
        """The rule that integrates over `effects`. With none, it has one node."""
        if len(self.effects) > MOST_EFFECTS:
            message = (
                f"each bird has {len(self.effects)} random effects; the limit is {MOST_EFFECTS}"
            )
            hint = "Let several formulas share one, in a @random block."
            raise refusal(message, self.block.position, hint)
        return normal_quadrature(len(self.effects), len(self.occasions))

    def with_effects(self, histories: Histories, effects: Floats) -> Histories:
        """The histories, with a row of `effects` among each bird's covariates."""
        columns = dict(zip(self.effects, effects.T, strict=True))
        return evolve(histories, covariates={**histories.covariates, **columns})

    @cached_property
    def cycle(self) -> Edges:
        return reduce(lambda a, b: followed_by(self.evaluator.graph, a, b), self.steps)

    @property
    def at_marking(self) -> Nodes:
        """For each occasion, the context of a bird that is being marked on it."""
        return self.contexts[:, 0, 0]

    def contexts_at(self, time: int) -> Indices:
        """All the contexts of one occasion."""
        return np.flatnonzero(self.times == time)

    @cached_property
    def live_codes(self) -> Mask:
        """For each code, whether it is a sighting of a live bird, and not a dead recovery."""
        return np.array([code.probability is not None for code in self.block.codes], bool)

    @property
    def distinct_codes(self) -> Nodes:
        """`codes`, or only its first row if that serves for every context."""
        return self.codes[:1] if self.codes.strides[0] == 0 else self.codes

    def emission(self, emissions: Emissions, row: int, event: int) -> Nodes:
        """Each state's probability of one event, numbered as in `Histories.events`."""
        if event > UNSEEN:
            return self.evaluator.graph.mul(emissions.seen[row], self.codes[row, event - 1])
        return emissions.unseen[row] if event == UNSEEN else emissions.missing[row]

    def paths(self, emissions: Emissions) -> kernel.Paths:
        """The model as the kernel takes it, to prune and share histories."""
        return kernel.Paths(
            self.evaluator.graph,
            self.contexts,
            self.cycle.starts().astype(np.int32),
            self.cycle.targets.astype(np.int32),
            self.cycle.weights,
            emissions.missing,
            emissions.unseen,
            emissions.seen,
            self.codes,
        )

    def allowed(self, levels: Mapping[str, NDArray[np.integer]], count: int) -> Mask:
        """For each of `count` birds, the classes that agree with its known levels."""
        classes = self.evaluator.classes
        classes.check_size(count * classes.count)
        agrees = np.ones((count, classes.count), bool)
        for name, known in levels.items():
            agrees &= (known[:, None] == classes.index[name]) | (known[:, None] == UNKNOWN)
        return agrees

    def _contexts(self, lived: Sequence[int]) -> tuple[Points, Indices, Nodes]:
        block, spec = self.block, self.evaluator.spec
        at_census = expressions_in((*block.detection, *block.initial))
        at_census += [code.probability for code in block.codes if code.probability is not None]
        in_steps = {index: self._in_step(index) for index in lived}
        everything = [*at_census, *(part for parts in in_steps.values() for part in parts)]
        points, times, contexts = self._possible_contexts(names_in(spec, everything))
        uses = [(step_points(spec, index, points), parts) for index, parts in in_steps.items()]
        kept, row = self._told_apart(times, [(points, at_census), *uses])
        return self._rows_of(points, kept), times[kept], row[contexts]

    def _possible_contexts(self, names: frozenset[str]) -> tuple[Points, Indices, Nodes]:
        """Every context that expressions with these names could tell apart."""
        yearly, row_of = self.evaluator.classes.bird_points(names)
        year_index, count = self.occasions.year_index, yearly.shape[0]
        time, since = np.indices((len(year_index),) * 2)
        years_since = year_index[time] - year_index[np.maximum(time - since, 0)]
        visit = self.occasions.visit[time] - 1 if "visit" in self.evaluator.spec.built_ins else 0
        pairs = time[..., None] * count + row_of[year_index[time], visit, years_since]
        distinct, contexts = np.unique(pairs, return_inverse=True)
        times, rows = np.divmod(distinct, count)
        return self._rows_of(yearly, rows), times, contexts.reshape(pairs.shape).astype(np.int32)

    def _rows_of(self, points: Points, rows: Indices) -> Points:
        assert points.marked_in is not None and points.was_seen is not None
        assert points.visit is not None
        return self.evaluator.classes.points(
            points.year[rows], points.marked_in[rows], points.was_seen[rows], points.visit[rows]
        )

    def _in_step(self, index: int) -> list[Expression]:
        step = self.evaluator.spec.cycle[index]
        deadly = step.kind in ("survival", "removal")
        return expressions_of(step) + expressions_in(self.block.recovery if deadly else ())

    def _told_apart(self, times: Indices, uses: Uses) -> tuple[Indices, Nodes]:
        """One row from each set that the expressions treat alike, and each row's set.

        Most uses of `since_marking` tell only the first year or two from the rest.
        """
        evaluator = self.evaluator
        columns: list[np.ndarray] = [times]
        for points, expressions in uses:
            for each in expressions:
                if names_used(evaluator.spec, each) & {"since_marking", "was_seen"}:
                    nodes = np.atleast_1d(evaluator.value(each, points))
                    if len(nodes) == len(times):
                        columns.append(distinct_rows([nodes])[1])
        first, kind = distinct_rows(columns)
        kept = np.sort(first)
        return kept, np.searchsorted(kept, first)[kind].astype(np.int32)

    def _step(self, index: int) -> Edges:
        """One step of the cycle. It changes nothing between occasions that no cycle parts."""
        evaluator, graph = self.evaluator, self.evaluator.graph
        runs = np.append(self.occasions.after_cycle[1:], True)[self.times]
        before_cycle = self._rows_of(self.points, np.flatnonzero(runs))
        within = step_points(evaluator.spec, index, before_cycle)
        kept, row = self._told_apart(self.times[runs], [(within, self._in_step(index))])
        rates = step_rates(evaluator, index, self._rows_of(before_cycle, kept))
        each, dead = np.arange(self.reported), np.array([self.reported, self.gone])
        moves: list[Part] = [(rates.moves.origins, rates.moves.targets, rates.moves.weights)]
        if rates.deaths is not None:
            found = evaluator.rules(self.block.recovery, rates.points, "recovery", ZERO)
            moves.append((each, dead[:1], graph.mul(rates.deaths, found)))
            moves.append((each, dead[1:], graph.mul(rates.deaths, graph.complement(found))))
        # One more row, after those of the step, is the identity.
        identity = np.append(np.full(len(kept), ZERO), ONE)[:, None]
        parts = [(a, b, np.pad(weights, [(0, 1), (0, 0)])) for a, b, weights in moves]
        parts += [(each, each, identity), (dead, dead, ONE)]
        rows = np.full(len(runs), len(kept))
        rows[runs] = row
        return edges(graph, self.size, len(kept) + 1, parts).rows(rows.tolist())

    def _codes(self) -> Nodes:
        evaluator, points = self.evaluator, self.points
        tables = []
        for code in self.block.codes:
            if code.probability is None:
                tables.append(_with_dead(np.zeros((1, self.reported), np.int32), ONE, ZERO))
                continue
            nodes = points.spread(evaluator.value(code.probability, points))
            if (nodes == nodes[0]).all():
                nodes = nodes[:1]
            what = f"the chance of code {code.spellings[0]}"
            nodes = evaluator.guards.within(nodes, 1, points, what, code.position)
            tables.append(_with_dead(nodes, ZERO, ZERO))
        shape = (max(map(len, tables), default=1), len(tables), self.size)
        evaluator.classes.check_size(int(np.prod(shape)) // 4)
        stacked = np.zeros(shape, np.int32)
        for index, table in enumerate(tables):
            stacked[:, index] = table
        return np.broadcast_to(stacked, (points.shape[0], *shape[1:]))

    def _initial(self) -> Nodes:
        evaluator, points, rules = self.evaluator, self.points, self.block.initial
        if self.unmarked is not None:
            return self.unmarked.first_caught[self.times]
        if not rules:
            return points.spread(ONE)
        return evaluator.rules(rules, points, "this weight", ZERO, high=np.inf)


def _with_dead(living: Nodes, reported: Nodes, gone: Nodes) -> Nodes:
    return np.hstack([living, np.broadcast_to([reported, gone], (len(living), 2))]).astype(np.int32)
