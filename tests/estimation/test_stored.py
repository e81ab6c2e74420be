"""Result files, and saved fits."""

import json
import shutil

import pandas as pd
import pytest
from support.commands import run
from support.shared import ROOT
from support.small_models import CJS, write

import seabird

SAMPLES = sorted((ROOT / "tests" / "stored" / "fit").iterdir())


@pytest.fixture
def saved(tmp_path):
    path = write(tmp_path, CJS)
    seabird.load(path).fit().save(tmp_path / "out")
    return path, tmp_path / "out" / "small.base.fit.json"


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_each_released_format_opens(folder, tmp_path):
    folder = shutil.copytree(folder, tmp_path / "moved")
    stored = json.loads((folder / "model.base.fit.json").read_text())
    fit = seabird.load(folder / "model.sbm").open_fit(folder).to_dict()
    assert fit["aic"] == pytest.approx(stored["aic"])
    for part in ("estimates", "reports", "rates"):
        for name, each in stored[part].items():
            for key in ("estimate", "se", "lower", "upper"):
                assert fit[part][name][key] == pytest.approx(each[key], rel=1e-3)


def test_a_saved_fit_is_the_same_fit(saved):
    path, file = saved
    reopened = seabird.load(path).open_fit(file)
    assert json.loads(reopened.files()[file.name]) == json.loads(file.read_text())
    table = pd.read_csv(file.with_name("small.base.fit.estimates.csv"), index_col="name")
    assert table.loc["phi", "se"] == pytest.approx(reopened.estimates["phi"].se)


def test_a_changed_model_is_refused(saved):
    path, file = saved
    path.write_text(path.read_text().replace("1000 21", "1000 22"))
    done = run("profile", path, "--fit", file)
    assert done.status == 2
    assert "out of date" in done.err


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "[]",
        lambda text: text.replace('"format": 1', '"format": 99'),
        lambda text: text.replace('"x": [', '"x": [3, '),
        lambda text: text.replace('"search"', '"lost"'),
    ],
)
def test_a_damaged_fit_is_refused(saved, damage):
    path, file = saved
    file.write_text(damage(file.read_text()))
    with pytest.raises(seabird.InputError, match=file.name):
        seabird.load(path).open_fit(file)


def test_results_show_users_text_as_text(tmp_path):
    path = write(tmp_path, 'title "<script>[bold]x"\n' + CJS)
    assert "<script>" not in seabird.load(path).fit()._repr_html_()
    assert "<script>[bold]x" in run("fit", path).out
