"""Copies of a specification in which some expressions are replaced."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from attrs import evolve, fields, frozen

from seabird.evaluation.evaluator import Evaluator, Extension
from seabird.evaluation.points import Points
from seabird.graph.arithmetic import Nodes
from seabird.language.expressions import Expression
from seabird.model.spec import Located, ModelSpec
from seabird.model.usage import parts_of

Part = TypeVar("Part")
Rewrite = Callable[[Expression], Expression]


def rewritten(part: Part, rewrite: Rewrite) -> Part:
    """A part of a specification, with each outermost expression in it rewritten."""
    result: Any = part
    if isinstance(part, Expression):
        result = rewrite(part)
    elif isinstance(part, Located):
        result = with_parts_rewritten(part, rewrite)
    elif isinstance(part, tuple):
        result = tuple(rewritten(each, rewrite) for each in part)
    elif isinstance(part, Mapping):
        result = {key: rewritten(each, rewrite) for key, each in part.items()}
    return result


def with_parts_rewritten(whole: Any, rewrite: Rewrite) -> Any:
    """An expression or a block, with the expressions directly inside it rewritten."""
    names = [each.name for each in fields(type(whole)) if each.name != "position"]
    return evolve(whole, **{name: rewritten(getattr(whole, name), rewrite) for name in names})


def with_definitions(spec: ModelSpec, definitions: Mapping[str, Expression]) -> ModelSpec:
    """These definitions take the place of any definition or parameter of the same name."""
    return evolve(spec, definitions={**spec.definitions, **definitions})


def meaning_of(spec: ModelSpec, name: str) -> Expression:
    """What a definition or a parameter stands for, so that a new definition can wrap it."""
    if name in spec.definitions:
        return spec.definitions[name]
    position = spec.parameters[name].position
    return ParameterValue(name, tuple(parts_of(spec, name)), position=position)


@frozen
class ParameterValue(Extension):
    """A parameter itself, whatever definition has taken its name."""

    name: str
    parts: tuple[Expression, ...]

    def children(self) -> tuple[Expression, ...]:
        return self.parts

    def evaluate(self, evaluator: Evaluator, points: Points) -> Nodes:
        return evaluator.parameter_value(self.name, points)


@frozen
class Wrapper(Extension):
    """An extension that depends on whatever its operand does."""

    operand: Expression

    def children(self) -> tuple[Expression, ...]:
        return (self.operand,)
