"""Split profiles, correlations, and priors beside posteriors, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support.small_models import observation

import seabird
from seabird.estimation.mcmc.overlap import cell_priors

HEAD = "@model\nyears 2001:2004\n"


def two_surveys(second, more=""):
    return seabird.parse(
        f"{HEAD}@parameter m\ntype real\n{more}\n"
        + observation("x ~ normal(m, sd = 1)", "air", x=[0])
        + observation("x ~ normal(m, sd = 2)", "land", x=[second])
    )


def test_each_data_set_has_its_own_parabola():
    model = two_surveys(1, "prior normal(3, sd = 4)")
    model.fit(c_hat=2, cores=1)
    found = model.profile("m", cores=1)
    curve = found.curves["m"]
    for part, centre, sd in (("air", 0, 1), ("land", 1, 2), ("priors", 3, 4)):
        rise = ((curve.values - centre) ** 2 - (curve.estimate - centre) ** 2) / (2 * sd**2)
        assert curve.parts[part] == approx(rise / 2, abs=1e-6)
    assert not found.warnings


@pytest.mark.parametrize(("errors", "warns"), [(2.5, False), (3.5, True)])
def test_a_conflict_takes_three_standard_errors(errors, warns):
    found = two_surveys(errors * 5**0.5).profile("m", cores=1)
    expected = ["the data conflict over m: 'land' favours a higher value, and 'air' a lower one"]
    assert [each.message for each in found.warnings] == expected * warns


def test_random_effects_take_the_remainder_and_are_no_conflict():
    years = range(2001, 2005)
    text = f"{HEAD}@parameter s\nformula random(year)\n" + "".join(
        observation("k ~ binomial(60, s)", label, year=years, k=[20, 41, 30, 50]) for label in "ab"
    )
    found = seabird.parse(text).profile("s.sd", cores=1)
    curve = found.curves["s.sd"]
    assert list(curve.parts) == ["a", "b", "random effects"]
    assert sum(curve.parts.values()) == approx(curve.rises)
    assert not any("conflict" in each.message for each in found.warnings)


def test_correlations_are_those_of_least_squares():
    u, v = np.array([1, 2, 3, 5, 8]), np.array([2, 0, 1, 4, 3])
    data = observation("y ~ normal(a + b * u + c * v, sd = 1)", u=u, v=v, y=[1, 2, 2, 6, 7])
    model = seabird.parse(f"{HEAD}@parameter a b c\ntype real\n{data}")
    design = np.column_stack([np.ones(5), u, v])
    covariance = np.linalg.inv(design.T @ design)
    exact = covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    exact = {("a", "b"): exact[0, 1], ("a", "c"): exact[0, 2], ("b", "c"): exact[1, 2]}
    for result, error in ((model.fit(cores=1), 1e-5), (model.sample(cores=1), 0.05)):
        found = {
            (each["first"], each["second"]): each["correlation"] for each in result.correlations
        }
        assert found == approx(exact, abs=error)
        assert list(found) == sorted(found, key=lambda pair: -abs(found[pair]))


def test_shares_are_correlated_on_their_own_scale():
    text = f"{HEAD}@parameter a b\ntype shares\n" + observation(
        "first ~ binomial(100, a)\nsecond ~ binomial(70, b / (1 - a))", first=[30], second=[50]
    )
    [pair] = seabird.parse(text).fit(cores=1).correlations
    assert pair["correlation"] == approx(-((0.3 * 0.5 / (0.7 * 0.5)) ** 0.5), abs=1e-4)


def test_overlap_is_the_area_under_both_densities():
    text = f"{HEAD}@parameter s t\n@parameter s\nprior beta(8, 2)\n" + observation(
        "few ~ binomial(10, s)\nmany ~ binomial(400, t)", few=[5], many=[100]
    )
    found, x = seabird.parse(text).sample(cores=1).overlaps, np.linspace(0, 1, 20001)
    for name, prior, posterior in (("s", (8, 2), (13, 7)), ("t", (1, 1), (101, 301))):
        area = np.minimum(stats.beta.pdf(x, *prior), stats.beta.pdf(x, *posterior)).mean()
        assert found[name]["overlap"] == approx(area, abs=0.04)


def test_the_priors_shown_are_those_that_the_sampler_uses():
    text = f"""{HEAD}
@parameter cut
  bounds 0.5 0.9
  prior normal(0.9, sd = 0.2)
@parameter size
  type positive
@parameter a b c
  type shares
  prior dirichlet(2, 3, 4, 5)
@parameter c
  fixed 0.2
@parameter d e
  type shares
@parameter s
  formula (year - 2002) + random(year)
@parameter child
  prior beta(2, 1 + cut)
""" + observation(
        "x ~ normal(cut + log(size) + a + b + d + e + s + child, sd = 1)",
        year=[2001, 2002],
        x=[1, 2],
    )
    chain = seabird.parse(text).sample(prior_only=True, draws=1000, cores=1)
    priors = cell_priors(chain)
    assert set(chain.estimates) - set(priors) == {"child"}
    for name, prior in priors.items():
        assert stats.kstest(chain.draws[name].ravel(), prior.cdf).statistic < 0.05, name
