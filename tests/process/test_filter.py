"""The filter of `demographic yes`, against a dense one, a closed form, and exact enumeration."""

import re

import numpy as np
import pytest
from scipy import stats
from support.dense_check import Trial
from support.dense_filter import DenseFilter
from support.random_whole_birds import outline, random_whole_bird_trial

import seabird

SEEDS = range(8)
FEATURES = {
    "sex": r"  sex f m",
    "age": r"  age \d:\d",
    "a removal": r"@removal",
    "crowding": r"count\(\w+\) / ",
    "a stable start": r"  stable ",
    "a stated start": r"@population\n  young",
    "random effects": r"random\(",
    "colonies": r"for each",
    "deaths": r"~.*deaths\(",
    "a count after a step": r"~.*after =",
    "a weight": r"  weight ",
}


def test_the_seeds_cover_every_feature():
    texts = "".join(map(outline, SEEDS))
    assert [name for name, pattern in FEATURES.items() if not re.search(pattern, texts)] == []


@pytest.mark.parametrize(
    "seed", [*SEEDS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 60))]
)
def test_against_the_dense_filter(seed):
    """The two integrate on different grids, of 7 points and of 3,601."""
    trial = random_whole_bird_trial(seed)
    dense = DenseFilter(trial.spec, trial.cells, 0.11)
    assert trial.objective.components(trial.x) == pytest.approx(dense.components(), abs=2e-3)
    for name, value in trial.reports().items():
        if name.startswith("birds["):
            assert dense.report(name) == pytest.approx([value] * len(dense.report(name)), rel=1e-4)
    steps = 1e-4 * np.eye(len(trial.x))  # longer than usual, since covariances lose some digits
    above, below = (trial.objective.value_and_gradient(trial.x + s)[0] for s in (steps, -steps))
    assert trial.gradient == pytest.approx((above - below) / 2e-4, rel=1e-5, abs=1e-5)
    trial.check_many_vectors(5)


ONE_CLASS = """
@model
  years 1:{years}
@parameter phi
  {phi}
@parameter founders
  type positive
  {founders}
@survival
  all = phi
@recruitment
  all = {recruits}
@cycle survival recruitment new_year
@population
  demographic yes
  all = founders
@report
  birds = count(all)
@observation counts
  counted ~ {error}
  data
    year counted
"""


def one_class(counts, founders, recruits, error, phi=0.8):
    rows = "".join(f"{year} {count}\n" for year, count in enumerate(counts, 1))
    text = ONE_CLASS.format(years=len(counts), phi="", founders="", recruits=recruits, error=error)
    return Trial(text + rows, values={"phi": phi, "founders": founders})


def test_a_linear_normal_model_has_its_closed_form():
    """With Poisson arrivals in balance, numbers have the mean and covariance of an AR(1).

    The counts equal the mean, so the variances that the filter takes at its mean are exact too.
    """
    years, lags = 9, np.abs(np.subtract.outer(np.arange(9), np.arange(9)))
    trial = one_class([500] * years, 500, "100", "normal(count(all), sd = 15)")
    numbers = 500 * 0.8**lags
    counts = numbers + 15**2 * np.eye(years)
    assert -trial.value == pytest.approx(stats.multivariate_normal(cov=counts).logpdf(0), abs=1e-8)
    text = ONE_CLASS.format(
        years=years,
        phi="fixed 0.8",
        founders="fixed 500",
        recruits="100",
        error="normal(count(all), sd = 15)",
    )
    reports = seabird.parse(text + "".join(f"{y + 1} 500\n" for y in range(years))).fit().reports
    expected = np.sqrt(np.diag(numbers - numbers @ np.linalg.solve(counts, numbers)))
    assert [each.se for each in reports.values()] == pytest.approx(expected, rel=1e-6)


def enumerated(counts, founders, births, phi=0.8):
    """The exact log-likelihood and the mean last number, by summing over every whole number."""
    n = np.arange(8 * founders + 40)
    step = stats.binom.pmf(n, n[:, None], phi) @ stats.poisson.pmf(
        n - n[:, None], births * n[:, None]
    )
    chances, total = stats.poisson.pmf(n, founders), 0.0
    for year, count in enumerate(counts):
        chances = (chances @ step if year else chances) * stats.poisson.pmf(count, n)
        total, chances = total + np.log(chances.sum()), chances / chances.sum()
    mean = chances @ n
    return total, mean, np.sqrt(chances @ (n - mean) ** 2)


def simulated_counts(founders, rng):
    """Ten years of a colony that is never lost."""
    while True:
        numbers = [rng.poisson(founders)]
        for _ in range(9):
            alive = rng.binomial(numbers[-1], 0.8)
            numbers.append(alive + rng.poisson(0.25 * alive))
        if numbers[-1]:
            return rng.poisson(numbers)


# The limits are those that docs/whole_birds.md states.
@pytest.mark.parametrize(
    ("founders", "likelihood", "numbers"), [(5, 0.3, 0.13), (20, 0.1, 0.06), (80, 0.04, 0.03)]
)
def test_against_exact_enumeration(founders, likelihood, numbers):
    rng, errors = np.random.default_rng(founders), []
    for _ in range(20):
        counts = simulated_counts(founders, rng)
        trial = one_class(counts, founders, "0.25 * count(all)", "poisson(count(all))")
        exact, mean, sd = enumerated(counts, founders, 0.25)
        errors.append([-trial.value - exact, (trial.reports()["birds[year=10]"] - mean) / sd])
    found = np.median(np.abs(errors), axis=0)
    print(founders, found, np.abs(errors).max(axis=0))
    assert (found < [likelihood, numbers]).all()


TWO_SEXES = """
@model
  years 1:12
@partition
  sex f m
@parameter phi
  by sex
  start 0.85 {males}
@survival
  all = phi
@recruitment
  all = 0.4 * {pairs}
@population
  demographic yes
  all = 200
@observation burrows
  n ~ poisson(count(all))
  data
    year n
"""
COUNTED = [205, 190, 196, 181, 199, 204, 186, 179, 192, 183, 175, 188]


def two_sexes(pairs, males=0.85):
    rows = "".join(f"{year} {n}\n" for year, n in enumerate(COUNTED, 1))
    objective = seabird.parse(TWO_SEXES.format(pairs=pairs, males=males) + rows).objective()
    return objective.value_and_gradient(objective.start)


@pytest.mark.parametrize(
    ("text", "pairs", "error"),
    [
        ("min(count(f), count(m))", np.minimum, 0.1),
        ("(count(all) - max(count(m), count(f)))", np.minimum, 0.1),
        ("min(count(all) / 2, 82)", lambda f, m: np.minimum((f + m) / 2, 82), 0.2),
    ],
)
def test_the_lesser_of_two_uncertain_numbers_against_whole_birds(text, pairs, error):
    """The plain `min` of the means is out by 0.8, and by 0.25 at the ceiling."""
    rng, exact = np.random.default_rng(1), 0.0
    birds = rng.poisson(100, (100_000, 2))
    for count in COUNTED:
        weights = stats.poisson.pmf(count, birds.sum(axis=1))
        exact += np.log(weights.mean())
        birds = birds[rng.choice(len(birds), len(birds), p=weights / weights.sum())]
        birds = rng.binomial(birds, 0.85)
        birds += rng.poisson(0.2 * pairs(*birds.T)[:, None], birds.shape)
    assert -two_sexes(text)[0] == pytest.approx(exact, abs=error)


def test_the_likelihood_is_smooth_where_the_sexes_cross():
    found = [two_sexes("min(count(f), count(m))", 0.85 + step) for step in (-1e-7, 0, 1e-7)]
    for value, gradient in found[1:]:
        assert (value, *gradient) == pytest.approx((found[0][0], *found[0][1]), abs=1e-3)
    assert np.isfinite(two_sexes("min(count(f), 99 * (year > 5))")[1]).all()


def test_a_report_of_the_pairs_follows_precise_counts_of_them():
    pairs = "min(count(f), count(m))"
    text = TWO_SEXES.format(pairs=pairs, males=0.85).replace("start", "fixed")
    text = text.replace("poisson(count(all))", f"normal({pairs}, sd = 0.5)")
    text += "".join(f"{year} {n / 2}\n" for year, n in enumerate(COUNTED, 1))
    found = seabird.parse(text + "@report\npairs = min(count(m), count(f))").fit().reports.values()
    assert [each.estimate for each in found] == pytest.approx(np.divide(COUNTED, 2), abs=0.5)
    assert [each.se for each in found] == pytest.approx([0.5] * 12, abs=0.1)
