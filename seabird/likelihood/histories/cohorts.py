"""The likelihood of birds that share little: one program for each cohort, run over its birds."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.data.records import MISSING, UNKNOWN
from seabird.errors import InputError, Position, Problem
from seabird.graph.arithmetic import ONE, ZERO, Floats, Indices, Nodes
from seabird.graph.sparse import Edges
from seabird.likelihood.histories.capture_model import CaptureModel, Emissions, emission
from seabird.likelihood.histories.patterns import PatternLikelihood, Patterns

# Each program's birds are summed without looking for Ctrl-C, so a huge cohort is split.
_MOST_BIRDS = 100_000
_MOST_BLANKS_SHOWN = 10


def cohort_likelihood(
    chain: CaptureModel,
    emissions: Emissions,
    patterns: Patterns,
    end: Indices,
    opening_factors: Nodes,
) -> PatternLikelihood:
    """`opening_factors` multiply each state at marking, with a row for each context."""
    graph = chain.evaluator.graph
    sums, operands, members = [], [], []
    for first in np.unique(patterns.first).tolist():
        everyone = np.flatnonzero(patterns.first == first)
        for rows in np.array_split(everyone, -(-len(everyone) // _MOST_BIRDS)):
            cohort = _Cohort(chain, patterns, rows, first)
            routine, shared = cohort.routine(cohort.trace(emissions, end[rows], opening_factors))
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
    )


class _Cohort:
    """The forward algorithm for birds marked at one time, whose records are inputs."""

    def __init__(self, chain: CaptureModel, patterns: Patterns, rows: Indices, first: int) -> None:
        self._chain, self._patterns, self._rows, self._first = chain, patterns, rows, first
        self._graph = chain.evaluator.graph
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
        chain, graph, patterns = self._chain, self._graph, self._patterns
        row = chain.contexts[self._first, 0, 0]
        weights = chain.initial[row]
        for name, known in patterns.levels.items():
            cases, index = self._cases(known[self._rows]), chain.evaluator.classes.index[name]
            allowed = [ONE * ((index == level) | (level == UNKNOWN)) for level in cases]
            weights = graph.mul(weights, self._mixed(cases, allowed))
        cases = self._cases(patterns.events[self._rows, self._first])
        chances = self._mixed(
            cases, [chain.codes[row, code - 1, : chain.reported] for code in cases]
        )
        return chain.opening(weights[None], chances[None])[0]

    def trace(self, emissions: Emissions, end: Indices, opening_factors: Nodes) -> Nodes:
        chain, graph, first = self._chain, self._graph, self._first
        states = graph.mul(self._opening(), opening_factors[chain.contexts[first, 0, 0]])
        logs, was_seen = [], ONE
        for time in range(first + 1, int(end.max()) + 1):
            for step in chain.steps:
                states = self._carry(
                    states, step, chain.contexts[time - 1, time - 1 - first], was_seen
                )
            # Past a bird's end nothing is recorded, and nothing about it is counted.
            over = MISSING - 1
            cases = self._cases(np.where(time > end, over, self._patterns.events[self._rows, time]))
            unseen_before, seen_before = (
                self._mixed(
                    cases,
                    [
                        np.full(chain.size, ONE) if event == over
                        else emission(graph, chain.codes, emissions, row, event)
                        for event in cases
                    ],
                )
                for row in chain.contexts[time, time - first]
            )  # fmt: skip
            states = graph.mul(states, graph.select(was_seen, seen_before, unseen_before))
            after = [was_seen if event < 0 else ONE * (event > 0) for event in cases]
            was_seen = self._mixed(cases, [np.reshape(node, 1) for node in after])[0]
            if (time - first) % kernel.STEPS_BETWEEN_SCALING == 0:
                states[chain.gone] = graph.mul(states[chain.gone], self._may_be_dead(time))
                total = graph.total([states])
                logs.append(graph.log(total))
                states = graph.mul(states, graph.div(ONE, total))
        return graph.total([*logs, graph.log(graph.total([states]))])

    def _may_be_dead(self, time: int) -> Nodes:
        """0 for birds that turn up later, in whom the chance of death could swamp all others."""
        later = (self._patterns.events[self._rows, time + 1 :] > 0).any(axis=1)
        return self._cases(np.asarray(later, np.int16)).get(0, ZERO)

    def _carry(self, states: Nodes, step: Edges, rows: Nodes, was_seen: Nodes) -> Nodes:
        graph = self._graph
        live = states[step.origins] != ZERO
        weights = graph.select(was_seen, step.weights[rows[1], live], step.weights[rows[0], live])
        return graph.group_sums(
            states[None, step.origins[live]], weights, step.targets[live], step.size
        )[0]

    def routine(self, log_likelihood: Nodes) -> tuple[kernel.RowSum, Nodes]:
        """The sum over the cohort, and the nodes common to all its birds that the sum takes."""
        evaluator, graph = self._chain.evaluator, self._graph
        root = graph.add(log_likelihood, evaluator.guards.total(graph.live(log_likelihood), True))
        reached = graph.reach(root, through=kernel.PER_ROW)
        shared = reached[~graph.has(reached, kernel.PER_ROW) & np.isnan(graph.numbers(reached))]
        coded = reached[np.isin(reached, list(self._codes))]
        codes = np.zeros((len(self._rows), len(coded)), np.int16)
        for column, node in enumerate(coded.tolist()):
            codes[:, column] = self._codes[node]
        covariates = evaluator.covariates.inputs_of(root)
        if len(covariates):
            evaluator.covariates.in_likelihood = np.union1d(
                evaluator.covariates.in_likelihood, reached
            )
        program = kernel.Program(graph, np.concatenate([shared, coded, covariates]), root)
        weights = self._patterns.weights[self._rows]
        return kernel.RowSum(program, codes, self._covariates(covariates), weights), shared

    def _covariates(self, inputs: Nodes) -> Floats:
        evaluator, patterns = self._chain.evaluator, self._patterns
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
        chain, first = self._chain, self._first

        def used_in(*tables: Nodes) -> bool:
            nodes = np.unique(np.concatenate([table.reshape(-1) for table in tables]))
            return node in chain.evaluator.covariates.inputs_of(nodes)

        opening = chain.contexts[first, 0, 0]
        if used_in(chain.initial[opening], chain.codes[opening]):
            return first - (chain.block.first_event == "modelled")
        if not yearly or time <= first:
            return first
        before, now = np.unique(chain.contexts[time - 1]), np.unique(chain.contexts[time])
        arriving = [step.weights[before] for step in chain.steps]
        return time - used_in(chain.emissions.seen[now], chain.codes[now], *arriving)

    def _last_alive(self) -> Indices:
        """The time of each bird's last record, or of its recovery if it was found dead."""
        events, end = self._patterns.events[self._rows], self._patterns.end[self._rows]
        dead = [k + 1 for k, code in enumerate(self._chain.block.codes) if code.chance is None]
        found = np.isin(events, dead)
        return np.where(found.any(axis=1), found.argmax(axis=1), end)
