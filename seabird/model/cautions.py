"""Warnings about models that are valid, and are unlikely to mean what they say."""

from __future__ import annotations

import os
from collections.abc import Hashable

from seabird.errors import Position
from seabird.language.expressions import Expression, ForEach, Name, Number, Operation, Within
from seabird.model.problems import Problems, earlier_at
from seabird.model.scope import Scope
from seabird.model.spec import ModelSpec, Source
from seabird.model.usage import COUNTS, mention, names_used

_OF_THE_WHOLE = {"lambda", "generation_time", "mean_age_entering("}
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "==", "!=": "!="}


def add_cautions(spec: ModelSpec, scope: Scope) -> None:
    problems = scope.problems
    if "age" in scope.dimensions:
        last = int(scope.dimensions["age"].levels[-1])
        for test in scope.age_tests:
            if _looks_past(test, last):
                message = f"no bird's age passes {last}, which stands for {last} or older"
                problems.warn(message, test.position, "Give the partition more ages.")
    for expression in scope.in_other_classes:
        if _only_counts(spec, expression.children()[0]):
            message = "a count is the same in every class, so this does not choose among its birds"
            hint = "Choose them inside it, as in count(adult and age >= 5)."
            problems.warn(message, expression.position, hint)
    for expression in (*spec.definitions.values(), *spec.reports.values()):
        if isinstance(expression, ForEach):
            used = names_used(spec, expression)
            if used & _OF_THE_WHOLE and not used & COUNTS:
                message = "'for each' narrows only counts, so this is of the whole population"
                hint = "For each colony's growth, write count(all) / count(all)[year = year - 1]."
                problems.warn(message, expression.position, hint)
    _warn_of_repeated_data(spec, problems)


def _looks_past(test: Expression, last: int) -> bool:
    """Whether a test of `age` tries to tell some birds of the last age from the others."""
    match test:
        case Within(_, ranges):
            return any(span.low is not None and span.low > last for span in ranges)
        case Operation(operator, (Name("age"), Number(age))) if operator in _MIRRORED:
            return age > last or (age == last and operator in (">", "<="))
        case Operation(operator, (Number() as age, Name("age"))) if operator in _MIRRORED:
            return _looks_past(Operation(_MIRRORED[operator], (Name("age"), age)), last)
    return False


def _only_counts(spec: ModelSpec, expression: Expression) -> bool:
    """Whether it is made of numbers of birds and constants alone."""
    pending, seen = [expression], set()
    while pending:
        node = pending.pop()
        if isinstance(node, ForEach):
            return False
        if (name := mention(node)) is None:
            pending += node.children()
        elif name not in COUNTS and name not in spec.definitions:
            return False
        elif name not in seen:
            seen.add(name)
            if name in spec.definitions:
                pending.append(spec.definitions[name])
    return bool(seen & COUNTS)


def _warn_of_repeated_data(spec: ModelSpec, problems: Problems) -> None:
    """A variant's block with a misspelt label is added beside the one that it should replace."""
    uses: list[tuple[Source | None, Hashable, Position | None]] = [
        (block.source, (block.only, block.begin_at), block.position)
        for block in spec.mark_recaptures
    ]
    uses += [
        (block.source, line.column, line.position)
        for block in spec.observations
        for line in block.measurements
    ]
    first_use: dict[Hashable, Position | None] = {}
    for source, part, where in uses:
        if source is None or source.path is None or source.path.suffix.lower() == ".sbd":
            continue  # an .sbd file holds a data set for each label
        key = (os.path.normpath(source.path), frozenset(source.options.items()), part)
        if key in first_use:
            message = f"these data are also used {earlier_at(first_use[key], where)}"
            hint = "A block replaces only one with the same kind and label."
            problems.warn(f"{message}, so they count twice", where, hint)
        first_use.setdefault(key, where)
