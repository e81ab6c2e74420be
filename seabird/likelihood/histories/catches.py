"""The birds that `marking` catches from the population, as the design of a simulation."""

from __future__ import annotations

import numpy as np
from attrs import evolve

from seabird.data.records import MISSING, UNKNOWN, Histories
from seabird.errors import refusal
from seabird.graph.arithmetic import ZERO, Floats, Indices, Mask
from seabird.likelihood.cell_space import CellSpace
from seabird.likelihood.histories.codes import CodeChooser
from seabird.likelihood.histories.designs import (
    Marked,
    new_birds,
    require_no_covariates,
    resightings_and_losses,
    tally,
)
from seabird.likelihood.histories.patterns import rows_of
from seabird.likelihood.histories.tables import CaptureTables, check_birds, draw_columns
from seabird.process.steps import names_in


class CatchDesign:
    """Each of the population's N birds is first caught on some occasion, or never.

    A simulated bird borrows from a real one that was first caught on the same occasion: its
    covariates, which of its levels are known, and whether it was lost at once. With no real birds,
    the levels that the codes do not speak of are known.
    """

    def __init__(
        self, space: CellSpace, tables: CaptureTables, chooser: CodeChooser, real: Histories | None
    ) -> None:
        self._tables, self._capture, self._real = tables, tables.capture, real
        capture, codes = tables.capture, len(tables.capture.block.codes)
        assert capture.unmarked is not None
        capture.evaluator.graph.require([capture.unmarked.total, capture.unmarked.never_caught])
        self._total = space.function(capture.unmarked.total)
        self.recorded: Mask = capture.surveyed
        self.marked: Mask = capture.unmarked.first_caught != ZERO
        first_codes = self.resightings = self.losses = np.zeros((len(self.marked), codes))
        if real is None:
            require_no_covariates(tables, "marking")
        else:
            self.resightings, self.losses = resightings_and_losses(real, codes)
            first_codes = tally(real, np.argmax(real.events > 0, axis=1), codes)
        self._uses = [
            chooser.marking(time, classes, first_codes[time])
            for time, classes in enumerate(self.marked)
        ]

    def mark(self, values: Floats, rng: np.random.Generator) -> Marked:
        capture, tables = self._capture, self._tables
        first, node, states = self._caught(values, rng)
        histories = capture.with_effects(
            self._birds(first, states, rng), capture.quadrature.nodes[node]
        )
        for time in np.unique(first).tolist():
            birds = np.flatnonzero(first == time)
            index = (np.full(len(birds), capture.at_marking[time]), states[birds])
            codes = np.fmax(tables.codes.take(time, index, histories, birds), 0)
            codes = self._uses[time].probabilities(codes)
            if not codes.any(axis=1).all():
                name = capture.evaluator.classes.name(
                    int(states[birds][codes.any(axis=1).argmin()])
                )
                message = f"'marking' catches birds of class {name}, which no code describes"
                raise refusal(message, capture.block.marking[0].position)
            histories.events[birds, time] = draw_columns(codes, rng) + 1
        times = np.arange(len(capture.occasions))
        histories.events[histories.lost[:, None] & (times > first[:, None])] = MISSING
        return Marked(histories=histories, first=first, states=states)

    def probabilities(self, values: Floats) -> tuple[float, Floats]:
        """N, and the probability of a first capture by time, node of the bird's effects and class.

        The tables must be set to the same values.
        """
        capture, rule = self._capture, self._capture.quadrature
        nodes, start = np.arange(len(rule)), np.zeros(len(rule), np.int64)
        at_nodes = capture.with_effects(
            new_birds(capture, start, start, levels={}, covariates={}), rule.nodes
        )
        chances = rule.weights[:, None] * np.array(
            [
                self._tables.initial.take(time, np.full(len(rule), context), at_nodes, nodes)
                for time, context in enumerate(capture.at_marking.tolist())
            ]
        )
        return float(self._total(values)), chances

    def _caught(self, values: Floats, rng: np.random.Generator) -> tuple[Indices, ...]:
        """Each bird's time of first capture, the node of its own effects, and its class."""
        capture = self._capture
        total, chances = self.probabilities(values)
        if not (np.isfinite(total) and chances.min() >= 0 and chances.sum() <= 1 + 1e-9):
            message = "at these values, the population or 'marking' is out of its range"
            raise refusal(message, capture.block.marking[0].position)
        check_birds(total * chances.sum(), capture)
        count = rng.binomial(int(min(total, 1e18) + rng.random()), min(chances.sum(), 1))
        if not count:
            hint = "Give the population larger numbers with 'start'."
            raise refusal("'marking' catches no bird", capture.block.marking[0].position, hint)
        drawn = rng.choice(chances.size, count, p=chances.ravel() / chances.sum())
        drawn = drawn[np.argsort(drawn // chances[0].size, kind="stable")]
        return np.unravel_index(drawn, chances.shape)

    def _birds(self, first: Indices, states: Indices, rng: np.random.Generator) -> Histories:
        """Their first codes are yet to be drawn."""
        capture, classes = self._capture, self._capture.evaluator.classes
        levels = {name: index[states].astype(np.int32) for name, index in classes.index.items()}
        code = np.zeros(len(first), np.int64)
        if self._real is None:
            coded = [each.probability for each in capture.block.codes if each.probability]
            named = names_in(capture.evaluator.spec, coded)
            known = {
                name: own
                for name, own in levels.items()
                if named.isdisjoint([name, *classes.dimensions[name]])
            }
            covariates = {name: np.zeros(len(first)) for name in capture.block.covariates}
            return new_birds(capture, first, code, levels=known, covariates=covariates)
        lenders = rows_of(self._real, _lenders(self._real, first, rng))
        known = {
            name: np.where(theirs == UNKNOWN, theirs, levels[name])
            for name, theirs in lenders.levels.items()
        }
        birds = new_birds(capture, first, code, levels=known, covariates=lenders.covariates)
        return evolve(birds, lost=lenders.lost & ((lenders.events > 0).sum(axis=1) == 1))


def _lenders(real: Histories, first: Indices, rng: np.random.Generator) -> Indices:
    """For each time of marking, a row of real birds that were marked then, or else nearest."""
    real_first, rows = np.argmax(real.events > 0, axis=1), np.zeros(len(first), np.int64)
    for time in np.unique(first).tolist():
        distance = np.abs(real_first - time)
        weights = real.frequency * (distance == distance.min())
        birds = np.flatnonzero(first == time)
        rows[birds] = rng.choice(len(weights), len(birds), p=weights / weights.sum())
    return rows
