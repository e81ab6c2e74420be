"""From a model file and its histories to the tests of each group."""

import json

import numpy as np
import pytest
from support.gof_birds import cut_short, run, simulate
from support.shared import shared_path

import seabird
from seabird.analyses.gof.classical import goodness_of_fit, parse_assignments
from seabird.data.histories import read_histories
from seabird.errors import InputError
from seabird.model.loading import load_spec

MODEL = """
@model
  years 2001:{last}
@partition
  stage good bad idle
  sex f m
@parameter phi p move sure
@define
  breeder = good or bad
@survival
  all = phi
@transition
  good -> bad = move
@mark_recapture birds
  file birds.csv
  frequency count
  detection all = p
  code 1 = good * sure
  code 2 = bad * sure
  code 3 = idle
  code 4 U = breeder * (1 - sure)
  code 5 = dead
  recovery all = 0.1
  {extra}
"""


def of_file(path, **options):
    spec = load_spec(path)
    histories = {block.label: read_histories(spec, block) for block in spec.mark_recaptures}
    return goodness_of_fit(spec, histories, **options)


@pytest.fixture
def assess(tmp_path):
    def assess(seen, *, years=range(2001, 2008), count=1, columns=None, extra="", **options):
        table = {"count": np.broadcast_to(count, len(seen)), **(columns or {})}
        table |= dict(zip(years, seen.T, strict=True))
        rows = [list(table), *zip(*table.values(), strict=True)]
        text = "\n".join(",".join(map(str, row)) for row in rows)
        (tmp_path / "birds.csv").write_text(text, encoding="utf-8")
        model = MODEL.format(last=years[-1], extra=extra)
        (tmp_path / "model.sbm").write_text(model, encoding="utf-8")
        return of_file(tmp_path / "model.sbm", **options)

    return assess


def figures(battery):
    return [(test.name, round(test.statistic, 4), test.df) for test in battery.tests]


def last_of(result):
    (group,) = result.groups
    return figures(group.batteries[-1])


def said(result):
    return " ".join(result.notes["birds"])


def test_dippers_by_sex():
    document = of_file(shared_path("cases/dipper.sbm")).to_dict()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    tests = {(test["data"], test["group"], test["test"]): test for test in document["tests"]}
    assert len(tests) == 8
    assert round(tests["dippers", "male", "3.SR"]["statistic"], 3) == 6.778
    assert tests["dippers", "female", "2.CL"]["p"] is None
    (total,) = document["totals"]
    assert (total["df"], round(total["c_hat"], 3)) == (21, round(21.338 / 21, 3))


def test_geese_get_both_sets_of_tests():
    tests = of_file(shared_path("cases/geese.sbm")).to_dict()["tests"]
    assert {test["group"] for test in tests} == {"all"}
    assert [test["df"] for test in tests[4:]] == [12, 119, 20, 27, 19]


def test_groups_are_the_levels_that_never_change(assess):
    seen, _ = simulate(1)
    sex = np.resize(["m", "f", "NA"], len(seen))
    result = assess(seen, columns={"sex": sex, "stage": ["good"] * len(seen)})
    assert [group.group for group in result.groups] == ["f", "m", "unknown sex"]
    assert figures(result.groups[1].batteries[0]) == figures(run(seen[sex == "m"]))
    assert "unknown sex" in said(result)


def test_a_year_with_no_survey_is_no_occasion(assess):
    seen, _ = simulate(2)
    result = assess(seen, years=[2001, 2002, 2004, 2005, 2006, 2007, 2008])
    assert last_of(result) == figures(run(seen))
    parts = result.groups[0].batteries[0]["3.SR"].components
    assert [part.occasion for part in parts] == [2002, 2004, 2005, 2006, 2007]
    assert "2003" in said(result)


def test_losses_and_follow(assess):
    seen, lost = simulate(3, loss=0.1)
    count = np.where(lost, -1, 1)
    assert last_of(assess(seen, count=count)) == figures(run(seen, lost))
    result = assess(seen, count=count, extra="follow 4")
    short = cut_short(seen, 4)
    lost_in_time = lost & ~((short < 0) & (seen > 0)).any(axis=1)
    assert last_of(result) == figures(run(short, lost_in_time))
    assert "lost on capture" in said(result)
    assert "cut by follow" in said(result)


@pytest.mark.parametrize("count", [1, -1])
def test_a_dead_bird_was_released_and_not_seen_again(assess, count):
    seen, _ = simulate(4)
    dead = ~seen[:, 4:].any(axis=1)
    recorded = seen.copy()
    recorded[dead, 4] = 5
    result = assess(recorded, count=np.where(dead, count, 1))
    assert last_of(result) == figures(run(seen))
    assert f"Dead recoveries ({dead.sum()})" in said(result)


def test_only_the_birds_in_use_are_tested(tmp_path, assess):
    seen, _ = simulate(5)
    assess(seen, columns={"sex": np.resize(["m", "f"], len(seen))}, extra="only f")
    found = seabird.load(tmp_path / "model.sbm").gof().to_dict()
    (overall,), wanted = found["overall"], run(seen[1::2])
    assert (overall["statistic"], overall["df"]) == (wanted.statistic, wanted.df)
    assert f"leaves out ({len(seen[::2])})" in found["notes"][0]["message"]


@pytest.fixture(scope="module")
def doubtful():
    seen, _ = simulate(6, states=3, marked=60, occasions=5)
    hidden = np.random.default_rng(0).random(seen.shape) < 0.2
    return np.where(hidden & np.isin(seen, [1, 2]), 4, seen)


YEARS = range(2001, 2006)


def test_an_uncertain_code_must_be_assigned(assess, doubtful):
    result = assess(doubtful, years=YEARS)
    assert last_of(result) == figures(run(np.minimum(doubtful, 1)))
    assert "--assign 4=1, 4=random or 4=unseen" in said(result)


@pytest.mark.parametrize(
    ("options", "states"),
    [
        (["4=1"], [0, 1, 2, 3, 1]),
        (["U=unseen"], [0, 1, 2, 3, 0]),
        (["4=4"], [0, 1, 2, 3, 4]),
        (["1,2=4"], [0, 2, 2, 1, 2]),
    ],
)
def test_assignments(assess, doubtful, options, states):
    result = assess(doubtful, years=YEARS, assign=parse_assignments(options))
    assert last_of(result) == figures(run(np.array(states)[doubtful]))
    assert figures(result.groups[0].batteries[0]) == figures(run(np.minimum(doubtful, 1)))


def test_each_bird_is_drawn_among_the_states_that_its_code_allows(assess):
    seen = np.array([[1, 0, 0], [2, 0, 0], [3, 0, 3], [0, 4, 0]])

    def released(seed):
        options = {"assign": {"4": "random"}, "count": [30, 10, 500, 4000], "seed": seed}
        result = assess(seen, years=range(2001, 2004), **options)
        return result.groups[0].batteries[1].m_array.released[1].tolist()

    assert released(1) == [pytest.approx(3000, abs=100), pytest.approx(1000, abs=100), 0]
    assert released(1) == released(1) != released(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["4"], "cannot read the assignment"),
        (["4=1", "4=2"], "assigned to both"),
        (["9=1"], "not the code of a live bird"),
        (["4=5"], "cannot assign code '4'"),
        (["4=1", "U=2"], "spell one code"),
        (["4=2", "2=1"], "itself assigned"),
    ],
)
def test_bad_assignments(assess, doubtful, options, message):
    with pytest.raises(InputError, match=message):
        assess(doubtful, years=YEARS, assign=parse_assignments(options))
