"""`seabird gof`."""

import pytest
from support.commands import run
from support.shared import shared_path
from support.simulated import BREEDERS

import seabird
from seabird.analyses.gof.classical import Component, FitTest


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gof")
    text = BREEDERS.replace("= 400", "= 40").replace("2008", "2005")
    (folder / "petrel.sbm").write_text(text)
    seabird.load(folder / "petrel.sbm").simulate().save(folder / "data")
    return folder / "data/petrel.sbm"


@pytest.mark.parametrize(
    ("case", "group", "test", "statistic", "df"),
    [("dipper", "male", "3.SR", 6.778, 5), ("geese", "all", "WBWA", 472.855, 20)],
)
def test_published_figures(case, group, test, statistic, df):
    tests = run("gof", shared_path(f"cases/{case}.sbm"), "--json").json["tests"]
    (found,) = [each for each in tests if (each["group"], each["test"]) == (group, test)]
    assert (found["statistic"], found["df"]) == (pytest.approx(statistic, abs=1e-3), df)
    assert {"data", "p"} <= set(found)


def test_only_the_birds_that_the_model_keeps_are_tested(model):
    females = model.with_name("females.sbm")
    females.write_text(model.read_text().replace("  id id", "  id id\n  only f"))
    assert {each["group"] for each in run("gof", females, "--json").json["tests"]} == {"f"}
    assert "Birds that the model leaves out (100) are not tested" in run("gof", females).out


def test_every_check_is_shown_and_saved(model, tmp_path):
    options = ["--runs", "breeder", "--bootstrap", 2, "--classes", "--assign", "F=S"]
    done = run("gof", model, *options, "--out", tmp_path)
    assert done.status == 0
    assert "Bootstrap of 2 refits (0 failed)" in done.out
    assert "code F counts as S" in done.out
    assert "no p-value can fall to 0.05" in done.err
    assert {path.name.split(".")[-2] for path in tmp_path.glob("*.csv")} == {
        *("tests", "overall", "components", "m_arrays", "sightings", "runs", "situations"),
        *("birds", "fitted_m_arrays", "bootstrap", "replicates", "classes"),
    }


def test_a_model_of_counts_alone_gets_its_residuals():
    document = run("gof", shared_path("cases/buller_published.sbm"), "--json").json
    assert document["tests"] == []
    for row in document["residuals"]:
        assert row["residual"] == pytest.approx((row["observed"] / row["expected"] - 1) / 0.06)
    assert len(document["residuals"]) == 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--classes"], "Name a folder"),
        (["--assign", "Z=S"], "'Z' is not the code"),
        (["--runs", ""], "Give a selector"),
        (["--bootstrap", 10**9], "1 to 100,000 replicates"),
    ],
)
def test_bad_options(model, options, message):
    refused = run("gof", model, *options)
    assert (refused.status, message in refused.err) == (2, True)


def recommended(model, **options):
    return seabird.load(model).gof(cores=1, **options).to_dict()["recommended_c_hat"]


def test_a_sound_model_needs_no_c_hat(model):
    advice = recommended(model)
    assert advice["value"] == 1 and "could be chance" in advice["reason"]
    assert "Use a c-hat of 1." in run("gof", model).out


def test_birds_entered_three_times_need_about_three(model):
    data = min(model.parent.glob("*.csv"), key=lambda path: -path.stat().st_size)
    header, *rows = data.read_text().splitlines()
    copies = [f"{copy}{row}" for copy in "abc" for row in rows]
    (model.parent / "thrice.txt").write_text("\n".join([header, *copies]))
    thrice = model.with_name("thrice.sbm")
    thrice.write_text(model.read_text().replace(data.name, "thrice.txt"))
    assert 1.5 < recommended(thrice)["value"] < 4
    result = seabird.load(thrice).gof(cores=1, bootstrap=40)
    advice, (lower, upper) = result.recommended_c_hat, result.bootstrap.c_hat_interval
    assert (advice.source, advice.value) == ("bootstrap", round(result.bootstrap.c_hat, 2))
    assert 1 < lower < advice.value < upper


def test_the_geese_have_one_c_hat_and_a_cause():
    advice = recommended(shared_path("cases/geese.sbm"))
    assert advice["value"] > 3 and "multistate" in advice["reason"] and "WBWA" in advice["reason"]


def test_a_failure_that_rests_on_a_few_birds_gives_no_advice():
    few = Component(occasion=2, statistic=9.5, df=1, signed=3.1, table=[[3, 0], [0, 27]])
    many = Component(occasion=3, statistic=9.5, df=1, signed=3.1, table=[[30, 10], [16, 24]])
    assert FitTest(name="3.SR", components=(few,)).message.startswith("No advice")
    assert "transients" in FitTest(name="3.SR", components=(few, many)).message


def test_a_true_model_that_the_general_tests_fail_is_given_no_c_hat(tmp_path):
    text = (
        "@model\n years 1:8\n@survival\n all = if(since_marking == 0, 0.4, 0.9)\n@parameter p\n"
        "@mark_recapture\n code 1 = all\n detection all = p\n release all = 200\n"
    )
    seabird.parse(text).simulate().save(tmp_path)
    advice = recommended(tmp_path / "model.sbm")
    assert (advice["value"], advice["source"]) == (1, "untested")
    assert "'since_marking'" in advice["reason"]
