"""`demographic yes`: chains beside JAGS's, and the filter's cost beside a deterministic model."""

from __future__ import annotations

from functools import partial

from benchmarks.common import Row, agree, cpu_timed, in_new_process, in_r, row, seconds_each, shared
from benchmarks.sampling import least_ess
from seabird.api.model import load
from seabird.estimation.mcmc.posterior import Posterior

TARGETS = {"base": 50, "random_years": 10}
MOST_COST = 10  # of a gradient, in deterministic ones


def gradient_seconds(case: str) -> float:
    objective = load(shared(f"cases/{case}.sbm")).objective()
    return seconds_each(partial(objective.value_and_gradient, objective.start))


def chains(variant: str) -> tuple[float, Posterior]:
    return cpu_timed(lambda: load(shared("cases/process/woodchat.sbm"), variant).sample(cores=1))


def first_chains(variant: str) -> float:
    return chains(variant)[0]


def against_jags(variant: str) -> list[Row]:
    """Both times hold compiling and warm-up, and neither holds the loading of libraries.

    The least ESS is over the same parameters.
    """
    (jags,) = in_r("rjags", shared("peers/time_jags.R"), variant)
    with_imports = in_new_process(first_chains, variant)
    chains(variant)
    seconds, posterior = chains(variant)
    watched = [cell.role != "effect" for cell in posterior.model.free]
    if variant == "base":
        survival = posterior.estimates["phi_adult"]
        agree("adult survival", survival.mean, jags["phi_adult"], 0.3 * survival.sd)
    ess, theirs = least_ess(posterior.x[..., watched]), jags["seconds"] / jags["least_ess"]
    what = f"Each effective draw of the woodchat's `{variant}`, against JAGS"
    return [
        row(what, seconds / ess, theirs, TARGETS[variant]),
        row("The same, with the libraries that a first run loads", with_imports / ess, theirs),
    ]


def measure() -> list[Row]:
    costs = gradient_seconds("process/antipodean"), gradient_seconds("antipodean")
    what = "Gradient of the Antipodean model in whole birds, against the deterministic one"
    return [row(what, *costs, 1 / MOST_COST), *against_jags("base"), *against_jags("random_years")]
