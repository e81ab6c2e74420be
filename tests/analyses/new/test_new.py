"""`seabird new`, on a population that was simulated without SeaBird, and on public field data."""

import io

import numpy as np
import pandas as pd
import pytest
from support.commands import run
from support.ringing import by_year, loaded, sightings
from support.shared import shared_path

import seabird
from seabird.data.inputs import read_data
from seabird.model.loading import load_spec

YEARS = range(1991, 2021)
TRUTH = {"phi_young": 0.85, "returning": 0.5, "recruiting": 0.4, "success": 0.6, "p_breeder": 0.9}
SURVIVAL, BREEDING = {"F": 0.9, "M": 0.94}, 0.8
CODES = ["--code", "S=successful", "--code", "F=failed", "--code", "N=nonbreeder"]


def next_stage(stage, age, biennial, rng):
    if stage == "young" and age >= 2 and rng.random() < TRUTH["returning"]:
        stage = "visiting"
    chance = {"young": 0, "visiting": TRUTH["recruiting"] * (age >= 4)}.get(stage, BREEDING)
    if rng.random() < chance * (not (biennial and stage == "S")):
        return "S" if rng.random() < TRUTH["success"] else "F"
    return stage if stage in ("young", "visiting") else "N"


def colony(folder, biennial):
    """Every chick is banded, and every adult when it is first seen. Burrows are counted."""
    rng, rows, counts = np.random.default_rng(3), [], []
    birds = [[k, "FM"[k % 2], "N", 9] for k in range(300)]
    number = len(birds)
    for year in range(YEARS[0] - 25, YEARS[-1] + 1):
        young = ("young", "visiting")
        birds = [b for b in birds if rng.random() < (0.85 if b[2] in young else SURVIVAL[b[1]])]
        for bird in birds:
            bird[3] += 1
            bird[2] = next_stage(bird[2], bird[3], biennial, rng)
        seen = {"young": 0, "S": TRUTH["p_breeder"], "F": TRUTH["p_breeder"]}
        found = [(b[0], b[1], b[2]) for b in birds if rng.random() < seen.get(b[2], 0.5)]
        for _ in range(sum(b[1:3] == ["F", "S"] for b in birds)):
            birds.append([number := number + 1, rng.choice(["F", "M"]), "young", 0])
            found.append((number, birds[-1][1], "C"))
        if year in YEARS:
            rows += [(f"B{k}", sex, year, code.replace("visiting", "N")) for k, sex, code in found]
            pairs = sum(b[1] == "F" and b[2] in ("S", "F") for b in birds)
            counts.append((year, 3, round(pairs * rng.lognormal(0, 0.1))))
    pd.DataFrame(rows, columns=["band", "sex", "year", "status"]).to_csv(folder / "birds.csv")
    pd.DataFrame(counts, columns=["year", "visits", "nests"]).to_csv(folder / "counts.csv")
    return [folder / "birds.csv", folder / "counts.csv", "--out", folder / "first"]


@pytest.mark.parametrize("kind", ["annual", "biennial"])
def test_a_life_cycle_recovers_the_truth_and_projects(tmp_path, kind):
    done = run("new", *colony(tmp_path, kind == "biennial"), "--life-cycle", kind, *CODES)
    assert done.status == 0, done.err
    model = seabird.load(tmp_path / "first/model.sbm")
    fit = model.fit(cores=1, restarts=0)
    assert fit.converged and not fit.dropped
    truth = TRUTH | {"phi_adult[sex=female]": 0.9, "phi_adult[sex=male]": 0.94}
    for name, value in truth.items():
        assert abs(fit.estimates[name].estimate - value) < 3.5 * fit.estimates[name].se, name
    future = model.project(draws=100)
    assert future.settings.demographic and "scarcer sex" not in str(future.warnings)
    assert future.scenarios["higher_survival"].counterfactuals.size.median > 1


def test_a_script_is_told_all_that_is_missing_and_nothing_is_written(tmp_path):
    files = colony(tmp_path, False)
    done = run("new", *files, "--life-cycle", "annual")
    assert done.status == 2 and "'F', 'N', 'S'" in done.err and "--code" in done.err
    done = run("new", *files, "--life-cycle", "annual", "--code", "S,F=breeder", *CODES[4:])
    assert done.status == 2 and "--success SHARE" in done.err
    assert not (tmp_path / "first").exists()


def test_a_terminal_is_asked(tmp_path, monkeypatch):
    class Keyboard(io.StringIO):
        def isatty(self):
            return True

    files = colony(tmp_path, False)
    monkeypatch.setattr("sys.stdin", Keyboard("breeder\nresting\nnonbreeder\nbreeder\n60\n0.6\n"))
    done = run("new", *files, "--life-cycle", "annual")
    assert done.status == 0 and "answer with one of" in done.out
    typed = ["--code", "S,F=breeder", *CODES[4:], "--success", 0.6]
    run("new", *files[:-1], tmp_path / "second", "--life-cycle", "annual", *typed)
    first, second = ((tmp_path / name / "model.sbm").read_text() for name in ("first", "second"))
    assert first == second and "fixed 0.6" in first


@pytest.mark.parametrize("layout", ["by year", "southern summers"])
def test_a_survival_model_is_the_one_that_a_user_would_write(tmp_path, layout):
    rows = sightings()
    own = loaded(tmp_path, by_year(rows)).fit()
    if layout != "by year":
        late = np.arange(len(rows)) % 2 == 1
        rows.loc[late, "date"] = [f"{year + 1}-02-14" for year in rows.year[late]]
        rows = rows.drop(columns="year").rename(columns={"band": "Ring no", "sex": "Sex (M/F)"})
        rows.to_csv(tmp_path / "birds.csv", index=False)
    done = run("new", tmp_path / "birds.csv", "--out", tmp_path / "first")
    assert "120 birds, 2001:2008" in done.out and not done.err
    assert ("season j" in done.out) == (layout != "by year")
    ranked = seabird.compare(tmp_path / "first/model.sbm", cores=1)
    (row,) = [each for each in ranked.models if each["name"] == "phi_sex"]
    assert row["negative_log_likelihood"] == pytest.approx(own.negative_log_likelihood)


@pytest.mark.parametrize(
    "counts",
    [
        {"Unnamed: 0": [7, 9, 12], "year": [2001, 2002, 2003]},
        {"ID": [1, 2, 3], "se": [70, 80, 90], "year": [2001, 2002, 2003]},
        {"Jahr": [2001, 2002, 2003], "Besuche": [2, 3, 2]},
        {"date": ["2002-01-15", "2003-01-15", "2004-01-15"]},
        {"year": [2002, 2003, 2004], "date": ["2002-01-15", "2003-01-15", "2004-01-15"]},
        {"year": [2002, 2003, 2004], "month": [1, 1, 1]},
    ],
    ids=lambda counts: " ".join(counts),
)
def test_counts_of_any_shape_fall_in_the_seasons_of_the_birds(tmp_path, counts):
    rows = sightings().drop(columns="year").rename(columns={"sex": "Geschlecht"})
    rows.assign(status="on nest, egg").to_csv(tmp_path / "birds.csv", index=False)
    pd.DataFrame(counts | {"Paare": [50, 60, 55]}).to_csv(tmp_path / "counts.csv", index=False)
    files = [tmp_path / "birds.csv", tmp_path / "counts.csv", "--out", tmp_path]
    given = ["--code", r"on nest\, egg=breeder", "--first-breeding", 4, "--success", 0.5]
    done = run("new", *files, "--life-cycle", "annual", *given)
    assert "counts, 2001:2003" in done.out and "Paare ~" in done.out and "female: " in done.out
    spec = load_spec(tmp_path / "model.sbm")
    table = read_data(spec).observations["counts"]
    assert table.columns["year"].tolist() == [2001, 2002, 2003] and not table.origin.cautions()


def test_the_table_of_codes_counts_what_follows_what(tmp_path):
    (tmp_path / "b.csv").write_text("id,2001,2002,2003\na,S,N,S\nb,S,N,0\nc,0,N,N\n")
    follows = run("new", tmp_path / "b.csv", "--json").json["follows_birds"]
    assert follows == [
        {"(code)": "N", "N": 1, "S": 1, "(unseen)": 1},
        {"(code)": "S", "N": 2, "S": 0, "(unseen)": 0},
    ]


def test_an_edited_model_is_never_replaced_and_a_file_s_text_stays_text(tmp_path):
    text = "id,2001,2002,2003\na,@drop # x,1,1\nb,1,1,0\nc,0,1,@drop # x\n"
    (tmp_path / "b.csv").write_text(text)
    arguments = ("new", tmp_path / "b.csv", "--out", tmp_path)
    assert run(*arguments).status == 0
    assert seabird.load(tmp_path / "model.sbm").check().problems == []
    (tmp_path / "model.sbm").write_text("mine")
    assert run(*arguments).status == 2 and (tmp_path / "model.sbm").read_text() == "mine"


@pytest.mark.parametrize(
    "name",
    [
        *("antipodean_histories.txt", "antipodean_known_age.sbd", "antipodean_unknown_age.sbd"),
        *("corys_shearwater.txt", "dipper.csv", "dipper.inp", "geese.inp", "interval.inp"),
        *("mallard_recoveries.inp", "peregrine_histories.csv", "rabbits.inp", "robust.inp"),
        *("sooty_shearwater.csv", "swallow_m_array.csv", "woodchat_histories.csv"),
    ],
)
def test_public_files_are_compared_with_no_edit(tmp_path, name):
    assert run("new", shared_path(f"data/{name}"), "--out", tmp_path).status == 0
    done = run("compare", tmp_path / "model.sbm", "--cores", 1, "--json")
    assert done.status == 0 and len(done.json["models"]) > 3
    if name.startswith("dipper"):
        assert done.json["models"][0]["aic"] == pytest.approx(670.84, abs=0.01)
