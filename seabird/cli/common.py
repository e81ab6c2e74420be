"""Options and output that every command shares."""

from __future__ import annotations

import re
import sys
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seabird.errors import InputError, refusal

if TYPE_CHECKING:
    from seabird.api.model import Model
    from seabird.results.result import Result

BAD_INPUT = 2
NOT_CONVERGED = 3
RESULTS = Path("results")
# Where `seabird call` collects the results of the command that it runs, with their warnings.
DELIVERED: ContextVar[list[Result]] = ContextVar("delivered")

ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file (.sbm).")]
Variant = Annotated[str, typer.Option(help="The variant to use.")]
Out = Annotated[Path | None, typer.Option(help="A folder for the result files.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
SavedFit = Annotated[Path | None, typer.Option(help="A saved fit, in place of a new one.")]
SavedChain = Annotated[Path | None, typer.Option(help="A saved run of `seabird sample`.")]


def opened(path: Path, variant: str, fit: Path | None, chain: Path | None) -> Model:
    """A model, with any saved estimates."""
    from seabird.api.model import load

    if fit and chain:
        raise refusal("parameters come from a fit or from a chain", hint="Give --fit or --chain.")
    model = load(path, variant)
    if fit:
        model.open_fit(fit)
    if chain:
        model.open_chain(chain)
    return model


def print_json(document: Any) -> None:
    from seabird.results.files import json_text

    sys.stdout.write(json_text(document))


def quoted(path: Path) -> str:
    """Double quotes, which the shells of every system read."""
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'


def show_written(paths: list[Path]) -> None:
    from seabird.present.terminal import say

    say("\nWrote " + "\n      ".join(map(str, paths)))


def deliver(result: Result, out: Path | None, as_json: bool, converged: bool = True) -> None:
    """Shows a result and saves it. It is shown even if it cannot be saved."""
    from seabird.present.terminal import show_findings, show_warnings

    paths: list[Path] = []
    unsaved = None
    try:
        if out is not None:
            paths = result.save(out)
    except InputError as error:
        unsaved = error
    if as_json:
        folder = paths[0].parent if paths else Path()
        print_json(result.document([path.relative_to(folder).as_posix() for path in paths]))
    else:
        show_findings(result)
    if (delivered := DELIVERED.get(None)) is None:
        show_warnings(result.warnings)
    else:
        delivered.append(result)
    if unsaved is not None:
        raise unsaved
    if paths and not as_json:
        show_written(paths)
    if not converged:
        raise typer.Exit(NOT_CONVERGED)
