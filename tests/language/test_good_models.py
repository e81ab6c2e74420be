import pickle
from pathlib import Path

import pytest
from support.shared import shared_path

from seabird.errors import InputError
from seabird.language import expression_text
from seabird.language import parse_expression as tree
from seabird.language.expressions import Name, Number, Range
from seabird.model.loading import (
    load_spec,
    parse_expression_for,
    parse_scenarios,
    parse_spec,
    variant_names,
)
from seabird.model.spec import Code, Covariate, Rule, Term, Values
from seabird.model.usage import names_used

HEAD = "@model\n years 2000:2010\n"
CLASSES = HEAD + "@partition\n stage young adult\n sex f m\n age 0:3\n"
BIRDS = "@mark_recapture\n file birds.csv\n"


def spec_of(text):
    return parse_spec(text, Path("folder/model.sbm"))


def moves_of(step):
    return [
        (expression_text(move.selector), move.target, move.value and expression_text(move.value))
        for move in step.moves
    ]


@pytest.mark.parametrize(
    "name", ["antipodean", "buller_published", "dipper", "dipper_wing", "geese", "shearwater"]
)
def test_every_reference_case_loads(name):
    path = shared_path(f"cases/{name}.sbm")
    for variant in variant_names(path):
        spec = load_spec(path, variant)
        assert (spec.variant, spec.warnings) == (variant, ())
        assert pickle.loads(pickle.dumps(spec)) == spec  # as on the way to another process


def test_names_may_be_keywords():
    spec = spec_of(
        HEAD
        + """
        @PARTITION
          kind fixed stable matrix
          area in out
        @Parameter start stop data rest_rate p mean_x where each scale count
          FIXED 0.5 WHERE in
        @define
          by = start * stop * data * count * mean_x
          file = in or out
        @transition
          matrix  matrix  stable
          matrix  REST    rest_rate
          stable  where   (1 - where)
          fixed -> matrix = by
        @population
          stable = 10
          fixed and in = 5
        @observation
          data ~ poisson(count(stable) * count)
          file ~ poisson(each)
          file ~/counts.csv
        """
    )
    assert moves_of(spec.cycle[0]) == [
        ("matrix", (("kind", "matrix"),), None),
        ("matrix", (("kind", "stable"),), "rest_rate"),
        ("stable", (("kind", "matrix"),), "where"),
        ("stable", (("kind", "stable"),), "1 - where"),
        ("fixed", (("kind", "matrix"),), "by"),
    ]
    assert spec.parameters["start"].fixed == (Values(numbers=(0.5,), where=Name("in")),)
    assert not spec.population.stable
    assert [line.column for line in spec.observations[0].measurements] == ["data", "file"]


def test_a_stable_start_may_select_a_level_called_stable():
    spec = spec_of(HEAD + "@partition\n kind stable other\n@population\n stable stable = 10")
    assert spec.population.stable
    assert spec.population.rules == (Rule(selector=Name("stable"), value=Number(10)),)


def test_levels_may_be_numbers():
    spec = spec_of(
        HEAD
        + """@partition
          site 1 2 03
        @define
          near = site in 1:2
          far = site == 03
        @survival
          1 or 2 = 1
          site == 03 = 0.5
        @transition
          1 -> 2 = 1
        """
        + BIRDS
        + "code B = 2\n groups 1 2 03"
    )
    assert spec.definitions == {"near": tree('"1" or "2"'), "far": Name("03")}
    assert spec.cycle[0].rules[0] == Rule(selector=tree('"1" or "2"'), value=Number(1))
    assert moves_of(spec.cycle[1]) == [('"1"', (("site", "2"),), "1")]
    assert spec.mark_recaptures[0].codes[0].probability == Name("2")
    assert spec.mark_recaptures[0].groups[2] == (("site", "03"),)


@pytest.mark.parametrize(
    ("written", "meant"),
    [("sex == f", "f"), ('"m" == sex', "m"), ("sex != f", "not f"), ("sex in (f, m)", "f or m")],
)
def test_a_comparison_with_a_level_is_the_level(written, meant):
    assert spec_of(f"{CLASSES}@define\n x = {written}").definitions["x"] == tree(meant)


def test_codes_are_text_and_take_their_spellings_from_the_defaults():
    lines = """
      code -1 . + N/A 01 "#" "a b" = adult
      code 0=young
      code D d = DEAD
      recovery all = 0.1
      unknown Age ?
      unknown sex u U
      groups f and young, (m and age == 3) adult
      years 2000:2002 2005
      id "band number"
      sheet "Raw data"
      sheet 2
    """
    (data,) = spec_of(CLASSES + BIRDS + lines).mark_recaptures
    assert data.codes == (
        Code(spellings=("-1", ".", "+", "N/A", "01", "#", "a b"), probability=Name("adult")),
        Code(spellings=("0",), probability=Name("young")),
        Code(spellings=("D", "d"), probability=None),
    )
    assert (data.unseen, data.missing) == (("",), ("NA",))
    assert data.unknown == {"age": ("?",), "sex": ("u", "U")}
    assert data.groups == (
        (("stage", "young"), ("sex", "f")),
        (("sex", "m"), ("age", "3")),
        (("stage", "adult"),),
    )
    assert (data.years, data.id_column) == ((2000, 2001, 2002, 2005), "band number")
    assert data.source.options == {"sheet": ("Raw data", "2")}
    assert (data.label, data.source.path) == ("mark_recapture", Path("folder/birds.csv"))


def test_ranges_are_sorted_and_each_is_written_out():
    spec = spec_of(CLASSES + "@parameter p\n by sex, year 2005: each 2001:2002 :2000")
    spans = (Range(None, 2000), Range(2001, 2001), Range(2002, 2002), Range(2005, None))
    assert spec.parameters["p"].by == (Term(name="sex"), Term(name="year", ranges=spans))


def test_a_formula_is_written_out():
    spec = spec_of(
        CLASSES
        + """@table sea
          file sea.csv
          by Year
        @random good_year
          by year
          sd 0.5
        @parameter p
          formula sex*year + year:sex + sea.sst:stage + (age-6) + (year) + good_year \\
                  + random(sex, year each 2000:2001)
        """
    )
    formula, sex, year = spec.parameters["p"].formula, Term(name="sex"), Term(name="year")
    assert formula.effects == (
        (sex,),
        (year,),
        (sex, year),
        (Covariate(label="sea.sst", value=tree("sea.sst")), Term(name="stage")),
        (Covariate(label="age - 6", value=tree("age - 6")),),
        (Covariate(label="year", value=Name("year")),),
    )
    two_years = Term(name="year", ranges=(Range(2000, 2000), Range(2001, 2001)))
    assert ([term.by for term in formula.random], formula.shared) == (
        [(sex, two_years)],
        ("good_year",),
    )
    assert names_used(spec, Name("p")) == {"p", "sex", "year", "sea", "stage", "age", "good_year"}


@pytest.mark.parametrize(
    ("written", "arguments"),
    [
        ("beta(2, 3)", {"a": "2", "b": "3"}),
        ("Beta 2 3", {"a": "2", "b": "3"}),
        ("beta (1 + 1) 3", {"a": "1 + 1", "b": "3"}),
        ("normal(0, sd = 1.5)", {"mean": "0", "sd": "1.5"}),
        ("normal -1 cv = 2", {"mean": "-1", "cv": "2"}),
        ("normal sd=2 mean=q", {"mean": "q", "sd": "2"}),
        ("lognormal(log(2), sdlog = 1)", {"meanlog": "log(2)", "sdlog": "1"}),
        ("uniform", {}),
    ],
)
def test_priors(written, arguments):
    prior = spec_of(f"{HEAD}@parameter q\n@parameter p\n prior {written}").parameters["p"].priors
    assert prior["value"].arguments == {key: tree(text) for key, text in arguments.items()}


def test_an_inline_table_keeps_its_lines_and_empty_cells():
    text = "@table t\n by year\n data\n\n\tyear\tx # note\n # none\n\t\t−1\n\n@define\n y = t.x"
    source = spec_of(HEAD + text).tables["t"].source
    assert (source.text, source.position.line) == ("year\tx\n\n\t-1\n", 7)


def test_the_default_cycle_is_in_file_order():
    spec = spec_of(HEAD + "@recruitment\n all = count(all)\n@survival winter\n@transition")
    labels = [step.label for step in spec.cycle]
    assert labels == ["recruitment", "winter", "transition", "new_year"]


SCENARIO = """@scenario worse
  from 2012
  multiply phi = 0.9 where adult and year > 2015
  deaths f = -100
  SET phi = 0.5
"""


def test_projections_and_scenarios():
    model = f"{CLASSES}{BIRDS} code 1 = all\n@parameter phi\n"
    projection = """@projection
      years 30
      rates resample 2005:
      start marked adult or f scale 1 / 0.03
      demographic yes
      threshold adult = 50
    """
    spec = spec_of(model + projection + SCENARIO)
    found = spec.projection
    assert (found.years, found.rates, found.span) == (30, "resample", Range(2005, None))
    assert found.marked_start == Rule(selector=tree("adult or f"), value=tree("1 / 0.03"))
    assert found.demographic
    assert found.thresholds == (Rule(selector=Name("adult"), value=Number(50)),)
    (scenario,) = spec.scenarios
    assert scenario.first_year == 2012
    assert [(c.action, c.name, c.selector, c.where) for c in scenario.changes] == [
        ("multiply", "phi", None, tree("adult and year > 2015")),
        ("deaths", None, Name("f"), None),
        ("set", "phi", None, None),
    ]
    assert parse_scenarios(spec_of(model), SCENARIO) == spec.scenarios


@pytest.mark.parametrize("block", ["@include {path}", "@extends {path}", "@table t\n file {path}"])
def test_scenario_text_reads_no_file(block, tmp_path):
    path = tmp_path / "scenario.sbm"
    path.write_text("@scenario from_a_file\n", encoding="utf-8")
    with pytest.raises(InputError, match="expected @scenario"):
        parse_scenarios(spec_of(HEAD), block.format(path=f'"{path}"'))


def test_a_typed_expression_is_checked_against_the_model():
    spec = spec_of(CLASSES + "@parameter phi\n@define\n n = count(f) * phi\n twice = 2 * n")
    expression = parse_expression_for(spec, "twice + marked(sex == m) + LAMBDA")
    used = {"twice", "n", "count(", "f", "phi", "marked(", "m", "lambda"}
    assert names_used(spec, expression) == used
    with pytest.raises(InputError, match="Did you mean 'twice'"):
        parse_expression_for(spec, "twise")
    with pytest.raises(InputError, match="cannot use 'was_seen'"):
        parse_expression_for(spec, "was_seen")
