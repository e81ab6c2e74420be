"""`seabird study`."""

from __future__ import annotations

from typing import Annotated

import typer

from seabird.cli.common import (
    Json,
    ModelFile,
    Out,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.simulation import StudyOptions


@with_flags(StudyOptions)
def study(
    model: ModelFile,
    *,
    variant: Annotated[str, typer.Option(help="The variant to simulate from.")] = "base",
    options: Keywords,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Simulate and refit many times, for bias, coverage and how often each variant wins.

    With `--out`, replicates are stored as they finish. The same command then resumes a study that
    was stopped, and more `--replicates` extend it.
    """
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = load(model, variant).study(**options, checkpoint=out, progress=progress)
    deliver(result, out, as_json, result.converged)
