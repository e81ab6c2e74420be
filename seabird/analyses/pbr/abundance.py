"""The size of a population and its minimum, from a count of birds or of pairs."""

from __future__ import annotations

import numpy as np

from seabird.analyses.pbr.case import Assessment, Case
from seabird.analyses.pbr.uncertain import DRAWS, spread_evenly
from seabird.demography import checks, pairs, removal
from seabird.demography.checks import Allowed, Array
from seabird.demography.weighted import WeightedSample
from seabird.errors import refusal

LEAST_MARGIN = 0.03  # of growth over survival; the thesis goes no lower
MOST_LEFT_OUT = 0.05
BIRDS_PER_PAIR = Allowed(name="birds for each pair", low=2, high=1000)


def record_size(case: Case, result: Assessment, rng: np.random.Generator) -> None:
    """Adds the population and its minimum to `result`, from a count of birds or of pairs."""
    if case.population is not None and case.pairs is not None:
        raise refusal("both a population and pairs are given", hint="Give only one of them.")
    if case.pairs is None and case.birds_per_pair is not None:
        raise refusal("birds for each pair are given without pairs", hint="Give --pairs.")
    count, cv = _count_and_cv(case, result)
    result.record("cv", cv)
    if case.pairs is not None:
        _size_from_pairs(case, checks.PAIRS(count), cv, result, rng)
        return
    result.record("population", checks.POPULATION(count))
    if count.ndim:
        del result.values["cv"]
        result.record("n_min", np.quantile(count, removal.MINIMUM_PERCENTILE))
        result.methods["n_min"] = "the 20th percentile of the population's draws"
    else:
        result.record("n_min", removal.minimum_population(count, cv, exact=case.exact_percentile))
        result.methods["n_min"] = f"equation {'2.3' if case.exact_percentile else '2.6'}"


def _count_and_cv(case: Case, result: Assessment) -> tuple[Array, float]:
    count = case.population if case.pairs is None else case.pairs
    bounded = case.lower is not None or case.upper is not None
    if count is not None and count.ndim:
        if bounded or case.cv:
            raise refusal(
                "the count is given as draws or a distribution, and also has a CV or bounds",
                hint="Give its uncertainty in only one way.",
            )
        return count, 0.0
    if bounded:
        return _count_from_bounds(case, count, result)
    if count is None:
        raise refusal(
            "the size of the population is missing",
            hint="Give --population, --pairs, or both --lower and --upper.",
        )
    if case.cv is None:
        result.warnings.append(
            "The count is taken as exact, which gives the highest PBR. Give --cv; "
            "Dillingham uses 0.5 when it is unknown."
        )
    return count, float(checks.CV(case.cv or 0.0))


def _count_from_bounds(case: Case, count: Array | None, result: Assessment) -> tuple[Array, float]:
    if case.cv is not None:
        raise refusal("both a CV and bounds are given", hint="Give only one of them.")
    lower, upper = (
        None if bound is None else checks.bound(side)(bound)
        for side, bound in (("lower", case.lower), ("upper", case.upper))
    )
    if count is not None and (lower and count < lower or upper and count > upper):
        raise refusal(f"the estimate, {count:g}, is outside its bounds")
    if count is not None and lower is None and upper is not None:
        lower = count**2 / upper
    if count is not None and upper is None and lower is not None:
        upper = count**2 / lower
    if lower is None or upper is None:
        raise refusal("one bound alone says too little", hint="Give the other, or the estimate.")
    middle, cv = removal.estimate_from_interval(lower, upper, case.level)
    if cv > checks.CV.high:
        raise refusal(f"the bounds are too far apart: they imply a CV of {cv:.3g}")
    result.methods["cv"] = f"equation 2.5, from a lognormal {100 * case.level:g}% interval"
    if count is None:
        result.methods["population"] = "equation 2.4, the geometric mean of the bounds"
        return np.asarray(middle), float(cv)
    if abs(np.log(count / middle)) > 0.1:
        result.warnings.append(
            f"The bounds are centred on {middle:,.0f}, not on the estimate of {count:,.0f}. "
            "The estimate is used, and the bounds give only its CV."
        )
    return count, float(cv)


def _size_from_pairs(
    case: Case, count: Array, cv: float, result: Assessment, rng: np.random.Generator
) -> None:
    if case.birds_per_pair is None:
        ratio, counts = _sample_birds_per_pair(case, count, cv, result, rng)
    else:
        given = BIRDS_PER_PAIR(case.birds_per_pair)
        rows = np.broadcast(given, count).size
        errors = spread_evenly(rows * -(-8 * DRAWS // rows), rng).reshape(rows, -1)
        values = given.reshape(-1, 1) * pairs.count_error(np.asarray(cv), errors)
        ratio, counts = WeightedSample(values=values, weights=np.ones_like(values)), count
        result.methods["birds_per_pair"] = "as given"
    birds = WeightedSample(values=ratio.values * counts[..., None], weights=ratio.weights).pooled()
    result.record("pairs", count)
    result.record("birds_per_pair", ratio.pooled())
    result.record("population", birds)
    result.record("n_min", birds.quantile(removal.MINIMUM_PERCENTILE))
    result.methods["n_min"] = "the 20th percentile of pairs times birds for each pair"
    if count.ndim:
        del result.values["cv"]
    elif cv:
        result.methods["birds_per_pair"] += "; includes the count's error, by equation 3.3"


def _sample_birds_per_pair(
    case: Case, count: Array, cv: float, result: Assessment, rng: np.random.Generator
) -> tuple[WeightedSample, Array]:
    """Birds for each pair, and the draws of the count that go with them."""
    s, age = case.life_history()
    if case.fecundities:
        age = age + sum(1 - share for share in case.fecundities)
        result.methods["first_breeding"] = (
            "birds for each pair use the earliest age plus the shortfall of the fecundities from 1"
        )
    rate, trend = _assumed_growth(case, s, result)
    s, age, rate, count = np.broadcast_arrays(s, age, rate, count)
    if s.ndim:
        used = np.flatnonzero(rate <= pairs.attainable_growth(s, age, biennial=case.biennial))
        if used.size < (1 - MOST_LEFT_OUT) * s.size:
            used = np.arange(s.size)  # so that the sampler refuses them, and says why
        elif used.size < s.size:
            result.warnings.append(
                f"{s.size - used.size:,} of {s.size:,} draws cannot reach the assumed growth with "
                "one chick a pair, and are left out of the population's size."
            )
        if used.size > 2 * DRAWS:
            used = rng.choice(used, 2 * DRAWS, replace=False)
        s, age, rate, count = s[used], age[used], rate[used], count[used]
    result.methods["birds_per_pair"] = (
        f"equation 3.2 for {'biennial' if case.biennial else 'annual'} breeders, by weighted "
        f"sampling, with tolerance {case.tolerance:g} on equation 3.10 and growth within "
        f"{pairs.WINDOW:g} of {trend}"
    )
    ratio = pairs.birds_per_pair(
        s, age, biennial=case.biennial, growth=rate, cv=cv, tolerance=case.tolerance, seed=rng
    )
    return ratio, count


def _assumed_growth(case: Case, survival: Array, result: Assessment) -> tuple[Array, str]:
    rate = np.ones(()) if case.growth is None else case.growth
    trend = "its draws" if rate.ndim else f"{rate:g}"
    close = rate < survival + LEAST_MARGIN - 1e-9
    if not close.any():
        return rate, trend
    where = f" in {close.sum():,} of {close.size:,} draws" if close.ndim else ""
    if case.growth is not None:
        result.warnings.append(
            f"Growth is less than {LEAST_MARGIN} above survival{where}. That implies very few "
            "breeders, so the population and its PBR may be much too high."
        )
        return rate, trend
    result.warnings.append(
        f"Survival is above {1 - LEAST_MARGIN:g}{where}, where a stable population implies very "
        f"few breeders. Growth is there taken as survival + {LEAST_MARGIN}; --growth sets it."
    )
    return np.maximum(rate, survival + LEAST_MARGIN), f"max(1, survival + {LEAST_MARGIN})"
