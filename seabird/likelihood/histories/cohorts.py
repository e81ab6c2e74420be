"""The likelihood of birds that share little: one program for each cohort, run over its birds."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.data.records import MISSING, UNKNOWN
from seabird.errors import InputError, Position, Problem
from seabird.graph.arithmetic import ONE, ZERO, Floats, Indices, Nodes
from seabird.graph.functions import NodeFunction
from seabird.graph.sparse import Edges
from seabird.likelihood.histories.capture_model import CaptureModel, Emissions, was_seen_after
from seabird.likelihood.histories.first_capture import (
    conditional,
    first_visit_nodes,
    opening,
    searched_visits,
    visits_of,
)
from seabird.likelihood.histories.patterns import PatternLikelihood, Patterns, distinct_rows

# Each program's birds are summed without looking for Ctrl-C, so a huge cohort is split.
_MOST_BIRDS = 100_000
_MOST_BLANKS_SHOWN = 10
_OVER = MISSING - 1  # past a bird's end, where nothing is recorded and nothing is counted


def cohort_likelihood(
    capture: CaptureModel,
    emissions: Emissions,
    patterns: Patterns,
    end: Indices,
    opening_factors: Nodes,
) -> PatternLikelihood:
    """`opening_factors` multiply each state at marking, with a row for each context."""
    graph = capture.evaluator.graph
    sums: list[_Sum] = []
    for first in np.unique(patterns.first).tolist():
        everyone = np.flatnonzero(patterns.first == first)
        for rows in np.array_split(everyone, -(-len(everyone) // _MOST_BIRDS)):
            cohort = _Cohort(capture, patterns, rows, first)
            sums += cohort.sums(emissions, end[rows], opening_factors)
    bounds = np.cumsum([0, *(len(each.operands) for each in sums)])

    def each(values: Floats) -> Floats:
        result = np.zeros((len(values), len(patterns)))
        for part, start, stop in zip(sums, bounds, bounds[1:], strict=False):
            terms = [part.routine.each(row[start:stop]) for row in values]
            result[:, part.rows] += part.sign * np.array(terms)
        return result

    return PatternLikelihood(
        total=graph.total(graph.scale(s.sign, graph.call(s.routine, s.operands)) for s in sums),
        parts=np.concatenate([part.operands for part in sums]),
        each=each,
        per_bird=np.unique(np.concatenate([part.reached for part in sums])),
    )


@frozen(kw_only=True, eq=False)
class _Sum:
    """A term of some patterns' log-likelihoods, and the nodes that it takes and that it reaches."""

    routine: kernel.RowSum
    operands: Nodes
    reached: Nodes
    rows: Indices
    sign: float


def log_mean(capture: CaptureModel, log_value: Nodes) -> Nodes:
    """The log of a value's mean over the effects of one bird. It uses nothing else of a bird."""
    graph = capture.evaluator.graph
    if not graph.has(log_value, kernel.PER_ROW):
        return log_value
    root, _, shared = _guarded(capture, log_value)
    no_columns = np.zeros((1, 0))
    routine = _row_sum(capture, root, shared, no_columns, no_columns, np.ones(1))
    return graph.total([graph.call(routine, shared)])


def _guarded(capture: CaptureModel, node: Nodes) -> tuple[Nodes, Nodes, Nodes]:
    """The node with the guards on a bird's own rates, all that it reaches, and the common part."""
    graph = capture.evaluator.graph
    root = graph.add(node, capture.evaluator.guards.total(graph.live(node), True))
    reached = graph.reach(root, through=kernel.PER_ROW)
    common = ~graph.has(reached, kernel.PER_ROW) & np.isnan(graph.numbers(reached))
    return root, reached, reached[common]


def _row_sum(
    capture: CaptureModel,
    root: Nodes,
    inputs: Nodes,
    codes: np.ndarray,
    covariates: Floats,
    weights: Floats,
) -> kernel.RowSum:
    """`inputs` are the common nodes, the codes and the covariates. Effects are integrated out."""
    effects, rule = list(capture.effects.values()), capture.quadrature
    program = NodeFunction(capture.evaluator.graph, np.append(inputs, effects), root).program
    codes = codes.astype(np.int16)
    return kernel.RowSum(program, codes, covariates, weights, rule.nodes, rule.weights)


class _Cohort:
    """The forward algorithm for birds marked at one time, whose records are inputs."""

    def __init__(
        self, capture: CaptureModel, patterns: Patterns, rows: Indices, first: int
    ) -> None:
        self._capture, self._patterns, self._rows, self._first = capture, patterns, rows, first
        self._graph = capture.evaluator.graph
        self._codes: dict[int, np.ndarray] = {}  # the column of each input

    def _cases(self, column: np.ndarray) -> dict[int, Nodes]:
        """For each value in a column, a node that is 1 for the birds that have it."""
        values = np.unique(column).tolist()
        if len(values) == 1:
            return {values[0]: ONE}
        node = self._graph.inputs(1, kernel.PER_ROW)
        self._codes[int(node[0])] = column
        matches = self._graph.apply("equal", node, self._graph.constant(values))
        return dict(zip(values, matches, strict=True))

    def _mixed(self, cases: dict[int, Nodes], options: list[Nodes]) -> Nodes:
        """For each state, the option of the case that holds."""
        table = np.stack(np.broadcast_arrays(*options), axis=-1)
        mixed = self._graph.dot(table, list(cases.values()))
        return np.where((table == table[..., :1]).all(axis=-1), table[..., 0], mixed)

    def _opening(self) -> tuple[Nodes, Nodes]:
        capture, graph, patterns = self._capture, self._graph, self._patterns
        first = np.array([self._first])
        weights = capture.initial[capture.at_marking[self._first]]
        for name, known in patterns.levels.items():
            cases, index = self._cases(known[self._rows]), capture.evaluator.classes.index[name]
            allowed = [ONE * ((index == level) | (level == UNKNOWN)) for level in cases]
            weights = graph.mul(weights, self._mixed(cases, allowed))
        times, own = visits_of(capture, first)
        cases = self._cases(patterns.events[self._rows, self._first])
        contexts = capture.at_marking[times[0]]
        codes = self._mixed(cases, [capture.codes[contexts, k - 1, capture.alive] for k in cases])
        searched = searched_visits(capture, patterns.histories, patterns.example[self._rows])
        example, kind = distinct_rows([searched])
        options = first_visit_nodes(capture, np.repeat(first, len(example)), searched[example])
        first_visits = self._mixed(self._cases(kind), list(options))
        return opening(capture, weights[None], first_visits[None], codes[None], own)

    def sums(self, emissions: Emissions, end: Indices, opening_factors: Nodes) -> list[_Sum]:
        """The terms of the cohort's log-likelihood."""
        capture, graph = self._capture, self._graph
        joint, total = self._opening()
        factors = opening_factors[capture.at_marking[self._first]]
        if not (capture.effects and capture.conditional_on_year):
            states = graph.mul(conditional(capture, joint, total)[0], factors)
            return [self._sum(self._forward(states, emissions, end), 1)]
        # Birds that are easy to catch are caught more often, so each part has its own integral.
        history = self._forward(graph.mul(joint[0], factors), emissions, end)
        return [self._sum(history, 1), self._sum(graph.log(total[0]), -1)]

    def _forward(self, states: Nodes, emissions: Emissions, end: Indices) -> Nodes:
        """One bird's log-likelihood, as a function of its records and covariates."""
        capture, graph, first = self._capture, self._graph, self._first
        logs, was_seen = [], ONE
        for time in range(first + 1, int(end.max()) + 1):
            for step in capture.steps:
                states = self._carry(
                    states, step, capture.contexts[time - 1, time - 1 - first], was_seen
                )
            events = np.where(time > end, _OVER, self._patterns.events[self._rows, time])
            cases = self._cases(events)
            if_unseen, if_seen = (
                self._emission(emissions, row, cases)
                for row in capture.contexts[time, time - first]
            )
            states = graph.mul(states, graph.select(was_seen, if_seen, if_unseen))
            after = [was_seen_after(was_seen, [event]) for event in cases]
            was_seen = self._mixed(cases, after)[0]
            if (time - first) % kernel.STEPS_BETWEEN_SCALING == 0:
                states[capture.gone] = graph.mul(states[capture.gone], self._may_be_dead(time))
                total = graph.total([states])
                logs.append(graph.log(total))
                states = graph.mul(states, graph.div(ONE, total))
        return graph.total([*logs, graph.log(graph.total([states]))])

    def _emission(self, emissions: Emissions, row: int, cases: dict[int, Nodes]) -> Nodes:
        """Each state's probability of whichever event the bird has."""
        capture, certain = self._capture, np.full(self._capture.size, ONE)
        options = [
            certain if event == _OVER else capture.emission(emissions, row, event)
            for event in cases
        ]
        return self._mixed(cases, options)

    def _may_be_dead(self, time: int) -> Nodes:
        """0 for birds that turn up later, for whom death could swamp all other states."""
        later = (self._patterns.events[self._rows, time + 1 :] > 0).any(axis=1)
        return self._cases(np.asarray(later, np.int16)).get(0, ZERO)

    def _carry(self, states: Nodes, step: Edges, rows: Nodes, was_seen: Nodes) -> Nodes:
        graph = self._graph
        live = states[step.origins] != ZERO
        weights = graph.select(was_seen, step.weights[rows[1], live], step.weights[rows[0], live])
        return graph.group_sums(
            states[None, step.origins[live]], weights, step.targets[live], step.size
        )[0]

    def _sum(self, term: Nodes, sign: float) -> _Sum:
        capture = self._capture
        root, reached, shared = _guarded(capture, term)
        coded = reached[np.isin(reached, list(self._codes))]
        codes = np.zeros((len(self._rows), len(coded)), np.int16)
        for column, node in enumerate(coded.tolist()):
            codes[:, column] = self._codes[node]
        covariates = capture.evaluator.covariates.inputs_of(root)
        covariates = covariates[~np.isin(covariates, list(capture.effects.values()))]
        inputs = np.concatenate([shared, coded, covariates])
        weights = self._patterns.weights[self._rows]
        routine = _row_sum(capture, root, inputs, codes, self._covariates(covariates), weights)
        return _Sum(routine=routine, operands=shared, reached=reached, rows=self._rows, sign=sign)

    def _covariates(self, inputs: Nodes) -> Floats:
        evaluator, patterns = self._capture.evaluator, self._patterns
        histories, rows = patterns.histories, patterns.example[self._rows]
        table = evaluator.covariates.columns(inputs, histories, rows)
        problems, end = [], self._last_alive()
        for column, node in enumerate(inputs.tolist()):
            name, time = evaluator.covariates.source_of[node]
            blank = np.isnan(table[:, column])
            yearly = np.ndim(histories.covariates.get(name, 0)) == 2
            # A cycle that starts at a bird's last record has no bearing on its likelihood.
            needed = blank & (end > self._last_free_time(node, time, yearly))
            when = f" for {evaluator.spec.years[time]}" if yearly else ""
            problems += [
                Problem(
                    f"bird {histories.ids[row]} has no '{name}'{when}, and the model needs it",
                    Position(histories.origin.path, int(histories.lines[row])),
                    "Fill it in, or leave such birds out of the file.",
                )
                for row in rows[needed][:_MOST_BLANKS_SHOWN]
            ]
            table[blank, column] = 0 if blank.all() else table[np.argmin(blank), column]
        if problems:
            raise InputError(*problems[:_MOST_BLANKS_SHOWN])
        return table

    def _last_free_time(self, node: int, year_index: int, yearly: bool) -> int:
        """A bird whose records end by this time does not need a covariate."""
        capture, first = self._capture, self._first

        def used_in(*tables: Nodes) -> bool:
            nodes = np.unique(np.concatenate([table.reshape(-1) for table in tables]))
            return node in capture.evaluator.covariates.inputs_of(nodes)

        occasions = capture.occasions
        marking = capture.at_marking[visits_of(capture, np.array([first]))[0][0]]
        if capture.conditional_on_year and used_in(capture.emissions.seen[marking]):
            return first - 1
        if used_in(capture.initial[marking], capture.codes[marking]):
            return first - 1 if capture.block.first_event == "modelled" else first
        time = int(occasions.first_of_year[year_index])
        if not yearly or time <= first:
            return first
        last = int(occasions.last_of_year[year_index])
        before = np.unique(capture.contexts[time - 1])
        now = np.unique(capture.contexts[time : last + 1])
        arriving = [step.weights[before] for step in capture.steps]
        on_arrival = used_in(capture.emissions.seen[now], capture.codes[now], *arriving)
        return time - 1 if on_arrival else last

    def _last_alive(self) -> Indices:
        """The time of each bird's last record, or of its recovery if it was found dead."""
        events, end = self._patterns.events[self._rows], self._patterns.end[self._rows]
        found = np.isin(events, np.flatnonzero(~self._capture.live_codes) + 1)
        return np.where(found.any(axis=1), found.argmax(axis=1), end)
