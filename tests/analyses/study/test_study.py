import csv
import math
import statistics
import threading

import numpy as np
import pytest
from attrs import evolve
from support.commands import run
from support.study_models import SURVIVAL, write
from support.usual_models import USUAL_MODELS

import seabird
from seabird.analyses.study import replicates
from seabird.analyses.study.measures import contest, performance
from seabird.estimation.fit import fit_model
from seabird.parallel import local

QUICK = {"restarts": 0, "cores": 1}
SIMPLE = """
@model
  years 1:2
@parameter p
  start 0.3
@observation nests
  fledged ~ binomial(eggs, p)
  data
    year eggs fledged
    1    40   NA
    2    60   NA
"""


def estimates(study, name, fit="base"):
    rows = study.tables()["estimates"].records()
    return [row for row in rows if (row["fit"], row["name"]) == (fit, name)]


def test_the_figures_are_those_of_simulating_and_fitting_by_hand(tmp_path):
    path = write(tmp_path)
    seabird.load(path).simulate(replicates=6, seed=4).save(tmp_path / "sim")
    files = sorted((tmp_path / "sim").glob("*.sbm"))
    fits = {v: [seabird.load(f, v).fit(**QUICK) for f in files] for v in ("base", "by_sex")}
    study = seabird.load(path).study(fit=list(fits), replicates=6, seed=4, **QUICK)
    for variant, kind, name, truth in (
        ("base", "estimates", "phi", 0.8),
        ("base", "reports", "lifespan", 5),
        ("by_sex", "estimates", "phi[sex=m]", 0.8),
    ):
        found = [getattr(fit, kind)[name] for fit in fits[variant]]
        errors = [each.estimate - truth for each in found]
        expected = {
            "truth": truth,
            "bias": statistics.mean(errors),
            "bias_mcse": statistics.stdev(errors) / math.sqrt(6),
            "rmse": math.sqrt(statistics.mean(e * e for e in errors)),
            "mean_se": statistics.mean(each.se for each in found),
            "coverage": statistics.mean(each.lower <= truth <= each.upper for each in found),
        }
        row = study.fits[variant][kind][name]
        assert {key: row[key] for key in expected} == pytest.approx(expected, rel=1e-4, abs=1e-6)
    wins = sum(a.aic < b.aic for a, b in zip(*fits.values(), strict=True))
    assert [study.fits[v]["wins"] for v in fits] == [wins, 6 - wins]


def test_a_binomial_has_its_textbook_error(tmp_path):
    study = seabird.load(write(tmp_path, SIMPLE)).study(replicates=120, values="start", **QUICK)
    row, sd = study.fits["base"]["estimates"]["p"], math.sqrt(0.3 * 0.7 / 100)
    assert abs(row["bias"]) < 3 * row["bias_mcse"]
    assert abs(row["rmse"] - sd) < 3 * row["rmse_mcse"]
    assert row["mean_se"] == pytest.approx(sd, rel=0.03)


def test_monte_carlo_errors_match_the_scatter_among_studies():
    draws = np.random.default_rng(1).normal(0.2, 1, (300, 100))
    studies = [performance([[0, e, 1, e - 1.5, e + 1.5, ""] for e in row]) for row in draws]
    for name in ("bias", "rmse", "coverage"):
        claimed = np.mean([each[f"{name}_mcse"] for each in studies])
        assert claimed == pytest.approx(np.std([each[name] for each in studies]), rel=0.12)


def test_open_missing_and_arbitrary_estimates():
    row = performance(
        [
            [5, 6, None, 1, None, "on a bound: profile interval"],
            [5, 8, 1, 6, 10, ""],
            [5, 7, None, None, None, "rests on a bound"],
            [5, 99, None, None, None, "confounded"],
        ]
    )
    assert (row["used"], row["intervals"], row["on_bound"]) == (3, 2, 2)
    assert (row["bias"], row["coverage"], row["mean_se"]) == (2, 0.5, 1)


def test_ties_are_shared_and_a_failure_voids_the_round():
    def fits(*aics):
        return [{"status": "converged" if aic else "failed", "aic": aic} for aic in aics]

    first, second = contest([fits(10, 10, 10), fits(10, 12, None)])
    assert (first["compared"], first["wins"], second["wins"]) == (2, 1.5, 0.5)
    assert first["mean_weight"] == pytest.approx((0.5 + 1 / (1 + math.exp(-1))) / 2)


def test_a_cell_has_a_truth_only_where_the_true_rate_is_one_number(tmp_path):
    model = seabird.load(write(tmp_path), "by_sex")
    study = model.study(fit=["base", "by_sex"], replicates=2, **QUICK)
    pooled, split = study.fits["base"], study.fits["by_sex"]
    assert [row["truth"] for row in split["estimates"].values()] == [0.7, 0.9, 0.6]
    assert split["reports"]["lifespan[sex=m]"]["truth"] == pytest.approx(10)
    assert pooled["estimates"]["p"]["truth"] == 0.6
    for row in (pooled["estimates"]["phi"], pooled["reports"]["lifespan"]):
        assert (row["truth"], row["bias"], row["coverage"]) == (None, None, None)
        assert row["mean"] > 0
    assert any("no one true value for phi, lifespan" in str(w) for w in study.warnings)


@pytest.mark.parametrize(
    ("true", "fitted", "expected"),
    [
        ("fixed 0.7 where f\n fixed 0.9 where m", "by sex", {"phi[sex=m]": 0.9}),
        ("by sex\n start 0.7 0.9", "formula sex", {"phi.intercept": None, "phi[sex=m]": 0.9}),
        (
            "formula (year)\n start 1 0.1",
            "formula (year) + sex",
            {"phi.intercept": 1, "phi.coefficient[year]": 0.1, "phi.coefficient[sex=m]": 0},
        ),
        ("formula (year)\n start 1 0.1", "formula (year - 3)", {"phi.intercept": None}),
        (
            "by year 1:2 3:\n start 0.7 0.9",
            "by year 1:3 4:",
            {"phi[year=1:3]": None, "phi[year=4:]": 0.9},
        ),
    ],
)
def test_truth_across_forms_of_a_parameter(tmp_path, true, fitted, expected):
    text = (
        SURVIVAL + f"@variant a\n@parameter phi\n {true}\n@variant b\n@parameter phi\n {fitted}\n"
    )
    fit = seabird.load(write(tmp_path, text), "a").study(fit="b", replicates=1, **QUICK).fits["b"]
    rows = fit["estimates"] | fit["rates"]
    assert {name: rows[name]["truth"] for name in expected} == expected


def test_each_replicate_has_its_own_random_effects_and_true_rates(tmp_path):
    model = seabird.load(write(tmp_path), "random")
    study = model.study(fit=["random", "yearly"], replicates=3, **QUICK)
    drawn = model.simulate(replicates=3).tables()["values"].records()
    effects = [row["value"] for row in drawn if row["name"] == "phi.random[year=2]"]
    rates = [1 / (1 + math.exp(-1.4 - 0.6 * effect)) for effect in effects]
    assert len(set(rates)) == 3
    for fit in study.fits:
        assert [r["truth"] for r in estimates(study, "phi[year=2]", fit)] == pytest.approx(rates)
    assert study.fits["random"]["estimates"]["phi.sd"]["truth"] == 0.6
    assert study.fits["yearly"]["estimates"]["p[year=6]"]["used"] < 3  # it is confounded


def test_two_cores_give_the_study_of_one(tmp_path, monkeypatch):
    model, take = seabird.load(write(tmp_path), "random"), local.LocalRun._take
    alone = model.study(replicates=3, **QUICK)

    def take_only_for_a_helper(run):
        return None if threading.current_thread() is threading.main_thread() else take(run)

    monkeypatch.setattr(local, "_WORTH_A_PROCESS", 0)
    monkeypatch.setattr(local.LocalRun, "_take", take_only_for_a_helper)
    assert model.study(replicates=3, restarts=0, cores=2).files() == alone.files()


def test_with_data_the_truth_is_their_fit(tmp_path):
    model = seabird.load(write(tmp_path, SIMPLE.replace("NA", "25")))
    assert model.study(replicates=1, **QUICK).truth == {"p": pytest.approx(0.5)}
    assert model.study(replicates=1, values="start", **QUICK).truth == {"p": 0.3}


def test_a_truth_from_an_unconverged_fit_is_flagged(tmp_path):
    model = seabird.load(write(tmp_path, SIMPLE.replace("NA", "39")))
    assert not model.fit(max_iterations=1, restarts=0).converged
    study = model.study(replicates=1, **QUICK)
    assert not study.converged
    assert "NOT CONVERGED" in repr(study)


def test_variants_with_other_data_do_not_compete(tmp_path):
    study = seabird.load(write(tmp_path)).study(
        fit=["base", "short", "by_sex"], replicates=3, **QUICK
    )
    assert [fit["data_group"] for fit in study.fits.values()] == [1, 2, 1]
    assert study.fits["short"]["wins"] is None
    assert study.fits["base"]["wins"] + study.fits["by_sex"]["wins"] == 3


def test_unconverged_fits_are_counted_and_left_out(tmp_path, monkeypatch):
    limits = iter([500, 1, 500])
    monkeypatch.setattr(
        replicates, "fit_model", lambda m, o: fit_model(m, evolve(o, max_iterations=next(limits)))
    )
    done = run("study", write(tmp_path), "--replicates", 3, "--cores", 1, "--json")
    (fit,) = done.json["fits"]
    assert done.status == 0
    assert (fit["converged"], fit["not_converged"], fit["estimates"]["phi"]["used"]) == (2, 1, 2)
    assert [each["replicate"] for each in done.json["failures"]] == [2]
    assert "1 of the 3 fits of 'base' failed or did not converge" in done.json["warnings"][0]


def test_a_variant_that_can_never_fit_gives_status_3(tmp_path):
    text = SURVIVAL + "@variant certain\n@parameter p\n  fixed 1\n"
    fits = ("--fit", "base", "--fit", "certain")
    done = run("study", write(tmp_path, text), *fits, "--replicates", 2, "--out", tmp_path / "o")
    assert done.status == 3
    assert "FAILED OR DID NOT CONVERGE: 2" in done.out
    assert "is impossible in" in done.err
    with (tmp_path / "o" / "m.base.study.fits.csv").open() as stream:
        assert [r["status"] for r in csv.DictReader(stream)] == ["converged"] * 2 + ["failed"] * 2


def test_variants_of_other_files(tmp_path):
    other = write(tmp_path, name="other.sbm")
    fits = ("--fit", other, "--fit", f"{other}:by_sex")
    done = run("study", write(tmp_path), *fits, "--replicates", 1, "--json")
    assert [fit["name"] for fit in done.json["fits"]] == ["other:base", "other:by_sex"]


def test_a_name_cannot_bypass_data_given_from_python(tmp_path):
    path = write(tmp_path, SIMPLE + "@variant other\n")
    data = {"nests": {"year": [1], "eggs": [9], "fledged": [4]}}
    model = seabird.load(path, data=data)
    with pytest.raises(seabird.InputError, match="not those in its files"):
        model.study(fit="other")
    assert model.study(fit=seabird.load(path, "other", data), replicates=1).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fit", "by_sx"], "by_sex"),
        (["--fit", "absent.sbm"], "absent.sbm"),
        (["--replicates", 10**9], "from 1 to 1,000,000"),
        (["--from", "fit"], "no data to fit"),
        (["--scheduler", ""], "not the address"),
    ],
)
def test_bad_options(tmp_path, options, message):
    done = run("study", write(tmp_path), *options)
    assert done.status == 2
    assert message in done.err


def test_a_model_with_nothing_to_simulate(tmp_path):
    done = run("study", write(tmp_path, "@model\n  years 1:3\n"))
    assert (done.status, "no data to simulate" in done.err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", USUAL_MODELS)
def test_every_cell_of_a_usual_model_finds_its_own_true_value(tmp_path, name):
    model = seabird.load(write(tmp_path, USUAL_MODELS[name]))
    study = model.study(replicates=4, values="start", **QUICK)
    found = {cell: row["truth"] for cell, row in study.fits["base"]["estimates"].items()}
    assert (study.converged, study.fits["base"]["failed"]) == (True, 0)
    assert found == pytest.approx({cell: study.truth[cell] for cell in found})


FATES = """
@model
  years 1:2
@parameter p
  start 0.8
@observation nests
  fledged ~ binomial(fledged + failed, p)
  data
  fledged failed
  50 50
@variant of_eggs
@observation nests
  fledged ~ binomial(eggs, p)
  data
  fledged eggs
  50 100
"""


def test_failures_change_with_the_simulated_successes(tmp_path):
    def estimates(variant):
        model = seabird.load(write(tmp_path, FATES), variant)
        return model.study(values="start", replicates=5, **QUICK).tables()["estimates"]["estimate"]

    assert estimates("base") == pytest.approx(estimates("of_eggs"), abs=1e-6)


def test_real_failures_are_not_set_beside_simulated_successes(tmp_path):
    with pytest.raises(seabird.InputError, match=r"fits 'failed', which .* does not simulate"):
        seabird.load(write(tmp_path, FATES), "of_eggs").study(fit="base", **QUICK)
