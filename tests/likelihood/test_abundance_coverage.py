"""Intervals for numbers of birds cover the truth, on captures simulated without SeaBird."""

import numpy as np
import pandas as pd
import pytest

import seabird

REPLICATES = 400
BLOCK = "@mark_recapture birds\n file x\n code 1 = all\n detection all = p\n marking all = p\n"
CLOSED = f"""
@model
  years 1:1
@parameter p
@parameter N
  type positive
@population
  all = N
{BLOCK} visits 6
@report
  birds = N
"""
OPEN = f"""
@model
  years 1:6
@parameter p phi
@parameter founders arrivals
  type positive
@survival
  all = phi
@recruitment
  all = arrivals
@population
  all = founders
{BLOCK} visits {{visits}}
@report
  birds = founders + 5 * arrivals
"""


def closed(rng, birds):
    return CLOSED, rng.random((birds, 6)) < 0.2


def popan(rng, birds, visits=1):
    arrival = rng.choice(6, birds, p=[0.5, *[0.1] * 5])[:, None]
    years = np.arange(6)
    alive = np.cumprod((rng.random((birds, 6)) < 0.85) | (years <= arrival), axis=1)
    present = np.repeat((alive == 1) & (years >= arrival), visits, axis=1)
    return OPEN.format(visits=visits), present & (rng.random(present.shape) < 0.3 / visits**0.5)


def robust(rng, birds):
    return popan(rng, birds, visits=3)


@pytest.mark.slow
@pytest.mark.parametrize("birds", [100, 1000])
@pytest.mark.parametrize("design", [closed, popan, robust])
def test_coverage(design, birds):
    covered = []
    for number in range(REPLICATES):
        text, caught = design(np.random.default_rng([birds, number]), birds)
        histories = ["".join(map(str, row)) for row in caught[caught.any(axis=1)].astype(int)]
        model = seabird.parse(text, data={"birds": pd.DataFrame({"ch": histories})})
        found = model.fit(cores=1, restarts=0).reports["birds"]
        covered.append(found.lower <= birds <= found.upper)
    print(design.__name__, birds, np.mean(covered))
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)  # nearly three standard errors
