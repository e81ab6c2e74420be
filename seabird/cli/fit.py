"""`seabird fit`."""

from __future__ import annotations

from seabird.cli.common import (
    Json,
    ModelFile,
    Out,
    Variant,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.estimation import FitOptions


@with_flags(FitOptions)
def fit(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Estimate the parameters, with standard errors and intervals."""
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = load(model, variant).fit(**options, progress=progress)
    deliver(result, out, as_json, result.converged)
