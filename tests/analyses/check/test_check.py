"""`seabird check` and `Model.check`, on a model small enough to work out by hand."""

import csv
import itertools

import numpy as np
import pytest
from support.commands import run
from support.dense_check import Trial
from support.usual_models import USUAL_MODELS

import seabird
from seabird.analyses.check import check_model
from seabird.analyses.check.phrases import phrases

MODEL = """\
@model
  years 2001:2004
@partition
  stage chick breeder resting
  sex f m
@parameter phi
  by sex
  start 0.9 0.8
@parameter skip
  start 0.25
@parameter p
  by year
  start 0.6
  fixed 0.7 where year == 2004
@survival
  all = phi
@transition
  chick -> resting = 1
  breeder -> resting = skip
  resting -> breeder = 0.4
@mark_recapture birds
  file birds.csv
  id ring
  frequency n
  code C = chick and f
  code B b = breeder
  detection breeder = p
"""
BIRDS = "Colony 7\nring;n;sex;2001;2002;2004\n007;3;f;C;0;B\n008;1;m;B;b;0\n009;-2;;0;B;B\n"
IMPOSSIBLE = "010;4;f;B;C;0\n"


@pytest.fixture
def write(tmp_path):
    def model(text=MODEL, birds=BIRDS):
        (tmp_path / "birds.csv").write_text(birds, encoding="utf-16")
        (tmp_path / "model.sbm").write_text(text, encoding="utf-8")
        return tmp_path / "model.sbm"

    return model


def test_it_says_what_was_read(write):
    found = run("check", write(), "--json").json
    birds = found["data"]["birds"]
    assert (found["ok"], found["problems"], found["warnings"]) == (True, [], [])
    assert birds["encoding"].startswith("utf-16")
    assert (birds["separator"], birds["header"]) == ("semicolon", "line 2")
    assert (birds["years"], birds["no survey"]) == ("2001:2002, 2004", "2003")
    assert (birds["histories"], birds["birds"], birds["lost on capture"]) == (3, 6, 2)
    assert birds["birds by sex"] == "f: 3, m: 1, unknown: 2"
    assert {row["code"]: (row["at_marking"], row["later"]) for row in found["codes"]} == {
        "C": (3, 0),
        "B b": (3, 6),
        "(unseen)": (0, 4),
        "(missing)": (0, 0),
    }


def test_classes_and_cells(write):
    found = seabird.load(write()).check().to_dict()
    assert found["n_classes"] == 6
    assert len(found["classes"]) == 5 and "stage=chick,sex=m" not in found["classes"]
    assert {row["cell"]: row["status"] for row in found["cells"] if row["parameter"] == "p"} == {
        "p[year=2001]": "unused",
        "p[year=2002]": "free",
        "p[year=2003]": "unused",
        "p[year=2004]": "fixed",
    }


def test_the_rates_of_a_year(write):
    rates = run("check", write(), "--year", 2002, "--json").json["rates"]
    found = {(r["part"], r["kind"], r["from"], r["to"]): (r["value"], r["uses"]) for r in rates}
    breeder, resting = "stage=breeder,sex=m", "stage=resting,sex=m"
    expected = {
        ("step survival", "survival", breeder, breeder): (0.8, "phi[sex=m]"),
        ("step transition", "move", resting, resting): (0.6, None),
        ("cycle", "move", breeder, resting): (0.8 * 0.25, "phi[sex=m], skip"),
        ("cycle", "death", breeder, None): (0.2, "phi[sex=m]"),
        ("sightings birds", "detection", breeder, None): (0.6, "p[year=2002]"),
        ("sightings birds", "detection", resting, None): (0, None),
        ("sightings birds", "code B", breeder, None): (1, None),
    }
    for key, (value, uses) in expected.items():
        assert found[key] == (pytest.approx(value), uses)
    assert not any(row["from"] == "stage=chick,sex=m" for row in rates)


@pytest.mark.parametrize("name", ["index and nest success", "bycatch, sex ratio and counts by sex"])
def test_the_whole_cycle_is_the_references(name):
    trial = Trial(USUAL_MODELS[name])
    trial.cells = dict(
        zip(trial.names, trial.objective.natural(trial.objective.start), strict=True)
    )
    whole, survivors, _ = trial.dense().held(2002)
    expected = {"move": survivors, "recruits per bird": whole - survivors}
    expected["death"] = 1 - survivors.sum(axis=1)
    classes = trial.compiled.classes
    index = {classes.name(each): each for each in range(classes.count)}
    found = {kind: np.zeros_like(values) for kind, values in expected.items()}
    check = check_model(trial.compiled, 2002).to_dict()
    for row in (row for row in check["rates"] if row["part"] == "cycle"):
        found[row["kind"]][tuple(index[row[k]] for k in ("from", "to") if row[k])] = row["value"]
    present = np.flatnonzero(trial.dense().numbers(2002))
    for kind, values in expected.items():
        assert found[kind][present] == pytest.approx(values[present])


@pytest.mark.parametrize("name", USUAL_MODELS)
def test_usual_models_get_no_false_alarm(name):
    trial = Trial(USUAL_MODELS[name])
    check = check_model(trial.compiled, 2003)
    assert check.ok and check.shown_tables()
    others = [each for each in check.warnings if each not in trial.compiled.warnings]
    assert [each.message for each in others if "impossible" not in each.message] == []


def test_rates_that_differ_among_birds_say_for_which(write):
    text = MODEL.replace("all = phi", "all = phi * if(since_marking == 0, 0.5, size)")
    birds = "ring,n,size,2001,2002,2003\na,1,0.7,B,B,0\nb,1,0.9,B,0,B\nc,1,1,0,B,B\n"
    result = run("check", write(text + "  covariate size\n", birds), "--year", 2003)
    assert "median covariates: size = 0.9" in result.out
    lines = [" ".join(line.split()) for line in result.out.splitlines()]
    assert "survival since_marking=0 stage=breeder|resting sex=f 0.4500 phi[sex=f]" in lines
    assert "survival since_marking=1:2 stage=breeder|resting sex=f 0.8100 phi[sex=f]" in lines


def test_phrases_cover_each_class_once():
    dimensions = {"stage": ["a", "b", "c"], "age": ["0", "1", "2", "3"]}
    everyone = list(itertools.product(range(3), range(4)))
    assert phrases(dimensions, everyone) == ["all"]
    chosen = [(s, a) for s, a in everyone if s == 0 or a != 2]
    assert phrases(dimensions, chosen) == ["stage=a", "stage=b|c age=0:1|3"]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("all = phi", "not chick = phi", "these classes can never die: stage=chick sex=f"),
        ("breeder resting", "breeder resting lost", "no bird can ever have stage lost"),
        ("detection breeder", "detection all", "no code fits these classes, which are detected"),
        ("b = breeder", "b = breeder * skip", "codes do not sum to 1 for stage=breeder"),
        ("@parameter skip", "@parameter skip idle", "the data cannot depend on 'idle'"),
        ("all = phi", "all = phi + skip", "at the start values, survival is 1.15 for class"),
    ],
)
def test_warnings(write, old, new, warning):
    result = run("check", write(MODEL.replace(old, new)))
    assert result.status == 0
    assert warning in result.err


def test_a_model_that_is_infeasible_everywhere_is_a_problem(write):
    result = run("check", write(MODEL.replace("all = phi", "all = 1.1 + phi")))
    assert result.status == 2
    assert "model.sbm:16:3: at the start values, survival is 2 for class" in result.err


def test_a_model_with_no_data_has_its_rates_checked(write):
    text = MODEL.replace("file birds.csv\n  id ring\n  frequency n", "release breeder = 10")
    assert run("check", write(text), "--year", 2001).status == 0
    result = run("check", write(text.replace("= 0.4", "= 0.4 * (year - 2000)")))
    assert result.status == 2
    assert "is 1.2 for class stage=resting,sex=f in 2003" in result.err


def test_what_was_read_is_shown_beside_the_problems(write):
    result = run("check", write(birds=BIRDS + IMPOSSIBLE), "--json")
    assert result.status == 2
    assert not result.json["ok"] and result.json["data"]["birds"]["birds"] == 10
    assert "bird 010 is impossible in 2002" in result.json["problems"][0]
    assert "bird 010 is impossible in 2002" in result.err


def test_dropped_birds_have_reasons(write):
    found = run("check", write(MODEL + "  impossible drop\n", BIRDS + IMPOSSIBLE), "--json").json
    (bird,) = found["dropped_birds"]
    assert (bird["id"], bird["line"], bird["year"]) == ("010", 6, 2002)
    assert "after code B in 2001" in bird["reason"]
    assert (found["data"]["birds"]["birds dropped"], found["dropped"]) == (4, ["010"])


def test_every_variant_is_checked_unless_one_is_chosen(write):
    path = write(
        MODEL
        + "@variant sound\n@parameter p\n  by none\n"
        + "@variant misspelt\n@survival\n  all = phy\n"
        + "@variant short\n@parameter p\n  by year 2002\n"
    )
    result = run("check", path, "--json")
    assert result.status == 2
    counts = {row["variant"]: row["problems"] for row in result.json["variants"]}
    assert counts == {"base": 0, "sound": 0, "misspelt": 1, "short": 1}
    assert "unknown name 'phy' (in variant misspelt)" in result.err
    assert "for year 2004, and it has no cell there (in variant short)" in result.err
    assert run("check", path, "--variant", "sound").status == 0
    assert run("check", path, "--variant", "base").status == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--year", 1999], "not one of the model's, 2001:2004"), (["--variant", "bse"], "'base'")],
)
def test_bad_options(write, options, message):
    result = run("check", write(), *options)
    assert result.status == 2 and message in result.err


def test_a_file_that_is_not_there(tmp_path):
    result = run("check", tmp_path / "none.sbm", "--json")
    assert result.status == 2 and len(result.json["problems"]) == 1


def test_files(write, tmp_path):
    assert run("check", write(), "--year", 2004, "--out", tmp_path / "out").status == 0
    with (tmp_path / "out/model.base.check.rates.csv").open(encoding="utf-8-sig") as file:
        assert {row["part"] for row in csv.DictReader(file)} >= {"cycle", "sightings birds"}
    assert (tmp_path / "out/model.base.check.json").exists()
