"""Formulas over the columns of an observation's own table."""

import numpy as np
import pytest
from scipy import stats
from support.inline import loaded
from support.small_models import observation

import seabird
from seabird.errors import InputError

OBSERVER = ["Caro", "Ana", '"Ben Li"'] * 4
WIND = [0.5, 2, 3.5, 1, 4, 0, 2.5, 3, 1.5, 5, 0.2, 2.2]
Y = [3.1, 1.9, 5.2, 3.6, 3.3, 3.4, 4.4, 2.6, 4.0, 5.9, 1.1, 4.6]


def model(terms, more="", **columns):
    table = {"observer": OBSERVER, "wind": WIND, "y": Y} | columns
    blocks = f"@parameter m\ntype real\n{terms}\n{more}\n"
    return blocks + observation("y ~ normal(m, sd = 0.3)", **table)


def estimates(fit):
    return {name: each.estimate for name, each in fit.estimates.items()}


def test_a_factor_and_a_number_are_those_of_least_squares(tmp_path):
    report = '@report\nben = m[observer = "Ben Li", wind = 2]'
    fit = loaded(tmp_path, model("formula observer + wind", report)).fit(cores=1)
    design = [np.ones(12), np.tile([0, 0, 1], 4), np.tile([1, 0, 0], 4), WIND]
    exact = np.linalg.lstsq(np.transpose(design), Y, rcond=None)[0]
    names = [
        "intercept",
        *(f"coefficient[{k}]" for k in ("observer=Ben Li", "observer=Caro", "wind")),
    ]
    assert [estimates(fit)[f"m.{name}"] for name in names] == pytest.approx(exact, abs=1e-5)
    assert fit.reports["ben"].estimate == pytest.approx(exact @ [1, 1, 0, 2], abs=1e-5)
    assert list(fit.warnings) == []


@pytest.mark.parametrize("column", ["observer", "bird"])
@pytest.mark.parametrize("levels", [OBSERVER, [7, 12, 103] * 4, ["A7", 12, 103] * 4])
def test_random_effects_of_a_column_are_a_mixed_model(tmp_path, column, levels):
    blocks = model(f"formula wind + random({column})", **{column: levels})
    fit = loaded(tmp_path, blocks).fit(cores=1)
    found = estimates(fit)
    covariance = found["m.sd"] ** 2 * np.tile(np.eye(3), (4, 4)) + 0.09 * np.eye(12)
    mean = found["m.intercept"] + found["m.coefficient[wind]"] * np.array(WIND)
    assert found["m.sd"] > 0.3
    assert fit.negative_log_likelihood == pytest.approx(
        -stats.multivariate_normal.logpdf(Y, mean, covariance), abs=1e-6
    )


def test_two_tables_share_the_levels_of_a_column(tmp_path):
    other = observation("y ~ normal(m, sd = 0.3)", "other", observer=["Dev", "Caro"], y=[9, 8])
    found = estimates(loaded(tmp_path, model("by observer", other)).fit(cores=1))
    assert found["m[observer=Dev]"] == pytest.approx(9, abs=1e-5)
    assert found["m[observer=Caro]"] == pytest.approx(np.mean([*Y[::3], 8]), abs=1e-5)


def test_repeats_are_summed_within_each_level(tmp_path):
    blocks = model("by observer").replace("\ndata\n", "\nrepeats sum\ndata\n")
    found = estimates(loaded(tmp_path, blocks).fit(cores=1))
    assert found["m[observer=Ana]"] == pytest.approx(sum(Y[1::3]), abs=1e-5)


def test_a_simulated_table_keeps_its_names(tmp_path):
    simulated = loaded(tmp_path, model("by observer\nfixed 10 20 30")).simulate(seed=1)
    paths = simulated.save(tmp_path / "out")
    again = seabird.load(next(path for path in paths if path.suffix == ".sbm"))
    rows = again._compiled.data.observations["seen"]
    assert rows.levels == {"observer": ("Ana", "Ben Li", "Caro")}
    assert rows.columns["y"] == pytest.approx([30, 10, 20] * 4, abs=1.5)


def test_blanks_and_second_spellings_are_told(tmp_path):
    blocks = model("formula observer", observer=["NA", "ana", *OBSERVER[2:]])
    said = " ".join(each.message for each in loaded(tmp_path, blocks)._compiled.warnings)
    assert "it has 'y' but no 'observer'" in said
    assert "'Ana' and 'ana' in 'observer' are different levels" in said


def test_a_variant_may_do_without_a_column_or_the_table(tmp_path):
    blocks = model("formula wind", "@report\ncalm = m[wind = 0]")
    blocks += "@variant flat\n@parameter m\nby none\n@variant none\n@drop seen\n"
    fit = loaded(tmp_path, blocks, "flat").fit(cores=1)
    assert fit.reports["calm"].estimate == pytest.approx(np.mean(Y), abs=1e-5)
    assert loaded(tmp_path, blocks, "none")._compiled.free == []


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (model("formula wind", wind=["2x", *WIND[1:]]), "'2x' in 'wind' is not a number"),
        (model("formula (observer + 1)"), "is not a number"),
        (model("formula wnid"), "(?s)unknown name 'wnid'.*Did you mean 'wind'"),
        (model("formula wind", "@survival\nall = logistic(m)"), "used by @observation alone"),
        (model("by observer", "@report\nx = m[observer = Anna]"), "'Anna' is not in the column"),
        (model("formula wind", "@report\nx = m[wnid = 1]"), "unknown dimension 'wnid'"),
    ],
    ids=range(6),
)
def test_refusals(tmp_path, blocks, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, blocks).fit(cores=1).document([])
