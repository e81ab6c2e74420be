"""Series and correlated effects, against the normal likelihoods that they imply."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from support.dense_densities import correlation_matrix, series_covariance

import seabird
from seabird.analyses.simulate import Simulator
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import load_spec

YEARS = np.arange(2001, 2025)
ERROR = 0.3


def written(folder, blocks, first=2001):
    path = folder / "latent.sbm"
    path.write_text(f"@model\nyears {first}:2024\n{blocks}", encoding="utf-8")
    return path


def table(means, values, years=YEARS, **keys):
    """An observation of each mean, with a column of `values` for each."""
    lines = "".join(f"y{i} ~ normal({mean}, sd = {ERROR})\n" for i, mean in enumerate(means))
    rows = [["year", *keys, *(f"y{i}" for i in range(len(means)))]]
    rows += [[*key, *row] for *key, row in zip(years, *keys.values(), values, strict=True)]
    return f"@observation o\n{lines}data\n" + "".join(" ".join(map(str, r)) + "\n" for r in rows)


def normal_data(covariance, columns=1, seed=4):
    noisy = covariance + ERROR**2 * np.eye(len(covariance))
    drawn = np.linalg.cholesky(noisy) @ np.random.default_rng(seed).normal(size=len(noisy))
    return drawn.reshape(-1, columns).round(3)


def cost(values, mean, covariance):
    noisy = covariance + ERROR**2 * np.eye(len(covariance))
    return -stats.multivariate_normal.logpdf(values.ravel() - mean, cov=noisy)


def best(function, start, bounds):
    return minimize(function, start, bounds=bounds, method="L-BFGS-B", tol=1e-13)


def estimates(fit, *names):
    return [fit.estimates[name].estimate for name in names]


def test_an_ar1_with_years_missing(tmp_path):
    kept = ~np.isin(YEARS, [2001, 2007, 2008, 2024])

    def covariance(sd, correlation):
        return sd**2 * series_covariance("ar1", 24, correlation)[np.ix_(kept, kept)]

    y = normal_data(covariance(1, 0.7))
    blocks = "@parameter m\ntype real\nformula ar1(year)\n" + table(["m"], y, YEARS[kept])
    fit = seabird.load(written(tmp_path, blocks)).fit(cores=1)
    exact = best(lambda p: cost(y, p[0], covariance(*p[1:])), [0, 1, 0], [(-9, 9), (0, 9), (-1, 1)])
    assert fit.negative_log_likelihood == pytest.approx(exact.fun, abs=1e-5)
    assert estimates(fit, "m.intercept", "m.sd", "m.correlation") == pytest.approx(
        exact.x, abs=1e-3
    )
    assert (fit.n_parameters, list(fit.warnings)) == (3, [])
    prior = covariance(*exact.x[1:])
    smoothed = prior @ np.linalg.solve(prior + ERROR**2 * np.eye(20), y.ravel() - exact.x[0])
    effects = [fit.effects[f"m.ar1[year={year}]"].estimate for year in YEARS[kept]]
    assert effects == pytest.approx(smoothed / exact.x[1], abs=2e-3)


def test_each_walk_starts_in_its_own_first_year_in_use(tmp_path):
    covariance = np.zeros((44, 44))
    covariance[1:24, 1:24] = series_covariance("walk", 23, 0)
    covariance[25:, 25:] = series_covariance("walk", 19, 0)
    y, years = normal_data(0.25 * covariance), [*YEARS, *YEARS[4:]]
    blocks = "@partition\nsex f m\n@parameter level\ntype real\nformula walk(sex, year)\n"
    blocks += "@report\nshown = level\n" + table(["level"], y, years, sex=["f"] * 24 + ["m"] * 20)
    fit = seabird.load(written(tmp_path, blocks, first=1998)).fit(cores=1)
    exact = best(lambda p: cost(y, p[0], p[1] ** 2 * covariance), [0, 1], [(-9, 9), (0, 9)])
    assert fit.negative_log_likelihood == pytest.approx(exact.fun, abs=1e-5)
    assert estimates(fit, "level.intercept", "level.sd") == pytest.approx(exact.x, abs=1e-3)
    assert fit.reports["shown[sex=m,year=2005]"].estimate == pytest.approx(exact.x[0], abs=1e-3)
    assert "shown[sex=m,year=2004]" not in fit.reports


THREE = "@parameter s\ntype positive\n@random a b c\n{}\nsd s, 2 * s, 1\n"
MATRIX = np.array([[1, 0.6, -0.3], [0.6, 1, 0.2], [-0.3, 0.2, 1]])


def of_three(sd, matrix, serial=0):
    scaled = matrix * np.outer([sd, 2 * sd, 1], [sd, 2 * sd, 1])
    return np.kron(series_covariance("ar1", 24, serial), scaled)


def test_three_series_with_free_correlations(tmp_path):
    y = normal_data(of_three(0.8, MATRIX, 0.5), 3)
    blocks = THREE.format("ar1 year\ncorrelation free") + table("abc", y)
    fit = seabird.load(written(tmp_path, blocks)).fit(cores=1)

    def function(p):
        return cost(y, 0, of_three(p[0], correlation_matrix(p[2:], 3, True), p[1]))

    exact = best(function, [1, 0, 0, 0, 0], [(0.1, 3), *[(-0.99, 0.99)] * 4])
    expected = [*exact.x[:4], correlation_matrix(exact.x[2:], 3, True)[1, 2]]
    assert fit.negative_log_likelihood == pytest.approx(exact.fun, abs=1e-5)
    found = estimates(fit, "s", "a.autocorrelation", "a.b.correlation", "a.c.correlation")
    assert [*found, fit.reports["b.c.correlation"].estimate] == pytest.approx(expected, abs=1e-3)
    assert fit.n_parameters == 5


@pytest.mark.parametrize(
    ("lines", "covariance"),
    [
        ("by year\ncorrelation 0.6, -0.3, 0.2", of_three(1, MATRIX)),
        ("by year\ncorrelation -0.4", of_three(1, 1.4 * np.eye(3) - 0.4)),
        ("by year", of_three(1, np.eye(3))),
        ("ar1 year\nautocorrelation -0.7\ncorrelation 0.6 -0.3 0.2", of_three(1, MATRIX, -0.7)),
    ],
)
def test_simulated_effects_have_the_stated_covariance(tmp_path, lines, covariance):
    blocks = THREE.format(lines) + table("abc", np.zeros((24, 3)))
    simulator = Simulator(compile_model(load_spec(written(tmp_path, blocks), "base")))
    rng, rows = np.random.default_rng(1), []
    for _ in range(1000):
        columns = simulator.data(simulator.values(None, rng), rng).observations["o"].columns
        rows.append(np.column_stack([columns[f"y{i}"] for i in range(3)]).ravel()[:9])
    expected = covariance[:9, :9] + ERROR**2 * np.eye(9)
    sd = np.sqrt(np.diag(expected))
    assert np.abs((np.cov(np.transpose(rows)) - expected) / np.outer(sd, sd)).max() < 0.15


def test_a_chain_of_an_autocorrelation_is_that_of_a_grid(tmp_path):
    y = normal_data(series_covariance("ar1", 24, 0.6))
    blocks = "@random a\nar1 year\nsd 1\n" + table("a", y)
    posterior = seabird.load(written(tmp_path, blocks)).sample(chains=2, draws=1000, cores=1)
    grid = np.linspace(-0.995, 0.995, 200)
    density = np.exp([-cost(y, 0, series_covariance("ar1", 24, r)) for r in grid])
    found = posterior.estimates["a.autocorrelation"]
    assert found.mean == pytest.approx(grid @ density / density.sum(), abs=0.2 * found.sd)
    assert posterior.effects["a[year=2010]"].mean == pytest.approx(y[9, 0], abs=ERROR)


def test_the_default_prior_treats_every_pair_alike(tmp_path):
    blocks = "@random a b c d\nby year 2001:2024\nsd 1\ncorrelation free\n"
    model = seabird.load(written(tmp_path, blocks + table("abcd", np.zeros((24, 4)))))
    draws = model.sample(prior_only=True, chains=2, draws=3000, cores=1).draws
    for pair in ("a.b", "a.d", "b.c", "c.d"):
        values = draws[f"{pair}.correlation"].ravel()
        assert stats.kstest(values, stats.beta(2, 2, -1, 2).cdf).statistic < 0.04


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        ("@parameter a\nformula ar1(sex)", "ar1 runs along 'year' or 'age'"),
        ("@parameter a\nformula sex:walk(year)", "cannot be part of an interaction"),
        ("@parameter a\nformula ar1(year)\nstart 0 1 1.5", "'a.correlation' must be from -1 to 1"),
        ("@random a\nby year\nsd 1\ncorrelation 0.5", "needs two effects or more"),
        ("@random a b c\nby year\nsd 1, 2", "'sd' has 2 values"),
        ("@random a b c\nby year\nsd 1\ncorrelation -0.6", "3 effects cannot have these"),
        ("@random a b\nby year\nsd 1\ncorrelation 1.2", "must be from -1 to 1"),
        ("@random a b\nby year\nsd 1\ncorrelation year / 3000", "depends on 'year'"),
        ("@random a\nby year\nsd 1\nar1 0.5", "'ar1' is followed by 'year' or 'age'"),
        ("@random a\nar1 year\nwalk year\nsd 1", "not both"),
        ("@random a\nwalk year\nsd 1\nautocorrelation 0.5", "needs a line such as 'ar1 year'"),
        ("@random a a\nby year\nsd 1", "the name 'a' is already given"),
    ],
)
def test_refusals(tmp_path, blocks, message):
    path = written(tmp_path, f"@partition\nsex f m\n{blocks}\n" + table("a", np.zeros((24, 1))))
    with pytest.raises(seabird.InputError, match=message):
        seabird.load(path)


def test_a_variant_replaces_a_block_by_any_of_its_names(tmp_path):
    blocks = THREE.format("by year\ncorrelation free") + table("a", np.zeros((24, 1)))
    path = written(tmp_path, blocks + "@variant one\n@random a\nwalk year\nsd s\n")
    spec = load_spec(path, "one")
    assert (list(spec.random_effects), list(spec.parameters)) == (["a"], ["s"])
