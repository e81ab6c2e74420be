"""Results, warnings and progress in a terminal. Users' text is never read as markup."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.text import Text

from seabird.errors import Problem, leading_first
from seabird.parallel import Progress, no_progress
from seabird.present.columns import laid_out
from seabird.results.result import Result
from seabird.results.table import Table


def say(text: str = "", style: str = "", error: bool = False) -> None:
    """Prints text. The terminal folds long lines, so no number or name is cut."""
    Console(stderr=error, soft_wrap=True).print(Text(text, style))


def show(result: Result) -> None:
    """Prints a result's headline, tables and warnings."""
    show_findings(result)
    show_warnings(result.warnings)


def show_findings(result: Result) -> None:
    for alarm in result._alarms():
        say(alarm, "bold red")
    title, *lines = result.headline()
    say(title, "bold")
    for line in lines:
        say(line)
    for table in result.shown_tables():
        show_table(table)


def show_table(table: Table) -> None:
    """Prints a table under its title. It fits a window, and has one line to a row in a pipe."""
    in_a_window = sys.stdout.isatty() or "COLUMNS" in os.environ
    say()
    say(table.title, "bold")
    blocks = laid_out(table, shutil.get_terminal_size().columns if in_a_window else None)
    for index, (header, body) in enumerate(blocks):
        *upper, last = header
        for line in ([""] if index else []) + upper:
            say(line)
        say(last, "underline")
        say("\n".join(body))


def show_warnings(warnings: Iterable[Problem]) -> None:
    for warning in leading_first(warnings):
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
