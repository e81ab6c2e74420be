"""A family that is only a new class works in every command."""

from csv import DictReader
from io import StringIO

import numpy as np
import pytest
from scipy import stats
from support.inline import loaded
from support.small_models import observation

VALUES = (50 + 4 * np.random.default_rng(3).standard_t(3, 80)).round(2)
KNOWN = "y ~ student_t(m, sd = 4, df = 3)"


def model_of(folder, line):
    blocks = "@parameter m\ntype real\nstart 45\n@parameter s k\ntype positive\n"
    years = np.repeat([2001, 2002, 2003, 2004], 20)
    return loaded(folder, blocks + observation(line, year=years, y=VALUES))


def test_the_fit_is_that_of_scipy(tmp_path):
    best = stats.t.fit(VALUES, 3, loc=50, scale=4)
    fit = model_of(tmp_path, "y ~ student_t(m, sd = s, df = k)").fit(cores=1)
    assert [fit.estimates[name].estimate for name in "kms"] == pytest.approx(best, rel=1e-3)
    assert fit.negative_log_likelihood == pytest.approx(-stats.t.logpdf(VALUES, *best).sum())


def test_the_posterior_is_that_of_a_grid(tmp_path):
    grid = np.linspace(45, 55, 2000)
    density = np.exp(stats.t.logpdf(VALUES[:, None], 3, grid, 4).sum(axis=0))
    found = model_of(tmp_path, KNOWN).sample(chains=2, draws=1000, cores=1).estimates["m"]
    assert found.mean == pytest.approx(grid @ density / density.sum(), abs=0.2 * found.sd)


def test_simulated_values(tmp_path):
    files = model_of(tmp_path, KNOWN).simulate(values="start", replicates=30).files()
    tables = [text for name, text in files.items() if name.endswith("seen.csv")]
    values = [float(row["y"]) for text in tables for row in DictReader(StringIO(text))]
    assert stats.kstest(values, stats.t(3, 45, 4).cdf).statistic < 0.03


def test_residuals_need_no_variance(tmp_path):
    model = model_of(tmp_path, "y ~ student_t(m, sd = 4, df = 1)")
    centre = model.fit(cores=1).estimates["m"].estimate
    residuals = model.gof(cores=1).tables()["residuals"]
    assert residuals["expected"] == pytest.approx([centre] * len(VALUES))
    assert residuals["residual"] == pytest.approx(
        stats.norm.ppf(stats.cauchy.cdf(VALUES, centre, 4))
    )
    assert any(name.startswith("observed") for name in model.report(cores=1).figures)
