"""`for each` and counts after a step, against closed forms and against lines written out."""

import numpy as np
import pytest
from support.projections import model_of, warned

import seabird
from seabird.errors import InputError

HEAD = """
@model
  years 2001:2003
@partition
  site A B
  stage young adult
@parameter b
  type positive
  by site
  fixed 0.6 0.2
@parameter founders
  type positive
  by site
  fixed 100 900
@survival winter
  young = 0.5
  adult = {adult}
@transition growing
  young -> adult = 1
@recruitment hatching
  {births}
@population
  {start}
"""
OWN = "young = b * count(adult) for each site"
START = "adult = founders for each site"


def colonies(more, births=OWN, start=START, adult="0.8"):
    return model_of(HEAD.format(births=births, start=start, adult=adult) + more)


def reports(model):
    found = model._compiled.reports
    return dict(zip(found.names, found.values(model._compiled.objective().start), strict=True))


CROWDED = {
    "adult": "0.9 * exp(-count(all) / 4000) for each site",
    "more": "@removal nets\nadult = 10 for each site\n"
    "@report\nbirds = count(all) for each site\ncaught = deaths(nets) for each site\n",
}


def by_hand(adults, b, years):
    young = 0
    for _ in range(years):
        adults = 0.5 * young + adults * 0.9 * np.exp(-(young + adults) / 4000)
        young, adults = b * adults, adults - 10
    return young + adults


def test_each_colony_has_its_own_chicks_crowding_and_removals():
    model = colonies(**CROWDED)
    found = reports(model)
    assert found["birds[site=A,year=2003]"] == pytest.approx(by_hand(100, 0.6, 2))
    assert found["birds[site=B,year=2003]"] == pytest.approx(by_hand(900, 0.2, 2))
    assert found["caught[site=B,year=2002]"] == pytest.approx(10)
    assert model._compiled.warnings == []


def test_a_projection_carries_each_colony_on():
    found = colonies(**CROWDED).project(years=4).scenarios["baseline"].reports
    assert found["birds[site=A,year=2007]"].value.median == pytest.approx(by_hand(100, 0.6, 6))
    assert found["birds[site=B,year=2002]"].value.median == pytest.approx(by_hand(900, 0.2, 1))
    assert found["caught[site=B,year=2005]"].value.median == pytest.approx(10)


def test_separate_colonies_each_start_with_their_own_structure():
    more = "@report\nchicks = count(young) for each site\ngrowth = lambda\n"
    model = colonies(more, start=f"stable {START}")
    found = reports(model)
    assert [found[f"chicks[site={s},year=2001]"] for s in "AB"] == pytest.approx([60, 180])
    assert found["chicks[site=B,year=2002]"] == pytest.approx(180 * (0.8 + 0.5 * 0.2))
    assert found["growth[year=2001]"] == pytest.approx(0.8 + 0.5 * 0.6)
    assert model._compiled.warnings == []


def test_another_colonys_count():
    more = "@report\nratio = count(adult) / count(adult)[site = A] for each site\n"
    model = colonies(more)
    assert reports(model)["ratio[site=B,year=2001]"] == pytest.approx(9)
    assert model._compiled.warnings == []


@pytest.mark.parametrize(
    ("lines", "form"),
    [
        ({"births": "young = b * count(adult)"}, "for each site"),
        ({"start": "adult = founders"}, "for each site"),
        ({"start": "all = founders * if(young, 1, 2) for each site"}, "for each site stage"),
        ({"more": "@removal\nadult = founders / 50\n"}, "for each site"),
    ],
)
def test_a_divided_amount_is_told(lines, form):
    (warning,) = colonies(**{"more": ""} | lines)._compiled.warnings
    assert warning.hint.endswith(f"write '{form}'.")


def test_lambda_is_not_for_each_colony():
    (warning,) = colonies("@report\ngrowth = lambda for each site\n")._compiled.warnings
    assert "this is of the whole population" in warning.message


def test_counts_after_each_step():
    steps = ("winter", "growing", "hatching", "new_year")
    model = colonies("@report\n" + "".join(f"{s} = count(A, after = {s})\n" for s in steps))
    found = reports(model)
    adults = 80 * 1.1**2
    assert [found[f"{s}[year=2001]"] for s in steps] == pytest.approx([80, 80, 128, 128])
    assert [found[f"{s}[year=2003]"] for s in steps] == pytest.approx(
        [adults, adults, 1.6 * adults, 1.6 * adults]
    )
    future = model.project(years=3).scenarios["baseline"].reports
    assert future["winter[year=2005]"].value.median == pytest.approx(80 * 1.1**4)
    assert future["new_year[year=2005]"].value.median == pytest.approx(128 * 1.1**4)


def test_parents_that_are_counted_earlier_in_the_cycle():
    """Those that mature after the winter are not yet parents: growth solves a quadratic."""
    model = colonies(
        "@report\ngrowth = lambda\n",
        births="young = b * count(adult, after = winter) for each site",
    )
    growth = max(np.roots([1, -0.8, -0.5 * 0.8 * 0.6]))
    assert reports(model)["growth[year=2001]"] == pytest.approx(growth)
    result = model.matrix()
    assert result.growth.median == pytest.approx(growth)
    assert warned(result) == ""


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ({"births": "young = 5 for each"}, "'for each' needs a dimension"),
        ({"births": "young = 5 for each sight"}, "unknown dimension 'sight'"),
        ({"births": "young = 5 for each A"}, "Write 'for each site'"),
        ({"births": "young = 5 for each age"}, "this model has no ages"),
        ({"births": "young = -5 for each site"}, "cannot be negative"),
        ({"births": "young = count(all, after = summer)"}, "unknown step 'summer'"),
        ({"births": "young = count(after = winter)"}, "takes a selector, and then the label"),
        ({"start": "stable A = 5 for each site"}, "matches no class with site=B"),
        ({"start": "stable adult = founders"}, "end the line with 'for each'"),
        ({"more": "@scenario s\ndeaths all = 5 for each site"}, "may end a line of a step"),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(InputError, match=message):
        colonies(**{"more": ""} | lines)


def test_for_and_each_are_still_free_as_names():
    more = "@define\nfor = 2\neach = 3\n@report\nsix = for * each\n"
    assert reports(colonies(more))["six"] == 6


@pytest.mark.parametrize(
    ("births", "warns"),
    [
        ("young = b * count(adult and A)", True),
        ("young and A = b * count(adult and A)", False),
        ("young = b * count(adult and A)[site = A]", False),
        ("young = b * count(adult and A) + count(B)", False),
    ],
)
def test_a_level_that_counts_none_of_its_own_birds_is_named(births, warns):
    text = HEAD.partition("@population")[0].format(adult=0.9, births=f"{births} for each site")
    result = seabird.parse(f"{text}@population\nadult = 100").project(years=1)
    assert ("always 0 for site=B" in warned(result)) == warns
