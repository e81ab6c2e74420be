"""Checks of the arguments that several methods share."""

from __future__ import annotations

from seabird.estimation.mcmc.settings import whole

_LEAST = {
    **dict.fromkeys(("seed", "restarts", "points", "bootstrap"), 0),
    **dict.fromkeys(("cores", "max_iterations", "replicates"), 1),
}
_MAY_BE_NONE = ("restarts", "cores")


def check_counts(**arguments: int | None) -> None:
    """Refuses, before any long work, one that is not a whole number or is too small."""
    for name, value in arguments.items():
        if value is not None or name not in _MAY_BE_NONE:
            whole(value, name, _LEAST[name])
