"""Scenarios, their pairing with the baseline, and the deaths to prevent."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from support.projections import STAGED, medians, model_of, project, simple, warned, yearly_changes

from seabird.errors import InputError
from seabird.model.loading import parse_scenarios
from seabird.statistics.summary import Summary

ONE = Summary(1, 1, 1, 1)
START = 1000 * 0.99**3


def run(lines, text=None, **options):
    result = project(text or simple(), scenarios=f"@scenario s\n{lines}\n", **options)
    return result, result.scenarios["s"]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("set phi = 0.5", [0.55] * 5),
        ("add phi = -0.1\nadd phi = -0.2", [0.66] * 5),
        ("multiply phi = 0.5\nmultiply births = 2", [0.54] * 5),
        ("set phi = phi / 2", [0.495] * 5),
        ("set phi = 0.5\nfrom 2005", [0.99] * 2 + [0.55] * 3),
        ("set births = 0\nfrom 2005", [0.99] + [0.9] * 4),
        ("set phi = 0.5 where year in (2003, 2006)", [0.55, 0.99, 0.99, 0.55, 0.99]),
        ("add phi = -0.1 * (year - 2003)", [0.99, 0.88, 0.77, 0.66, 0.55]),
        ("deaths all = 100", [1.1 * (0.9 - 100 / START)] * 5),
        ("deaths all = 0.1 * count(all)", [0.88] * 5),
        ("deaths all = 30\ndeaths all = -80", [1.1 * (0.9 + 50 / START)] * 5),
        ("deaths all = 100\nfrom 2004", [0.99] + [1.1 * (0.9 - 100 / START / 0.99)] * 4),
        ("deaths all = 100 where year == 2004", [0.99, 0.99 - 110 / START / 0.99] + [0.99] * 3),
    ],
)
def test_changes(lines, expected):
    result, outcome = run(lines)
    assert list(yearly_changes(outcome).values()) == approx(expected)
    assert outcome.counterfactuals.size.median == approx(np.prod(expected) / 0.99**5)
    assert outcome.counterfactuals.growth.median == approx(np.prod(expected) ** 0.2 / 0.99)
    assert not result.warnings


def test_a_threat_may_be_a_share_of_a_later_step_s_deaths():
    text = simple("@removal fishing\n  all = 0.1 * count(all)\n")
    text = text.replace("survival new_year", "survival fishing new_year")
    _, outcome = run("deaths all = -deaths(fishing) / 2", text)
    assert yearly_changes(outcome)[2005] == approx((0.9 + 0.045) * 0.9 * 1.1)


def test_scenarios_may_run_on_several_threads():
    projector = model_of(STAGED)._projector(years=5, demographic=True, draws=50)
    text = "".join(f"@scenario s{n}\n deaths adult = {n}\n" for n in range(6))
    scenarios = parse_scenarios(projector.model.spec, text)
    with ThreadPoolExecutor(3) as pool:
        together = [each.to_dict() for each in pool.map(projector.run, scenarios)]
    assert together == [projector.run(each).to_dict() for each in scenarios]


def test_a_return_to_earlier_rates():
    text = simple(phi="by year\n  fixed 0.9 0.8 0.6 0.5")
    _, outcome = run("set phi = mean(phi, year = 2000:2001)", text)
    assert yearly_changes(outcome)[2004] == approx(0.85 * 1.1)


def test_a_changed_definition_reaches_growth_and_reports():
    more = "  growth = lambda\n  born = chicks\n@define\n  chicks = births * count(all)\n"
    _, outcome = run("multiply chicks = 3", simple(more, recruits="chicks"))
    assert yearly_changes(outcome)[2004] == approx(0.9 * 1.3)
    assert medians(outcome, "growth")[2004] == approx(0.9 * 1.3)
    assert medians(outcome, "born")[2005] == approx(0.3 * medians(outcome)[2005])


def test_a_changed_key_chooses_another_cell():
    text = simple("@define\n  flood = year == 2001\n", phi="by flood\n  fixed 0.9 0.5")
    _, outcome = run("set flood = 1\nfrom 2006", text)
    assert list(yearly_changes(outcome).values()) == approx([0.99] * 3 + [0.55] * 2)


def test_a_table_for_a_scenario_need_not_cover_the_past():
    rows = "".join(f"    {year} {(year - 2000) / 10}\n" for year in range(2005, 2008))
    text = simple(f"@table plan\n  by year\n  data\n    year s\n{rows}")
    result = project(text + "@scenario s\n  from 2005\n  set phi = plan.s\n")
    found = yearly_changes(result.scenarios["s"]).values()
    assert list(found) == approx([0.99, 0.99, 0.55, 0.66, 0.77])


@pytest.mark.parametrize(
    "cycle", ["survival winter new_year transition", "transition winter new_year survival"]
)
@pytest.mark.parametrize("selector", ["all", "adult and f", "young where m"])
def test_a_threat_kills_its_number_whatever_the_cycle(cycle, selector):
    text = STAGED.replace("survival new_year transition", cycle).replace(
        "young = fledging *", "young = 0 *"
    )
    selector, _, where = selector.partition(" where")
    line = f"deaths {selector} = 20" + f" where{where}" * bool(where)
    result, outcome = run(line, text + "@survival winter\n  adult and f = 0.97\n")
    lost = result.scenarios["baseline"].size[2002].mean - outcome.size[2002].mean
    # A few that it kills would have died in a later step anyway.
    assert lost == approx(20, rel=0.03)


@pytest.mark.parametrize(
    "options", [{}, {"demographic": True}, {"demographic": True, "rates": "resample 2000:2001"}]
)
@pytest.mark.parametrize(
    "lines", ["", "deaths adult = 0", "multiply s_adult = 1\nadd maturing = 0\nfrom 2003"]
)
def test_no_impact_gives_counterfactuals_of_exactly_one(lines, options):
    text = STAGED.replace("fixed 0.8", "by year\n  fixed 0.8 0.7")
    against = run(lines, text, draws=200, **options)[1].counterfactuals
    assert against.size == against.growth == against.reports["adults[year=2006]"] == ONE
    assert against.centile is None or against.centile == approx(50, abs=1)


def test_chance_is_shared_between_a_scenario_and_the_baseline():
    result, outcome = run("deaths adult = 5", STAGED, demographic=True, years=20)
    plain, ratio = result.scenarios["baseline"].size[2021], outcome.counterfactuals.size
    assert ratio.mean == approx(
        run("deaths adult = 5", STAGED, years=20)[1].counterfactuals.size.mean, abs=0.003
    )
    # Unpaired runs would give a wider interval than the baseline's own.
    assert ratio.upper - ratio.lower < 0.4 * (plain.upper - plain.lower) / plain.mean
    assert outcome.counterfactuals.centile < 20


@pytest.mark.parametrize("demographic", [False, True])
@pytest.mark.parametrize(
    ("lines", "message", "change"),
    [
        ("deaths all = 5000", "larger than its class: 5,000 deaths a year among 970 birds", 0),
        ("deaths all = -200", "this threat takes survival out of its range", 1.1),
        ("add phi = 0.2", "'phi' was pushed out of its range", 1.1),
        ("add births = -1", "'births' was pushed out of its range", 0.9),
        ("from 1990\nset phi = 1", "the past is not changed", 1.1),
        ("from 2090\nset phi = 1", "after the projection ends", 0.99),
    ],
)
def test_limits_are_held_with_a_warning(lines, message, change, demographic):
    result, outcome = run(lines, demographic=demographic, draws=200)
    assert message in warned(result)
    assert outcome.size[2004].mean / outcome.size[2003].mean == approx(change, abs=0.004)


def test_moves_that_sum_to_more_than_one_lose_and_make_no_bird():
    text = STAGED.replace("adult = maturing", "adult = rate").replace("= fledging *", "= 0 *")
    result, outcome = run("set rate = 1.5", text + "@define\n  rate = maturing\n")
    assert "a rate of 'transition' was pushed out" in warned(result)
    assert outcome.size[2002].mean == approx(result.scenarios["baseline"].size[2002].mean)
    assert medians(outcome, "adults")[2002] == approx(outcome.size[2002].mean)


def test_a_change_that_no_step_uses():
    assert "no step uses 'p'" in warned(run("set p = 1", simple("@parameter p\n  fixed 0.5\n"))[0])


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("deaths adult and young = 5", "no bird that this line chooses"),
        ("deaths adult = if(f, 5, 6)", "cannot depend on the class"),
        ("deaths adult = 1 / 0", "not finite"),
        ("set s_adlut = 1", "Did you mean 's_adult'"),
        ("@scenario baseline", "another name"),
    ],
)
def test_impossible_scenarios(lines, message):
    with pytest.raises(InputError, match=message):
        run(lines, STAGED)


def test_a_kept_projector_gives_the_numbers_of_a_fresh_run():
    model, text = (
        model_of(STAGED),
        "@scenario a\n deaths adult = 9\n@scenario b\n set maturing = 1\n",
    )
    projector = model._projector(years=5, demographic=True, draws=50)
    first, second = parse_scenarios(projector.model.spec, text)
    projector.run(second)
    fresh = model.project(years=5, demographic=True, draws=50, scenarios=text)
    assert projector.run(first).to_dict() == fresh.scenarios["a"].to_dict()


def test_thresholds():
    limits = ["all = 935", "all = 0.9 * count(all)[year = 2003]"]
    _, outcome = run("set births = 0.3 where year > 2007", thresholds=limits)
    passed, never = outcome.thresholds
    assert list(passed.by_year.values()) == [0, 0, 0, 1, 1]
    assert (passed.text, passed.chance_at_end, passed.chance_ever) == ("all = 935", 0, 1)
    assert never.chance_ever == 0


def test_deaths_to_prevent_match_the_closed_form():
    result = project(simple(), prevent="all")
    assert result.prevention.deaths == np.ceil(100 * (1 / 1.1 - 0.9) * START) / 100
    assert result.scenarios["prevention"].chance_of_decline == 0


def test_deaths_to_prevent_give_their_chance_on_other_draws():
    found = project(simple(), prevent="all", chance=0.9, demographic=True, draws=2000).prevention
    _, outcome = run(f"deaths all = -{found.deaths}", demographic=True, draws=2000, seed=2)
    assert found.chance_reached >= 0.9
    assert outcome.chance_of_decline == approx(0.1, abs=0.03)


def test_when_no_deaths_need_be_prevented_or_none_would_do():
    assert project(simple(births="fixed 0.2"), prevent="all").prevention.deaths == 0
    hopeless = project(STAGED.replace("fixed 0.5", "fixed 0.01"), prevent="adult and m").prevention
    assert hopeless.deaths is None and "cannot give a 50% chance" in hopeless.sentence()


def test_prevention_says_that_a_removal_stays():
    text = simple(births="fixed 0.02").replace("@cycle survival", "@cycle survival removal")
    found = project(text + "@removal\n  all = 50\n", prevent="all").prevention
    assert found.deaths is None and "@removal still takes its birds" in found.sentence()


def test_a_report_that_a_scenario_takes_away_is_named():
    result = project(STAGED, scenarios="@scenario barren\n set fledging = 0")
    (warning,) = result.scenarios["barren"].warnings
    assert "leaves the report 'growth' with no value" in warning.message
