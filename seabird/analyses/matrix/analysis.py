"""Growth, stable structure, reproductive values and a cohort's life, for every draw."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seabird.analyses.matrix.asymptotic import AsymptoticMatrix
from seabird.analyses.matrix.cohort import OLDEST, Cohort
from seabird.analyses.matrix.contrast import contrast_periods
from seabird.analyses.matrix.elasticities import elasticities
from seabird.analyses.matrix.recruits import notes_on_recruits
from seabird.analyses.matrix.result import Entering, Matrix
from seabird.analyses.project.assumptions import cells_of_one_year, pairs_of_either_sex
from seabird.analyses.project.draws import Draws, Parameters, check_size
from seabird.analyses.project.feeds import Feed
from seabird.analyses.project.settings import selector_of, settings_of
from seabird.analyses.project.sources import choose_sources
from seabird.analyses.project.years import names_in_cycle
from seabird.data.values.cells import listed
from seabird.errors import Problem, refusal
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import ONE, ZERO, Floats, Mask
from seabird.language.expressions import Expression, Name, Number
from seabird.likelihood.compiled import CompiledModel
from seabird.model.loading import parse_expression_for
from seabird.model.spec import Projection, Rule
from seabird.model.usage import names_used
from seabird.options.projection import MatrixOptions
from seabird.process.steps import recruit_shares, years_passed
from seabird.statistics.summary import Summary, summaries, summary

_FEW = 1e-3  # tables by age end where this share of the cohort is left
_OLDEST_SHOWN = 100


def analyse_matrix(model: CompiledModel, parameters: Parameters, options: MatrixOptions) -> Matrix:
    """The long-run behaviour of one cycle, for each draw of the parameters."""
    spec, year, seed = model.spec, options.year, options.seed
    settings = Projection() if year is None else settings_of(spec, rates=f"mean {year}")
    check_size(len(parameters.x), len(model.cells) + 10 * model.classes.count)
    draws = Draws(model, parameters, seed)
    with np.errstate(all="ignore"):
        analysis = _Analysis(draws, settings, options.cohort)
        goals = analysis.goals(options.entering)
        fields = analysis.long_run(goals, options.pairs, options.counting) | analysis.lives(goals)
        if options.contrast:
            fields["contrast"], more = contrast_periods(
                draws, analysis.held.start, options.contrast
            )
            analysis.warnings += more
    held = analysis.held
    return Matrix(
        provenance=model.provenance(seed),
        warnings=[
            *dict.fromkeys([*model.warnings, *draws.warnings]),
            *draws.cautions(held.cycle.cells_behind(held.weights)),
            *held.run.warnings(),
            *analysis.warnings,
        ],
        title=spec.title or spec.path.name,
        notes=analysis.notes,
        parameters=parameters.method,
        draws=len(draws),
        converged=parameters.converged,
        **fields,
    )


class _Analysis:
    def __init__(self, draws: Draws, settings: Projection, cohort: str | None) -> None:
        model = self._model = draws.model
        spec, classes = self._spec, self._classes = model.spec, model.classes
        self.warnings: list[Problem] = []
        self._points = classes.points(spec.years[-1:])
        hatched = [k for k, step in enumerate(spec.cycle) if step.kind == "recruitment"]
        start, first = np.zeros(classes.count, bool), None
        for (_, step), numbers in model.population.numbers.items():
            start |= (numbers != ZERO) & (step == 0)
        if cohort is not None or not hatched:
            rule = Rule(selector=selector_of(spec, cohort or "all"), value=Number(1))
            first = model.graph.numbers(recruit_shares(model.evaluator, rule, self._points))
            start |= first[0] > 0
        sources = choose_sources(draws, settings, start)
        held = self.held = AsymptoticMatrix(draws, sources, start)
        self.notes = [sources.description]
        yearly = cells_of_one_year(model, held.cycle.cells_behind(held.weights))
        if yearly and settings.span is None:
            self.notes.append(
                f"That is one year of {listed(dict.fromkeys(repr(c.parameter) for c in yearly))}, "
                f"however good or bad it was. --year {spec.years[0]}:{spec.years[-1]} takes the "
                "mean rates."
            )
        if held.crowded:
            self.notes.append(
                f"Rates that depend on the numbers of birds are held as in {sources.cycles[-1]}."
            )
        self.notes += notes_on_recruits(held)
        if first is not None:
            self.notes.append(f"The cohort starts equally in the youngest of '{cohort or 'all'}'.")
        elif not held.born.any():
            raise refusal(
                "no bird is ever recruited at these rates", spec.cycle[hatched[0]].position
            )
        if held.born.any():
            recruits = held.values(held.analysis.newborn(held.matrices, held.born))
            self._recruits = recruits / recruits.sum(axis=1, keepdims=True)
        newborn = self._recruits if first is None else np.tile(first, (len(draws), 1))
        age = 1 - years_passed(spec, hatched[0]) if first is None else 0
        ages = classes.ages if AGE in classes.dimensions else np.full(classes.count, age)
        survivors = held.matrices.survivors
        if not (newborn > 0).any():
            raise refusal(
                "no recruit lives to be counted at these rates", spec.cycle[hatched[0]].position
            )
        self._cohort = Cohort(survivors, held.values(survivors.weights[0]), newborn, ages)
        self._newborn = (newborn > 0).any(axis=0)
        self._levels = {
            f"{name}={level}": classes.index[name] == index
            for name, levels in classes.dimensions.items()
            for index, level in enumerate(levels)
        }

    def goals(self, texts: Sequence[str]) -> dict[str, Mask]:
        """Those asked for, or else each named set of classes that recruits reach only later."""
        spec = self._spec
        asked = {text: self._mask(selector_of(spec, text)) for text in texts}
        for text, mask in asked.items():
            if not (mask & self._cohort.classes).any():
                raise refusal(f"no bird of the cohort ever enters '{text}'")
        if asked:
            return asked
        named: dict[str, Expression] = {name: Name(name) for name in self._classes.level_of}
        allowed = {*named, *spec.definitions, AGE, "all"}
        named |= {n: e for n, e in spec.definitions.items() if names_used(spec, e) <= allowed}
        values = {n: self._constants(e) for n, e in named.items()}
        return {
            name: value == 1
            for name, value in values.items()
            if np.isin(value, (0, 1)).all()
            and value[self._cohort.classes].any()
            and not value[self._newborn].any()
        }

    def long_run(
        self, goals: Mapping[str, Mask], pairs: str | None, counting: str
    ) -> dict[str, Any]:
        held = self.held
        if not held.born.any():
            message = (
                "with no recruits there is no growth or stable structure, only a cohort's fate"
            )
            self.warnings.append(Problem(message, hint="Add a @recruitment step."))
            return {}
        analysis, cycle = held.analysis, (held.matrices, held.born)
        growth = held.values(held.growth)
        stable = held.values(analysis.dominant(*cycle)[1])
        worth = held.values(analysis.dominant(*cycle, left=True)[1])
        worth = worth / (worth * self._recruits).sum(axis=1, keepdims=True)
        if (failed := ~np.isfinite(growth)).any():
            message = f"the cycle has no stable growth in {failed.sum():,} of {len(failed):,} draws"
            self.warnings.append(Problem(message))
        time = held.values(analysis.generation_time(*cycle))
        if (unmated := np.isnan(time) & ~failed).any():
            stable[unmated] = np.nan
            message = (
                f"in {unmated.sum():,} of {len(time):,} draws, birds that never breed, such as "
                "males with no mates, outlive the decline of the pairs. Growth and its "
                "elasticities are then just those of their survival, which hides that faster "
                "decline, and those draws have no structure or generation time"
            )
            self.warnings.append(Problem(message, hint="Use 'seabird project' for the pairs."))
        slopes = list(elasticities(held))
        if not slopes and not names_in_cycle(self._spec).isdisjoint(self._spec.parameters):
            self.warnings.append(Problem("growth has no slope here, so there are no elasticities"))
        present = np.nansum(stable, axis=0) > 0
        self.warnings += pairs_of_either_sex(held.cycle, np.nansum(stable, axis=0))
        levels = {name: mask for name, mask in self._levels.items() if (mask & present).any()}
        members = np.array(list(levels.values()), float).reshape(-1, len(present)).T
        names = [self._classes.name(index) for index in np.flatnonzero(present).tolist()]
        birds = stable[:, self._mask(selector_of(self._spec, counting))].sum(axis=1)
        if counting != "all":
            self.notes.append(
                f"Birds for each pair, or for each of a class, count only '{counting}'."
            )
        per_pair = self._pairs(pairs, stable)
        return {
            "growth": summary(growth),
            "growth_without_immigrants": None
            if held.matrices.natives is None
            else summary(held.values(analysis.dominant(*held.matrices.closed(held.born))[0])),
            "generation_time": summary(time),
            "birds_per_pair": None if per_pair is None else summary(birds / per_pair),
            "birds_for_each": {k: summary(birds / (stable @ mask)) for k, mask in goals.items()},
            "structure": _named(levels, stable @ members),
            "reproductive_values": _named(levels, (stable * worth) @ members / (stable @ members)),
            "class_structure": _named(names, stable[:, present]),
            "class_reproductive_values": _named(names, worth[:, present]),
            "elasticities": {name: summary(elastic) for name, elastic, _ in slopes},
            "sensitivities": {name: summary(sensitive) for name, _, sensitive in slopes},
        }

    def lives(self, goals: Mapping[str, Mask]) -> dict[str, Any]:
        cohort = self._cohort
        groups = {"alive": cohort.classes} | {
            name: mask
            for name, mask in self._levels.items()
            if not name.startswith(f"{AGE}=") and (mask & cohort.classes).any()
        }
        members = np.array(list(groups.values()), float)[:, cohort.classes].T
        fate: dict[str, dict[int, Summary]] = {name: {} for name in groups}
        for age, shares in cohort.fate():
            for name, each in _named(groups, shares @ members).items():
                fate[name][age] = each
            if (fate["alive"][age].median or 0) < _FEW or age >= cohort.first_age + _OLDEST_SHOWN:
                break
        return {
            "cohort": fate,
            "entering": {k: self._entering(k, mask) for k, mask in goals.items()},
        }

    def _entering(self, name: str, goal: Mask) -> Entering:
        chances, complete = self._cohort.entering(goal)
        if not complete:
            message = (
                f"some birds would first enter '{name}' after {OLDEST:,} years, and are left out"
            )
            self.warnings.append(Problem(message))
        ages, ever = self._cohort.first_age + np.arange(chances.shape[1]), chances.sum(axis=1)
        shares = chances / ever[:, None]
        so_far = np.cumsum(chances.sum(axis=0)) / max(chances.sum(), 1e-300)
        shown = (so_far > 0) & (np.append(0, so_far[:-1]) < 1 - _FEW / 10)
        return Entering(
            chance=summary(ever),
            mean_age=summary(shares @ ages),
            ages=_named(ages[shown].tolist(), shares[:, shown]),
        )

    def _pairs(self, text: str | None, stable: Floats) -> Floats | None:
        """The pairs for each bird, from the given expression or else the model's own `pairs`."""
        spec, cycle = self._spec, self.held.cycle
        own = spec.reports.get("pairs") or spec.definitions.get("pairs")
        expression = own if text is None else parse_expression_for(spec, text)
        if expression is None:
            return None
        points = cycle.future.start(cycle.sources.cycles[-1:], 0)
        nodes = np.unique(cycle.evaluator.value(cycle.future.years.by_source(expression), points))
        counts = "count(" in names_used(spec, expression)
        if len(nodes) == 1 and counts and not cycle.graph.gaps_in(nodes):
            cycle.require(nodes, "the number of pairs")
            reader = cycle.reader(nodes)
            if all(feed.kind != "past" and feed.when == 0 for feed in reader.needs):
                given = {Feed("numbers"): stable[:, cycle.held]}
                return reader.read(
                    lambda feed: given[feed] if feed in given else self.held.run.supply(feed),
                    len(stable),
                )[:, 0]
        if text is None:
            return None
        hint = "Write it as in 'count(breeder) / 2'."
        raise refusal("the pairs must be one number, made of count()", expression.position, hint)

    def _constants(self, expression: Expression) -> Floats:
        nodes = self._model.evaluator.value(expression, self._points)
        return self._model.graph.numbers(self._points.spread(nodes)[0])

    def _mask(self, selector: Expression) -> Mask:
        nodes = self._model.evaluator.selector(selector, self._points)
        self._model.graph.require(nodes)
        return self._points.spread(nodes)[0] == ONE


def _named(names: Any, values: Floats) -> dict[Any, Summary]:
    return dict(zip(names, summaries(values), strict=True))
