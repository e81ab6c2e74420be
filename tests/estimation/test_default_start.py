"""With no `start` at all, one search must find the optimum of a large, crowded population."""

import numpy as np
import pytest

import seabird

CROWDED = """
@model
  years 1:20
@parameter births crowding
  type positive
@parameter founders
  type positive
  {founders}
@survival
  all = 0.8
@recruitment
  all = births * count(all) * exp(-count(all) {operator} crowding)
@population
  all = founders
@observation burrows
  n ~ lognormal(count(all), cv = 0.02)
  data
    year n
"""


@pytest.mark.parametrize(
    ("operator", "crowding", "founders"), [("*", 1 / 9e4, ""), ("/", 9e4, "formula 1")]
)
def test_crowding_and_founders_start_at_the_size_of_the_counts(operator, crowding, founders):
    birds, rows = 20000.0, ""
    for year in range(1, 21):
        rows += f"{year} {birds}\n"
        birds = 0.8 * birds * (1 + 0.6 * np.exp(-0.8 * birds / 9e4))
    text = CROWDED.format(operator=operator, founders=founders) + rows
    fit = seabird.parse(text).fit(restarts=0, cores=1)
    assert fit.converged
    assert fit.estimates["crowding"].estimate == pytest.approx(crowding, rel=0.01)
