"""Distributions as they are written, to distributions with every argument named."""

from __future__ import annotations

from seabird.errors import near_miss, refusal
from seabird.language.building import Call
from seabird.language.expressions import Expression, Number
from seabird.language.literals import choice_of, number_words
from seabird.language.parser import call_in, expression_in
from seabird.language.phrases import Phrase
from seabird.language.writing import expression_text
from seabird.model.compositions import MULTINOMIAL
from seabird.model.scope import Scope
from seabird.model.spec import Distribution
from seabird.statistics.families import OBSERVATIONS, PRIORS, Domain, Family, Forms


def prior_of(phrase: Phrase, scope: Scope) -> Distribution:
    """`beta(2, 2)`, or bare: `beta 2 2`."""
    name, rest = phrase.key_and_rest()
    choice_of(name, PRIORS, "prior")
    bracketed = rest.code.startswith("(") and len(rest.words()) == 1
    call = call_in(phrase) if bracketed else None
    return _named(call or _bare_call(name, rest), scope, prior=True)


def observed_distribution_of(phrase: Phrase, scope: Scope) -> Distribution:
    choice_of(phrase.key_and_rest()[0], [*OBSERVATIONS, MULTINOMIAL], "distribution")
    call = call_in(phrase)
    if call is None:
        raise phrase.refusal("expected a distribution, such as normal(mean, sd = 10)")
    return _named(call, scope, prior=False)


def _bare_call(name: Phrase, rest: Phrase) -> Call:
    number_words(rest)
    arguments: list[tuple[str | None, Expression]] = []
    key = None
    pieces = rest.split("=")
    for piece in pieces:
        words = piece.words()
        next_key = words.pop().keyword if words and piece is not pieces[-1] else None
        if not words and (key or (next_key is None and len(pieces) > 1)):
            raise piece.refusal("expected an argument such as sd = 1.5")
        for word in words:
            arguments.append((key, expression_in(word)))
            key = None
        key = next_key
    return Call(name=name, arguments=tuple(arguments))


def _named(call: Call, scope: Scope, prior: bool) -> Distribution:
    name = call.name.keyword
    family = PRIORS[name] if prior else OBSERVATIONS[name]
    unnamed = [value for key, value in call.arguments if key is None]
    named = {key: value for key, value in call.arguments if key is not None}
    if len(named) + len(unnamed) < len(call.arguments):
        raise call.name.refusal("an argument is named twice")
    if family.joint:
        if named or not unnamed:
            raise call.name.refusal(f"{name} takes a list of numbers, without names")
        arguments = {str(index): value for index, value in enumerate(unnamed)}
    else:
        doubt = family.ambiguity([expression_text(value) for value in unnamed], prior)
        if doubt and not named:
            raise call.name.refusal(*doubt)
        form = _form(call, family.prior_forms if prior else family.observation_forms, named)
        remaining = iter(unnamed)
        arguments = {key: named[key] if key in named else next(remaining) for key in form}
    _check_constants(family, arguments, scope)
    resolved = {key: scope.resolve(value, columns=not prior) for key, value in arguments.items()}
    return Distribution(name=name, arguments=resolved, position=call.name.position)


def _form(call: Call, forms: Forms, named: dict[str, Expression]) -> tuple[str, ...]:
    for form in forms:
        if len(form) == len(call.arguments) and named.keys() <= set(form):
            return form
    name, known = call.name.keyword, [key for form in forms for key in form]
    usage = "Write " + " or ".join(f"{name}({', '.join(form)})" for form in forms) + "."
    for key, value in named.items():
        if key not in known:
            hint = f"{near_miss(key, known)} {usage}".strip()
            raise refusal(f"{name} has no argument '{key}'", value.position, hint)
    raise call.name.refusal(f"these are not the arguments of {name}", usage)


def _check_constants(family: Family, arguments: dict[str, Expression], scope: Scope) -> None:
    constants = {key: item.value for key, item in arguments.items() if isinstance(item, Number)}
    for key, value in constants.items():
        if family.domain(key) is Domain.POSITIVE and value <= 0:
            thing = "each argument" if family.joint else f"'{key}'"
            scope.problems.add(f"{thing} of {family.name} must be above 0", arguments[key].position)
        elif family.domain(key) is Domain.PROBABILITY and not 0 <= value <= 1:
            scope.problems.add(f"'{key}' must be from 0 to 1", arguments[key].position)
    if {"low", "high"} <= constants.keys() and constants["low"] >= constants["high"]:
        scope.problems.add("'low' must be below 'high'", arguments["low"].position)
