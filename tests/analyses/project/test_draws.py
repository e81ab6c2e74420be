"""Draws of the parameters have the fit's own uncertainty, and carry its doubts."""

import numpy as np
import pytest

from seabird.analyses.project.agreement import disagreement
from tests.support.advice import colony, kinds
from tests.support.projections import warned


@pytest.fixture(scope="module")
def near_one():
    return colony("near_one", "by year", births=0.031)


@pytest.mark.parametrize(
    ("birds", "phi", "births", "rates", "median", "lower"),
    [
        ("near_one", "by year", 0.031, "mean 2000:2013", 1000, 875),
        ("near_one", "formula year", 0.031, "mean 2000:2013", 1000, 875),
        ("weak_sd", "formula random(year)", 0.053, "random", 1015, 885),
    ],
)
def test_a_projection_agrees_with_the_fit_in_the_last_model_year(
    birds, phi, births, rates, median, lower
):
    result = colony(birds, phi, births=births).project(rates=rates, years=2)
    found = result.scenarios["baseline"].reports["n[year=2014]"].value
    assert found.median == pytest.approx(median, abs=45)
    assert found.lower == pytest.approx(lower, abs=70)
    assert "approximation" not in kinds(result)


def test_draws_that_do_not_reproduce_the_fit_are_noticed(near_one):
    fit = near_one.fit()
    on_the_link_scale = fit.optimum.draws(1000, np.random.default_rng(1))
    (doubt,) = disagreement(fit, on_the_link_scale)
    assert "do not reproduce the fit" in doubt.message
    assert "--chain" in doubt.hint


def test_every_route_repeats_that_a_rate_is_confounded():
    model = colony("confounded", "by year", "by year")
    results = [model.project(years=2), model.project(years=2, parameters="mpd"), model.matrix()]
    chain = model.sample(chains=2, draws=300, warmup=300, cores=1)
    assert "confounded" in kinds(chain)
    for result in [*results, model.project(years=2), model.matrix()]:
        doubt = next(each for each in result.doubts if each.kind == "confounded")
        assert doubt.cells == ("phi[year=2013]",)


def test_a_doubt_about_cells_that_a_result_does_not_use_is_not_repeated():
    model = colony("confounded", "by year", "by year")
    assert "confounded" in kinds(model.fit())
    assert "confounded" not in kinds(model.matrix(year=2005, draws=10))


def test_default_priors_that_add_up_are_named_and_travel():
    model = colony("near_one", "by year", births=0.031)
    chain = model.sample(chains=2, draws=500, warmup=300, cores=1)
    assert "priors of the 14 cells of 'phi' add up" in warned(chain)
    assert "random(year)" in warned(chain)
    assert "default prior" in kinds(model.project(years=2))


def test_one_default_prior_on_good_data_raises_no_doubt():
    assert not colony("near_one").sample(chains=2, draws=1000, warmup=300, cores=1).doubts
