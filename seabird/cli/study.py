"""`seabird study`."""

from __future__ import annotations

from typing import Annotated

import typer

from seabird.cli.common import Cores, Json, ModelFile, Out, Restarts, Scheduler, Seed, deliver
from seabird.cli.simulate import From


def study(
    model: ModelFile,
    variant: Annotated[str, typer.Option(help="The variant to simulate from.")] = "base",
    fit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VARIANT",
            help="A variant to fit, or `FILE.sbm` or `FILE.sbm:VARIANT`. It may be repeated. "
            "Default: the one simulated from.",
        ),
    ] = None,
    replicates: Annotated[int, typer.Option(min=1, help="How many data sets to simulate.")] = 100,
    source: From = None,
    restarts: Restarts = None,
    seed: Seed = 1,
    cores: Cores = None,
    scheduler: Scheduler = None,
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
        result = load(model, variant).study(
            fit=fit or (),
            replicates=replicates,
            values=source,
            restarts=restarts,
            seed=seed,
            checkpoint=out,
            cores=cores,
            scheduler=scheduler,
            progress=progress,
        )
    deliver(result, out, as_json, result.converged)
