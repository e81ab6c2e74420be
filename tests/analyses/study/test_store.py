import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support.commands import run
from support.parallel_tasks import wait_for
from support.study_models import SURVIVAL, write

import seabird
from seabird.analyses import study as studies

SAMPLE = Path(__file__).parents[2] / "stored" / "study"
OPTIONS = ("--fit", "base", "--fit", "by_sex", "--restarts", "0", "--cores", "1", "--json")


def study(path, replicates, *more):
    return run("study", path, "--replicates", replicates, "--out", path.parent, *OPTIONS, *more)


def unbroken(path, replicates):
    with tempfile.TemporaryDirectory() as fresh:
        return run("study", path, "--replicates", replicates, "--out", fresh, *OPTIONS).json


@pytest.fixture
def begun(tmp_path):
    path = write(tmp_path)
    study(path, 3)
    return path, tmp_path / "m.base.study.jsonl"


@pytest.fixture
def ran(monkeypatch):
    """The numbers of the replicates that are run."""
    numbers, real = [], studies.run_replicate
    monkeypatch.setattr(studies, "run_replicate", lambda p, n: numbers.append(n) or real(p, n))
    return numbers


def test_a_killed_study_resumes_to_the_same_result(tmp_path, ran):
    path, store = write(tmp_path), tmp_path / "m.base.study.jsonl"
    command = ["-m", "seabird", "study", path, "--replicates", "9999", "--out", tmp_path, *OPTIONS]
    with subprocess.Popen([sys.executable, *command]) as process:
        try:
            wait_for(lambda: store.exists() and store.read_bytes().count(b"\n") > 2)
        finally:
            process.kill()
    done = store.read_bytes().count(b"\n") - 1
    resumed = study(path, done + 2).json
    assert ran == [done + 1, done + 2]
    assert resumed == unbroken(path, done + 2)


def test_a_study_is_extended_or_shortened_and_nothing_is_lost(begun, ran):
    path, store = begun
    before = store.read_bytes()
    shorter, longer = study(path, 2).json, study(path, 5).json
    assert ran == [4, 5]
    assert store.read_bytes().startswith(before)
    assert (shorter, longer) == (unbroken(path, 2), unbroken(path, 5))


@pytest.mark.parametrize(
    ("damage", "again"),
    [
        (lambda text: text[:-200], [3]),
        (lambda text: text[:-1], []),
        (lambda text: text[:-200] + b"\0" * 300, [3]),
        (lambda text: text.replace(b'"aic":', b'"aic":1', 1), [1]),
        (lambda text: text.replace(b"\n", b"\r\n") + b"[1]\n7\n{}\n", []),
    ],
)
def test_a_damaged_record_is_run_again(begun, ran, damage, again):
    path, store = begun
    store.write_bytes(damage(store.read_bytes()))
    first, second = study(path, 4).json, study(path, 4).json
    assert ran == [*again, 4]
    assert first == second == unbroken(path, 4)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda model, store: None, ["--seed", 2], "--seed 1, not 2"),
        (lambda model, store: None, ["--restarts", 1], "--restarts 0, not 1"),
        (lambda model, store: None, ["--fit", "short"], "--fit base, by_sex, not"),
        (lambda m, store: m.write_text(SURVIVAL.replace("60", "61")), [], "m.sbm changed"),
        (lambda model, store: store.write_text("my notes\n"), [], "not a study's store"),
        (
            lambda m, s: s.write_text(s.read_text().replace('"format":1', '"format":2')),
            [],
            "has format 2",
        ),
    ],
)
def test_another_studys_store_is_neither_used_nor_touched(begun, change, options, message):
    path, store = begun
    change(path, store)
    before = {each: each.read_bytes() for each in path.parent.iterdir()}
    done = study(path, 4, *options)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert {each: each.read_bytes() for each in path.parent.iterdir()} == before


def test_changed_data_or_true_values_are_refused(tmp_path):
    text = "@model\n years 1:2\n@parameter p\n@observation o\n n ~ binomial(20, p)\n file n.csv\n"
    path, data = write(tmp_path, text), write(tmp_path, "year,n\n1,5\n", "n.csv")
    seabird.load(path).study(replicates=1, checkpoint=tmp_path)
    with pytest.raises(seabird.InputError, match="was run with p = 0.2"):
        seabird.load(path).study(values="start", checkpoint=tmp_path)
    data.write_text("year,n\n2,5\n")
    with pytest.raises(seabird.InputError, match="n.csv changed"):
        seabird.load(path).study(checkpoint=tmp_path)


def test_a_full_disk_loses_nothing(begun, ran):
    resource, (path, store) = pytest.importorskip("resource"), begun
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (store.stat().st_size + 100, limits[1]))
    try:
        stopped = study(path, 5)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (stopped.status, "cannot add to this file" in stopped.err) == (2, True)
    resumed = study(path, 5).json
    assert ran == [4, 4, 5]
    assert resumed == unbroken(path, 5)


def test_an_output_folder_that_cannot_be_made(tmp_path):
    done = run("study", write(tmp_path), "--out", tmp_path / "m.sbm")
    assert (done.status, "cannot write" in done.err) == (2, True)


def test_the_stored_sample_of_format_1_opens(tmp_path, ran):
    folder = shutil.copytree(SAMPLE, tmp_path / "study")
    header, *records = map(json.loads, (folder / "m.base.study.jsonl").read_text().splitlines())
    found = study(folder / "m.sbm", 3).json["fits"][0]["estimates"]["phi"]
    stored = [each["fits"]["base"]["estimates"]["phi"][1] for each in records]
    assert (header["format"], ran) == (1, [])
    assert found["mean"] == pytest.approx(sum(stored) / 3)
    assert study(folder / "m.sbm", 4).json["fits"][0]["converged"] == 4
