"""A result's files are all old or all new, and one model file has one set of them."""

import os
from pathlib import Path

import pytest
from support.commands import run
from support.field_files import assert_refused

import seabird
from seabird.results.files import safe_name, write_files

NESTS = "@model\nyears 1:2\n@parameter p\n@observation\nn ~ binomial(9, p)\ndata\nyear n\n1 {}\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def fail_on_move(monkeypatch, number, error):
    """Makes that one, counting from 0, of all the moves of files fail."""
    moves = []

    def failing(move):
        def wrapped(source, target):
            moves.append(source)
            if len(moves) == number + 1:
                raise error
            return move(source, target)

        return wrapped

    monkeypatch.setattr(Path, "rename", failing(Path.rename))
    monkeypatch.setattr(Path, "replace", failing(Path.replace))


@pytest.mark.parametrize("number", range(6))
@pytest.mark.parametrize("error", [PermissionError(13, "In use"), KeyboardInterrupt()])
def test_a_failure_at_any_move_leaves_the_old_files(tmp_path, monkeypatch, number, error):
    write_files(tmp_path, {"a.json": "old a", "b.csv": "old b", "gone.csv": "old"})
    before = contents(tmp_path)
    fail_on_move(monkeypatch, number, error)
    new = {"a.json": "new", "extra.csv": "new", "b.csv": "new"}
    with pytest.raises((seabird.InputError, KeyboardInterrupt)):
        write_files(tmp_path, new, outdated=[tmp_path / "gone.csv"])
    assert contents(tmp_path) == before
    write_files(tmp_path, new, outdated=[tmp_path / "gone.csv"])
    assert contents(tmp_path) == dict.fromkeys(new, b"new")


def test_a_file_in_use_is_named_with_the_cure(tmp_path, monkeypatch):
    write_files(tmp_path, {"a.json": "old", "b.csv": "old"})
    fail_on_move(monkeypatch, 1, PermissionError(13, "In use"))
    assert_refused(["b.csv", "close it"], write_files, tmp_path, {"a.json": "", "b.csv": ""})


@pytest.mark.skipif(os.name != "nt", reason="only Windows locks a file that is open")
def test_a_refit_with_a_table_open_changes_nothing(tmp_path):
    model, out = tmp_path / "m.sbm", tmp_path / "out"
    model.write_text(NESTS.format(4), encoding="utf-8")
    table = seabird.load(model).fit().save(out)[-1]
    before = contents(out)
    model.write_text(NESTS.format(5), encoding="utf-8")
    with table.open(encoding="utf-8"):
        assert_refused([table.name, "close it"], seabird.load(model).fit().save, out)
    assert contents(out) == before


@pytest.fixture
def two_spellings(tmp_path):
    (tmp_path / "Nests.sbm").write_text(NESTS.format(4), encoding="utf-8")
    if not (tmp_path / "nests.sbm").exists():
        pytest.skip("this file system tells upper case from lower")
    return tmp_path / "Nests.sbm", tmp_path / "nests.sbm"


def test_either_spelling_of_a_file_finds_its_fit(two_spellings, tmp_path):
    true, other = two_spellings
    assert run("fit", true, "--out", tmp_path / "out").status == 0
    assert run("profile", other, "p", "--fit", tmp_path / "out").status == 0
    assert seabird.load(other).fit().files().keys() == seabird.load(true).fit().files().keys()


def test_a_fit_that_was_stored_as_typed_still_opens(two_spellings, tmp_path):
    model = seabird.load(two_spellings[1])
    for path in model.fit().save(tmp_path / "out"):
        path.rename(path.with_name(path.name.replace(safe_name("Nests"), "nests")))
    assert model.open_fit(tmp_path / "out").converged
