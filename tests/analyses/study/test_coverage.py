"""95% intervals cover the truth at about that rate. Run with -s to see the rates."""

import math

import pytest
from support.study_models import write

import seabird

PLAIN = """
@model
  years 1:8
@partition
  sex f m
@parameter phi
  by sex
  start 0.85 0.9
@parameter p
  by year
  start 0.6
@survival
  all = phi
@mark_recapture bands
  code 1 = all
  detection all = p
  release year < 8 = 100
"""

POPULATION = """
@model
  years 1:12
@partition
  stage immature adult
  age 0:4
@parameter phi
  by stage
  start 0.8 0.92
@parameter p
  start 0.6
@parameter success
  start 0.55
@parameter founders
  type positive
  start 2000
@survival
  all = phi
@transition maturing
  immature and age == 4 -> adult = 1
@recruitment
  immature = success * count(adult) / 2
@cycle survival new_year maturing recruitment
@population
  stable adult = founders
@mark_recapture bands
  code C = immature
  code A = adult
  initial (immature and age == 0) or (adult and age == 4) = 1
  detection adult = p
  release year < 12 = 80
@observation census
  pairs ~ lognormal(count(adult) / 2, cv = 0.1)
  fledged ~ binomial(eggs, success)
  data
    year pairs eggs fledged
    1    NA    80   NA
    4    NA    80   NA
    8    NA    80   NA
    12   NA    80   NA
@report
  growth = lambda[year = 1]
  birds = count(all)[year = 12]
  adult_share = (count(adult) / count(all))[year = 12]
"""

RANDOM = """
@model
  years 1:26
@parameter phi
  formula random(year)
  start 1.7 0.5
@parameter p
  start 0.7
@survival
  all = phi
@mark_recapture bands
  code 1 = all
  detection all = p
  release year < 26 = 60
"""

# Beyond Monte Carlo error. The intervals rest on large samples, and 25 years are not many.
ALLOWANCE = 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "replicates"),
    [(PLAIN, 1000), (POPULATION, 1000), (RANDOM, 500)],
    ids=["plain", "population", "random"],
)
def test_coverage(tmp_path, text, replicates):
    study = seabird.load(write(tmp_path, text)).study(replicates=replicates, restarts=0)
    assert study.failures == []
    rows = study.tables()["performance"].records()
    for row in rows:
        print(*(f"{key} {row[key]}" for key in ("name", "truth", "mean", "coverage", "intervals")))
    limit = 3 * math.sqrt(0.95 * 0.05 / replicates) + ALLOWANCE
    assert all(row["intervals"] == replicates for row in rows)
    assert [row["name"] for row in rows if abs(row["coverage"] - 0.95) > limit] == []
    assert sum(row["coverage"] for row in rows) / len(rows) == pytest.approx(0.95, abs=0.015)
