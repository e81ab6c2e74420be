"""`@mark_recapture`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from seabird import limits
from seabird.errors import near_miss
from seabird.language.blocks import Block
from seabird.language.building import canonical
from seabird.language.expressions import Number
from seabird.language.literals import (
    choice_of,
    is_number,
    number_of,
    whole_number_of,
    whole_numbers_in,
)
from seabird.language.parser import expression_in
from seabird.language.phrases import Phrase
from seabird.model.files import path_of
from seabird.model.keys import Entries, Entry, sides_of
from seabird.model.problems import earlier_at
from seabird.model.scope import Scope
from seabird.model.sources import entries_with_source, source_of, weight_of
from seabird.model.spec import Code, MarkRecapture, Source
from seabird.model.steps import check_amount, check_probability, levels_of

_ONCE = ("id", "frequency", "years", "groups", "first_event", "only", "follow", "impossible")
_ABOUT_THE_FILE = ("replaced", "census")
_PROBABILITIES = ("detection", "recovery", "marking")
_RULES = (*_PROBABILITIES, "initial", "release")
_LISTS = ("code", "unseen", "missing", "unknown", "conflict", "covariate", "begin_at")
SINGLE_KEYS = (*_ONCE, *_ABOUT_THE_FILE, "visits", "weight")
REPEATED_KEYS = (*_RULES, *_LISTS)
_NOT_WITH_MARKING = {
    "initial": "The population gives the classes of the birds that are caught.",
    "release": "The population and 'marking' decide how many birds are marked.",
    "only": "Every bird that was caught counts. Choose classes in the selector of 'marking'.",
    "begin_at": "A history must begin at its first capture, since that is in the likelihood.",
}


def built_in_names(block: Block) -> list[str]:
    """The names that the block gives a meaning to, if the model has not taken them."""
    has_visits = any(line.key_and_rest()[0].keyword == "visits" for line in block.lines)
    return ["visit"] if has_visits else []


def covariate_words(block: Block) -> list[Phrase]:
    """The names that the block's `covariate` lines declare."""
    lines = [line.key_and_rest() for line in block.lines]
    return [word for key, rest in lines if key.keyword == "covariate" for word in rest.words()]


def mark_recapture_of(label: str, block: Block, scope: Scope, years: range) -> MarkRecapture:
    problems, where = scope.problems, block.header.position
    entries = entries_with_source(block.lines, scope, SINGLE_KEYS, REPEATED_KEYS)
    framed = label in scope.framed
    fields: dict[str, Any] = {"source": problems.attempt(source_of, block, entries, framed)}
    for key in (*_ONCE, *_ABOUT_THE_FILE):
        for entry in entries.get(key, ()):
            with problems.collecting():
                fields.update(_setting(key, entry, scope))
    for key in _RULES:
        fields[key] = scope.rules(entry.value for entry in entries.get(key, ()))
        check = check_probability if key in _PROBABILITIES else check_amount
        for rule in fields[key]:
            check(rule.value, scope)
    for entry in entries.get("visits", ()):
        with problems.collecting():
            fields["visits"] = _visits(entry.value, fields.get("years") or years, years)
    if "marking" in entries:
        _check_marking(entries, fields.get("first_event"), scope)
        fields["first_event"] = "modelled"
    fields.update(_events(entries, scope), weight=weight_of(entries, scope))
    unknown: dict[str, tuple[str, ...]] = {}
    for entry in entries.get("unknown", ()):
        with problems.collecting():
            dimension, spellings = _unknown(entry, scope)
            unknown[dimension] = unknown.get(dimension, ()) + spellings
    fields["conflicts"] = _conflicts(entries.get("conflict", ()), scope)

    if not (framed or block.data or entries.keys() & {"file", "release", "marking"}):
        problems.add("@mark_recapture needs 'file', 'data' or 'release'", where)
    if "code" not in entries:
        late = any(row.lstrip().lower().startswith("code ") for _, row in block.rows)
        hint = "All that follows 'data' is the table, so put 'data' last."
        problems.add("@mark_recapture needs a 'code'", where, hint if late else "Try code 1 = all.")
    dead = next((code for code in fields["codes"] if code.probability is None), None)
    if dead and "recovery" not in entries:
        hint = "Add a line such as: recovery all = r."
        problems.add("a code for the dead needs a chance of recovery", dead.position, hint)
    if "recovery" in entries and not dead:
        message = "'recovery' has no code for the dead, so no bird can have been recovered"
        problems.warn(message, entries["recovery"][0].key.position, "Add: code D = dead.")
    covariates = tuple(dict.fromkeys(word.text for word in covariate_words(block)))
    return MarkRecapture(
        label=label, unknown=unknown, covariates=covariates, position=where, **fields
    )


def _setting(key: str, entry: Entry, scope: Scope) -> dict[str, object]:
    match key:
        case "id" | "frequency":
            return {f"{key}_column": entry.word().text}
        case "years":
            return {key: _years(entry.value)}
        case "groups":
            return {key: _groups(entry.value, scope)}
        case "first_event":
            return {key: choice_of(entry.word(), ("conditioned", "modelled"), "choice")}
        case "impossible":
            return {key: choice_of(entry.word(), ("error", "drop"), "choice")}
        case "replaced":
            return {key: Source(path=path_of(entry.value), position=entry.value.position)}
        case "census":
            return {key: tuple(word.text for word in entry.words(1, 2))}
        case "only":
            return {key: scope.selector(entry.value)}
    years = whole_number_of(entry.word())
    if years < 1:
        raise entry.value.refusal("'follow' takes a number of years, at least 1")
    return {key: years}


def _years(phrase: Phrase) -> tuple[int, ...]:
    years: dict[int, None] = {}
    for word in phrase.words():
        if is_number(word.code) and not number_of(word).is_integer():
            hint = "Number the occasions in @model's 'years', and give their 'intervals' there."
            raise word.refusal(f"the year {word.code} is not a whole number", hint)
        for year in whole_numbers_in(word, limits.YEARS, "years"):
            if year in years:
                raise word.refusal(f"the year {year} is listed twice")
            years[year] = None
        if len(years) > limits.YEARS:
            raise word.refusal(f"this list has more than {limits.YEARS:,} years")
    return tuple(years)


def _visits(phrase: Phrase, surveyed: Sequence[int], years: range) -> dict[int, int]:
    counts = []
    for word in phrase.words():
        counts.append(whole_number_of(word))
        if counts[-1] < 1:
            hint = "To leave out a year with no survey, list the others after 'years'."
            raise word.refusal("a surveyed year has at least 1 visit", hint)
    if len(counts) == 1:
        counts *= len(surveyed)
    if surveyed and len(counts) != len(surveyed):
        raise phrase.refusal(
            f"'visits' has {len(counts)} values, but {len(surveyed)} years were surveyed",
            "Give one number for all, or one for each. List the surveyed years after 'years'.",
        )
    occasions = sum(counts) + len(set(years).difference(surveyed))
    if occasions > limits.YEARS:
        raise phrase.refusal(f"this makes {occasions:,} occasions; the limit is {limits.YEARS:,}")
    return dict(zip(surveyed, counts, strict=False))


def _check_marking(entries: Entries, first_event: str | None, scope: Scope) -> None:
    for key, why in _NOT_WITH_MARKING.items():
        if key in entries:
            where = entries[key][0].key.position
            scope.problems.add(f"'{key}' has no meaning with 'marking'", where, why)
    if first_event == "conditioned":
        where = entries["first_event"][0].key.position
        scope.problems.add("with 'marking', first events are modelled", where, "Take this out.")


def _groups(phrase: Phrase, scope: Scope) -> tuple[tuple[tuple[str, str], ...], ...]:
    """A column's levels are one word, or words joined by `and`. `all` gives it no level."""
    groups: list[Phrase] = []
    joining = False
    for word in phrase.words():
        if joining or (groups and word.keyword == "and"):
            groups[-1] = phrase.through(groups[-1], word)
            joining = not joining
        else:
            groups.append(word)
    return tuple(_group_levels(group, scope) for group in groups)


def _group_levels(group: Phrase, scope: Scope) -> tuple[tuple[str, str], ...]:
    if group.text in scope.dimension_of:
        return ((scope.dimension_of[group.text], group.text),)
    return () if group.keyword == "all" else levels_of(expression_in(group), scope, ages=True)


def _dimension_named(name: Phrase, scope: Scope) -> str:
    dimension = canonical(name.text)
    if dimension not in scope.dimensions:
        raise name.refusal(
            f"unknown dimension '{dimension}'", near_miss(dimension, scope.dimensions)
        )
    return dimension


def _conflicts(entries: Iterable[Entry], scope: Scope) -> dict[str, str]:
    rules: dict[str, str] = {}
    for entry in entries:
        with scope.problems.collecting():
            words = entry.value.words()
            if len(words) != 2:
                raise entry.value.refusal("expected conflict DIMENSION first, last or unknown")
            dimension = _dimension_named(words[0], scope)
            if dimension in rules:
                raise words[0].refusal(f"'conflict' is already given for '{dimension}'")
            rules[dimension] = choice_of(words[1], ("first", "last", "unknown"), "choice")
    return rules


def _unknown(entry: Entry, scope: Scope) -> tuple[str, tuple[str, ...]]:
    name, *words = entry.value.words() or [entry.value]
    dimension = _dimension_named(name, scope)
    if not words:
        raise name.refusal(f"expected the spellings of an unknown {dimension}")
    for word in words:
        if word.text in scope.dimensions[dimension].levels:
            raise word.refusal(f"'{word.text}' is a level of '{dimension}', so it is not unknown")
    return dimension, tuple(word.text for word in words)


def _events(entries: Entries, scope: Scope) -> dict[str, object]:
    """The codes, and the spellings of not seen and of no information."""
    claimed: dict[str, tuple[str, Phrase]] = {}

    def claim(words: list[Phrase], meaning: str) -> tuple[str, ...]:
        for word in words:
            first_meaning, first = claimed.setdefault(word.text, (meaning, word))
            if first is not word:
                where = earlier_at(first.position, word.position)
                hint = "Give a spelling one line, whose value covers all its classes."
                message = f"'{word.text}' is already listed under '{first_meaning}' {where}"
                scope.problems.add(message, word.position, hint if meaning == "code" else "")
        return tuple(word.text for word in words)

    codes: list[Code] = []
    for entry in entries.get("code", ()):
        with scope.problems.collecting():
            words, value = sides_of(entry.value, "code TEXT = CHANCE")
            _hint_at_ranges(words.words(), scope)
            code = _code(claim(words.words(), "code"), words, value, scope)
            if code.probability is None and any(other.probability is None for other in codes):
                hint = "Put all its spellings on one line."
                raise value.refusal("there is already a code for the dead", hint)
            codes.append(code)

    fields: dict[str, object] = {"codes": tuple(codes)}
    given: list[str] = [key for key in ("unseen", "missing") if key in entries]
    for key in given:
        fields[key] = claim([word for entry in entries[key] for word in entry.value.words()], key)
    for key in {"unseen", "missing"}.difference(given):
        default = getattr(MarkRecapture(label=""), key)
        fields[key] = tuple(spelling for spelling in default if spelling not in claimed)

    dead = [spelling for code in codes if code.probability is None for spelling in code.spellings]
    live = [
        text for text, (meaning, _) in claimed.items() if meaning == "code" and text not in dead
    ]
    begin_at = [word for entry in entries.get("begin_at", ()) for word in entry.value.words()]
    for word in begin_at:
        if word.text not in live:
            message = f"'{word.text}' is not a code for a sighting"
            scope.problems.add(message, word.position, f"The codes are: {' '.join(live)}.")
    _warn_of_shared_beginnings(begin_at, codes, scope)
    return fields | {"begin_at": tuple(word.text for word in begin_at)}


def _warn_of_shared_beginnings(begin_at: list[Phrase], codes: list[Code], scope: Scope) -> None:
    """The spellings of one `code` line are one event, so `begin_at` takes them all."""
    listed = {word.text.casefold() for word in begin_at}
    for code in codes:
        named = [word for word in begin_at if word.text in code.spellings]
        others = " ".join(text for text in code.spellings if text.casefold() not in listed)
        if named and others:
            scope.problems.warn(
                f"'begin_at {named[0].text}' also takes {others}, which shares its 'code' line",
                named[0].position,
                f"Give {others} a 'code' line of its own, or list it after 'begin_at' too.",
            )


def _hint_at_ranges(words: list[Phrase], scope: Scope) -> None:
    """A code is text, so `3:7` is one code, and not five."""
    for word in words:
        ends = re.fullmatch(r"(\d{1,2}):(\d{1,2})", word.code)
        if ends and int(ends[1]) < int(ends[2]):
            each = " ".join(map(str, range(int(ends[1]), int(ends[2]) + 1)))
            scope.problems.warn(
                f"'{word.code}' is one code, since codes are text and take no ranges",
                word.position,
                f"Write: code {each} = ... If the file has '{word.code}', put it in quotes.",
            )


def _code(spellings: tuple[str, ...], words: Phrase, value: Phrase, scope: Scope) -> Code:
    if not spellings:
        raise words.refusal("expected code TEXT = CHANCE", "Put a code that is a comma in quotes.")
    if value.keyword == "dead":
        if value.text in scope.kinds:
            message = f"'{value.text}' could be the {scope.kinds[value.text]} or a dead recovery"
            raise value.refusal(message, "Give it another name: dead birds need no class.")
        return Code(spellings=spellings, probability=None, position=words.position)
    probability = expression_in(value)
    level = scope.level_written_as(probability)
    if isinstance(probability, Number) and level and probability.value <= 1:
        hint = f"Write '{scope.dimension_of[level]} == {level}' for the level."
        raise value.refusal(f"{level} could be the level or a chance", hint)
    probability = scope.resolve_selector(probability) if level else scope.resolve(probability)
    check_probability(probability, scope)
    return Code(spellings=spellings, probability=probability, position=words.position)
