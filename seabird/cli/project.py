"""`seabird project`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seabird.cli.common import Json, ModelFile, Out, Seed, Variant, deliver

if TYPE_CHECKING:
    from seabird.api.model import Model

Parameters = Annotated[
    str | None,
    typer.Option(metavar="FROM", help="hessian (the default), mpd, or chain (with --chain)."),
]
SavedFit = Annotated[Path | None, typer.Option(help="A saved fit, in place of a new one.")]
SavedChain = Annotated[Path | None, typer.Option(help="A saved run of `seabird sample`.")]
Draws = Annotated[int | None, typer.Option(min=1, help="How many draws. Default: 1,000.")]
Counting = Annotated[
    str, typer.Option(metavar="SELECTOR", help="The birds that make up the total.")
]


def opened(path: Path, variant: str, fit: Path | None, chain: Path | None) -> Model:
    """A model, with any saved estimates."""
    from seabird.api.model import load
    from seabird.errors import refusal

    if fit and chain:
        raise refusal("parameters come from a fit or from a chain", hint="Give --fit or --chain.")
    model = load(path, variant)
    if fit:
        model.open_fit(fit)
    if chain:
        model.open_chain(chain)
    return model


def project(
    model: ModelFile,
    variant: Variant = "base",
    years: Annotated[
        int | None, typer.Option(min=1, help="How far to go. Default: the model's, or 30.")
    ] = None,
    scenarios: Annotated[Path | None, typer.Option(help="A file of more @scenario blocks.")] = None,
    parameters: Parameters = None,
    fit: SavedFit = None,
    chain: SavedChain = None,
    draws: Draws = None,
    rates: Annotated[
        str | None, typer.Option(help='last, "mean RANGE", "resample RANGE" or random.')
    ] = None,
    start: Annotated[
        str | None, typer.Option(help='population, or "marked SELECTOR scale NUMBER".')
    ] = None,
    demographic: Annotated[
        bool | None, typer.Option(help="Whole birds, which die, move and breed by chance.")
    ] = None,
    threshold: Annotated[
        list[str] | None, typer.Option(help='Such as "adult = 100". It may be repeated.')
    ] = None,
    counting: Counting = "all",
    prevent: Annotated[
        str | None,
        typer.Option(metavar="SELECTOR", help="Find the deaths to prevent in these classes."),
    ] = None,
    chance: Annotated[float, typer.Option(help="With --prevent: the chance of no decline.")] = 0.5,
    seed: Seed = 1,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Project the population, and compare scenarios with the baseline.

    The options replace what the model's @projection says.
    """
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = opened(model, variant, fit, chain).project(
            years=years,
            scenarios=scenarios,
            parameters=parameters,
            draws=draws,
            rates=rates,
            start=start,
            demographic=demographic,
            thresholds=threshold or (),
            counting=counting,
            prevent=prevent,
            chance=chance,
            seed=seed,
            progress=progress,
        )
    deliver(result, out, as_json, result.converged)
