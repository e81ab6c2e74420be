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
        self.numbers = np.ascontiguousarray(start[:, cycle.held])
        self.source: Indices = np.zeros(len(start), np.int64)
        self.threat_rates: dict[int, Floats] = {}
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
            self._steady[reader] = values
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
                return self.threat_rates.get(feed.when, np.zeros(count))[:, None]
            case "effects":
                return effects_in(self.draws, feed.name, self.year + feed.when)
            case "perturbations":
                return np.zeros((count, len(self.cycle.future.feeds[feed])))
            case "numbers":
                return self._numbers_at(self.year * self._steps + feed.when)
        return self._numbers_at(feed.when)

    def warnings(self) -> list[Problem]:
        problems = []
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
        before, rates = self._trajectory.before, {}
        for number, threat in due.items():
            # A step after new_year is struck a cycle before the others.
            struck = self._struck(threat, 0) | self._struck(threat, 1)
            at_risk = sum(before[self.year, k][:, row].sum(axis=1) for k, row in enumerate(struck))
            deaths = self.read(threat.number)[:, 0]
            if not np.isfinite(deaths).all():
                raise refusal("the number of deaths is not finite", threat.change.position)
            rates[number] = deaths / np.maximum(at_risk, np.maximum(np.abs(deaths), 1e-300))
            if (over := np.abs(deaths) > at_risk).any():
                message = (
                    f"this threat is larger than its class: {np.median(np.abs(deaths[over])):,.0f} "
                    f"deaths a year among {np.median(np.asarray(at_risk)[over]):,.0f} birds"
                )
                self._note(message, threat.change.position, over, self.year)
        self.threat_rates |= rates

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
