"""Stretches of model text that remember where they came from."""

from __future__ import annotations

import re
from bisect import bisect_right

from attrs import frozen

from seabird.errors import InputError, Position, refusal

_WORD_PARTS = re.compile(r'"[^"]*"|[^ ,"()\[\]]+|.')
_OPERATOR_PARTS = re.compile(r'"[^"]*"|[0-9.]+[eE][-+][0-9]+|[\w.]+|[=!<>]=|->|.')
_SHOWN_CHARACTERS = 1_000


@frozen(kw_only=True)
class LogicalLine:
    """The lines of a file that make one logical line, and the offset at which each begins."""

    path: str
    numbers: tuple[int, ...]
    texts: tuple[str, ...]
    offsets: tuple[int, ...]


@frozen(kw_only=True)
class Phrase:
    """A logical line or a part of one.

    `code` has plain spaces, dashes and quotes. `typed` is as long, and is what the user wrote.
    """

    code: str
    typed: str
    origin: LogicalLine
    offset: int = 0

    def __bool__(self) -> bool:
        return bool(self.code)

    @property
    def keyword(self) -> str:
        """This phrase for matching with keywords. One in quotes matches none."""
        return self.code.lower()

    @property
    def quoted(self) -> bool:
        return (
            len(self.code) > 1 and self.code[0] == '"' and self.code.find('"', 1) == len(self) - 1
        )

    @property
    def text(self) -> str:
        """Without the quotes, if it is in quotes."""
        return self.typed[1:-1] if self.quoted else self.code

    @property
    def position(self) -> Position:
        return self.position_at(0, len(self))

    def __len__(self) -> int:
        return len(self.code)

    def position_at(self, start: int, length: int = 1) -> Position:
        origin, offset = self.origin, self.offset + start
        index = bisect_right(origin.offsets, offset) - 1
        column, text = offset - origin.offsets[index] + 1, origin.texts[index]
        shown = text if len(text) <= _SHOWN_CHARACTERS else ""
        return Position(origin.path, origin.numbers[index], column, max(length, 1), shown)

    def refusal(self, message: str, hint: str = "") -> InputError:
        return refusal(message, self.position, hint)

    def part(self, start: int, end: int | None = None) -> Phrase:
        """A slice, without the spaces around it."""
        code = self.code[start:end].rstrip(" ")
        end = start + len(code)
        start = end - len(code.lstrip(" "))
        return Phrase(
            code=self.code[start:end],
            typed=self.typed[start:end],
            origin=self.origin,
            offset=self.offset + start,
        )

    def before(self, inner: Phrase) -> Phrase:
        return self.part(0, inner.offset - self.offset)

    def after(self, inner: Phrase) -> Phrase:
        return self.part(inner.offset - self.offset + len(inner))

    def through(self, first: Phrase, last: Phrase) -> Phrase:
        return self.part(first.offset - self.offset, last.offset - self.offset + len(last))

    def key_and_rest(self) -> tuple[Phrase, Phrase]:
        """The first word, and all that follows it."""
        match = re.match(r'"[^"]*"|[^ ("=]+|.?', self.code)
        end = match.end() if match else 0
        return self.part(0, end), self.part(end)

    def words(self, commas: bool = True) -> list[Phrase]:
        """Cut at spaces, and at commas unless told not to. Quotes and brackets hold together."""
        return [word for word in self._cut(_WORD_PARTS, (" ", ",") if commas else (" ",)) if word]

    def split(self, separator: str) -> list[Phrase]:
        """Cut at an operator, wherever it is outside quotes and brackets. Parts may be empty."""
        return self._cut(_OPERATOR_PARTS, (separator,))

    def _cut(self, parts: re.Pattern[str], separators: tuple[str, ...]) -> list[Phrase]:
        pieces, start, depth = [], 0, 0
        for match in parts.finditer(self.code):
            found = match.group()
            if found in ("(", "["):
                depth += 1
            elif found in (")", "]"):
                depth = max(depth - 1, 0)
            elif depth == 0 and found in separators:
                pieces.append(self.part(start, match.start()))
                start = match.end()
        return [*pieces, self.part(start)]
