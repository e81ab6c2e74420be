"""`seabird simulate`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import Json, ModelFile, Seed, Variant, deliver


class Source(StrEnum):
    start = "start"
    fit = "fit"


From = Annotated[
    Source | None,
    typer.Option("--from", help="The true values. Default: `fit`, if there are data to fit."),
]


def simulate(
    model: ModelFile,
    out: Annotated[
        Path, typer.Option(help="A folder for the data and a model file that reads them.")
    ],
    variant: Variant = "base",
    source: From = None,
    replicates: Annotated[int, typer.Option(min=1, help="How many data sets.")] = 1,
    seed: Seed = 1,
    as_json: Json = False,
) -> None:
    """Simulate histories and observations, as valid input."""
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = load(model, variant).simulate(
            values=source, replicates=replicates, seed=seed, progress=progress
        )
    deliver(result, out, as_json, result.converged)
