"""The likelihood of one set of capture histories."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from seabird import kernel
from seabird.data.records import Histories
from seabird.errors import InputError, Problem, refusal
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ONE, ZERO, Floats, Indices, Mask, Nodes
from seabird.likelihood.histories.capture_model import CaptureModel, Emissions
from seabird.likelihood.histories.code_shares import uneven_overlap
from seabird.likelihood.histories.cohorts import cohort_likelihood, log_mean
from seabird.likelihood.histories.first_capture import (
    conditional,
    first_visit_nodes,
    opening,
    searched_visits,
    visits_of,
)
from seabird.likelihood.histories.impossible import doubt_of, impossible_birds, refusal_of
from seabird.likelihood.histories.patterns import (
    PatternLikelihood,
    Patterns,
    distinct_rows,
    pooled,
    subset,
)
from seabird.likelihood.histories.unmarked import log_never_caught
from seabird.likelihood.search_space import SearchSpace
from seabird.process.steps import expressions_in, names_in

# Past this many nodes, histories share so little that running them cohort by cohort is better.
SHARING_BUDGET = 3_000_000


class HistoryLikelihood:
    """`histories` holds the birds that count: those that `only` keeps and the model allows."""

    def __init__(self, capture: CaptureModel, histories: Histories) -> None:
        self.capture, self.label = capture, capture.block.label
        self._graph = capture.evaluator.graph
        self.patterns = pooled(histories)
        if capture.block.only is not None:
            self._keep(self._wanted())
        self.excluded = int(histories.frequency.sum() - self.histories.frequency.sum())
        self.warnings = self._unclear_ages()
        if self.warnings and not capture.block.initial:
            raise InputError(*self.warnings)
        tables = [
            capture.cycle.weights,
            capture.emissions.seen,
            capture.initial,
            capture.distinct_codes,
        ]
        self._by_bird = any(self._graph.has(table, kernel.PER_ROW).any() for table in tables)
        traced = self._trace(capture.emissions, self.patterns.end, capture.emissions.missing, 0)
        failures = traced[0][self.patterns.of_row]
        self.dropped = impossible_birds(capture, self.histories, failures)
        if self.dropped and capture.block.impossible == "error":
            raise refusal_of(capture, self.histories, self.dropped)
        if self.dropped:
            self.warnings.append(doubt_of(capture, self.histories, self.dropped))
        self._keep(failures < 0)
        self.warnings += uneven_overlap(capture, self.histories)
        self.likelihood = self._likelihood(
            capture.emissions, self.patterns.end, capture.emissions.missing
        )

    @cached_property
    def log_never_caught(self) -> Nodes:
        """With `marking`, the part of the log-likelihood that belongs to no marked bird."""
        capture, unmarked = self.capture, self.capture.unmarked
        if unmarked is None:
            return ZERO
        marked = float(self.patterns.weights.sum())
        return log_never_caught(
            capture.evaluator, capture.block, unmarked.total, marked, self.log_q
        )

    @cached_property
    def log_q(self) -> Nodes:
        """With `marking`, the log of the probability that a bird is never caught."""
        assert self.capture.unmarked is not None
        return log_mean(self.capture, self._graph.log(self.capture.unmarked.never_caught))

    @property
    def histories(self) -> Histories:
        return self.patterns.histories

    def marked_classes(self) -> Mask:
        """For each year and class, whether a bird may have been marked there."""
        example, _, openings = self._openings()
        occasions = self.capture.occasions
        marked = np.zeros((len(occasions), self.capture.reported), bool)
        possible = openings[:, : self.capture.reported] != ZERO
        np.logical_or.at(marked, self.patterns.first[example], possible)
        return occasions.any_by_year(marked)

    def pattern_log_likelihoods(self, space: SearchSpace) -> Callable[[Floats], Floats]:
        """A function of a point, or of rows of them, with a value for each distinct pattern."""
        parts = space.function(self.likelihood.parts)

        def at(x: Floats) -> Floats:
            each = self.likelihood.each(np.atleast_2d(parts(x)))
            return each if np.ndim(x) == 2 else each[0]

        return at

    def log_likelihoods(self, space: SearchSpace, x: Floats) -> Floats:
        """For one bird of each row of `histories`."""
        return self.pattern_log_likelihoods(space)(x)[..., self.patterns.of_row]

    def tagged(self, tags: Nodes) -> Nodes:
        """The log-likelihood with each year and class weighted by a tag.

        Where the tags are 1, its gradient in each is the expected number of birds there.
        """
        capture, graph = self.capture, self._graph
        occasions, times = capture.occasions, capture.times
        # Each year's tag counts once, on its last visit, when all that year's birds are marked.
        counts = times == occasions.end_of_year(times)
        factors = np.full((len(times), capture.size), ONE)
        factors[counts, capture.alive] = tags[occasions.year_index[times[counts]]]
        own = capture.emissions
        emissions = Emissions(
            missing=factors,
            unseen=graph.mul(own.unseen, factors),
            seen=graph.mul(own.seen, factors),
        )
        patterns = self.patterns
        lost = self.histories.lost[patterns.example]
        end = np.where(lost, occasions.end_of_year(patterns.end), len(occasions) - 1)
        return self._likelihood(emissions, end, factors).total

    def _keep(self, rows: Mask) -> None:
        if not rows.any():
            message = f"no bird is left in '{self.label}'"
            raise refusal(
                message, self.capture.block.position, "Check 'only', the codes and the steps."
            )
        if not rows.all():
            self.patterns = pooled(subset(self.histories, rows))

    def _openings(self) -> tuple[Indices, Indices, Nodes]:
        """An example of each way of being marked, each pattern's way, and its initial states."""
        capture, patterns = self.capture, self.patterns
        code = patterns.first_code
        searched = searched_visits(capture, patterns.histories, patterns.example)
        example, way = distinct_rows([patterns.first, code, searched, *patterns.levels.values()])
        first = patterns.first[example]
        times, own = visits_of(capture, first)
        joint, total = opening(
            capture,
            np.where(self._allowed(example), capture.initial[capture.at_marking[first]], ZERO),
            first_visit_nodes(capture, first, searched[example]),
            capture.codes[capture.at_marking[times], code[example, None], capture.alive],
            own,
        )
        return example, way, conditional(capture, joint, total)

    def _allowed(self, example: Indices) -> Mask:
        levels = {name: known[example] for name, known in self.patterns.levels.items()}
        return self.capture.allowed(levels, len(example))

    def _wanted(self) -> Mask:
        """A bird is kept if `only` holds in every class that it may have been marked in."""
        capture, evaluator, patterns = self.capture, self.capture.evaluator, self.patterns
        assert capture.block.only is not None
        example, way, openings = self._openings()
        possible = openings[:, capture.alive] != ZERO
        possible = np.where(possible.any(axis=1, keepdims=True), possible, self._allowed(example))
        year = capture.occasions.years[patterns.first[example]]
        points = evaluator.classes.points(year, year)
        holds = points.spread(evaluator.selector(capture.block.only, points))
        distinct, which = np.unique(np.where(possible, holds, ONE), return_inverse=True)
        applies = np.zeros((len(example), len(distinct)), bool)
        np.put_along_axis(applies, which.reshape(possible.shape), True, axis=1)
        values = evaluator.covariates.values(distinct, self.histories)
        values = np.where(applies[way[patterns.of_row]], values, 1)
        wrong = (values != 0) & (values != 1) & ~np.isnan(values)
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            raise refusal(
                f"a selector must be 0 or 1, but this is {values[row, column]:g} "
                f"for bird {self.histories.ids[row]}",
                capture.block.only.position,
                "Compare it, as in 'mass > 0'.",
            )
        return np.asarray((values == 1).all(axis=1))

    def _unclear_ages(self) -> list[Problem]:
        """The codes for marking that allow several ages, if no `initial` line mentions age."""
        capture, classes = self.capture, self.capture.evaluator.classes
        if AGE not in classes.dimensions or capture.block.marking:
            return []
        if AGE in names_in(capture.evaluator.spec, expressions_in(capture.block.initial)):
            return []
        example, _, openings = self._openings()
        ages = np.ma.masked_where(
            openings[:, capture.alive] == ZERO, np.tile(classes.ages, (len(example), 1))
        )
        unclear = example[np.ma.filled(ages.max(axis=1) > ages.min(axis=1), False)]
        return [
            Problem(
                f"birds are marked with code {capture.block.codes[k].spellings[0]}, "
                "which allows several ages",
                capture.block.codes[k].position,
                f"Say which, as in 'initial age == {classes.last_age} = 1', "
                "or give an 'age' column.",
            )
            for k in np.unique(self.patterns.first_code[unclear])
        ]

    def _trace(
        self, emissions: Emissions, end: Indices, opening_factors: Nodes, budget: int
    ) -> tuple[Indices, Indices | None, Nodes | None]:
        patterns = self.patterns
        example, way, openings = self._openings()
        row = self.capture.at_marking[patterns.first[example]]
        openings = self._graph.mul(openings, opening_factors[row])
        paths = self.capture.paths(emissions)
        return paths.trace(patterns.events, patterns.first, end, way, openings, budget)

    def _likelihood(
        self, emissions: Emissions, end: Indices, opening_factors: Nodes
    ) -> PatternLikelihood:
        if not self._by_bird:
            budget = self._graph.size + SHARING_BUDGET
            _, offsets, factors = self._trace(emissions, end, opening_factors, budget)
            if offsets is not None and factors is not None:
                return _shared_likelihood(self.capture, self.patterns, offsets, factors)
        return cohort_likelihood(self.capture, emissions, self.patterns, end, opening_factors)


def _shared_likelihood(
    capture: CaptureModel, patterns: Patterns, offsets: Indices, factors: Nodes
) -> PatternLikelihood:
    graph = capture.evaluator.graph
    used = np.zeros(graph.size, bool)
    used[factors] = True
    columns = (np.cumsum(used, dtype=np.int32) - 1)[factors]
    logs = graph.log(np.flatnonzero(used))
    counts = csr_array((np.ones(len(columns)), columns, offsets), (len(patterns), len(logs)))
    return PatternLikelihood(
        total=graph.dot(graph.constant(patterns.weights @ counts), logs),
        parts=logs,
        each=lambda values: (counts @ values.T).T,
        sums=counts,
    )
