"""Two sexes, immigrants and lags, against the roots of their characteristic equations."""

import pytest
from scipy.optimize import brentq
from support.projections import STAGED, warned

import seabird

TWO_SEXES = """
@model
  years 2000:2010
@partition
  sex f m
  stage immature adult
@parameter phi_f
  fixed 0.90
@parameter phi_m
  fixed {males}
@survival
  immature = 0.88
  adult and f = phi_f
  adult and m = phi_m
@transition
  immature -> adult = 0.12
@recruitment
  immature = 0.35 * {pairs}
@cycle survival new_year transition recruitment
"""
MALES_FIRST = "min(count(adult and m), count(adult and f))"
IMMIGRANTS = """
@model
  years 2000:2020
@partition
  stage immature breeder
  age 0:10
@survival
  all = if(breeder, 0.94, 0.88)
@transition
  immature and age >= 8 -> breeder = 0.4
@recruitment
  immature = 0.2 * count(breeder)
  breeder = {arriving}
@cycle survival new_year transition recruitment
@population
  stable breeder = 500
@report
  age_at_first = mean_age_entering(breeder)
  time = generation_time
"""
DELAYED = """
@model
  years 2000:2020
@define
  chicks = 0.04 * count(all)
@survival
  all = 0.93
@recruitment
  all = chicks[year = max(year - 9, 2000)]
@cycle survival recruitment new_year
@population
  all = 1000
"""


def test_the_scarcer_sex_sets_the_growth():
    matrix = seabird.parse(TWO_SEXES.format(males=0.95, pairs=MALES_FIRST)).matrix()
    assert matrix.growth.median == pytest.approx(0.98608, abs=1e-5)
    assert matrix.elasticities["phi_f"].median == pytest.approx(0.692, abs=1e-3)
    assert matrix.elasticities["phi_m"].median == pytest.approx(0, abs=1e-9)
    assert not matrix.warnings


def test_equal_sexes_share_the_elasticity():
    found = seabird.parse(TWO_SEXES.format(males=0.9, pairs=MALES_FIRST)).matrix().elasticities
    assert [found[name].median for name in ("phi_f", "phi_m")] == pytest.approx([0.346] * 2, 1e-2)


def test_a_cap_on_pairs_leaves_the_order_of_the_sexes_no_say():
    growths = [
        seabird.parse(TWO_SEXES.format(males=0.95, pairs=pairs) + "@population\nall = 4000")
        .matrix()
        .growth.median
        for pairs in (
            "min(count(adult and m), count(adult and f), 5000)",
            "min(5000, count(adult and f), count(adult and m))",
        )
    ]
    assert growths == pytest.approx([0.98608] * 2, abs=1e-5)


@pytest.mark.parametrize(("males", "warns"), [(0.95, True), (0.9, False)])
def test_pairs_that_are_half_of_both_sexes_are_questioned(males, warns):
    text = TWO_SEXES.format(males=males, pairs="count(adult) / 2") + "@population\nall = 4000"
    model = seabird.parse(text)
    for result in (model.matrix(), model.project()):
        assert ("scarcer sex" in warned(result)) == warns


def test_so_they_are_if_only_a_scenario_unbalances_the_sexes():
    text = TWO_SEXES.format(males=0.9, pairs="count(adult) / 2") + "@population\nall = 4000"
    result = seabird.parse(text + "\n@scenario hooks\ndeaths adult and f = 50").project()
    assert "scarcer sex" in warned(result)
    assert not seabird.parse(STAGED).project().warnings


def test_ages_and_generation_time_are_of_birds_born_here():
    model = seabird.parse(IMMIGRANTS.format(arriving=15))
    matrix, future = model.matrix(entering=["breeder"]), model.project(years=1)
    reports, waiting = future.scenarios["baseline"].reports, 0.88 * 0.6

    def renewal(growth):
        recruits = 0.2 * (0.88 / growth) ** 8 * 0.4 / (1 - waiting / growth)
        return recruits / (1 - 0.94 / growth) - 1

    growth = brentq(renewal, 0.95, 1.2)
    age = 8 + waiting / (1 - waiting)
    time = 8 + waiting / (growth - waiting) + 0.94 / (growth - 0.94)
    assert matrix.growth_without_immigrants.median == pytest.approx(growth)
    assert (age, time) == pytest.approx((9.12, 24.6), abs=0.03)
    assert (matrix.entering["breeder"].mean_age.median, matrix.generation_time.median) == (
        pytest.approx((age, time))
    )
    found = [reports[f"{name}[year=2010]"].value.median for name in ("age_at_first", "time")]
    assert found == pytest.approx([age, time])
    assert "taken for immigrants" in " ".join(matrix.notes)


def test_recruits_that_could_be_immigrants_are_named():
    matrix = seabird.parse(IMMIGRANTS.format(arriving="0.03 * count(breeder)")).matrix()
    assert "line 13 skip the first stage" in " ".join(matrix.notes)


def test_a_lag_lengthens_a_generation():
    matrix = seabird.parse(DELAYED).matrix()
    growth = brentq(lambda x: 0.93 + 0.04 * 0.93 * x**-9 - x, 0.9, 1.1)
    assert matrix.growth.median == pytest.approx(growth)
    assert matrix.generation_time.median == pytest.approx(9 + growth / (growth - 0.93))
    assert matrix.generation_time.median == pytest.approx(30.1, abs=0.1)


def test_males_that_outlive_every_pair_leave_no_generation_time():
    matrix = seabird.parse(TWO_SEXES.format(males=0.995, pairs=MALES_FIRST)).matrix()
    assert matrix.growth.median == pytest.approx(0.995)
    assert matrix.generation_time.median is None and "no mates" in warned(matrix)


def test_so_they_do_where_only_females_are_counted():
    matrix = seabird.parse(TWO_SEXES.format(males=0.995, pairs="count(adult and f)")).matrix()
    assert matrix.generation_time.median is None and "no mates" in warned(matrix)


def written_with(pairs, females=0.9):
    text = TWO_SEXES.format(males=0.95, pairs=pairs).replace("fixed 0.90", f"fixed {females}")
    names = "@define\nF = count(adult and f)\nM = count(adult and m)\n"
    return seabird.parse(f"{text}{names}@population\nall = 4000\n@report\ngrowth = lambda")


def iterated(pairs, females):
    young, hens, cocks = 1.0, 1.0, 1.0
    for _ in range(3000):
        hens, cocks = females * hens + 0.88 * 0.06 * young, 0.95 * cocks + 0.88 * 0.06 * young
        young = 0.88 * 0.88 * young + 0.35 * pairs(hens, cocks)
        growth, young, hens, cocks = young, 1.0, hens / young, cocks / young
    return growth


@pytest.mark.parametrize(
    ("text", "pairs"),
    [
        ("(count(adult) - M)", lambda f, m: f),
        ("(F + M - abs(F - M)) / 2", min),
        ("(1.5 * F - 0.1 * M)", lambda f, m: 1.5 * f - 0.1 * m),
        ("7 * F * F / (F + M)", lambda f, m: 7 * f * f / (f + m)),
        ("2 * M * F / (F + M + 0.001)", lambda f, m: 2 * f * m / (f + m)),
        ("2 * F * M / max(count(adult), 1)", lambda f, m: 2 * f * m / (f + m)),
    ],
)
def test_differences_of_counts_and_guards_against_zero(text, pairs):
    model, growth = written_with(text), iterated(pairs, 0.9)
    matrix, reports = model.matrix(), model.project(years=1).scenarios["baseline"].reports
    found = [reports[f"growth[year={year}]"].value.median for year in (2005, 2011)]
    assert [matrix.growth.median, *found] == pytest.approx([growth] * 3, abs=1e-6)
    slope = (iterated(pairs, 0.9 * 1.0001) - iterated(pairs, 0.9 * 0.9999)) / 2e-4
    assert matrix.elasticities["phi_f"].median == pytest.approx(slope / growth, abs=1e-4)
    assert not matrix.warnings


def test_the_order_of_two_counts_does_not_choose_the_parents():
    first, second = (written_with(f"{a} / (M + 50)").matrix() for a in ("F * M", "M * F"))
    assert first.growth.median == pytest.approx(second.growth.median)
    assert first.elasticities["phi_f"].median == pytest.approx(second.elasticities["phi_f"].median)


@pytest.mark.parametrize(
    ("pairs", "warns"),
    [("F\nadult = 0.01 * count(adult)", False), ("F / 2\nimmature = 0.35 * M / 2", True)],
)
def test_both_sexes_are_questioned_over_all_lines_but_not_for_immigrants(pairs, warns):
    assert ("scarcer sex" in warned(written_with(pairs).matrix())) == warns


def test_recruits_with_no_parents_at_all_are_named():
    text = IMMIGRANTS.format(arriving=0).replace("0.2 * count(breeder)", "100")
    assert "No recruits depend on a count" in " ".join(seabird.parse(text).matrix().notes)
