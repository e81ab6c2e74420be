"""`seabird profile`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from seabird.cli.common import CHat, Cores, Json, ModelFile, Out, Scheduler, Seed, Variant, deliver


def profile(
    model: ModelFile,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...", help="Cells, parameters or reports. Default: every free cell."
        ),
    ] = None,
    variant: Variant = "base",
    points: Annotated[int, typer.Option(min=0, max=1000, help="Points on each curve.")] = 20,
    fit: Annotated[Path | None, typer.Option(help="A saved fit, in place of a new one.")] = None,
    c_hat: CHat = 1.0,
    seed: Seed = 1,
    cores: Cores = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find profile intervals and curves, and check the Hessian's against them."""
    from seabird.api.model import load
    from seabird.errors import refusal
    from seabird.present.terminal import progress_bars

    loaded = load(model, variant)
    with progress_bars() as progress:
        if fit is None:
            loaded.fit(seed=seed, c_hat=c_hat, cores=cores, scheduler=scheduler, progress=progress)
        elif loaded.open_fit(fit).c_hat != c_hat and c_hat != 1:
            raise refusal("the saved fit has another c-hat", hint="Leave out --fit or --c-hat.")
        result = loaded.profile(
            *(names or ()), points=points, cores=cores, scheduler=scheduler, progress=progress
        )
    deliver(result, out, as_json, result.converged)
