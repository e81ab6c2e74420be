"""Small tables, worked by hand or by enumeration."""

import itertools
from statistics import NormalDist

import numpy as np
import pytest
from scipy.special import kl_div
from support.gof_birds import written

from seabird.analyses.gof.classical import m_array, multistate_tests, single_state_tests
from seabird.analyses.gof.classical.mixtures import fit_mixtures
from seabird.analyses.gof.classical.pooling import pool_delays, pool_smallest
from seabird.analyses.gof.classical.tables import diagonal_excess


def test_transience_by_hand():
    battery = single_state_tests(written({"111": 30, "110": 10, "011": 20, "010": 40}))
    (part,) = battery["3.SR"].components
    statistic = 100 * (30 * 40 - 10 * 20) ** 2 / (40 * 60 * 50 * 50)
    assert (part.occasion, part.method, part.table) == (2, "chi-square", [[30, 10], [20, 40]])
    assert part.statistic == pytest.approx(statistic)
    assert battery["3.SR"].signed == pytest.approx(statistic**0.5)
    assert battery.c_hat == pytest.approx(statistic)
    assert battery.p == pytest.approx(2 * NormalDist().cdf(-(statistic**0.5)))
    assert "too few occasions" in battery["2.CT"].message


def test_a_sparse_table_uses_fishers_p():
    (part,) = single_state_tests(written({"110": 3, "011": 3}))["3.SR"].components
    assert part.method == "Fisher"
    assert part.p == pytest.approx(2 / 20)
    assert part.signed == pytest.approx(NormalDist().inv_cdf(0.05))


def test_a_lost_bird_is_a_recapture_but_not_a_release():
    data = written({"1110": -4, "1100": -50, "0110": 6, "0100": 7, "1101": 5})
    parts = single_state_tests(data)["3.SR"].components
    assert parts[0].table == [[9, 0], [6, 7]]
    releases = m_array(data).to_dict()
    assert releases["released"] == [59, 22, 6]
    assert releases["next_seen"] == [[59, 0, 0], [0, 10, 5], [0, 0, 0]]
    assert releases["never_seen"] == [0, 7, 6]


def test_the_tables_of_delays():
    counts = {"10100": 11, "10010": 12, "10001": 13, "11100": 14, "11010": 15, "11001": 16}
    battery = single_state_tests(written({**counts, "01100": 7, "01010": 8, "01001": 9}))
    assert battery["3.Sm"].components[0].table == [[14, 15, 16], [7, 8, 9]]
    assert battery["2.CT"].components[0].table == [[11, 25], [21, 48]]
    assert battery["2.CL"].components[0].table == [[12, 13], [23, 25]]


def test_birds_are_compared_over_the_same_years():
    """The last occasion is unknown for the old birds, so it must not count for the new ones."""
    data = written({"111.": 20, "110.": 20, "0110": 10, "0101": 6, "0100": 4})
    assert single_state_tests(data)["3.SR"].components[0].table == [[20, 20], [10, 10]]


def test_multistate_m_array_and_memory_table():
    data = written({"111": 9, "112": 3, "211": 4, "212": 8, "102": 2, "020": 5})
    assert multistate_tests(data)["WBWA"].components[0].table == [[9, 3], [4, 8]]
    releases = m_array(data).to_dict()
    assert releases["next_seen"] == [[12, 0, 0, 2], [12, 0, 0, 0], [0, 0, 13, 11], [0, 0, 0, 0]]
    assert releases["never_seen"] == [0, 0, 0, 5]
    assert m_array(data.pooled()).to_dict()["next_seen"] == [[24, 2], [0, 24]]


def test_pooling():
    assert pool_delays(np.array([[9, 6, 2, 1], [9, 6, 1, 1]])).tolist() == [[9, 6, 3], [9, 6, 2]]
    assert pool_delays(np.array([[1, 5, 5, 5], [0, 5, 5, 5]])).tolist() == [[6, 10], [5, 10]]
    assert pool_smallest(np.array([[1, 20, 5], [0, 20, 5]])).tolist() == [[6, 20], [5, 20]]
    table = np.array([[1, 1, 0], [9, 9, 9], [1, 0, 1], [20, 5, 5]])
    assert pool_smallest(table, bases=2).tolist() == [[10, 10, 9], [1, 0, 1], [20, 5, 5]]


def test_the_diagonal_score_against_every_permutation():
    before, after = np.array([0, 0, 0, 1, 1, 2, 2]), np.array([0, 0, 1, 1, 1, 2, 1])
    matches = [(before == order).sum() for order in itertools.permutations(after)]
    table = np.zeros((3, 3), int)
    np.add.at(table, (before, after), 1)
    assert diagonal_excess(table) == pytest.approx((5 - np.mean(matches)) / np.std(matches))


def test_mixtures_with_closed_forms():
    bases = np.array([[60, 30, 10], [10, 20, 70]])
    exact = np.array([[35, 25, 40], [13, 8, 9]])
    assert fit_mixtures(exact, bases) == pytest.approx(np.vstack([exact, bases]), abs=1e-4)
    # Beyond the first basis, all weight goes to it, and the two samples are pooled.
    beyond = fit_mixtures(np.array([[68, 30, 2]]), bases)
    assert beyond == pytest.approx(np.array([[64, 30, 6], [64, 30, 6], bases[1]]), abs=1e-4)


def test_more_starts_find_no_better_mixture():
    rng = np.random.default_rng(4)
    single_start_failed = False
    for _ in range(15):
        table = rng.poisson(rng.exponential(15, (6, 6)) + 1)
        one, usual, many = (
            kl_div(table, fit_mixtures(table[:3], table[3:], *starts)).sum()
            for starts in ([1], [], [300])
        )
        assert usual <= many + 1e-6
        single_start_failed |= one > many + 0.01
    assert single_start_failed


@pytest.mark.parametrize("counts", [{"1": 3}, {"12": 3}, {"12121": 1}, {"00000": 2}, {"1.2..": 2}])
def test_too_little_data_gets_a_message_and_no_number(counts):
    for battery in single_state_tests(written(counts)), multistate_tests(written(counts)):
        assert (battery.df, battery.p, battery.c_hat) == (0, None, None)
        for test in battery.tests:
            assert (test.p, test.signed) == (None, None)
            assert test.message.startswith("Not tested")
            assert all(part.message.startswith("Too sparse") for part in test.components)
