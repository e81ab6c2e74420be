"""Counts with no error left in them are a random walk, whose estimates have closed forms."""

import numpy as np
import pytest

import seabird

COUNTS = """
@model
  years 0:{years}
@parameter growth
  type positive
  formula random(year)
@parameter founders error
  type positive
@survival
  all = 0.5
@recruitment
  all = (2 * growth - 1) * count(all)
@population
  all = founders
@observation burrows
  n ~ {error}
  data
    year n
"""


@pytest.mark.parametrize("years", [30, 70])
@pytest.mark.parametrize(
    "error", ["lognormal(count(all), cv=error)", "normal(count(all), sd=error)"]
)
def test_the_other_cells_keep_their_standard_errors(years, error):
    shocks = np.random.default_rng(3).normal(0, 0.04, years + 1)
    logs = np.cumsum(shocks[1:] + shocks[:-1])
    rows = "".join(f"{year} {12000 * np.exp(each)}\n" for year, each in enumerate(logs, 1))
    fit = seabird.parse(COUNTS.format(years=years, error=error) + rows).fit(restarts=0, cores=1)
    assert [doubt.kind for doubt in fit.doubts] == ["on a bound"]
    mean, steps = fit.estimates["growth.intercept"], np.diff(logs)
    assert mean.estimate == pytest.approx(steps.mean(), abs=1e-4)
    # The founders take up the first year's effect, which adds a step of 0 to the variance.
    assert mean.se == pytest.approx(steps.std() / np.sqrt(len(steps) + 1), rel=0.03)
