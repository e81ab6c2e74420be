"""Draws of an uncertain input that is written as a distribution, such as `beta(95, 5)`."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from seabird.demography.checks import Allowed, Array
from seabird.errors import near_miss, refusal
from seabird.model.distributions import PRIORS, Forms

DRAWS = 10_000
MOST_CUT_OFF = 0.05
CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)
# The model language's priors, and the moments in which estimates are usually published.
FORMS: Forms = {
    "normal": PRIORS["normal"],
    "lognormal": PRIORS["lognormal"],
    "uniform": PRIORS["uniform"][:1],
    "beta": (*PRIORS["beta"], ("mean", "sd")),
    "gamma": (*PRIORS["gamma"], ("mean", "sd")),
}


def spread_evenly(size: int, rng: np.random.Generator) -> Array:
    """Uniform quantiles in random order, which leave no sampling error in the margins."""
    return (rng.permutation(size) + 0.5) / size


def draw(text: str, allowed: Allowed, size: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Draws from a distribution cut to the allowed range, and the share that was cut off."""
    name, arguments = _parse(text)
    try:
        distribution = _distribution(name, arguments)
        with np.errstate(all="ignore"):
            below, within = distribution.cdf([allowed.low, allowed.high])
    except (ArithmeticError, ValueError):
        below = within = math.nan
    if math.isnan(within - below):
        raise refusal(
            f"there is no such distribution as '{text}'",
            hint="A spread or shape must be above 0, low must be below high, and a beta's sd "
            "must be below sqrt(mean * (1 - mean)).",
        )
    cut_off = float(1 - (within - below))
    if cut_off > MOST_CUT_OFF:
        raise refusal(
            f"{allowed.name} must be {allowed}, but {cut_off:.0%} of '{text}' is not",
            hint=allowed.hint,
        )
    values = distribution.ppf(below + (within - below) * spread_evenly(size, rng))
    return allowed(values), cut_off


def _parse(text: str) -> tuple[str, dict[str, float]]:
    call = CALL.fullmatch(text)
    assert call
    name = call[1].casefold()
    if name not in FORMS:
        known = near_miss(name, FORMS) or f"Known: {', '.join(FORMS)}."
        raise refusal(f"unknown distribution '{call[1]}'", hint=known)
    parts = [part.rpartition("=") for part in call[2].split(",")]
    first_form = FORMS[name][0]
    try:
        arguments = {
            key.strip().casefold() or first_form[place]: float(value)
            for place, (key, _, value) in enumerate(parts)
        }
    except (ValueError, IndexError):
        arguments = {}
    fits = any(set(form) == set(arguments) for form in FORMS[name])
    if not fits or len(parts) != len(arguments) or not all(map(math.isfinite, arguments.values())):
        forms = (", ".join(f"{key}=..." for key in form) for form in FORMS[name])
        raise refusal(
            f"cannot read the arguments of '{text}'",
            hint="Write " + " or ".join(f"{name}({form})" for form in forms) + ".",
        )
    return name, arguments


def _distribution(name: str, given: dict[str, float]) -> Any:
    from scipy import stats

    if any(given[key] <= 0 for key in given.keys() & {"sd", "cv", "sdlog"}):
        raise ValueError
    match name, given:
        case "normal", {"mean": mean, "sd": sd}:
            return stats.norm(mean, sd)
        case "normal", {"mean": mean, "cv": cv}:
            return stats.norm(mean, abs(mean) * cv)
        case "lognormal", {"mean": mean, "cv": cv}:
            return stats.lognorm(math.sqrt(math.log1p(cv**2)), scale=mean / math.hypot(1, cv))
        case "lognormal", {"meanlog": meanlog, "sdlog": sdlog}:
            return stats.lognorm(sdlog, scale=math.exp(meanlog))
        case "beta", {"a": a, "b": b}:
            return stats.beta(a, b)
        case "beta", {"mean": mean, "sd": sd}:
            trials = mean * (1 - mean) / sd**2 - 1
            return stats.beta(mean * trials, (1 - mean) * trials)
        case "gamma", {"shape": shape, "rate": rate}:
            return stats.gamma(shape, scale=1 / rate)
        case "gamma", {"mean": mean, "sd": sd}:
            return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    return stats.uniform(given["low"], given["high"] - given["low"])
