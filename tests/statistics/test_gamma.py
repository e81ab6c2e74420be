"""A family that is given forms for observations works in every command."""

from csv import DictReader
from io import StringIO

import numpy as np
import pytest
from scipy import stats
from support.inline import loaded
from support.small_models import observation

VALUES = np.random.default_rng(1).gamma(4, 5, 60).round(2)
YEARS = np.repeat([2001, 2002, 2003, 2004], 15)


def model_of(folder, cv="start 0.3", mean="start 10"):
    blocks = f"@parameter m\ntype positive\n{mean}\n@parameter c\ntype positive\n{cv}\n"
    return loaded(folder, blocks + observation("y ~ gamma(m, cv = c)", year=YEARS, y=VALUES))


def test_the_fit_is_that_of_scipy(tmp_path):
    shape, _, scale = stats.gamma.fit(VALUES, floc=0)
    fit = model_of(tmp_path).fit(cores=1)
    assert fit.estimates["m"].estimate == pytest.approx(shape * scale, rel=1e-5)
    assert fit.estimates["c"].estimate == pytest.approx(shape**-0.5, rel=1e-5)
    expected = -stats.gamma.logpdf(VALUES, shape, scale=scale).sum()
    assert fit.negative_log_likelihood == pytest.approx(expected)


def test_the_posterior_is_that_of_a_grid(tmp_path):
    grid = np.linspace(10, 40, 3000)
    density = np.exp(stats.gamma.logpdf(VALUES[:, None], 4, scale=grid / 4).sum(axis=0))
    model = model_of(tmp_path, "fixed 0.5", "prior uniform(10, 40)")
    found = model.sample(chains=2, draws=1000, cores=1).estimates["m"]
    assert found.mean == pytest.approx(grid @ density / density.sum(), abs=0.2 * found.sd)


def test_simulated_values_have_the_stated_mean_and_cv(tmp_path):
    files = model_of(tmp_path).simulate(values="start", replicates=50).files()
    tables = [text for name, text in files.items() if name.endswith("seen.csv")]
    values = np.array([float(row["y"]) for text in tables for row in DictReader(StringIO(text))])
    assert len(values) == 50 * 60
    assert (values.mean(), values.std()) == pytest.approx((10, 3), rel=0.04)


def test_residuals_and_their_figure(tmp_path):
    model = model_of(tmp_path, "fixed 0.5")
    residuals = model.gof(cores=1).tables()["residuals"]
    law = stats.gamma(4, scale=VALUES.mean() / 4)
    assert residuals["residual"] == pytest.approx((VALUES - law.mean()) / law.std(), abs=1e-5)
    scores = stats.norm.ppf(law.cdf(VALUES))
    assert residuals["quantile_residual"] == pytest.approx(scores, abs=1e-5)
    assert any(name.startswith("observed") for name in model.report(cores=1).figures)
