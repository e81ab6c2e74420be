"""Each input in shared/faults gives its right value, or says what is wrong."""

import json
import re
import shutil
from functools import reduce

import pytest
from support.commands import run
from support.shared import SHARED, shared_path

INDEX = SHARED / "faults/expected.json"
ENTRIES = json.loads(INDEX.read_text(encoding="utf-8")) if INDEX.exists() else {"absent": None}


@pytest.mark.parametrize("name", ENTRIES)
def test_fault(tmp_path, monkeypatch, name):
    entry, folder = ENTRIES[name], shared_path(f"faults/{name.partition(':')[0]}")
    for path in folder.iterdir():
        shutil.copyfile(path, tmp_path / path.name)
    monkeypatch.chdir(tmp_path)
    for words in [*entry.get("before", []), entry["run"]]:
        done = run(*words, "--json")
    said = " ".join(done.err.split())
    if "says" in entry and re.search(entry["says"], said):
        return
    assert "quiet" not in entry or not re.search(entry["quiet"], said)
    assert done.status == 0 and "right" in entry, said
    for path, (right, tolerance) in entry["right"].items():
        found = reduce(dict.get, path.split("/"), done.json)
        assert found == pytest.approx(right, abs=tolerance)
