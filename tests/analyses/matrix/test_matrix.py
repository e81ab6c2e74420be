"""Matrix analysis against NumPy's eigenvectors and closed forms."""

import numpy as np
import pytest
from pytest import approx
from support.commands import run
from support.projections import STAGED, model_of, simple, warned
from support.shared import shared_path

from seabird.errors import InputError

VALUES = {"s_young": 0.8, "f": 0.9, "m": 0.95, "maturing": 0.25, "fledging": 0.5}
CLASSES = [f"stage={stage},sex={sex}" for stage in ("young", "adult") for sex in "fm"]


def matrices(s_young, f, m, maturing, fledging):
    survivors = np.diag([s_young * (1 - maturing)] * 2 + [f, m])
    survivors[[2, 3], [0, 1]] = s_young * maturing
    return survivors, np.outer([0.5, 0.5, 0, 0], fledging * survivors[2])


def dominant(matrix):
    values, vectors = np.linalg.eig(matrix)
    vector = vectors[:, np.argmax(values.real)].real
    return values.real.max(), vector / vector.sum()


def medians(named):
    return {name: each.median for name, each in named.items()}


@pytest.fixture(scope="module")
def staged():
    return model_of(STAGED).matrix(pairs="count(adult and f) * 0.8")


def test_growth_structure_and_values(staged):
    survivors, recruits = matrices(**VALUES)
    (growth, stable), (_, values) = (
        dominant(a) for a in (survivors + recruits, (survivors + recruits).T)
    )
    assert staged.growth.median == approx(growth)
    assert medians(staged.class_structure) == approx(dict(zip(CLASSES, stable, strict=True)))
    assert staged.structure["sex=m"].median == approx(stable[1] + stable[3])
    found = [staged.class_reproductive_values[name].median for name in CLASSES]
    assert found == approx(values / values[:2].mean(), abs=1e-9)
    time = growth * (values @ stable) / (values @ recruits @ stable)
    assert staged.generation_time.median == approx(time)
    assert staged.birds_per_pair.median == approx(1 / (0.8 * stable[2]))
    assert staged.birds_for_each["adult"].median == approx(1 / stable[2:].sum())


@pytest.mark.parametrize(
    ("name", "keys"),
    [("s_young", ["s_young"]), ("s_adult", ["f", "m"]), ("maturing", ["maturing"])],
)
def test_elasticities_match_differences(staged, name, keys):
    def slope(change):
        above, below = (
            dominant(sum(matrices(**VALUES | {k: change(VALUES[k], step) for k in keys})))[0]
            for step in (1e-6, -1e-6)
        )
        return (above - below) / 2e-6

    assert staged.sensitivities[name].median == approx(slope(lambda v, h: v + h), rel=1e-6)
    elasticity = slope(lambda v, h: v * (1 + h)) / staged.growth.median
    assert staged.elasticities[name].median == approx(elasticity, rel=1e-6)


def test_survival_s_elasticities_sum_to_one_even_where_it_is_certain():
    found = medians(model_of(STAGED.replace("0.9 0.95", "1 0.95")).matrix().elasticities)
    assert found["s_young"] + found["s_adult"] == approx(1)


def test_a_cohort_s_fate_and_first_entry(staged):
    survivors, _ = matrices(**VALUES)
    at_nine = np.linalg.matrix_power(survivors, 9) @ [0.5, 0.5, 0, 0]
    assert staged.cohort["alive"][9].median == approx(at_nine.sum())
    assert staged.cohort["stage=adult"][9].median == approx(at_nine[2:].sum())
    entering = staged.entering["adult"]
    assert (entering.chance.median, entering.mean_age.median) == approx((0.5, 2.5))
    assert medians(entering.ages) == approx({a: 0.4 * 0.6 ** (a - 1) for a in range(1, 20)})


def test_a_chosen_year_with_its_removal():
    text = simple("@removal fishing\n  all = 100\n", phi="by year\n  fixed 0.9 0.8 0.7 0.6")
    model = model_of(text.replace("survival new_year", "survival fishing new_year"))
    assert model.matrix(year=2001).growth.median == approx(1.1 * (0.8 - 100 / 880))
    assert model_of(simple(phi="by year\n  fixed 0.9 0.8 0.7 0.6")).matrix(
        year="2000:2001"
    ).growth.median == approx(0.85 * 1.1)


def test_uncertainty_matches_the_fit_s():
    census = "@observation\n  n ~ normal(count(all), sd = 20)\n  data\n    year n\n    2003 900\n"
    model = model_of(simple("  growth = lambda\n" + census, phi="start 0.9"))
    fitted, found = model.fit(cores=1).reports["growth[year=2001]"], model.matrix(draws=4000).growth
    assert (found.lower, found.upper) == approx((fitted.lower, fitted.upper), abs=0.2 * fitted.se)


def test_a_model_with_no_recruits_has_only_a_cohort():
    result = model_of("@model\n years 1:3\n@survival\n all = 0.5\n").matrix()
    assert result.growth is None and "no recruits" in warned(result)
    assert result.cohort["alive"][3].median == approx(0.125)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"year": 1990}, "outside the model's years"),
        ({"entering": ["young and adult"]}, "ever enters"),
        ({"pairs": "adult"}, "one number, made of count"),
        ({"cohort": "young and adult"}, "matches no class"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        model_of(STAGED).matrix(**options)


def test_buller_s_published_age_at_first_breeding(tmp_path):
    path = shared_path("cases/buller_published.sbm")
    found = run("matrix", path, "--year", 1948, "--json", "--out", tmp_path).json
    assert found["growth"]["median"] == approx(1.049967)
    assert found["entering"]["adult"]["mean_age"]["median"] == approx(11.708926)
    assert found["elasticities"]["phi_adult"]["mean"] + found["elasticities"]["phi_young"][
        "mean"
    ] == approx(1)
    assert (tmp_path / "buller_published.base.matrix.cohort.csv").exists()
