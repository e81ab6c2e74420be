"""`seabird pbr`."""

from __future__ import annotations

from seabird.cli.common import (
    Json,
    Out,
    deliver,
)
from seabird.cli.flags import Keywords, with_flags
from seabird.options.pbr import PbrOptions


@with_flags(PbrOptions)
def pbr(
    *,
    options: Keywords,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Find how many extra deaths a year a population can bear.

    A VALUE is a number, a column in --posterior, or a distribution like "beta(95, 5)".
    """
    from seabird.analyses.pbr.result import Removals
    from seabird.analyses.pbr.settings import run

    table, draws, seed = (options.pop(name, None) for name in ("table", "posterior", "seed"))
    deliver(Removals(run(options, table=table, draws=draws, seed=seed)), out, as_json)
