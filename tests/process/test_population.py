"""Population numbers and demography against closed forms, for the compiler and the reference."""

import math
from unittest import mock

import pytest
from scipy.optimize import brentq
from support.dense_check import Trial
from support.shipped import SHIPPED

import seabird
from seabird.process import latent

# Birds first breed at age 3, and each adult has `births` chicks a year.
MODEL = """
@model
  years 2001:2004
@partition
  stage young adult
  age 0:3
@parameter s
@survival
  young = 0.7
  adult = s
@transition growing
  young and age == 3 -> adult = {maturing}
@recruitment
  young = {births}
@removal fishing
  adult = {take}
@cycle survival fishing new_year growing recruitment
@population
  stable adult = 1000
@observation census
  seen ~ poisson(count(adult) * s / 10)
  data
    year seen
    2001 80
@report
  adults = count(adult)
  chicks = count(age == 0)
  growth = lambda
  generation = generation_time
  first_age = mean_age_entering(adult)
  caught = deaths(fishing)
"""
S, JUVENILE, BIRTHS = 0.9, 0.7, 0.4


@pytest.fixture(params=["compiled", "reference"])
def report(request):
    def for_model(births=f"{BIRTHS} * count(adult)", take=0, maturing=1):
        trial = Trial(MODEL.format(births=births, take=take, maturing=maturing), {"s": S})
        if request.param == "compiled":
            return trial.reports().__getitem__
        dense = trial.dense()
        return lambda name: next(dense.report(name))

    return for_model


def euler_lotka(survival=S):
    return brentq(lambda x: x**2 * (x - survival) - BIRTHS * JUVENILE**3, 0.5, 2, xtol=1e-15)


def test_a_stable_start_grows_at_the_euler_lotka_rate(report):
    value, growth = report(), euler_lotka()
    assert value("growth[year=2001]") == pytest.approx(growth, rel=1e-10)
    assert value("adults[year=2004]") == pytest.approx(1000 * growth**3, rel=1e-10)
    assert value("chicks[year=2001]") == pytest.approx(1000 * BIRTHS, rel=1e-10)
    assert value("generation[year=2001]") == pytest.approx(3 + S / (growth - S), rel=1e-9)


def test_age_at_entry_counts_the_years_past_the_last_age(report):
    waiting = JUVENILE * (1 - 0.25)
    expected = 3 + waiting / (1 - waiting)
    assert report(maturing=0.25)("first_age[year=2001]") == pytest.approx(expected, rel=1e-9)


def test_a_removal_is_left_out_of_the_start_and_counted_in_growth(report):
    value = report(take=90)
    assert value("adults[year=2002]") == pytest.approx(1000 * euler_lotka() - 90, rel=1e-10)
    assert value("caught[year=2002]") == pytest.approx(90, rel=1e-10)
    assert value("growth[year=2001]") == pytest.approx(euler_lotka(S * 0.9), rel=1e-10)


def test_a_removal_takes_no_more_birds_than_there_are(report):
    value = report(take="if(year == 2001, 5000, 0)")
    assert value("caught[year=2001]") == pytest.approx(1000 * S, rel=1e-10)
    assert value("adults[year=2002]") == pytest.approx(1000 * (euler_lotka() - S), rel=1e-10)


def test_a_crowded_start_is_mapped_to_a_multiple_of_itself(report):
    value = report(births=f"{BIRTHS} * count(adult) * exp(-count(adult) / 2000)")

    # Chicks are counted after the adults have grown by x, so it is 1000 x that crowd them.
    def balance(x):
        return x**2 * (x - S) - BIRTHS * math.exp(-x / 2) * JUVENILE**3

    growth = brentq(balance, 0.5, 2, xtol=1e-15)
    assert value("adults[year=2002]") == pytest.approx(1000 * growth, rel=1e-9)
    assert value("growth[year=2001]") == pytest.approx(growth, rel=1e-9)


@pytest.mark.parametrize("name", ["buller", "gibson"])
def test_merging_classes_changes_no_number(name):
    path = SHIPPED / name / f"{name}.sbm"
    with mock.patch.object(latent, "MergedPopulation", wraps=latent.MergedPopulation) as merged:
        model = seabird.load(path)
    assert merged.called
    with mock.patch.object(latent, "merging_of", return_value=None):
        plain = seabird.load(path)
    x = model.fit(cores=1, restarts=0).x + 0.01
    for found, expected in zip(
        (*model.objective().value_and_gradient(x), model._compiled.reports.values(x)),
        (*plain.objective().value_and_gradient(x), plain._compiled.reports.values(x)),
        strict=True,
    ):
        assert found == pytest.approx(expected, rel=1e-8, abs=1e-7)
