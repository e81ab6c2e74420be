"""The lines of a model file, each with the reason for it. A file's own text stays text in them."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable

from attrs import frozen

from seabird.data.formats.sheets import Sheet
from seabird.data.values.cells import shown
from seabird.errors import refusal

_WIDTH = 100
_COMMENT_COLUMN = 36
_PLAIN = re.compile(r"[A-Za-z0-9_]+")
_QUOTES = re.compile('["\u201c-\u201f]')


@frozen
class Line:
    """A line and its comment. One that is `chosen` rests on a guess, which the user is shown."""

    text: str
    why: str = ""
    chosen: bool = False

    @property
    def key(self) -> str:
        return self.text.partition(" ")[0].casefold()


Lines = list[Line | str]


def choice(text: str, why: str) -> Line:
    return Line(text, why, chosen=True)


def can_be_written(text: str) -> bool:
    return text.isprintable() and not _QUOTES.search(text)


def word(text: str) -> str:
    """A code, level, header or path as a model file writes it."""
    if not can_be_written(text):
        raise refusal(
            f"a model file cannot name {shown(text)}",
            hint="Take out its quotation marks and line breaks.",
        )
    return text if _PLAIN.fullmatch(text) else f'"{text}"'


def words(texts: Iterable[str]) -> str:
    return " ".join(map(word, texts))


def column_word(sheet: Sheet, place: int) -> str:
    """A column by its header, or by its number if the header will not do."""
    header = sheet.headers[place]
    usable = header and can_be_written(header) and sheet.headers.count(header) == 1
    return word(header) if usable else str(place + 1)


def ranges(years: Iterable[int]) -> list[str]:
    """Such as `1994:2005` and `2007`."""
    runs: list[list[int]] = []
    for year in sorted(set(years)):
        if runs and runs[-1][1] == year - 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return [str(first) if first == last else f"{first}:{last}" for first, last in runs]


def rendered(lines: Lines) -> str:
    """The file's text. Lines within a block are indented, and comments are set in a column."""
    text = []
    for each in lines:
        line = each if isinstance(each, Line) else Line(each)
        indent = "" if line.text[:1] in ("@", "") else "  "
        why = f"Check: {line.why}" if line.chosen else line.why
        beside = f"{indent + line.text:{_COMMENT_COLUMN - 1}} # {why}"
        if why and line.text and len(beside) <= _WIDTH:
            text.append(beside)
            continue
        text += [f"{indent}# {part}" for part in textwrap.wrap(why, _WIDTH - 4)]
        if line.text or not why:
            text.append(indent + line.text)
    return "\n".join(text) + "\n"


def comment(text: str) -> Line:
    return Line("", text)
