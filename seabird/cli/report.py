"""`seabird report`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import (
    RESULTS,
    Json,
    ModelFile,
    Variant,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.evidence import ReportOptions


@with_flags(ReportOptions)
def report(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    out: Annotated[Path, typer.Option(help="A folder, or a .html, .docx or .xlsx file.")] = RESULTS,
    as_json: Json = False,
) -> None:
    """Write a report of the findings, the fit and any saved results."""
    from seabird.api.model import load
    from seabird.present.report.formats import FORMAT_OF_ENDING
    from seabird.present.terminal import progress_bars

    if not options.get("results"):
        usual = [out.parent if out.suffix.lower() in FORMAT_OF_ENDING else out, RESULTS]
        # Unlike Path.is_dir, os.path.isdir does not raise for a name that is too long.
        options["results"] = [each for each in usual if os.path.isdir(each)]  # noqa: PTH112
    with progress_bars() as progress:
        result = load(model, variant).report(**options, progress=progress)
    deliver(result, out, as_json, result.converged)
