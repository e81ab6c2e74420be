"""The birds that a block's `release` lines mark."""

from __future__ import annotations

import numpy as np

from seabird import kernel
from seabird.data.records import MISSING, UNSEEN, Histories, Origin
from seabird.errors import refusal
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.histories.codes import CodeChooser
from seabird.likelihood.histories.designs import Marked
from seabird.likelihood.histories.tables import CaptureTables, check_birds


class ReleaseDesign:
    """A line's birds are shared among its classes in proportion to `initial`.

    Their levels at marking are written as columns, but for the dimensions that the codes or
    `initial` speak of. Those stay hidden, unless the likelihood would then guess them wrongly.
    """

    def __init__(self, space: CellSpace, tables: CaptureTables, chooser: CodeChooser) -> None:
        self._tables, self._capture = tables, tables.capture
        capture, evaluator = tables.capture, tables.capture.evaluator
        self._classes, block, years = evaluator.classes, capture.block, evaluator.spec.years
        self.recorded: Mask = np.isin(years, block.years or years)
        self._contexts = capture.at_marking
        points = self._classes.points(years, years)
        matched = [points.spread(evaluator.selector(r.selector, points)) for r in block.release]
        self._matched = (np.array(matched) != ZERO) & self.recorded[:, None]
        numbers = [points.spread(evaluator.value(rule.value, points)) for rule in block.release]
        amounts = np.where(self._matched, numbers, ZERO)
        by_bird = evaluator.graph.has(np.append(matched, amounts), kernel.PER_ROW).any()
        if by_bird or any(table.by_bird for table in tables.all):
            raise refusal(
                "'release' cannot give birds the covariates that this model needs",
                block.position,
                "Give a file in its place, with each bird's marking and covariates, and no "
                "later sightings.",
            )
        evaluator.graph.require(amounts)
        self._amounts = space.function(amounts)
        self.marked: Mask = (amounts != ZERO).any(axis=0) & (
            capture.initial[self._contexts] != ZERO
        )
        self.marked &= (capture.codes[self._contexts, :, capture.alive] != ZERO).any(axis=1)
        self.resightings = self.losses = np.zeros((len(years), len(block.codes)))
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
        events = self._blank()[first]
        events[np.arange(len(first)), first] = code + 1
        histories = Histories(
            origin=Origin(path="", sha256="", notes={}),
            ids=np.arange(1, len(first) + 1).astype(f"U{len(str(len(first)))}"),
            lines=np.arange(len(first)) + 2,
            events=events,
            frequency=np.ones(len(first), np.int64),
            lost=np.zeros(len(first), bool),
            surveyed=self.recorded,
            levels={name: classes.index[name][states].astype(np.int32) for name in known},
            covariates={name: np.zeros(len(first)) for name in capture.block.covariates},
        )
        return Marked(histories=histories, first=first, states=states)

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
        return self._classes.years[int(chosen.argmax())]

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

    def _blank(self) -> np.ndarray:
        """For each time of marking, the events before any is drawn."""
        since = np.arange(len(self.recorded)) - np.arange(len(self.recorded))[:, None]
        followed = since <= (self._capture.block.follow or len(since))
        open_years = (since < 0) | (followed & self.recorded)
        return np.where(open_years, UNSEEN, MISSING).astype(np.int16)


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
