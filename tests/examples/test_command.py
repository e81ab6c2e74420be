"""`seabird example`."""

import sys
from pathlib import Path

import pytest
from support.commands import run

SHIPPED = Path(__file__).parents[2] / "model_files"
NAMES = ["antipodean", "buller", "colonies", "gibson", "royal", "wandering"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_with_no_name_it_lists_each_example_with_its_title():
    done = run("example")
    listed = dict(line.split(maxsplit=1) for line in done.out.split("\n\n")[0].splitlines())
    assert done.status == 0
    assert list(listed) == NAMES
    assert all("simulated" in title for title in listed.values())
    assert all("albatross" in title for name, title in listed.items() if name != "colonies")


@pytest.mark.parametrize("name", NAMES)
def test_the_files_go_directly_into_the_folder(name, tmp_path):
    out = tmp_path / "new" / "folder"
    done = run("example", name, "--out", out)
    assert done.status == 0
    assert contents(out) == contents(SHIPPED / name)
    assert {f"{name}.sbm", "assess.py"} <= set(contents(out))
    assert f"seabird compare {out / name}.sbm" in done.out


def test_the_default_folder_has_the_name_of_the_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("example", "buller").status == 0
    assert contents(tmp_path / "buller") == contents(SHIPPED / "buller")


def test_a_path_with_a_space_is_quoted_for_the_shell(tmp_path):
    out = tmp_path / "my models"
    assert f'seabird fit "{out / "buller.sbm"}"' in run("example", "buller", "--out", out).out


def test_a_second_copy_restores_what_is_missing_and_leaves_the_rest(tmp_path):
    run("example", "buller", "--out", tmp_path)
    (tmp_path / "truth.sbm").unlink()
    (tmp_path / "notes.txt").write_text("mine")
    assert run("example", "buller", "--out", tmp_path).status == 0
    assert contents(tmp_path) == contents(SHIPPED / "buller") | {"notes.txt": b"mine"}


def test_an_edited_file_stops_the_whole_copy(tmp_path):
    edited = (SHIPPED / "buller" / "buller.sbm").read_bytes().replace(b"0.06", b"0.07")
    (tmp_path / "buller.sbm").write_bytes(edited)
    (tmp_path / "truth.sbm").mkdir()
    done = run("example", "buller", "--out", tmp_path)
    assert done.status == 2
    assert all(part in done.err for part in ("buller.sbm", "truth.sbm", "Nothing was copied"))
    assert contents(tmp_path) == {"buller.sbm": edited}


@pytest.mark.parametrize(
    ("name", "hint"),
    [("Bullers", "Did you mean 'buller'?"), ("../grammar", "antipodean, buller, colonies, gibson")],
)
def test_an_unknown_name_is_refused(name, hint, tmp_path):
    done = run("example", name, "--out", tmp_path)
    assert done.status == 2
    assert hint in done.err
    assert not contents(tmp_path)


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_a_file_cannot_be_the_folder(out, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert run("example", "buller", "--out", tmp_path / out).status == 2
    assert contents(tmp_path) == {"file": b"mine"}


def test_a_folder_without_a_name_is_refused(tmp_path):
    done = run("example", "--out", tmp_path)
    assert done.status == 2
    assert "name the example" in done.err


def test_an_installed_package_is_used_before_the_checkout(tmp_path, monkeypatch):
    import seabird

    installed = tmp_path / "model_files" / "petrel"
    (installed / "__pycache__").mkdir(parents=True)
    (installed / "petrel.sbm").write_text("@model\n years 1:3\n")
    monkeypatch.setattr(seabird, "__path__", [*seabird.__path__, str(tmp_path)])
    monkeypatch.setattr(sys, "meta_path", [f for f in sys.meta_path if "editable" not in repr(f)])
    monkeypatch.delitem(sys.modules, "seabird.model_files", raising=False)
    try:
        assert run("example", "petrel", "--out", tmp_path / "copy").status == 0
    finally:
        sys.modules.pop("seabird.model_files", None)
        vars(seabird).pop("model_files", None)
    assert [path.name for path in (tmp_path / "copy").iterdir()] == ["petrel.sbm"]
