"""Carries every draw through a future cycle, year after year."""

from __future__ import annotations

from functools import partial

import numpy as np
from attrs import Factory, define

from seabird.analyses.project.cycle import NEW, FutureCycle, Stage, Threat
from seabird.analyses.project.effects import effects_in
from seabird.analyses.project.feeds import Feed
from seabird.analyses.project.sources import spans
from seabird.errors import Position, Problem, refusal
from seabird.graph.arithmetic import Floats, Indices, Mask
from seabird.graph.functions import FedFunction
from seabird.process.propagation import Trajectory
from seabird.process.steps import years_passed


@define
class _Trouble:
    draws: Mask
    years: set[int] = Factory(set)


class Run:
    """The numbers of birds in every draw, as a future cycle is repeated.

    Args:
        cycle: The compiled cycle.
        start: The numbers at the first census point, by draw and class.
        year: The year of that census point.
        by_chance: Whether birds are whole, and die, move and breed by chance.
        has_past: Whether the model's own numbers stand for the years before `year`.

    Attributes:
        numbers: A row for each draw, and a column for each class that the cycle keeps.
    """

    def __init__(
        self, cycle: FutureCycle, start: Floats, year: int, by_chance: bool, has_past: bool
    ) -> None:
        self.cycle, self.draws, self.year = cycle, cycle.draws, year
        self.numbers = np.asfortranarray(start[:, cycle.held])
        self.source: Indices = np.zeros(len(start), np.int64)
        self.threat_rates: dict[int, Floats] = {}
        self._threat_inputs: dict[int, Floats] = {}
        self._remarks: list[Problem] = []
        self._by_chance, self._has_past, self._steps = by_chance, has_past, len(cycle.stages)
        self._first_year = year
        self._trajectory: Trajectory[Floats] = Trajectory(self._steps)
        self._steady: dict[FedFunction, Floats] = {}
        self._troubles: dict[tuple[str, Position | None], _Trouble] = {}
        self._keys = self.draws.keys(len(start), "birds")

    def turn(self, watch: bool = True) -> None:
        """Runs the cycle that starts in `year`. `read` then sees it, until `advance`."""
        sources = self.cycle.sources
        if sources.resampled:
            choices = self.draws.generator("source", self.year)
            self.source = choices.integers(len(sources.cycles), size=len(self.numbers))
        if watch:
            self._convert_threats()
        self._pass(self._by_chance, watch)

    def advance(self) -> None:
        """Moves to the next census point, and forgets the numbers that no step will ask for."""
        self.year += 1
        before, feeds = self._trajectory.before, self.cycle.future.feeds
        self.numbers = before[self.year, 0]
        lag = min(feed.when for feed in feeds if feed.kind != "effects")
        oldest = divmod(self.year * self._steps + lag, self._steps)
        named = {divmod(feed.when, self._steps) for feed in feeds if feed.kind == "past"}
        for time in [time for time in before if time < oldest and time not in named]:
            del before[time]

    def read(self, reader: FedFunction) -> Floats:
        """A reader's values in the cycle in hand, with a row for each draw."""
        if reader in self._steady:
            return self._steady[reader]
        values = reader.read(self.supply, len(self.numbers))
        if all(feed.kind == "cells" for feed in reader.needs):
            values = self._steady[reader] = np.asfortranarray(values)  # as a flow takes them
        return values

    def supply(self, feed: Feed) -> Floats:
        """The values of a feed in the cycle in hand, with a row for each draw."""
        count = len(self.numbers)
        match feed.kind:
            case "cells":
                return self.draws.cells
            case "cycle":
                return np.full((count, 1), float(self.year))
            case "source":
                return self.source[:, None].astype(float)
            case "threat":
                inputs = self._threat_inputs.get(feed.when)
                size = len(self.cycle.future.feeds[feed])
                return np.zeros((count, size)) if inputs is None else inputs
            case "effects":
                return effects_in(self.draws, feed.name, self.year + feed.when)
            case "perturbations":
                return np.zeros((count, len(self.cycle.future.feeds[feed])))
            case "numbers":
                return self._numbers_at(self.year * self._steps + feed.when)
        return self._numbers_at(feed.when)

    def warnings(self) -> list[Problem]:
        problems = list(self._remarks)
        for (message, position), trouble in self._troubles.items():
            share = trouble.draws.mean()
            draws = (
                "" if share == 1 else f"{trouble.draws.sum():,} of {len(trouble.draws):,} draws; "
            )
            problems.append(Problem(f"{message} ({draws}{spans(sorted(trouble.years))})", position))
        return problems

    def _pass(self, by_chance: bool, watch: bool) -> None:
        step = partial(self._apply_step, by_chance=by_chance, watch=watch)
        after = self._trajectory.run_cycle(self.year, self.numbers, step)
        self._trajectory.before[self.year + 1, 0] = after

    def _apply_step(
        self, _year: int, index: int, numbers: Floats, by_chance: bool, watch: bool
    ) -> Floats:
        stage = self.cycle.stages[index]
        values = self.read(stage.reader)
        if watch:
            self._watch(index, stage, values, numbers)
        if by_chance:
            return stage.flow.carry(numbers, values, self._keys, self._labels(index, stage))
        return stage.flow.carry(numbers, values)

    def _labels(self, index: int, stage: Stage) -> np.ndarray:
        """Random numbers that depend on an edge's ends, and not on which other edges there are."""
        size = len(self.cycle.held) + 1
        ends = self.draws.keys(2 * size, "edges", self.year, index).reshape(2, size)
        return ends[0, stage.edges[0]] + ends[1, stage.edges[1]]

    def _watch(self, index: int, stage: Stage, values: Floats, numbers: Floats) -> None:
        for watch in stage.watches:
            if not (values[:, np.unique(watch.columns)] > 0).any():
                continue
            present = (numbers[:, watch.classes] > 0) | (watch.classes == NEW)
            flagged = ((values[:, watch.columns] > 0) & present).any(axis=1)
            year = self.year + years_passed(self.cycle.spec, index)
            self._note(watch.message, watch.position, flagged, year)

    def _note(self, message: str, position: Position | None, draws: Mask, year: int) -> None:
        if draws.any():
            trouble = self._troubles.setdefault((message, position), _Trouble(draws))
            trouble.draws = trouble.draws | draws
            trouble.years.add(year)

    def _convert_threats(self) -> None:
        """Turns deaths into a rate when they first strike, by the birds then at risk."""
        due = {
            number: threat
            for number, threat in enumerate(self.cycle.threats)
            if number not in self.threat_rates and self._struck(threat, 0).any()
        }
        if not due:
            return
        self._pass(by_chance=False, watch=False)
        inputs = {}
        for number, threat in due.items():
            # A step after new_year is struck a cycle before the others.
            struck = self._struck(threat, 0) | self._struck(threat, 1)
            at_risk, surviving = (self._among(struck, after) for after in (0, 1))
            deaths = self.read(threat.number)[:, 0]
            if not np.isfinite(deaths).all():
                raise refusal("the number of deaths is not finite", threat.change.position)
            inputs[number] = _shared_among_ranks(deaths, at_risk, at_risk - surviving)
            self.threat_rates[number] = _rate(deaths, at_risk[0])
            if (over := np.abs(deaths) > at_risk[0]).any():
                message = (
                    f"this threat is larger than its class: {np.median(np.abs(deaths[over])):,.0f} "
                    f"deaths a year among {np.median(at_risk[0, over]):,.0f} birds"
                )
                self._note(message, threat.change.position, over, self.year)
            if threat.removal and (deaths < 0).any():
                message = (
                    f"this raises survival, and the removal '{threat.removal.label}' goes on "
                    "taking its birds. That is not the same as ending the removal"
                )
                hint = "To end or lower it, give its number a name, and 'set' that in the scenario."
                self._remarks.append(Problem(message, threat.change.position, hint))
        self._threat_inputs |= inputs

    def _among(self, struck: Mask, after: int) -> Floats:
        """By rank and draw, the birds that are struck: just before their step, or just after it."""
        first, totals = self.year * self._steps + after, np.zeros((len(struck), len(self.numbers)))
        for rank, step in zip(*np.nonzero(struck.any(axis=2)), strict=True):
            totals[rank] += self._numbers_at(first + step)[:, struck[rank, step]].sum(axis=1)
        return totals

    def _struck(self, threat: Threat, ahead: int) -> Mask:
        def supply(feed: Feed) -> Floats:
            return self.supply(feed) + ahead if feed.kind == "cycle" else self.supply(feed)

        values = threat.strikes.read(supply, len(self.numbers))
        return (values.max(axis=0) > 0)[threat.strikes.columns]

    def _numbers_at(self, when: int) -> Floats:
        year, step = divmod(when, self._steps)
        if year >= self._first_year:
            return self._trajectory.before[year, step]
        if not self._has_past or year not in self.cycle.spec.years:
            message = f"the cycle needs the numbers of {year}, which this start does not give"
            raise refusal(message, Position(str(self.cycle.spec.path)))
        return self.draws.past_numbers(year, step)[:, self.cycle.held]


def _rate(deaths: Floats, at_risk: Floats) -> Floats:
    return deaths / np.maximum(at_risk, np.maximum(np.abs(deaths), 1e-300))


def _shared_among_ranks(deaths: Floats, at_risk: Floats, dying: Floats) -> Floats:
    """A threat's inputs. What is prevented beyond the deaths of one step goes to the one before."""
    rates, spared = np.zeros((2, *at_risk.shape))
    for rank in range(len(at_risk)):
        beyond = (-deaths > dying[rank]) & at_risk[rank + 1 :].any(axis=0)
        rates[rank], spared[rank] = np.where(beyond, 0, _rate(deaths, at_risk[rank])), beyond
        deaths = np.where(beyond, deaths + dying[rank], 0)
    return np.vstack([rates, spared]).T
