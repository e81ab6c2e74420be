"""Generation time and maximum growth from adult survival and age at first breeding.

Equation numbers are those of Dillingham (2009), who extends Niel & Lebreton (2005).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from seabird.demography import checks
from seabird.demography.checks import Allowed, Array

FECUNDITIES = Allowed(
    name="a relative fecundity",
    high=1,
    hint="Give each age's fecundity as a share of a mature bird's, from the first age of breeding.",
)
HARVEST_RATE = Allowed(name="the harvest rate", high=1, ends="[)")
HALVINGS = 60  # enough to exhaust a float


def generation_time(
    survival: ArrayLike, first_breeding: ArrayLike, growth: ArrayLike, fecundities: ArrayLike = ()
) -> Array:
    """The mean age of the parents of a year's young (equations 4.2 and 4.9).

    `fecundities` are relative to a mature bird's. Their last axis runs over ages from
    `first_breeding`, and older birds are mature.

    Args:
        survival: Yearly adult survival.
        first_breeding: The age at first breeding.
        growth: Yearly growth, where 1 is a stable population.
        fecundities: Fecundity at each age from `first_breeding`, relative to a mature bird's.
    """
    s = checks.SURVIVAL(survival)
    return _generation_time(
        s,
        checks.FIRST_BREEDING(first_breeding),
        checks.growth_above_survival(growth, s),
        np.atleast_1d(FECUNDITIES(fecundities)),
    )


def max_growth(
    survival: ArrayLike,
    first_breeding: ArrayLike,
    fecundities: ArrayLike = (),
    *,
    allometry: ArrayLike = 1.0,
) -> Array:
    """The growth at which log growth times generation time is `allometry`.

    This solves equation 2.2 (4.4), or 4.10 with `fecundities`, exactly.

    Args:
        survival: Yearly adult survival.
        first_breeding: The age at first breeding.
        fecundities: Fecundity at each age from `first_breeding`, relative to a mature bird's.
        allometry: The allometric constant, which is about 1 for birds.
    """
    s, age = checks.SURVIVAL(survival), checks.FIRST_BREEDING(first_breeding)
    relative = np.atleast_1d(FECUNDITIES(fecundities))
    constant = Allowed(name="the allometric constant", high=10, ends="(]")(allometry)

    def excess(growth: Array) -> Array:
        return np.log(growth) * _generation_time(s, age, growth, relative) - constant

    # A generation is longer than the age at first breeding, which bounds the root.
    return bisect(excess, np.ones(()), np.exp(constant / age))


def max_growth_quadratic(survival: ArrayLike, first_breeding: ArrayLike) -> Array:
    """Niel & Lebreton's first-order approximation to `max_growth`, which is a little lower.

    Args:
        survival: Yearly adult survival.
        first_breeding: The age at first breeding.
    """
    s, age = checks.SURVIVAL(survival), checks.FIRST_BREEDING(first_breeding)
    middle = s * age - s + age + 1
    return (middle + np.sqrt(middle**2 - 4 * s * age**2)) / (2 * age)


def adjusted_first_breeding(earliest: ArrayLike, mature: ArrayLike) -> Array:
    """An age to use when fecundity rises from `earliest` to `mature` by unknown steps (4.3).

    Args:
        earliest: The earliest age of breeding.
        mature: The age of full fecundity.
    """
    first = checks.FIRST_BREEDING(earliest)
    rise = Allowed(name="the time from first breeding to maturity")(np.asarray(mature) - first)
    return first + np.minimum(1, rise / 2)


def overharvest(estimated: ArrayLike, actual: ArrayLike) -> Array:
    """The share by which a PBR is too high, given estimated and actual maximum growth (4.11).

    Args:
        estimated: The maximum growth that was used.
        actual: The true maximum growth.
    """
    return (checks.LAMBDA_MAX(estimated) - 1) / (checks.LAMBDA_MAX(actual) - 1) - 1


def without_harvest(
    rate: ArrayLike, harvest: ArrayLike, *, rate_se: ArrayLike = 0.0, harvest_se: ArrayLike = 0.0
) -> tuple[Array, Array]:
    """What growth or survival would be with no harvest, and its standard error (2.3.1).

    Args:
        rate: Yearly growth or survival, under the harvest.
        harvest: The yearly harvest rate.
        rate_se: The standard error of `rate`.
        harvest_se: The standard error of `harvest`.
    """
    spared = 1 - HARVEST_RATE(harvest)
    natural = Allowed(name="the rate")(rate) / spared
    error = Allowed(name="a standard error")
    return natural, np.hypot(error(rate_se), error(harvest_se) * natural) / spared


def controlling_harvest_rate(lambda_max: ArrayLike) -> Array:
    """The yearly harvest rate that halts a population growing at `lambda_max` (2.3.1).

    Args:
        lambda_max: Maximum yearly growth.
    """
    return 1 - 1 / checks.LAMBDA_MAX(lambda_max)


def bisect(rising: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Where a function crosses zero from below, for many brackets at once."""
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        past = rising(middle) > 0
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return (low + high) / 2


def _generation_time(survival: Array, age: Array, growth: Array, fecundities: Array) -> Array:
    # Equation 4.9 as a weighted mean over ages, whose terms are all positive.
    ratio = survival / growth
    rising = fecundities.shape[-1]
    delays = np.arange(rising)
    young = fecundities * np.expand_dims(ratio, -1) ** delays
    mature = ratio**rising / (1 - ratio)
    delay = (young * delays).sum(-1) + mature * (rising + ratio / (1 - ratio))
    return age + delay / (young.sum(-1) + mature)
