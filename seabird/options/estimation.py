"""The options of `fit`, `profile` and `sample`."""

from __future__ import annotations

from numbers import Real
from os import PathLike
from typing import Any

from attrs import frozen

from seabird.errors import near_miss, refusal
from seabird.options.fields import (
    Flag,
    c_hat_option,
    cores_option,
    option,
    progress_option,
    restarts_option,
    scheduler_option,
    seed_option,
    whole,
)
from seabird.parallel import Progress

MOST_ITERATIONS = 10_000
SAMPLERS = ("nuts", "metropolis")
MOST_CHAINS = 256
_NO_RANGE = Flag(shows_range=False)


@frozen(kw_only=True)
class FitOptions:
    restarts: int | None = restarts_option()
    max_iterations: int = option(MOST_ITERATIONS, "The limit for each search.", least=1)
    c_hat: float = c_hat_option()
    seed: int = seed_option()
    cores: int | None = cores_option()
    scheduler: str | None = scheduler_option()
    progress: Progress = progress_option()


@frozen(kw_only=True)
class ProfileOptions:
    points: int = option(20, "Points on each curve.", least=0, most=1000)
    seed: int = seed_option()
    cores: int | None = cores_option()
    scheduler: str | None = scheduler_option()
    progress: Progress = progress_option()


def _check_sampler(sampler: Any) -> None:
    if sampler not in SAMPLERS:
        hint = near_miss(str(sampler), SAMPLERS) or f"Use {' or '.join(SAMPLERS)}."
        raise refusal(f"there is no sampler '{sampler}'", hint=hint)


def _check_chains(chains: Any) -> None:
    if whole(chains, "chains", 1) > MOST_CHAINS:
        raise refusal(f"there can be at most {MOST_CHAINS} chains, not {chains}")


def _check_acceptance(target: Any) -> None:
    if not (isinstance(target, Real) and 0 < float(target) < 1):
        raise refusal(f"the target acceptance must lie between 0 and 1, not {target}")


@frozen(kw_only=True)
class SampleOptions:
    sampler: str = option(
        "nuts",
        "The method.",
        doc="The method: 'nuts' or 'metropolis'.",
        check=_check_sampler,
        flag=Flag(metavar="|".join(SAMPLERS)),
    )
    chains: int = option(4, "How many chains to run.", check=_check_chains)
    draws: int | None = option(
        None, "Draws in each chain. Default: 1000, or up to 8000 until they mix."
    )
    warmup: int = option(500, "Iterations that only tune the sampler.", least=0, flag=_NO_RANGE)
    target_accept: float | None = option(
        None,
        "Higher means smaller steps. Default for NUTS: 0.9, or 0.95 with random effects.",
        check=_check_acceptance,
    )
    prior_only: bool = option(False, "Leave the likelihood out.")
    checks: int = option(
        0,
        "Simulate this many data sets for predictive checks, such as 200.",
        least=0,
        flag=_NO_RANGE,
    )
    classes: int = option(
        0, "Draw each marked bird's classes this many times.", least=0, flag=_NO_RANGE
    )
    seed: int = seed_option()
    cores: int | None = cores_option()
    checkpoint: str | PathLike[str] | None = option(
        None, "A folder that keeps the run as it goes. The same call then resumes it.", flag=None
    )
    progress: Progress = progress_option()

    def __attrs_post_init__(self) -> None:
        if self.prior_only and (self.checks or self.classes):
            raise refusal("checks and birds' classes need the posterior, not the prior alone")
