"""With chance in both births and years, 95% intervals cover the truth. Run with -s for rates."""

import numpy as np
import pytest
from support.chance_colony import AHEAD, YEARS, colony

import seabird

REPLICATES = 400


def intervals(model, source):
    future = model.project(counting="adult").scenarios["baseline"].size[YEARS + AHEAD]
    found = {**source.reports, "future": future}
    return {name: (each.lower, each.upper) for name, each in found.items()}


def replicate(adults, number):
    """The truth, and its intervals from a fit and from a chain."""
    text, truth = colony(adults, np.random.default_rng([adults, number]))
    model = seabird.parse(text)
    fit = intervals(model, model.fit(cores=1))
    chain = intervals(model, model.sample(cores=1, draws=300, warmup=200, seed=number))
    return truth, {"fit": fit, "chain": chain}


@pytest.mark.slow
@pytest.mark.parametrize("adults", [50, 500, 5000])
def test_coverage(adults):
    held = {}
    for number in range(REPLICATES):
        truth, sources = replicate(adults, number)
        for source, found in sources.items():
            for name, (lower, upper) in found.items():
                covered = None not in (lower, upper) and lower <= truth[name] <= upper
                held.setdefault((source, name), []).append(covered)
    rates = {key: float(np.mean(each)) for key, each in held.items()}
    print(adults, rates)
    assert {key: rate for key, rate in rates.items() if not 0.90 <= rate <= 0.98} == {}
