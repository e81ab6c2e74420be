"""`seabird pbr`, from options and files to what it prints."""

import csv
import hashlib
import json
import shlex

import numpy as np
import pytest
import typer
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

from seabird import demography as d
from seabird.analyses.pbr import uncertain
from seabird.cli.pbr import pbr
from seabird.demography import checks
from seabird.errors import InputError

PETREL = "--survival 0.93 --first-breeding 6.5"
ALBATROSS = "--first-breeding 10 --pairs 1000 --biennial"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(arguments):
    app = typer.Typer()
    app.command()(pbr)
    result = CliRunner().invoke(app, shlex.split(arguments), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def answer(arguments):
    return json.loads(printed(arguments + " --json"))


def test_white_chinned_petrel():
    found = answer(f"{PETREL} --population 7,000,000 --cv 0.5 --recovery 0.1")
    assert (found["format"], found["warnings"]) == (1, [])
    assert found["lambda_max"] == approx(1.08265, abs=5e-6)
    assert (found["n_min"], found["pbr"]) == approx((4.6e6, 19_000), rel=0.001)
    assert found["methods"]["n_min"] == "equation 2.6"


def test_assumptions_are_announced():
    found = answer(f"{PETREL} --population 1000")
    assert (found["n_min"], found["recovery"]) == (1000, 0.1)
    assert ["exact" in found["warnings"][0], "0.1" in found["warnings"][1]] == [True, True]


@pytest.mark.parametrize("size", ["--lower 500 --upper 2000", "--population 1000 --lower 500"])
def test_bounds_at_the_percentile_s_own_level_give_it_back(size):
    assert answer(f"{PETREL} {size} --level 0.6 --exact-percentile")["n_min"] == approx(500)


def test_pairs():
    options = f"--survival 0.96 {ALBATROSS} --cv 0.5 --status 'near threatened'"
    found = answer(options)
    assert found["n_min"] == approx(6000, abs=50)
    assert found["pbr"] == approx(0.0494 / 2 * found["n_min"] * 0.3, rel=1e-3)
    assert found["intervals"]["birds_per_pair"]["mean"] == approx(12.6, abs=0.05)
    assert "tolerance 0.01" in printed(options)
    assert answer(options) == found != answer(options + " --seed 2")


def test_survival_too_high_for_a_stable_population():
    found = answer(f"--survival 0.985 {ALBATROSS} --cv 0 --status VU")
    expected = d.birds_per_pair(0.985, 10, biennial=True, growth=1.015).quantile(0.2)
    assert found["n_min"] == approx(1000 * expected, rel=0.003)
    assert "survival + 0.03" in found["warnings"][0]


def test_a_known_number_of_birds_for_each_pair():
    found = answer("--lambda-max 1.06 --pairs 100 --birds-per-pair 5 --cv 0.5 --recovery 1")
    n_min = stats.lognorm(np.sqrt(np.log(1.25)), scale=500 / np.sqrt(1.25)).ppf(0.2)
    assert (found["n_min"], found["pbr"]) == approx((n_min, 0.03 * n_min), rel=1e-4)


def test_fecundities():
    goose = "--survival 0.83 --first-breeding 2 --fecundities 0.41,0.91"
    found = answer(f"{goose} --growth 1.167 --population 1e6")
    assert found["lambda_max"] == approx(1.25, abs=0.005)
    assert found["generation_time_at_growth"] == approx(5.014, abs=5e-4)


@pytest.mark.parametrize(
    ("text", "mean", "sd"),
    [
        ("normal(100, 10)", 100, 10),
        ("normal(100, cv=0.1)", 100, 10),
        ("lognormal(100, cv = 0.3)", 100, 30),
        ("lognormal(meanlog=4, sdlog=0.1)", 54.8718, 5.5009),
        ("uniform(40, 160)", 100, 120 / 12**0.5),
        ("gamma(25, 0.25)", 100, 20),
        ("Gamma(sd=20, mean=100)", 100, 20),
        ("beta(2, 2)", 0.5, 0.05**0.5),
        ("beta(mean=0.9, sd=0.02)", 0.9, 0.02),
    ],
)
def test_distributions_have_their_moments(text, mean, sd):
    values, _ = uncertain.draw(text, checks.DEATHS, 10_000, np.random.default_rng(0))
    assert (values.mean(), values.std()) == approx((mean, sd), rel=0.002)


def test_chance_that_the_risk_ratio_exceeds_one():
    found = answer("--lambda-max 1.1 --population 2000 --recovery 1 --deaths 'normal(90, 10)'")
    assert found["risk_ratio"] == approx(0.9)
    assert found["chance_risk_above_1"] == approx(stats.norm.sf(1), abs=2e-4)


def test_uncertain_survival_with_pairs_is_a_mixture():
    found = answer(f"--survival 'uniform(0.94, 0.97)' {ALBATROSS} --cv 0.25 --recovery 1")
    grid = 0.94 + 0.03 * (np.arange(16) + 0.5) / 16
    mixture = d.birds_per_pair(grid, 10, biennial=True, cv=0.25).pooled()
    assert found["n_min"] == approx(1000 * mixture.quantile(0.2), rel=0.005)
    assert found["intervals"]["lambda_max"]["lower"] == approx(d.max_growth(0.96925, 10))


def test_a_few_draws_that_cannot_be_stable_are_left_out_aloud():
    found = answer(f"--survival 'normal(0.94, 0.011)' {ALBATROSS} --cv 0 --recovery 1")
    assert any("left out" in warning for warning in found["warnings"])


def write_draws(path, **columns):
    with path.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream)
        writer.writerow([".chain", ".iteration", ".draw", *columns])
        for draw, row in enumerate(zip(*columns.values(), strict=True), 1):
            writer.writerow([1, draw, draw, *row])


def test_a_fitted_model_s_draws_keep_their_correlation(tmp_path):
    survival = np.linspace(0.92, 0.97, 401)
    birds, deaths = np.linspace(3000, 5000, 401), np.linspace(120, 60, 401)
    columns = {"phi[sex=f,age=9]": survival, "adults[year=2014]": birds, "caught": deaths}
    write_draws(tmp_path / "draws.csv", **columns)
    options = (
        "--posterior draws.csv --survival phi[sex=f,age=9] --population adults[year=2014] "
        "--deaths caught --recovery 1 --first-breeding "
    )
    found = answer(options + "9")
    risk = deaths / ((d.max_growth(survival, 9) - 1) / 2 * 3400)
    assert found["n_min"] == approx(3400)
    assert found["intervals"]["risk_ratio"]["upper"] == approx(np.quantile(risk, 0.975))
    assert 0 < found["chance_risk_above_1"] == np.mean(risk > 1) < 1
    mixed = answer(options + "'uniform(8.999, 9.001)'")
    assert mixed["chance_risk_above_1"] == approx(np.mean(risk > 1), abs=0.003)


@pytest.mark.parametrize(
    ("survival", "message"),
    [
        ("phi[sex=m]", r"no column 'phi\[sex=m\]'\nDid you mean"),
        ("phi[sex=f]", r"draws.csv:3: .*below 1, but is 1.5"),
        ("gappy", "draws.csv:3: 'gappy' has no value"),
        ("0.9", "no column of these draws is used"),
    ],
)
def test_bad_draws(tmp_path, survival, message):
    write_draws(tmp_path / "draws.csv", **{"phi[sex=f]": [0.9, 1.5], "gappy": [0.9, "NA"]})
    with pytest.raises(InputError, match=message):
        printed(f"--posterior draws.csv --survival {survival} --first-breeding 5 --population 9")


def test_a_spreadsheet_of_species_matches_single_runs(tmp_path):
    (tmp_path / "birds.csv").write_text(
        "Species;Survival;First breeding;Pairs;Population;Biennial;Status;Source\r\n"
        "[bold]Toroa;0,96;10;1000;;yes;NT;x\r\n"
        "=Tāiko;uniform(0.92, 0.94);6,5;;7000000;no;;\r\n",
        encoding="utf-8-sig",
    )
    options = "--table birds.csv --cv 0.5 --recovery 0.2"
    found = answer(options + " --out results")
    singles = [
        answer(f"--survival 0.96 {ALBATROSS} --cv 0.5 --recovery 0.3"),
        answer(f"{PETREL} --survival 'uniform(0.92, 0.94)' --population 7e6 --cv .5 --recovery .2"),
    ]
    assert [row["pbr"] for row in found["species"]] == [single["pbr"] for single in singles]
    assert found["warnings"] == ["birds.csv: columns not used: 'Source'."]
    assert json.loads((tmp_path / "results/pbr.json").read_text(encoding="utf-8")) == found
    lines = (tmp_path / "results/pbr.csv").read_text(encoding="utf-8").splitlines()
    rows = list(csv.DictReader(lines))
    assert (rows[1]["species"], float(rows[1]["pbr"])) == ("'=Tāiko", singles[1]["pbr"])
    assert "[bold]Toroa" in printed(options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("species,survival\nA,93\nB,0.9\nC,1\n", r"(?s)birds.csv:2: 'A'.*birds.csv:4: 'C'"),
        ("species,survival,recovry\nA,0.9,0.5\n", "Did you mean 'recovery'"),
        ("species,survival,biennial\nA,0.9,often\n", "birds.csv:2: 'often'"),
        ("species,survival,cv\nA,0.9,high\n", "birds.csv:2: 'high'"),
        ("a,b\n1,2\n", "no column is named for an input"),
    ],
)
def test_bad_tables(tmp_path, text, message):
    (tmp_path / "birds.csv").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        printed("--table birds.csv --first-breeding 5 --population 100")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--population 9 --survival 1.2", "survival must be above 0 and below 1"),
        ("--population 9 --survival 0,93", "not a number or a distribution"),
        ("--population 9 --survival 'normal(0.98, 0.05)'", "34% of"),
        ("--population 9 --survival 'beta(mean=0.9, sd=0.5)'", "no such distribution"),
        ("--population 9 --survival 'beta(0.9, sd=0.01)'", r"beta\(mean=..., sd=...\)"),
        ("--population 9 --survival 'norml(0.9, 0.01)'", "Did you mean 'normal'"),
        ("--population 9 --growth 0.9", "not above adult survival"),
        ("--population -9", "population must be above 0"),
        ("--population 9 --cv nan", "CV must be"),
        ("--population 9 --cv 50", "0.5, not 50"),
        ("--population 9 --recovery 5", "recovery factor must be"),
        ("--population 9 --deaths -1", "deaths must be at least 0"),
        ("--population 9 --fecundities 0.5,x", "cannot read the fecundities"),
        ("--population 9 --pairs 3", "both a population and pairs"),
        ("--population 9 --cv 0.1 --lower 5", "both a CV and bounds"),
        ("--population 9 --lower 10", "outside its bounds"),
        ("--population 9 --lower 0 --upper 20", "lower bound must be above 0"),
        ("--population 'normal(9, 1)' --cv 0.1", "only one way"),
        ("--pairs 9 --growth 1.2", "cannot reach growth"),
        ("--lower 5", "one bound alone"),
        ("", "size of the population is missing"),
    ],
)
def test_impossible_input(options, message):
    with pytest.raises(InputError, match=message):
        printed(f"{PETREL} {options}")


def test_inputs_are_listed_as_in_every_other_result(tmp_path):
    text = b"phi\n0.93\n0.94\n"
    (tmp_path / "draws.csv").write_bytes(text)
    found = answer("--posterior draws.csv --survival phi --first-breeding 6 --population 100")
    assert [(each["path"], each["sha256"]) for each in found["inputs"]] == [
        ("draws.csv", hashlib.sha256(text).hexdigest())
    ]
    assert found["given"]["survival"] == "phi"


def test_text_is_not_a_survival():
    with pytest.raises(InputError, match="adult survival must be a number"):
        d.max_growth("high", 6)
