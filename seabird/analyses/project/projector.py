"""A projection that is ready for any scenario."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from seabird import kernel
from seabird.analyses.project.assumptions import (
    gaps_in_forecasts,
    notes_on,
    one_year_repeated,
    pairs_of_either_sex,
)
from seabird.analyses.project.cycle import FutureCycle
from seabird.analyses.project.draws import Draws, Parameters, check_size
from seabird.analyses.project.future import BASELINE, NO_CHANGES, Future
from seabird.analyses.project.outcome import SIZE, Outcome, Paths, outcome_of
from seabird.analyses.project.reports import Reports
from seabird.analyses.project.run import Run
from seabird.analyses.project.settings import selector_of
from seabird.analyses.project.sources import choose_sources, spans
from seabird.analyses.project.starting import starting_numbers
from seabird.analyses.project.years import names_in_cycle
from seabird.errors import Position, Problem, refusal
from seabird.graph.arithmetic import ONE, ZERO, Floats
from seabird.language.expressions import Operation
from seabird.likelihood.compiled import CompiledModel
from seabird.model.spec import Projection, Scenario
from seabird.model.usage import names_used
from seabird.parallel import Progress, no_progress
from seabird.process.steps import years_passed


class Projector:
    """Holds the draws, the start and the baseline. Threads may run scenarios at the same time."""

    def __init__(
        self,
        model: CompiledModel,
        parameters: Parameters,
        settings: Projection,
        *,
        counting: str = "all",
        seed: int = 1,
        progress: Progress = no_progress,
    ) -> None:
        """`settings` come from `settings_of`. `counting` selects the birds in the size."""
        assert settings.years is not None
        self.model, self.settings, self.counting = model, settings, counting
        self.first, self.last = model.spec.years[-1], model.spec.years[-1] + settings.years
        check_size(len(parameters.x), len(model.cells) + 4 * model.classes.count)
        self.draws = Draws(model, parameters, seed)
        self.start = starting_numbers(self.draws, settings, progress)
        self.sources = choose_sources(self.draws, settings, self.start.classes)
        self._has_past = settings.marked_start is None
        size = Operation("count", (selector_of(model.spec, counting),))
        self._expressions = {SIZE: size, **model.spec.reports}
        for number, rule in enumerate(settings.thresholds):
            birds = Operation("count", (rule.selector,))
            self._expressions[f"{SIZE}{number}"] = Operation("-", (birds, rule.value))
        cycle = self.cycle(NO_CHANGES)
        self.baseline_paths = self._paths(cycle, progress)
        if not self.baseline_paths.size(self.first).any():
            raise refusal(
                f"'{counting}' holds no birds in {self.first}, so there is nothing to project"
            )
        self.baseline = outcome_of(self.baseline_paths, None, settings)
        self._unpaired = pairs_of_either_sex(cycle, self.baseline_paths.birds[-1])
        self.notes = [self.sources.description, *notes_on(cycle)]
        found = [*model.warnings, *self.draws.warnings, *self.start.warnings]
        self.warnings = list(dict.fromkeys([*found, *self._cautions(cycle)]))

    def run(self, scenario: Scenario, progress: Progress = no_progress) -> Outcome:
        """One scenario, paired with the baseline draw by draw."""
        if scenario.name == BASELINE:
            hint = "The baseline is always run. Give this scenario another name."
            raise refusal(
                f"'{BASELINE}' is the projection with no scenario", scenario.position, hint
            )
        cycle = self.cycle(scenario)
        paths = self._paths(cycle, progress)
        paths.warnings[:0] = self._idle(scenario)
        paths.warnings.extend(p for p in gaps_in_forecasts(cycle) if p not in self.warnings)
        if not self._unpaired:
            paths.warnings.extend(pairs_of_either_sex(cycle, paths.birds[-1]))
        lost = [e for e in self.baseline_paths.entries if e.name not in paths.column_of]
        paths.warnings.extend(
            Problem(f"this scenario leaves the report '{name}' with no value", scenario.position)
            for name in dict.fromkeys(entry.group for entry in lost)
        )
        return outcome_of(paths, self.baseline_paths, self.settings)

    def cycle(self, scenario: Scenario) -> FutureCycle:
        model, renew = self.model, self.sources.renewed
        try:
            future = Future(model.spec, model.data, self.last, scenario, renew=renew)
            return FutureCycle(future, self.draws, self.sources, self.start.classes)
        except kernel.TooLarge:
            hint = "Take the rates from fewer years."
            raise refusal("this projection needs too many operations", hint=hint) from None

    def sizes(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """Each draw's size in the first and last years, without the cost of the reports."""
        paths = self._paths(self.cycle(scenario), no_progress, only=SIZE)
        return paths.size(self.first), paths.size(self.last)

    def _paths(self, cycle: FutureCycle, progress: Progress, only: str | None = None) -> Paths:
        name, years = cycle.future.scenario.name, self.last - self.first
        expressions = {k: v for k, v in self._expressions.items() if only in (None, k)}
        reports = Reports(cycle, expressions, self._has_past)
        check_size(len(self.draws), reports.width)
        run = Run(cycle, self.start.numbers, self.first, self.settings.demographic, self._has_past)
        first, birds = run.numbers, np.zeros((years + 1, len(cycle.held)))
        for done in range(1, years + 1):
            run.turn()
            reports.record(run)
            run.advance()
            birds[done, cycle.held] = np.ones(len(first)) @ run.numbers
            progress(f"Projecting {name}", done, years)
        if not np.isfinite(run.numbers).all():
            hint = "Check the number of recruits, or project fewer years."
            raise refusal(f"in '{name}' the numbers grow past any limit", hint=hint)
        # The last year's deaths and growth are those of the cycle that starts in it.
        run.turn(watch=False)
        reports.record(run)
        values, columns = reports.values()
        return Paths(
            name=name,
            years=range(self.first, self.last + 1),
            entries=reports.entries,
            values=values,
            columns=columns,
            levels=self._levels,
            structure=[numbers @ self._members[cycle.held] for numbers in (first, run.numbers)],
            birds=birds,
            threats=[
                (cycle.threats[k].change, rate) for k, rate in sorted(run.threat_rates.items())
            ],
            warnings=run.warnings(),
        )

    @cached_property
    def _levels(self) -> list[tuple[str, str]]:
        dimensions = self.model.classes.dimensions
        return [(name, level) for name, levels in dimensions.items() for level in levels]

    @cached_property
    def _members(self) -> Floats:
        """For each class, the levels that it has."""
        classes = self.model.classes
        parts = [
            classes.index[d][:, None] == np.arange(len(v)) for d, v in classes.dimensions.items()
        ]
        return np.hstack([np.zeros((classes.count, 0)), *parts])

    def _cautions(self, cycle: FutureCycle) -> list[Problem]:
        spec, draws = self.model.spec, self.draws
        rates = np.concatenate([stage.reader.nodes for stage in cycle.stages])
        problems = draws.cautions(cycle.cells_behind(rates) | self.start.cells)
        problems += [*gaps_in_forecasts(cycle), *self._unpaired]
        if not self.settings.states_rates:
            problems += one_year_repeated(cycle, cycle.cells_behind(rates))
        if self.sources.renewed and not cycle.future.renewed.used:
            message = "'rates random' changes nothing: no rate has a random effect by year"
            hint = "Give one a formula with random(year), or use 'rates resample'."
            problems.append(Problem(message, self.settings.position, hint))
        if all(step.kind != "recruitment" for step in spec.cycle):
            message = "the model has no @recruitment, so no bird is born"
            problems.append(Problem(message, Position(str(spec.path))))
        removed = self.model.population.removed
        for index, step in enumerate(spec.cycle):
            past = [y for (y, k), rate in removed.items() if k == index and (rate != ZERO).any()]
            if past and (cycle.moves[index].weights == ONE).all():
                years = spans(np.array(past) + years_passed(spec, index))
                message = f"'{step.label}' removes no birds in the future, though it did in {years}"
                hint = "To carry it on, choose those years with 'rates', or give future values."
                problems.append(Problem(message, step.position, hint))
        entries = self.baseline_paths.entries
        projected = {
            e.group for e in entries if float(dict(e.keys).get("year", "inf")) > self.first
        }
        problems += [
            Problem(f"the report '{name}' has no value in future years", expression.position)
            for name, expression in spec.reports.items()
            if name not in projected and "marked(" not in names_used(spec, expression)
        ]
        return problems

    def _idle(self, scenario: Scenario) -> list[Problem]:
        """Parts of a scenario that cannot do what they seem to."""
        spec, problems = self.model.spec, []
        used = names_in_cycle(spec)
        for change in scenario.changes:
            if change.name and change.name not in used:
                message = f"no step uses '{change.name}', so this does not change the population"
                problems.append(Problem(message, change.position))
        if (year := scenario.first_year) is not None and not self.first <= year <= self.last:
            message = (
                f"the past is not changed, so this scenario starts in {self.first}, not {year}"
                if year < self.first
                else f"this scenario starts in {year}, after the projection ends in {self.last}"
            )
            problems.append(Problem(message, scenario.position))
        return problems
