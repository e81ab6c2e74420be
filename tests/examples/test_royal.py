import csv
import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.special import logit

import seabird

FOLDER = Path(__file__).parents[2] / "model_files" / "royal"


@pytest.fixture(scope="module")
def truth():
    values = seabird.load(FOLDER / "truth.sbm").simulate(values="start").tables()["values"]
    return dict(zip(values["name"], values["value"], strict=True))


@pytest.fixture(scope="module")
def fit():
    return seabird.load(FOLDER / "royal.sbm").fit(restarts=0, cores=1)


@pytest.fixture(scope="module")
def birds():
    with (FOLDER / "simulated_histories.csv").open() as stream:
        assert next(stream).startswith("Simulated")
        return list(csv.DictReader(stream))


def cohort(rates, adult_survival, oldest):
    """For each age from 1, the shares of a cohort that first return, first breed and are alive."""
    juveniles, prebreeders, adults, rows = 1, 0, 0, []
    for age in range(1, oldest + 1):
        returns = rates.get(f"first_return[age={age if age < 8 else '8:'}]", 0)
        breeds = rates.get(f"first_breeding[age={age if age < 11 else '11:'}]", 0)
        juveniles *= rates["phi_juvenile"]
        prebreeders *= rates["phi_prebreeder"]
        returning, breeding = juveniles * returns, prebreeders * breeds
        juveniles, prebreeders = juveniles - returning, prebreeders + returning - breeding
        adults = adults * adult_survival + breeding
        rows.append((returning, breeding, juveniles + prebreeders + adults))
    return np.transpose(rows)


def test_the_histories_have_the_published_size(birds):
    records = sum(code != "0" for bird in birds for code in list(bird.values())[3:])
    assert len(birds) == 355
    assert sum(bird["sex"] == "NA" for bird in birds) == 34
    assert records == pytest.approx(2128, rel=0.05)


def test_the_generating_values_give_the_published_figures(truth):
    script = runpy.run_path(str(FOLDER / "assess.py"))
    model = seabird.load(FOLDER / "truth.sbm").vary("by_age", script["BY_AGE"])
    values = model.simulate(values="start").tables()["values"]
    survival = script["adult_survival"](dict(zip(values["name"], values["value"], strict=True)))
    assert survival["survival at 20"] == pytest.approx(0.968, abs=0.0005)
    assert survival["survival at 40"] == pytest.approx(0.915, abs=0.0005)
    assert 0.941 < survival["survival of all adults"] < 0.959
    # The study divides each age's newcomers by the survivors to that age.
    returning, breeding, alive = cohort(truth, 0.973, 30)
    ages = np.arange(1, 31)
    assert np.average(ages, weights=returning / alive) == pytest.approx(4.81, abs=0.02)
    assert np.average(ages, weights=breeding / alive) == pytest.approx(8.85, abs=0.02)


def test_the_generating_values_are_recovered(fit, truth):
    """The base has no senescence, so its one adult survival is not the survival at six."""
    found = {name: each for name, each in fit.estimates.items() if name != "phi_6" and each.se}
    # On the logit scale, as the intervals are: few birds inform the late ages.
    z = [
        (logit(each.estimate) - logit(truth[name])) * each.estimate * (1 - each.estimate) / each.se
        for name, each in found.items()
    ]
    assert fit.converged
    assert len(z) >= 21
    assert np.abs(z).max() < 3.3  # 1 in 50 that any of them is further


def test_the_mean_ages_equal_those_of_a_plain_cohort(fit):
    rates = {name: each.estimate for name, each in fit.estimates.items()}
    returning, breeding, _ = cohort(rates, rates["phi_6"], 1000)
    for name, weights in (("age_at_return", returning), ("age_at_breeding", breeding)):
        expected = np.average(np.arange(1, 1001), weights=weights)
        assert fit.reports[name].estimate == pytest.approx(expected, abs=1e-6)


def test_the_inferred_numbers_agree_with_the_birds_seen(fit, birds):
    for year in range(1989, 2012):
        breeders = sum(bird[str(year)] in "SFB" for bird in birds)
        assert fit.reports[f"pairs[year={year}]"].estimate == pytest.approx(breeders / 2)
    histories = ["".join(list(bird.values())[3:]).replace("D", "0") for bird in birds]
    banded = [history for history in histories if history[:12].strip("0")]
    surely_alive = sum(bool(history[11:].strip("0")) for history in banded)
    assert surely_alive < fit.reports["birds[year=2000]"].estimate < len(banded)


def test_there_are_ten_models():
    assert seabird.variants(FOLDER / "royal.sbm") == ("base", *"123456789")


@pytest.mark.slow
def test_every_model_converges_with_the_parameters_of_table_1(tmp_path):
    """Without the priors of the precisions, whose densities have no maximum."""
    path = shutil.copytree(FOLDER, tmp_path / "royal") / "royal.sbm"
    path.write_text(path.read_text().replace("prior gamma(0.001, 0.001)", ""))
    comparison = seabird.compare(path)
    counts = {row["name"]: row["n_parameters"] for row in comparison.models}
    extra = [counts[name] - counts["base"] for name in "123456789"]
    assert comparison.converged
    assert extra == [2, 3, 3, 4, 5, 6, 2 + 3 * 21, 3, 1]


@pytest.mark.slow
def test_a_prior_that_leaves_no_mode_is_named():
    fit = seabird.load(FOLDER / "royal.sbm", "5").fit(restarts=0)
    assert not fit.converged
    assert "tau_juvenile, tau_prebreeder is infinite at 0" in str(fit.warnings[0])


@pytest.mark.slow
def test_the_histories_are_regenerated_byte_for_byte(tmp_path):
    name = "simulated_histories.csv"
    folder = shutil.copytree(FOLDER, tmp_path / "royal", ignore=shutil.ignore_patterns(name))
    runpy.run_path(str(folder / "assess.py"))["regenerate"]()
    assert (folder / name).read_bytes() == (FOLDER / name).read_bytes()


@pytest.mark.slow
def test_the_whole_assessment(tmp_path, monkeypatch, truth):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(FOLDER / "assess.py"))["assess"]()
    (ranking,) = Path("results").glob("*compare.json")
    models = {row["name"]: row for row in json.loads(ranking.read_text())["models"]}
    for ageing, ageless in (("1", "base"), ("3", "9"), ("5", "8")):
        assert models[ageing]["dic"] < models[ageless]["dic"] - 10
    assert models["5"]["delta_loo"] < 2
    cells = json.loads(Path("results/royal.5.sample.json").read_text())["summary"]
    estimates = {name: each for name, each in cells.items() if "_years[" not in name}
    covered = [each["lower"] <= truth[name] <= each["upper"] for name, each in estimates.items()]
    assert len(covered) == 28
    assert sum(covered) >= 24
