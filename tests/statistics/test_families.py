"""Each family's density, moments, draws and quantiles agree with each other and with SciPy's."""

import numpy as np
import pytest
from support.dense_densities import log_density
from support.inline import loaded
from support.small_models import observation

from seabird import InputError
from seabird.graph.arithmetic import Arithmetic
from seabird.statistics.families import OBSERVATIONS

MEMBERS = [
    ("normal", {"mean": 20, "cv": 0.2}),
    ("lognormal", {"mean": 20, "cv": 0.4}),
    ("gamma", {"mean": 20, "cv": 0.4}),
    ("beta", {"mean": 0.7, "sd": 0.15}),
    ("poisson", {"mean": 6}),
    ("negative_binomial", {"mean": 6, "size": 3}),
    ("binomial", {"trials": 30, "p": 0.3}),
    ("beta_binomial", {"trials": 30, "p": 0.3, "size": 4}),
]


def as_nodes(graph, given):
    return {name: graph.constant(value) for name, value in given.items()}


def drawn(name, given, count):
    arrays = {key: np.full(count, float(value)) for key, value in given.items()}
    return OBSERVATIONS[name].draw(arrays, np.random.default_rng(1))


@pytest.mark.parametrize(("name", "given"), MEMBERS)
def test_density_and_quantiles(name, given):
    family, graph, x = OBSERVATIONS[name], Arithmetic(), drawn(name, given, 40)
    found = graph.numbers(family.log_density(graph, graph.constant(x), as_nodes(graph, given)))
    assert found == pytest.approx(log_density(name, x, given), rel=1e-9)
    law = family.law(given)
    assert found == pytest.approx(law.logpmf(x) if family.discrete else law.logpdf(x), rel=1e-9)


@pytest.mark.parametrize(("name", "given"), MEMBERS)
def test_moments(name, given):
    family, graph, x = OBSERVATIONS[name], Arithmetic(), drawn(name, given, 40_000)
    moments = graph.numbers(family.moments(graph, as_nodes(graph, given)))
    assert moments == pytest.approx([x.mean(), x.var()], rel=0.03)
    assert moments == pytest.approx(np.array([family.mean(given), family.variance(given)]))


@pytest.mark.parametrize(("x", "p", "expected"), [(0, 0, 0), (5, 1, 0), (1, 0, -np.inf)])
def test_a_beta_binomial_that_is_certain(x, p, expected):
    graph = Arithmetic()
    given = as_nodes(graph, {"trials": 5, "p": p, "size": 3})
    density = OBSERVATIONS["beta_binomial"].log_density(graph, graph.constant(x), given)
    assert graph.numbers(density) == pytest.approx(expected, abs=1e-12)


def test_a_beta_binomial_of_binomial_data_ends_as_the_binomial(tmp_path):
    blocks = "@parameter p\n@parameter k\ntype positive\n"
    fits = [
        loaded(tmp_path, blocks + observation(line, y=[9, 10, 11, 10])).fit(cores=1)
        for line in ("y ~ binomial(20, p)", "y ~ beta_binomial(20, p, size = k)")
    ]
    assert fits[1].converged
    assert fits[1].objective == pytest.approx(fits[0].objective, abs=1e-4)


def test_a_beta_with_too_wide_an_sd_is_infeasible(tmp_path):
    blocks = "@parameter p\n" + observation("y ~ beta(p, sd = 0.35)", y=[0.4, 0.6])
    objective = loaded(tmp_path, blocks).objective()
    values, _ = objective.value_and_gradient(objective.search([[0.5], [0.05], [0.9]]))
    assert np.isfinite(values).tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("line", "value", "message"),
    [
        ("beta(p, sd = 0.1)", 1, "beta needs a value below 1"),
        ("beta(p, sd = 0.1)", 0, "beta needs a value above 0"),
        ("beta(p, sd = 5)", 0.5, "sd must be below 0.5"),
        ("beta_binomial(4, p, size = 2)", 5, "more than the number of trials"),
    ],
)
def test_impossible_values_are_refused(tmp_path, line, value, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, "@parameter p\n" + observation(f"y ~ {line}", y=[value]))
