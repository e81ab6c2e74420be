"""The Laplace approximation, against a linear mixed model, where it is exact, and a plain one."""

import numpy as np
import pytest
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import expit
from scipy.stats import binom, chi2, norm
from support.inline import loaded
from support.small_models import observation

from seabird.estimation.mode import marginal_objective

YEARS = range(2001, 2005)
Y = np.array([1.0, 4.5, 2.0, 7.0])
AS_FORMULA = "@parameter mu\ntype real\nformula random(year)\n"
AS_BLOCK = (
    "@parameter m\ntype real\n@parameter s\ntype positive\n"
    "@random noise\nby year\nsd s\n@define\nmu = m + noise\n"
)


def linear(blocks=AS_FORMULA, y=Y):
    return blocks + observation("y ~ normal(mu, sd = 1)", year=YEARS, y=y)


@pytest.mark.parametrize("blocks", [AS_FORMULA, AS_BLOCK])
def test_a_linear_mixed_model(tmp_path, blocks):
    fit = loaded(tmp_path, linear(blocks)).fit()
    mean, sd = fit.estimates.values()
    assert fit.negative_log_likelihood == pytest.approx(-norm.logpdf(Y, Y.mean(), Y.std()).sum())
    assert sum(fit.components.values()) == pytest.approx(fit.negative_log_likelihood)
    assert (fit.n_parameters, fit.n_estimable) == (2, 2)
    assert (mean.estimate, mean.se) == pytest.approx((Y.mean(), Y.std() / 2), rel=1e-4)
    assert sd.estimate == pytest.approx((Y.var() - 1) ** 0.5, rel=1e-4)
    assert sd.se == pytest.approx(Y.var() * (2 / 4) ** 0.5 / (2 * sd.estimate), rel=2e-3)


def test_each_years_rate_carries_the_error_of_its_effect_and_of_the_cells(tmp_path):
    rate = loaded(tmp_path, linear()).fit().rates["mu[year=2004]"]
    total, gap = Y.var(), Y[-1] - Y.mean()
    shrink = 1 - 1 / total
    variance = shrink + (1 - shrink) ** 2 * total / 4 + (gap / total**2) ** 2 * 2 * total**2 / 4
    assert (rate.estimate, rate.se) == pytest.approx((Y.mean() + shrink * gap, variance**0.5), 2e-3)


def test_a_variance_that_collapses(tmp_path):
    y = np.array([1.0, 1.2, 0.9, 1.1])
    fit = loaded(tmp_path, linear(y=y)).fit()
    sd = fit.estimates["mu.sd"]
    assert (fit.converged, sd.estimate, sd.se, sd.at_bound) == (True, 0, None, True)
    assert "collapsed to zero" in "".join(map(str, fit.warnings))

    def deviance(s):
        return -2 * norm.logpdf(y, y.mean(), np.hypot(1, s)).sum()

    upper = brentq(lambda s: deviance(s) - deviance(0) - chi2.ppf(0.95, 1), 0, 9)
    assert sd.upper == pytest.approx(upper, rel=2e-3)


COUNTS = [3, 14, 8, 17]
BINOMIAL = "@parameter p\nformula random(year)\n"
BINOMIAL += observation("k ~ binomial(20, p)", year=YEARS, k=COUNTS)


def plain_laplace(theta):
    total, sd = 0, np.exp(theta[1])
    for count in COUNTS:
        mode = minimize_scalar(
            lambda u, k=count: -binom.logpmf(k, 20, expit(theta[0] + sd * u)) + u * u / 2, tol=1e-12
        )
        p = expit(theta[0] + sd * mode.x)
        total += mode.fun + np.log(1 + sd**2 * 20 * p * (1 - p)) / 2
    return total


def test_a_binomial_model_matches_a_plain_laplace(tmp_path):
    fit = loaded(tmp_path, BINOMIAL).fit()
    plain = minimize(plain_laplace, [0, 0], method="Nelder-Mead", options={"xatol": 1e-5})
    assert fit.negative_log_likelihood == pytest.approx(plain.fun, abs=1e-6)
    assert fit.x[:2] == pytest.approx(plain.x, abs=1e-3)


def test_the_gradient_matches_differences(tmp_path):
    objective = marginal_objective(loaded(tmp_path, BINOMIAL)._compiled, np.ones(6))
    x = np.random.default_rng(0).normal(size=6) / 2
    value = [
        [objective.value_and_gradient(x + s * h)[0] for s in (1, -1)] for h in np.eye(6) * 1e-4
    ]
    assert objective.value_and_gradient(x)[1] == pytest.approx(
        value @ np.array([5e3, -5e3]), abs=1e-4
    )
