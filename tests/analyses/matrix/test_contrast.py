"""The parts of a change in growth, against closed forms and NumPy's eigenvalues."""

import numpy as np
import pytest
from pytest import approx
from support.commands import run
from support.projections import STAGED, model_of, simple, warned
from support.small_models import observation

import seabird
from seabird.errors import InputError

PERIODS = "2000:2001,2002:2003"


def contrast(text, periods=PERIODS):
    result = model_of(text).matrix(contrast=periods)
    found = result.contrast
    return found, {name: each.mean for name, each in found.contributions.items()}, warned(result)


def test_two_rates_share_their_joint_effect_evenly():
    # Births follow new_year, so the cycles of 2000 and 2001 have those of 2001 and 2002.
    text = simple(phi="by year\nfixed 0.94 0.9 0.8 0.7", births="by year\nfixed 9 0.1 0.2 0.3")
    found, parts, warnings = contrast(text, (range(2000, 2002), 2002))
    assert [each.mean for each in found.growth] == approx([0.92 * 1.15, 0.8 * 1.3])
    assert parts == approx({"phi": -0.12 * 1.225, "births": 0.15 * 0.86})
    assert (found.remainder.mean, warnings) == (approx(0, abs=1e-12), "")


def test_stages_against_small_steps():
    more = """
@variant later
@model
  years 2000:2003
@define
  late = year >= 2002
@parameter s_adult
  by sex, late
  fixed 0.9 0.8 0.95 0.85
@parameter s_young
  by late
  fixed 0.8 0.5
"""

    def growth(young, female):
        matrix = [[young * 0.75 + 0.25 * young * 0.25, 0.25 * female], [young * 0.25, female]]
        return np.linalg.eigvals(matrix).real.max()

    found = seabird.parse(STAGED + more, variant="later").matrix(contrast=PERIODS).contrast
    young, female = np.linspace(0.8, 0.5, 201), np.linspace(0.9, 0.8, 201)
    middles = (young[1:] + young[:-1]) / 2
    part = sum(growth(y, female[k + 1]) - growth(y, female[k]) for k, y in enumerate(middles))
    change = growth(0.5, 0.8) - growth(0.8, 0.9)
    assert found.change.mean == approx(change)
    assert found.contributions["s_adult"].mean == approx(part, abs=1e-6)
    assert found.contributions["s_young"].mean == approx(change - part, abs=1e-6)


def test_the_remainder_is_the_change_in_covariance():
    more = "@parameter other\nby year\nfixed 1 0.6 0.8 0.8"
    text = simple(more, phi="by year\nfixed 1 0.6 0.8 0.8", survival="phi * other")
    found, parts, warnings = contrast(text)
    assert sum(map(abs, parts.values())) == approx(0)
    assert found.remainder.mean == approx(-0.04 * 1.1) == found.change.mean
    assert "leaves a remainder of -0.0440" in warnings


def test_covariates_and_tests_of_the_year_have_parts():
    table = "@table fleet\nby year\ndata\nyear hooks\n2000 1\n2001 3\n2002 5\n2003 7\n"
    more = f"{table}@define\nstorms = if(year == 2003, 0.1, 0)\n"
    found, parts, _ = contrast(simple(more, survival="phi - 0.01 * fleet.hooks - storms"))
    assert parts == approx({"fleet.hooks": -0.044, "storms": -0.055})
    assert found.remainder.mean == approx(0, abs=1e-12)


def test_a_steady_removal_weighs_more_on_fewer_birds():
    text = simple("@removal\nall = 50").replace("@cycle survival", "@cycle removal survival")
    found, parts, _ = contrast(text)
    birds = [1000.0]
    for _ in range(3):
        birds.append((birds[-1] - 50) * 0.99)
    assert found.change.mean == approx(0.99 * 50 * (1 / birds[1] - 1 / birds[3]))
    assert parts == approx({"numbers of birds": found.change.mean})


def test_intervals_come_from_the_fit(tmp_path):
    data = observation("x ~ normal(phi, sd = 0.01)", year=range(2000, 2004), x=[0.9, 0.9, 0.8, 0.8])
    path = tmp_path / "m.sbm"
    path.write_text(simple(data, phi="by year"), encoding="utf-8")
    found = run("matrix", path, "--contrast", PERIODS, "--draws", 4000, "--out", tmp_path, "--json")
    part = found.json["contrast"]["contributions"]["phi"]
    ends = 1.1 * (-0.1 + 1.96 * 0.01 * np.array([-1, 1]))
    assert [part["lower"], part["upper"]] == approx(ends, abs=0.002)
    assert "m.base.matrix.contrast.csv" in found.json["files"]
    run("matrix", path, "--out", tmp_path)
    assert not (tmp_path / "m.base.matrix.contrast.csv").exists()


def test_nothing_to_contrast():
    assert "no rate of this model differs" in contrast(simple())[2]
    with pytest.raises(InputError, match="two ranges"):
        contrast(simple(), "2000:2003")
    with pytest.raises(InputError, match="1990"):
        contrast(simple(), "1990:1995,2001")
