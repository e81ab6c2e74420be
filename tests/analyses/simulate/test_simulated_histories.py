"""Simulated histories are as frequent as the kernel's likelihood says."""

import numpy as np
import pytest
from attrs import evolve
from scipy.stats import chi2
from support.random_models import random_model
from support.simulated import (
    BREEDERS,
    CJS,
    compiled,
    near_start,
    with_histories,
    with_simulated_data,
)

from seabird.analyses.simulate import Simulator, simulate_data
from seabird.data.records import MISSING
from seabird.errors import InputError
from seabird.likelihood.compiled import compile_model
from seabird.likelihood.histories.data_set import marked_birds
from seabird.likelihood.histories.patterns import distinct_rows
from tests.support.engines import fit_model


def log_likelihoods(spec, data, values):
    model = compile_model(spec, data)
    x = model.point({cell.name: values[cell.name] for cell in model.free})
    assert not model.dropped
    return marked_birds(model.data_sets)["birds"].log_likelihoods(model.search_space, x)


def frequency_test(seed, shift=0.0):
    """The p-value of the counts of whole histories, given each bird's marking."""
    rng, model = np.random.default_rng(seed), compiled(random_model(seed))
    real = marked_birds(model.data_sets)["birds"].histories
    # Where the code S is in use it overlaps B unevenly, and the likelihood is that of no process.
    codes = [code.spellings[0] for code in model.spec.mark_recaptures[0].codes]
    if "S" in codes:
        narrow = real.events == codes.index("S") + 1
        real = evolve(real, events=np.where(narrow, np.int16(codes.index("B") + 1), real.events))
    many = evolve(real, frequency=np.full(len(real.ids), 2000), lost=np.zeros(len(real.ids), bool))
    large = compile_model(
        model.spec, evolve(model.data, histories={**model.data.histories, "birds": many})
    )
    simulator, names = Simulator(large), [cell.name for cell in large.cells]
    point = near_start(large, rng)
    values = simulator.values(point, rng)
    data = simulator.data(values, rng)
    if shift:
        values = simulator.values(point + shift, rng)
    values, birds = dict(zip(names, values, strict=True)), data.histories["birds"]

    first, times = (birds.events > 0).argmax(axis=1), np.arange(birds.events.shape[1])
    later = times > first[:, None]
    marking = evolve(birds, events=np.where(later, MISSING, birds.events).astype(np.int16))
    logs = log_likelihoods(model.spec, data, values) - log_likelihoods(
        model.spec, evolve(data, histories={**data.histories, "birds": marking}), values
    )
    weights = np.array([[1, *use.weights, 1] for use in simulator.histories["birds"].uses])
    chances = np.exp(logs) * np.where(later, weights[times, birds.events], 1).prod(axis=1)
    cohort = distinct_rows([np.arange(len(first)) // 2000, marking.events])[1]
    example, kind = distinct_rows([cohort, birds.events])
    size = np.bincount(cohort)
    observed, expected = np.bincount(kind), size[cohort[example]] * chances[example]
    common = expected >= 15
    rest = [size - np.bincount(cohort[example], n * common) for n in (observed, expected)]
    assert (rest[1] > -1e-6).all()
    some = rest[1] > 1e-6
    assert not rest[0][~some].any()
    observed, expected = (
        np.append(observed[common], rest[0][some]),
        np.append(expected[common], rest[1][some]),
    )
    return chi2.sf(((observed - expected) ** 2 / expected).sum(), len(observed) - len(size))


@pytest.mark.parametrize("seed", range(10))
def test_frequencies_match_the_likelihood(seed):
    assert frequency_test(seed) > 1e-3


def test_the_frequency_test_can_fail():
    assert frequency_test(0, shift=0.15) < 1e-6


@pytest.mark.slow
def test_frequencies_on_many_models():
    p = np.array([frequency_test(seed) for seed in range(100, 160)])
    assert p.min() > 1e-5
    assert abs(p.mean() - 0.5) < 3 * np.sqrt(1 / 12 / len(p))


def test_closed_form():
    model = compiled(CJS.replace("2007", "2003").replace("all = 100", "year == 2001 = 100000"))
    events = simulate_data(model, None, np.random.default_rng(1)).histories["birds"].events
    shares = np.bincount(2 * events[:, 1] + events[:, 2]) / 100_000
    assert shares == pytest.approx([0.44, 0.16, 0.24, 0.16], abs=0.005)


def assert_recovers(model, truth):
    fit = fit_model(model, restarts=0)
    assert fit.converged
    starts = {cell.name: cell.start for cell in truth.cells}
    for name, each in fit.hessian_estimates.items():
        assert abs(each.estimate - starts[name]) < 3.5 * each.se < 0.2, name


HIDDEN = """
@model
  years 2001:2008
@partition
  kind bold shy
@parameter share
  start 0.3
@parameter phi
  start 0.9
@parameter p
  by kind
  start 0.9 0.3
@parameter r
  start 0.2
@survival
  all = phi
@mark_recapture birds
  code 1 = all
  code D = dead
  recovery all = r
  initial bold = share
  initial shy = 1 - share
  detection all = p
  release all = 1000
  follow 5
  years 2001:2003 2005:2008
"""
UNCERTAIN = BREEDERS.replace("code S = good", "code S = good * sure")
UNCERTAIN = UNCERTAIN.replace("code F = bad", "code F = bad * sure")
UNCERTAIN = UNCERTAIN.replace("code N = breeder", "code N = breeder * (1 - sure)")
UNCERTAIN += """  initial good = share
  initial bad = 1 - share
  first_event modelled
@parameter sure share
  start 0.7
"""


@pytest.mark.parametrize("text", [CJS, BREEDERS, HIDDEN, UNCERTAIN], ids=range(4))
def test_fits_recover_the_truth(text):
    assert_recovers(with_simulated_data(text), compiled(text))


def test_a_modelled_first_event_is_drawn_again_on_a_real_design():
    model = with_simulated_data(UNCERTAIN)
    x = model.point({"sure": 0.2})
    events = simulate_data(model, x, np.random.default_rng(1)).histories["birds"].events
    first = events[np.arange(len(events)), (events > 0).argmax(axis=1)]
    assert np.bincount(first)[1:] / len(first) == pytest.approx([0.14, 0.06, 0.8], abs=0.03)


def test_releases_are_exact_and_hide_only_what_the_likelihood_can_guess():
    birds = with_simulated_data(BREEDERS).data.histories["birds"]
    first = (birds.events > 0).argmax(axis=1)
    assert list(birds.levels) == ["sex"]
    assert (np.bincount(2 * first + birds.levels["sex"]) == 200).all()
    assert not (birds.events == 3).any()
    hidden = with_simulated_data(HIDDEN).data.histories["birds"]
    assert not hidden.levels
    assert not (hidden.events[:, 3] > 0).any()
    assert (hidden.events[:1000, 6:] == MISSING).all()
    # Told only "breeder", the likelihood would take half of these birds to have failed.
    vague = BREEDERS.replace("  code S = good\n  code F = bad\n", "")
    birds = with_simulated_data(vague.replace("release breeder", "release good")).data.histories[
        "birds"
    ]
    assert (birds.levels["stage"] == 0).all()


def test_vague_codes_keep_each_years_share_and_do_not_bias_a_refit():
    truth = compiled(BREEDERS)
    model = with_simulated_data(BREEDERS.replace("= 400", "= 1500"))
    events, rng = model.data.histories["birds"].events.copy(), np.random.default_rng(2)
    shares = np.array([0, 0, 0.2, 0.2, 0.9, 0.5, 0, 1])
    later = np.arange(8) > (events > 0).argmax(axis=1)[:, None]
    events[later & np.isin(events, [1, 2]) & (rng.random(events.shape) < shares)] = 3
    model = with_histories(model, events=events)
    simulator = Simulator(model)
    data = simulator.data(simulator.values(None, rng), rng)
    drawn = data.histories["birds"].events * later
    found = (drawn == 3).sum(axis=0)[1:] / np.isin(drawn, [1, 2, 3]).sum(axis=0)[1:]
    assert found == pytest.approx(shares[1:], abs=0.04)
    assert not simulator.warnings
    assert_recovers(compile_model(model.spec, data), truth)


def test_losses_on_capture_keep_their_rate_and_do_not_bias_a_refit():
    model, rng = with_simulated_data(CJS.replace("= 100", "= 3000")), np.random.default_rng(3)
    events = model.data.histories["birds"].events.copy()
    again = (events[:, 3] > 0) & (events[:, :3] > 0).any(axis=1)
    lost = again & (rng.random(len(events)) < 0.4)
    events[lost, 4:] = MISSING
    data = simulate_data(with_histories(model, events=events, lost=lost), None, rng)
    birds = data.histories["birds"]
    assert (birds.events[birds.lost, 3] > 0).all()
    assert ((birds.events[:, 4] == MISSING) == birds.lost).all()
    assert birds.lost.sum() == pytest.approx(lost.sum(), rel=0.1)
    assert_recovers(compile_model(model.spec, data), model)


@pytest.mark.parametrize(
    ("old", "new", "side"),
    [
        ("  code I = idle\n", "", "less"),
        ("code S = good\n  code F = bad\n  code N = breeder\n  code I = idle",
         "code N = breeder\n  code I = idle or bad", "more"),
    ],
)  # fmt: skip
def test_codes_that_cannot_sum_to_one_are_reported(old, new, side):
    simulator, rng = Simulator(compiled(BREEDERS.replace(old, new))), np.random.default_rng(1)
    (warning,) = simulator.warnings
    assert f"sum to {side} than 1 for class stage=" in warning.message
    data = simulator.data(simulator.values(None, rng), rng)
    assert not compile_model(simulator.compiled.spec, data).dropped


def test_random_effects_are_drawn_afresh_and_act():
    text = CJS.replace("start 0.8", "formula random(year)\n  start 0.8").replace("= 100", "= 20000")
    simulator, rng = (
        Simulator(compiled(text.replace("start 0.5", "fixed 1"))),
        np.random.default_rng(1),
    )
    values = simulator.values(None, rng)
    assert not np.array_equal(values, simulator.values(None, rng))
    events = simulator.data(values, rng).histories["birds"].events
    survival = (events[:, :-1] & events[:, 1:]).sum(axis=0) / events[:, :-1].sum(axis=0)
    assert survival == pytest.approx(1 / (1 + np.exp(-np.log(4) - 0.5 * values[2:8])), abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("= 100", "= 0", "mark no bird"),
        ("= 100", "= 2003 - year", "released in 2004 must be 0 or more"),
        ("= 100", "= 1e9", "the limit is"),
        ("all = phi", "all = 2 * phi", "survival is 1.6"),
        ("start 0.5", "by year 2002:2004", "needs 'p' for year 2005"),
        ("detection all = p", "covariate w\n  detection all = p * w", "cannot give birds"),
        ("code 1 = all", "code 1 = year > 2001", "no class of this line can be marked in 2001"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(InputError, match=message):
        with_simulated_data(CJS.replace(old, new))


def test_overlap_is_found_when_a_code_has_a_cell_for_each_value_of_a_covariate():
    rows = "covariate tag\n data\n tag history\n 0 1A20000\n 1 2100000"
    text = CJS.replace("code 1 = all", "code 1 = sure\n code 2 = 1 - sure\n code A = all")
    model = compiled(text.replace("release all = 100", rows) + "@parameter sure\n by tag")
    weights = Simulator(model).histories["birds"].uses[1].weights
    assert weights == pytest.approx([0.5, 0.5, 0.5], abs=1e-3)
