"""Both samplers against posteriors known in closed form or by quadrature."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit
from support.small_models import CJS, HISTORIES, cjs_likelihood, compiled, observation

from seabird.graph.arithmetic import ZERO
from tests.support.engines import sample_model

# With 4,000 effective draws, chance gives a larger distance less than once in a thousand runs.
FURTHEST = 0.031
both_samplers = pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
ALL_FLEDGED = "@parameter s\n" + observation("y ~ binomial(n, s)", y=[12], n=[12])


def drawn(model, sampler, draws=3000):
    return sample_model(model, sampler=sampler, draws=draws, warmup=300).draws


def distance(draws, cdf):
    return stats.kstest(np.ravel(draws), cdf).statistic


def marginal_cdf(grid, density):
    """For a density at the middles of equal steps."""
    return lambda x: np.interp(x, grid + np.diff(grid)[0] / 2, np.cumsum(density) / density.sum())


def middles(low, high, count=600):
    return low + (high - low) * (np.arange(count) + 0.5) / count


@both_samplers
def test_a_posterior_piled_against_a_bound(tmp_path, sampler):
    draws = drawn(compiled(tmp_path, ALL_FLEDGED), sampler)
    assert distance(draws["s"], stats.beta(13, 1).cdf) < FURTHEST


@both_samplers
def test_that_comparison_fails_without_the_jacobian(tmp_path, sampler):
    model = compiled(tmp_path, ALL_FLEDGED)
    model.scales.log_jacobian = ZERO
    assert distance(drawn(model, sampler, 300)["s"], stats.beta(13, 1).cdf) > 10 * FURTHEST


@both_samplers
def test_each_kind_of_limit(tmp_path, sampler):
    blocks = (
        "@parameter rate\ntype positive\nprior gamma(2, 0.5)\n"
        "@parameter level\ntype real\nprior normal(1, sd = 2)\n"
        "@parameter capped\ntype real\nbounds -inf 3\nprior uniform\n"
        "@parameter narrow\nbounds 0.2 0.6\n"
    )
    lines = (
        "a ~ poisson(rate)\nb ~ normal(level, sd = 1)\n"
        "b ~ normal(capped, sd = 1)\na ~ binomial(2, narrow)"
    )
    draws = drawn(compiled(tmp_path, blocks + observation(lines, a=[1], b=[4])), sampler, 4000)
    cut = stats.beta(2, 2).cdf
    known = {
        "rate": stats.gamma(3, scale=1 / 1.5).cdf,
        "level": stats.norm(3.4, 0.8**0.5).cdf,
        "capped": stats.truncnorm(-np.inf, -1, loc=4).cdf,
        "narrow": lambda x: (cut(x) - cut(0.2)) / (cut(0.6) - cut(0.2)),
    }
    assert max(distance(draws[name], cdf) for name, cdf in known.items()) < FURTHEST


@both_samplers
def test_capture_histories_by_quadrature(tmp_path, sampler):
    grid = middles(0, 1)
    phi, p = np.meshgrid(grid, grid, indexing="ij")
    density = np.prod([cjs_likelihood(h, phi, p) ** n for h, n in HISTORIES.items()], axis=0)
    draws = drawn(compiled(tmp_path, CJS), sampler)
    assert distance(draws["phi"], marginal_cdf(grid, density.sum(axis=1))) < FURTHEST
    assert distance(draws["p"], marginal_cdf(grid, density.sum(axis=0))) < FURTHEST


@both_samplers
def test_shares_beside_one_that_is_fixed(tmp_path, sampler):
    blocks = "@parameter a b c\ntype shares\n@parameter b\nfixed 0.2\n"
    lines = "y ~ binomial(y, a)\nz ~ binomial(z, c)"
    draws = drawn(compiled(tmp_path, blocks + observation(lines, y=[3], z=[1])), sampler, 4000)
    total = draws["a"] + draws["c"]
    assert total.max() <= 0.8
    # The free shares over 0.8 are Dirichlet(4, 2, 1).
    assert distance(draws["a"] / 0.8, stats.beta(4, 3).cdf) < FURTHEST
    assert distance(draws["c"] / 0.8, stats.beta(2, 5).cdf) < FURTHEST
    assert distance(total / 0.8, stats.beta(6, 1).cdf) < FURTHEST


@both_samplers
def test_random_effects_by_quadrature(tmp_path, sampler):
    y = np.array([0.3, -1.1, 2.0, 0.9])
    blocks = (
        "@parameter m\ntype real\nformula random(year)\n"
        "prior intercept normal(0, sd = 1)\nprior sd half_normal(1)\n"
    )
    data = observation("y ~ normal(m, sd = 1)", year=range(2001, 2005), y=y)
    means, sds = middles(-5, 5), middles(0, 6)
    mean, sd = np.meshgrid(means, sds, indexing="ij")
    density = stats.norm.pdf(mean) * stats.norm.pdf(sd)
    density *= np.prod([stats.norm.pdf(each, mean, np.hypot(sd, 1)) for each in y], axis=0)
    draws = drawn(compiled(tmp_path, blocks + data), sampler, 4000)
    assert distance(draws["m.intercept"], marginal_cdf(means, density.sum(axis=1))) < FURTHEST
    assert distance(draws["m.sd"], marginal_cdf(sds, density.sum(axis=0))) < FURTHEST


@both_samplers
def test_a_limit_that_only_the_model_knows(tmp_path, sampler):
    """The rate `2 * half` rules out a half above 0.5, where the posterior is highest."""
    blocks = "@parameter half\nstart 0.2\n" + observation("y ~ binomial(3, 2 * half)", y=[3])
    draws = drawn(compiled(tmp_path, blocks), sampler, 8000 if sampler == "nuts" else 3000)
    assert distance(2 * draws["half"], stats.beta(4, 1).cdf) < FURTHEST


def test_metropolis_crosses_the_jumps_of_a_change_point(tmp_path):
    t = np.arange(40)
    y = (np.random.default_rng(1).normal(size=40) + 1.5 * (t >= 15)).round(2)
    blocks = (
        "@parameter change\ntype real\nbounds 0 39\n@parameter level\ntype real\nprior uniform\n"
    )
    data = observation("y ~ normal(level + if(t < change, 0, 1.5), sd = 1)", t=t, y=y)
    grid = middles(0, 39, 39)
    residuals = y - 1.5 * (t > grid[:, None])
    density = np.exp(-40 * residuals.var(axis=1) / 2)
    draws = drawn(compiled(tmp_path, blocks + data), "metropolis", 4000)
    assert distance(draws["change"], marginal_cdf(grid, density)) < FURTHEST


def test_every_stated_prior_alone(tmp_path):
    known = {
        ("probability", "beta(2, 5)"): stats.beta(2, 5).cdf,
        ("probability", "logit_normal(1, 0.5)"): lambda x: stats.norm.cdf(
            np.log(x / (1 - x)), 1, 0.5
        ),
        ("real", "uniform(-2, 7)"): stats.uniform(-2, 9).cdf,
        ("real", "normal(300, sd = 20)"): stats.norm(300, 20).cdf,
        ("positive", "half_normal(3)"): stats.halfnorm(scale=3).cdf,
        ("positive", "lognormal(2, sdlog = 0.7)"): stats.lognorm(0.7, scale=np.exp(2)).cdf,
        ("positive", "gamma(3, 2)"): stats.gamma(3, scale=0.5).cdf,
        ("positive", "exponential(4)"): stats.expon(scale=0.25).cdf,
    }
    blocks = "".join(f"@parameter v{i}\ntype {t}\nprior {p}\n" for i, (t, p) in enumerate(known))
    blocks += "@parameter a b\ntype shares\nprior dirichlet(2, 3, 4)\n"
    total = " + ".join(f"v{i}" for i in range(len(known)))
    model = compiled(tmp_path, blocks + observation(f"y ~ normal({total} + a - b, sd = 1)", y=[0]))
    draws = sample_model(model, draws=3000, prior_only=True).draws
    cdfs = {f"v{i}": cdf for i, cdf in enumerate(known.values())}
    cdfs |= {"a": stats.beta(2, 7).cdf, "b": stats.beta(3, 6).cdf}
    assert max(distance(draws[name], cdf) for name, cdf in cdfs.items()) < FURTHEST


def test_the_default_priors_are_those_printed(tmp_path):
    blocks = (
        "@parameter size\ntype positive\n@parameter over\ntype real\nbounds 5 inf\n"
        "@parameter under\ntype real\nbounds -inf 0\n"
        "@parameter rate\nformula flood + random(year)\n@define\nflood = 4 * (year == 2002)\n"
        "@parameter plain\nformula year\n@parameter a b\ntype shares\n"
    )
    lines = "y ~ normal(size + over + under + rate + plain + a - b, sd = 1)"
    model = compiled(tmp_path, blocks + observation(lines, year=range(2001, 2005), y=[1, 2, 3, 4]))
    posterior = sample_model(model, draws=3000, prior_only=True)
    wide = stats.lognorm(10).cdf
    # The covariate has a mean of 1, and a standard deviation of the root of 3.
    known = {
        "size": ("lognormal(meanlog = 0, sdlog = 10)", wide),
        "under": (
            "lognormal(meanlog = 0, sdlog = 10) of the distance from 0",
            lambda x: 1 - wide(-x),
        ),
        "rate.intercept": ("normal(0, sd = 3.9)", stats.norm(0, 3.9).cdf),
        "rate.coefficient[flood]": ("normal(0, sd = 1.4)", stats.norm(0, 1.4).cdf),
        "rate.sd": ("half_normal(2)", stats.halfnorm(scale=2).cdf),
        "plain.intercept": ("logistic, so that the rate is uniform", expit),
        "plain.coefficient[year=2003]": ("normal(0, sd = 2.5)", stats.norm(0, 2.5).cdf),
        "b": ("uniform on the simplex", stats.beta(1, 2).cdf),
    }
    printed = {each.cell.name: each.text for each in posterior.default_priors}
    assert {name: printed[name] for name in known} == {name: k[0] for name, k in known.items()}
    assert max(distance(posterior.draws[name], k[1]) for name, k in known.items()) < FURTHEST
    assert distance(posterior.draws["over"] - 5, wide) < FURTHEST


@pytest.mark.parametrize("scale", [1e-6, 1, 50_000])
@pytest.mark.parametrize("kind", ["positive", "real"])
def test_a_default_prior_is_weak_at_any_scale(tmp_path, kind, scale):
    data = observation(f"y ~ normal(v, sd = {scale / 25:.10f})", y=[f"{scale:.10f}"])
    posterior = sample_model(compiled(tmp_path, f"@parameter v\ntype {kind}\n" + data))
    found = posterior.estimates["v"]
    assert found.mean == pytest.approx(scale, abs=0.2 * scale / 25)
    assert found.sd == pytest.approx(scale / 25, rel=0.07)
    assert posterior.converged


def test_a_default_prior_does_not_hide_a_far_mode(tmp_path):
    data = observation("y ~ normal(v, sd = 1e5)", y=[1_000_000, 1_200_000])
    posterior = sample_model(compiled(tmp_path, "@parameter v\ntype real\n" + data))
    assert posterior.estimates["v"].mean == pytest.approx(1.1e6, abs=2e4)
    assert posterior.converged


def test_a_trend_does_not_depend_on_where_its_years_are_counted_from(tmp_path):
    data = observation("y ~ binomial(200, s)", year=range(2001, 2005), y=[60, 90, 120, 160])
    slopes = []
    for covariate in ["(year - 2002.5)", "(year + 0)", "(year / 1000)"]:
        model = compiled(tmp_path, f"@parameter s\nformula {covariate}\n" + data)
        rates = sample_model(model).draws
        slopes.append((rates["s[year=2004]"] - rates["s[year=2001]"]).mean())
    assert slopes == pytest.approx([slopes[0]] * 3, abs=0.004)


def test_nuts_is_exact_to_three_figures_with_long_steps(tmp_path):
    """Long steps make the weights within a trajectory unequal, so a wrong choice would show."""
    blocks = "@parameter v\nby year\ntype positive\nprior gamma(1, 1)\n"
    data = observation("y ~ poisson(v)", year=range(2001, 2005), y=[0, 1, 2, 5])
    draws = sample_model(compiled(tmp_path, blocks + data), draws=50_000, target_accept=0.65).draws
    for values, shape in zip(draws.values(), [1, 2, 3, 6], strict=True):
        assert distance(values, stats.gamma(shape, scale=0.5).cdf) < 0.007
