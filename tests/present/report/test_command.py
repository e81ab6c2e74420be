"""`seabird report` and `Model.report`."""

import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from support.commands import run
from support.report_models import AGES, COUNTS, HEAD, NO_DATA, OBSERVATIONS, saved
from support.small_models import observation

import seabird

PAGE = Path("results/small.base.report.html")
# Counts alone, which are quick. Only the variant reads more.csv.
COUNTED = (
    HEAD
    + "@parameter start growth\ntype positive\n@parameter start\nstart 100\n"
    + "@recruitment\nall = (growth - 0.5) * count(all)\n@parameter growth\nbounds 0.5 2\n"
    + "@population\nall = start\n"
    + observation("n ~ poisson(count(all))", "census", **COUNTS)
    + "@projection\nyears 3\n"
    + "@variant more\n@observation more\nfile more.csv\nn ~ poisson(count(all))\n"
)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, COUNTED)
    saved(tmp_path, "year,n\n2003,118\n", "more.csv")
    return tmp_path


def report(*options):
    return run("report", "small.sbm", "--cores", 1, "--json", *options)


def sources(result):
    return {row["result"]: row["from"] for row in result.json["results"]}


def sections(text):
    return re.findall(r'<section id="(.*?)"', text)


def page(path=PAGE):
    return path.read_text(encoding="utf-8")


def test_the_printed_command_gives_the_same_page(folder):
    assert report("--seed", 7).status == 0
    first = page()
    assert sections(first) == [
        *("findings", "population", "scenarios", "rates", "estimates", "comparison"),
        *("life-cycle", "data", "correlations", "warnings", "model", "reproduce", "appendix"),
    ]
    fit = run("fit", "small.sbm", "--json", "--cores", 1).json
    growth = fit["estimates"]["growth"]
    assert 0.1 < growth["upper"] - growth["lower"] < 1
    assert f">{growth['estimate']:.2f}<" in first
    assert all(each["sha256"] in first for each in fit["inputs"])
    PAGE.unlink()
    command = re.search(r"seabird (report [^<]*)</pre>", first)[1]
    assert run(*shlex.split(command), "--cores", 1).status == 0
    assert page() == first


def test_saved_results_are_used_until_their_inputs_change(folder):
    for command in (["fit"], ["compare"], ["profile", "growth"], ["sample", "--draws", 20]):
        run(command[0], "small.sbm", *command[1:], "--cores", 1, "--out", "results")
    run("project", "small.sbm", "--draws", 20, "--out", "results")
    found = sources(report())
    assert set(found) == {"fit", "compare", "profile", "sample", "project"}
    assert all(source.startswith("results") for source in found.values())
    assert {"profiles", "posterior", "scenarios"} <= {*sections(page())}

    saved(folder, COUNTED.replace("2004 125", "2004 135"))
    result = report("--no-compare", "--no-project")
    assert sources(result) == {"fit": "run for this report"}
    assert sum("out of date" in warning for warning in result.json["warnings"]) == 5
    first_page, rest = page().split("<nav")
    assert [part.count("not used, because this is out of date") for part in (first_page, rest)] == [
        5,
        5,
    ]
    assert not {"comparison", "profiles", "posterior", "scenarios"} & {*sections(page())}


def test_a_comparison_is_stale_when_only_another_variants_data_change(folder):
    run("compare", "small.sbm", "--cores", 1, "--out", "kept")
    saved(folder, "year,n\n2003,119\n", "more.csv")
    result = report("--results", "kept")
    assert sources(result)["compare"] == "run for this report"
    assert "more.csv changed" in result.json["warnings"][-1]


def test_a_comparison_says_what_it_lacks_and_where_it_disagrees(folder):
    model = seabird.load("small.sbm")
    model.fit(max_iterations=1, restarts=0, cores=1)
    text = model.report(results=seabird.compare("small.sbm", variants=["base"], cores=1)).html
    assert "This comparison leaves out more." in text and "different optima" in text


def test_damaged_results_are_skipped(folder):
    run("project", "small.sbm", "--draws", 5, "--out", "results")
    path = Path("results/small.base.project.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"scenarios": {"baseline": 3}}))
    for name in ("base.fit.json", "compare.json", "base.profile.json", "base.sample.chain.npz"):
        saved(folder / "results", '{"format": 1', f"small.{name}")
    result = report("--no-compare")
    assert result.status == 0
    assert sum("not used, because" in warning for warning in result.json["warnings"]) == 5


def test_figures_go_beside_a_named_page(folder):
    names = [
        row["name"]
        for row in report("--no-compare", "--out", "a/My page.HTML", "--figures", "svg").json[
            "figures"
        ]
    ]
    assert sections(page(Path("a/My page.HTML")))
    assert sorted(p.stem for p in Path("a/My page.figures").iterdir()) == sorted(names)
    assert not Path("results").exists()


def test_an_input_is_never_overwritten(folder):
    saved(folder, NO_DATA, "model.html")
    result = run("report", "model.html", "--out", "model.html")
    assert result.status == 2 and "this file is an input" in result.err
    assert page(Path("model.html")) == NO_DATA


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--figures", "gif"), "png, svg, pdf"), (("--results", "absent"), "no such folder")],
)
def test_bad_options_are_refused(folder, options, message):
    result = report(*options)
    assert result.status == 2 and message in result.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("text", "figures"),
    [
        (NO_DATA, ["life_cycle"]),
        (AGES, ["findings", "population", "life_cycle"]),
        (
            AGES + observation("n ~ poisson(count(all))", **COUNTS),
            ["findings", "population", "observed.seen.n", "life_cycle"],
        ),
        (
            OBSERVATIONS,
            ["observed.nests.fledged", "observed.bycatch.caught", "estimates", "life_cycle"],
        ),
    ],
    ids=["no data", "only a population", "nothing free", "no population"],
)
def test_models_that_lack_parts(tmp_path, text, figures):
    made = seabird.load(saved(tmp_path, text)).report(cores=1)
    assert list(made.figures) == figures
    assert made.converged and "Left out" not in made.html


def test_a_fit_that_did_not_converge_is_flagged_on_each_of_its_figures(folder):
    model = seabird.load("small.sbm")
    model.fit(max_iterations=1, restarts=0, cores=1)
    made = model.report(compare=False, project=False)
    assert not made.converged and 'role="alert">NOT CONVERGED' in made.html
    flagged = [
        n for n, f in made.figures.items() if "NOT CONVERGED" in [t.get_text() for t in f.texts]
    ]
    assert flagged == ["findings", "population", "observed.census.n"]


def test_objects_must_belong_to_the_model(folder):
    model, other = seabird.load("small.sbm"), seabird.load("small.sbm", "more")
    other.fit(cores=1)
    with pytest.raises(seabird.InputError, match="variant 'more'"):
        model.report(results=other.project(draws=2))
    with pytest.raises(seabird.InputError, match="not a dict"):
        model.report(results=[{}])
    made = other.report(results=[other.project(draws=2), other.matrix(draws=2)], compare=False)
    assert {"scenarios", "matrix"} <= {*sections(made.html)}


def test_data_from_python_are_not_compared_with_the_files(folder):
    frame = pd.DataFrame({"year": [2001, 2004], "n": [10, 30]})
    made = seabird.load("small.sbm", data={"census": frame}).report(cores=1)
    assert "comparison" not in sections(made.html)
    assert "were not compared" in str(made.warnings[-1])
    assert "the command alone will not do" in made.html


def test_the_reviewers_checks_each_have_a_figure(folder):
    options = ("--variant", "more", "--cores", 1, "--out", "results")
    for command in (["retro", "--years", 1], ["profile"], ["sample"]):
        run(command[0], "small.sbm", *command[1:], *options)
    assert report("--variant", "more").status == 0
    text = page(Path("results/small.more.report.html"))
    assert {"retro", "profiles", "correlations", "posterior"} <= set(sections(text))
    titles = ["Forecasts of the peels", "Profiles by data set", "Priors and posteriors"]
    for title in (*titles, "The strongest correlations"):
        assert f">{title}</text>" in text
