"""The source years: those model years whose rates a projection uses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from seabird import kernel
from seabird.analyses.project.draws import Draws
from seabird.analyses.project.future import Future
from seabird.errors import InputError, refusal
from seabird.graph.arithmetic import Indices, Mask, Nodes
from seabird.model.spec import Projection
from seabird.process.reachability import occupied_in_any_cycle
from seabird.process.steps import StepRates, years_passed


@frozen(kw_only=True, eq=False)
class Sources:
    """For each step, the years that it sees. With several, a cycle uses one place in each list."""

    years: Sequence[Indices]
    cycles: Indices  # the years in which those cycles start
    resampled: bool = False
    renewed: bool = False  # random effects
    description: str = ""


def rates_in_use(rates: StepRates, classes: Mask) -> Nodes:
    """The rates that apply to birds in these classes, with a row for each year."""
    moves = rates.moves.weights[:, classes[rates.moves.origins]]
    return moves if rates.recruits is None else np.hstack([moves, rates.recruits])


def choose_sources(draws: Draws, settings: Projection, start: Mask) -> Sources:
    """The source years for a choice of `rates`, given the classes that hold birds at the start."""
    survey = _Survey(draws, settings, start)
    return survey.latest() if settings.span is None else survey.cycles_in_span()


class _Survey:
    """Every step in every year that it could see, and whether its rates are known there."""

    def __init__(self, draws: Draws, settings: Projection, start: Mask) -> None:
        spec = self._spec = draws.model.spec
        self._draws, self._settings, self._renew = draws, settings, settings.rates == "random"
        end = spec.years[-1] + (settings.years or 1)
        future = Future(spec, draws.model.data, end, renew=self._renew, lenient=True)
        graph = self._graph = future.graph
        self._years = np.arange(spec.years[0], spec.years[-1] + 2)
        everywhere = np.ones(future.classes.count, bool)
        steps = [future.step(k, self._years, everywhere)[0] for k in range(len(spec.cycle))]
        self._rates = list(map(rates_in_use, steps, occupied_in_any_cycle(steps, start)))
        self._cells = future.cell_nodes
        self._known: list[Mask] = []
        self._idle = []
        for rates in self._rates:
            lacking = graph.has(rates, kernel.GAP) | graph.needs_any(
                rates, self._cells[draws.unknown]
            )
            known = np.asarray(~lacking.any(axis=1))
            # The year after the last has values only where nothing changes with the year.
            known[-1] &= np.array_equal(rates[-1], rates[-2])
            self._known.append(known)
            self._idle.append(graph.needs_any(rates, self._cells[draws.idle_effects]).sum(axis=1))

    def latest(self) -> Sources:
        spec, years = self._spec, []
        for index, (known, idle) in enumerate(zip(self._known, self._idle, strict=True)):
            if not len(rows := np.flatnonzero(known[:-1])):
                raise self._refusal(index, -2)
            years.append(self._years[rows[idle[rows] == idle[rows].min()][-1:]])
        earlier = [
            f"'{step.label}' those of {year[0]}"
            for step, year in zip(spec.cycle, years, strict=True)
            if year[0] != spec.years[-1]
        ]
        text = f"Rates are those of {spec.years[-1]}"
        if earlier:
            text += f", but {' and '.join(earlier)}: the data inform no later ones"
        if self._renew:
            text += ", with new random effects each year"
        cycles = np.array(spec.years[-1:])
        return Sources(years=years, cycles=cycles, renewed=self._renew, description=text + ".")

    def cycles_in_span(self) -> Sources:
        spec, span = self._spec, self._settings.span
        assert span is not None
        asked = np.flatnonzero([span.holds(year) for year in spec.years])
        rows = [asked + years_passed(spec, index) for index in range(len(spec.cycle))]
        known = np.array([each[at] for each, at in zip(self._known, rows, strict=True)])
        usable = np.asarray(known.all(axis=0))
        # The last model year's cycle lies past the data, so its random effects may be idle.
        if len(asked) > 1 and self._years[asked[-1]] == spec.years[-1]:
            usable[-1] &= all(
                idle[at[-1]] <= idle[at[:-1]].max()
                for idle, at in zip(self._idle, rows, strict=True)
            )
        if not usable.any():
            index = int(np.argmin(known[:, 0]))
            raise self._refusal(index, rows[index][0])
        cycles, resampled = self._years[asked[usable]], self._settings.rates == "resample"
        text = "Each year repeats one of" if resampled else "Rates are the mean of"
        text += f" the cycles that start in {spans(cycles)}."
        if len(cycles) == 1:
            text = f"Rates are those of the cycle that starts in {cycles[0]}."
        if not usable.all():
            text += f" Left out, for want of data: {spans(self._years[asked[~usable]])}."
        years = [self._years[at[usable]] for at in rows]
        return Sources(years=years, cycles=cycles, resampled=resampled, description=text)

    def _refusal(self, index: int, row: int) -> InputError:
        step, graph, rates = self._spec.cycle[index], self._graph, self._rates[index][row]
        cure = ", or choose other years with 'rates'"
        if self._years[row] > self._spec.years[-1]:
            return refusal(
                f"the step '{step.label}' follows new_year, so the cycle that starts in "
                f"{self._spec.years[-1]} needs its rates for {self._years[row]}",
                self._settings.position or step.position,
                "Choose cycles that start earlier.",
            )
        graph.require(rates)
        self._draws.require_known(graph.live(rates)[self._cells], f"the step '{step.label}'", cure)
        raise AssertionError("the rates are known")


def spans(years: Sequence[int] | Indices) -> str:
    """Such as `1994:2004, 2007`."""
    runs = np.split(np.asarray(years), np.flatnonzero(np.diff(years) != 1) + 1)
    return ", ".join(f"{run[0]}:{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
