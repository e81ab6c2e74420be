"""`demographic yes` in each command, and the warnings about leaving it out."""

import numpy as np
import pandas as pd
import pytest
from support.chance_colony import YEARS, colony
from support.commands import run
from support.projections import warned
from support.shared import shared_path

import seabird

SERIES = """
@model
  years 1:{years}
@parameter phi
  fixed 0.8
@parameter births founders
  type positive
@survival
  all = phi
@recruitment
  all = births * count(all)
@population
  {chance}
  all = founders
@report
  birds = count(all)
@observation counts
  counted ~ {error}
  data
    year counted
"""


def series(counts, error, chance="demographic yes"):
    rows = "".join(f"{year} {count}\n" for year, count in enumerate(counts, 1))
    return SERIES.format(years=len(counts), error=error, chance=chance) + rows


def whole_birds(rng, start, years=25, good_years=0.0):
    numbers = [start]
    for _ in range(years - 1):
        alive = rng.binomial(numbers[-1], 0.8)
        numbers.append(alive + rng.poisson(0.25 * alive * rng.lognormal(0, good_years)))
    return np.array(numbers)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    text, _ = colony(150, np.random.default_rng(5))
    file = tmp_path_factory.mktemp("whole") / "colony.sbm"
    file.write_text(
        text + "@scenario hooks\n deaths adult = 5\n@variant poor\n@parameter p\n fixed 0.6\n"
    )
    return file


@pytest.mark.parametrize(
    "command",
    [
        "check",
        "fit",
        "profile phi_adult --cores 1",
        "compare --cores 1",
        "sample --draws 150 --warmup 150 --checks 5 --cores 1",
        "gof --diagnostics --bootstrap 2 --cores 1",
        "simulate",
        "study --replicates 2 --cores 1",
        "retro --years 1 --cores 1",
        "project --draws 200",
        "matrix --draws 50",
        "report --cores 1",
    ],
)
def test_every_command(path, command, tmp_path):
    name, *options = command.split()
    done = run(name, path, *options, "--out", tmp_path, "--json")
    assert done.status == 0 or (name, done.status) == ("sample", 3), done.err
    assert done.json["kind"] == name and "NaN" not in done.out


def test_the_fit_a_chain_and_a_projection_agree_on_today_s_numbers(path):
    model = seabird.load(path)
    fitted = model.fit(cores=1).reports["today"]
    future = model.project(counting="adult")
    sampled = model.sample(cores=1, draws=400, warmup=300).reports["today"]
    assert future.settings.demographic
    for found in (future.scenarios["baseline"].size[YEARS], sampled):
        assert found.median == pytest.approx(fitted.estimate, abs=0.3 * fitted.se)
        assert found.upper - found.lower == pytest.approx(fitted.upper - fitted.lower, rel=0.2)


def test_simulated_populations_vary_as_whole_birds_do(tmp_path):
    text = series([100] * 6, "normal(count(all), sd = 0.001)").replace(
        "type positive",
        "type positive\n@parameter births\n fixed 0.25\n@parameter founders\n fixed 100",
    )
    paths = seabird.parse(text).simulate(replicates=300).save(tmp_path)
    tables = [pd.read_csv(each) for each in paths if each.name.endswith(".counts.csv")]
    last = pd.Series([table.counted.iloc[-1] for table in tables])
    # A Poisson start, and then a variance of 0.16 * 1.25^2 + 0.2 for each bird and year.
    assert (last.mean(), last.var()) == pytest.approx((100, 100 + 5 * 45), rel=0.2)
    assert np.abs(last - last.round()).max() < 0.01


def test_the_particles_pass_a_colony_and_fail_a_handful_of_birds():
    rng = np.random.default_rng(2)
    counts = rng.poisson(whole_birds(rng, 150))
    assert seabird.parse(series(counts, "poisson(count(all))")).gof().particles.verdict == "good"
    few = [2, 1, 2, 1, 1, 1, 3, 1, 1, 2, 1, 0, 0, 0, 0, 0]
    result = seabird.parse(series(few, "normal(count(all), sd = 0.3)")).gof()
    assert result.particles.verdict == "too small" and "too small" in warned(result)


def test_a_deterministic_fit_names_the_chance_that_it_leaves_out():
    rng = np.random.default_rng(3)
    small = whole_birds(rng, 150) * rng.lognormal(0, 0.05, 25)
    error = "lognormal(count(all), cv = 0.05)"
    assert "demographic yes" in warned(seabird.parse(series(small, error, "")).fit())
    assert not seabird.parse(series(small, error)).fit().warnings
    large = whole_birds(rng, 100_000, good_years=0.4) * rng.lognormal(0, 0.05, 25)
    assert "random(year)" in warned(seabird.parse(series(large, error, "")).fit())


def test_but_not_where_the_counts_are_too_rough_to_show_it():
    rng = np.random.default_rng(4)
    for _ in range(20):
        counts = whole_birds(rng, 50_000) * rng.lognormal(0, 0.1, 25)
        model = seabird.parse(series(counts, "lognormal(count(all), cv = 0.1)", ""))
        assert not model.fit(restarts=0).warnings


def test_the_peregrines_last_numbers_are_those_of_the_standard_model():
    """JAGS, with whole birds, has 255 pairs with an sd of 11."""
    folder = shared_path("cases/process")
    reports = seabird.load(folder / "peregrine.sbm").fit(cores=1).reports
    last = reports["pairs[year=2007]"]
    assert (last.estimate, last.se) == pytest.approx((255, 11), abs=3)
