"""The search finds the optimum, and says so only when it has."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import norm
from support.commands import run
from support.inline import loaded
from support.small_models import CJS, observation, write

from seabird import InputError
from seabird.estimation.mode import find_mode

NESTS = observation("hatched ~ binomial(eggs, p)", eggs=[40, 60], hatched=[30, 40])


def messages(fit):
    return "\n".join(map(str, fit.warnings))


def test_restarts_find_the_better_of_two_optima_and_say_so(tmp_path):
    blocks = (
        "@parameter a\ntype real\nstart -0.5\n"
        + observation("y ~ normal(a ^ 2, sd = 0.1)", y=[1])
        + observation("y ~ normal(a, sd = 1)", "hint", y=[0.8])
    )
    best = minimize_scalar(
        lambda a: -norm.logpdf(1, a * a, 0.1) - norm.logpdf(0.8, a, 1), bounds=(0.5, 2)
    )
    assert loaded(tmp_path, blocks).fit(restarts=0).estimates["a"].estimate < 0
    fit = loaded(tmp_path, blocks).fit()
    assert fit.estimates["a"].estimate == pytest.approx(best.x, abs=1e-4)
    assert "restarts disagreed" in messages(fit)


def test_a_start_on_a_saddle_is_left(tmp_path):
    blocks = "@parameter a\ntype real\nstart 0\n" + observation("y ~ normal(a ^ 2, sd = 1)", y=[4])
    assert abs(loaded(tmp_path, blocks).fit(restarts=0).estimates["a"].estimate) == pytest.approx(2)


@pytest.mark.parametrize("logit", [-24.0, -15.0, 15.0, 25.0])
def test_a_saturated_logit_is_not_taken_for_an_optimum(tmp_path, logit):
    blocks = "@parameter p\n" + observation("y ~ normal(p, sd = 0.1)", y=[0.7])
    model = loaded(tmp_path, blocks)._compiled
    mode = find_mode(model, restarts=0, start=np.array([logit]))
    assert mode.converged
    assert model.objective().natural(mode.x) == pytest.approx([0.7], abs=1e-6)


def test_an_iteration_limit_of_one(tmp_path):
    path = write(tmp_path, CJS)
    done = run("fit", path, "--max-iterations", 1, "--json")
    assert (done.status, done.json["converged"]) == (3, False)
    assert done.json["estimates"]["phi"]["se"] is None
    assert "NOT CONVERGED" in run("fit", path, "--max-iterations", 1).out


def test_an_infeasible_start_is_escaped(tmp_path):
    blocks = "@parameter a b c d\n@define\np = a + b + c + d\n" + NESTS
    for name, count in zip("abc", (10, 20, 30), strict=True):
        blocks += observation(f"k ~ binomial(100, {name})", name, k=[count])
    fit = loaded(tmp_path, blocks).fit()
    assert [each.estimate for each in fit.estimates.values()] == pytest.approx([0.1, 0.2, 0.3, 0.1])


def test_a_model_that_is_never_feasible_names_the_line(tmp_path):
    with pytest.raises(InputError, match=r"small.sbm:\d+.*must be from 0 to 1(?s:.*)no feasible"):
        loaded(tmp_path, "@parameter a\n@define\np = 1.5 + a\n" + NESTS).fit()


def test_an_optimum_beyond_a_wall_is_not_called_converged(tmp_path):
    blocks = "@parameter p\ntype positive\nstart 0.5\n"
    fit = loaded(tmp_path, blocks + observation("k ~ binomial(9, p)", k=[9])).fit()
    assert not fit.converged
    assert "infeasible" in messages(fit)


@pytest.mark.parametrize("kind", ["positive", "real"])
@pytest.mark.parametrize("size", [1e-7, 3e7])
def test_a_cell_of_any_size(tmp_path, kind, size):
    line = f"y ~ normal(mu, sd = {size / 10})"
    blocks = f"@parameter mu\ntype {kind}\n" + observation(line, y=[0.9 * size, 1.1 * size])
    found = loaded(tmp_path, blocks).fit().estimates["mu"]
    assert (found.estimate, found.se) == pytest.approx((size, size / 10 / 2**0.5), rel=1e-4, abs=0)


def test_a_covariate_far_from_zero(tmp_path):
    data = observation("k ~ binomial(200, p)", year=range(2001, 2005), k=[80, 95, 104, 130])
    fits = [
        loaded(tmp_path, f"@parameter p\nformula (year - {origin})\n{data}").fit()
        for origin in (2002, 0)
    ]
    centred, raw = (list(fit.estimates.values())[1] for fit in fits)
    assert fits[1].n_estimable == 2
    assert (raw.estimate, raw.se) == pytest.approx((centred.estimate, centred.se), rel=1e-3)


def test_a_seed_gives_the_same_fit(tmp_path):
    path = write(tmp_path, CJS)
    assert run("fit", path, "--json", "--cores", 1).out == run("fit", path, "--json").out


def test_a_model_with_no_data_is_refused(tmp_path):
    done = run("fit", write(tmp_path, "@parameter phi\n@survival\nall = phi\n"))
    assert done.status == 2
    assert "no data to fit" in done.err
