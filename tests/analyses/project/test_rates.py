"""Which rates the future uses, against closed forms and the dense reference."""

import numpy as np
import pytest
from pytest import approx
from support.dense_check import Trial
from support.projections import medians, model_of, project, simple, warned, yearly_changes
from support.random_models import random_model

from seabird.analyses.project.draws import Parameters
from seabird.analyses.project.projector import Projector
from seabird.analyses.project.settings import settings_of
from seabird.errors import InputError

YEARLY = {"phi": "by year\n  fixed 0.5 0.6 0.7 0.8", "births": "by year\n  fixed 0.1 0.2 0.3 0.4"}
CENSUS = """
@observation census
  seen ~ normal(count(all), sd = 5)
  data
    year seen
    2001 990
    2002 935
    2003 820
"""


def baseline(text, **options):
    return project(text, **options).scenarios["baseline"]


def changes(text, **options):
    return list(yearly_changes(baseline(text, **options)).values())


def test_last_holds_the_last_model_year_on_both_sides_of_new_year():
    assert changes(simple(**YEARLY)) == approx([0.8 * 1.4] * 5)


def test_the_model_s_own_years_come_first():
    birds = medians(baseline(simple(**YEARLY)))
    assert [birds[year] for year in range(2000, 2004)] == approx([1000, 600, 468, 458.64])


def test_a_trend_is_not_carried_on():
    text = simple(survival="phi - 0.1 * (year - 2000)")
    assert changes(text) == approx([0.6 * 1.1] * 5)
    assert "a trend stops there" in " ".join(project(text).notes)
    assert "a trend stops there" not in " ".join(project(simple(**YEARLY)).notes)


@pytest.mark.parametrize(
    "survival",
    [
        *("if(year > 2003, 0.5, 0.9)", "if(year >= 2004, 0.5, 0.9)", "if(2003 < year, 0.5, 0.9)"),
        *("if(year <= 2003, 0.9, 0.5)", "if(year < 2004, 0.9, 0.5)", "if(2003 >= year, 0.9, 0.5)"),
    ],
)
def test_every_way_of_saying_after_the_last_year_agrees(survival):
    assert changes(simple(survival=survival)) == approx([0.9 * 1.1] + [0.5 * 1.1] * 4)


def test_mean_takes_the_cycles_that_start_in_the_range():
    assert changes(simple(**YEARLY), rates="mean 2000:2001") == approx([0.55 * 1.25] * 5)


def test_a_cycle_that_runs_past_the_model_s_values_is_left_out_aloud():
    result = project(simple(**YEARLY), rates="mean 2001:")
    assert yearly_changes(result.scenarios["baseline"])[2003] == approx(0.65 * 1.35)
    assert "2001:2002. Left out, for want of data: 2003" in result.notes[0]
    with pytest.raises(InputError, match="needs its rates for 2004"):
        project(simple(**YEARLY), rates="mean 2003")


def test_the_last_cycle_counts_where_nothing_after_new_year_varies():
    assert changes(simple(phi=YEARLY["phi"]), rates="mean 2002:2003") == approx([0.75 * 1.1] * 5)


def test_elsewhere_does_not_stand_for_the_year_after_the_data():
    text = simple(births="by year each 2000:2003\n  elsewhere 0\n  fixed 0.1 0.2 0.3 0.4")
    assert changes(text, rates="mean 2002:2003") == approx([0.9 * 1.4] * 5)


def test_resampling_keeps_whole_cycles():
    paths = (
        model_of(simple(**YEARLY))._projector(rates="resample 2000:2002", years=2).baseline_paths
    )
    first, second = (paths.size(y + 1) / paths.size(y) for y in (2003, 2004))
    values, counts = np.unique(first.round(9), return_counts=True)
    assert values == approx([0.5 * 1.2, 0.6 * 1.3, 0.7 * 1.4])
    assert counts == approx([333] * 3, abs=60)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.12


def test_reports_of_rates_are_those_that_the_run_used():
    more = "  s = phi\n  b = births\n  growth = lambda\n  dead = deaths(survival)\n"
    projector = model_of(simple(more, **YEARLY))._projector(rates="resample 2000:2002", years=3)
    paths = projector.baseline_paths

    def report(name, year):
        return paths.values[:, paths.column_of[f"{name}[year={year}]"]]

    for year in range(2000, 2006):
        change = paths.size(year + 1) / paths.size(year)
        assert report("s", year) * (1 + report("b", year + 1)) == approx(change)
        assert report("growth", year) == approx(change)
        assert report("dead", year) == approx(paths.size(year) * (1 - report("s", year)))


def test_reports_may_look_across_years():
    more = """
  relative = count(all) / count(all)[year = 2003]
  next = count(all)[year = year + 1]
  final = mean(count(all), year = 2007:2008)
  elapsed = year - 2003
"""
    outcome = baseline(simple(more))
    birds = medians(outcome)
    assert medians(outcome, "relative")[2008] == approx(0.99**5)
    assert medians(outcome, "next") == approx({y: birds[y + 1] for y in range(2000, 2008)})
    assert outcome.reports["final"].value.mean == approx((birds[2007] + birds[2008]) / 2)
    assert medians(outcome, "elapsed")[2008] == 5


def test_a_cell_with_no_data_is_never_used():
    result = project(simple(CENSUS, phi="by year\n  start 0.123"), parameters="mpd")
    assert yearly_changes(result.scenarios["baseline"])[2005] == approx(820 / 935, rel=1e-5)
    assert "'survival' those of 2002" in result.notes[0]


def test_a_start_that_rests_on_no_data_is_refused():
    text = simple(CENSUS.replace("    2003 820\n", ""), phi="by year")
    with pytest.raises(
        InputError, match=r"population in 2003 needs phi\[year=2002\].*\n.*\n.*\n.*fixed"
    ):
        project(text)


def test_with_nothing_to_estimate_a_written_start_is_used_aloud():
    result = project(simple(phi="start 0.8"))
    assert yearly_changes(result.scenarios["baseline"])[2003] == approx(0.88)
    assert "'start' gives the value of phi" in warned(result)
    with pytest.raises(InputError, match="needs phi, of which the data say nothing"):
        project(simple(phi="by none"))


def test_confounded_rates_are_named():
    result = project(simple(CENSUS, phi="start 0.9", births="start 0.1"), draws=20)
    assert "rest on phi, births: the data cannot tell" in warned(result)


def test_hessian_draws_match_the_fit_s_interval():
    model = model_of(simple(CENSUS, phi="start 0.9"))
    fitted = model.fit(cores=1).reports["birds[year=2003]"]
    found = model.project(years=1, draws=4000).scenarios["baseline"].size[2003]
    assert (found.lower, found.upper) == approx((fitted.lower, fitted.upper), abs=0.2 * fitted.se)


def test_density_dependence():
    birds = medians(baseline(simple(recruits="0.3 * count(all) * (1 - count(all) / 2000)")))
    expected = 1000
    for year in range(2001, 2009):
        expected *= 0.9 * (1 + 0.3 * (1 - 0.9 * expected / 2000))
        assert birds[year] == approx(expected)


def test_a_step_may_look_at_earlier_numbers():
    lagged = "if(year < 2003, 0, count(all)[year = year - 2]) + count(all)[year = 2001]"
    text = simple(recruits=f"if(year < 2002, 0, 0.1 * ({lagged}))")
    birds = medians(baseline(text))
    for year in range(2004, 2009):
        recruits = 0.1 * 0.9 * (birds[year - 3] + birds[2000])
        assert birds[year] == approx(0.9 * birds[year - 1] + recruits)


def removal(amount, more=""):
    text = simple(f"@removal fishing\n  all = {amount}\n{more}")
    return text.replace("survival new_year", "survival fishing new_year")


def test_a_removal_takes_the_same_number_until_no_bird_is_left():
    result = project(removal(150))
    birds = medians(result.scenarios["baseline"])
    for year in range(2003, 2008):
        assert birds[year + 1] == approx(1.1 * max(0.9 * birds[year] - 150, 0))
    assert birds[2008] == 0
    assert "cannot supply the removal 'fishing'" in warned(result)


def test_a_removal_that_ends_with_its_table_is_pointed_out():
    table = "@table catch\n  by year\n  elsewhere 0\n  data\n    year n\n    2001 5\n    2002 9\n"
    assert "though it did in 2001:2002" in warned(project(removal("catch.n", table)))


def test_a_table_s_future_rows_are_used():
    rows = "".join(f"    {2000 + k} {s}\n" for k, s in enumerate([0.9, 0.9, 0.9, 0.8, 0.7, 0.6]))
    result = project(simple(f"@table sea\n  by year\n  data\n    year s\n{rows}", survival="sea.s"))
    found = yearly_changes(result.scenarios["baseline"]).values()
    assert list(found) == approx(1.1 * np.array([0.8, 0.7, 0.6, 0.8, 0.8]))
    assert "from 2004 to 2005" in result.notes[1]


@pytest.mark.parametrize(
    "parts",
    [
        {"survival": "if(year >= 2006, 0.5, phi)"},
        {"survival": "if(2005 < year, 0.5, phi)"},
        {"survival": "if(year in 1990:2005, phi, 0.5)"},
        {"phi": "by year :2005 2006:\n  fixed 0.9 0.5"},
        {"phi": "fixed 0.9\n  fixed 0.5 where year in 2006:2050"},
    ],
)
def test_what_the_model_says_of_future_years_holds(parts):
    assert changes(simple(**parts)) == approx([0.99] * 3 + [0.55] * 2)


RANDOM = "@random good\n  by year\n  sd {}\n"


def test_random_effects_are_new_each_year_and_shared_across_new_year():
    more = "  effect = good\n" + RANDOM.format(0.2)
    text = simple(more, survival="logistic(2 + good)", recruits="0.1 * exp(good) * count(all)")
    paths = model_of(text)._projector(rates="random", years=3, draws=3000).baseline_paths
    effect = {y: paths.values[:, paths.column_of[f"effect[year={y}]"]] for y in range(2003, 2007)}
    assert np.cov(list(effect.values())) == approx(0.04 * np.eye(4), abs=0.004)
    for year in range(2003, 2006):
        change = (1 + 0.1 * np.exp(effect[year + 1])) / (1 + np.exp(-2 - effect[year]))
        assert paths.size(year + 1) / paths.size(year) == approx(change)


def test_a_random_effect_with_no_data_is_drawn():
    more = "  effect = good\n" + RANDOM.format(0.2) + CENSUS.replace("    2003 820\n", "")
    model = model_of(simple(more, phi="start 0.9", survival="phi * logistic(3 + good)"))
    projector = model._projector(years=1, draws=2000, rates="last")
    paths, phi = projector.baseline_paths, projector.draws.cells[:, 0]
    effect = paths.values[:, paths.column_of["effect[year=2002]"]]
    assert effect.std() == approx(0.2, rel=0.06) and not projector.warnings
    assert paths.size(2003) / paths.size(2002) == approx(1.1 * phi / (1 + np.exp(-3 - effect)))


def test_an_sd_of_zero_gives_the_deterministic_run():
    text = simple(RANDOM.format(0), survival="logistic(2 + good)")
    assert baseline(text, rates="random").size == baseline(text).size


def test_random_rates_with_no_random_effect():
    assert "'rates random' changes nothing" in warned(project(simple(), rates="random"))


WITH_POPULATION = [seed for seed in range(40) if "@population" in random_model(seed)]


def check_against_the_reference(seed):
    trial = Trial(random_model(seed), seed=seed)
    spec, dense = trial.spec, trial.dense(absent=0)
    year, last = spec.years[1], spec.years[-1]
    settings = settings_of(spec, years=3, rates=f"mean {year}")
    try:
        projector = Projector(trial.compiled, Parameters(x=trial.x[None], method="mpd"), settings)
    except InputError as error:
        assert "of which the data say nothing" in str(error)
        return False
    found = {name: each.value.median for name, each in projector.baseline.reports.items()}
    for name, value in trial.reports().items():
        if "year=" in name and f"year={last}" not in name and f"year={last - 1}" not in name:
            assert found[name] == approx(value), name
    numbers = dense.numbers(last)
    if trial.dense().numbers(last) != approx(numbers):
        assert "each is taken as 0" in warned(projector)
    for ahead in (1, 2, 3):
        numbers = dense.advanced(numbers, year)
        assert projector.baseline.size[last + ahead].median == approx(numbers.sum())
    return True


def test_random_models_follow_the_dense_reference():
    assert sum(map(check_against_the_reference, WITH_POPULATION[:8])) >= 4


@pytest.mark.slow
def test_more_random_models_follow_the_dense_reference():
    seeds = [seed for seed in range(40, 200) if "@population" in random_model(seed)]
    assert sum(map(check_against_the_reference, seeds)) > len(seeds) / 2
