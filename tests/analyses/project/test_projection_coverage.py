"""With survival near 1 and 200 birds, projections cover the truth. Run with -s for the rates."""

import numpy as np
import pandas as pd
import pytest
from support.advice import colony

YEARS, AHEAD, BIRDS, REPLICATES = range(2000, 2015), 30, 200, 300


def histories(survival, rng):
    """Simulated without SeaBird. Half of the birds are marked at the start."""
    first = np.where(np.arange(BIRDS) % 2, rng.integers(len(YEARS) - 1, size=BIRDS), 0)
    since = np.arange(len(YEARS)) - first[:, None]
    alive = np.cumprod((rng.random(since.shape) < survival) | (since <= 0), axis=1)
    seen = (since == 0) | ((since > 0) & (alive == 1) & (rng.random(since.shape) < 0.7))
    return pd.DataFrame(seen.astype(int), columns=list(map(str, YEARS)))


@pytest.mark.slow
@pytest.mark.parametrize("survival", [0.95, 0.97, 0.99])
@pytest.mark.parametrize("phi", ["by none", "by year"])
def test_a_stable_population_is_projected_to_stay(survival, phi):
    covered, growths = [], []
    for number in range(REPLICATES):
        birds = histories(survival, np.random.default_rng([number, round(100 * survival)]))
        model = colony(birds, phi=phi, births=1 / survival - 1)
        model.fit(cores=1, restarts=0)
        future = model.project(years=AHEAD, rates="mean 2000:2013", draws=400, seed=number)
        outcome = future.scenarios["baseline"]
        last = outcome.size[YEARS[-1] + AHEAD]
        covered.append(last.lower <= 1000 <= last.upper)
        growths.append(outcome.growth.median)
    print(survival, phi, np.mean(covered), np.median(growths))
    assert 0.90 <= np.mean(covered) <= 0.98
    assert abs(np.median(growths) - 1) < 0.002
