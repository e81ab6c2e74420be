"""Pareto smoothing of many points at once, against ArviZ's of each alone."""

import numpy as np
import pytest
from scipy.special import logsumexp

from seabird.estimation.mcmc.summary import arviz
from seabird.statistics.psis import leave_one_out


@pytest.mark.parametrize(("draws", "efficiency"), [(100, 1), (1001, 0.05), (4000, 0.7)])
def test_light_and_heavy_tails_agree_with_arviz(draws, efficiency):
    rng = np.random.default_rng(draws)
    scales = np.geomspace(1e-3, 5, 30)[:, None]
    values = -700 - (scales * rng.normal(size=(30, draws)) + rng.normal(size=(30, 1))) ** 2 / 2
    theirs = np.array([arviz().loo(row[None], r_eff=efficiency)[:2] for row in values], float)
    density, k = leave_one_out(values, efficiency)
    assert k.min() < 0.3 and k.max() > 1
    assert density == pytest.approx(theirs[:, 0], abs=1e-8)
    assert k == pytest.approx(theirs[:, 1], abs=1e-7)


def test_weights_with_no_tail_or_one_that_cannot_be_fitted_are_left_raw():
    two_values = np.repeat([[-3.0, -1.0]], 500, axis=1)
    few_outliers = np.append(np.full(995, -1.0), [-2, -3, -4, -5, -6])
    values = np.vstack([two_values, few_outliers])
    density, k = leave_one_out(values, 1)
    assert density == pytest.approx(np.log(1000) - logsumexp(-values, axis=1))
    assert k.tolist() == [0, np.inf]
