"""What is coloured, as patterns that mean the same to Python and to TextMate's Oniguruma."""

from __future__ import annotations

from collections.abc import Iterable

from seabird.model import vocabulary

Rule = tuple[str, str]  # a pattern, and the role of what it matches
HEADER = r"^[ \t]*@"
TABLE_STARTS = r"(?i:^[ \t]*data(?=[ \t\r]*(?:#|$)))"
_NO_SIGN_FOLLOWS = r"(?![ \t]*(?:=|~ |->))"  # a column or level may have the name of a key
COMMENT: Rule = (r"#.*", "comment")


def any_of(words: Iterable[str]) -> str:
    """A pattern for one of some keywords, whole, and in either case."""
    return rf"(?i:{'|'.join(sorted(set(words)))})(?![\w.])"


def header_of(kind: str) -> str:
    return HEADER + any_of([kind])


def rules_in(kind: str) -> list[Rule]:
    """The rules for the lines of one kind of block. The first that matches wins."""
    keys = vocabulary.KEYS.get(kind)
    return [
        COMMENT,
        (r'"[^"\n]*"|“[^”\n]*”', "text"),
        *([(rf"^[ \t]*{any_of(keys)}{_NO_SIGN_FOLLOWS}", "key")] if keys else []),
        (any_of(vocabulary.FUNCTIONS) + r"(?=[ \t]*\()", "function"),
        (any_of(vocabulary.OPERATORS), "key"),
        (any_of(vocabulary.BUILT_IN_NAMES), "function"),
        (r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w)", "number"),
        (r"\w[\w.]*", ""),  # a name, inside which nothing is a keyword or a number
    ]
