"""Ranking, and refusing to rank."""

import numpy as np
import pytest
from scipy.stats import binom, chi2, f, norm
from support.commands import run
from support.small_models import CJS, observation, write

import seabird

COUNTS = np.array([20, 28, 27, 38])
NESTS = (
    "@parameter p\n"
    + observation("k ~ binomial(50, p)", year=range(2001, 2005), k=COUNTS)
    + "@variant halves\n@parameter p\nby year :2002 2003:\n@variant years\n@parameter p\nby year\n"
)
RATES = {
    "base": np.full(4, COUNTS.mean() / 50),
    "halves": np.repeat(COUNTS.reshape(2, 2).mean(axis=1), 2) / 50,
    "years": COUNTS / 50,
}
SIZES = {"base": 1, "halves": 2, "years": 4}
DEVIANCE = {name: -2 * binom.logpmf(COUNTS, 50, p).sum() for name, p in RATES.items()}


def weights(c_hat=1):
    odds = {name: np.exp(-DEVIANCE[name] / c_hat / 2 - k) for name, k in SIZES.items()}
    return {name: each / sum(odds.values()) for name, each in odds.items()}


@pytest.mark.parametrize("c_hat", [1, 3])
def test_criteria_and_weights(tmp_path, c_hat):
    done = run("compare", write(tmp_path, NESTS), "--json", "--c-hat", c_hat)
    rows, wanted = done.json["models"], weights(c_hat)
    assert [row["variant"] for row in rows] == sorted(wanted, key=wanted.get, reverse=True)
    for row in rows:
        deviance, k = DEVIANCE[row["name"]], SIZES[row["name"]]
        assert (row["aic"], row["bic"]) == pytest.approx(
            (deviance + 2 * k, deviance + k * np.log(4))
        )
        assert row["aicc"] == (pytest.approx(deviance + 8 * k / (3 - k)) if k < 3 else None)
        assert row["weight"] == pytest.approx(wanted[row["name"]])


def test_averaging_tests_and_contrasts(tmp_path):
    result = seabird.compare(
        write(tmp_path, NESTS),
        average=True,
        tests=[("base", "years"), ("years", "base")],
        anodev=[("base", "halves", "years")],
        contrasts=["p[year=2003:] - p[year=:2002]"],
    )
    share, p = np.array(list(weights().values())), np.array([each[3] for each in RATES.values()])
    variance = share @ (p * (1 - p) / [200, 100, 50] + (p - share @ p) ** 2)
    mean = result.averaged["p[year=2004]"]
    assert (mean.estimate, mean.se) == pytest.approx((share @ p, variance**0.5))
    assert result.tests[0]["p"] == pytest.approx(chi2.sf(DEVIANCE["base"] - DEVIANCE["years"], 3))
    assert result.tests[1]["p"] is None
    explained, left = -np.diff(list(DEVIANCE.values()))
    assert result.anodev[0]["p"] == pytest.approx(f.sf(explained / (left / 2), 1, 2))
    z = (0.65 - 0.48) / ((0.65 * 0.35 + 0.48 * 0.52) / 100) ** 0.5
    assert [row["p"] for row in result.contrasts] == pytest.approx([2 * norm.sf(z)])


def test_models_with_other_data_are_not_ranked(tmp_path):
    counts = observation("k ~ binomial(50, p)", "nests", k=[20])
    variants = "@variant yearly\n@parameter phi\nby year\n@variant birds_only\n@drop nests\n"
    swapped = CJS[CJS.index("@mark") :].replace("1101 2", "1011 2")
    done = run(
        "compare", write(tmp_path, f"{CJS}{counts}{variants}@variant edited\n{swapped}"), "--json"
    )
    assert done.status == 0
    assert {row["name"] for row in done.json["models"]} == {"base", "yearly"}
    assert {row["name"]: (row["weight"], row["reason"]) for row in done.json["not_ranked"]} == {
        "birds_only": (None, "it lacks 'nests'"),
        "edited": (None, "its 'birds' has other values, codes or years"),
    }


def test_the_same_birds_in_two_blocks_are_the_same_data(tmp_path):
    head, _, rows = CJS[CJS.index("@mark") :].partition("id history n\n")
    rows = rows.splitlines(keepends=True)
    split = "".join(
        f"{head.replace('birds', label)}id history n\n{''.join(part)}"
        for label, part in (("birds", rows[7:]), ("early", rows[:7]))
    )
    result = seabird.compare(write(tmp_path, f"{CJS}@variant split\n{split}"))
    assert [row["weight"] for row in result.models] == pytest.approx([0.5, 0.5])
    # Each sighting before the last occasion is a release.
    releases = sum(row.split()[1][:3].count("1") * int(row.split()[2]) for row in rows)
    assert [row["sample_size"] for row in result.models] == [releases] * 2


def test_a_variant_that_fails_does_not_lose_the_rest(tmp_path):
    path = write(tmp_path, NESTS + "@variant broken\n@parameter p\nby yaer\n")
    done = run("compare", path, "--json", "--out", tmp_path / "out")
    assert (done.status, len(done.json["models"])) == (2, 3)
    assert "yaer" in done.json["failed"][0]["error"]
    assert (tmp_path / "out" / "small.compare.models.csv").exists()


def test_several_files(tmp_path):
    (tmp_path / "other.sbm").write_text("@extends small.sbm\n@parameter p\nfixed 0.5\n")
    paths = [write(tmp_path, NESTS), tmp_path / "other.sbm"]
    names = [row["name"] for row in seabird.compare(paths, variants=["base"]).models]
    assert names == ["small:base", "other:base"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--variant", "yaers"], "Did you mean 'years'?"),
        (["--by", "r2"], "cannot rank by"),
        (["--test", "base"], "SIMPLER,FULLER"),
        (["--c-hat", "0.5"], "1 or more"),
    ],
)
def test_bad_options(tmp_path, options, message):
    done = run("compare", write(tmp_path, NESTS), *options)
    assert done.status == 2
    assert message in done.err


def test_ranking_by_draws(tmp_path):
    rows = seabird.compare(write(tmp_path, NESTS), variants=["base", "halves"], by="dic").models
    assert [row["name"] for row in rows] == ["halves", "base"]
    for row in rows:  # with this much data and flat priors, DIC is near AIC
        assert row["dic"] == pytest.approx(DEVIANCE[row["name"]] + 2 * SIZES[row["name"]], abs=0.7)


@pytest.mark.parametrize("text", ["a - b", "a / b - 1", "half - b"])
def test_a_contrast_with_an_estimate_on_a_bound_is_not_tested(tmp_path, text):
    data = [observation(f"k ~ binomial(9, {n})", n, k=[k]) for n, k in (("a", 9), ("b", 4))]
    path = write(tmp_path, "@parameter a b\n" + "".join(data) + "@report\nhalf = a * b / 2\n")
    (row,) = seabird.compare(path, contrasts=[text]).contrasts
    assert (row["p"], "bound" in row["note"]) == (None, True)


@pytest.mark.parametrize("ids", [True, False])
def test_rows_in_another_order_are_ranked_but_not_paired(tmp_path, ids):
    if ids:
        head, header, rows = CJS[CJS.index("@mark") :].partition("id history n\n")
        text = f"{CJS}@variant turned\n{head}{header}{''.join(rows.splitlines(True)[::-1])}"
    else:
        first, second = (observation("k ~ binomial(50, p)", k=k) for k in (COUNTS, COUNTS[::-1]))
        text = f"@parameter p\n{first}@variant turned\n{second}"
    result = seabird.compare(write(tmp_path, text), by="waic", cores=1)
    assert [row["delta_se"] for row in result.models] == [0, None]
    assert any("cannot be paired" in each.message for each in result.warnings)


def test_rows_in_the_same_order_are_paired(tmp_path):
    path = write(tmp_path, CJS + "@variant yearly\n@parameter phi\nby year\n")
    assert seabird.compare(path, by="waic", cores=1).models[1]["delta_se"] > 0


def test_one_contrast_need_not_be_in_a_list(tmp_path):
    [row] = seabird.compare(write(tmp_path, NESTS), variants="base", contrasts="p - 0.5").contrasts
    assert row["estimate"] == pytest.approx(COUNTS.mean() / 50 - 0.5)


def test_variants_cannot_choose_among_loaded_models(tmp_path):
    with pytest.raises(seabird.InputError, match="a loaded model is one variant"):
        seabird.compare(seabird.load(write(tmp_path, NESTS)), variants=["years"])


def test_the_doubts_of_models_that_have_weight_are_repeated():
    text = "@model\nyears 2001:2004\n@parameter p\n" + observation(
        "k ~ binomial(50, p)", year=range(2001, 2005), k=[50, 20, 27, 38]
    )
    constant = seabird.parse(text)
    models = [constant, constant.vary("years", p={"by": "year"})]
    assert not seabird.compare(models).warnings
    (doubt,) = seabird.compare(models, average=True).doubts
    assert doubt.kind == "on a bound" and doubt.message.startswith("in years: ")


def test_an_average_that_leaves_out_chance_says_so():
    counts = [102, 108, 118, 121, 117, 110, 103, 101, 104, 112, 119, 124]
    text = (
        "@model\nyears 2001:2012\n@parameter b n\ntype positive\n@survival\nall = 0.9\n"
        "@recruitment\nall = b * count(all)\n@population\nall = n\n"
    ) + observation("k ~ lognormal(count(all), cv = 0.02)", year=range(2001, 2013), k=counts)
    model = seabird.parse(text)
    (doubt,) = seabird.compare([model], average=True).doubts
    assert "demographic yes" in doubt.hint
    whole = model.vary("whole", "@population\ndemographic yes\nall = n")
    assert not seabird.compare([model, whole], average=True).doubts
