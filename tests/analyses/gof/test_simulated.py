"""False models must be rejected, with the right sign, and true ones about one time in twenty."""

import numpy as np
import pytest
from support.gof_birds import cut_short, run, simulate

from seabird.analyses.gof.classical import FitTest


@pytest.mark.parametrize(
    ("name", "fault", "sign", "words"),
    [
        ("3.SR", {"new_survival": 0.6}, 1, "transients"),
        ("3.SR", {"new_survival": 1.3}, -1, "more often"),
        ("2.CT", {"after_sighting": 0.4}, 1, "trap-shyness"),
        ("2.CT", {"after_sighting": 1.6}, -1, "trap-happiness"),
        ("3.Sm", {"after_two": 0.3}, None, "how soon"),
        ("2.CL", {"after_two": 0.3}, None, "two or more years"),
        ("3G.SR", {"states": 3, "new_survival": 0.6}, 1, "transients"),
        ("WBWA", {"states": 3, "memory": 0.4}, 1, "tend to go back"),
        ("WBWA", {"states": 3, "memory": -0.4}, -1, "tend not to go back"),
        ("3G.Sm", {"states": 3, "after_two": 0.3}, None, "their past"),
        ("M.ITEC", {"states": 3, "after_sighting": 0.4}, None, "trap dependence"),
        ("M.LTEC", {"states": 3, "after_two": 0.3}, None, "two or more years"),
    ],
)
def test_faults_are_found(name, fault, sign, words):
    test = run(*simulate(1, marked=600, **fault))[name]
    assert test.p < 1e-3
    assert test.signed is None if sign is None else test.signed * sign > 3
    assert words in test.message


def test_follow_neither_makes_nor_hides_transients():
    seen = cut_short(simulate(2, marked=3000, occasions=9)[0], 3)
    assert run(seen)["3.SR"].p > 0.01
    assert run(np.maximum(seen, 0))["3.SR"].p < 1e-6
    assert run(cut_short(simulate(2, occasions=9, new_survival=0.5)[0], 3))["3.SR"].signed > 3


def test_a_state_held_only_at_marking_is_no_basis():
    seen, _ = simulate(3, states=2)
    plain = run(seen)["M.ITEC"]
    chicks = np.zeros((1, 7), int)
    chicks[0, 0] = 3
    assert run(np.vstack([seen, chicks]))["M.ITEC"].statistic == pytest.approx(plain.statistic)
    assert plain.df > 0


def with_gaps(seed, states):
    seen, lost = simulate(seed, states=states, marked=300, occasions=9, loss=0.05)
    seen = cut_short(seen, 6)
    later = np.arange(9) > (seen > 0).argmax(axis=1)[:, None]
    gaps = np.random.default_rng([seed, 1]).random(seen.shape) < 0.03
    return np.where(later & gaps, -1, seen), lost


DESIGNS = {
    "large": lambda seed, states: simulate(seed, states=states, marked=1500, occasions=6),
    "moderate": lambda seed, states: simulate(seed, states=states),
    "sparse": lambda seed, states: simulate(seed, states=states, marked=15),
    "gaps": with_gaps,
}


def p_values(battery):
    yield "overall", battery.p
    for test in battery.tests:
        ample = tuple(part for part in test.components if part.method != "Fisher")
        yield test.name, test.p
        yield f"{test.name} signed", test.signed_p
        yield f"{test.name} without Fisher", FitTest(name=test.name, components=ample).p


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("states", "replicates"), [(1, 1000), (3, 500)])
def test_true_models_are_rejected_one_time_in_twenty(design, states, replicates):
    batteries = [run(*DESIGNS[design](seed, states)) for seed in range(replicates)]
    rejected = {}
    for battery in batteries:
        for name, p in p_values(battery):
            if p is not None:
                rejected.setdefault(name, []).append(p < 0.05)
    rates = {name: round(float(np.mean(outcomes)), 3) for name, outcomes in rejected.items()}
    print(design, states, rates, f"c-hat {np.mean([each.c_hat for each in batteries]):.2f}")
    for name, rate in rates.items():
        margin = 3 * (0.05 * 0.95 / len(rejected[name])) ** 0.5
        assert rate <= 0.05 + margin, name
        # Fisher's test rejects less often than its level, so sums that include it may too.
        if design == "large" or (design != "sparse" and name.endswith("without Fisher")):
            assert rate >= 0.05 - margin, name
