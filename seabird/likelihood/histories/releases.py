"""The birds that a block's `release` lines mark."""

from __future__ import annotations

import numpy as np

from seabird.errors import refusal
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.histories.codes import CodeChooser
from seabird.likelihood.histories.designs import (
    DataDesign,
    Marked,
    new_birds,
    require_no_covariates,
)
from seabird.likelihood.histories.tables import CaptureTables, check_birds


class ReleaseDesign:
    """A line's birds are shared among its classes in proportion to `initial`.

    Their levels at marking are written as columns, but for the dimensions that the codes or
    `initial` speak of. Those stay hidden, unless the likelihood would then guess them wrongly.
    """

    def __init__(self, space: CellSpace, tables: CaptureTables, chooser: CodeChooser) -> None:
        self._tables, self._capture = tables, tables.capture
        capture, evaluator = tables.capture, tables.capture.evaluator
        self._classes, block = evaluator.classes, capture.block
        self._chooser, self.recorded = chooser, capture.surveyed
        # A year's birds are made on its first visit, and then each draws its own.
        occasions = capture.occasions
        self._contexts = capture.at_marking
        releasing = self.recorded & (occasions.visit == 1)
        points = self._classes.points(occasions.years, occasions.years)
        matched = [points.spread(evaluator.selector(r.selector, points)) for r in block.release]
        self._matched = (np.array(matched) != ZERO) & releasing[:, None]
        numbers = [points.spread(evaluator.value(rule.value, points)) for rule in block.release]
        amounts = np.where(self._matched, numbers, ZERO)
        require_no_covariates(tables, "release", np.append(matched, amounts))
        if tables.initial.by_bird or tables.codes.by_bird:
            message = "'release' cannot mark birds whose classes or codes depend on their effects"
            raise refusal(message, block.position, "Give a file with each bird's marking.")
        evaluator.graph.require(amounts)
        self._amounts = space.function(amounts)
        self.marked: Mask = (amounts != ZERO).any(axis=0) & (
            capture.initial[self._contexts] != ZERO
        )
        self.marked &= (capture.codes[self._contexts, :, capture.alive] != ZERO).any(axis=1)
        if capture.conditional_on_year:
            self.marked = occasions.any_by_year(self.marked)[occasions.year_index]
        self.resightings = self.losses = np.zeros((len(occasions), len(block.codes)))
        self._uses = [
            chooser.marking(time, classes, self.resightings[time])
            for time, classes in enumerate(self.marked)
        ]

    def mark(self, values: Floats, rng: np.random.Generator) -> Marked:
        capture, tables, classes = self._capture, self._tables, self._classes
        weights = np.array([tables.initial.row(row) for row in self._contexts])
        codes = np.array([tables.codes.row(row)[capture.alive] for row in self._contexts])
        weights, codes = np.fmax(weights, 0), np.fmax(codes, 0)
        probabilities = np.array(
            [use.probabilities(each) for use, each in zip(self._uses, codes, strict=True)]
        )
        probabilities /= np.maximum(probabilities.sum(axis=-1, keepdims=True), 1e-300)
        expected = self._expected(self._amounts(values), weights * probabilities.any(axis=-1))
        known = self._known(
            expected.sum(axis=0)[..., None] * probabilities, weights[..., None] * codes
        )
        birds = _whole(expected, self._groups(known), rng).sum(axis=0)
        # The last outcome takes what rounding leaves, so it must be one that can happen.
        order = np.argsort(probabilities, axis=-1)
        counts = rng.multinomial(birds, np.take_along_axis(probabilities, order, axis=-1))
        np.put_along_axis(counts, order, counts.copy(), axis=-1)
        if not counts.any():
            raise refusal("the 'release' lines mark no bird", capture.block.position)
        drawn = np.repeat(np.arange(counts.size), counts.reshape(-1))
        # In a random order, so that a bird's place in the file says nothing of its class.
        drawn = drawn[np.lexsort([rng.random(len(drawn)), drawn // counts[0].size])]
        first, states, code = np.unravel_index(drawn, counts.shape)
        histories = new_birds(
            capture,
            first,
            code,
            levels={name: classes.index[name][states].astype(np.int32) for name in known},
            covariates={name: np.zeros(len(first)) for name in capture.block.covariates},
        )
        if capture.conditional_on_year:
            return DataDesign(tables, self._chooser, histories).mark(values, rng)
        effects = rng.standard_normal((len(first), len(capture.effects)))
        return Marked(
            histories=capture.with_effects(histories, effects), first=first, states=states
        )

    def _expected(self, amounts: Floats, weights: Floats) -> Floats:
        """The expected numbers released, by line, time and class."""
        shares = self._matched * weights
        totals = shares.sum(axis=-1, keepdims=True)
        for rule, amount, total in zip(self._capture.block.release, amounts, totals, strict=True):
            wrong = ~(np.isfinite(amount) & (amount >= 0)).all(axis=1)
            empty = (amount > 0).any(axis=1) & (total[:, 0] == 0)
            if wrong.any():
                message = f"the number released in {self._year(wrong)} must be 0 or more"
                raise refusal(message, rule.position)
            if empty.any():
                raise refusal(
                    f"no class of this line can be marked in {self._year(empty)}",
                    rule.position,
                    "It needs a code (one of 'begin_at', if given), and a weight from 'initial'.",
                )
        expected = amounts * shares / np.maximum(totals, 1e-300)
        check_birds(expected.sum(), self._capture)
        return expected

    def _year(self, chosen: Mask) -> int:
        return int(self._capture.occasions.years[chosen.argmax()])

    def _known(self, true: Floats, assumed: Floats) -> list[str]:
        """The columns to write. Both arrays are by time, class and first code."""
        block, capture, classes = self._capture.block, self._capture, self._classes
        named = {*block.unknown, *(name for group in block.groups for name, _ in group)}
        if block.only is not None:
            named.update(classes.dimensions)
        elif not block.initial:
            named.add(AGE)
        tables = [capture.initial[self._contexts], capture.codes[self._contexts, :, capture.alive]]
        known = list(classes.dimensions)
        for name in classes.dimensions:
            level_zero = classes.with_levels([(name, 0)])
            if name not in named and any((t != t[..., level_zero]).any() for t in tables):
                fewer = [other for other in known if other != name]
                known = fewer if self._agree(true, assumed, self._groups(fewer)) else known
        return known

    def _agree(self, true: Floats, assumed: Floats, groups: Indices) -> bool:
        """Whether the likelihood gives birds with like columns their true mixture of classes."""
        if self._capture.block.first_event == "modelled":
            true, assumed = true.sum(axis=2, keepdims=True), assumed.sum(axis=2, keepdims=True)
        for group in np.unique(groups):
            a, b = true[:, groups == group], assumed[:, groups == group]
            scaled = a * b.sum(axis=1, keepdims=True), b * a.sum(axis=1, keepdims=True)
            if not np.allclose(*scaled, rtol=1e-9, atol=0):
                return False
        return True

    def _groups(self, known: list[str]) -> Indices:
        hidden = [(name, 0) for name in self._classes.dimensions if name not in known]
        return self._classes.with_levels(hidden)


def _whole(expected: Floats, groups: Indices, rng: np.random.Generator) -> Indices:
    """Whole birds: as near as can be to each group's share, and by chance within a group."""
    counts = np.zeros(expected.shape, np.int64)
    running = rng.random(expected.shape[:-1])
    for group in np.unique(groups[expected.any(axis=(0, 1))]):
        members = np.flatnonzero(groups == group)
        total = expected[..., members].sum(axis=-1)
        number, running = np.divmod(running + total, 1)
        for line, time in np.argwhere(number):
            own = members[expected[line, time, members] > 0]
            shares = expected[line, time, own] / total[line, time]
            counts[line, time, own] = rng.multinomial(int(number[line, time]), shares)
    return counts
