"""`seabird check`."""

from __future__ import annotations

from typing import Annotated

import typer

from seabird.cli.common import (
    Json,
    ModelFile,
    Out,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.errors import InputError
from seabird.options.evidence import CheckOptions


@with_flags(CheckOptions)
def check(
    model: ModelFile,
    *,
    variant: Annotated[
        str | None, typer.Option(help="Check only this one. Default: show base, and check all.")
    ] = None,
    options: Keywords,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Say how the model and its data were understood, and list every problem."""
    from seabird.analyses.check import check_file
    from seabird.present.terminal import progress_bars

    with progress_bars() as progress:
        result = check_file(model, variant, CheckOptions(**options).year, progress)
    deliver(result, out, as_json)
    if result.problems:
        raise InputError(*result.problems)
