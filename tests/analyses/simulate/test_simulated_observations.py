"""Simulated observations have the stated means and variances."""

import numpy as np
import pytest
from support.simulated import compiled

from seabird.analyses.simulate import simulate_data
from seabird.errors import InputError

ROWS = 6000


def drawn(lines, header="year y", rows=("2001 NA",) * ROWS):
    text = (
        "@model\n years 2001:2002\n@parameter m\n type positive\n start 20\n@observation counts\n"
    )
    model = compiled(text + "\n".join([*lines, "data", header, *rows]))
    return simulate_data(model, None, np.random.default_rng(1)).observations["counts"].columns


@pytest.mark.parametrize(
    ("distribution", "variance"),
    [
        ("normal(m, sd = 3)", 9),
        ("normal(m, cv = 0.2)", 16),
        ("lognormal(m, cv = 0.5)", 100),
        ("poisson(m)", 20),
        ("negative_binomial(m, size = 5)", 100),
        ("binomial(50, m / 50)", 12),
    ],
)
def test_moments(distribution, variance):
    values = drawn([f"y ~ {distribution}"])["y"]
    assert values.mean() == pytest.approx(20, abs=3.5 * np.sqrt(variance / ROWS))
    assert values.var() == pytest.approx(variance, rel=0.1)


def test_blanks_stay_blank_beside_data():
    rows = ["2001 5 1", "2002 NA 1", "2002 7 NA"]
    values = drawn(["y ~ poisson(m * effort)"], "year y effort", rows)["y"]
    assert np.isnan(values).tolist() == [False, True, True]


def test_a_column_that_another_line_uses_is_drawn_first():
    lines = ["chicks ~ binomial(eggs, 0.9)", "eggs ~ poisson(m)"]
    columns = drawn(lines, "year eggs chicks", ["2001 NA NA"] * 500)
    assert (columns["chicks"] <= columns["eggs"]).all()
    assert columns["chicks"].mean() == pytest.approx(18, abs=0.7)


def test_an_impossible_argument_is_refused():
    with pytest.raises(InputError, match="cannot be simulated from binomial with p 20"):
        drawn(["y ~ binomial(5, m)"], rows=["2001 NA"])


def test_successes_and_failures_keep_their_total():
    columns = drawn(["won ~ binomial(won + lost, 0.8)"], "year won lost", ["2001 2 8"] * 500)
    assert (columns["won"] + columns["lost"] == 10).all()
    assert columns["won"].mean() == pytest.approx(8, abs=0.2)
