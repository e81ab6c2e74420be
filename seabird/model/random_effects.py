"""`@random`: effects that several rates may share, which may be correlated or form a series."""

from __future__ import annotations

from itertools import combinations

from attrs import define, evolve, field

from seabird import limits
from seabird.language.blocks import Block
from seabird.language.expressions import Expression, Name, Number, Operation
from seabird.model.keys import Entries, Entry, entries_of
from seabird.model.scope import Scope
from seabird.model.spec import Parameter, RandomEffect, RandomTerm
from seabird.model.terms import SERIES, series_of, terms_of

KEYS = ("by", *SERIES, "sd", "correlation", "autocorrelation")


@define
class RandomBlocks:
    """What a model's `@random` blocks declare, by name.

    Attributes:
        effects: The random effects.
        parameters: The correlations that are left free.
        reports: The correlations that follow from free partial ones.
    """

    effects: dict[str, RandomEffect] = field(factory=dict)
    parameters: dict[str, Parameter] = field(factory=dict)
    reports: dict[str, Expression] = field(factory=dict)

    def read(self, block: Block, scope: Scope) -> None:
        words = block.labels.words()
        names = tuple(word.text for word in words)
        if len(names) > limits.CORRELATED_EFFECTS:
            message = f"@random takes at most {limits.CORRELATED_EFFECTS} names"
            raise block.labels.refusal(message)
        entries = entries_of(block.lines, scope.problems, KEYS)
        if not entries.keys() & {"by", *SERIES}:
            raise block.header.refusal(f"@random {' '.join(names)} needs 'by'")
        if "sd" not in entries:
            raise block.header.refusal(f"@random {' '.join(names)} needs 'sd'")
        term = scope.problems.attempt(_term, entries, scope) or RandomTerm(by=())
        deviations = _values(entries["sd"][0], len(names), "effect", scope)
        if any(isinstance(sd, Number) and sd.value < 0 for sd in deviations):
            raise entries["sd"][0].value.refusal("'sd' cannot be negative")
        between = entries.get("correlation", [None])[0]
        serial = entries.get("autocorrelation", [None])[0]
        if len(names) == 1 and "ar1" in entries and not serial:
            between, serial = None, between  # as in a formula, whose cell is `x.correlation`
        partial = between is not None and _is_free(between, scope)
        shared = RandomEffect(
            name="",
            by=term.by,
            process=term.process,
            along=term.along,
            sd=deviations[0],
            group=names,
            correlations=self._correlations(between, names, scope) if between else (),
            partial=partial,
            autocorrelation=self._autocorrelation(serial, names[0], entries, scope),
        )
        for word, sd in zip(words, deviations, strict=True):
            self.effects[word.text] = evolve(shared, name=word.text, sd=sd, position=word.position)

    def _correlations(
        self, entry: Entry, names: tuple[str, ...], scope: Scope
    ) -> tuple[Expression, ...]:
        if len(names) == 1:
            hint = "Name them all in one block, as in '@random a b'. For a series, add 'ar1 year'."
            raise entry.key.refusal("a correlation needs two effects or more", hint)
        pairs = list(combinations(range(len(names)), 2))
        if not _is_free(entry, scope):
            return _values(entry, len(pairs), "pair", scope)
        free: dict[tuple[int, int], Expression] = {}
        for first, second in pairs:
            pair = f"{names[first]}.{names[second]}"
            kind = "partial_correlation" if first else "correlation"
            free[first, second] = self._free(f"{pair}.{kind}", entry)
            if first:
                self.reports[f"{pair}.correlation"] = _whole_correlation(free, first, second)
        return tuple(free.values())

    def _autocorrelation(
        self, entry: Entry | None, name: str, entries: Entries, scope: Scope
    ) -> Expression | None:
        if "ar1" not in entries:
            if entry:
                raise entry.key.refusal("'autocorrelation' needs a line such as 'ar1 year'")
            return None
        if entry is None or _is_free(entry, scope):
            return self._free(f"{name}.autocorrelation", entry or entries["ar1"][0])
        return _values(entry, 1, "block", scope)[0]

    def _free(self, name: str, entry: Entry) -> Name:
        where = entry.value.position
        self.parameters[name] = Parameter(name=name, type="real", bounds=(-1, 1), position=where)
        return Name(name, position=where)


def _term(entries: Entries, scope: Scope) -> RandomTerm:
    by = terms_of(entries["by"][0].value, scope, random=True) if "by" in entries else ()
    kinds = [kind for kind in SERIES if kind in entries]
    if not kinds:
        return RandomTerm(by=by)
    entry = entries[kinds[-1]][0]
    if len(kinds) > 1:
        raise entry.key.refusal("a @random has 'ar1' or 'walk', but not both")
    if entry.value.words()[0].keyword not in ("year", "age"):
        hint = f"Write '{kinds[0]} year'. A known or named coefficient follows 'autocorrelation'."
        raise entry.value.refusal(f"'{kinds[0]}' is followed by 'year' or 'age'", hint)
    series = series_of(kinds[0], entry.value, scope)
    # A term in both lines counts once, with the ranges of whichever has some.
    terms = {term.name: term for term in series.by}
    terms |= {term.name: term for term in by if term.ranges or term.name not in terms}
    return evolve(series, by=tuple(terms.values()))


def _is_free(entry: Entry, scope: Scope) -> bool:
    return entry.value.keyword == "free" and entry.value.text not in scope.kinds


def _values(entry: Entry, count: int, each: str, scope: Scope) -> tuple[Expression, ...]:
    """One expression for all, or else one for each."""
    pieces = entry.value.split(",")
    words = entry.value.words()
    if len(words) == count > 1 and not any(word.code[-1] in "+-*/^" for word in words):
        pieces = words
    if len(pieces) not in (1, count):
        message = f"'{entry.key.keyword}' has {len(pieces)} values"
        wanted = f", or {count} with commas between them: one for each {each}" if count > 1 else ""
        raise entry.value.refusal(message, f"Give one{wanted}.")
    values = tuple(map(scope.value, pieces))
    return values * (count // len(values))


def _whole_correlation(
    partial: dict[tuple[int, int], Expression], first: int, second: int
) -> Expression:
    """A pair's correlation, from its partial one and those of both with each earlier effect."""

    def of(operator: str, *operands: Expression) -> Operation:
        return Operation(operator, operands, position=partial[first, second].position)

    result = partial[first, second]
    for given in reversed(range(first)):
        a, b = partial[given, first], partial[given, second]
        left = of("*", *(of("-", Number(1), of("*", each, each)) for each in (a, b)))
        result = of("+", of("*", result, of("sqrt", left)), of("*", a, b))
    return result
