"""Which of a model's codes can be given to the same bird, and so leave its state uncertain."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from seabird.language.expressions import Expression, Name, Number, Operation, Within
from seabird.model.spec import MarkRecapture, ModelSpec

ClassSet = frozenset[int]

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "/": lambda a, b: np.where(a == 0, 0.0, a / b),
    "negate": np.negative,
    "not": lambda a: 1 - a,
    "min": np.minimum,
    "max": np.maximum,
}
_COMPARISONS = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def classes_of_codes(spec: ModelSpec, block: MarkRecapture) -> dict[int, ClassSet]:
    """For each live code, counted from 1, the classes for which its chance may be above zero."""
    shape = [len(dimension.levels) for dimension in spec.dimensions]
    size = math.prod(shape)
    known: dict[str, NDArray[np.float64]] = {"all": np.ones(size)}
    for dimension, index in zip(spec.dimensions, np.indices(shape), strict=True):
        if dimension.name == "age":
            known["age"] = np.array(dimension.levels, float)[index.ravel()]
        else:
            known |= {name: 1.0 * (index.ravel() == k) for k, name in enumerate(dimension.levels)}

    def value(expression: Expression) -> NDArray[np.float64]:
        """For each class, with NaN where it depends on more than the class."""
        match expression:
            case Number(value=number):
                return np.full(size, float(number))
            case Name(name=name):
                if name not in known and name in spec.definitions:
                    known[name] = value(spec.definitions[name])
                if name in known:
                    return known[name]
            case Operation(operator=operator, operands=operands):
                return _apply(operator, [value(operand) for operand in operands])
            case Within(operand=operand, ranges=ranges):
                x, inside = value(operand), np.zeros(size, bool)
                for span in ranges:
                    above = True if span.low is None else x >= span.low
                    inside |= above & (True if span.high is None else x <= span.high)
                return np.where(np.isnan(x), np.nan, inside)
        return np.full(size, np.nan)

    with np.errstate(all="ignore"):
        return {
            number: frozenset(np.flatnonzero(value(code.probability) != 0).tolist())
            for number, code in enumerate(block.codes, 1)
            if code.probability is not None
        }


def _apply(operator: str, values: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    stack = np.array(values)
    if operator in ("*", "and"):
        return np.where((stack == 0).any(axis=0), 0.0, stack.prod(axis=0))
    if operator == "or":
        return np.where((stack == 1).any(axis=0), 1.0, stack.max(axis=0))
    if operator == "if":
        condition, yes, no = values
        either = np.where(yes == no, yes, np.nan)
        return np.where(np.isnan(condition), either, np.where(condition != 0, yes, no))
    if operator in _COMPARISONS:
        return np.where(np.isnan(stack).any(axis=0), np.nan, _COMPARISONS[operator](*values))
    if operator in _ARITHMETIC:
        function = _ARITHMETIC[operator]
        return function(*values) if len(values) == 1 else functools.reduce(function, values)
    return np.full(stack.shape[1], np.nan)


def uncertain_codes(classes: dict[int, ClassSet]) -> set[int]:
    """Codes for several classes that overlap another code, other than by being narrower."""
    return {
        code
        for code, own in classes.items()
        if len(own) > 1
        and any(own & theirs and not own < theirs for k, theirs in classes.items() if k != code)
    }
