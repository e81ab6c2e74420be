"""Draws of an uncertain input that is written as a distribution, such as `beta(95, 5)`."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from seabird.demography.checks import Allowed, Array
from seabird.errors import near_miss, refusal
from seabird.statistics.families import INPUTS, Domain, Family

DRAWS = 10_000
MOST_CUT_OFF = 0.05
CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)


def spread_evenly(size: int, rng: np.random.Generator) -> Array:
    """Uniform quantiles in random order, which leave no sampling error in the margins."""
    return (rng.permutation(size) + 0.5) / size


def draw(text: str, allowed: Allowed, size: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Draws from a distribution cut to the allowed range, and the share that was cut off."""
    family, arguments = _parse(text)
    try:
        distribution = _distribution(family, arguments)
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


def _parse(text: str) -> tuple[Family, dict[str, float]]:
    call = CALL.fullmatch(text)
    assert call
    name = call[1].casefold()
    if name not in INPUTS:
        known = near_miss(name, INPUTS) or f"Known: {', '.join(INPUTS)}."
        raise refusal(f"unknown distribution '{call[1]}'", hint=known)
    parts = [part.rpartition("=") for part in call[2].split(",")]
    first_form = INPUTS[name].input_forms[0]
    try:
        arguments = {
            key.strip().casefold() or first_form[place]: float(value)
            for place, (key, _, value) in enumerate(parts)
        }
    except (ValueError, IndexError):
        arguments = {}
    fits = any(set(form) == set(arguments) for form in INPUTS[name].input_forms)
    if not fits or len(parts) != len(arguments) or not all(map(math.isfinite, arguments.values())):
        forms = (", ".join(f"{key}=..." for key in form) for form in INPUTS[name].input_forms)
        raise refusal(
            f"cannot read the arguments of '{text}'",
            hint="Write " + " or ".join(f"{name}({form})" for form in forms) + ".",
        )
    return INPUTS[name], arguments


def _distribution(family: Family, given: dict[str, float]) -> Any:
    if any(value <= 0 and family.domain(key) is Domain.POSITIVE for key, value in given.items()):
        raise ValueError
    return family.law(given)
