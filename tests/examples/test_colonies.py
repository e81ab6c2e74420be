"""The example of three colonies."""

import pytest
from support.shipped import (
    SHIPPED,
    generating_values,
    histories,
    run_script,
    standard_errors_from_truth,
)

import seabird

MODEL = SHIPPED / "colonies" / "colonies.sbm"


def test_the_generating_values_are_recovered_with_no_warning():
    fit = seabird.load(MODEL).fit(cores=1, restarts=0)
    errors = standard_errors_from_truth(fit, generating_values("colonies"))
    assert len(errors) == 11 and max(map(abs, errors.values())) < 3
    assert not fit.warnings


def test_leaving_out_chance_is_noticed():
    (doubt,) = seabird.load(MODEL, "no_chance").fit(cores=1, restarts=0).doubts
    assert "demographic yes" in doubt.hint


@pytest.mark.slow
def test_the_script_runs_and_gives_the_shipped_data(tmp_path, capsys):
    run_script("colonies", tmp_path, "--regenerate")
    assert histories(tmp_path) == histories(MODEL.parent)
    run_script("colonies", tmp_path)
    assert "the approximation is good" in capsys.readouterr().out
