"""`@projection` and `@scenario`."""

from __future__ import annotations

from typing import Any

from seabird import limits
from seabird.language.blocks import Block
from seabird.language.expressions import Name, Range
from seabird.language.literals import choice_of, range_of, whole_number_of
from seabird.language.parser import statement_in
from seabird.model.keys import Entry, entries_of
from seabird.model.scope import Scope
from seabird.model.spec import Change, Projection, Rule, Scenario

_SETTINGS = ("years", "rates", "start", "demographic")
_ACTIONS = ("set", "add", "multiply", "deaths")
_THRESHOLD, _FROM = "threshold", "from"
PROJECTION_KEYS = (*_SETTINGS, _THRESHOLD)
SCENARIO_KEYS = (_FROM, *_ACTIONS)


def projection_of(
    block: Block, scope: Scope, years: range, demographic: bool = False
) -> Projection:
    """`demographic` is that of the `@population`, and holds unless the block says otherwise."""
    entries = entries_of(block.lines, scope.problems, _SETTINGS, (_THRESHOLD,))
    fields: dict[str, Any] = {"demographic": demographic}
    for key in _SETTINGS:
        for entry in entries.get(key, ()):
            with scope.problems.collecting():
                fields.update(_setting(key, entry, scope, years))
    thresholds = scope.rules(entry.value for entry in entries.get(_THRESHOLD, ()))
    return Projection(thresholds=thresholds, position=block.header.position, **fields)


def _setting(key: str, entry: Entry, scope: Scope, years: range) -> dict[str, object]:
    if key == "years":
        count = whole_number_of(entry.word())
        if not 1 <= count <= limits.YEARS:
            hint = "It is how far to go past the last model year."
            raise entry.value.refusal(f"'years' must be from 1 to {limits.YEARS:,}", hint)
        return {key: count}
    if key == "demographic":
        return {key: choice_of(entry.word(), ("yes", "no"), "choice") == "yes"}
    word, rest = entry.value.key_and_rest()
    if key == "start":
        if choice_of(word, ("population", "marked"), "start") == "population":
            entry.word()
            return {}
        selector, scale = statement_in(rest, "scaled")
        selector, scale = scope.resolve_selector(selector), scope.resolve(scale)
        return {"marked_start": Rule(selector=selector, value=scale, position=rest.position)}
    rates = choice_of(word, ("last", "mean", "resample", "random"), "choice of rates")
    if rates in ("last", "random"):
        entry.word()
        return {key: rates}
    span = range_of(rest, whole=True)
    if years and any(end not in years for end in _ends(span)):
        raise rest.refusal(f"this range is outside the model's years, {years[0]}:{years[-1]}")
    return {key: rates, "span": span, "states_rates": True}


def _ends(span: Range) -> list[int]:
    return [int(end) for end in (span.low, span.high) if end is not None]


def scenario_of(name: str, block: Block, scope: Scope) -> Scenario:
    entries = entries_of(block.lines, scope.problems, (_FROM,), _ACTIONS)
    first_year = None
    for entry in entries.pop(_FROM, ()):
        with scope.problems.collecting():
            first_year = whole_number_of(entry.word())
    lines = [entry for action in entries.values() for entry in action]
    order = {id(line.origin): index for index, line in enumerate(block.lines)}
    lines.sort(key=lambda entry: order[id(entry.key.origin)])
    changes = [scope.problems.attempt(_change, entry, scope) for entry in lines]
    return Scenario(
        name=name,
        changes=tuple(filter(None, changes)),
        first_year=first_year,
        position=block.labels.position,
    )


def _change(entry: Entry, scope: Scope) -> Change:
    action: Any = entry.key.keyword
    subject, value, *condition = statement_in(entry.value, "rule")
    name, selector = None, None
    if action == "deaths":
        selector = scope.resolve_selector(subject)
    elif not isinstance(subject, Name):
        raise entry.value.refusal(f"expected {action} NAME = VALUE", "Choose classes with 'where'.")
    elif scope.kinds.get(name := subject.name) is None:
        scope.unknown("name", name, subject.position, scope.named("parameter", "definition"))
    elif scope.kinds[name] not in ("parameter", "definition"):
        message = f"'{name}' is a {scope.kinds[name]}"
        scope.problems.add(
            message, subject.position, "A scenario changes a parameter or definition."
        )
    scope.used.add(name or "")
    return Change(
        action=action,
        value=scope.resolve(value),
        name=name,
        selector=selector,
        where=scope.resolve_selector(condition[0]) if condition else None,
        position=entry.value.position,
    )
