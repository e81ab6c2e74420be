"""A projection says what it assumes of the future, and only where the model is silent."""

import pytest
from support.advice import colony
from support.projections import project, simple, warned

import seabird


def with_sea(years, more=""):
    rows = "\n".join(f"{year} {0.01 * (year - 2000)}" for year in [*range(2000, 2004), *years])
    return simple(f"@table sea\nby year\n{more}data\nyear sst\n{rows}\n", survival="phi - sea.sst")


@pytest.mark.parametrize(
    ("years", "lacking"),
    [((2010, 2020), "2004:2009, 2011:2019"), (range(2004, 2015), "2015:2022")],
)
def test_the_years_that_a_forecast_lacks_are_named(years, lacking):
    assert f"none for {lacking}" in warned(project(with_sea(years), years=20))


@pytest.mark.parametrize("years", [(), (2004,), range(2004, 2024)])
def test_other_tables_get_a_note_and_no_warning(years):
    result = project(with_sea(years), years=20)
    assert not result.warnings
    assert any("'sea" in note for note in result.notes)


@pytest.mark.parametrize(
    ("phi", "cure"), [("formula random(year)", "'rates random'"), ("by year", "'rates resample")]
)
def test_one_year_is_not_repeated_in_silence(phi, cure):
    model = colony("poor_last_year", phi=phi)
    assert cure in warned(model.project(draws=50))
    for rates in ("last", "mean 2000:2013"):
        assert "repeats the one year" not in warned(model.project(draws=50, rates=rates))


def test_a_period_is_repeated_without_a_warning():
    model = colony("poor_last_year", phi="by year :2006 2007:")
    assert "repeats the one year" not in warned(model.project(draws=50))


TWO_SITES = """
@model
  years 2019:2020
@partition
  site n s
@table storms
  by year, site
  {keys}
  data
    year site loss
    2019 n 0
    2019 s 0
    2020 n {last}
    2020 s 0
    {rows}
@survival
  all = 0.9 - storms.loss
@recruitment
  all = 0.1 * count(all)
@population
  all = 1000
"""


def storms(north, south, keys="", last=0):
    rows = [f"{y} {site} 0.1" for site, years in (("n", north), ("s", south)) for y in years]
    text = TWO_SITES.format(keys=keys, last=last, rows="\n".join(rows))
    return warned(seabird.parse(text).project(years=5))


def test_a_forecast_that_one_colony_lacks_is_named():
    assert not storms(range(2021, 2026), range(2021, 2026))
    assert "none for 2021:2022 (for some levels)" in storms(range(2021, 2026), range(2023, 2026))


def test_so_is_a_last_year_that_is_repeated_in_place_of_elsewhere():
    assert not storms([2023], [2023], "elsewhere 0")
    assert "not to that of 'elsewhere'" in storms([2023], [2023], "elsewhere 0", last=0.2)


def test_a_matrix_says_that_it_is_of_one_year():
    model = colony("weak_sd", "formula random(year)")
    assert "one year of 'phi'" in " ".join(model.matrix(draws=5).notes)
    assert "one year of" not in " ".join(model.matrix(draws=5, year="2000:2013").notes)
