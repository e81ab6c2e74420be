"""LOO, WAIC and DIC against closed forms and plain sums."""

import warnings

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp
from support.small_models import CJS, HISTORIES, cjs_likelihood, compiled, observation

from seabird.estimation.mcmc import criteria
from tests.support.engines import sample_model

FLEDGED = np.array([3, 5, 4, 6, 2, 5, 7, 4])
NESTS = "@parameter s\n" + observation("y ~ binomial(10, s)", y=FLEDGED)


def test_loo_matches_leaving_each_observation_out(tmp_path):
    found = sample_model(compiled(tmp_path, NESTS), draws=2000).criteria
    others = FLEDGED.sum() - FLEDGED
    exact = stats.betabinom.logpmf(FLEDGED, 10, 1 + others, 1 + 70 - others)
    assert found.loo.pointwise == pytest.approx(-2 * exact, abs=0.06)
    assert found.pareto_counts == {"good": 8, "bad": 0, "very_bad": 0}


def test_pooled_birds_give_the_sums_over_single_birds(tmp_path):
    posterior = sample_model(compiled(tmp_path, CJS + NESTS), draws=300)
    phi, p, s = (posterior.draws[name].ravel() for name in ("phi", "p", "s"))
    birds = [np.log(cjs_likelihood(h, phi, p)) for h, n in HISTORIES.items() for _ in range(n)]
    each = np.array([*birds, *stats.binom.logpmf(FLEDGED[:, None], 10, s)])
    waic = -2 * (logsumexp(each, axis=1, b=1 / len(s)) - each.var(axis=1, ddof=1))
    deviance, found = -2 * each.sum(axis=0), posterior.criteria
    assert found.waic.value == pytest.approx(waic.sum())
    assert found.waic.se == pytest.approx(np.sqrt(len(waic)) * waic.std())
    assert found.waic.parameters == pytest.approx(each.var(axis=1, ddof=1).sum())
    assert found.dic.value == pytest.approx(deviance.mean() + deviance.var(ddof=1) / 2)
    assert found.dic.parameters == pytest.approx(deviance.var(ddof=1) / 2)
    assert found.loo.value == pytest.approx(waic.sum(), abs=0.2)


def test_a_few_histories_at_a_time_give_the_same(tmp_path, monkeypatch):
    posterior = sample_model(compiled(tmp_path, CJS), draws=100)
    whole = posterior.criteria
    monkeypatch.setattr(criteria, "_NUMBERS_AT_ONCE", 2000)
    assert criteria.criteria_of(posterior.model, posterior.x).to_dict() == whole.to_dict()


def test_differences_are_paired_by_bird(tmp_path):
    plain, by_year, other = (
        sample_model(compiled(tmp_path, blocks), draws=100).criteria
        for blocks in (CJS, CJS + "@parameter phi\nby year\n", NESTS)
    )
    gaps = np.repeat(plain.loo.pointwise - by_year.loo.pointwise, list(HISTORIES.values()))
    assert plain.difference_se(by_year) == pytest.approx(np.sqrt(len(gaps)) * gaps.std())
    assert plain.difference_se(other) is None


def test_an_observation_that_the_posterior_leans_on_is_named(tmp_path):
    data = observation("y ~ normal(m, sd = e)", y=[0, 1, 30], e=[5, 5, 0.1])
    posterior = sample_model(compiled(tmp_path, "@parameter m\ntype real\n" + data))
    assert any(
        "Pareto k" in w.message and "seen.y (row 3)" in w.message for w in posterior.warnings
    )


def test_a_long_table_in_parts_gives_the_same(tmp_path, monkeypatch):
    posterior = sample_model(compiled(tmp_path, NESTS), draws=100)
    whole = posterior.criteria
    monkeypatch.setattr("seabird.likelihood.observations.data_set._ROWS_AT_ONCE", 3)
    parted = criteria.criteria_of(posterior.model, posterior.x)
    assert parted.pointwise_table().rows == whole.pointwise_table().rows


@pytest.mark.parametrize("draws", [30, 100, 600])
def test_the_limit_for_pareto_k_is_that_of_arviz(tmp_path, draws):
    import arviz

    data = observation("y ~ normal(m, sd = 1)", y=[0, 1, 4])
    posterior = sample_model(compiled(tmp_path, "@parameter m\ntype real\n" + data), draws=draws)
    mean = posterior.draws["m"]
    terms = stats.norm.logpdf([0, 1, 4], mean[..., None])
    with warnings.catch_warnings(action="ignore"):
        theirs = arviz.loo(arviz.from_dict({"m": mean}, log_likelihood={"y": terms}))
    found = posterior.criteria
    assert found.highest_good_k == pytest.approx(theirs.good_k)
    assert found.pareto_counts["good"] == (found.pareto_k <= theirs.good_k).sum()
