"""Errors as data: each problem knows where it is and how to show itself."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from typing import Literal, get_args

from attrs import frozen


@frozen
class Position:
    """A place in a file. Lines and columns count from 1, and 0 means unknown."""

    path: str
    line: int = 0
    column: int = 0
    length: int = 1
    text: str = ""  # the whole line, shown above the caret

    def __str__(self) -> str:
        return ":".join([self.path, *(str(part) for part in (self.line, self.column) if part)])


@frozen
class Problem:
    """One thing that is wrong with the user's input, or worth a warning."""

    message: str
    position: Position | None = None
    hint: str = ""

    def __str__(self) -> str:
        where = self.position
        lines = [f"{where}: {self.message}" if where else self.message]
        if where and where.text and where.column:
            text = where.text.replace("\t", " ").rstrip()
            width = max(1, min(where.length, len(text) - where.column + 1))
            lines += [f"  {text}", "  " + " " * (where.column - 1) + "^" * width]
        if self.hint:
            lines.append(self.hint)
        return "\n".join(lines)


DoubtKind = Literal[  # the gravest first
    "not converged",
    "data",
    "poor fit",
    "confounded",
    "not determined",
    "default prior",
    "on a bound",
    "approximation",
]


@frozen(kw_only=True)
class Doubt(Problem):
    """A warning that the estimates may mislead, which every result made from them repeats.

    Attributes:
        kind: What is wrong.
        cells: The cells that it concerns. With none, it concerns every estimate.
        leads: Whether it is so grave that every result opens with it.
    """

    kind: DoubtKind
    cells: tuple[str, ...] = ()
    leads: bool = False


def is_leading(problem: Problem) -> bool:
    return isinstance(problem, Doubt) and problem.leads


def leading_first(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(problems, key=lambda each: not is_leading(each))


def doubts_among(problems: Iterable[Problem]) -> list[Doubt]:
    """The distinct doubts among some warnings, the gravest first."""
    doubts = dict.fromkeys(each for each in problems if isinstance(each, Doubt))
    return sorted(doubts, key=lambda each: (not each.leads, get_args(DoubtKind).index(each.kind)))


class InputError(ValueError):
    """A model, data file or option that cannot be used. Holds every problem that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(problems))

    def __str__(self) -> str:
        return "\n\n".join(str(problem) for problem in self.problems)


def refusal(message: str, position: Position | None = None, hint: str = "") -> InputError:
    """An error with a single problem, ready to raise."""
    return InputError(Problem(message, position, hint))


def near_miss(name: str, known: Iterable[str]) -> str:
    """A hint that names the closest known name, or nothing if none is close."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f"Did you mean '{by_folded[close[0]]}'?" if close else ""
