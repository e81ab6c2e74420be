"""How well an estimator did, and how often each variant won, with Monte Carlo errors."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from seabird.analyses.study.replicates import CONVERGED, Record
from seabird.graph.arithmetic import Floats

ARBITRARY = ("confounded", "not determined", "undefined")
_ROUNDING = 1e-9
_TIED = 1e-4


def performance(rows: Sequence[Sequence[Any]]) -> dict[str, Any]:
    """The bias, error and coverage of one quantity's estimates.

    Each row holds its truth, estimate, se, lower, upper and note in one converged fit.
    """
    usable = [row for row in rows if row[1] is not None and row[5] not in ARBITRARY]
    truth, estimate, se, lower, upper = np.array([r[:5] for r in usable], float).reshape(-1, 5).T
    errors = estimate - truth
    errors = errors if np.isfinite(errors).all() else errors[:0]
    with_interval = ~(np.isnan(lower) & np.isnan(upper))  # a profile may leave one end open
    slack = _ROUNDING * np.abs(truth)
    covered = ~((truth < lower - slack) | (truth > upper + slack))[with_interval]
    coverage, coverage_mcse = share(covered if len(errors) else errors)
    bias, bias_mcse = _mean(errors)
    square, square_mcse = _mean(errors**2)
    mean_se, mean_se_mcse = _mean(se[~np.isnan(se)])
    varying = errors if len(errors) else estimate
    truths = truth if len(usable) else np.array([row[0] for row in rows], float)
    measures = {
        "truth": truths[0] if np.ptp(truths) == 0 else truths.mean(),
        "mean": _mean(estimate)[0],
        "median": np.median(estimate) if usable else math.nan,
        "bias": bias,
        "bias_mcse": bias_mcse,
        "rmse": math.sqrt(square),
        "rmse_mcse": square_mcse / (2 * math.sqrt(square)) if square else square_mcse,
        "sd": varying.std(ddof=1) if len(varying) > 1 else math.nan,
        "mean_se": mean_se,
        "mean_se_mcse": mean_se_mcse,
        "coverage": coverage,
        "coverage_mcse": coverage_mcse,
    }
    return {
        **{name: None if math.isnan(value) else float(value) for name, value in measures.items()},
        "used": len(usable),
        "intervals": int(with_interval.sum()),
        "on_bound": sum("bound" in row[5] for row in usable),
    }


def share(outcomes: Floats) -> tuple[float, float]:
    """A proportion and its error. Two added each way keep the error above 0 at 0% and 100%."""
    if not len(outcomes):
        return math.nan, math.nan
    adjusted = (outcomes.sum() + 2) / (len(outcomes) + 4)
    return float(outcomes.mean()), math.sqrt(adjusted * (1 - adjusted) / (len(outcomes) + 4))


def _mean(values: Floats) -> tuple[float, float]:
    count = len(values)
    error = values.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    return (float(values.mean()) if count else math.nan), float(error)


def data_groups(fits: Mapping[str, Sequence[Record]]) -> list[list[str]]:
    """The variants that explained the same data whenever they both converged."""

    def alike(first: str, second: str) -> bool:
        pairs = zip(fits[first], fits[second], strict=True)
        same = [a["data"] == b["data"] for a, b in pairs if "data" in a and "data" in b]
        return bool(same) and all(same)

    groups: list[list[str]] = []
    for name in fits:
        for group in groups:
            if all(alike(name, other) for other in group):
                group.append(name)
                break
        else:
            groups.append([name])
    return groups


def contest(fits: Sequence[Sequence[Record]]) -> list[dict[str, Any]]:
    """Each variant's wins by AIC, in the replicates where all converged. A tie is shared."""
    rounds = [r for r in zip(*fits, strict=True) if all(fit["status"] == CONVERGED for fit in r)]
    if len(fits) == 1 or not rounds:
        empty = dict.fromkeys(("wins", "win_rate", "win_rate_mcse", "mean_weight"))
        return [{"compared": 0, **empty} for _ in fits]
    aic = np.array([[fit["aic"] for fit in each] for each in rounds], float)
    behind = aic - aic.min(axis=1, keepdims=True)
    best, likelihood = behind < _TIED, np.exp(-behind / 2)
    wins = best / best.sum(axis=1, keepdims=True)
    weights = likelihood / likelihood.sum(axis=1, keepdims=True)
    return [
        {
            "compared": len(rounds),
            "wins": float(own.sum()),
            **dict(zip(("win_rate", "win_rate_mcse"), share(own), strict=True)),
            "mean_weight": float(weight.mean()),
        }
        for own, weight in zip(wins.T, weights.T, strict=True)
    ]
