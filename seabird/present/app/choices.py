"""What a visitor can choose from: the model's groups of birds, and the rates in its cycle."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from attrs import frozen

from seabird.errors import InputError
from seabird.evaluation.evaluator import Evaluator
from seabird.evaluation.points import AGE
from seabird.graph.arithmetic import Mask
from seabird.language.expressions import Aggregate, Expression, Name, Operation, Shifted, Within
from seabird.language.writing import expression_text
from seabird.likelihood.compiled import CompiledModel
from seabird.model.labels import Labels
from seabird.model.spec import Move, Rule
from seabird.model.usage import mentions, names_used

SURVIVAL = "@survival"  # a threat's target, which no name of the model can be

_TESTS = ("and", "or", "not", "==", "!=", "<", "<=", ">", ">=")


@frozen
class Group:
    label: str
    classes: Mask


@frozen
class Filter:
    """One list of birds, by selector. The empty selector comes first, and leaves none out."""

    label: str
    options: Mapping[str, Group]


@frozen(kw_only=True)
class Rate:
    """A parameter or definition, the first step that uses it, and the classes it may act on."""

    step: str
    is_probability: bool
    classes: Mask


class Choices:
    """The lists of birds and the rates that the form offers."""

    def __init__(self, model: CompiledModel, labels: Labels) -> None:
        self.labels = labels
        self._spec, self._classes = model.spec, model.classes
        self._evaluator = Evaluator(model.spec, model.data)
        self._everyone: Mask = np.ones(model.classes.count, bool)
        self.filters = self._filters()
        self.rates = self._rates()
        self.has_survival = any(step.kind == "survival" for step in model.spec.cycle)

    def _filters(self) -> list[Filter]:
        """The lists of birds. The first has the named groups, and the first dimension's levels."""
        classes, label = self._classes, self.labels.of
        lists = {
            dimension: {
                expression_text(Name(level)): Group(label(level), classes.index[dimension] == index)
                for index, level in enumerate(levels)
            }
            for dimension, levels in classes.dimensions.items()
            if dimension != AGE
        }
        groups = {
            name: Group(label(name), members)
            for name in self._spec.definitions
            if (members := self._members(Name(name))) is not None
            and 0 < members.sum() < classes.count
        }
        first = lists.pop(next(iter(lists))) if lists else {}
        ages = range(classes.first_age, classes.last_age + 1)
        if len(ages) > 1:
            lists["from age"] = {f"age >= {a}": Group(str(a), classes.ages >= a) for a in ages[1:]}
            lists["up to age"] = {
                f"age <= {a}": Group(str(a), classes.ages <= a) for a in ages[:-1]
            }
        return [
            Filter("Birds", {"": Group("all", self._everyone), **groups, **first}),
            *(
                Filter(label(name), {"": Group("any", self._everyone), **e})
                for name, e in lists.items()
            ),
        ]

    def _members(self, expression: Expression) -> Mask | None:
        """The classes that it selects, if it is a selector that rests on the class alone."""
        of_the_class = {"all", AGE, *self._classes.level_of, *self._spec.definitions}
        if not names_used(self._spec, expression) <= of_the_class:
            return None
        points = self._classes.points([self._spec.years[-1]])
        try:
            nodes = points.spread(self._evaluator.value(expression, points))[0]
        except InputError:
            return None
        values = self._evaluator.graph.numbers(nodes)
        return values == 1 if np.isin(values, (0, 1)).all() else None

    def _rates(self) -> dict[str, Rate]:
        spec, rates = self._spec, dict[str, Rate]()
        for step in spec.cycle:
            lines: list[Rule | Move] = [*step.rules, *step.moves]
            for line in lines:
                parts = list(self._written_out(line.value)) if line.value else []
                classes = self._members(line.selector)
                # These read a rate at other classes than the line's own.
                if classes is None or any(
                    isinstance(node, Shifted | Aggregate) for part in parts for node in part.walk()
                ):
                    classes = self._everyone
                for name in (name for part in parts for name, _ in mentions(part)):
                    if name in spec.parameters or self._is_number(name):
                        known, parameter = rates.get(name), spec.parameters.get(name)
                        rates[name] = Rate(
                            step=known.step if known else step.label,
                            is_probability=bool(
                                parameter and parameter.type in ("probability", "shares")
                            ),
                            classes=known.classes | classes if known else classes,
                        )
        return rates

    def _written_out(self, expression: Expression) -> Iterator[Expression]:
        """An expression, then each definition behind it, once."""
        parts, seen = [expression], set()
        for part in parts:
            yield part
            for name, _ in mentions(part):
                if name in self._spec.definitions and name not in seen:
                    seen.add(name)
                    parts.append(self._spec.definitions[name])

    def _is_number(self, name: str) -> bool:
        """Whether it is a definition, and not one that only says yes or no."""
        match self._spec.definitions.get(name):
            case None | Within():
                return False
            case Operation(operator):
                return operator not in _TESTS
            case Name(other):
                return other in self._spec.parameters or other == AGE or self._is_number(other)
        return True
