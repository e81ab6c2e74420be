"""`seabird gof`."""

from __future__ import annotations

from typing import Annotated

import typer

from seabird.cli.common import Cores, Json, ModelFile, Out, Scheduler, Seed, Variant, deliver
from seabird.errors import refusal


def gof(
    model: ModelFile,
    variant: Variant = "base",
    assign: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CODE=TARGET", help="Count an uncertain code as another, `random` or `unseen`."
        ),
    ] = None,
    diagnostics: Annotated[
        bool, typer.Option("--diagnostics", help="Fit the model, and set observed beside expected.")
    ] = False,
    runs: Annotated[
        str | None,
        typer.Option(metavar="SELECTOR", help="The classes or codes whose runs are counted."),
    ] = None,
    bootstrap: Annotated[
        int, typer.Option(min=0, metavar="N", help="Refit the model to this many simulations.")
    ] = 0,
    classes: Annotated[
        bool, typer.Option("--classes", help="Write each bird's class probabilities to --out.")
    ] = False,
    seed: Seed = 1,
    cores: Cores = None,
    scheduler: Scheduler = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Test goodness of fit, and estimate c-hat."""
    from seabird.analyses.gof.classical import parse_assignments
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    if classes and out is None:
        raise refusal("--classes writes a file", hint="Name a folder with --out.")
    with progress_bars() as progress:
        result = load(model, variant).gof(
            assign=parse_assignments(assign or []),
            diagnostics=diagnostics,
            runs=runs,
            bootstrap=bootstrap,
            classes=classes,
            seed=seed,
            cores=cores,
            scheduler=scheduler,
            progress=progress,
        )
    deliver(result, out, as_json, result.converged)
