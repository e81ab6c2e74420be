"""Multinomial observations, and the weights of data blocks."""

import numpy as np
import pytest
from scipy import stats
from support.inline import loaded
from support.small_models import CJS, compiled, observation, write

import seabird
from seabird.analyses.simulate import Simulator
from seabird.estimation.mcmc.criteria import pointwise_terms

COUNTS = np.array([[12, 30, 8], [0, 9, 0], [25, 41, 14], [0, 0, 0]])
SHARES = "@parameter x y\ntype positive\n"


def composition(line="a, b, c ~ multinomial(x, y, 1)", counts=COUNTS):
    columns = dict(zip("abc", np.transpose(counts), strict=True))
    return observation(line, year=range(2001, 2005), **columns)


def test_the_fit_and_its_residuals(tmp_path):
    model = loaded(tmp_path, SHARES + composition())
    fit, shares = model.fit(cores=1), COUNTS.sum(axis=0) / COUNTS.sum()
    assert [fit.estimates[n].estimate for n in "xy"] == pytest.approx(shares[:2] / shares[2])
    expected = stats.multinomial.logpmf(COUNTS[:3], COUNTS[:3].sum(axis=1), shares).sum()
    assert fit.negative_log_likelihood == pytest.approx(-expected)
    residuals = model.gof(cores=1).tables()["residuals"]
    assert residuals["expected"] == pytest.approx(np.outer(shares, COUNTS.sum(axis=1)).ravel())
    assert sum(name.startswith("observed") for name in model.report(cores=1).figures) == 3


def test_each_row_is_one_point_of_loo(tmp_path):
    model = compiled(tmp_path, SHARES + composition())
    (terms,) = pointwise_terms(model)
    expected = stats.multinomial.logpmf(COUNTS[:3], COUNTS[:3].sum(axis=1), [1 / 6, 4 / 6, 1 / 6])
    found = terms.each(model.point({"x": 1, "y": 4}))[terms.column_of_row]
    assert found == pytest.approx([*expected, 0])


def test_columns_may_have_the_names_of_the_classes_that_they_count(tmp_path):
    blocks = "@partition\nstage a b\n@define\nc = 0\n@parameter n\ntype positive\nstart 30\n"
    blocks += "@population\na = n\nb = 10\n"
    line = "a b c ~ multinomial(count(a), count(b), 20)"
    model = compiled(tmp_path, blocks + composition(line))
    expected = stats.multinomial.logpmf(COUNTS[:3], COUNTS[:3].sum(axis=1), [3 / 6, 1 / 6, 2 / 6])
    assert model.objective().components(model.point({}))["seen"] == pytest.approx(-expected.sum())


def test_classes_that_cannot_occur(tmp_path):
    counts = [[3, 0, 0], [2, 0, 0], [4, 5, 0], [1, 1, 0]]
    line = "a b c ~ multinomial(1, x * (year > 2002), 0)"
    fit = loaded(tmp_path, SHARES + composition(line, counts)).fit(cores=1)
    assert fit.estimates["x"].estimate == pytest.approx(6 / 5)


def test_simulation_keeps_the_totals_and_the_blanks(tmp_path):
    counts = [[12, 30, 8], ["NA", 9, 0], [25, 41, 14], [0, 0, 0]]
    model = compiled(tmp_path, SHARES + "start 2\n" + composition(counts=counts))
    assert "it has 'b' but no 'a'" in model.warnings[0].message
    simulator, rng = Simulator(model), np.random.default_rng(1)
    values = simulator.values(None, rng)
    tables = (simulator.data(values, rng).observations["seen"].columns for _ in range(2000))
    drawn = np.array([[table[name] for name in "abc"] for table in tables])
    assert (drawn.sum(axis=1)[:, [0, 2, 3]] == [50, 80, 0]).all()
    assert np.isnan(drawn[:, :, 1]).all()
    law = stats.multinomial(80, [0.4, 0.4, 0.2])
    assert drawn[:, :, 2].mean(axis=0) == pytest.approx(law.mean(), rel=0.02)
    assert np.cov(drawn[:, :, 2].T) == pytest.approx(law.cov(), abs=1.5)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a, b, c ~ multinomial(x, y)", "there are 3 columns, and 2 weights"),
        ("a ~ multinomial(x)", "needs two columns or more"),
        ("a, a ~ multinomial(x, y)", "'a' is listed twice"),
        ("a, b ~ multinomial(x, -1)", "a weight cannot be negative"),
        ("a, d ~ multinomial(x, y)", "the table has no column 'd'"),
        ("a, b ~ poisson(x)", "Only a multinomial has several columns"),
        ("a ~ poisson(x)\nweight 0", "a weight must be above 0"),
        ("a ~ poisson(x)\nweight x", "number"),
    ],
)
def test_refusals(tmp_path, line, message):
    with pytest.raises(seabird.InputError, match=message):
        loaded(tmp_path, SHARES + composition(line))


def test_a_weight_of_two_is_the_data_twice(tmp_path):
    def fitted(birds, counts):
        return loaded(tmp_path, birds + counts).fit(cores=1)

    twice = CJS + CJS[CJS.index("@mark_recapture") :].replace("birds", "again")
    weighted = fitted(
        CJS.replace("id id", "id id\nweight 2"),
        observation("weight 0.5\ny ~ binomial(20, phi)", y=[18, 18, 11, 11]),
    )
    plain = fitted(twice, observation("y ~ binomial(20, phi)", y=[18, 11]))
    assert weighted.negative_log_likelihood == pytest.approx(plain.negative_log_likelihood)
    for name, each in plain.estimates.items():
        found = weighted.estimates[name]
        assert (found.estimate, found.se) == pytest.approx((each.estimate, each.se), rel=1e-5)
    terms = pointwise_terms(weighted.model)
    total = sum(t.weights @ t.each(weighted.x[None])[0, t.column_of_row] for t in terms)
    assert total == pytest.approx(-weighted.negative_log_likelihood)


def test_a_column_may_be_called_weight(tmp_path):
    blocks = SHARES + observation("weight ~ normal(x, sd = 1)\nweight 4", weight=[7, 9, 8, 8])
    found = loaded(tmp_path, blocks).fit(cores=1).estimates["x"]
    assert (found.estimate, found.se) == pytest.approx((8, 0.25), rel=1e-5)


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ("a, b, c ~ multinomial(x, y, 1)\nweight 0.5", "12 observations with weight 0.5"),
        ("a ~ poisson(x)\nb ~ poisson(y)\nc ~ poisson(x)", "other values"),
    ],
)
def test_other_weights_and_other_conditioning_are_not_ranked(tmp_path, lines, reason):
    blocks = SHARES + composition() + "@variant same\n@parameter x\nfixed 1\n"
    path = write(tmp_path, blocks + "@variant other\n" + composition(lines))
    comparison = seabird.compare(path, cores=1)
    assert {each["name"] for each in comparison.models} == {"base", "same"}
    assert reason in str(comparison.not_ranked)
