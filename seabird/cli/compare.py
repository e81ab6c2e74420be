"""`seabird compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import (
    BAD_INPUT,
    Json,
    Out,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.evidence import CompareOptions


@with_flags(CompareOptions)
def compare(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Model files (.sbm).")],
    *,
    options: Keywords,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit every variant, and rank those that have the same data."""
    from seabird.api.comparison import compare as compare_models
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = compare_models(models, **options, progress=progress)
    deliver(result, out, as_json, result.converged or bool(result.failed))
    if result.failed:
        raise typer.Exit(BAD_INPUT if all(each.bad_input for each in result.failed) else 1)
