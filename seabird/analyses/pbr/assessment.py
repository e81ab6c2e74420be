"""One species' inputs, fixed or uncertain, carried through to its PBR and risk ratio."""

from __future__ import annotations

import numpy as np

from seabird.analyses.pbr.abundance import record_size
from seabird.analyses.pbr.case import Assessment, Case
from seabird.demography import checks, growth, removal
from seabird.demography.checks import Allowed, Array

UNKNOWN_STATUS_RECOVERY = 0.1
RECOVERY = Allowed(
    name="the recovery factor",
    high=1,
    ends="(]",
    hint="It is usually 0.1 for a threatened species, and up to 0.5 or 1 for a healthy one.",
)


def assess(case: Case, rng: np.random.Generator) -> Assessment:
    """One species' PBR, and its risk ratio if deaths are given."""
    result = Assessment()
    lambda_max = _max_growth(case, result)
    record_size(case, result, rng)
    n_min, population = result.values["n_min"], result.values["population"]
    recovery = _recovery(case, result)
    limit = removal.pbr(lambda_max, n_min, recovery)
    result.record("recovery", recovery)
    result.record("pbr", limit)
    if "pairs" in result.values:
        result.record("tau", limit / recovery / result.values["pairs"])
    result.record("allowable_harvest_rate", limit / population)
    result.record("max_harvest_rate", removal.max_harvest_rate(lambda_max))
    result.methods["pbr"] = "equation 2.1: (maximum growth - 1) / 2 x minimum population x recovery"
    if case.deaths is not None:
        risk = removal.risk_ratio(case.deaths, limit)
        result.record("deaths", case.deaths)
        result.record("harvest_rate", case.deaths / population)
        result.record("risk_ratio", risk)
        result.record("chance_risk_above_1", float(np.mean(risk > 1)))
        if not risk.ndim:
            result.warnings.append(
                "Deaths and maximum growth are taken as exact, so the chance that the risk ratio "
                "exceeds 1 can only be 0 or 1. Give them as distributions to weigh the risk."
            )
        if result.values["deaths"] > population:
            result.warnings.append("There are more deaths a year than birds.")
    return result


def _max_growth(case: Case, result: Assessment) -> Array:
    if case.lambda_max is not None:
        fastest, method = checks.LAMBDA_MAX(case.lambda_max), "as given"
    else:
        fastest = growth.max_growth(*case.life_history(), case.fecundities)
        method = f"equation {'4.10' if case.fecundities else '2.2'}, solved exactly"
    result.record("lambda_max", fastest)
    result.methods["lambda_max"] = method
    if case.survival is not None and case.first_breeding is not None:
        rates = {"generation_time": fastest, "generation_time_at_growth": case.growth}
        for name, rate in rates.items():
            if rate is not None:
                time = growth.generation_time(*case.life_history(), rate, case.fecundities)
                result.record(name, time)
        result.methods["generation_time"] = f"equation {'4.9' if case.fecundities else '4.2'}"
    return fastest


def _recovery(case: Case, result: Assessment) -> float:
    category = None if case.status is None else removal.iucn_category(case.status)
    if category == "critically endangered":
        result.warnings.append(
            "A PBR alone does not suit a critically endangered species. Project the population too."
        )
    if case.recovery is not None:
        result.methods["recovery"] = "as given" + (", not from the status" if category else "")
        return float(RECOVERY(case.recovery))
    if category:
        result.methods["recovery"] = f"section 2.2.3, for the status '{category}'"
        return removal.recovery_factor(category)
    result.methods["recovery"] = "assumed"
    result.warnings.append(
        f"The recovery factor is taken as {UNKNOWN_STATUS_RECOVERY}, as for a threatened species. "
        "Give --recovery or --status."
    )
    return UNKNOWN_STATUS_RECOVERY
