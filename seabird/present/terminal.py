"""Results, warnings and progress in a terminal. Users' text is never read as markup."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import rich.table
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.text import Text

from seabird.errors import Problem
from seabird.parallel import Progress, no_progress
from seabird.results.result import Result
from seabird.results.table import Table

_GAP = 2  # spaces between columns


def say(text: str = "", style: str = "", error: bool = False) -> None:
    """Prints text. The terminal folds long lines, so no number or name is cut."""
    Console(stderr=error, soft_wrap=True).print(Text(text, style))


def show(result: Result) -> None:
    """Prints a result's headline, tables and warnings."""
    show_findings(result)
    show_warnings(result.warnings)


def show_findings(result: Result) -> None:
    title, *lines = result.headline()
    say(title, "bold")
    for line in lines:
        say(line)
    for table in result.shown_tables():
        show_table(table)


def show_table(table: Table) -> None:
    """Prints a table under its title, with numbers aligned to the right."""
    names, rows, numeric = table.as_text()
    grid = rich.table.Table.grid(padding=(0, _GAP, 0, 0))
    columns = list(zip(names, *rows, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    for width, is_number in zip(widths, numeric, strict=True):
        grid.add_column(justify="right" if is_number else "left", width=width)
    # Rich draws one row of whole columns four times as fast as it draws each row.
    grid.add_row(*(Text("\n".join(column)) for column in columns))
    console = Console(width=sum(widths) + _GAP * len(widths))
    header, *body = (
        "".join(segment.text for segment in line).rstrip() for line in console.render_lines(grid)
    )
    say()
    say(table.title, "bold")
    say(header, "underline")
    say("\n".join(body))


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
