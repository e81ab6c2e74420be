"""A Pygments lexer for model files. Installing SeaBird registers it as `sbm`."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, default
from pygments.token import Token

from seabird.model import vocabulary
from seabird.present.colouring import rules

_TOKENS = {
    "block": Token.Keyword.Namespace,
    "key": Token.Keyword,
    "function": Token.Name.Builtin,
    "number": Token.Literal.Number,
    "text": Token.Literal.String,
    "comment": Token.Comment.Single,
    "": Token.Text,
}
_ROLES = {token: role for role, token in _TOKENS.items()}
_ANY_LETTER = (r"[\s\S]", Token.Text)
_NEXT_BLOCK = (f"(?={rules.HEADER})", Token.Text, "#pop")


def _states() -> dict[str, list[Any]]:
    """A state for each kind of block, which lasts until the next header."""

    def lines(kind: str) -> list[Any]:
        table = [(rules.TABLE_STARTS, _TOKENS["key"], ("#pop", "rows"))]
        own = [(pattern, _TOKENS[role]) for pattern, role in rules.rules_in(kind)]
        return [_NEXT_BLOCK, *(table if kind in vocabulary.WITH_TABLES else []), *own, _ANY_LETTER]

    headers = [(rules.header_of(kind), _TOKENS["block"], kind) for kind in vocabulary.BLOCKS]
    return {
        "root": [*headers, (rules.HEADER, Token.Text, "loose"), default("loose")],
        "loose": lines(""),
        "rows": [_NEXT_BLOCK, (rules.COMMENT[0], _TOKENS["comment"]), (r"[^#\n]+|\n", Token.Text)],
        **{kind: lines(kind) for kind in vocabulary.BLOCKS},
    }


class ModelLexer(RegexLexer):
    """Colours a model file, or some of its blocks."""

    name = "SeaBird model"
    aliases: ClassVar[list[str]] = ["sbm", "seabird"]
    filenames: ClassVar[list[str]] = ["*.sbm"]
    tokens = _states()


def coloured(text: str) -> Iterator[tuple[str, str]]:
    """The text in pieces, each with its role, such as `key`. Plain text has an empty role."""
    tokens = ModelLexer().get_tokens_unprocessed(text)
    for token, run in groupby((each for each in tokens if each[2]), lambda each: each[1]):
        yield _ROLES[token], "".join(piece for _, _, piece in run)
