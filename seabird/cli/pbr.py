"""`seabird pbr`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

from seabird.cli.common import Json, Out, Seed, deliver

GROWTH, SIZE, RISK = "Growth", "Size of the population", "Recovery and risk"
Value = str | None


def _value(text: str, panel: str) -> Any:
    return typer.Option(help=text, metavar="VALUE", rich_help_panel=panel)


def _option(text: str, panel: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel)


def pbr(
    survival: Annotated[Value, _value("Yearly adult survival in good conditions.", GROWTH)] = None,
    first_breeding: Annotated[
        Value, _value("Mean age at first breeding; with --fecundities, the earliest.", GROWTH)
    ] = None,
    fecundities: Annotated[
        str | None, _option("Shares of mature fecundity at the first ages, as 0.4,0.9.", GROWTH)
    ] = None,
    lambda_max: Annotated[
        Value, _value("Maximum growth, if you have it from elsewhere, as 1.05.", GROWTH)
    ] = None,
    population: Annotated[Value, _value("All birds aged 1 or more.", SIZE)] = None,
    pairs: Annotated[Value, _value("Pairs that breed in one year.", SIZE)] = None,
    cv: Annotated[float | None, _option("CV of the population or pairs, as 0.5.", SIZE)] = None,
    lower: Annotated[float | None, _option("Lower bound of the count, for its CV.", SIZE)] = None,
    upper: Annotated[float | None, _option("Upper bound of the count.", SIZE)] = None,
    level: Annotated[float, _option("The level of those bounds.", SIZE)] = 0.95,
    exact_percentile: Annotated[
        bool, _option("Use equation 2.3, not 2.6, for a population.", SIZE, "--exact-percentile")
    ] = False,
    biennial: Annotated[
        bool, _option("With --pairs: a pair rests for a year after a success.", SIZE, "--biennial")
    ] = False,
    growth: Annotated[Value, _value("With --pairs: today's growth. Default: 1.", SIZE)] = None,
    tolerance: Annotated[
        float, _option("With --pairs: the tolerance on equation 3.10.", SIZE)
    ] = 0.01,
    birds_per_pair: Annotated[
        Value, _value("With --pairs: birds for each pair, if you have it.", SIZE)
    ] = None,
    recovery: Annotated[
        float | None, _option("Recovery factor, up to 1. Default: by --status, or 0.1.", RISK)
    ] = None,
    status: Annotated[str | None, _option("IUCN status: LC, NT, VU, EN or CR.", RISK)] = None,
    deaths: Annotated[Value, _value("Deaths a year from all human causes.", RISK)] = None,
    table: Annotated[
        Path | None,
        typer.Option(help="A table with a row for each species, headed like these options."),
    ] = None,
    posterior: Annotated[
        Path | None, typer.Option(help="A table of draws, such as `seabird sample` writes.")
    ] = None,
    seed: Seed = 1,
    out: Out = None,
    json: Json = False,
) -> None:
    """Find how many extra deaths a year a population can bear.

    A VALUE is a number, a column in --posterior, or a distribution like "beta(95, 5)".
    """
    given = dict(locals())

    from seabird.analyses.pbr.result import Removals
    from seabird.analyses.pbr.settings import SETTINGS, run

    result = run({name: given[name] for name in SETTINGS}, table=table, draws=posterior, seed=seed)
    deliver(Removals(result), out, json)
