"""`seabird retro`."""

from __future__ import annotations

from seabird.cli.common import Json, ModelFile, Out, SavedFit, Variant, deliver, opened
from seabird.cli.flags import Keywords, with_flags
from seabird.options.evidence import RetroOptions


@with_flags(RetroOptions, fit="years")
def retro(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    fit: SavedFit = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Refit without the last years of data, to see how estimates and forecasts hold up."""
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = opened(model, variant, fit, None).retro(**options, progress=progress)
    deliver(result, out, as_json, result.converged)
