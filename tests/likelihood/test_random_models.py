"""The compiler and kernel agree with the dense reference on models that nobody chose."""

import functools
import re

import pytest
from support.dense_check import Trial, check_both_paths
from support.random_models import random_abundance_model, random_model

SEEDS = (0, 1, 2, 3, 4, 5, 24, 36, 55, 62, 75)  # few, but with every feature among them
MORE_SEEDS = range(6, 306)

# Each feature is a pattern in a model's text, where `.` stays within a line.
FEATURES = {
    "three dimensions": r"@partition\n(  .*\n){3}",
    "age": r"  age \d:\d",
    "survival either side of new_year": r"@cycle.*(winter|summer).*new_year.*(winter|summer)",
    "moves either side of new_year": r"@cycle.*(grow|breed|mov)ing.*new_year.*(grow|breed|mov)",
    "recruitment before new_year": r"@cycle.*hatching.*new_year",
    "recruitment after new_year": r"@cycle.*new_year.*hatching",
    "matrix": r"matrix breeder",
    "rest": r"-> resting = rest",
    "a move in two dimensions": r"-> breeder and north",
    "composite event": r"code A = adult",
    "uncertain event": r"code U = ",
    "first event modelled": r"first_event modelled",
    "first event conditioned": r"(?s)\A(?!.*first_event).*code U = ",
    "initial weights": r"initial adult",
    "unknown sex": r"  r\d+ \S+ u ",
    "known age": r"ring birds( sex)? age",
    "constant covariate": r"covariate.* size",
    "covariate by year": r"covariate.* food",
    "covariate in a selector": r"(detection|adult and) (tagged|hungry) ==",
    "covariate in by": r"by .*(tagged|hungry)",
    "covariate in a formula": r"formula .*(size|food)",
    "since_marking": r"since_marking",
    "was_seen": r"was_seen",
    "dead recovery": r"  r\d+ .* D",
    "recovery with a removal": r"(?s)@removal.*recovery all",
    "loss on capture": r"  r\d+ -2 ",
    "missed year": r"ring birds.* (2002 2004|2003 2005)",
    "missing record": r"  r\d+ .* \.\s",
    "follow": r"follow 3",
    "begin_at": r"begin_at",
    "only": r"  only ",
    "two sets of histories": r"@mark_recapture others",
    "overlapping removals": r"@removal.*\n  .*\n  all =",
    "stable start": r"  stable ",
    "explicit start": r"@population\n  young",
    "stable start with crowded survival": r"@survival winter\n.*count\((?s:.*)  stable ",
    "stable start with crowded births": r"@recruitment.*\n.*count\((adult|all)(?s:.*)  stable ",
    "immigrants": r"@recruitment.*\n(  .*\n)+  resting =",
    "shift in year": r"\[.*year = m",
    "shift in class": r"\[(stage|sex|site|age) = ",
    "mean": r"mean\(pro",
    "sum": r"sum\(pro",
    "table by year and sex": r"@table.*\n  by year, sex",
    "table with elsewhere": r"@table.*\n.*\n  elsewhere",
    "parameter with elsewhere": r"by .*each.*\n  elsewhere",
    "shares": r"type shares\n(?!  formula)",
    "shares with a formula": r"type shares\n  formula",
    "fixed list": r"fixed [\d.]+ [\d.]+",
    "fixed where": r"fixed .* where",
    "bounds": r"bounds",
    "interaction": r"formula .*\w\*",
    "log link": r"type positive\n  formula",
    "random()": r"formula .*random\(",
    "@random in a formula": r"formula .*good_year",
    "prior on coefficients": r"prior coefficient",
    "prior on an sd": r"prior sd",
    "normal with sd": r"~ normal.*sd =",
    "normal with cv": r"~ normal.*cv =",
    "deaths in an observation": r"~.*deaths\(",
    "observations by sex": r"u v sex",
    "blank observation": r"  \d+ \d+ \d+ NA",
    **{
        f"{name} observation": rf"~ {name}\("
        for name in ("lognormal", "poisson", "negative_binomial", "binomial")
    },
    **{
        f"{name} prior": rf"prior (sd )?{name}\("
        for name in (
            *("uniform", "beta", "normal", "half_normal", "lognormal"),
            *("gamma", "exponential", "logit_normal", "dirichlet"),
        )
    },
    **{
        f"{name} report": rf"report\d+ = {name}"
        for name in ("count", "deaths", "lambda", "generation_time", "mean_age_entering", "marked")
    },
}


@functools.cache
def trial(seed):
    return Trial(random_model(seed), seed=seed)


@functools.cache
def references(seed):
    return trial(seed).dense(absent=0.11), trial(seed).dense(absent=0.23)


def test_the_seeds_cover_every_feature():
    texts = [random_model(seed) for seed in SEEDS]
    lacking = [
        f for f, pattern in FEATURES.items() if not any(re.search(pattern, t) for t in texts)
    ]
    assert lacking == []


@pytest.mark.parametrize("seed", SEEDS)
class TestRandomModel:
    def test_likelihood_and_prior(self, seed):
        trial(seed).check_likelihood(references(seed)[0])

    def test_cells_that_are_not_estimated_have_no_effect(self, seed):
        one, other = references(seed)
        assert one.objective() == pytest.approx(other.objective(), rel=1e-11)

    def test_reports(self, seed):
        trial(seed).check_reports(*references(seed))

    def test_gradient(self, seed):
        trial(seed).check_gradient()

    def test_search_scale_inverts(self, seed):
        objective, x = trial(seed).objective, trial(seed).x
        assert objective.search(objective.natural(x)) == pytest.approx(x, abs=1e-9)

    @pytest.mark.parametrize("count", [1, 3, 11])
    def test_many_vectors_equal_one_at_a_time(self, seed, count):
        trial(seed).check_many_vectors(count)

    def test_cohort_by_cohort(self, seed):
        forced = Trial(random_model(seed), seed=seed, by_cohort=True)
        forced.check(references(seed) if forced.cells == trial(seed).cells else None)


@pytest.mark.slow
@pytest.mark.parametrize("seed", MORE_SEEDS)
def test_more_random_models(seed):
    check_both_paths(random_model(seed), seed)


ABUNDANCE_SEEDS = range(8)
ABUNDANCE_FEATURES = {
    "visits alone": r"(?s)\A(?!.*marking all|.*marking young).*  visits ",
    "visits and marking": r"  visits .*\n  marking",
    "marking alone": r"(?s)\A(?!.*  visits ).*  marking ",
    "intervals": r"  intervals ",
    "intervals and marking": r"(?s)  intervals .*  marking ",
    "detection by visit": r"by (year, )?visit|formula visit",
    "visits and recoveries": r"(?s)recovery all.*  visits ",
    "visits and covariates": r"(?s)  covariate .*  visits ",
    "visits and uncertain codes": r"(?s)code U =.*  visits ",
}


def test_the_seeds_cover_visits_marking_and_intervals():
    texts = [random_abundance_model(seed) for seed in ABUNDANCE_SEEDS]
    found = {
        f: any(re.search(pattern, t) for t in texts) for f, pattern in ABUNDANCE_FEATURES.items()
    }
    assert [feature for feature, present in found.items() if not present] == []


@pytest.mark.parametrize(
    "seed", [*ABUNDANCE_SEEDS, *(pytest.param(s, marks=pytest.mark.slow) for s in range(100, 160))]
)
def test_visits_marking_and_intervals(seed):
    check_both_paths(random_abundance_model(seed), seed)
