"""Model text to blocks of logical lines, with comments and word processors' characters gone."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from itertools import accumulate

from attrs import define, field, frozen

from seabird import limits
from seabird.errors import InputError, Position, Problem, refusal
from seabird.language.phrases import LogicalLine, Phrase

_SPACES = "\v\f\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000" + "".join(
    map(chr, range(0x2000, 0x200B))
)
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2015\u2212\ufe63\uff0d"
_INVISIBLE = dict.fromkeys(map(ord, "\x1a\xad\u200b\u200e\u200f\u2060\ufeff"))
_PLAIN_CELLS = str.maketrans(dict.fromkeys(_SPACES, " ") | dict.fromkeys(_DASHES, "-"))
_PLAIN = _PLAIN_CELLS | str.maketrans("\t×∗÷∼˜", " **/~~")
# An opening single quote cannot follow a letter, and a closing one cannot precede one.
_QUOTE_OR_COMMENT = re.compile(
    r"""
      "[^"]*["] | [“”„«"][^"“”„«»]*["“”»]
    | (?<![\w'’])['‘‚](?:[^'‘’‚"]|(?<=\w)['’](?=\w))*['’‘](?!\w)
    | (?P<stray>["“”„«»]) | (?P<comment>\#)
    """,
    re.VERBOSE,
)
_LONG_RUN = re.compile(r"[^\w\x00-\x7f]{200}")
BLOCKS_WITH_TABLES = ("table", "mark_recapture", "observation")


@frozen(kw_only=True)
class _Line:
    number: int
    typed: str
    code: str  # made plain, and without its comment or its final backslash
    comment_at: int
    continued: bool
    stray_quote: int  # its column, or 0

    @property
    def is_header(self) -> bool:
        return self.code.lstrip(" ").startswith("@")


@define(kw_only=True, eq=False)
class Block:
    """`@kind labels`, and the lines under it."""

    kind: str
    header: Phrase  # the `@kind`
    labels: Phrase
    lines: list[Phrase] = field(factory=list)
    data: Phrase | None = None  # the word `data`, where an inline table follows
    rows: list[tuple[int, str]] = field(factory=list)  # that table's lines, with their numbers
    problems: list[Problem] = field(factory=list)

    def words(self) -> list[Phrase]:
        """For a block that is one list, which may run on under its header."""
        return [word for line in (self.labels, *self.lines) for word in line.words()]


class Scanner:
    """Gathers blocks from one text, and from those that `include` scans when it is called.

    The first block has no kind, and takes any lines that come before a header.
    """

    def __init__(self, include: Callable[[Scanner, Block], None] | None = None) -> None:
        nothing = phrase_of("", "")
        self.blocks = [Block(kind="", header=nothing, labels=nothing)]
        self._include = include
        self._in_table = False
        self._line_count = 0

    def scan(self, text: str, path: str) -> None:
        lines = _lines(text, path, limits.MODEL_LINES - self._line_count)
        self._line_count += len(lines)
        self._in_table = False
        index = trusted_from = 0
        while index < len(lines):
            line, end = lines[index], index + 1
            if self._in_table and not line.is_header:
                self.blocks[-1].rows.append((line.number, _plain_row(line)))
            elif line.code.strip(" "):
                if index >= trusted_from:
                    end, closed = _end_by_brackets(lines, index)
                    if not closed:
                        trusted_from = end
                if index < trusted_from:
                    end = _end_by_appearance(lines, index, trusted_from)
                self._take(path, lines[index:end])
            index = end
        self._in_table = False

    def _take(self, path: str, parts: list[_Line]) -> None:
        line, block = _joined(path, parts), self.blocks[-1]
        self._in_table = False
        problems = [
            Problem(
                "this quote is never closed", Position(path, part.number, column, 1, part.typed)
            )
            for part in parts
            if (column := part.stray_quote)
        ]
        if line.code.startswith("@"):
            header, labels = line.key_and_rest()
            block = Block(kind=header.keyword[1:], header=header, labels=labels)
            if block.kind == "include" and self._include and not problems:
                self._include(self, block)
            else:
                self.blocks.append(block)
        elif line.keyword == "data" and block.kind in BLOCKS_WITH_TABLES and not block.data:
            block.data, self._in_table = line, True
        elif line:
            block.lines.append(line)
        block.problems += problems


def _end_by_brackets(lines: list[_Line], start: int) -> tuple[int, bool]:
    """Where a logical line ends, and whether its brackets close before the next block."""
    depth = 0
    for index in range(start, len(lines)):
        line = lines[index]
        if line.is_header and index > start:
            return index, depth <= 0
        bare = re.sub(r'"[^"]*"', "", line.code)
        depth += bare.count("(") + bare.count("[") - bare.count(")") - bare.count("]")
        only_comment = line.typed.strip() and not line.code and not line.continued
        if depth <= 0 and not line.continued and not only_comment:
            return index + 1, True
    return len(lines), depth <= 0


def _end_by_appearance(lines: list[_Line], start: int, limit: int) -> int:
    """After a bracket that never closes, a guess keeps the rest of the block readable."""
    end = start + 1
    while end < limit and (
        lines[end - 1].continued
        or lines[end - 1].code.endswith((*",(+-*/", " and", " or"))
        or lines[end].code.lstrip(" ").startswith((*",)+-*/", "and ", "or "))
    ):
        end += 1
    return end


def phrase_of(text: str, path: str) -> Phrase:
    """Text as one logical line, however many lines it has."""
    return _joined(path, _lines(text, path, limits.MODEL_LINES))


def _lines(text: str, path: str, most: int) -> list[_Line]:
    text = text.encode("utf-8", "replace").decode("utf-8")  # a lone surrogate cannot be shown
    pieces = re.split(r"\r\r?\n|\r|\n", text.translate(_INVISIBLE), maxsplit=max(most, 1))
    if len(pieces) > most:
        message = f"the model has more than {limits.MODEL_LINES:,} lines"
        raise refusal(message, Position(path), "Keep large tables in files of their own.")
    lines = []
    for number, piece in enumerate(pieces, 1):
        if len(piece) > limits.LINE_CHARACTERS:
            raise _too_long(path, number)
        # Sorting one run of combining marks takes quadratic time, and no script has long runs.
        typed = piece if _LONG_RUN.search(piece) else unicodedata.normalize("NFC", piece)
        code, stray_quote = _plain(typed)
        continued = code.rstrip(" ").endswith("\\")
        lines.append(
            _Line(
                number=number,
                typed=typed,
                code=code.rstrip(" ").removesuffix("\\"),
                comment_at=len(code),
                continued=continued,
                stray_quote=stray_quote,
            )
        )
    return lines


def _plain(typed: str) -> tuple[str, int]:
    """The line up to its comment, character for character, and the column of an unclosed quote."""
    pieces, start, end, stray = [], 0, len(typed), 0
    for match in _QUOTE_OR_COMMENT.finditer(typed):
        if match.lastgroup == "comment":
            end = match.start()
            break
        pieces.append(typed[start : match.start()].translate(_PLAIN))
        if match.lastgroup == "stray":
            stray = stray or match.end()
            pieces.append(" ")
        else:
            pieces.append(f'"{match.group()[1:-1]}"')
        start = match.end()
    return "".join(pieces) + typed[start:end].translate(_PLAIN), stray


def _plain_row(line: _Line) -> str:
    """A row keeps its tabs and apostrophes, which the reader of tables needs."""
    row = line.typed[: line.comment_at].translate(_PLAIN_CELLS)
    return re.sub("[“”„]", '"', row).strip(" ")


def _joined(path: str, parts: list[_Line]) -> Phrase:
    offsets = tuple(accumulate((len(part.code) + 1 for part in parts), initial=0))
    if offsets[-1] > limits.LINE_CHARACTERS + 1:
        raise _too_long(path, parts[0].number)
    origin = LogicalLine(
        path=path,
        numbers=tuple(part.number for part in parts),
        texts=tuple(part.typed for part in parts),
        offsets=offsets[:-1],
    )
    code = " ".join(part.code for part in parts)
    typed = " ".join(part.typed[: len(part.code)] for part in parts)
    return Phrase(code=code, typed=typed, origin=origin).part(0)


def _too_long(path: str, number: int) -> InputError:
    message = f"this line has more than {limits.LINE_CHARACTERS:,} characters"
    return refusal(message, Position(path, number))
