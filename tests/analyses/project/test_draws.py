"""Draws of the parameters have the fit's own uncertainty, and carry its doubts."""

import numpy as np
import pytest

import seabird
from seabird.analyses.pbr.result import Removals
from seabird.analyses.pbr.settings import run as assess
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


COUNTED = """
@model
  years 2001:2015
@parameter phi
  {phi}
@parameter births
  type positive
  {births}
@parameter founders
  type positive
  start {founders}
@survival
  all = phi
@recruitment
  all = births * count(all)
@population
  all = founders
@mark_recapture bands
  code 1 = all
  detection all = 0.6
  release all = 15
@observation burrows
  n ~ lognormal(count(all), cv = 0.02)
  data
    year n
    {rows}
@report
  birds = count(all)
"""
CORRELATED = """
@parameter sd_phi sd_births
  type positive
  start 0.4
@random A B
  by year
  sd sd_phi, sd_births
  correlation 0.5
"""


def counted(folder, seed, phi="start 0.9", births="start 0.12", founders=20000, more=""):
    """A model with data simulated from it, always with whole birds."""
    rows = "\n".join(f"{year} NA" for year in range(2001, 2016))
    text = COUNTED.format(phi=phi, births=births, founders=founders, rows=rows) + more
    whole = "@population\n  demographic yes"
    seabird.parse(text.replace("@population", whole)).simulate(seed=seed).save(folder)
    return seabird.parse((folder / "model.sbm").read_text().replace("demographic yes", ""), folder)


@pytest.mark.parametrize(
    "rates",
    [
        {"phi": "formula random(year)\nstart 2.2 0.5"},
        {"phi": "formula ar1(year)\nstart 2.2 0.5 0.5"},
        {"phi": "formula A\nstart 0.9", "births": "formula B\nstart 0.12", "more": CORRELATED},
    ],
)
@pytest.mark.parametrize("seed", [1, 2])
def test_draws_keep_to_precise_counts(tmp_path, rates, seed):
    fit = counted(tmp_path, seed, **rates).fit(restarts=0, cores=1)
    stated = fit.reports["birds[year=2015]"]
    node = next(e.node for e in fit.model.reports.entries if e.name == "birds[year=2015]")
    drawn = fit.model.evaluate(np.array([node]), fit.draws(2000, np.random.default_rng(1)))
    assert np.quantile(drawn, [0.025, 0.5, 0.975]) == pytest.approx(
        [stated.lower, stated.estimate, stated.upper], abs=0.3 * stated.se
    )


def test_a_poor_fit_is_repeated_by_every_later_result(tmp_path):
    model = counted(tmp_path, 1, founders=150)
    results = [model.fit(cores=1), model.simulate(), model.classes(), model.project(years=2)]
    results += [model.gof(classes=True), model.study(replicates=1, restarts=0, cores=1)]
    chain = model.sample(chains=2, draws=300, warmup=200, cores=1)
    chain.save(tmp_path)
    draws = tmp_path / "model.base.sample.draws.csv"
    results += [chain, model.project(years=2), model.matrix(draws=10)]
    given = {"survival": "phi", "first_breeding": "6", "population": "900"}
    results.append(Removals(assess(given, table=None, draws=draws, seed=1)))
    assert all("poor fit" in kinds(each) for each in results)


@pytest.mark.parametrize("prior", ["uniform", "beta(1, 1)"])
def test_a_flat_prior_that_is_stated_leaves_the_rates_confounded(prior):
    model = colony("confounded", f"by year\nprior {prior}", f"by year\nprior {prior}")
    assert "confounded" in kinds(model.fit(restarts=0, cores=1))
    model.sample(chains=2, draws=100, warmup=150, cores=1)
    assert "confounded" in kinds(model.project(years=2, draws=50))


@pytest.mark.parametrize(
    ("truth", "formula"),
    [("formula random(year)\nstart 3.5 1.2", None), ("start 0.97", "formula year + (year > 2008)")],
)
def test_rates_of_a_formula_near_one_invent_no_decline(tmp_path, truth, formula):
    text = COUNTED.format(phi=truth, births="fixed 0.04", founders=20000, rows="2001 NA")
    seabird.parse(text).simulate(seed=1).save(tmp_path)
    model = seabird.load(tmp_path / "model.sbm")
    model = model.vary("fitted", f"@parameter phi\n{formula}") if formula else model
    stated = model.fit(restarts=0, cores=1).reports["birds[year=2015]"]
    result = model.project(years=1, rates="mean 2001:2014")
    found = result.scenarios["baseline"].reports["birds[year=2015]"].value
    assert (found.median, found.lower) == pytest.approx(
        (stated.estimate, stated.lower), abs=0.6 * stated.se
    )
    assert "approximation" not in kinds(result)


def test_priors_that_move_only_detection_raise_no_doubt(tmp_path):
    text = COUNTED.format(phi="start 0.9", births="fixed 0.1", founders=20000, rows="2001 NA")
    text = text.replace("all = 0.6", "all = p") + "@parameter p\nby year\nstart 0.99"
    seabird.parse(text).simulate(seed=1).save(tmp_path)
    chain = seabird.load(tmp_path / "model.sbm").sample(chains=2, draws=400, warmup=200, cores=1)
    assert "default prior" not in kinds(chain)
