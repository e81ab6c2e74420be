"""`seabird profile`."""

from __future__ import annotations

from typing import Annotated

import typer

from seabird.cli.common import (
    Json,
    ModelFile,
    Out,
    SavedFit,
    Variant,
    deliver,
)
from seabird.cli.flags import Keywords, shared_flag, with_flags
from seabird.errors import refusal
from seabird.options.estimation import FitOptions, ProfileOptions

CHat, C_HAT = shared_flag(FitOptions, "c_hat")


@with_flags(ProfileOptions, fit="points", c_hat="fit")
def profile(
    model: ModelFile,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME]...", help="Cells, parameters or reports. Default: every free cell."
        ),
    ] = None,
    *,
    variant: Variant = "base",
    options: Keywords,
    fit: SavedFit = None,
    c_hat: CHat = C_HAT,  # type: ignore[valid-type]
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find profile intervals and curves, and check the Hessian's against them."""
    from seabird.api.model import load
    from seabird.present.terminal import progress_bars

    loaded = load(model, variant)
    with progress_bars() as progress:
        if fit is None:
            loaded._new_fit(ProfileOptions(**options, progress=progress), c_hat=c_hat)
        elif loaded.open_fit(fit).c_hat != c_hat and c_hat != C_HAT:
            raise refusal("the saved fit has another c-hat", hint="Leave out --fit or --c-hat.")
        result = loaded.profile(*(names or ()), **options, progress=progress)
    deliver(result, out, as_json, result.converged)
