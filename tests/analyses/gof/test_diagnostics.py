"""Observed against expected, the bootstrap and the predictive check."""

import numpy as np
import pytest
from scipy import stats
from support.random_models import random_model
from support.simulated import (
    BREEDERS,
    CJS,
    compiled,
    near_start,
    with_histories,
    with_simulated_data,
)

from seabird.analyses.gof import bootstrap
from seabird.analyses.gof.bootstrap import bootstrap_fit, predictive_check
from seabird.analyses.gof.diagnostics.residuals import residual_table
from seabird.analyses.gof.diagnostics.tables import ObservedAndExpected
from seabird.analyses.simulate import Simulator
from seabird.errors import InputError
from seabird.estimation.mode import find_mode
from seabird.likelihood.histories.forecasts import forecasts
from seabird.likelihood.histories.patterns import pooled
from tests.support.engines import fit_model

TRAP_SHY = CJS.replace("detection all = p", "detection all = if(was_seen, 0.3, 0.7)")
TRANSIENT = CJS.replace("all = phi", "all = if(since_marking == 0, 0.5, 0.9)")
COUNTS = """
@model
  years 2001:2012
@parameter m
  type positive
  start 20
@observation counts
  y ~ {}
  data
  year y
"""


def counts(distribution, values):
    rows = [f"{2001 + index} {value}" for index, value in enumerate(values)]
    return compiled(COUNTS.format(distribution) + "\n".join(rows))


def bootstrap_of(model, replicates, seed=1, **options):
    return bootstrap_fit(model, find_mode(model, restarts=0).x, replicates, seed, **options)


def m_array_ratio(comparison):
    return next(row["ratio"] for row in comparison.records() if row["measure"] == "m-array")


def p_values(comparison):
    return {row["measure"]: row["p"] for row in comparison.records()}


@pytest.fixture(scope="module")
def tables():
    model = with_simulated_data(CJS)
    return model, ObservedAndExpected(model).at(model.objective().start).tables


def test_expected_sightings_and_runs_have_their_closed_forms(tables):
    model, found = tables
    events = model.data.histories["birds"].events
    expected = 100 * 0.5 * np.cumsum(0.8 ** np.arange(1, 7))
    assert found["sightings"]["observed"] == (events.sum(axis=0) - 100)[1:].tolist()
    assert found["sightings"]["expected"] == pytest.approx(expected, abs=2.5)
    first = found["sightings"].records()[0]
    limits = stats.binom(100, 0.4).interval(0.95)
    assert (first["lower"], first["upper"]) == pytest.approx(limits, abs=3)
    runs = [100 * 0.4**k * (0.6 * (6 - k) + (k > 0)) for k in range(7)]
    assert found["runs"]["expected"] == pytest.approx(runs, abs=3)
    strings = ["".join(map(str, row)).lstrip("0")[1:] for row in events]
    lengths = [len(text) - len(text.lstrip("1")) for text in strings if text]
    assert found["runs"]["observed"] == np.bincount(lengths, minlength=7).tolist()


def test_the_fitted_m_array(tables):
    rows = [row for row in tables[1]["fitted_m_arrays"].records() if row["year"] == 2003]
    released = tables[0].data.histories["birds"].events[:, 2].sum()
    assert sum(row["observed"] for row in rows) == rows[0]["released"] == released
    expected = [row["expected"] / released for row in rows[:-1]]
    assert expected == pytest.approx(0.4 ** np.arange(1, 5), abs=0.01)


def test_records_are_expected_given_the_past(tables):
    rows = {row["situation"]: row for row in tables[1]["situations"].records()}
    events = tables[0].data.histories["birds"].events
    missed_once = (events[:, :-2] > events[:, 1:-1]).sum()
    assert rows["last_code=1, gap=1"]["expected"] == pytest.approx(0.4 * events[:, :-1].sum())
    assert rows["last_code=1, gap=2"]["expected"] == pytest.approx(missed_once * 0.16 / 0.6)
    total = sum(tables[1]["birds"]["log_likelihood"])
    assert -total == pytest.approx(
        tables[0].objective().value_and_gradient(tables[0].objective().start)[0]
    )


@pytest.mark.parametrize("seed", range(4))
def test_situations_balance_in_any_true_model(seed):
    model, rng = compiled(random_model(seed)), np.random.default_rng(seed)
    model = with_histories(model, frequency=np.full(len(model.data.histories["birds"].ids), 1500))
    simulator = Simulator(model)
    values = simulator.values(near_start(model, rng), rng)
    part = simulator.histories["birds"]
    found = forecasts(part.tables, part.uses, pooled(part.simulate(values, rng)))
    for cells in found.measures.values():
        scores = (cells.observed - cells.expected) / np.sqrt(cells.variance + 1)
        assert np.abs(scores).max() < 4.5


def test_runs_of_a_selector_are_runs_of_its_codes():
    model = with_simulated_data(BREEDERS.replace("= 400", "= 10").replace("2008", "2004"))
    chosen = {
        runs: ObservedAndExpected(model, runs)._run_codes["birds"].tolist()
        for runs in ("breeder", "S,F N", "good")
    }
    assert chosen["breeder"] == chosen["S,F N"] == [True, True, True, False]
    assert chosen["good"] == [True, False, False, False]
    for runs, message in [("breder", "breeder"), ("f", "no code shows"), ("phi", "not a selector")]:
        with pytest.raises(InputError, match=message):
            ObservedAndExpected(model, runs)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("normal(m, cv = 0.2)", stats.norm(20, 4)),
        ("poisson(m)", stats.poisson(20)),
        ("negative_binomial(m, size = 5)", stats.nbinom(5, 0.2)),
        ("binomial(50, m / 50)", stats.binom(50, 0.4)),
    ],
)
def test_residuals(distribution, law):
    model = counts(distribution, [12, "NA", 27])
    table = residual_table(model, model.objective().start)
    assert table["year"] == [2001, 2003]
    assert table["residual"] == pytest.approx(np.array([-8, 7]) / law.std())
    assert table["upper"] == pytest.approx([law.ppf(0.975)] * 2)
    step = 0 if "normal" in distribution else 1
    middle = (law.cdf([12, 27]) + law.cdf([12 - step, 27 - step])) / 2
    assert table["quantile_residual"] == pytest.approx(stats.norm.ppf(middle))


def test_the_bootstrap_passes_a_true_model_and_names_a_fault():
    true = [bootstrap_of(with_simulated_data(CJS, seed), 9).overall_p for seed in range(5)]
    assert np.median(true) > 0.2
    shy = bootstrap_of(with_simulated_data(CJS, truth=TRAP_SHY), 19)
    assert shy.overall_p == p_values(shy)["gaps"] == 0.05
    assert shy.c_hat == pytest.approx(m_array_ratio(shy))
    assert shy.c_hat > 2


def test_a_study_too_small_for_c_hat_gets_none():
    found = bootstrap_of(with_simulated_data(CJS.replace("2007", "2003")), 19)
    assert found.c_hat_df < 4
    assert found.c_hat is None


def test_the_bootstrap_finds_a_trend_in_counts():
    model = counts("normal(m, sd = 3)", range(15, 27))
    assert p_values(bootstrap_of(model, 19))["correlation"] == 0.05


def test_failed_refits_are_counted(monkeypatch):
    calls = iter(range(100))

    def stops_early(model, **options):
        return find_mode(model, **options, max_iterations=1 if next(calls) % 2 else 1000)

    monkeypatch.setattr(bootstrap, "find_mode", stops_early)
    found = bootstrap_of(with_simulated_data(CJS), 6)
    assert found.to_dict()["failures"] == {"the refit did not converge": 3}
    assert len(found.simulated) == 3
    assert "3 of 6 replicates failed" in found.warnings[0].message


def test_the_predictive_check():
    def check(truth, seed=1):
        model = with_simulated_data(CJS, seed, truth)
        draws = fit_model(model, restarts=0).draws(39, np.random.default_rng(1))
        return p_values(predictive_check(model, draws))

    true = [list(check(CJS, seed).values()) for seed in range(5)]
    assert np.median(true, axis=0).min() > 0.1
    assert check(TRANSIENT)["transience"] == 0.025


@pytest.mark.slow
def test_cores_do_not_change_the_bootstrap():
    model = with_simulated_data(BREEDERS)
    one, two = (bootstrap_of(model, 40, cores=cores) for cores in (1, 2))
    assert np.array_equal(one.simulated, two.simulated)


@pytest.mark.slow
def test_the_bootstrap_rejects_a_true_model_at_its_level():
    text = CJS.replace("2007", "2006").replace("= 100", "= 40")
    found = [bootstrap_of(with_simulated_data(text, seed), 19, seed) for seed in range(1000, 1200)]
    overall = np.array([each.overall_p for each in found])
    c_hat = np.mean([m_array_ratio(each) for each in found])
    print((overall <= 0.05).mean(), (np.array([each.p for each in found]) <= 0.05).mean(0), c_hat)
    assert 0.015 <= (overall <= 0.05).mean() <= 0.095
    assert c_hat == pytest.approx(1, abs=0.1)


@pytest.mark.slow
def test_c_hat_is_two_when_every_bird_is_counted_twice():
    def c_hat(seed):
        model = with_histories(with_simulated_data(CJS, seed), frequency=np.full(700, 2))
        return m_array_ratio(bootstrap_of(model, 10, seed))

    mean = np.mean([c_hat(seed) for seed in range(60)])
    print(mean)
    assert mean == pytest.approx(2, abs=0.25)
