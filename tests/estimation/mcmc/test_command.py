"""`seabird sample`, its advice, and its files as other programs read them."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.commands import run
from support.small_models import CJS, HISTORIES, observation, write

import seabird

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
MODEL = (
    "@partition\nsex f m\n"
    + CJS
    + "@parameter phi\nby sex, year 2001 2002:\n"
    + "@report\nlife = 1 / (1 - phi[year = 2002])\np = 100 * p\n"
)
CELL = "phi[sex=f,year=2002:]"


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    result = run("sample", write(folder, MODEL), "--out", folder, "--json")
    assert result.status == 0
    return folder / "small.base.sample", result.json


def test_the_document_summarises_the_written_draws(done):
    stem, document = done
    draws = pd.read_csv(f"{stem}.draws.csv")
    assert document["converged"]
    assert document["divergences"] == 0
    lower, upper = draws[CELL].quantile([0.025, 0.975])
    expected = {"mean": draws[CELL].mean(), "sd": draws[CELL].std(), "lower": lower, "upper": upper}
    assert {key: document["summary"][CELL][key] for key in expected} == pytest.approx(expected)
    assert document["reports"]["life[sex=f]"]["mean"] == pytest.approx(
        (1 / (1 - draws[CELL])).mean()
    )
    assert draws["report.p"].to_numpy() == pytest.approx(100 * draws["p"])
    assert document["default_priors"]["p"] == "uniform"


def test_arviz_opens_the_netcdf_file_and_agrees(done):
    arviz = pytest.importorskip("arviz")
    stem, document = done
    data = arviz.from_netcdf(f"{stem}.nc")
    table = arviz.summary(data, round_to="none")
    # The tails that ArviZ takes by default differ between its versions.
    tails = arviz.ess(data.posterior, method="tail", prob=(0.05, 0.95))["phi"]
    table.loc[CELL, "ess_tail"] = float(tails.sel({"phi.keys": "sex=f,year=2002:"}))
    for key in ("mean", "sd", "ess_bulk", "ess_tail", "r_hat"):
        assert table.loc[CELL, key] == pytest.approx(document["summary"][CELL][key], rel=2e-3)
    assert data.sample_stats["diverging"].dtype == bool
    assert data.log_likelihood["point"].shape[-1] == sum(HISTORIES.values())
    loo = document["criteria"]["loo"]
    theirs = arviz.loo(data)
    elpd = theirs.elpd_loo if hasattr(theirs, "elpd_loo") else theirs.elpd  # renamed in ArviZ 1
    assert -2 * elpd == pytest.approx(loo["value"], abs=0.02)


def test_arviz_opens_a_netcdf_file_in_the_first_format():
    arviz = pytest.importorskip("arviz")
    stem = Path(__file__).parents[2] / "stored" / "sample" / "nests.base.sample"
    written = pd.read_csv(f"{stem}.draws.csv")["success[year=2002]"]
    stored = arviz.from_netcdf(f"{stem}.nc").posterior["success"].sel({"success.keys": "year=2002"})
    assert np.ravel(stored) == pytest.approx(written)


def test_the_posterior_package_of_r_reads_the_csv_file_and_agrees(done):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    stem, document = done
    script = (
        "if (!requireNamespace('posterior')) quit(status = 7);"
        f"d <- read.csv('{stem.as_posix()}.draws.csv', check.names = FALSE);"
        "d <- posterior::as_draws_df(d); s <- posterior::summarise_draws(d);"
        f"s <- s[s$variable == '{CELL}', ]; cat(posterior::nchains(d), s$mean, s$rhat, s$ess_bulk)"
    )
    printed = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if printed.returncode == 7:
        pytest.skip("needs R's package posterior")
    own = document["summary"][CELL]
    expected = [4, own["mean"], own["r_hat"], own["ess_bulk"]]
    assert list(map(float, printed.stdout.split())) == pytest.approx(expected, rel=5e-3), printed


def test_pbr_reads_the_draws(done):
    options = ["--survival", CELL, "--first-breeding", 3, "--population", 1000]
    assert run("pbr", "--posterior", f"{done[0]}.draws.csv", *options).status == 0


def test_a_short_run_gets_advice_and_keeps_its_draws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("sample", write(tmp_path, CJS), "--draws", 20, "--chains", 1)
    assert result.status == 3
    assert "NOT CONVERGED" in result.out
    assert "Run again with --draws" in result.err
    assert len(pd.read_csv("results/small.base.sample.draws.csv")) == 20


def test_two_modes_are_not_passed_off_as_one(tmp_path):
    blocks = "@parameter v\n" + observation("y ~ normal((v - 0.5) ^ 2, sd = 0.001)", y=[0.09])
    result = run("sample", write(tmp_path, blocks), "--out", tmp_path)
    assert result.status == 3
    assert "2 separate modes" in result.err


def test_a_cell_that_only_its_default_prior_holds_is_named(tmp_path):
    blocks = "@parameter a b c\ntype positive\n"
    blocks += observation("y ~ lognormal(a * b, cv = 0.1)\ny ~ poisson(c)", y=[500])
    warnings = seabird.load(write(tmp_path, blocks)).sample().warnings
    assert "a default prior has shaped the posterior of a, b" in [each.message for each in warnings]


def test_predictive_checks_find_counts_that_vary_too_much(tmp_path):
    data = observation("y ~ poisson(m)", "even", y=[48, 55, 43, 52, 59, 47])
    data += observation("y ~ poisson(m)", "wild", y=[10, 95, 20, 80, 30, 70])
    path = write(tmp_path, "@parameter m\ntype positive\n" + data)
    result = run("sample", path, "--out", tmp_path, "--checks", 99, "--cores", 1, "--json")
    checks = pd.DataFrame(result.json["checks"]).groupby("data").p.min()
    assert checks.filter(like="wild").item() == 0.01
    assert checks.filter(like="even").item() > 0.1


def test_birds_classes_are_drawn_given_their_histories(tmp_path):
    posterior = seabird.load(write(tmp_path, CJS)).sample(draws=100, classes=200)
    birds = posterior.to_frame("classes")
    assert len(birds) == 200 * sum(HISTORIES.values())
    by_id = {f"b{index}": history for index, history in enumerate(HISTORIES)}
    history = birds["id"].map(by_id)
    assert (birds.loc[history == "1001", ["2001", "2002", "2003", "2004"]] == 1).all(axis=None)
    assert birds.loc[history == "0010", "2002"].isna().all()
    phi, p = (posterior.draws[name].ravel()[posterior.spaced(200)] for name in ("phi", "p"))
    unseen_but_alive = (phi * (1 - p) / (1 - phi * p)).mean()
    assert birds.loc[history == "0010", "2004"].mean() == pytest.approx(unseen_but_alive, abs=0.03)
    assert posterior.to_frame("alive")["mean"].iloc[-1] == pytest.approx(birds["2004"].sum() / 200)


@pytest.mark.parametrize(
    ("blocks", "options", "message"),
    [
        (CJS, ["--sampler", "nut"], "Did you mean 'nuts'?"),
        (CJS, ["--chains", 0], "chains must be a whole number, 1 or more"),
        (CJS, ["--chains", 10**6], "at most 256 chains"),
        (CJS, ["--draws", 1], "draws must be a whole number, 8 or more"),
        (CJS, ["--draws", 10**12], "more than 200,000,000 numbers"),
        (CJS, ["--warmup", 10**12], "more than 200,000,000 numbers"),
        (CJS, ["--target-accept", "nan"], "between 0 and 1"),
        (CJS, ["--classes", 10**9], "can be drawn at most"),
        (CJS, ["--prior-only", "--checks", 9], "need the posterior"),
        (CJS + "@parameter phi p\nfixed 0.5\n", [], "nothing to draw"),
        (
            "@parameter m\ntype real\nprior uniform\n"
            + observation("y ~ normal(m, sd = 1)", y=[1]),
            ["--prior-only"],
            "uniform prior with no end",
        ),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, blocks, options, message):
    result = run("sample", write(tmp_path, blocks), "--out", tmp_path / "out", *options)
    assert result.status == 2
    assert message in result.err
    assert not (tmp_path / "out").exists()


def test_a_folder_that_cannot_be_written_is_refused(tmp_path):
    path = write(tmp_path, CJS)
    result = run("sample", path, "--out", path)
    assert result.status == 2
    assert "cannot write" in result.err
