"""The terms of `by` and of `formula`."""

from __future__ import annotations

import math
import re
from itertools import combinations, pairwise

from seabird import limits
from seabird.language.building import canonical
from seabird.language.expressions import Name, Number, Range
from seabird.language.literals import is_number, range_of, whole_numbers_in
from seabird.language.parser import expression_in
from seabird.language.phrases import Phrase
from seabird.language.writing import expression_text
from seabird.model.scope import Scope
from seabird.model.spec import Covariate, Formula, RandomTerm, Term

Factor = Term | Covariate
SERIES = ("ar1", "walk")
BIRD = "bird"  # as a key of random effects, and only if the model has no name like it
_RANDOM = re.compile(r"(random|ar1|walk) *\(", re.IGNORECASE)


def terms_of(phrase: Phrase, scope: Scope, random: bool = False) -> tuple[Term, ...]:
    """With `random`, they are the keys of random effects."""
    if phrase.keyword == "none" and phrase.code not in scope.dimensions:
        return ()
    pieces: list[list[Phrase]] = []
    for piece in phrase.split(","):
        words = piece.words()
        if not words:
            raise piece.refusal("expected a name, such as a dimension or 'year'")
        # Ranges may have commas between them too.
        follows_range = bool(pieces) and len(pieces[-1]) > 1
        if follows_range and is_number(words[0].code.strip(":").split(":")[0]):
            pieces[-1] += words
        else:
            pieces.append(words)
    terms: dict[str, Term] = {}
    for name, *words in pieces:
        with scope.problems.collecting():
            term = _term(name, words, scope, random)
            if terms.setdefault(term.name, term) is not term:
                raise name.refusal(f"'{term.name}' is listed twice")
    if math.prod(len(term.ranges) or 1 for term in terms.values()) > limits.CELLS:
        raise phrase.refusal(f"this makes more than {limits.CELLS:,} cells")
    return tuple(terms.values())


def _as_a_formula(words: list[Phrase]) -> str:
    """A hint for the notation of MARK and RMark, if these words are in it."""
    text = "".join(each.text for each in words)
    if text in (".", "~1", "~."):
        return "For a constant, write 'by none', or leave the line out."
    if not re.fullmatch(r"~?\w+([*+]\w+)+|~\w+", text) or not re.search(r"[^\W\d]", text[-1]):
        return ""
    names = ["year" if name in ("t", "time") else name for name in re.findall(r"\w+", text)]
    if "+" in text:
        return f"For effects that add on the link scale, write 'formula {' + '.join(names)}'."
    return f"For a separate value for each, write 'by {', '.join(names)}'."


def _term(word: Phrase, words: list[Phrase], scope: Scope, random: bool) -> Term:
    name = canonical(word.text)
    kind = scope.kinds.get(name)
    if random and name == BIRD and kind is None and not words:
        return Term(name=name, position=word.position)
    if not word.quoted and (hint := _as_a_formula([word, *words])):
        raise word.refusal("'by' takes a list of names, and not a formula", hint)
    if kind is None and not word.quoted and re.search(r"[-+*/.:(<>=]", name):
        hint = "Put commas between terms. To use an expression, name it in @define."
        raise word.refusal(f"expected a name, but found '{name}'", hint)
    if name not in scope.dimensions:
        scope.term(Name(name, position=word.position))
    if words and canonical(words[0].text) in ("year", *scope.dimensions):
        raise words[0].refusal("expected a comma before this term")
    if words and kind == "dimension":
        hint = "Put commas between terms. To pool levels, name the pool in @define."
        raise words[0].refusal(f"the dimension '{name}' takes no ranges", hint)
    if scope.listed_ranges > limits.LISTED_RANGES:
        raise word.refusal(f"the model lists more than {limits.LISTED_RANGES:,} ranges")
    ranges = _ranges(name, words)
    scope.listed_ranges += len(ranges)
    return Term(name=name, ranges=ranges, position=word.position)


def _ranges(name: str, words: list[Phrase]) -> tuple[Range, ...]:
    most = limits.YEARS if name == "year" else limits.CELLS
    found: list[tuple[Range, Phrase]] = []
    remaining = iter(words)
    for word in remaining:
        if word.keyword == "each":
            span = next(remaining, None)
            if span is None:
                raise word.refusal("'each' needs a range, such as 1993:2014")
            found += [
                (Range(value, value), span) for value in whole_numbers_in(span, most, "cells")
            ]
        else:
            found.append((range_of(word, whole=name in ("year", "age")), word))
        if len(found) > most:
            raise word.refusal(f"this term has more than {most:,} cells")
    found.sort(key=lambda item: -math.inf if item[0].low is None else item[0].low)
    for (first, first_word), (second, second_word) in pairwise(found):
        if first.high is None or second.low is None or second.low <= first.high:
            later = max(first_word, second_word, key=lambda word: word.offset)
            message = f"the ranges {first} and {second} overlap"
            raise later.refusal(message, "Both ends of a range are included.")
    return tuple(span for span, _ in found)


def formula_of(phrase: Phrase, scope: Scope) -> Formula:
    effects: dict[frozenset[Factor], tuple[Factor, ...]] = {}
    random: dict[object, RandomTerm] = {}
    shared: dict[str, None] = {}
    terms_written = phrase.part(1) if phrase.code.startswith("~") else phrase
    for piece in terms_written.split("+"):
        with scope.problems.collecting():
            if _RANDOM.match(piece.code) and len(piece.split("*") + piece.split(":")) == 2:
                term = _random_term(piece, scope)
                random.setdefault(frozenset(term.by) if term.process == "random" else term, term)
            elif scope.kinds.get(piece.text) == "random effect":
                shared[piece.text] = None
            elif piece.code != "1":
                for effect in _crossed(piece, scope):
                    effects.setdefault(frozenset(effect), effect)
        if len(effects) > limits.FORMULA_EFFECTS:
            raise phrase.refusal(f"this formula has more than {limits.FORMULA_EFFECTS:,} effects")
    return Formula(
        effects=tuple(effects.values()),
        random=tuple(random.values()),
        shared=tuple(shared),
        position=phrase.position,
    )


def _random_term(piece: Phrase, scope: Scope) -> RandomTerm:
    opening = piece.code.index("(")
    kind, inside = piece.part(0, opening).keyword, piece.part(opening + 1, len(piece) - 1)
    if not piece.code.endswith(")") or inside.keyword in ("", "none"):
        example = "year, sex" if kind in SERIES else "sex, year"
        raise piece.refusal(f"expected {kind}(TERMS), such as {kind}({example})")
    if kind in SERIES:
        return series_of(kind, inside, scope)
    return RandomTerm(by=terms_of(inside, scope, random=True), position=piece.position)


def series_of(kind: str, phrase: Phrase, scope: Scope) -> RandomTerm:
    """An `ar1` or a `walk`, which runs along the first of its terms that is `year` or `age`."""
    before = len(scope.problems)
    terms = terms_of(phrase, scope, random=True)
    ordered = [place for place, term in enumerate(terms) if term.name in ("year", "age")]
    if not ordered and len(scope.problems) == before:
        hint = f"Write {kind}(year, sex) for a series for each sex."
        raise phrase.refusal(f"{kind} runs along 'year' or 'age'", hint)
    return RandomTerm(
        by=terms,
        process="ar1" if kind == "ar1" else "walk",
        along=min(ordered, default=0),
        position=phrase.position,
    )


def _crossed(piece: Phrase, scope: Scope) -> list[tuple[Factor, ...]]:
    """`a*b:c` is `a + b:c + a:b:c`."""
    parts = piece.split("*")
    if 2 ** len(parts) > limits.FORMULA_EFFECTS:
        raise piece.refusal(f"this term has more than {limits.FORMULA_EFFECTS:,} effects")
    products = [[_factor(word, scope) for word in part.split(":")] for part in parts]
    return [
        tuple(dict.fromkeys(factor for product in chosen for factor in product))
        for size in range(1, len(products) + 1)
        for chosen in combinations(products, size)
    ]


def _factor(word: Phrase, scope: Scope) -> Factor:
    name = canonical(word.text)
    if name == "year" or name in scope.dimensions or name in scope.built_ins:
        return Term(name=name, position=word.position)
    if _RANDOM.match(word.code) or scope.kinds.get(name) == "random effect":
        hint = "Write random(sex, year) for an effect of each sex in each year."
        raise word.refusal("a random effect cannot be part of an interaction", hint)
    if len(word.split("-")) > 1:
        hint = "Put a number in parentheses, as in (age - 6). The intercept cannot be taken out."
        raise word.refusal("a formula's terms are joined by '+'", hint)
    if len(word.split("|")) > 1 or re.fullmatch(r"\( *1 *\|.*", word.code):
        raise word.refusal("a formula does not use '|'", "Write random(year) for (1 | year).")
    value = expression_in(word)
    if isinstance(value, Number):
        hint = "A formula always has an intercept, and each term gets its own coefficient."
        raise word.refusal("a constant cannot be a term of a formula", hint)
    label = expression_text(value)
    return Covariate(label=label, value=scope.term(value), position=word.position)
