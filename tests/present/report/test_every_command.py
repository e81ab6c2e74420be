"""What the commands, and the methods behind them, have in common."""

import sys

import pytest
from support.commands import run
from support.report_models import INTEGRATED, saved
from support.small_models import CJS, write

import seabird
from seabird.parallel import Workers
from seabird.present.commands import command_line


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", ["fit", "gof", "compare", "convert"])
def test_what_the_reader_left_out_is_a_warning(tmp_path, command):
    (tmp_path / "b.csv").write_text("id,2001,2002,2003,2004\na,1,1,0,1\nb,1,1,0,0\nc,0,0,0,0\n")
    path = write(tmp_path, CJS[: CJS.index("id id")] + "file b.csv\n")
    assert "1 never seen" in run(command, path).err.partition("Warning: ")[2]
    document = run(command, path, "--json").json
    assert (document["kind"], document["version"]) == (command, seabird.__version__)
    assert any("1 never seen" in each for each in document["warnings"])


@pytest.mark.parametrize(
    ("command", "option"), [("sample", "--out"), ("project", "--chain"), ("report", "--results")]
)
def test_a_path_that_is_too_long_is_bad_input(tmp_path, command, option):
    done = run(command, saved(tmp_path, INTEGRATED), option, "x" * 300)
    assert (done.status, "x" * 300 in done.err) == (2, True)


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        ("fit", "seed", None),
        ("fit", "restarts", 1.5),
        ("fit", "cores", 0),
        ("profile", "points", -1),
        ("gof", "bootstrap", 2e2),
        ("classes", "seed", -1),
        ("simulate", "replicates", 2.0),
        ("study", "replicates", 1e3),
        ("report", "seed", 1.5),
    ],
)
def test_counts_must_be_whole(tmp_path, method, name, value):
    with pytest.raises(seabird.InputError, match=f"{name} must be a whole number"):
        getattr(seabird.load(write(tmp_path, CJS)), method)(**{name: value})


def test_the_fit_behind_a_profile_keeps_to_its_cores(tmp_path, monkeypatch):
    cores, each = set(), Workers.each
    monkeypatch.setattr(Workers, "each", lambda w, *task: cores.add(w.cores) or each(w, *task))
    seabird.load(write(tmp_path, CJS)).profile("phi", points=2, cores=1)
    assert cores == {1}


def test_a_command_to_copy_is_quoted_for_windows(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        line = command_line(["seabird", r"runs\a.sbm", "my results"])
    assert line == r'seabird runs\a.sbm "my results"'


def test_tests_of_fit_do_not_keep_the_tables_of_an_earlier_model(tmp_path):
    options = ("--diagnostics", "--bootstrap", 1, "--classes", "--cores", 1)
    assert run("gof", write(tmp_path, CJS), *options, "--out", "reused").status == 0
    edited = write(tmp_path, CJS.replace("1000 21", "1000 12"))
    for out in ("reused", "fresh"):
        assert run("gof", edited, "--out", out).status == 0
    reused, fresh = ({p.name for p in (tmp_path / out).iterdir()} for out in ("reused", "fresh"))
    assert reused == fresh
