"""The graph of names: its circles, its size when written out, and what each name needs."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum, auto

from attrs import frozen

from seabird import limits
from seabird.language.expressions import Expression
from seabird.model.problems import Problems
from seabird.model.spec import ModelSpec
from seabird.model.usage import mention, mentions, parts_of


class Need(Enum):
    """Something that only some parts of a model can supply."""

    PARAMETER = auto()
    NUMBERS = auto()
    WHOLE_CYCLE = auto()
    ALL_THE_DATA = auto()
    ONE_BIRD = auto()
    ONE_VISIT = auto()


_BUILT_IN_NEEDS = {
    "count(": Need.NUMBERS,
    "deaths(": Need.NUMBERS,
    "lambda": Need.WHOLE_CYCLE,
    "generation_time": Need.WHOLE_CYCLE,
    "mean_age_entering(": Need.WHOLE_CYCLE,
    "marked(": Need.ALL_THE_DATA,
    "since_marking": Need.ONE_BIRD,
    "was_seen": Need.ONE_BIRD,
}


@frozen(kw_only=True)
class _Extent:
    depth: int = 0
    terms: int = 0


class Dependencies:
    """The needs and size of each name, found once and without recursion, whatever the input."""

    def __init__(self, spec: ModelSpec, problems: Problems) -> None:
        self._spec, self._problems = spec, problems
        self._own = dict(_BUILT_IN_NEEDS)
        self._own.update(dict.fromkeys((*spec.parameters, *spec.random_effects), Need.PARAMETER))
        if "visit" in spec.built_ins:
            self._own["visit"] = Need.ONE_VISIT
        for data in spec.mark_recaptures:
            self._own.update(dict.fromkeys(data.covariates, Need.ONE_BIRD))
        self._needs = {name: {need: name} for name, need in self._own.items()}
        self._extents: dict[str, _Extent] = {}
        self._declared = {*spec.definitions, *spec.parameters, *spec.random_effects, *spec.tables}
        for name in (*spec.definitions, *spec.parameters, *spec.random_effects, *spec.tables):
            if name not in self._extents:
                self._visit(name)

    def needs(self, name: str) -> dict[Need, str]:
        """What a name needs, each with the first name behind it that is the cause."""
        return self._needs.get(name, {})

    def check_size(self, expression: Expression) -> None:
        self._extent(expression, "this expression")

    def _uses(self, name: str) -> Iterator[tuple[str, Expression]]:
        return (use for part in parts_of(self._spec, name) for use in mentions(part))

    def _visit(self, start: str) -> None:
        path = {start: self._uses(start)}
        while path:
            name = next(reversed(path))
            for used, node in path[name]:
                if used in path:
                    names = list(path)
                    circle = names[names.index(used) :]
                    shown = circle if len(circle) < 10 else [*circle[:4], "...", *circle[-4:]]
                    message = f"'{used}' is defined by itself: {' -> '.join([*shown, used])}"
                    self._problems.add(message, node.position)
                elif used in self._declared and used not in self._extents:
                    path[used] = self._uses(used)
                    break
            else:
                del path[name]
                self._finish(name)

    def _finish(self, name: str) -> None:
        needs = dict(self.needs(name))
        for used, _ in self._uses(name):
            needs = self.needs(used) | needs
        self._needs[name] = needs
        extents = [self._extent(part, f"'{name}'") for part in parts_of(self._spec, name)]
        self._extents[name] = _Extent(
            depth=max((extent.depth for extent in extents), default=0),
            terms=sum(extent.terms for extent in extents),
        )

    def _extent(self, expression: Expression, thing: str) -> _Extent:
        """Its depth and terms. One too large counts as none, so only the first is reported."""
        deepest, terms = 0, 0
        pending = [(expression, 1)]
        while pending:
            node, depth = pending.pop()
            behind = self._extents.get(mention(node) or "", _Extent())
            deepest, terms = max(deepest, depth + behind.depth), terms + 1 + behind.terms
            pending.extend((child, depth + 1) for child in node.children())
        if deepest > limits.NESTING:
            fault = f"is nested more than {limits.NESTING} deep"
        elif terms > limits.EXPRESSION_TERMS:
            fault = f"has more than {limits.EXPRESSION_TERMS:,} terms"
        else:
            return _Extent(depth=deepest, terms=terms)
        message = f"with its definitions written out, {thing} {fault}"
        self._problems.add(message, expression.position)
        return _Extent()
