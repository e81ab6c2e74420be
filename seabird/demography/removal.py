"""Potential biological removal (Wade 1998), as in chapter 2 of Dillingham (2009)."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from seabird.demography import checks
from seabird.demography.checks import Allowed, Array
from seabird.errors import near_miss, refusal

MINIMUM_PERCENTILE = 0.2
RECOVERY = Allowed(name="the recovery factor", high=2, ends="(]")
STATUSES = {
    "least concern": ("lc", 0.5),
    "near threatened": ("nt", 0.3),
    "vulnerable": ("vu", 0.1),
    "endangered": ("en", 0.1),
    "critically endangered": ("cr", 0.1),
}
# Survival, age at first breeding, and whether breeding is biennial (appendix A).
LIFE_HISTORIES = {
    "Diomedea": (0.96, 10.0, True),
    "Phoebetria": (0.96, 10.0, True),
    "Thalassarche": (0.95, 8.0, False),
    "Macronectes": (0.95, 8.0, False),
    "Procellaria": (0.94, 7.0, False),
    "Pterodroma": (0.93, 6.0, False),
    "Puffinus": (0.93, 6.0, False),
}


def minimum_population(estimate: ArrayLike, cv: ArrayLike, *, exact: bool = False) -> Array:
    """The 20th percentile of a lognormal population whose median is `estimate`.

    By default this is equation 2.6, which is a little below the `exact` equation 2.3.

    Args:
        estimate: The estimated number of birds.
        cv: The coefficient of variation of the count.
        exact: Use the exact percentile of equation 2.3.
    """
    spread = checks.CV(cv)
    if exact:
        spread = np.sqrt(np.log1p(spread**2))
    return checks.POPULATION(estimate) * np.exp(NormalDist().inv_cdf(MINIMUM_PERCENTILE) * spread)


def estimate_from_interval(
    lower: ArrayLike, upper: ArrayLike, level: float = 0.95
) -> tuple[Array, Array]:
    """The median and CV of the lognormal that has this interval (equations 2.4 and 2.5).

    Args:
        lower: The lower end of the interval.
        upper: Its upper end.
        level: The share that it holds, such as 0.95.
    """
    low, high = checks.bound("lower")(lower), checks.bound("upper")(upper)
    if np.any(high < low):
        raise refusal("the lower bound is above the upper bound", hint="Swap them.")
    z = -NormalDist().inv_cdf((1 - float(checks.LEVEL(level))) / 2)
    with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
        # The thesis prints the "- 1" outside the root.
        cv = np.sqrt(np.expm1((np.log(high / low) / (2 * z)) ** 2))
    return np.sqrt(low * high), cv


def pbr(lambda_max: ArrayLike, n_min: ArrayLike, recovery: ArrayLike) -> Array:
    """The extra deaths a year that a population can bear (equation 2.1).

    Args:
        lambda_max: Maximum yearly growth.
        n_min: The minimum population.
        recovery: The recovery factor, from above 0 to 1.
    """
    return max_harvest_rate(lambda_max) * checks.POPULATION(n_min) * RECOVERY(recovery)


def max_harvest_rate(lambda_max: ArrayLike) -> Array:
    """The yearly share that a healthy, exactly counted population can lose (equation 2.9).

    Args:
        lambda_max: Maximum yearly growth.
    """
    return (checks.LAMBDA_MAX(lambda_max) - 1) / 2


def allowable_harvest_rate(
    lambda_max: ArrayLike, cv: ArrayLike, recovery: ArrayLike, *, exact: bool = False
) -> Array:
    """The PBR as a share of the estimated population (equation 2.8).

    Args:
        lambda_max: Maximum yearly growth.
        cv: The coefficient of variation of the count.
        recovery: The recovery factor, from above 0 to 1.
        exact: Use the exact percentile of equation 2.3.
    """
    return pbr(lambda_max, minimum_population(1.0, cv, exact=exact), recovery)


def risk_ratio(deaths: ArrayLike, limit: ArrayLike) -> Array:
    """Yearly deaths over the PBR. Above 1, the deaths may not be sustainable.

    Args:
        deaths: Deaths a year.
        limit: The PBR.
    """
    return checks.DEATHS(deaths) / Allowed(name="the PBR", ends="(]")(limit)


def recovery_factor(status: str) -> float:
    """The factor that section 2.2.3 suggests for an IUCN category, given by name or code.

    Args:
        status: The category, such as `vulnerable` or `VU`.
    """
    return STATUSES[iucn_category(status)][1]


def iucn_category(status: str) -> str:
    """The full name of a category that is given by name or code."""
    words = " ".join(status.casefold().replace("_", " ").replace("-", " ").split())
    words = words.replace("crit.", "critically")
    for name, (code, _) in STATUSES.items():
        if words in (name, code):
            return name
    raise refusal(
        f"no recovery factor is known for the status '{status}'",
        hint=near_miss(words, STATUSES) or "Give LC, NT, VU, EN or CR, or the factor itself.",
    )


def typical_life_history(genus: str) -> tuple[float, float, bool]:
    """Survival, age at first breeding and whether biennial, as appendix A assumes for a genus.

    Args:
        genus: The genus, such as `Diomedea`.
    """
    if (name := genus.strip().capitalize()) in LIFE_HISTORIES:
        return LIFE_HISTORIES[name]
    raise refusal(
        f"no typical life history is known for the genus '{genus}'",
        hint=near_miss(genus, LIFE_HISTORIES) or f"Known: {', '.join(LIFE_HISTORIES)}.",
    )
