"""Whole birds: the kernel's samplers, and projections against their known moments."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support.projections import STAGED, model_of, project, simple, warned

from seabird import kernel
from seabird.analyses.project.starting import whole_birds
from seabird.errors import InputError
from seabird.statistics.summary import summaries

ROWS = 60_000


def carried(origins, targets, amounts, values, rows=ROWS):
    rng = np.random.default_rng(1)
    keys, labels = (rng.integers(2**64, size=n, dtype=np.uint64) for n in (rows, len(origins)))
    flow = kernel.Flow(len(amounts), origins, targets, range(len(values)))
    return flow.carry(np.tile(amounts, (rows, 1)), np.tile(values, (rows, 1)), keys, labels)


def agreement(counts, distribution):
    spread = np.random.default_rng(2).random(len(counts)) * distribution.pmf(counts)
    return stats.kstest(distribution.cdf(counts - 1) + spread, "uniform").pvalue


@pytest.mark.parametrize(
    ("n", "p"),
    [(1, 0.3), (7, 0.93), (47, 0.5), (49, 0.5), (300, 0.9), (5000, 0.001), (1e4, 0.4), (1e9, 0.97)],
)
def test_binomial(n, p):
    counts = carried([0], [0], [n], [p])[:, 0]
    assert agreement(counts, stats.binom(int(n), p)) > 1e-3
    assert agreement(counts, stats.binom(int(n), p - 0.1 * np.sqrt(p * (1 - p) / n))) < 1e-3


@pytest.mark.parametrize("mean", [0.2, 5, 23.9, 24.1, 700, 1e7])
def test_poisson(mean):
    assert agreement(carried([-1], [0], [0], [mean])[:, 0], stats.poisson(mean)) > 1e-3


def test_multinomial():
    chances = np.array([0.1, 0.6, 0.3])
    counts = carried([0, 0, 0], [0, 1, 2], [100, 0, 0], chances)
    assert (counts.sum(axis=1) == 100).all()
    expected = 100 * (np.diag(chances) - np.outer(chances, chances))
    assert np.cov(counts.T) == approx(expected, abs=0.5)


@pytest.mark.parametrize("edges", [([0], [2], [0]), ([1, 0], [0, 0], [0, 0]), ([0], [0], [-1])])
def test_the_kernel_checks_its_edges(edges):
    with pytest.raises(ValueError, match="within the states"):
        kernel.Flow(2, *edges)


def test_rounding_keeps_expectations_and_the_total():
    birds = whole_birds(np.tile([0.25, 3.5, 0, 7.25], (20_000, 1)), np.random.default_rng(0))
    assert birds.mean(axis=0) == approx([0.25, 3.5, 0, 7.25], abs=0.015)
    assert (birds.sum(axis=1) == 11).all()


def test_the_mean_is_the_deterministic_run_for_a_linear_model():
    plain, chance = (
        project(STAGED, years=20, demographic=whole, draws=4000).scenarios["baseline"]
        for whole in (False, True)
    )
    for name in ("adults[year=2002]", "adults[year=2021]"):
        found = chance.reports[name].value
        error = (found.upper - found.lower) / 3.92 / np.sqrt(4000)
        assert error > 0 and found.mean == approx(plain.reports[name].value.mean, abs=4 * error)


def test_variance_and_extinction_are_those_of_a_branching_process():
    text = simple(phi="fixed 0.7", births="fixed 0.3").replace("2000:2003", "2003:2003")
    projector = model_of(text.replace("1000", "3"))._projector(
        years=8, demographic=True, draws=40_000
    )
    mean, none = 0.7 * 1.3, 0.0
    variance = 0.7 * (0.3 + 1.3**2) - mean**2
    for _ in range(8):
        none = 0.3 + 0.7 * none * np.exp(0.3 * (none - 1))
    final = projector.baseline_paths.size(2011)
    assert final.var() == approx(3 * variance * mean**7 * (1 - mean**8) / (1 - mean), rel=0.05)
    assert projector.baseline.chance_of_extinction == approx(none**3, abs=0.01)


def test_an_odd_number_of_birds_shared_between_two_classes():
    text = STAGED.replace("2000:2001", "2001:2001").replace("adult = 1000", "adult = 101")
    result = project(text, demographic=True, draws=100)
    assert "not whole birds" in warned(result)
    assert result.scenarios["baseline"].reports["adults[year=2001]"].value.mean == 101


def test_summaries_skip_what_is_not_a_number():
    values = np.random.default_rng(0).normal(size=(101, 3))
    values[:40, 1], values[:, 2] = np.inf, np.nan
    whole, part, none = summaries(values)
    for found, column in ((whole, values[:, 0]), (part, values[40:, 1])):
        expected = [column.mean(), *np.quantile(column, [0.5, 0.025, 0.975])]
        assert list(found.to_dict().values()) == approx(expected)
    assert none.mean is None


MARKED = """
@model
  years 1:4
@partition
  site here away
@parameter phi
  {}
@survival
  all = phi
@mark_recapture birds
  frequency n
  code 1 = here
  code 2 = away
  detection all = 0.5
  data
    ch n
    1101 30
    1010 50
    2202 10
    2000 200
@projection
  start marked here scale 10
"""


def test_a_start_from_the_marked_birds():
    model, alive = model_of(MARKED.format("fixed 0.8")), 0.4 / (0.4 + 0.2)
    size = model.project(years=2).scenarios["baseline"].size
    assert {y: each.mean for y, each in size.items()} == approx(
        {4 + k: 10 * (30 + 50 * alive) * 0.8**k for k in range(3)}
    )
    drawn = model._projector(years=1, demographic=True, draws=5000).start.numbers[:, 0] / 10 - 30
    assert agreement(drawn, stats.binom(50, alive)) > 1e-3


def test_the_marked_start_follows_each_draw_s_parameters():
    projector = model_of(MARKED.format("start 0.8"))._projector(years=1, draws=4000)
    phi = projector.draws.cells[:, 0]
    alive = phi / (2 - phi)
    errors = projector.start.numbers[:, 0] / 10 - 30 - 50 * alive
    assert abs(errors.mean()) < 0.25 and abs(np.corrcoef(errors, phi)[0, 1]) < 0.06
    assert errors.var() == approx(np.mean(50 * alive * (1 - alive)), rel=0.15)


def test_a_model_with_no_birds_to_start_from():
    with pytest.raises(InputError, match="no @population\n.*start marked"):
        project(MARKED.format("fixed 0.8"), start="population")
