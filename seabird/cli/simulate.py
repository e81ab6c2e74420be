"""`seabird simulate`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import (
    Json,
    ModelFile,
    Variant,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.simulation import SimulateOptions


@with_flags(SimulateOptions)
def simulate(
    model: ModelFile,
    *,
    out: Annotated[
        Path, typer.Option(help="A folder for the data and a model file that reads them.")
    ],
    variant: Variant = "base",
    options: Keywords,
    as_json: Json = False,
) -> None:
    """Simulate histories and observations, as valid input."""
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = load(model, variant).simulate(**options, progress=progress)
    deliver(result, out, as_json, result.converged)
