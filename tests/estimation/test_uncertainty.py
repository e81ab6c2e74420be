"""Standard errors, intervals and rank against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit
from scipy.stats import binom, chi2
from support.inline import loaded
from support.small_models import CJS, observation

LEVEL = chi2.ppf(0.95, 1) / 2
TWO = (
    "@parameter a b\n"
    + observation("k ~ binomial(100, a)", "first", k=[30])
    + observation("k ~ binomial(50, b)", "second", k=[20])
)


def messages(result):
    return "\n".join(map(str, result.warnings))


def test_a_binomial_and_the_delta_method(tmp_path):
    fit = loaded(tmp_path, TWO + "@report\nratio = a / b\ngap = b - a\nboth = a * b\n").fit()
    a, ratio, gap, both = fit.estimates["a"], *fit.reports.values()
    assert (a.estimate, a.se) == pytest.approx((0.3, (0.21 / 100) ** 0.5))
    assert [a.lower, a.upper] == pytest.approx(
        expit(logit(0.3) + np.array([-1, 1]) * 1.959964 / 21**0.5)
    )
    cv = (0.7 / 30 + 0.6 / 20) ** 0.5
    assert (ratio.se, ratio.upper) == pytest.approx((0.75 * cv, 0.75 * np.exp(1.959964 * cv)))
    assert gap.lower == pytest.approx(0.1 - 1.959964 * (0.21 / 100 + 0.24 / 50) ** 0.5)
    assert logit(both.upper) == pytest.approx(logit(0.12) + 1.959964 * cv / 0.88)


def test_c_hat_inflates_errors(tmp_path):
    assert loaded(tmp_path, TWO).fit(c_hat=4).estimates["a"].se == pytest.approx(2 * 0.0021**0.5)


def test_an_estimate_on_a_bound_counts_and_has_a_profile_interval(tmp_path):
    blocks = "@parameter p\n@report\nq = 1 - p\n" + observation("k ~ binomial(20, p)", k=[20])
    fit = loaded(tmp_path, blocks).fit()
    p = fit.estimates["p"]
    assert (p.estimate, p.se, p.at_bound, p.upper, fit.n_estimable) == (1, None, True, 1, 1)
    assert p.lower == pytest.approx(np.exp(-LEVEL / 20), abs=1e-4)
    assert fit.reports["q"].se is None


def test_shares_beside_a_fixed_one_sum_to_what_is_left(tmp_path):
    blocks = "@parameter a b c\ntype shares\n@parameter c\nfixed 0.2\n".replace(
        "@parameter c\n", "@variant held\n@parameter c\n"
    )
    data = "".join(observation(f"k ~ binomial(100, {name})", name, k=[60]) for name in "ab")
    fit = loaded(tmp_path, data + blocks, "held").fit()
    assert [each.estimate for each in fit.estimates.values()] == pytest.approx([0.4, 0.4])
    assert fit.estimates["b"].at_bound


def test_the_last_survival_and_detection_are_confounded(tmp_path):
    blocks = CJS.replace("phi p\n", "phi p\nby year\n")
    blocks += "@report\nproduct = phi[year = 2003] * p[year = 2004]\nalone = phi[year = 2003]\n"
    fit = loaded(tmp_path, blocks).fit()
    assert (fit.n_parameters, fit.n_estimable) == (6, 5)
    assert fit.confounded() == [["phi[year=2003]", "p[year=2004]"]]
    assert fit.estimates["p[year=2004]"].se is fit.reports["alone"].se is None
    # Of the birds released in 2003, this share was seen in 2004.
    released, seen = 4 + 5 + 3 + 8 + 6 + 14 + 12, 3 + 6 + 12
    product = fit.reports["product"]
    assert product.estimate == pytest.approx(seen / released, abs=1e-6)
    assert product.se == pytest.approx((seen * (released - seen) / released**3) ** 0.5, rel=1e-4)


def test_a_prior_gives_a_confounded_cell_an_error_but_no_rank(tmp_path):
    blocks = "@parameter a\ntype real\nprior normal(1, sd = 2)\n@parameter b\ntype real\n"
    fit = loaded(tmp_path, blocks + observation("y ~ normal(a + b, sd = 1)", y=[5])).fit()
    assert fit.n_estimable == 1
    assert [each.se for each in fit.estimates.values()] == pytest.approx([2, 5**0.5])
    assert "rest on the priors" in messages(fit)


def test_a_coefficient_that_runs_away_has_no_error_but_spoils_no_other(tmp_path):
    data = observation("k ~ binomial(20, p)", year=[2001, 2002], k=[10, 20])
    fit = loaded(tmp_path, "@parameter p\nformula year\n" + data).fit()
    assert (fit.converged, fit.n_estimable) == (True, 2)
    assert fit.estimates["p.coefficient[year=2002]"].se is None
    assert fit.rates["p[year=2001]"].se == pytest.approx((0.25 / 20) ** 0.5, rel=1e-4)
    assert "flat" in messages(fit)


def ends(rise, low, estimate, high):
    return [
        brentq(lambda v: rise(v) - LEVEL, *side) for side in ((low, estimate), (estimate, high))
    ]


def test_profiles_of_a_cell_and_of_a_report(tmp_path):
    found = loaded(tmp_path, TWO + "@report\nratio = a / b\n").profile("a", "ratio").intervals()
    top = binom.logpmf(30, 100, 0.3)
    wanted = ends(lambda a: top - binom.logpmf(30, 100, a), 0.01, 0.3, 0.9)
    assert [found["a"]["lower"], found["a"]["upper"]] == pytest.approx(wanted, abs=1e-4)

    def rise(ratio):
        joint = binom.logpmf(30, 100, ratio * b) + binom.logpmf(20, 50, b)
        return top + binom.logpmf(20, 50, 0.4) - joint.max()

    b = np.linspace(0.01, 0.65, 20_000)
    wanted = ends(rise, 0.3, 0.75, 1.5)
    assert [found["ratio"]["lower"], found["ratio"]["upper"]] == pytest.approx(wanted, abs=1e-3)


def test_a_profile_that_disagrees_with_the_hessian(tmp_path):
    blocks = "@parameter p\n" + observation("k ~ binomial(30, p)", k=[29])
    assert "disagree for p" in messages(loaded(tmp_path, blocks).profile())


def test_a_flat_profile_gets_no_interval(tmp_path):
    blocks = "@parameter a b\ntype real\n" + observation("y ~ normal(a + b, sd = 1)", y=[5])
    result = loaded(tmp_path, blocks).profile("a")
    assert (result.intervals()["a"]["lower"], result.intervals()["a"]["upper"]) == (None, None)
    assert "is flat" in messages(result)


def test_the_profile_of_a_share_on_its_bound(tmp_path):
    data = observation("k ~ binomial(40, a)", "a", k=[9]) + observation(
        "k ~ binomial(40, b)", k=[0]
    )
    fit = loaded(tmp_path, "@parameter a b\ntype shares\n" + data).fit()
    assert fit.estimates["b"].upper == pytest.approx(1 - np.exp(-LEVEL / 40), abs=1e-4)


def fitted_to_powers_of_the_year(folder, formula):
    counts = observation("k ~ binomial(100, s)", year=range(2001, 2005), k=[20, 55, 60, 30])
    return loaded(folder, f"@parameter s\nformula {formula}\n{counts}").fit()


def test_an_uncentred_quadratic_has_the_errors_of_a_logistic_regression(tmp_path):
    fit = fitted_to_powers_of_the_year(tmp_path, "(year) + (year^2)")
    design = np.vander(np.arange(4) - 1.5, 3)
    rates = np.array([each.estimate for each in fit.rates.values()])
    covariance = np.linalg.inv(design.T * (100 * rates * (1 - rates)) @ design)
    errors = rates * (1 - rates) * np.sqrt(np.diag(design @ covariance @ design.T))
    assert [each.se for each in fit.rates.values()] == pytest.approx(errors, rel=1e-3)
    assert list(fit.estimates.values())[-1].se == pytest.approx(covariance[0, 0] ** 0.5, rel=1e-3)
    assert not fit.warnings


def test_an_uncentred_cubic_is_to_be_centred(tmp_path):
    fit = fitted_to_powers_of_the_year(tmp_path, "(year) + (year^2) + (year^3)")
    assert "centre any covariate" in messages(fit)


def test_a_formula_for_large_numbers_has_the_errors_of_a_regression(tmp_path):
    counts = observation("k ~ normal(s, sd = 1e5)", year=[2001, 2002, 2003], k=[71e5, 69e5, 73e5])
    fit = loaded(tmp_path, f"@parameter s\ntype real\nformula (year)\n{counts}").fit()
    assert fit.estimates["s.coefficient[year]"].se == pytest.approx(1e5 / 2**0.5, rel=1e-4)


def profiled(model, name):
    found = model.profile(name, cores=1).intervals()[name]
    return found["lower"], found["upper"]


def test_the_profile_of_a_remainder_that_was_never_seen(tmp_path):
    counts = observation("k ~ binomial(30, a)\nj ~ binomial(30 - k, b / (1 - a))", k=[20], j=[10])
    model = loaded(tmp_path, f"@parameter a b\ntype shares\n{counts}@report\nstay = 1 - a - b\n")
    assert model.fit().reports["stay"].note == "rests on a bound"
    assert profiled(model, "stay") == pytest.approx((0, 1 - np.exp(-LEVEL / 30)), abs=2e-4)


def test_profiles_of_reports_with_no_slope_at_the_estimate(tmp_path):
    reports = "@report\nvariance = s * (1 - s)\nfloored = max(s, 0.6)\nwhole = s + (1 - s)\n"
    model = loaded(
        tmp_path, "@parameter s\n" + observation("k ~ binomial(20, s)", k=[10]) + reports
    )
    top = brentq(lambda s: binom.logpmf(10, 20, s) - binom.logpmf(10, 20, 0.5) + LEVEL, 0.5, 0.99)
    variance, floored, whole = model.fit().reports.values()
    assert variance.se is None and floored.se is None and whole.se < 1e-9
    assert profiled(model, "variance") == pytest.approx((top * (1 - top), 0.25), abs=2e-4)
    assert profiled(model, "floored") == pytest.approx((0.6, top), abs=2e-4)


def test_the_profile_of_life_expectancy_when_no_bird_died(tmp_path):
    counts = observation("k ~ binomial(20, s)", k=[20])
    model = loaded(tmp_path, f"@parameter s\n{counts}@report\nlife = 1 / (1 - s)\n")
    assert profiled(model, "life")[0] == pytest.approx(1 / (1 - np.exp(-LEVEL / 20)), rel=1e-3)


def test_an_infinite_density_gets_no_interval(tmp_path):
    counts = observation("k ~ binomial(20, s)", k=[20])
    fit = loaded(tmp_path, f"@parameter s\nprior beta(0.5, 0.5)\n{counts}").fit()
    assert fit.estimates["s"].lower is None and "density is infinite" in messages(fit)


def test_a_huge_covariate_does_not_make_survival_look_unused(tmp_path):
    cubic = "@parameter p\n@parameter phi\nformula (year) + (year^3)"
    assert len(loaded(tmp_path, CJS.replace("@parameter phi p", cubic)).objective().names) == 4
