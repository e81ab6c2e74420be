"""`seabird sample`."""

from __future__ import annotations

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
from seabird.options.estimation import SampleOptions


@with_flags(SampleOptions)
def sample(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    out: Annotated[Path, typer.Option(help="The folder for the run.")] = RESULTS,
    as_json: Json = False,
) -> None:
    """Draw from the posterior by MCMC.

    The same command resumes a run that was stopped, and more --draws extend one that finished.
    """
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = load(model, variant).sample(**options, checkpoint=out, progress=progress)
    deliver(result, out, as_json, result.converged)
