"""`seabird compare`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from seabird.cli.common import (
    BAD_INPUT,
    CHat,
    Cores,
    Json,
    Out,
    Restarts,
    Scheduler,
    Seed,
    deliver,
)

Several = list[str] | None


def _repeatable(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


def compare(
    models: Annotated[list[Path], typer.Argument(metavar="MODEL...", help="Model files (.sbm).")],
    variant: Annotated[Several, _repeatable("NAME", "Only this variant. Default: all.")] = None,
    by: Annotated[str, typer.Option(help="aic, aicc or bic; from MCMC, loo, waic or dic.")] = "aic",
    c_hat: CHat = 1.0,
    average: Annotated[bool, typer.Option("--average", help="Model-averaged estimates.")] = False,
    test: Annotated[Several, _repeatable("SIMPLER,FULLER", "A likelihood-ratio test.")] = None,
    anodev: Annotated[
        Several, _repeatable("CONSTANT,COVARIATE,FULL", "An analysis of deviance.")
    ] = None,
    contrast: Annotated[Several, _repeatable('"A - B"', "A difference of estimates.")] = None,
    restarts: Restarts = None,
    seed: Seed = 1,
    cores: Cores = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit every variant, and rank those that have the same data."""
    from seabird.api import comparing
    from seabird.present.terminal import progress_bars

    def names(requests: Several) -> list[list[str]]:
        return [[name.strip() for name in request.split(",")] for request in requests or ()]

    with progress_bars() as progress:
        result = comparing.compare(
            models,
            variants=variant,
            by=by,
            c_hat=c_hat,
            average=average,
            tests=names(test),
            anodev=names(anodev),
            contrasts=contrast or (),
            seed=seed,
            restarts=restarts,
            cores=cores,
            scheduler=scheduler,
            progress=progress,
        )
    deliver(result, out, as_json, result.converged or bool(result.failed))
    if result.failed:
        raise typer.Exit(BAD_INPUT if all(each.bad_input for each in result.failed) else 1)
