"""`seabird convert`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import Json, Variant, print_json, show_written
from seabird.errors import Problem
from seabird.version import VERSION


def convert(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="One model (.sbm), or NIWA SeaBird's files."),
    ],
    out: Annotated[Path, typer.Option(help="A folder, or one .inp or .sbm file.")] = Path(),
    variant: Variant = "base",
    as_json: Json = False,
) -> None:
    """Export a model's histories to MARK, or make a model from NIWA SeaBird's files."""
    from seabird.api.converting import convert_files
    from seabird.present.terminal import show_warnings
    from seabird.results.provenance import FORMAT

    paths, warnings = convert_files(files, out, variant)
    if as_json:
        header = {"format": FORMAT, "kind": "convert", "version": VERSION}
        print_json(header | {"files": paths, "warnings": warnings})
        return
    show_warnings(map(Problem, warnings))
    show_written(paths)
