"""`@parameter`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from attrs import evolve

from seabird import limits
from seabird.language.blocks import Block
from seabird.language.literals import choice_of, number_of, number_words
from seabird.language.phrases import Phrase
from seabird.model.calls import prior_of
from seabird.model.keys import Entry
from seabird.model.overrides import ParameterDraft
from seabird.model.problems import Problems
from seabird.model.scope import Scope
from seabird.model.spec import TYPE_RANGES, Distribution, Formula, Parameter, Values
from seabird.model.terms import formula_of, terms_of
from seabird.statistics.families import PRIORS

_ROUNDING = 1e-9  # ten shares of 0.1 must be allowed


def parameters_of(drafts: Mapping[str, ParameterDraft], scope: Scope) -> dict[str, Parameter]:
    groups: dict[Block | None, list[str]] = {}
    for name, draft in drafts.items():
        groups.setdefault(draft.group, []).append(name)
    members = {block: tuple(names) if block else () for block, names in groups.items()}
    before = len(scope.problems)
    parameters: dict[str, Parameter] = {}
    alike: dict[object, Parameter] = {}  # names that share all their lines share their faults
    for name, draft in drafts.items():
        lines = (*map(id, draft.entries.values()), frozenset(draft.inherited), draft.group)
        if lines not in alike:
            alike[lines] = _ParameterReader(draft, members[draft.group], scope).read()
        parameters[name] = evolve(alike[lines], name=name, position=draft.name.position)
    sound = len(scope.problems) == before
    for group in filter(None, members.values()):
        _check_shares([parameters[name] for name in group], scope.problems, sound)
    return parameters


class _ParameterReader:
    def __init__(self, draft: ParameterDraft, group: tuple[str, ...], scope: Scope) -> None:
        self._draft, self._scope = draft, scope
        self._parameter = Parameter(name=draft.name.text, group=group, position=draft.name.position)

    def read(self) -> Parameter:
        # In this order, since the later keys are checked against the earlier.
        for key in ("type", "by", "formula", "bounds", "elsewhere", "start", "fixed"):
            for entry in self._draft.entries.get(key, ()):
                with self._scope.problems.collecting():
                    self._set(**{key: getattr(self, f"_{key}")(entry)})
        for key, entries in self._draft.entries.items():
            if key.startswith("prior"):
                self._scope.problems.attempt(self._prior, key, entries[0])
        return self._parameter

    def _set(self, **changes: Any) -> None:
        self._parameter = evolve(self._parameter, **changes)

    def _type(self, entry: Entry) -> str:
        self._set(type="real")  # so that a misspelt type does not put every value out of range
        return choice_of(entry.word(), TYPE_RANGES, "type")

    def _by(self, entry: Entry) -> object:
        return terms_of(entry.value, self._scope)

    def _formula(self, entry: Entry) -> Formula:
        return formula_of(entry.value, self._scope)

    def _unsuited(self, key: str, entry: Entry, reason: str, hint: str = "") -> None:
        """A key that a later `by` or `formula` has left behind only gets a warning."""
        if key not in self._draft.inherited:
            raise entry.key.refusal(reason, hint)
        message = f"this line is not used for '{self._parameter.name}': {reason}"
        self._scope.problems.warn(message, entry.key.position, hint)

    def _bounds(self, entry: Entry) -> tuple[float, float] | None:
        if entry.value.keyword == "none":
            return None
        if "formula" in self._draft.entries:
            self._unsuited("bounds", entry, "a formula takes no bounds")
            return None
        number_words(entry.value)
        low, high = (self._in_range(word, "a bound", infinite=True) for word in entry.words(2))
        if low >= high:
            raise entry.value.refusal("the lower bound must be below the upper")
        return low, high

    def _in_range(self, word: Phrase, thing: str, infinite: bool = False) -> float:
        endless = infinite and word.keyword in ("inf", "+inf", "-inf")
        value, kind = float(word.code) if endless else number_of(word), self._parameter.type
        low, high = TYPE_RANGES[kind]
        if not low <= value <= high:
            allowed = "at least 0" if kind == "positive" else "from 0 to 1"
            message = f"{thing} of '{self._parameter.name}' must be {allowed}"
            hint = f"Its type is {kind}."
            if "type" not in self._draft.entries:
                hint = "A parameter is a probability unless it has 'type positive' or 'type real'."
            if "formula" in self._draft.entries:
                hint += " With a formula, one value is the rate itself, and not on the link scale."
            raise word.refusal(message, hint)
        return value

    def _elsewhere(self, entry: Entry) -> float:
        if "formula" in self._draft.entries:
            hint = "Write fixed VALUE where SELECTOR."
            raise entry.key.refusal("a formula takes no 'elsewhere'", hint)
        number_words(entry.value)
        return self._in_range(entry.word(), "the value")

    def _start(self, entry: Entry) -> Values | None:
        if entry.value.keyword == "none":
            return None
        return Values(numbers=self._numbers(entry.value, "start"), position=entry.value.position)

    def _fixed(self, entry: Entry) -> tuple[Values, ...]:
        phrase, where = entry.value, None
        if phrase.keyword == "none":
            return ()
        word = next((word for word in phrase.words() if word.keyword[:5] == "where"), None)
        if word and word.key_and_rest()[0].keyword == "where":
            where = self._scope.selector(phrase.after(word.part(0, 5)))
            phrase = phrase.before(word)
        numbers = self._numbers(phrase, "fixed", of_cells=where is None)
        if where is not None and len(numbers) != 1:
            raise entry.value.refusal("'fixed' takes one number before 'where'")
        values = Values(numbers=numbers, where=where, position=entry.value.position)
        return (*self._parameter.fixed, values)

    def _numbers(self, phrase: Phrase, key: str, of_cells: bool = True) -> tuple[float, ...]:
        """A formula's list is on the link scale. A value with `where` may pass the bounds."""
        words = number_words(phrase)
        if len(words) > limits.CELLS:
            raise phrase.refusal(f"'{key}' has more than {limits.CELLS:,} values")
        if not words:
            raise phrase.refusal(f"'{key}' needs a number")
        if of_cells and "formula" in self._draft.entries and len(words) > 1:
            return tuple(map(number_of, words))
        numbers = tuple(self._in_range(word, f"the {key} value") for word in words)
        low, high = self._parameter.bounds or (-math.inf, math.inf)
        for word, value in zip(words, numbers, strict=True):
            if of_cells and not low <= value <= high:
                raise word.refusal(f"this is outside the bounds, {low:g} to {high:g}")
            if key == "start" and value == 0 and self._parameter.type == "positive":
                raise word.refusal("a positive parameter must start above 0")
        return numbers

    def _prior(self, key: str, entry: Entry) -> None:
        target = key.partition(" ")[2] or "value"
        phrase = entry.value if target == "value" else entry.value.key_and_rest()[1]
        if phrase.keyword == "none":
            return
        prior = prior_of(phrase, self._scope)
        if ("formula" in self._draft.entries) == (target == "value"):
            if target == "value":
                hint = "Write prior intercept, prior coefficient or prior sd."
                self._unsuited(key, entry, "a formula's prior needs a target", hint)
            else:
                self._unsuited(key, entry, f"'{key}' needs a formula")
            return
        kind = {"value": self._parameter.type, "sd": "positive"}.get(target, "real")
        self._set(priors={**self._parameter.priors, target: self._suited(prior, kind, phrase)})

    def _suited(self, prior: Distribution, kind: str, phrase: Phrase) -> Distribution:
        family = PRIORS[prior.name]
        if family.joint:
            wanted = len(self._parameter.group) + 1
            if kind != "shares":
                raise phrase.refusal(f"a {family.name} prior is for parameters of type shares")
            if len(prior.arguments) == 1:
                return evolve(
                    prior, arguments={str(i): prior.arguments["0"] for i in range(wanted)}
                )
            if len(prior.arguments) != wanted:
                hint = "Give one for each share and one for what is left, or one for all."
                raise phrase.refusal(f"this {family.name} needs {wanted} numbers", hint)
            return prior
        low, high = self._parameter.bounds or TYPE_RANGES[kind]
        hint = "Choose another prior" + ("." if self._parameter.formula else ", type or bounds.")
        if family.support == (0, 1) and (low < 0 or high > 1):
            raise phrase.refusal(f"a {prior.name} prior is for values from 0 to 1", hint)
        if family.support[0] == 0 and low < 0:
            message = f"a {prior.name} prior is for values that cannot be negative"
            raise phrase.refusal(message, hint)
        return prior


def _check_shares(members: list[Parameter], problems: Problems, sound: bool) -> None:
    first, names = members[0], ", ".join(member.name for member in members)
    for member in members[1:] if sound else ():
        if (member.by, member.formula is None) != (first.by, first.formula is None):
            given = [member.formula, *member.by, first.formula, *first.by]
            where = next(item.position for item in given if item)
            message = f"the shares {names} must have the same 'by', or all have formulas"
            problems.add(message, where, "Name them all in one @parameter block.")
            return
    if first.formula:
        return
    priors = [member.priors.get("value") for member in members]
    joint = next((prior for prior in priors if prior and PRIORS[prior.name].joint), None)
    if sound and joint and any(prior != joint for prior in priors):
        message = f"a {joint.name} prior is for all of the shares {names} together"
        problems.add(message, joint.position, "Give it in the block that names them all.")
    # A fixed share has no use for its start.
    fixed = [next((v for v in reversed(m.fixed) if v.where is None), None) for m in members]
    starts = [values or member.start for values, member in zip(fixed, members, strict=True)]
    elsewhere = [
        Values(numbers=(member.elsewhere or 0,), position=member.position) for member in members
    ]
    for thing, lists in (("fixed", fixed), ("start", starts), ("elsewhere", elsewhere)):
        present = [values for values in lists if values]
        if len({len(values.numbers) for values in present} - {1}) > 1:
            continue  # the compiler says how many there should be
        for cell in range(max((len(values.numbers) for values in present), default=0)):
            total = sum(values.numbers[cell % len(values.numbers)] for values in present)
            if total > 1 + _ROUNDING:
                message = f"the {thing} values of the shares {names} sum to {total:g}, above 1"
                problems.add(message, present[-1].position)
                return
