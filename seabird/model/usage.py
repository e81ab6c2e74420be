"""What an expression depends on, through the definitions and parameters that it names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from seabird.language.expressions import (
    Column,
    CountAfter,
    Deaths,
    Expression,
    Name,
    Number,
    Operation,
)
from seabird.model.spec import Covariate, MarkRecapture, ModelSpec, Parameter, Rule, Term

COUNTS = frozenset({"count(", "deaths("})  # as `names_used` gives them
_OF_THE_POPULATION = ("count", "marked", "mean_age_entering")


def names_used(spec: ModelSpec, expression: Expression) -> frozenset[str]:
    """Every name that the value depends on, however indirectly.

    Behind a definition are the names in its expression; behind a parameter, random effect or table,
    those in its `by`, `formula` and `sd`. Built-in names and tables' names are included, and so are
    `count(`, `deaths(`, `marked(` and `mean_age_entering(`.
    """
    direct = {name for name, _ in mentions(expression)}
    return frozenset(direct.union(*(_behind(spec, name) for name in direct)))


def names_in_rates(spec: ModelSpec, block: MarkRecapture) -> frozenset[str]:
    """Every name that a marked bird's survival, moves, detection or recovery depend on."""
    steps = [step for step in spec.cycle if step.kind in ("survival", "transition")]
    rules = [*block.detection, *block.recovery, *(rule for step in steps for rule in step.rules)]
    parts = [part for rule in rules for part in (rule.selector, rule.value)]
    parts += [move.value for step in steps for move in step.moves if move.value is not None]
    return frozenset().union(*(names_used(spec, part) for part in parts))


def live_detection(spec: ModelSpec, block: MarkRecapture) -> list[Rule]:
    """The block's `detection` lines, without those that are plainly 0."""
    return [rule for rule in block.detection if not _is_zero(spec, rule.value)]


def _is_zero(spec: ModelSpec, value: Expression) -> bool:
    if isinstance(value, Name) and value.name in spec.definitions:
        return _is_zero(spec, spec.definitions[value.name])
    if isinstance(value, Name) and value.name in spec.parameters:
        fixed = spec.parameters[value.name].fixed
        everywhere = any(each.where is None for each in fixed)
        return everywhere and not any(number for each in fixed for number in each.numbers)
    return isinstance(value, Number) and value.value == 0


def _behind(spec: ModelSpec, name: str) -> frozenset[str]:
    if name not in spec.names_behind:
        found: set[str] = set()
        pending = [name]
        while pending:
            for part in parts_of(spec, pending.pop()):
                for other in {other for other, _ in mentions(part)} - found:
                    found.add(other)
                    if other in spec.names_behind:
                        found |= spec.names_behind[other]
                    else:
                        pending.append(other)
        spec.names_behind[name] = frozenset(found)
    return spec.names_behind[name]


def mention(node: Expression) -> str | None:
    """The name that this node itself uses, if any."""
    match node:
        case Name(name) | Column(name):
            return name
        case CountAfter():
            return "count("
        case Deaths():
            return "deaths("
        case Operation(operator) if operator in _OF_THE_POPULATION:
            return f"{operator}("
    return None


def mentions(expression: Expression) -> Iterator[tuple[str, Expression]]:
    for node in expression.walk():
        if name := mention(node):
            yield name, node


def parts_of(spec: ModelSpec, name: str) -> list[Expression]:
    """The expressions that are evaluated to give a name its value."""
    if name in spec.definitions:
        return [spec.definitions[name]]
    if table := spec.tables.get(name):
        return [Name(key, position=table.position) for key in table.by]
    if effect := spec.random_effects.get(name):
        return [*_values(effect.by), effect.sd, *effect.all_correlations]
    if parameter := spec.parameters.get(name):
        if parameter.formula is None or not parameter.group:
            return _own_parts(parameter)
        # Each share of a multinomial logit is divided by the sum of them all.
        return [part for each in parameter.group for part in _own_parts(spec.parameters[each])]
    return []


def _own_parts(parameter: Parameter) -> list[Expression]:
    formula = parameter.formula
    conditions = [values.where for values in parameter.fixed if values.where is not None]
    if formula is None:
        return [*_values(parameter.by), *conditions]
    factors = [factor for effect in formula.effects for factor in effect]
    factors += [term for each in formula.random for term in each.by]
    shared = [Name(effect, position=formula.position) for effect in formula.shared]
    return [*_values(dict.fromkeys(factors)), *shared, *conditions]


def _values(factors: Iterable[Term | Covariate]) -> list[Expression]:
    return [
        factor.value
        if isinstance(factor, Covariate)
        else Name(factor.name, position=factor.position)
        for factor in factors
    ]
