"""Codes that overlap unevenly are simulated in the shares that the data show."""

import numpy as np
import pytest
from support.simulated import compiled, with_histories, with_simulated_data

from seabird.analyses.gof.bootstrap import bootstrap_fit, predictive_check
from seabird.analyses.simulate import Simulator
from tests.support.engines import fit_model

# The truth: a pre-breeder is told from a resting bird only sometimes.
SURE = """
@model
  years 2001:2009
@partition
  stage pre breeder resting
@parameter phi p
  start 0.85
@parameter recruit skip back
  start 0.3
@parameter sure
  fixed 0.6
@survival
  all = phi
@transition
  pre -> breeder = recruit
  breeder -> resting = skip
  resting -> breeder = back
@mark_recapture birds
  code P = pre * sure
  code S = breeder
  code B = resting + pre * (1 - sure)
  detection all = p
  release pre = 80
"""
UNEVEN = SURE.replace("pre * sure", "pre").replace("resting + pre * (1 - sure)", "resting or pre")


def uneven(released=80):
    truth = SURE.replace("= 80", f"= {released}")
    birds = with_simulated_data(truth).data.histories["birds"]
    return with_histories(with_simulated_data(UNEVEN, truth=truth), events=birds.events)


def later_codes(histories):
    events = histories.events
    later = np.arange(events.shape[1]) > (events > 0).argmax(axis=1)[:, None]
    return np.bincount(events[later], minlength=4)[1:]


def test_the_fit_names_the_codes_and_the_cure():
    (warning,) = [each for each in uneven().warnings if "overlap" in each.message]
    assert "codes B and P" in warning.message and "'sure'" in warning.hint
    assert not with_simulated_data(SURE).warnings


def test_each_code_is_as_frequent_as_in_the_data():
    model, rng = uneven(2000), np.random.default_rng(1)
    simulator = Simulator(model, releases=False)
    drawn = simulator.data(simulator.values(None, rng), rng).histories["birds"]
    assert later_codes(drawn) == pytest.approx(later_codes(model.data.histories["birds"]), rel=0.05)


def test_the_bootstrap_and_the_predictive_check_find_no_overdispersion():
    model = uneven()
    x = fit_model(model, restarts=0).x
    assert bootstrap_fit(model, x, 20).c_hat == pytest.approx(1, abs=0.35)
    check = predictive_check(model, np.tile(x, (20, 1)))
    column = check.measures.index(("birds", "m-array"))
    ratio = check.observed[:, column].mean() / check.simulated[:, column].mean()
    assert ratio == pytest.approx(1, abs=0.35)


def test_with_no_data_a_code_that_is_never_given_is_named():
    (warning,) = Simulator(compiled(UNEVEN)).warnings
    assert "code P may never be simulated" in warning.message


def test_a_narrow_code_is_found_beside_two_that_every_class_has():
    text = UNEVEN.replace("code S = breeder", "code S = all").replace("resting or pre", "all")
    events = uneven().data.histories["birds"].events
    model = with_histories(with_simulated_data(text, truth=SURE), events=events)
    assert any("overlap unevenly" in each.message for each in model.warnings)
