"""A Hessian in blocks gives what a dense one gives, and one that cannot fit is refused."""

from unittest import mock

import numpy as np
import pytest
from scipy.sparse import issparse
from scipy.special import expit
from support.dense_check import Trial
from support.random_colonies import random_colony_model
from support.random_models import random_abundance_model, random_model

import seabird
from seabird import memory
from seabird.estimation import identifiability, intervals
from seabird.estimation.differences import coordinate_moves
from seabird.estimation.optimise import blocks

SITES = 12


def nests(formula, more=""):
    rng = np.random.default_rng(1)
    site = np.arange(240) % SITES
    chance = expit(
        0.4 + rng.normal(0, 0.8, 120)[np.arange(240) // 2] + rng.normal(0, 0.7, SITES)[site]
    )
    rows = "\n".join(f"{k // 2} {site[k]} {n}" for k, n in enumerate(rng.binomial(6, chance)))
    return f"""
@model
  years 1:1
@parameter success
  formula {formula}
{more}
@observation nests
  fledged ~ binomial(6, success)
  data
nest plot fledged
{rows}
"""


def sites(survival, birds=25, detection=0.6):
    rng = np.random.default_rng(2)
    since = np.arange(7) - rng.integers(6, size=(SITES * 6 * birds, 1))
    alive = np.cumprod((rng.random(since.shape) < 0.8) | (since <= 0), axis=1) * (since >= 0)
    seen = alive * ((rng.random(since.shape) < detection) | (since == 0))
    rows = "\n".join(f"b{k} s{k % SITES} {''.join(map(str, row))}" for k, row in enumerate(seen))
    return f"""
@model
  years 1:7
@partition
  site {" ".join(f"s{k}" for k in range(SITES))}
@parameter phi
  {survival}
@parameter p
  by site, year
@survival
  all = phi
@report
  gap = p[site = s0, year = 3] - p[site = s1, year = 3]
@mark_recapture birds
  code 1 = all
  detection all = p
  data
id site history
{rows}
"""


MODELS = {
    "an effect for each nest": nests("random(nest)"),
    "crossed effects": nests("random(nest) + random(plot)"),
    "cells that meet only survival": sites("by none"),
    "cells on bounds": sites("by none", birds=4, detection=0.9),
    "confounded cells": sites("by site, year"),
    "effects in the border": sites("formula random(year)"),
}


def dense():
    return mock.patch.object(blocks, "_FEWEST_COORDINATES", np.inf)


def figures(fit):
    both = {**fit.hessian_estimates, **fit.reports}
    return {name: (each.estimate, each.se) for name, each in both.items() if each.se is not None}


@pytest.mark.parametrize("name", MODELS)
def test_the_fit_is_the_dense_one(name):
    model = seabird.parse(MODELS[name])
    assert blocks.Blocks.worthwhile(model._compiled.cell_blocks).stacks
    found = model.fit(cores=1, restarts=0)
    values = figures(found)
    with dense():
        expected = seabird.parse(MODELS[name]).fit(cores=1, restarts=0)
        dense_values = figures(expected)
    assert found.negative_log_likelihood == pytest.approx(
        expected.negative_log_likelihood, abs=1e-6
    )
    assert found.aic == pytest.approx(expected.aic, abs=1e-5)
    assert values.keys() == dense_values.keys()
    for cell, pair in values.items():
        assert pair == pytest.approx(dense_values[cell], rel=2e-3, abs=1e-4), cell


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("maker", [random_model, random_abundance_model, random_colony_model])
@pytest.mark.parametrize("by_cohort", [False, True])
def test_cells_in_different_blocks_never_meet(maker, seed, by_cohort):
    trial = Trial(maker(seed), seed=seed, by_cohort=by_cohort)
    labels = trial.compiled.cell_blocks
    moved = trial.objective.value_and_gradient(trial.x + 0.1 * np.eye(len(labels)))[1]
    inner = labels != blocks.BORDER
    apart = np.outer(inner, inner) & (labels[:, None] != labels)
    assert (moved - trial.gradient)[apart] == pytest.approx(0, abs=1e-10)


def test_the_rank_stays_sparse_where_a_history_spans_several_blocks():
    # Where few birds are missed, one site's years fall into separate blocks.
    model = seabird.parse(sites("by none", birds=2, detection=0.9))._compiled
    predictions = identifiability.Predictions(model, blocks.Blocks.worthwhile(model.cell_blocks))
    x = model.objective().start + 0.1 * np.sin(np.arange(len(model.free)))
    jacobian = predictions.jacobian(x, coordinate_moves(np.ones(len(x)), np.ones(len(x), bool)))
    each = model.fitted_data[0].birds.pattern_log_likelihoods(model.search_space)
    steps = 1e-5 * np.eye(len(x))
    assert issparse(jacobian)
    expected = (each(x + steps) - each(x - steps)).T / 2e-5
    assert jacobian.toarray() == pytest.approx(expected, abs=1e-6)


def test_too_many_profiles_are_left_to_the_profile_command(monkeypatch):
    monkeypatch.setattr(intervals, "_MOST_PROFILING", 100)
    fit = seabird.parse(MODELS["cells on bounds"]).fit(cores=1, restarts=0)
    bound = {each.note for each in fit.estimates.values() if each.at_bound}
    assert bound == {"on a bound: use a profile"}
    assert any("on a bound: p[" in str(each) for each in fit.warnings)


def test_chains_with_a_metric_in_blocks_agree_with_the_fit():
    model = seabird.parse(MODELS["cells that meet only survival"])
    fitted, sampled = model.fit(cores=1).estimates["phi"], model.sample(cores=1).estimates["phi"]
    assert sampled.mean == pytest.approx(fitted.estimate, abs=2 * fitted.se)
    assert sampled.sd == pytest.approx(fitted.se, rel=0.15)


def test_a_hessian_that_would_not_fit_in_memory_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 1e8)
    counts = "\n".join(f"{year} {1000 - year}" for year in range(1, 102))
    model = seabird.parse(f"""
@model
  years 1:101
@partition
  site {" ".join(f"s{k}" for k in range(20))}
@parameter phi
  by site, year
@survival
  all = phi
@population
  all = 50
@observation survey
  birds ~ lognormal(count(all), cv = 0.1)
  data
year birds
{counts}
""")
    with pytest.raises(seabird.InputError, match=r"2,000 cells.* about 0.4 GB .* 0.1 GB is"):
        model.fit(cores=1)
