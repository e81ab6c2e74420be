"""What must hold of any life cycle, with a long projection as the independent answer."""

import numpy as np
import pytest
from support.random_cycles import random_cycle

import seabird

SEEDS = [*range(12), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(12, 120))]


def projected_growth(text):
    bare = "\n".join(line for line in text.splitlines() if "growth =" not in line)
    size = seabird.parse(bare.replace("time = generation_time", "")).project(years=400)
    size = size.scenarios["baseline"].size
    return size[2405].median / size[2404].median


def results(text):
    model = seabird.parse(text)
    matrix, future = model.matrix(entering=["breeder"]), model.project(years=8)
    named = {"growth": matrix.growth, "time": matrix.generation_time}
    named |= {"age": matrix.entering["breeder"].mean_age, **matrix.structure}
    named |= matrix.elasticities
    named |= {name: each.value for name, each in future.scenarios["baseline"].reports.items()}
    return {name: each.median for name, each in named.items()}


@pytest.mark.parametrize("seed", SEEDS)
def test_no_order_matters(seed):
    first, second = (random_cycle(seed, order)[0] for order in (1, 2))
    assert first != second
    assert results(first) == pytest.approx(results(second), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_long_projection_grows_at_the_matrix_s_rate(seed):
    text, _ = random_cycle(seed)
    found = results(text)
    growths = [found[name] for name in ("growth", "growth[year=2004]", "growth[year=2010]")]
    assert growths == pytest.approx([projected_growth(text)] * 3, rel=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_elasticities_are_differences_of_that_rate(seed):
    text, names = random_cycle(seed)
    elasticities = seabird.parse(text).matrix().elasticities
    for name in np.random.default_rng(seed).choice(names, 2, replace=False):
        up, down = (
            projected_growth(random_cycle(seed, factors={name: np.exp(step)})[0])
            for step in (1e-4, -1e-4)
        )
        assert elasticities[name].median == pytest.approx(np.log(up / down) / 2e-4, abs=1e-5)


@pytest.mark.parametrize("seed", SEEDS)
def test_generation_time_is_the_inverse_of_the_elasticity_of_births(seed):
    """Bienvenu & Legendre (2015). A rate that depends on the sex ratio is outside their proof."""
    text, _ = random_cycle(seed)
    text = text.replace("min(1, count(adult and m) / count(adult and f))", "1")
    matrix = seabird.parse(text).matrix()
    assert matrix.generation_time.median == pytest.approx(1 / matrix.elasticities["chicks"].median)


@pytest.mark.parametrize("seed", SEEDS)
def test_harm_never_helps(seed):
    harms = ["deaths adult and f = 40", "multiply chicks = 0.8", "deaths young = 9000"]
    scenarios = "".join(f"@scenario s{k}\n from 2008\n {harm}\n" for k, harm in enumerate(harms))
    model = seabird.parse(random_cycle(seed)[0] + scenarios)
    for name, outcome in model.project(years=12, demographic=seed % 2, draws=60).scenarios.items():
        if name != "baseline":
            against = outcome.counterfactuals
            assert max(against.size.upper, against.growth.upper) < 1
            assert all(each.median <= 1 for each in against.by_year.values())
