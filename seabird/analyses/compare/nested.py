"""Tests between nested models. The user vouches for the nesting; what can be checked, is."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from scipy.special import chdtrc, fdtrc

from seabird.analyses.compare.candidates import FittedCandidate
from seabird.analyses.compare.identity import fingerprint

_ROUNDING = 2e-3


def likelihood_ratio(
    simpler: FittedCandidate, fuller: FittedCandidate, c_hat: float
) -> dict[str, Any]:
    row = {"simpler": simpler.name, "fuller": fuller.name}
    if note := _objection([simpler, fuller]):
        return row | {"statistic": None, "df": None, "p": None, "note": note}
    gain, df = _gain(simpler, fuller)
    added = [name for name in fuller.estimates if name not in simpler.estimates]
    if any(".sd" in name for name in added):
        note = "conservative: a variance is tested at 0"
    return row | {"statistic": gain / c_hat, "df": df, "p": chdtrc(df, gain / c_hat), "note": note}


def anodev(
    constant: FittedCandidate, covariate: FittedCandidate, full: FittedCandidate
) -> dict[str, Any]:
    """The share of the variation in time that a covariate explains (Skalski and others, 1993)."""
    row = {"constant": constant.name, "covariate": covariate.name, "full": full.name}
    note = _objection([constant, covariate, full])
    (explained, df), (left, df_left) = _gain(constant, covariate), _gain(covariate, full)
    if note or left < _ROUNDING:
        empty = dict.fromkeys(("f", "df", "df_residual", "p", "r_squared"))
        return row | empty | {"note": note or "no variation is left to test against"}
    f = explained / df / (left / df_left)
    return row | {
        "f": f,
        "df": df,
        "df_residual": df_left,
        "p": fdtrc(df, df_left, f),
        "r_squared": explained / (explained + left),
        "note": "",
    }


def _gain(simpler: FittedCandidate, fuller: FittedCandidate) -> tuple[float, int]:
    a, b = simpler.scalars, fuller.scalars
    gain = 2 * (a["negative_log_likelihood"] - b["negative_log_likelihood"])
    return max(gain, 0.0), b["n_estimable"] - a["n_estimable"]


def _objection(models: Sequence[FittedCandidate]) -> str:
    for simpler, fuller in pairwise(models):
        a, b = simpler.scalars, fuller.scalars
        if fingerprint(simpler.data) != fingerprint(fuller.data):
            return "their data differ"
        if not (a["converged"] and b["converged"]):
            return "not converged"
        if b["n_estimable"] <= a["n_estimable"]:
            return f"{fuller.name} must have more estimable parameters than {simpler.name}"
        if b["negative_log_likelihood"] > a["negative_log_likelihood"] + _ROUNDING:
            return f"{fuller.name} fits worse, so {simpler.name} is not nested in it"
    return ""
