"""`seabird project`, from options and files to what it prints."""

import csv
import shlex

import pytest
from pytest import approx
from support.commands import run
from support.projections import simple
from support.shared import shared_path

CENSUS = "@observation\n  n ~ normal(count(all), sd = 20)\n  data\n    year n\n    2003 900\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fixed.sbm").write_text(simple())
    (tmp_path / "free.sbm").write_text(simple(CENSUS, phi="start 0.9"))


def command(line):
    return run(*shlex.split(line))


def test_buller_s_albatross_grows_by_the_published_amount():
    done = run("project", shared_path("cases/buller_published.sbm"), "--years", 10, "--json")
    reports = done.json["scenarios"]["baseline"]["reports"]
    first, last = (reports[f"breeders[year={year}]"] for year in (2014, 2024))
    assert set(last) == {"mean", "median", "lower", "upper"}
    assert first["mean"] == approx(18497.335171)
    assert round(last["median"] / first["median"], 3) == 1.054
    assert reports["breeders[year=1948]"]["mean"] == approx(4494.467324)


def test_files_and_the_terminal(tmp_path):
    (tmp_path / "more.sbm").write_text("@scenario nets\n  deaths all = 10\n", "utf-16")
    done = command("project fixed.sbm --scenarios more.sbm --demographic --draws 40 --out results")
    assert done.status == 0 and "Scenario over baseline in 2033" in done.out
    with (tmp_path / "results/fixed.base.project.reports.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert [(row["scenario"], row["year"]) for row in (rows[0], rows[-1])] == [
        ("baseline", "2000"),
        ("nets", "2033"),
    ]


def test_the_seed_decides_the_numbers():
    first, again, other = (
        command(f"project fixed.sbm --demographic --draws 20 --seed {seed} --json").json[
            "scenarios"
        ]
        for seed in (3, 3, 4)
    )
    assert first == again != other


def test_a_saved_fit_and_a_saved_chain(tmp_path):
    def final(options):
        document = command(f"project free.sbm --years 2 --json {options}").json
        return document["parameters"], document["scenarios"]["baseline"]["size"]["2003"]

    assert command("fit free.sbm --cores 1 --out saved").status == 0
    assert command("sample free.sbm --cores 1 --out saved").status == 0
    assert final("--fit saved") == final("")
    assert final("--parameters mpd") == ("mpd", approx(dict.fromkeys(final("")[1], 900), abs=0.01))
    method, size = final("--chain saved")
    assert method == "chain" and (size["lower"], size["upper"]) == approx((861, 939), abs=8)
    options = "--survival phi --first-breeding 5 --population birds[year=2003] --recovery 1"
    limit = command(f"pbr --posterior saved/free.base.sample.draws.csv {options} --json").json
    assert limit["n_min"] == approx(900 - 0.8416 * 20, abs=4)
    (tmp_path / "free.sbm").write_text(simple(CENSUS, phi="start 0.8"))
    assert "out of date" in command("project free.sbm --chain saved").err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--years 999999", "from 1 to 2,000"),
        ("--draws 2000000", "from 1 to 1,000,000"),
        ("--draws 1000000 --years 2000 --demographic", "more than can be held"),
        ("--rates resampel", "Did you mean 'resample'"),
        ("--rates 'mean 1990:1995'", "outside the model's years"),
        ("--rates ''", "<rates>"),
        ("--start 'marked all scale 2'", "needs a @mark_recapture"),
        ("--threshold all", "<threshold>"),
        ("--counting phi", "a selector cannot use"),
        ("--prevent adult", "unknown name 'adult'"),
        ("--prevent all --chance 90", "Write 90% as 0.9"),
        ("--parameters chain", "there is no chain"),
        ("--parameters hesian", "Did you mean 'hessian'"),
        ("--scenarios absent.sbm", "cannot read this file"),
        ("--fit a --chain b", "Give --fit or --chain"),
    ],
)
def test_bad_options(options, message):
    done = command(f"project free.sbm {options}")
    assert done.status == 2 and message in done.err


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"survival": "phi + 0.2"}, "survival is 1.1"),
        ({"survival": "if(year == 2003, 1.2, phi)"}, "survival is 1.2"),
        ({"recruits": "count(all) ^ 3"}, "grow past any limit"),
    ],
)
def test_impossible_models(tmp_path, parts, message):
    (tmp_path / "bad.sbm").write_text(simple(**parts))
    done = command("project bad.sbm")
    assert done.status == 2 and message in done.err
