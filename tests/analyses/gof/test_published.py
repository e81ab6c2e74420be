"""Against R2ucare 1.0.2, on the dippers of G. Marzolin and the geese of J. Hestbeck."""

import pytest
from support.gof_birds import written
from support.shared import shared_path

from seabird.analyses.gof.classical import multistate_tests, single_state_tests


def read(name, column=1):
    counts = {}
    for line in shared_path(f"data/{name}").read_text(encoding="ascii").splitlines():
        if fields := line.replace(";", " ").split():
            counts[fields[0]] = counts.get(fields[0], 0) + int(fields[column])
    return written(counts)


@pytest.mark.parametrize(
    ("column", "published"),
    [
        (1, [(6.778, 5), (0, 2), (4.284, 2), (0, 0)]),
        (2, [(4.985, 5), (2.041, 3), (3.250, 4), (0, 0)]),
    ],
)
def test_dippers(column, published):
    battery = single_state_tests(read("dipper.inp", column))
    assert [test.name for test in battery.tests] == ["3.SR", "3.Sm", "2.CT", "2.CL"]
    for test, (statistic, df) in zip(battery.tests, published, strict=True):
        # R2ucare rounds these tests' components before it adds them.
        total = sum(round(part.statistic, 3) for part in test.components)
        assert (round(total, 3), test.df) == (statistic, df)
    assert battery["2.CL"].p is None
    assert "too sparse" in battery["2.CL"].message
    assert "c-hat is likely to be too low" in battery.message


@pytest.fixture(scope="module")
def geese():
    return multistate_tests(read("geese.inp"))


@pytest.mark.parametrize(
    ("name", "statistic", "df"),
    [("3G.SR", 117.753, 12), ("3G.Sm", 302.769, 119), ("WBWA", 472.855, 20)],
)
def test_geese_contingency_tests(geese, name, statistic, df):
    assert (round(geese[name].statistic, 3), geese[name].df) == (statistic, df)


@pytest.mark.parametrize(
    ("name", "published", "converged", "df"),
    [
        ("M.ITEC", 68.225, [14.2424, 30.8374, 23.0979], 27),
        ("M.LTEC", 20.971, [14.1027, 6.8855], 19),
    ],
)
def test_geese_mixture_tests(geese, name, published, converged, df):
    """R2ucare's search stops early, from random starts, so its last digits are not repeatable.

    `converged` is from R's optim on the multinomial likelihood of each table, with reltol 1e-14.
    """
    assert geese[name].df == df
    assert [round(part.statistic, 4) for part in geese[name].components] == converged
    assert geese[name].statistic == pytest.approx(published, rel=1e-3)
