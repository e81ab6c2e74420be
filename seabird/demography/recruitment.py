"""Ages at first return and first breeding, as in chapter 5 of Dillingham (2009).

A curve is an array whose last axis is age, from 0. It holds the chance that a living bird which has
not yet returned (or bred) does so at that age. Its last value holds for all later ages.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from seabird.demography import checks
from seabird.demography.checks import Allowed, Array, chance
from seabird.demography.growth import bisect
from seabird.errors import refusal

CURVE_AGES = 101
OLDEST = 5_000
NEGLIGIBLE = 1e-13
EARLIEST = Allowed(name="the earliest age", low=1, high=50)
RECRUITMENT = Allowed(name="the chance of first breeding", high=1, ends="(]")


def constant_recruitment(probability: ArrayLike, *, earliest: int) -> Array:
    """A curve that is the same at every age from `earliest` (equation 5.15).

    Args:
        probability: The yearly probability of first breeding.
        earliest: The earliest age of breeding.
    """
    return RECRUITMENT(probability)[..., None] * (np.arange(CURVE_AGES) >= EARLIEST(earliest))


def rising_recruitment(
    intercept: ArrayLike, slope: ArrayLike, *, earliest: int, plateau: int | None = None
) -> Array:
    """A logistic curve that is `intercept` on the logit scale at age `earliest` (5.14).

    It stays level after the age `plateau`, if that is given (5.16).

    Args:
        intercept: The logit of the probability at age `earliest`.
        slope: The yearly rise in that logit.
        earliest: The earliest age of breeding.
        plateau: The age at which the rise ends.
    """
    ages = np.arange(CURVE_AGES, dtype=float)
    if plateau is not None:
        ages = np.minimum(ages, Allowed(name="the plateau's age", low=earliest)(plateau))
    return _logistic_curve(intercept, slope, ages - earliest, earliest)


def peaked_recruitment(
    intercept: ArrayLike, slope: ArrayLike, *, earliest: int, peak: int
) -> Array:
    """A logistic curve that falls after the age `peak` as fast as it rose (equation 5.17).

    Args:
        intercept: The logit of the probability at age `earliest`.
        slope: The yearly rise in that logit.
        earliest: The earliest age of breeding.
        peak: The age of the highest probability.
    """
    top = Allowed(name="the peak's age", low=earliest)(peak)
    years = top - earliest - np.abs(np.arange(CURVE_AGES) - top)
    return _logistic_curve(intercept, slope, years, earliest)


def first_return_ages(survival: ArrayLike, returning: ArrayLike) -> Array:
    """The share of returning birds that first return at each age (equations 5.3 and 5.7).

    Args:
        survival: Yearly survival before first return.
        returning: A curve of the probability of first return, by age.
    """
    return first_breeding_ages(survival, returning)


def first_breeding_ages(
    survival: ArrayLike,
    recruitment: ArrayLike,
    returning: ArrayLike | None = None,
    *,
    emigration: ArrayLike = 0.0,
) -> Array:
    """The share of breeders that first breed at each age (equations 5.4 and 5.8).

    With a `returning` curve, a bird breeds at least a year after its return. `emigration` comes off
    the survival of pre-breeders, and gives the ages seen in a study area instead of the true ones.

    Args:
        survival: Yearly survival before first breeding.
        recruitment: A curve of the probability of first breeding, by age.
        returning: A curve of the probability of first return, by age.
        emigration: The yearly rate at which pre-breeders leave the study area.
    """
    s = checks.SURVIVAL(survival)
    staying = _staying(s, emigration)
    recruits = _curve(recruitment)
    returns = np.zeros(1) if returning is None else _curve(returning)
    shape = np.broadcast_shapes(staying.shape, recruits.shape[:-1], returns.shape[:-1])
    home = np.full(shape, 1.0 if returning is None else _at(returns, 0))
    away, total, first = 1 - home, np.zeros(shape), [np.zeros(shape)]
    # Survival before any bird can return or breed cancels, so one rate serves for all ages.
    for age in range(1, OLDEST):
        first.append(home * staying * _at(recruits, age))
        total = total + first[-1]
        home = home * staying - first[-1] + away * s * _at(returns, age)
        away = away * s * (1 - _at(returns, age))
        best = recruits[..., min(age + 1, recruits.shape[-1] - 1) :].max(-1)
        if np.all((home + away) * np.minimum(1, best / (1 - s)) <= NEGLIGIBLE * total):
            break
    else:
        raise refusal(f"birds are still recruiting at age {OLDEST:,}", hint="Check survival.")
    if np.any(total == 0):
        raise refusal("no bird ever recruits", hint="A curve needs a chance above 0 at some age.")
    return np.stack(first, -1) / total[..., None]


def mean_age(by_age: ArrayLike, *, oldest: int | None = None) -> Array:
    """The mean of shares or counts whose last axis is age, from 0 (5.1, 5.2, 5.5 and 5.6).

    Observed counts give the naive estimate. `oldest` drops ages that a study has not reached.

    Args:
        by_age: Shares or counts, by age.
        oldest: The oldest age that the study has reached.
    """
    amounts = np.atleast_1d(Allowed(name="a share or count")(by_age))
    if oldest is not None:
        amounts = amounts[..., : int(Allowed(name="the oldest age")(oldest)) + 1]
    if np.any(amounts.sum(-1) == 0):
        raise refusal("there are no birds at these ages, so there is no mean age")
    return amounts @ np.arange(amounts.shape[-1]) / amounts.sum(-1)


def mean_first_breeding(
    survival: ArrayLike,
    probability: ArrayLike,
    *,
    earliest: ArrayLike,
    emigration: ArrayLike = 0.0,
    oldest: ArrayLike | None = None,
) -> Array:
    """The mean age at first breeding under constant recruitment (equation 5.9).

    With `emigration` (5.11) or the `oldest` age that a study reaches (5.10), it is the mean that
    the study would see. The difference from the mean without them is the bias.

    Args:
        survival: Yearly survival before first breeding.
        probability: The yearly probability of first breeding.
        earliest: The earliest age of breeding.
        emigration: The yearly rate at which pre-breeders leave the study area.
        oldest: The oldest age that the study has reached.
    """
    waiting = _staying(checks.SURVIVAL(survival), emigration) * (1 - RECRUITMENT(probability))
    first = EARLIEST(earliest)
    mean = first + waiting / (1 - waiting)
    if oldest is None:
        return mean
    seen = Allowed(name="the oldest age less the earliest")(np.asarray(oldest) - first) + 1
    return mean - seen * waiting**seen / (1 - waiting**seen)


def share_breeding_by_age(
    recruitment: ArrayLike,
    returning: ArrayLike | None = None,
    *,
    success: ArrayLike,
    after_failure: ArrayLike,
    after_rest: ArrayLike,
    after_skipping: ArrayLike,
) -> Array:
    """A curve of the share of living biennial birds that breed at each age (section 5.5.1).

    A success forces a year's rest. The last three arguments are chances of breeding next year.

    Args:
        recruitment: A curve of the probability of first breeding, by age.
        returning: A curve of the probability of first return, by age.
        success: Breeding success.
        after_failure: The probability of breeding in the year after a failure.
        after_rest: The same, after the rest that follows a success.
        after_skipping: The same, after a year that was skipped.
    """
    recruits = _curve(recruitment)
    returns = np.zeros(1) if returning is None else _curve(returning)
    raised = chance("breeding success")(success)
    retry, resume, rejoin = map(
        chance("a chance of breeding"), (after_failure, after_rest, after_skipping)
    )
    home = np.ones(()) if returning is None else _at(returns, 0)
    away = 1 - home
    breeding = resting = skipping = np.zeros(())
    shares = [breeding]
    for age in range(1, max(CURVE_AGES, recruits.shape[-1], returns.shape[-1])):
        new, failed = home * _at(recruits, age), breeding * (1 - raised)
        home, away = home - new + away * _at(returns, age), away * (1 - _at(returns, age))
        breeding, resting, skipping = (
            new + failed * retry + resting * resume + skipping * rejoin,
            breeding * raised,
            failed * (1 - retry) + resting * (1 - resume) + skipping * (1 - rejoin),
        )
        shares.append(breeding)
    return np.stack(np.broadcast_arrays(*shares), -1)


def stable_population(
    share_breeding: ArrayLike,
    *,
    survival: ArrayLike,
    second_year_survival: ArrayLike,
    success: ArrayLike,
) -> tuple[Array, Array]:
    """Growth, and birds aged 1 or more for each pair, given a curve of the share breeding (5.5.1).

    `success` runs to age 1, `second_year_survival` from 1 to 2, and `survival` after that.

    Args:
        share_breeding: A curve of the share of birds that breed, by age.
        survival: Yearly adult survival.
        second_year_survival: Survival from age 1 to 2.
        success: Breeding success, up to age 1.
    """
    curve, s = _curve(share_breeding), checks.SURVIVAL(survival)
    second = Allowed(name="second-year survival", high=1, ends="(]")(second_year_survival)
    raised = Allowed(name="breeding success", high=1, ends="(]")(success)
    if np.any(curve[..., -1] == 0):
        raise refusal("the share breeding must be above 0 at the oldest age")

    def breeders(growth: Array) -> Array:
        """Breeders for each bird aged 1, summed from the oldest age down."""
        older = curve[..., -1] / (1 - s / growth)
        for age in range(curve.shape[-1] - 2, 1, -1):
            older = curve[..., age] + older * s / growth
        return _at(curve, 1) + older * second / growth

    with np.errstate(divide="ignore"):
        growth = bisect(lambda rate: rate - breeders(rate) * raised / 2, s, s + 1)
    birds = 1 + second / (growth - s)
    return growth, birds * raised / growth


def _logistic_curve(intercept: ArrayLike, slope: ArrayLike, years: Array, earliest: int) -> Array:
    start = Allowed(name="the intercept", low=-100, high=100)(intercept)
    logit = start[..., None] + Allowed(name="the slope")(slope)[..., None] * years
    return np.exp(-np.logaddexp(0, -logit)) * (np.arange(CURVE_AGES) >= EARLIEST(earliest))


def _staying(survival: Array, emigration: ArrayLike) -> Array:
    staying = survival - chance("emigration")(emigration)
    if np.any(staying <= 0):
        raise refusal("yearly emigration must be below survival")
    return staying


def _curve(values: ArrayLike) -> Array:
    return np.atleast_1d(chance("a chance on a curve")(values))


def _at(curve: Array, age: int) -> Array:
    return curve[..., min(age, curve.shape[-1] - 1)]
