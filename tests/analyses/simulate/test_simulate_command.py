"""`seabird simulate` writes valid input, and harms no file."""

import numpy as np
import pytest
from attrs import evolve
from support.commands import run
from support.random_models import random_model
from support.simulated import BREEDERS, CJS, near_start

import seabird
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import load_spec

VARIANTS = """
@include rates.sbm
@table wind
  by year
  file wind.csv
  elsewhere 0
@variant windy
@parameter phi
  formula wind.speed
  start 1 0.5
@variant yearly extends windy
@parameter p
  by year
@variant other_birds extends windy
@mark_recapture birds
  code A = all
  release all = 5
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "petrel.sbm").write_text(BREEDERS.replace("= 400", "= 40"))
    return tmp_path / "petrel.sbm"


def without_sources(spec):
    blank = {"source": None, "id_column": None, "frequency_column": None, "release": ()}
    return evolve(
        spec,
        path=None,
        mark_recaptures=[evolve(block, **blank) for block in spec.mark_recaptures],
        observations=[evolve(block, source=None) for block in spec.observations],
        tables={name: evolve(table, source=None) for name, table in spec.tables.items()},
    )


def check_round_trip(seed, folder):
    path = folder / "model.sbm"
    path.write_text(random_model(seed))
    result = seabird.load(path).simulate(values="start", seed=seed)
    result.save(folder / "out")
    spec, written = load_spec(path), load_spec(folder / "out/model.sbm")
    assert without_sources(written) == without_sources(spec)
    in_memory, read = compile_model(spec, result._data[0]), compile_model(written)
    assert not read.dropped
    assert read.objective().names == in_memory.objective().names
    x = near_start(read, np.random.default_rng(seed))
    assert read.objective().components(x) == pytest.approx(in_memory.objective().components(x))


@pytest.mark.parametrize("seed", range(6))
def test_the_files_hold_the_same_model_and_data(seed, tmp_path):
    check_round_trip(seed, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 180))
def test_the_files_of_many_models(seed, tmp_path):
    check_round_trip(seed, tmp_path)


def test_from_releases_to_a_fit_and_on_from_that_fit(model, tmp_path):
    first = run("simulate", model, "--out", tmp_path / "a", "--json").json
    assert first["from"] == "start"
    assert first["data"][0]["birds"] == 320
    assert {v["name"]: v["value"] for v in first["values"]}["phi[sex=m]"] == 0.8
    fit = run("fit", tmp_path / "a/petrel.sbm", "--json").json
    second = run("simulate", tmp_path / "a/petrel.sbm", "--out", tmp_path / "b", "--json").json
    assert second["from"] == "fit"
    estimates = {name: each["estimate"] for name, each in fit["estimates"].items()}
    assert {v["name"]: v["value"] for v in second["values"]} == pytest.approx(estimates)
    third = run("simulate", tmp_path / "a/petrel.sbm", "--out", tmp_path / "c", "--from", "start")
    assert "values from 'start' and 'fixed'" in third.out


def test_replicates_differ_and_follow_the_seed(model):
    def data(**options):
        files = seabird.load(model).simulate(**options).files()
        return [text for name, text in files.items() if name.endswith(".birds.csv")]

    three = data(replicates=3, seed=5)
    assert len(set(three)) == 3
    assert data(seed=5) == three[:1] != data(seed=6)


def test_a_variant_becomes_the_base_of_a_file_that_stands_alone(tmp_path):
    (tmp_path / "rates.sbm").write_text(CJS)
    (tmp_path / "wind.csv").write_text("year;speed\n2002;1,5\n2003;-1\n")
    (tmp_path / "my model.sbm").write_text(VARIANTS)
    done = run("simulate", tmp_path / "my model.sbm", "--variant", "windy", "--out", tmp_path / "a")
    assert "Variants left out of the model file: base, other_birds" in done.out
    for name in ("rates.sbm", "wind.csv", "my model.sbm"):
        (tmp_path / name).unlink()
    written = tmp_path / "a/my model_windy.sbm"
    assert seabird.variants(written) == ("base", "yearly")
    assert len(seabird.load(written).objective().names) == 3
    assert len(seabird.load(written, "yearly").objective().names) == 8


def test_no_input_or_edited_file_is_replaced(model, tmp_path):
    before, out = model.read_text(), tmp_path / "out"
    assert run("simulate", model, "--out", tmp_path).status == 2
    assert model.read_text() == before
    assert run("simulate", model, "--out", out).status == 0
    assert run("simulate", model, "--out", out, "--seed", 2).status == 0
    assert run("simulate", out / "petrel.sbm", "--out", out).status == 2
    with (out / "petrel.sbm").open("a") as file:
        file.write("# mine\n")
    files = {path: path.read_bytes() for path in out.iterdir()}
    refused = run("simulate", model, "--out", out, "--seed", 3)
    assert refused.status == 2
    assert "has been edited" in refused.err
    assert files == {path: path.read_bytes() for path in out.iterdir()}


def test_values_that_nobody_chose_are_named(model, tmp_path):
    model.write_text(CJS.replace("start 0.5", "by year"))
    warning = run("simulate", model, "--out", tmp_path / "a").err
    assert "p[year=2002] = 0.5" in warning
    assert "2001" not in warning


def test_codes_that_a_spreadsheet_would_run_are_guarded(model, tmp_path):
    model.write_text(CJS.replace("code 1", 'code "=x"'))
    assert run("simulate", model, "--out", tmp_path / "a").status == 0
    assert ",=x" not in (tmp_path / "a/petrel.birds.csv").read_text()
    assert run("fit", tmp_path / "a/petrel.sbm").status == 0


def test_a_fit_needs_data(model, tmp_path):
    refused = run("simulate", model, "--out", tmp_path / "a", "--from", "fit")
    assert (refused.status, "no data to fit" in refused.err) == (2, True)


def test_a_file_of_markings_is_a_design_with_covariates(model, tmp_path):
    rows = "covariate w\n data\n w frequency history\n -1 2000 1000000\n 1 2000 0100000"
    model.write_text(
        CJS.replace("release all = 100", rows).replace("start 0.8", "formula w\n start 1 0.5")
    )
    assert run("simulate", model, "--out", tmp_path / "a", "--json").json["from"] == "start"
    slope = seabird.load(tmp_path / "a/petrel.sbm").fit(restarts=0).estimates["phi.coefficient[w]"]
    assert abs(slope.estimate - 0.5) < 3 * slope.se < 0.15
