"""Rates that depend on a covariate of birds, at its mean and at chosen values."""

import numpy as np
import pytest
from scipy.special import expit
from support.inline import loaded

from seabird.errors import InputError
from seabird.language.expressions import Name
from seabird.present.figures.curves import points_of

MODEL = """
@parameter phi
formula mass + (year - 2002)
@survival
all = phi
@mark_recapture birds
file birds.csv
covariate mass
code 1 = all
detection all = 1
"""


@pytest.fixture
def birds(tmp_path):
    """Every survivor is seen, so this is a logistic regression. Gives its rows."""
    rng, rows, lines = np.random.default_rng(1), [], ["mass,2001,2002,2003,2004"]
    for mass in rng.normal(8000, 600, 300).round():
        lived = np.cumprod([1, *(rng.random(3) < expit(1 + (mass - 8000) / 600))])
        rows += [(mass, t - 1) for t in range(3) if lived[t]]
        lines.append(f"{mass:.0f},{','.join(map(str, lived))}")
    (tmp_path / "birds.csv").write_text("\n".join(lines))
    return np.c_[np.ones(len(rows)), rows]


def test_they_have_the_errors_of_a_logistic_regression(tmp_path, birds):
    reports = "@define\nlightest = phi[mass = 7000]\n@report\nlight = lightest\n"
    fit = loaded(tmp_path, MODEL + reports).fit()
    beta = np.array([each.estimate for each in fit.estimates.values()])
    fitted = expit(birds @ beta)
    covariance = np.linalg.inv(birds.T * fitted * (1 - fitted) @ birds)
    mean = round(birds[birds[:, 2] == -1, 1].mean())
    at_mean, light = fit.rates[f"phi[mass={mean},year=2003]"], fit.reports["light[year=2003]"]
    assert [dict(each.keys)["year"] for each in fit.rates.values()] == ["2001", "2002", "2003"]
    for found, mass in ((at_mean, mean), (light, 7000)):
        row = np.array([1, mass, 1])
        rate = expit(row @ beta)
        assert found.estimate == pytest.approx(rate)
        assert found.se == pytest.approx(rate * (1 - rate) * (row @ covariance @ row) ** 0.5, 1e-4)


def test_a_plot_has_the_years_of_the_table(tmp_path, birds):
    fit = loaded(tmp_path, MODEL).fit()
    points = points_of(fit, "phi", Name("phi"), in_use=True)
    assert [dict(point.estimate.keys)["year"] for point in points] == ["2001", "2002", "2003"]


def test_a_report_must_give_the_value(tmp_path, birds):
    with pytest.raises(InputError, match=r"as in phi\[mass = 1\]"):
        loaded(tmp_path, MODEL + "@report\nsurvival = phi\n")
    with pytest.raises(InputError, match="uses no parameter"):
        loaded(
            tmp_path, MODEL + "@parameter b\n@report\nsurvival = phi[mass = b]\n"
        ).fit().to_dict()


def test_the_rate_at_the_mean_is_not_the_truth_of_a_constant(tmp_path, birds):
    text = MODEL.replace(" + (year - 2002)", "") + "@variant flat\n@parameter phi\nby none\n"
    model = loaded(tmp_path, text)
    ((name, true_rate),) = model.fit().rates.items()
    study = model.study(fit=["base", "flat"], replicates=2, values="fit", cores=1).to_dict()
    base, flat = study["fits"]
    assert base["rates"][name]["truth"] == pytest.approx(true_rate.estimate)
    assert flat["estimates"]["phi"]["truth"] is None
