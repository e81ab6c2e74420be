"""Names in `by` and in formulas that stand for the columns of an `@observation`'s table."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Literal

from attrs import frozen

from seabird.errors import Position
from seabird.language.expressions import BUILT_IN_NAMES, Expression, Name
from seabird.model.spec import Covariate, ModelSpec, Observation, Term
from seabird.model.usage import names_used

Role = Literal["key", "term", "number"]
_STRICTNESS: tuple[Role, ...] = ("key", "term", "number")


@frozen
class ColumnUse:
    """How a column is read.

    A `key`, as in `random(observer)`, has levels of any kind. A `term` of a formula is a factor if
    it holds no numbers. A `number` is used in arithmetic, or cut into ranges.
    """

    role: Role
    position: Position | None


def columns_behind(spec: ModelSpec, expressions: Iterable[Expression]) -> dict[str, ColumnUse]:
    """The undeclared names of the parameters and random effects that some expressions use."""
    used = frozenset().union(*(names_used(spec, each) for each in expressions))
    declared = {*BUILT_IN_NAMES, *spec.built_ins, *spec.definitions, *spec.parameters}
    declared |= {*spec.random_effects, *(n for b in spec.mark_recaptures for n in b.covariates)}
    declared |= {name for each in spec.dimensions for name in (each.name, *each.levels)}
    uses = [pair for name in sorted(used) for pair in _uses(spec, name) if pair[0] not in declared]
    return dict(sorted(uses, key=lambda pair: _STRICTNESS.index(pair[1].role)))


def formula_columns(spec: ModelSpec, *blocks: Observation) -> dict[str, ColumnUse]:
    """Those of some `@observation` blocks, or else of them all."""
    lines = [line for block in blocks or spec.observations for line in block.measurements]
    return columns_behind(spec, [each for line in lines for each in line.expressions])


def columns_of_birds(spec: ModelSpec) -> dict[str, ColumnUse]:
    """Those that the cycle, the population or marked birds would need, though they have no row."""
    rules = [rule for step in spec.cycle for rule in step.rules]
    rules += spec.population.rules if spec.population else ()
    parts = [move.value for step in spec.cycle for move in step.moves]
    for block in spec.mark_recaptures:
        rules += (*block.detection, *block.recovery, *block.initial, *block.marking, *block.release)
        parts += [code.probability for code in block.codes]
    return columns_behind(spec, [*(rule.value for rule in rules), *filter(None, parts)])


def _uses(spec: ModelSpec, owner: str) -> Iterator[tuple[str, ColumnUse]]:
    factors: list[Term | Covariate] = []
    if effect := spec.random_effects.get(owner):
        factors += effect.by
    elif parameter := spec.parameters.get(owner):
        for member in map(spec.parameters.__getitem__, parameter.group or (owner,)):
            factors += member.by
            if formula := member.formula:
                factors += [factor for each in formula.effects for factor in each]
                factors += [term for each in formula.random for term in each.by]
    for factor in factors:
        if isinstance(factor, Term):
            yield factor.name, ColumnUse("number" if factor.ranges else "key", factor.position)
            continue
        for node in factor.value.walk():
            if isinstance(node, Name):
                role: Role = "term" if node is factor.value else "number"
                yield node.name, ColumnUse(role, node.position)
