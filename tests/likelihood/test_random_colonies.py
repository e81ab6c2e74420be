"""Random models of several colonies agree with the dense reference."""

import re

import pytest
from support.dense_bird_effects import with_bird_effect
from support.dense_check import Trial
from support.random_colonies import random_colony_model
from support.random_models import random_model

SEEDS = (0, 3, 9, 20, 21, 22, 36)  # small ones, with every feature among them
FEATURES = {
    "recruits for each": r"@recruitment.*\n.* for each",
    "two dimensions": r"for each site sex",
    "crowding for each": r"@survival winter\n.* for each",
    "a matrix row for each": r"rest for each",
    "a removal for each": r"@removal.*\n.* for each",
    "stable for each": r"stable .* for each",
    "stated numbers for each": r"@population\n  young.* for each",
    "a definition for each": r"formula density",
    "a count after a step": r"~.*after =",
    "a formula over columns": r"formula wind",
    "cells by a column": r"by observer",
    "weight": r"  weight ",
    "ar1": r"ar1\(year",
    "walk": r"walk\(year",
    "a series along age": r"(ar1|walk)\(age",
    "a series for each site": r"(ar1|walk)\(\w+, site",
    "a declared series": r"  (ar1|walk) year",
    "correlated effects": r"  correlation ",
    **{name: rf"~ {name}\(" for name in ("gamma", "student_t", "beta_binomial", "multinomial")},
}


def test_the_seeds_cover_every_feature():
    texts = "".join(random_colony_model(seed) for seed in SEEDS)
    assert [feature for feature, pattern in FEATURES.items() if not re.search(pattern, texts)] == []


@pytest.mark.parametrize(
    "seed", [*SEEDS, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(100, 140))]
)
def test_against_the_dense_reference(seed):
    Trial(random_colony_model(seed), seed=seed).check()


@pytest.mark.parametrize(
    "seed", [1, 4, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(100, 120))]
)
def test_with_an_effect_of_each_bird(seed):
    text = re.sub(r"(  detection .*? = )(.*)", r"\1bold * (\2)", random_model(seed))
    trial = Trial(text + "@parameter bold\n  formula random(bird)\n", seed=seed)
    assert trial.birds() == pytest.approx(with_bird_effect(text, trial.cells, "bold"), abs=1e-6)
    trial.check_gradient()
