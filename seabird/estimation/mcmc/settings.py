"""What decides the draws of a run, apart from the model and its data."""

from __future__ import annotations

from attrs import frozen

from seabird.options.estimation import SampleOptions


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
    def of(cls, options: SampleOptions, has_effects: bool) -> SamplerSettings:
        """The settings that some options give, for a model with or without random effects."""
        target = options.target_accept or usual_acceptance(options.sampler, has_effects)
        return cls(
            sampler=options.sampler,
            chains=int(options.chains),
            warmup=int(options.warmup),
            seed=int(options.seed),
            target_accept=float(target),
            prior_only=bool(options.prior_only),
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
