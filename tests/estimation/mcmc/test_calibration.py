"""Simulation-based calibration (Talts et al. 2018), and the Antipodean albatross."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit
from support.shared import shared_path
from support.small_models import compiled, observation

import seabird
from tests.support.engines import sample_model

pytestmark = pytest.mark.slow

REPLICATES = 400
MODEL = """@parameter phi
formula random(year)
prior intercept normal(1, sd = 0.7)
prior sd half_normal(0.7)
@parameter p
@parameter pairs
type positive
prior gamma(4, 0.5)
@survival
all = phi
@mark_recapture birds
code 1 = all
detection all = p
data
id history
"""


def simulated(rng):
    """The true values from the priors, and a model with data that come from them."""
    truth = {
        "phi.intercept": rng.normal(1, 0.7),
        "phi.sd": abs(rng.normal(0, 0.7)),
        "p": rng.uniform(),
        "pairs": rng.gamma(4, 2),
    }
    phi = expit(truth["phi.intercept"] + truth["phi.sd"] * rng.normal(size=3))
    rows = ""
    for bird in range(60):
        history, alive = "0" * (bird % 3) + "1", True
        for survival in phi[bird % 3 :]:
            alive &= rng.uniform() < survival
            history += str(int(alive and rng.uniform() < truth["p"]))
        rows += f"b{bird} {history}\n"
    counts = observation("y ~ poisson(pairs * p)", y=rng.poisson(truth["pairs"] * truth["p"], 2))
    return truth | {"phi[year=2002]": phi[1]}, MODEL + rows + counts


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
def test_the_ranks_of_the_true_values_are_uniform(tmp_path, sampler):
    rng, ranks = np.random.default_rng(1), []
    for seed in range(REPLICATES):
        truth, blocks = simulated(rng)
        model = compiled(tmp_path, blocks)
        draws = sample_model(model, sampler=sampler, draws=250, warmup=200, seed=seed).draws
        ranks.append([(draws[k].ravel()[5:995:10] < value).sum() for k, value in truth.items()])
    for column in np.transpose(ranks):
        assert stats.chisquare(np.bincount(column // 10, minlength=10)).pvalue > 0.002


def test_a_large_model_resumes_in_threads(tmp_path):
    """Its gradient takes long enough to compile for two threads to race, were it left to them."""
    path = shared_path("cases/antipodean.sbm")
    for draws in range(8, 20):
        model = seabird.load(path, "random_years")
        resumed = model.sample(warmup=20, draws=draws, cores=2, checkpoint=tmp_path)
    assert np.array_equal(resumed.x, model.sample(warmup=20, draws=draws, cores=1).x)


@pytest.mark.parametrize("variant", ["base", "random_years"])
def test_the_antipodean_model_mixes_with_default_settings(variant):
    posterior = seabird.load(shared_path("cases/antipodean.sbm"), variant).sample()
    assert min(each.ess_bulk for each in posterior.cells.values()) >= 400
    assert max(each.r_hat for each in posterior.cells.values()) <= 1.01
    assert posterior.converged
