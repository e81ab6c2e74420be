"""A peel is a fit to data that were cut by hand, and its forecasts have closed forms."""

import numpy as np
import pytest
from scipy import stats
from support.commands import run
from support.small_models import observation

import seabird

YEARS = range(2001, 2009)
COUNTS = {"year": YEARS, "n": [100, 108, 103, 121, 118, 135, 150, 141]}
RATES = """
@model
  years 2001:2008
@parameter phi p r
@parameter founders f
  type positive
@parameter founders
  start 100
@parameter f
  start 0.3
@survival
  all = phi
@recruitment
  all = f * count(all)
@population
  all = founders
@report
  birds = count(all)
  survival = phi
"""
BIRDS = "code 1 = all\ncode D = dead\ndetection all = p\nrecovery all = r\nid id\nfrequency n\n"


def histories():
    rng, rows = np.random.default_rng(3), []
    for _ in range(150):
        first, events = rng.integers(8), ["0"] * 8
        events[first] = "1"
        for year in range(first + 1, 8):
            if rng.random() > 0.8:
                events[year] = "D" if rng.random() < 0.3 else "0"
                break
            events[year] = "1" if rng.random() < 0.6 else "0"
        rows.append(("".join(events), -1 if rng.random() < 0.2 and "D" not in events else 1))
    return rows


def integrated(last=2008, more=""):
    """With the files cut after a year, and the model's years too."""
    size, rows = last - 2000, []
    for number, (events, count) in enumerate(histories()):
        if "1" in events[:size]:
            rows.append(f"b{number} {events[:size]} {1 if '1' in events[size:] else count}\n")
    counts = {name: values[:size] for name, values in COUNTS.items()}
    return (
        RATES.replace("2008", str(last))
        + f"@mark_recapture birds\n{BIRDS}data\nid history n\n{''.join(rows)}"
        + observation("n ~ lognormal(count(all), cv = 0.05)", "census", **counts)
        + observation("x ~ normal(r, sd = 0.2)", "published", x=[0.25])
        + more
    )


@pytest.mark.parametrize(
    "more",
    ["", "@parameter phi\nby year", "@parameter p\nformula random(year)\nfixed 0.4 0.5"],
    ids=["constant", "yearly", "random"],
)
def test_a_peel_is_a_fit_to_files_cut_by_hand(more):
    found = seabird.parse(integrated(more=more)).retro(years=2, restarts=0, cores=1)
    assert [peel.last_year for peel in found.peels] == [2007, 2006]
    differences = []
    for peel in found.peels:
        by_hand = seabird.parse(integrated(peel.last_year, more)).fit(restarts=0, cores=1)
        assert peel.negative_log_likelihood == pytest.approx(
            by_hand.negative_log_likelihood, abs=1e-4
        )
        assert peel.estimates.keys() == by_hand.estimates.keys()
        name = f"birds[year={peel.last_year}]"
        assert peel.reports[name].se == pytest.approx(by_hand.reports[name].se, rel=1e-2)
        differences.append(by_hand.reports[name].estimate / found.full.reports[name].estimate - 1)
    assert found.mohns_rho["birds"] == pytest.approx(np.mean(differences), abs=1e-4)
    assert len(found.forecasts) == 3
    assert not any("revising" in each.message for each in found.warnings)


def mean_model(values, more=""):
    return seabird.parse(
        "@model\nyears 2001:2008\n@parameter m\ntype real\n@report\nlevel = m\n"
        + observation("x ~ normal(m, sd = 2)", year=YEARS, x=values)
        + more
    )


def test_forecasts_hold_both_kinds_of_uncertainty():
    values = np.array([10, 12, 9, 13, 11, 15, 8, 14])
    found = mean_model(values).retro(years=6, cores=1)
    for row in found.forecasts:
        size = row["last_year"] - 2000
        law = stats.norm(values[:size].mean(), 2 * np.sqrt(1 + 1 / size))
        assert row["expected"] == pytest.approx(law.mean(), abs=0.12)
        assert [row["lower"], row["upper"]] == pytest.approx(law.ppf([0.025, 0.975]), abs=0.5)
        assert row["quantile"] == pytest.approx(law.cdf(row["observed"]), abs=0.04)
        assert row["naive"] == values[size - 1]
    widths = [row["upper"] - row["lower"] for row in found.forecasts if row["last_year"] == 2002]
    assert np.mean(widths) == pytest.approx(3.92 * 2 * np.sqrt(1.5), rel=0.04)
    pairs = [(size, later) for size in range(2, 8) for later in values[size:]]
    ours = sum(abs(later - values[:size].mean()) for size, later in pairs)
    naive = sum(abs(later - values[size - 1]) for size, later in pairs)
    assert found.skill[0]["mase"] == pytest.approx(ours / naive, rel=0.02)


def test_later_random_effects_are_drawn_afresh():
    more = "@parameter m\nformula random(year)\nfixed 10 3"
    [row] = mean_model([10, 12, 9, 13, 11, 15, 8, 14], more).retro(years=1, cores=1).forecasts
    assert row["upper"] - row["lower"] == pytest.approx(3.92 * np.hypot(2, 3), rel=0.07)


def test_a_cell_that_a_peel_lacks_is_resampled_or_gives_no_forecast():
    values = [0, 0, 0, 40, 40, 40, 40, 20]
    yearly = mean_model(values, "@parameter m\nby year").retro(years=1, cores=1)
    assert (yearly.forecasts[0]["lower"] < 0 < 40 < yearly.forecasts[0]["upper"]) is True
    assert "from its earlier years" in yearly.headline()[-1]
    stepped = mean_model(values, "@define\nnew = year > 2007\n@parameter m\nby new")
    found = stepped.retro(years=2, cores=1)
    assert [(row["last_year"], row["year"]) for row in found.forecasts] == [(2006, 2007)]
    assert "m[new=1]" in found.headline()[-1]


def test_a_drift_that_the_model_lacks_gets_a_warning():
    found = mean_model([10, 10, 10, 10, 10, 30, 40, 50]).retro(years=3, cores=1)
    assert found.mohns_rho["level"] == pytest.approx(np.mean([120 / 7, 80 / 6, 10]) / 21.25 - 1)
    assert "keep revising level" in found.warnings[-1].message


def test_the_command(tmp_path):
    path = tmp_path / "m.sbm"
    path.write_text(integrated(), encoding="utf-8")
    options = ("--restarts", 0, "--cores", 1)
    found = run("retro", path, *options, "--out", tmp_path, "--json").json
    assert [peel["last_year"] for peel in found["peels"]] == [2007, 2006, 2005]
    assert set(found["mohns_rho"]) == {"birds", "survival"}
    assert "m.base.retro.forecasts.csv" in found["files"]
    assert "Mohn's rho" in run("retro", path, "--years", 1, *options).out
    refused = run("retro", path, "--years", 8)
    assert (refused.status, "--years 7 or fewer" in refused.err) == (2, True)
