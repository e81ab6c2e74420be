"""Checks that each expression uses only what its place in the model can supply."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from seabird.language.expressions import (
    BUILT_IN_NAMES,
    CountAfter,
    Deaths,
    Expression,
    Name,
    Operation,
    Shifted,
)
from seabird.model.dependencies import Dependencies, Need
from seabird.model.intervals import NOT_ANNUAL
from seabird.model.problems import Problems
from seabird.model.spec import Distribution, ModelSpec, Rule, Scenario, Step, Term
from seabird.model.usage import mention, mentions, names_used

_BIRD_HINT = "It belongs in the rates of marked birds: @survival, @transition, @mark_recapture."
_HINTS = {
    Need.PARAMETER: "It may use levels, age, year, tables, and definitions made of them.",
    Need.NUMBERS: "",
    Need.WHOLE_CYCLE: "It is a result of the steps, for use in @report and @observation.",
    Need.ALL_THE_DATA: "It is only for @report.",
    Need.ONE_BIRD: _BIRD_HINT,
    Need.ONE_VISIT: "No step runs between visits, so it is for 'detection', 'marking' and 'code'.",
}
_POPULATION_HINT = "Add a block such as: @population, then stable all = 1000."
_BIRD = (Need.ONE_BIRD,)
_SIGHTING = (Need.ONE_BIRD, Need.ONE_VISIT)
_RATE = (Need.PARAMETER, Need.NUMBERS)
_RESULT = (*_RATE, Need.WHOLE_CYCLE)


class Placement:
    """Adds a problem for each name that is used where its needs cannot be met."""

    def __init__(self, spec: ModelSpec, problems: Problems) -> None:
        self._spec, self._problems = spec, problems
        self._graph = Dependencies(spec, problems)

    def check_model(self) -> None:
        spec = self._spec
        for expression in spec.definitions.values():
            self._inner_selectors(expression)
        self._parameters()
        for step in spec.cycle:
            self._step(step)
        if spec.population:
            self._rules(spec.population.rules, "@population", (Need.PARAMETER, Need.WHOLE_CYCLE))
        for data in spec.mark_recaptures:
            self._rules(data.detection, "'detection'", (*_RESULT, *_SIGHTING))
            self._marking(data.marking)
            for key in ("recovery", "initial"):
                self._rules(getattr(data, key), f"'{key}'", (*_RESULT, *_BIRD))
            for code in data.codes:
                self._value(code.probability, "'code'", (*_RESULT, *_SIGHTING))
            self._value(data.only, "'only'", _BIRD)
            self._rules(data.release, "'release'", _RATE)
        for observation in spec.observations:
            for measurement in observation.measurements:
                self._distribution(measurement.distribution, "@observation", _RESULT, columns=True)
        for expression in spec.reports.values():
            self.check_report(expression)
        if projection := spec.projection:
            start = [projection.marked_start] if projection.marked_start else []
            self._rules(start, "'start'", (Need.PARAMETER,))
            self._rules(projection.thresholds, "'threshold'", _RATE, counted=True)
            if start and not spec.mark_recaptures:
                self._problems.add("'start marked' needs a @mark_recapture", start[0].position)
        for scenario in spec.scenarios:
            self.check_scenario(scenario)

    def check_report(self, expression: Expression) -> None:
        allowed = [*_RESULT, Need.ALL_THE_DATA, Need.ONE_VISIT]
        if self._sets_covariates(expression):
            allowed.append(Need.ONE_BIRD)
        self._value(expression, "a report", allowed, counted=True)

    def _sets_covariates(self, expression: Expression) -> bool:
        """Whether all that it needs of one bird is given, as in `phi[mass = 8]`."""
        spec, used = self._spec, names_used(self._spec, expression)
        parts = [expression, *(spec.definitions[name] for name in used & spec.definitions.keys())]
        shifts = [node for part in parts for node in part.walk() if isinstance(node, Shifted)]
        given = {key for shift in shifts for key, _ in shift.changes}
        return all(self._graph.needs(name).get(Need.ONE_BIRD) != name for name in used - given)

    def check_scenario(self, scenario: Scenario) -> None:
        for change in scenario.changes:
            self._value(change.selector, "a selector", ())
            self._value(change.where, "a selector", ())
            self._value(change.value, "@scenario", _RATE, counted=True)

    def _parameters(self) -> None:
        spec = self._spec
        for parameter in spec.parameters.values():
            self._terms(parameter.by)
            for values in parameter.fixed:
                self._value(values.where, "a selector", _SIGHTING)
            for prior in parameter.priors.values():
                self._distribution(prior, "a prior", (Need.PARAMETER,))
            if formula := parameter.formula:
                for term in formula.random:
                    self._terms(term.by)
                for factor in {factor for effect in formula.effects for factor in effect}:
                    if not isinstance(factor, Term):
                        self._inner_selectors(factor.value)
        for effect in spec.random_effects.values():
            self._terms(effect.by)
            self._value(effect.sd, "'sd'", (Need.PARAMETER,))
            for correlation in effect.all_correlations:
                self._value(correlation, "a correlation", (Need.PARAMETER,))
        for table in spec.tables.values():
            self._terms(Term(name=key, position=table.position) for key in table.by)

    def _step(self, step: Step) -> None:
        place = f"@{step.kind}"
        allowed = (*_RATE, *_BIRD) if step.kind in ("survival", "transition") else _RATE
        # Marked birds skip recruitment, so it may stay in a model that has no population.
        counted = step.kind in ("recruitment", "removal")
        self._rules(step.rules, place, allowed, counted)
        for move in step.moves:
            self._value(move.selector, "a selector", _BIRD)
            self._value(move.value, place, allowed)
        if step.kind == "removal" and not self._spec.population:
            self._problems.add("@removal needs a @population", step.position, _POPULATION_HINT)

    def _marking(self, rules: Sequence[Rule]) -> None:
        self._rules(rules, "'marking'", (*_RESULT, Need.ONE_VISIT))
        if rules and not self._spec.population:
            hint = "Add one with the unmarked birds at the start, as in: @population, then all = N."
            self._problems.add("'marking' needs a @population", rules[0].position, hint)

    def _terms(self, terms: Iterable[Term]) -> None:
        for term in terms:
            self._value(Name(term.name, position=term.position), "'by'", _SIGHTING)

    def _rules(
        self, rules: Iterable[Rule], place: str, allowed: Collection[Need], counted: bool = False
    ) -> None:
        for rule in rules:
            self._value(rule.selector, "a selector", [n for n in _SIGHTING if n in allowed])
            self._value(rule.value, place, allowed, counted)

    def _distribution(
        self,
        distribution: Distribution,
        place: str,
        allowed: Collection[Need],
        columns: bool = False,
    ) -> None:
        for argument in distribution.arguments.values():
            self._value(argument, place, allowed, columns=columns)

    def _value(
        self,
        expression: Expression | None,
        place: str,
        allowed: Collection[Need],
        counted: bool = False,
        columns: bool = False,
    ) -> None:
        """Check that an expression needs only what is `allowed`.

        With `counted`, count() needs no @population. With `columns`, a name that a covariate
        has may mean a column of the table.
        """
        if expression is None:
            return
        self._graph.check_size(expression)
        self._inner_selectors(expression)
        for name, node in mentions(expression):
            if columns and any(name in data.covariates for data in self._spec.mark_recaptures):
                continue
            if columns and name in self._spec.built_ins:
                continue
            self._use(name, node, place, allowed)
            of_a_year = self._graph.needs(name).get(Need.WHOLE_CYCLE)
            if of_a_year and Need.WHOLE_CYCLE in allowed and self._spec.intervals:
                message = f"{_shown(of_a_year)} needs a yearly cycle{_through(name, of_a_year)}"
                self._problems.add(message, node.position, NOT_ANNUAL)
            cause = self._graph.needs(name).get(Need.NUMBERS)
            if cause and Need.NUMBERS in allowed and not (counted or self._spec.population):
                message = f"{_shown(cause)} needs a @population{_through(name, cause)}"
                self._problems.add(message, node.position, _POPULATION_HINT)

    def _inner_selectors(self, expression: Expression) -> None:
        for node in expression.walk():
            if isinstance(node, CountAfter | Deaths | Operation) and mention(node):
                for name, inner in mentions(node.children()[0]):
                    self._use(name, inner, "a selector", ())

    def _use(self, name: str, node: Expression, place: str, allowed: Collection[Need]) -> None:
        for need, cause in self._graph.needs(name).items():
            if need not in allowed:
                thing = _shown(cause)
                if need is Need.PARAMETER:
                    kind = "parameter" if cause in self._spec.parameters else "random effect"
                    thing = f"the {kind} {thing}"
                message = f"{place} cannot use {thing}{_through(name, cause)}"
                hint = _HINTS[need]
                if place == "'marking'" and need is Need.ONE_BIRD:
                    hint = "That is not known for the birds that were never caught."
                if place == "a report" and cause not in BUILT_IN_NAMES:
                    hint = (
                        f"Give it a value, as in {'phi' if name == cause else name}[{cause} = 1]."
                    )
                self._problems.add(message, node.position, hint)
                return


def _shown(name: str) -> str:
    return f"{name})" if name.endswith("(") else f"'{name}'"


def _through(name: str, cause: str) -> str:
    return "" if name == cause else f", and '{name}' depends on it"
