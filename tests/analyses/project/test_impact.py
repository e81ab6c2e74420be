"""The regulator's metrics of an impact, and deaths that are prevented."""

import numpy as np
import pytest

from tests.support.projections import model_of, warned

COLONY = """
@model
  years 2010:2020
@partition
  stage young adult
@parameter phi_adult
  fixed {phi}
@parameter fledging
  fixed 0.5
@survival
  young = 0.8
  adult = phi_adult
@transition maturing
  young -> adult = 0.2
@recruitment
  young = fledging * count(adult) / 2
@cycle survival new_year maturing recruitment
@population
  stable adult = {adults}
@scenario windfarm
  {lines}
"""
TWO_STEPS = """
@model
  years 2000:2020
@partition
  stage young adult
@survival natural
  young = 0.8
  adult = 0.93
@{second}
@transition
  young -> adult = 0.2
@recruitment
  young = 0.1 * count(adult)
@cycle natural second new_year transition recruitment
@population
  stable adult = 2000
@report
  lost = deaths(natural, adult) + deaths(second, adult)
"""
STORMS = TWO_STEPS.format(second="survival second\n adult = 0.99")
FISHING = TWO_STEPS.format(second="removal second\n adult = 40")


def windfarm(lines, phi=0.92, adults=2000, **options):
    return model_of(COLONY.format(phi=phi, adults=adults, lines=lines)).project(**options)


def test_draws_whose_baseline_is_extinct_are_left_out_and_counted():
    result = windfarm("multiply phi_adult = 0.8", phi=0.85, adults=10, years=50, demographic=True)
    against = result.scenarios["windfarm"].counterfactuals
    assert (against.size.median, against.growth.median) == (0, 0)
    extinct = round(1000 * result.scenarios["baseline"].chance_of_extinction)
    assert against.baseline_extinct == extinct > 500
    assert f"leave out {extinct} of the 1,000 draws" in warned(result)


def test_growth_is_compared_from_the_last_year_before_the_impact():
    result = windfarm("from 2036\n multiply phi_adult = 0.98", years=30)
    against = result.to_dict()["scenarios"]["windfarm"]["counterfactuals"]
    assert against["growth_during_impact"]["median"] == pytest.approx(0.98508, abs=1e-5)
    assert against["growth"]["median"] == pytest.approx(0.99301, abs=1e-5)
    quantities = result.shown_tables()[1]["quantity"]
    assert quantities[1:3] == ["yearly growth during the impact, from 2036", "yearly growth"]


@pytest.mark.parametrize(
    ("lines", "year"),
    [
        ("multiply phi_adult = 0.98", 2020),
        ("from 2025\n deaths adult = 10", 2025),
        ("from 2025\n multiply fledging = 0.9", 2024),  # breeding follows new_year
        ("multiply phi_adult = if(year >= 2027, 0.98, 1)", 2027),
        ("multiply phi_adult = 1", 2020),
    ],
)
def test_the_last_year_before_the_impact_is_the_last_census_that_it_leaves_alone(lines, year):
    against = windfarm(lines, years=10).scenarios["windfarm"].counterfactuals
    assert against.last_year_before_impact == year
    assert against.growth_during_impact.median ** (2030 - year) == pytest.approx(
        against.size.median
    )


def test_both_centiles_and_the_chance_of_reaching_a_target_follow_from_the_draws():
    model = model_of(COLONY.format(phi=0.92, adults=200, lines="multiply phi_adult = 0.99"))
    projector = model._projector(years=10, demographic=True, thresholds=["all = 600"])
    (scenario,) = model._compiled.spec.scenarios
    plain, impacted = projector.baseline_paths.size(2030), projector.sizes(scenario)[1]
    outcome = projector.run(scenario)
    against = outcome.counterfactuals
    assert against.centile == pytest.approx(100 * np.mean(plain < np.median(impacted)), abs=1)
    assert against.impacted_centile == pytest.approx(
        100 * np.mean(impacted < np.median(plain)), abs=1
    )
    assert 0 < outcome.thresholds[0].chance_above_at_end == np.mean(impacted > 600) < 1


def test_deaths_are_prevented_in_every_step_in_which_birds_die():
    assert model_of(STORMS).project(prevent="adult").prevention.deaths == pytest.approx(37, abs=1.5)


@pytest.mark.parametrize("deaths", [30, -5, -40, -80])
def test_a_threat_changes_the_first_year_s_deaths_by_its_number(deaths):
    result = model_of(STORMS).project(years=1, scenarios=f"@scenario a\n deaths adult = {deaths}")
    plain, changed = (each.reports["lost[year=2020]"].value for each in result.scenarios.values())
    assert changed.median - plain.median == pytest.approx(deaths)
    assert not result.warnings


@pytest.mark.parametrize(
    ("line", "warns"), [("adult = -40", True), ("adult = 40", False), ("young = -10", False)]
)
def test_ending_deaths_beside_a_removal_says_how_to_end_the_removal(line, warns):
    result = model_of(FISHING).project(years=2, scenarios=f"@scenario a\n deaths {line}")
    assert ("the removal 'second' goes on" in warned(result)) == warns
