"""Collects problems, so that one run reports them all."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from seabird import limits
from seabird.errors import InputError, Position, Problem

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Problems:
    """The errors and warnings found so far, each error once."""

    def __init__(self) -> None:
        self._errors: dict[Problem, None] = {}
        self.warnings: list[Problem] = []

    def __len__(self) -> int:
        return len(self._errors)

    def add(self, message: str, position: Position | None, hint: str = "") -> None:
        self.extend([Problem(message, position, hint)])

    def extend(self, problems: Iterable[Problem]) -> None:
        for problem in problems:
            if len(self._errors) >= limits.PROBLEMS:
                last = Problem(f"stopped after {limits.PROBLEMS} problems")
                raise InputError(*self._in_order(), last)
            self._errors[problem] = None

    def warn(self, message: str, position: Position | None, hint: str = "") -> None:
        self.warnings.append(Problem(message, position, hint))

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note a refusal, and go on after the block."""
        try:
            yield
        except InputError as error:
            self.extend(error.problems)

    def attempt(
        self,
        function: Callable[Arguments, Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result | None:
        with self.collecting():
            return function(*arguments, **keywords)
        return None

    def raise_any(self) -> None:
        if self._errors:
            raise InputError(*self._in_order())

    def _in_order(self) -> list[Problem]:
        def place(problem: Problem) -> tuple[str, int, int]:
            where = problem.position or Position("")
            return where.path, where.line, where.column

        return sorted(self._errors, key=place)


def earlier_at(first: Position | None, second: Position | None) -> str:
    """Where something stands, as seen from a message about the second place."""
    if first is None:
        return "earlier"
    if second and first.path == second.path:
        return f"on line {first.line}"
    return f"on line {first.line} of {first.path}"
