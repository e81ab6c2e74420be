"""Real field data, against answers from other implementations."""

import json

import pytest
from support.commands import run
from support.shared import SHARED, shared_path

EXPECTED = SHARED / "cases" / "expected.json"
CASES = json.loads(EXPECTED.read_text()) if EXPECTED.exists() else {"dipper:base": None}
# expected.json has these names for two cells that shearwater.sbm calls otherwise.
RENAMED = {"shearwater:base": {"stop": "quit", "start": "resume"}}


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    name, variant = case.split(":")
    done = run("fit", shared_path(f"cases/{name}.sbm"), "--variant", variant, "--json")
    found, wanted = done.json, CASES[case]
    tolerance = wanted.get("tolerance", 1e-3)
    assert (done.status, found["converged"]) == (0, True)
    for key in {"negative_log_likelihood", "n_parameters", "n_estimable"} & set(wanted):
        assert found[key] == pytest.approx(wanted[key], abs=tolerance)
    assert sorted(found["dropped"]) == wanted.get("dropped", [])
    for label, value in wanted.get("components", {}).items():
        assert found["components"][label] == pytest.approx(value, abs=0.02)
    for report, value in wanted.get("reports", {}).items():
        assert found["reports"][report]["estimate"] == pytest.approx(value, rel=3e-4)
    for cell, target in wanted.get("estimates", {}).items():
        estimates, se = found["estimates"], target["se"]
        own = estimates.get(cell) or estimates[RENAMED[case][cell]]
        near = max(2 * tolerance, 0.03 * (se or 0))
        assert own["estimate"] == pytest.approx(target["estimate"], abs=near)
        assert not se or own["se"] == pytest.approx(se, rel=0.03)
