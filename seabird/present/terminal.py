"""Results, warnings and progress in a terminal. Users' text is never read as markup."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.text import Text

from seabird.errors import Problem
from seabird.parallel import Progress, no_progress
from seabird.results.result import Result
from seabird.results.table import Table


def say(text: str = "", style: str = "", error: bool = False) -> None:
    """Long lines are left for the terminal to fold, so that no number or name is cut."""
    Console(stderr=error, soft_wrap=True).print(Text(text, style))


def show(result: Result) -> None:
    title, *lines = result.headline()
    say(title, "bold")
    for line in lines:
        say(line)
    for table in result.shown_tables():
        show_table(table)
    show_warnings(result.warnings)


def show_table(table: Table) -> None:
    names, rows, numeric = table.as_text()
    widths = [max(map(cell_len, column)) for column in zip(names, *rows, strict=True)]

    def line(cells: list[str]) -> str:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True)]
        padded = zip(cells, gaps, numeric, strict=True)
        return "  ".join(gap + c if right else c + gap for c, gap, right in padded).rstrip()

    say()
    say(table.title, "bold")
    say(line(names), "underline")
    say("\n".join(map(line, rows)))


def show_warnings(warnings: Iterable[Problem]) -> None:
    for warning in warnings:
        say(f"\nWarning: {warning}", "yellow", error=True)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage of the work, on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield no_progress
        return
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Bars(*columns, console=Console(stderr=True), transient=True) as bars:
        stages = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total)

        yield report
