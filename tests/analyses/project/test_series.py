"""`rates random` carries each series on from its last year, and keeps effects correlated."""

import numpy as np
from pytest import approx
from support.projections import model_of, simple

DRAWS = 4000


def projected(blocks, survival="logistic(2 + a)", **options):
    text = simple("  first = a\n  second = b\n" + blocks, survival=survival)
    paths = (
        model_of(text)._projector(rates="random", years=4, draws=DRAWS, **options).baseline_paths
    )
    return lambda name, year: paths.values[:, paths.column_of[f"{name}[year={year}]"]], paths


def seen(*values):
    """Exact observations of the effects, up to the model's last year."""
    rows = "".join(f"{2004 - len(values) + i} {value}\n" for i, value in enumerate(values))
    return f"@observation o\ny ~ normal(a, sd = 0.0001)\ndata\nyear y\n{rows}"


def test_an_ar1_returns_to_its_mean():
    blocks = "@random a b\nar1 year\nautocorrelation 0.7\nsd 0.5\n" + seen(0.2, -0.1, 1)
    value, paths = projected(blocks)
    for ahead in range(1, 4):
        found = value("first", 2003 + ahead)
        expected = 0.7**ahead, 0.5 * np.sqrt(1 - 0.49**ahead)
        assert (found.mean(), found.std()) == approx(expected, abs=0.025)
    change = 1.1 / (1 + np.exp(-2 - value("first", 2005)))
    assert paths.size(2006) / paths.size(2005) == approx(change)


def test_a_walk_goes_on_through_years_without_data():
    blocks = "@random a b\nwalk year\nsd 0.2\n" + seen(0, 0.6, "NA", "NA")
    value, _ = projected(blocks, parameters="mpd")
    for year in (2003, 2006):
        found = value("first", year)
        assert (found.mean(), found.std()) == approx((0.6, 0.2 * (year - 2001) ** 0.5), abs=0.025)


def test_correlated_series():
    value, _ = projected("@random a b\nar1 year\nautocorrelation 0.5\nsd 1, 2\ncorrelation -0.6\n")
    found = np.cov([value(name, year) for year in (2004, 2005) for name in ("first", "second")])
    assert found == approx(np.kron([[1, 0.5], [0.5, 1]], [[1, -1.2], [-1.2, 4]]), rel=0.1, abs=0.05)


def test_a_series_along_age_is_new_each_year():
    blocks = "@partition\nage 0:1\n@random e\nar1 age, year\nautocorrelation 0.8\nsd 1\n"
    value, _ = projected(blocks + "@define\na = e[age = 0]\nb = e[age = 1]\n")
    found = np.cov([value(name, year) for year in (2004, 2005) for name in ("first", "second")])
    assert found == approx(np.kron(np.eye(2), [[1, 0.8], [0.8, 1]]), abs=0.07)


def test_two_yearly_terms_of_one_formula_are_drawn_apart():
    blocks = (
        "@partition\nsex f m\n@parameter e\ntype real\nformula random(year) + random(sex, year)\n"
    )
    value, _ = projected(blocks + "fixed 0 1 1\n@define\na = e[sex = f]\nb = e[sex = m]\n")
    assert np.cov([value("first", 2005), value("second", 2005)]) == approx(np.eye(2) + 1, abs=0.12)
