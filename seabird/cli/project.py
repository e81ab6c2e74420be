"""`seabird project`."""

from __future__ import annotations

from seabird.cli.common import (
    Json,
    ModelFile,
    Out,
    SavedChain,
    SavedFit,
    Variant,
    deliver,
    opened,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.projection import ProjectOptions


@with_flags(ProjectOptions, fit="parameters", chain="fit")
def project(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    fit: SavedFit = None,
    chain: SavedChain = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Project the population, and compare scenarios with the baseline.

    The options replace what the model's @projection says.
    """
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = opened(model, variant, fit, chain).project(**options, progress=progress)
    deliver(result, out, as_json, result.converged)
