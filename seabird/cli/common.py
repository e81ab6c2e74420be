"""Options and output that every command shares."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from seabird.results.result import Result

BAD_INPUT = 2
NOT_CONVERGED = 3

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file (.sbm).")]
Variant = Annotated[str, typer.Option(help="The variant to use.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same numbers.")]
Out = Annotated[Path | None, typer.Option(help="A folder for the result files.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Cores = Annotated[int | None, typer.Option(min=1, help="How many cores to use. Default: all.")]
Restarts = Annotated[
    int | None, typer.Option(min=0, help="Searches from random starts. Default: 4 to 30.")
]
CHat = Annotated[float, typer.Option(help="Overdispersion, as `seabird gof` estimates it.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
]


def print_json(document: Any) -> None:
    from seabird.results.files import json_text

    sys.stdout.write(json_text(document))


def show_written(paths: list[Path]) -> None:
    from seabird.present.terminal import say

    say("\nWrote " + "\n      ".join(map(str, paths)))


def deliver(result: Result, out: Path | None, as_json: bool, converged: bool = True) -> None:
    """Shows a result and saves it. It is shown even if it cannot be saved."""
    from seabird.present.terminal import show

    try:
        paths = [] if out is None else result.save(out)
    finally:
        if as_json:
            print_json(result.to_dict())
        else:
            show(result)
    if paths and not as_json:
        show_written(paths)
    if not converged:
        raise typer.Exit(NOT_CONVERGED)
