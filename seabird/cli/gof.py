"""`seabird gof`."""

from __future__ import annotations

from seabird.cli.common import (
    Json,
    ModelFile,
    Out,
    Variant,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.errors import refusal
from seabird.options.evidence import GofOptions


@with_flags(GofOptions)
def gof(
    model: ModelFile,
    *,
    variant: Variant = "base",
    options: Keywords,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Test goodness of fit, and estimate c-hat."""
    from seabird.analyses.gof.classical import parse_assignments
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    if options["classes"] and out is None:
        raise refusal("--classes writes a file", hint="Name a folder with --out.")
    options["assign"] = parse_assignments(options.get("assign", []))
    with progress_bars() as progress:
        result = load(model, variant).gof(**options, progress=progress)
    deliver(result, out, as_json, result.converged)
