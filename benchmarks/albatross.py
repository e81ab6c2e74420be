"""Gradients and whole fits of the Antipodean case, beside TMB and JAX."""

from __future__ import annotations

from functools import partial

import numpy as np

from benchmarks.common import (
    Row,
    agree,
    cpu_timed,
    in_new_process,
    in_r,
    require,
    row,
    seconds_each,
    shared,
)
from seabird.api.model import load

VECTORS = 64
TURNS = 7


def whole_fit(variant: str) -> tuple[float, float, float]:
    """Seconds from the file to the rank and standard errors, and to all that `seabird fit` prints.

    Then the likelihood. Imports are done beforehand, as the peer's are.
    """
    fitting, fit = cpu_timed(lambda: load(shared("cases/antipodean.sbm"), variant).fit(cores=1))
    with_errors = fitting + cpu_timed(lambda: fit.hessian_estimates)[0]
    return with_errors, with_errors + cpu_timed(fit.to_dict)[0], fit.negative_log_likelihood


def gradients(variant: str, target: float) -> list[Row]:
    """TMB and SeaBird take turns, since a shared machine's speed drifts."""
    from benchmarks.peers.antipodean import Antipodean

    model = load(shared("cases/antipodean.sbm"), variant)
    objective, fit = model.objective(), model.fit(cores=1)
    x, many = fit.x, fit.draws(VECTORS, np.random.default_rng(1))
    turns = []
    for _ in range(TURNS):
        (theirs,) = in_r("TMB", shared("peers/time_tmb.R"), variant)
        agree(variant, fit.negative_log_likelihood, theirs["negative_log_likelihood"], 1e-3)
        ours = [seconds_each(partial(objective.value_and_gradient, at)) for at in (x, many)]
        turns.append([theirs["gradient_seconds"], ours[0], ours[1] / VECTORS])
    tmb, one, each = np.median(turns, axis=0)
    peer = Antipodean(objective.names).value_and_gradient
    agree(f"{variant} in JAX", objective.value_and_gradient(many[0])[0], peer(many[0])[0], 1e-5)
    return [
        row(f"Gradient of `{variant}`, against TMB", one, tmb, target),
        row(f"The same for each of {VECTORS} vectors", each, tmb, 250),
        row("One gradient, against JAX", one, seconds_each(partial(peer, x))),
    ]


def fits(variant: str, target: float, count: int) -> list[Row]:
    turns = []
    for _ in range(count):
        (theirs,) = in_r("TMB", shared("peers/time_tmb.R"), variant)
        *ours, value = np.median([in_new_process(whole_fit, variant) for _ in range(3)], axis=0)
        agree(variant, value, theirs["negative_log_likelihood"], 0.02)
        turns.append([theirs["fit_seconds"], *ours])
    tmb, with_errors, in_full = np.median(turns, axis=0)
    what = f"Load and fit `{variant}`, against TMB's tape, one fit and sdreport"
    return [
        row(what, with_errors, tmb, target),
        row("The same with its reports, and profiles at bounds", in_full, tmb),
    ]


def measure() -> list[Row]:
    require("jax")
    rows = [*gradients("histories_only", 100), *gradients("base", 85)]
    return [*rows, *fits("base", 8, TURNS), *fits("random_years", 20, 1)]
