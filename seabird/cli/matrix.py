"""`seabird matrix`."""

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
from seabird.options.projection import MatrixOptions


@with_flags(MatrixOptions, fit="parameters", chain="fit")
def matrix(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    fit: SavedFit = None,
    chain: SavedChain = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find growth, stable structure, elasticities, generation time and a cohort's fate."""
    result = opened(model, variant, fit, chain).matrix(**options)
    deliver(result, out, as_json, result.converged)
