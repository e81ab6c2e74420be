"""What decides the draws of a run, apart from the model and its data."""

from __future__ import annotations

from numbers import Integral, Real
from typing import Any

from attrs import frozen

from seabird.errors import near_miss, refusal

SAMPLERS = ("nuts", "metropolis")
MOST_CHAINS = 256
WARMUP = 500


@frozen(kw_only=True)
class SamplerSettings:
    """The options of a run, without its length: a longer run begins with a shorter one's draws."""

    sampler: str
    chains: int
    warmup: int
    seed: int
    target_accept: float
    prior_only: bool

    @classmethod
    def checked(
        cls,
        *,
        sampler: str,
        chains: int,
        warmup: int,
        seed: int,
        target_accept: float,
        prior_only: bool,
    ) -> SamplerSettings:
        if sampler not in SAMPLERS:
            hint = near_miss(str(sampler), SAMPLERS) or f"Use {' or '.join(SAMPLERS)}."
            raise refusal(f"there is no sampler '{sampler}'", hint=hint)
        if (chains := whole(chains, "chains", 1)) > MOST_CHAINS:
            raise refusal(f"there can be at most {MOST_CHAINS} chains, not {chains}")
        if not (isinstance(target_accept, Real) and 0 < target_accept < 1):
            raise refusal(f"the target acceptance must lie between 0 and 1, not {target_accept}")
        return cls(
            sampler=sampler,
            chains=chains,
            warmup=whole(warmup, "warmup", 0),
            seed=whole(seed, "the seed", 0),
            target_accept=float(target_accept),
            prior_only=bool(prior_only),
        )

    @property
    def kind(self) -> str:
        """The part of the files' names that keeps draws from the prior apart from a posterior."""
        return "prior" if self.prior_only else "sample"


def usual_acceptance(sampler: str, has_effects: bool) -> float:
    """The default target. It is higher with random effects, whose funnels make steps diverge."""
    if sampler == "metropolis":
        return 0.25
    return 0.95 if has_effects else 0.9


def whole(value: Any, name: str, least: int) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise refusal(f"{name} must be a whole number, {least} or more, not {value}")
    return int(value)
