"""`seabird fit`."""

from __future__ import annotations

from typing import Annotated

import typer

from seabird.cli.common import (
    CHat,
    Cores,
    Json,
    ModelFile,
    Out,
    Restarts,
    Scheduler,
    Seed,
    Variant,
    deliver,
)


def fit(
    model: ModelFile,
    variant: Variant = "base",
    restarts: Restarts = None,
    max_iterations: Annotated[int, typer.Option(min=1, help="The limit for each search.")] = 10_000,
    c_hat: CHat = 1.0,
    seed: Seed = 1,
    cores: Cores = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Estimate the parameters, with standard errors and intervals."""
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = load(model, variant).fit(
            seed=seed,
            restarts=restarts,
            max_iterations=max_iterations,
            c_hat=c_hat,
            cores=cores,
            scheduler=scheduler,
            progress=progress,
        )
    deliver(result, out, as_json, result.converged)
