"""The likelihood of birds that share little: one program for each cohort, run over its birds."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.data.records import MISSING, UNKNOWN
from seabird.errors import InputError, Position, Problem
from seabird.graph.arithmetic import ONE, ZERO, Floats, Indices, Nodes
from seabird.graph.functions import NodeFunction
from seabird.graph.sparse import Edges
from seabird.likelihood.histories.capture_model import CaptureModel, Emissions, was_seen_after
from seabird.likelihood.histories.patterns import PatternLikelihood, Patterns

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
    sums, operands, members, per_bird = [], [], [], []
    for first in np.unique(patterns.first).tolist():
        everyone = np.flatnonzero(patterns.first == first)
        for rows in np.array_split(everyone, -(-len(everyone) // _MOST_BIRDS)):
            cohort = _Cohort(capture, patterns, rows, first)
            log_likelihood = cohort.trace(emissions, end[rows], opening_factors)
            routine, shared, reached = cohort.routine(log_likelihood)
            per_bird.append(reached)
            sums.append(routine)
            operands.append(shared)
            members.append(rows)
    bounds = np.cumsum([0, *map(len, operands)])

    def each(values: Floats) -> Floats:
        result = np.empty((len(values), len(patterns)))
        for routine, rows, start, stop in zip(sums, members, bounds, bounds[1:], strict=False):
            result[:, rows] = [routine.each(row[start:stop]) for row in values]
        return result

    return PatternLikelihood(
        total=graph.total(map(graph.call, sums, operands)),
        parts=np.concatenate([np.zeros(0, np.int32), *operands]),
        each=each,
        per_bird=np.unique(np.concatenate(per_bird)),
    )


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
        return np.where((table == table[:, :1]).all(axis=1), table[:, 0], mixed)

    def _opening(self) -> Nodes:
        capture, graph, patterns = self._capture, self._graph, self._patterns
        row = capture.at_marking[self._first]
        weights = capture.initial[row]
        for name, known in patterns.levels.items():
            cases, index = self._cases(known[self._rows]), capture.evaluator.classes.index[name]
            allowed = [ONE * ((index == level) | (level == UNKNOWN)) for level in cases]
            weights = graph.mul(weights, self._mixed(cases, allowed))
        cases = self._cases(patterns.events[self._rows, self._first])
        first_code = self._mixed(
            cases, [capture.codes[row, code - 1, capture.alive] for code in cases]
        )
        return capture.opening(weights[None], first_code[None])[0]

    def trace(self, emissions: Emissions, end: Indices, opening_factors: Nodes) -> Nodes:
        """One bird's log-likelihood, as a function of its records and covariates."""
        capture, graph, first = self._capture, self._graph, self._first
        states = graph.mul(self._opening(), opening_factors[capture.at_marking[first]])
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

    def routine(self, log_likelihood: Nodes) -> tuple[kernel.RowSum, Nodes, Nodes]:
        """The sum over the cohort, the common nodes that it takes, and all that it reaches."""
        evaluator, graph = self._capture.evaluator, self._graph
        root = graph.add(log_likelihood, evaluator.guards.total(graph.live(log_likelihood), True))
        reached = graph.reach(root, through=kernel.PER_ROW)
        shared = reached[~graph.has(reached, kernel.PER_ROW) & np.isnan(graph.numbers(reached))]
        coded = reached[np.isin(reached, list(self._codes))]
        codes = np.zeros((len(self._rows), len(coded)), np.int16)
        for column, node in enumerate(coded.tolist()):
            codes[:, column] = self._codes[node]
        covariates = evaluator.covariates.inputs_of(root)
        program = NodeFunction(graph, np.concatenate([shared, coded, covariates]), root).program
        weights = self._patterns.weights[self._rows]
        routine = kernel.RowSum(program, codes, self._covariates(covariates), weights)
        return routine, shared, reached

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

    def _last_free_time(self, node: int, time: int, yearly: bool) -> int:
        """A bird whose records end by this time does not need a covariate."""
        capture, first = self._capture, self._first

        def used_in(*tables: Nodes) -> bool:
            nodes = np.unique(np.concatenate([table.reshape(-1) for table in tables]))
            return node in capture.evaluator.covariates.inputs_of(nodes)

        opening = capture.at_marking[first]
        if used_in(capture.initial[opening], capture.codes[opening]):
            return first - 1 if capture.block.first_event == "modelled" else first
        if not yearly or time <= first:
            return first
        before, now = np.unique(capture.contexts[time - 1]), np.unique(capture.contexts[time])
        arriving = [step.weights[before] for step in capture.steps]
        on_arrival = used_in(capture.emissions.seen[now], capture.codes[now], *arriving)
        return time - 1 if on_arrival else time

    def _last_alive(self) -> Indices:
        """The time of each bird's last record, or of its recovery if it was found dead."""
        events, end = self._patterns.events[self._rows], self._patterns.end[self._rows]
        found = np.isin(events, np.flatnonzero(~self._capture.live_codes) + 1)
        return np.where(found.any(axis=1), found.argmax(axis=1), end)
