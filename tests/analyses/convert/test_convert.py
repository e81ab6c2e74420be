"""`seabird convert`, and data given from Python, judged by the likelihood that results."""

import csv
import math

import numpy as np
import pytest
from support.commands import run
from support.shared import shared_path

import seabird
from seabird.likelihood.histories.data_set import marked_birds

OLD = """@classes young adult
@transition
parameter_map 1 2 0 3
parameter_names stay grow keep
@mark_recapture rings
composite_class_indices 3
composite_class_3 1 2
banded_a 2001 2003 1 3 2
banded_b 2001 2003 2 -1 0
"""
MODEL = """@model
years 2001:2004
@partition
sex f m
@table sea
file sea.csv
by year
@parameter phi
formula sex + sea.sst + mass
@parameter p r
@survival
all = phi
@mark_recapture birds
file birds.csv
covariate mass
code 1 = all
code D = dead
recovery all = r
detection all = p
only mass < 9
@observation nests
file nests.csv
fledged ~ binomial(eggs, p)
"""
TABLES = {
    "birds": "id,sex,freq,mass,2001,2002,2003,2004\n"
    "a,f,2,1.5,1,0,1,D\nb,m,-1,0.5,0,1,1,0\nc,,3,1,1,D,0,0\nd,m,1,9,1,1,1,1\ne,m,1,2,1,0,0,0\n",
    "sea": "year,sst\n2001,0.125\n2002,-1\n2003,0.5\n2004,0\n",
    "nests": "year,eggs,fledged\n2001,10,4\n2002,12,\n2003,9,7\n",
}


@pytest.fixture
def model(tmp_path):
    for label, text in TABLES.items():
        (tmp_path / f"{label}.csv").write_text(text)
    (tmp_path / "model.sbm").write_text(MODEL)
    return tmp_path / "model.sbm"


def value(path, **keywords):
    objective = seabird.load(path, **keywords).objective()
    shift = np.random.default_rng(1).normal(0, 0.1, len(objective.start))
    return objective.value_and_gradient(objective.start + shift)[0]


def test_a_converted_model_has_the_likelihood_worked_by_hand(tmp_path):
    (tmp_path / "old.sbd").write_text(OLD)
    assert run("convert", tmp_path / "old.sbd", "--out", tmp_path).status == 0
    objective = seabird.load(tmp_path / "model.sbm").objective()
    rates = {"phi": 0.8, "p": 0.6, "grow": 0.3}
    phi, p, grow = rates.values()
    first = (phi * p) ** 2 * (grow + (1 - grow) * grow)
    second = 1 - phi**2 * p
    x = objective.search([rates[name] for name in objective.names])
    assert objective.value_and_gradient(x)[0] == pytest.approx(-math.log(first * second))


def test_an_edited_model_is_not_overwritten(tmp_path):
    (tmp_path / "old.sbd").write_text(OLD)
    (tmp_path / "model.sbm").write_text("# mine")
    result = run("convert", tmp_path / "old.sbd", "--out", tmp_path)
    assert (result.status, (tmp_path / "model.sbm").read_text()) == (2, "# mine")


@pytest.mark.parametrize("name", ["known", "unknown"])
def test_the_antipodean_files_fit_under_their_36_classes(tmp_path, name):
    parts = ("classes", "transition", f"{name}_age")
    files = [shared_path(f"data/antipodean_{part}.sbd") for part in parts]
    assert run("convert", *files, "--out", tmp_path, "--json").json["warnings"] == []
    compiled = seabird.load(tmp_path / "model.sbm")._compiled
    (marks,) = marked_birds(compiled.data_sets).values()
    lines = files[2].read_text().splitlines()
    birds = sum(line.startswith("banded_") and not line.startswith("banded_no") for line in lines)
    assert (len(compiled.spec.dimensions[0].levels), len(marks.histories.ids)) == (36, birds)
    fit = run("fit", tmp_path / "model.sbm", "--json").json
    assert fit["converged"] and fit["dropped"] == []
    assert 0.85 < fit["estimates"]["phi"]["estimate"] < 0.99


def test_an_export_holds_the_birds_that_are_fitted(model, tmp_path):
    result = run("convert", model, "--out", tmp_path)
    assert "'only' leaves out 1" in result.err
    again = MODEL.replace("birds.csv", "birds.inp\ngroups f m all").replace("only mass < 9", "")
    (tmp_path / "again.sbm").write_text(again)
    assert value(tmp_path / "again.sbm") == pytest.approx(value(model), rel=1e-12)


def test_an_export_warns_of_what_mark_cannot_hold(model, tmp_path):
    model.write_text(MODEL.replace("only mass < 9", "follow 1"))
    assert "no information" in run("convert", model, "--out", tmp_path).err


@pytest.mark.parametrize(
    "case, data, groups",
    [
        ("dipper", "dipper.inp", ""),
        ("dipper_wing", "dipper.csv", ""),
        ("geese", "geese.inp", ""),
        ("shearwater", "sooty_shearwater.csv", ""),
        ("antipodean", "antipodean_histories.txt", "groups f m all"),
    ],
)
def test_field_data_keep_their_likelihood_through_an_export(tmp_path, case, data, groups):
    path = shared_path(f"cases/{case}.sbm")
    assert run("convert", path, "--out", tmp_path / "out.inp").status == 0
    text = path.read_text().replace(f"../data/{data}", f"out.inp\n{groups}")
    (tmp_path / "again.sbm").write_text(text.replace("../data", shared_path("data").as_posix()))
    assert value(tmp_path / "again.sbm") == pytest.approx(value(path), rel=1e-12)


@pytest.mark.parametrize("kind", ["pandas", "polars", "array", "rows", "path"])
def test_frames_take_the_place_of_every_file(model, tmp_path, kind):
    expected = value(model)
    paths = {k: (tmp_path / f"{k}.csv").rename(tmp_path / f"moved_{k}.csv") for k in TABLES}

    def read(path):
        if kind == "array":
            return np.genfromtxt(path, str, delimiter=",")
        if kind == "rows":
            return list(csv.DictReader(path.read_text().splitlines()))
        return path if kind == "path" else pytest.importorskip(kind).read_csv(path)

    assert value(model, data={label: read(path) for label, path in paths.items()}) == expected


def test_a_frame_under_a_wrong_label_is_refused(model):
    with pytest.raises(seabird.InputError, match="Did you mean 'birds'"):
        seabird.load(model, data={"bird": {"ch": ["1000"]}})
