"""`seabird report`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import Cores, Json, ModelFile, Scheduler, Seed, Variant, deliver

_RESULTS = Path("results")


def report(
    model: ModelFile,
    variant: Variant = "base",
    results: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FOLDER",
            help="Where saved results are. May be repeated. Default: the --out folder and results.",
        ),
    ] = None,
    compare: Annotated[
        bool, typer.Option(help="Fit the file's variants, unless a comparison is saved.")
    ] = True,
    figures: Annotated[
        list[str] | None,
        typer.Option(metavar="FORMAT", help="Also save each as png, svg or pdf. May be repeated."),
    ] = None,
    seed: Seed = 1,
    cores: Cores = None,
    scheduler: Scheduler = None,
    out: Annotated[Path, typer.Option(help="A folder, or a name that ends in .html.")] = _RESULTS,
    as_json: Json = False,
) -> None:
    """Write one HTML page of the model, its fit and any saved results."""
    from seabird.api.model import load
    from seabird.present.report.result import PAGE_ENDINGS
    from seabird.present.terminal import progress_bars

    # Unlike Path.is_dir, os.path.isdir does not raise for a name that is too long.
    usual = [out.parent if out.suffix.lower() in PAGE_ENDINGS else out, _RESULTS]
    with progress_bars() as progress:
        result = load(model, variant).report(
            results=results or [each for each in usual if os.path.isdir(each)],  # noqa: PTH112
            compare=compare,
            figures=figures or (),
            seed=seed,
            cores=cores,
            scheduler=scheduler,
            progress=progress,
        )
    deliver(result, out, as_json, result.converged)
