"""Total numbers from breeding pairs, as in chapter 3 of Dillingham (2009).

Juvenile survival, breeding success and the share of adults that breed are unknown. Each set of
them that gives the stated growth implies a number of birds for each pair. The thesis finds such
sets by MCMC. Here the share is solved from the other two, and each set is weighted by the prior
and the Jacobian, which gives the same distribution from independent points.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from seabird.demography import checks
from seabird.demography.checks import Allowed, Array
from seabird.demography.growth import bisect, max_growth
from seabird.demography.removal import MINIMUM_PERCENTILE, pbr
from seabird.demography.weighted import WeightedSample
from seabird.errors import refusal
from seabird.options.pbr import TOLERANCE

WINDOW = 0.0025  # on either side of the stated growth
POINTS = 2**17
FEWEST_POINTS = 2**7  # for each draw of the inputs
DRAWS_AT_ONCE = 2**10


def stable_birds_per_pair(
    survival: ArrayLike,
    first_breeding: ArrayLike,
    growth: ArrayLike,
    *,
    juvenile_survival: ArrayLike,
    share_breeding: ArrayLike,
) -> Array:
    """Birds aged 1 or more for each pair that breeds in a year, when all rates are known (3.2).

    Args:
        survival: Yearly adult survival.
        first_breeding: The age at first breeding.
        growth: Yearly growth, where 1 is a stable population.
        juvenile_survival: Yearly survival before first breeding.
        share_breeding: The share of adults that breed in a year.
    """
    s = checks.SURVIVAL(survival)
    return _birds_per_pair(
        s,
        checks.FIRST_BREEDING(first_breeding),
        checks.growth_above_survival(growth, s),
        Allowed(name="juvenile survival", high=1, ends="(]")(juvenile_survival),
        Allowed(name="the share of adults that breed", high=1, ends="(]")(share_breeding),
    )


def attainable_growth(
    survival: ArrayLike, first_breeding: ArrayLike, *, biennial: bool = False
) -> Array:
    """The fastest growth of the chapter's matrix model, with one chick a pair (table 3.5).

    Args:
        survival: Yearly adult survival.
        first_breeding: The age at first breeding.
        biennial: Whether successful pairs breed only every second year.
    """
    s, age = checks.SURVIVAL(survival), checks.FIRST_BREEDING(first_breeding)
    most = _most_recruits(s, age, biennial)
    return bisect(lambda growth: _recruits_needed(s, age, growth) - most, s, s + 1)


def birds_per_pair(
    survival: ArrayLike,
    first_breeding: ArrayLike,
    *,
    biennial: bool = False,
    growth: ArrayLike = 1.0,
    cv: ArrayLike = 0.0,
    tolerance: float = TOLERANCE,
    window: float = WINDOW,
    min_juvenile_survival: ArrayLike = 0.0,
    seed: int | np.random.Generator = 0,
) -> WeightedSample:
    """The distribution of birds for each counted pair, where the count has this `cv` (3.5).

    Growth is uniform within `window` of `growth`, and equation 3.10 holds within `tolerance`.
    `min_juvenile_survival=survival` gives the alternative model of equation 3.4.

    Args:
        survival: Yearly adult survival.
        first_breeding: The age at first breeding.
        biennial: Whether successful pairs breed only every second year.
        growth: Yearly growth, where 1 is a stable population.
        cv: The coefficient of variation of the count.
        tolerance: How closely equation 3.10 must hold.
        window: How far growth may be from `growth`.
        min_juvenile_survival: The lowest yearly survival before first breeding.
        seed: A seed, or a NumPy generator.
    """
    from scipy.stats import qmc

    s, age = checks.SURVIVAL(survival), checks.FIRST_BREEDING(first_breeding)
    inputs = np.broadcast_arrays(
        s,
        age,
        checks.growth_above_survival(growth, s),
        checks.CV(cv),
        checks.chance("the least juvenile survival")(min_juvenile_survival),
    )
    Allowed(name="the tolerance", high=0.1)(tolerance)
    Allowed(name="the window on growth", high=0.1)(window)
    _check_growth(inputs[0], inputs[1], inputs[2], biennial, tolerance, window)
    if np.any(inputs[4] > s):
        raise refusal("the least juvenile survival is above adult survival")

    shape, count = inputs[0].shape, inputs[0].size
    # Runs of Sobol points are evenly spread when their length is a power of 2.
    each = max(FEWEST_POINTS, 2 ** math.ceil(math.log2(POINTS / count)))
    sobol = qmc.Sobol(5, seed=np.random.default_rng(seed))
    at_once = min(DRAWS_AT_ONCE, 2 ** math.ceil(math.log2(count)))
    columns = np.stack([value.reshape(-1, 1) for value in inputs])
    values, weights = np.empty((2, count, each))
    for start in range(0, count, at_once):
        rows = slice(start, start + at_once)
        uniform = sobol.random(at_once * each).T.reshape(5, at_once, each)[:, : count - start]
        values[rows], weights[rows] = _sample(
            columns[:, rows], uniform + 2.0**-31, biennial, tolerance, window
        )
    total = weights.sum(-1, keepdims=True)
    if not np.all(total > 0):
        raise refusal(
            "hardly any breeding rates give this growth", hint="Give a lower growth rate."
        )
    return WeightedSample(
        values=values.reshape(*shape, each), weights=(weights / total).reshape(*shape, each)
    )


def pbr_per_pair(
    survival: ArrayLike,
    first_breeding: ArrayLike,
    *,
    biennial: bool = False,
    growth: ArrayLike = 1.0,
    cv: ArrayLike = 0.0,
    seed: int | np.random.Generator = 0,
) -> Array:
    """Tau of equation 3.11: the PBR is this, times the recovery factor, times the pairs.

    Args:
        survival: Yearly adult survival.
        first_breeding: The age at first breeding.
        biennial: Whether successful pairs breed only every second year.
        growth: Yearly growth, where 1 is a stable population.
        cv: The coefficient of variation of the count.
        seed: A seed, or a NumPy generator.
    """
    birds = birds_per_pair(
        survival, first_breeding, biennial=biennial, growth=growth, cv=cv, seed=seed
    )
    return pbr(max_growth(survival, first_breeding), birds.quantile(MINIMUM_PERCENTILE), 1.0)


def count_error(cv: Array, uniform: Array) -> Array:
    """True over counted pairs at these quantiles: lognormal, with a mean of 1 (equation 3.3)."""
    from scipy.special import ndtri

    variance = np.log1p(cv**2)
    return np.exp(np.sqrt(variance) * ndtri(uniform) - variance / 2)


def _sample(
    inputs: Array, uniform: Array, biennial: bool, tolerance: float, window: float
) -> tuple[Array, Array]:
    s, age, target, cv, floor = inputs
    growth = target + window * (2 * uniform[0] - 1)
    recruits = _recruits_needed(s, age, growth) + tolerance * (2 * uniform[1] - 1)
    most = _most_recruits(s, age, biennial)
    possible = recruits < most
    recruits = np.minimum(recruits, most)

    # Propose only rates high enough to give these recruits. A biennial bound is approached
    # from below, so that no possible value is missed.
    least = (2 * recruits) ** (1 / age)
    for _ in range(3 if biennial else 0):
        least = (2 * recruits * (1 + least)) ** (1 / age)
    least = np.clip(least, floor, s)
    juvenile = least + (s - least) * uniform[2]
    chicks = 2 * recruits / juvenile ** (age - 1)  # share breeding times success
    least_success = chicks / (1 - chicks) if biennial else chicks
    success_range = np.maximum(juvenile - least_success, 0)
    share = chicks / (least_success + success_range * uniform[3])

    # Success is uniform below juvenile survival. The share is uniform for annual breeders; for
    # biennial ones its reciprocal is, through other non-breeders for each breeder.
    proposal = np.where(floor < s, s - least, 1) * success_range / juvenile
    weights = possible * proposal * (share / recruits) * (share**-2 if biennial else 1)
    values = _birds_per_pair(s, age, growth, juvenile, share) * count_error(cv, uniform[4])
    return values, weights


def _birds_per_pair(s: Array, age: Array, growth: Array, juvenile: Array, share: Array) -> Array:
    from scipy.special import exprel

    # The geometric sum over immature ages, in a form that allows a fractional age.
    step = np.log(growth / juvenile)
    immature = np.exp(step) * (age - 1) * exprel(step * (age - 1)) / exprel(step)
    return 2 / share * (1 + (1 - s / growth) * immature)


def _recruits_needed(s: Array, age: Array, growth: Array) -> Array:
    """Young that reach breeding age, for each adult and year (equation 3.10)."""
    return growth ** (age - 1) * (growth - s)


def _most_recruits(s: Array, age: Array, biennial: bool) -> Array:
    return s**age / 2 / (1 + s if biennial else 1)


def _check_growth(
    s: Array, age: Array, growth: Array, biennial: bool, tolerance: float, window: float
) -> None:
    fastest = attainable_growth(s, age, biennial=biennial)
    bad = growth > fastest + 1e-12
    if bad.any():
        raise refusal(
            f"{'a biennial' if biennial else 'an annual'} breeder with one chick a pair, survival "
            f"{s[bad][0]:g} and first breeding at {age[bad][0]:g} cannot reach growth of "
            f"{growth[bad][0]:g}{checks.among(bad)}",
            hint=f"Its growth is at most {fastest[bad][0]:.4f}. Give a lower growth rate, "
            "the survival of good conditions, or the total population instead of pairs.",
        )
    bad = _recruits_needed(s, age, np.maximum(growth - window, s)) <= tolerance
    if bad.any():
        raise refusal(
            f"growth of {growth[bad][0]:g} is so near adult survival of {s[bad][0]:g} that almost "
            f"no adult need breed, and birds for each pair have no limit{checks.among(bad)}",
            hint="Give growth at least 0.03 above survival, a smaller tolerance, "
            "or the total population instead of pairs.",
        )
