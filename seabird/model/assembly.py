"""A draft to a checked model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from attrs import evolve

from seabird import limits
from seabird.errors import Position, near_miss
from seabird.language.blocks import Block
from seabird.language.expressions import Expression, Name
from seabird.language.literals import NAME, whole_numbers_in
from seabird.language.phrases import Phrase
from seabird.model.cautions import add_cautions
from seabird.model.intervals import intervals_of
from seabird.model.labels import Labels, label_text, warn_of_idle_labels
from seabird.model.mark_recapture import built_in_names, covariate_words, mark_recapture_of
from seabird.model.overrides import STEP_KINDS, Definition, Draft
from seabird.model.parameters import parameters_of
from seabird.model.placement import Placement
from seabird.model.problems import earlier_at
from seabird.model.random_effects import RandomBlocks
from seabird.model.scenarios import projection_of, scenario_of
from seabird.model.scope import Scope
from seabird.model.sources import observation_of, table_of
from seabird.model.spec import Dimension, ModelSpec
from seabird.model.steps import cycle_of, population_of
from seabird.model.table_columns import columns_behind, columns_of_birds, formula_columns

Built = TypeVar("Built")


def assemble(
    draft: Draft, path: Path, variant: str, texts: Mapping[str, str], framed: frozenset[str]
) -> ModelSpec:
    """Parse and check every block of a draft. Raises one error with all the problems."""
    problems = draft.problems
    scope = Scope(problems, draft.incomplete, framed)
    _declare(draft, scope)
    _check_labels(draft)
    years = problems.attempt(_years, draft, path, scope) or range(0)

    def each(kind: str, build: Callable[[str, Block, Scope], Built]) -> dict[str, Built]:
        built = {
            label: problems.attempt(build, label, block, scope)
            for label, block in draft.of_kind(kind)
        }
        return {label: item for label, item in built.items() if item is not None}

    populations = each("population", lambda _, block, scope: population_of(block, scope))
    whole = any(block.demographic for block in populations.values())
    projections = each(
        "projection", lambda _, block, scope: projection_of(block, scope, years, whole)
    )
    random = RandomBlocks()
    for _, block in draft.of_kind("random"):
        problems.attempt(random.read, block, scope)
    spec = ModelSpec(
        path=path,
        variant=variant,
        title=_title(draft),
        years=years,
        intervals=_intervals(draft, years, scope),
        built_ins=scope.built_ins,
        dimensions=tuple(scope.dimensions.values()),
        definitions=_expressions(draft.definitions, scope),
        tables=each("table", table_of),
        parameters=parameters_of(draft.parameters, scope) | random.parameters,
        random_effects=random.effects,
        cycle=cycle_of(draft, scope),
        population=next(iter(populations.values()), None),
        mark_recaptures=tuple(
            each("mark_recapture", partial(mark_recapture_of, years=years)).values()
        ),
        observations=tuple(each("observation", observation_of).values()),
        reports=_expressions(draft.reports, scope) | random.reports,
        projection=next(iter(projections.values()), None),
        scenarios=tuple(each("scenario", scenario_of).values()),
        labels=Labels(label_texts(draft), {n: d.levels for n, d in scope.dimensions.items()}),
        texts=dict(texts),
        framed=framed,
    )
    _check_columns(spec, draft, scope)
    if not draft.incomplete:
        Placement(spec, problems).check_model()
    problems.raise_any()
    _warn_of_idle_overrides(draft, scope)
    declared = [*scope.kinds, *draft.reports, *(label for _, label in draft.blocks)]
    labelled = [each.name for each in draft.labels.values()]
    warn_of_idle_labels(labelled, declared, texts.values(), problems)
    add_cautions(spec, scope)
    return evolve(spec, warnings=tuple(dict.fromkeys(problems.warnings)))


def _check_columns(spec: ModelSpec, draft: Draft, scope: Scope) -> None:
    """An undeclared name in a term is a column, if observations use it and birds do not."""
    observed, of_birds = formula_columns(spec), columns_of_birds(spec)
    # A variant may drop an observation, and leave its parameters unused.
    left_over = {name for name in spec.parameters if name in draft.earlier_names}
    idle = columns_behind(spec, map(Name, left_over)) if draft.dropped else {}
    for thing, awaited in scope.awaited:
        name, where = awaited.name, awaited.position
        if name in of_birds and name in observed and not near_miss(name, scope.kinds):
            hint = (
                "Only a parameter that is used by @observation alone can use a table's own column. "
                "For the cycle and marked birds, use a @table or a 'covariate'."
            )
            scope.problems.add(f"unknown {thing} '{name}'", where, hint)
        elif thing == "dimension" and draft.earlier_names and spec.observations:
            continue  # The variant may have taken the column out of a formula. Its table will say.
        elif name in of_birds or name not in observed | idle:
            keys = ["year", *scope.dimensions, *scope.named("covariate"), *observed]
            scope.unknown(thing, name, where, scope.kinds if thing == "name" else keys)


def _title(draft: Draft) -> str:
    if "title" not in draft.model:
        return ""
    title = draft.model["title"][0].value
    return title.text if title.quoted else title.typed


def _intervals(draft: Draft, years: range, scope: Scope) -> tuple[float, ...]:
    if "intervals" not in draft.model:
        return ()
    return (
        scope.problems.attempt(intervals_of, draft.model["intervals"][0].value, years, scope) or ()
    )


def label_texts(draft: Draft) -> dict[str, str]:
    """The text of each line of `@label`, by name."""
    texts = {name: draft.problems.attempt(label_text, e.value) for name, e in draft.labels.items()}
    return {name: text for name, text in texts.items() if text}


def _declare(draft: Draft, scope: Scope) -> None:
    problems = scope.problems
    for _, block in draft.of_kind("partition"):
        for line in block.lines:
            problems.attempt(_dimension, line, scope)
    words = [(item.name, "parameter") for item in draft.parameters.values()]
    words += [(item.name, "definition") for item in draft.definitions.values()]
    words += [(block.labels.words()[0], "table") for _, block in draft.of_kind("table")]
    for _, block in draft.of_kind("random"):
        words += [(word, "random effect") for word in block.labels.words()]
    for _, block in draft.of_kind("mark_recapture"):
        words += [(word, "covariate") for word in covariate_words(block)]
    for word, kind in words:
        problems.attempt(scope.declare, word, kind)
    for _, block in draft.of_kind("mark_recapture"):
        scope.offer(built_in_names(block))
    for name, report in draft.reports.items():
        if not NAME.fullmatch(name):
            hint = "A name has letters, digits and '_', and does not start with a digit."
            problems.add(f"'{name}' cannot be the name of a report", report.name.position, hint)
    steps = {label: block.kind for label, block in draft.of_kind(*STEP_KINDS)}
    scope.declare_labels(steps, draft.reports)


def _dimension(line: Phrase, scope: Scope) -> None:
    word, *words = line.words() or [line]
    if word.text.lower() == "age":
        if "age" in scope.dimensions:
            raise word.refusal("'age' is already a dimension")
        # Declared first, so that a fault in its range is not reported again at each use.
        scope.add_dimension(Dimension(name="age", levels=("0",)))
        name, levels = "age", _ages(word, line.after(word))
    else:
        name = scope.declare(word, "dimension")
        if len(words) == 1 and ":" in words[0].code and not words[0].quoted:
            scope.problems.add("only 'age' takes a range", words[0].position, "List the levels.")
        if not words:
            scope.problems.add(f"the dimension '{name}' has no levels", word.position)
        declared = [scope.problems.attempt(_level, level, scope) for level in words]
        levels = tuple(filter(None, declared))
    scope.add_dimension(Dimension(name=name, levels=levels, position=word.position))
    classes = math.prod(len(dimension.levels) for dimension in scope.dimensions.values())
    classes_before = classes // max(len(levels), 1)
    if classes_before <= limits.CLASSES < classes:
        raise line.refusal(f"this makes {classes:,} classes, and the limit is {limits.CLASSES:,}")


def _level(word: Phrase, scope: Scope) -> str:
    if not word.quoted and set(word.code) & set("=()[]"):
        raise word.refusal(f"unexpected '{word.code}'", "List the levels after the dimension.")
    return scope.declare(word, "level")


def _ages(word: Phrase, span: Phrase) -> tuple[str, ...]:
    if len(span.words()) != 1 and ":" not in span.code:
        hint = "Call a dimension with named levels something else, such as 'stage'."
        raise (span or word).refusal("'age' takes a range, such as 0:11", hint)
    ages = whole_numbers_in(span, limits.CLASSES, "ages")
    if ages[0] < 0:
        raise span.refusal("an age cannot be negative")
    return tuple(map(str, ages))


def _years(draft: Draft, path: Path, scope: Scope) -> range:
    if "years" not in draft.model:
        if not draft.incomplete:
            where = draft.header.position if draft.header else Position(str(path), 1)
            hint = "Under @model, write a line such as: years 1994:2014."
            draft.problems.add("the model has no years", where, hint)
        return range(0)
    span = draft.model["years"][0].value
    years = whole_numbers_in(span, limits.YEARS, "years")
    classes = math.prod(len(dimension.levels) for dimension in scope.dimensions.values())
    if classes <= limits.CLASSES and classes * len(years) > limits.GRID_POINTS:
        raise span.refusal(f"classes times years is above the limit of {limits.GRID_POINTS:,}")
    return years


def _check_labels(draft: Draft) -> None:
    first_with: dict[str, Block] = {}
    for label, block in draft.of_kind(
        *STEP_KINDS, "mark_recapture", "observation", "population", "projection"
    ):
        where = (block.labels or block.header).position
        single = block.kind in ("population", "projection")
        first = first_with.setdefault(f"@{block.kind}" if single else label, block)
        earlier = earlier_at(first.header.position, where)
        if first is not block and single:
            draft.problems.add(f"there is already a @{block.kind}, {earlier}", where)
        elif first is not block:
            message = f"'{label}' is already the label of a @{first.kind}, {earlier}"
            draft.problems.add(message, where, "Choose another label, or @drop that block first.")
        elif label.lower() == "new_year":
            draft.problems.add("'new_year' is built in, and cannot be a label", where)


def _warn_of_idle_overrides(draft: Draft, scope: Scope) -> None:
    """A misspelt override declares a new name, and leaves the variant the same as its parent."""
    earlier = set(draft.earlier_names)
    if not earlier:
        return
    words = [item.name for item in draft.parameters.values() if not item.group]
    words += [item.name for item in draft.definitions.values()]
    idle = [word for word in words if word.text not in earlier and word.text not in scope.used]
    for word in idle[: limits.PROBLEMS]:
        message = f"'{word.text}' is new in this variant, and nothing uses it"
        draft.problems.warn(message, word.position, near_miss(word.text, draft.earlier_names))


def _expressions(named: Mapping[str, Definition], scope: Scope) -> dict[str, Expression]:
    values = {
        name: scope.problems.attempt(scope.definition, item.value) for name, item in named.items()
    }
    return {name: value for name, value in values.items() if value is not None}
