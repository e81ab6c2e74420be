"""`seabird sample`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import Cores, Json, ModelFile, Seed, Variant, deliver


def sample(
    model: ModelFile,
    variant: Variant = "base",
    sampler: Annotated[str, typer.Option(metavar="nuts|metropolis", help="The method.")] = "nuts",
    chains: Annotated[int, typer.Option(help="How many chains to run.")] = 4,
    draws: Annotated[
        int | None,
        typer.Option(help="Draws in each chain. Default: 1000, or up to 8000 until they mix."),
    ] = None,
    warmup: Annotated[int, typer.Option(help="Iterations that only tune the sampler.")] = 500,
    target_accept: Annotated[
        float | None,
        typer.Option(
            help="Higher means smaller steps. Default for NUTS: 0.9, or 0.95 with random effects."
        ),
    ] = None,
    prior_only: Annotated[
        bool, typer.Option("--prior-only", help="Leave the likelihood out.")
    ] = False,
    checks: Annotated[
        int, typer.Option(help="Simulate this many data sets for predictive checks, such as 200.")
    ] = 0,
    classes: Annotated[
        int, typer.Option(help="Draw each marked bird's classes this many times.")
    ] = 0,
    seed: Seed = 1,
    cores: Cores = None,
    out: Annotated[Path, typer.Option(help="The folder for the run.")] = Path("results"),
    as_json: Json = False,
) -> None:
    """Draw from the posterior by MCMC.

    The same command resumes a run that was stopped, and more --draws extend one that finished.
    """
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = load(model, variant).sample(
            sampler=sampler,
            chains=chains,
            draws=draws,
            warmup=warmup,
            target_accept=target_accept,
            prior_only=prior_only,
            checks=checks,
            classes=classes,
            seed=seed,
            cores=cores,
            checkpoint=out,
            progress=progress,
        )
    deliver(result, out, as_json, result.converged)
