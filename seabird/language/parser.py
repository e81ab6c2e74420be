"""Statements to syntax trees, by the grammar in seabird.lark."""

from __future__ import annotations

import re
from typing import Any

from lark import UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from seabird.errors import InputError, refusal
from seabird.language.building import Builder, Call
from seabird.language.expressions import Expression
from seabird.language.phrases import Phrase
from seabird.language.tables import parser

_FORMS = {
    "rule": "Write this as SELECTOR = VALUE.",
    "move": "Write this as SELECTOR -> LEVEL = PROBABILITY.",
    "scaled": "Write this as start marked SELECTOR scale NUMBER.",
}
_HABITS = {
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not', or '!=' to compare.",
    "%": "Write a proportion, or 'in' for membership.",
    "$": "Write a table's column as TABLE.COLUMN.",
    ";": "Put each statement on a line of its own.",
    ":": "A range follows 'in', as in: year in 1994:2004.",
    "<": "Compare two things at a time, and join comparisons with 'and'.",
    ">": "Compare two things at a time, and join comparisons with 'and'.",
    "=": "Write '==' to compare.",
}
_FOR_EACH = re.compile(r'"[^"]*"|(?<![\w.])(for +each)\b', re.IGNORECASE)


def split_for_each(phrase: Phrase) -> tuple[Phrase, list[Phrase]]:
    """A line without its `for each DIMENSION...`, and the words that name those dimensions."""
    match = next((each for each in _FOR_EACH.finditer(phrase.code) if each[1]), None)
    if match is None:
        return phrase, []
    words = phrase.part(match.end()).words()
    if not words:
        ending = phrase.part(match.start())
        raise ending.refusal("'for each' needs a dimension", "Write, say, 'for each site'.")
    return phrase.part(0, match.start()), words


def expression_in(phrase: Phrase) -> Expression:
    return Builder(phrase).expression(_parse(phrase, "expression")[0])


def statement_in(phrase: Phrase, start: str) -> list[Expression]:
    """The expressions of a `rule`, `move` or `scaled`, in order. A `where` comes last, if given."""
    builder = Builder(phrase)
    return [builder.expression(part) for part in _parse(phrase, start) if part is not None]


def call_in(phrase: Phrase) -> Call | None:
    """`name(arguments)` with any name, or nothing if the phrase is some other expression."""
    return Builder(phrase).call(_parse(phrase, "expression")[0])


def _parse(phrase: Phrase, start: str) -> list[Any]:
    try:
        return parser().parse(phrase.code, start=start).children
    except UnexpectedInput as error:
        raise _syntax_error(phrase, start, error) from None


def _syntax_error(phrase: Phrase, start: str, error: UnexpectedInput) -> InputError:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        offset, found = len(phrase), ""
    else:
        offset = error.pos_in_stream or 0
        match = re.match(r'"[^"]*"|[\w.]+|[=!<>]=|->|.', phrase.code[offset:], re.DOTALL)
        found = match.group() if match else ""
    hint = _HABITS.get(found[:1], "") if found != "==" else ""
    if phrase.code[max(offset - 1, 0) : offset + 1] == "**":
        hint = "Write '^' for a power."
    if found.lower() == "for":
        hint = "'for each DIMENSION' may end a line of a step, @population, @define or @report."
    if not found.isprintable():
        found = found.encode("unicode_escape").decode("ascii")
    where = phrase.position_at(offset, len(found))
    if isinstance(error, UnexpectedCharacters):
        return refusal(f"unexpected '{found}'", where, hint)

    expected = _expected(phrase.code[:offset], start)
    if expected in ("'='", "'->'", "'scale'"):
        hint = _FORMS.get(start, hint)
    ending = f"found '{found}'" if found else "the line ends"
    return refusal(f"expected {expected}, but {ending}", where, hint)


def _expected(valid: str, start: str) -> str:
    """The most useful of the things that could follow this much of a statement."""
    probe = parser().parse_interactive(valid, start=start)
    try:
        probe.exhaust_lexer()
    except UnexpectedInput:
        return "something else"
    # An older lark's `accepts` copies the values, by a recursion as deep as the expression.
    stack = probe.parser_state.value_stack
    stack[:] = [None] * len(stack)
    accepted = probe.accepts()
    if "NUMBER" in accepted:
        return "a number or a name"
    closers = {"_CLOSE": "')'", "_CLOSE_SQUARE": "']'", "_ARROW": "'->'", "_SCALE": "'scale'"}
    for terminal, words in closers.items():
        if terminal in accepted:
            return f"an operator or {words}" if "CLOSE" in terminal else words
    if "$END" in accepted:
        return "an operator or the end of the line"
    return "'='" if "_EQUALS" in accepted else "'in'"
