"""Variants with several parents, and `@cross`."""

import math

import pytest
from support.commands import run
from support.small_models import CJS, HEAD, write

import seabird
from seabird.errors import InputError
from seabird.model.loading import load_spec, parse_spec, variant_names

OPTIONS = """
@variant phi_t
@parameter phi
  by year
@variant phi_line
@parameter phi
  formula (year - 2002)
@variant p_t
@parameter p
  by year
"""
CROSS = "@cross (base phi_t phi_line) (base p_t)\n"
BASE = HEAD + CJS + "@define\nloss = 1\n@survival more\nall = 0.9\n"


def both(first, second, more=""):
    text = f"{BASE}@variant a\n{first}\n@variant b\n{second}\n@variant c extends a b\n{more}"
    return parse_spec(text, "model.sbm", "c")


@pytest.mark.parametrize(
    ("first", "second", "together"),
    [
        ("@parameter phi\nby year", "@parameter p\nby year", None),
        ("@parameter phi\nby year", "@parameter phi\nfixed 1 where year == 2001", None),
        ("@drop more", "@model\ntitle B", None),
        ("@drop more", "@drop more\n@define\nloss = 2", "@drop more\n@define\nloss = 2"),
        ("@define\nloss = 2", "@define\nloss  =  2 # the same", "@define\nloss = 2"),
        ("@report\nloss = 2", "@define\nloss = 3", None),
    ],
)
def test_the_changes_of_each_parent_apply(first, second, together):
    by_hand = parse_spec(
        f"{BASE}@variant c\n{together or first + chr(10) + second}", "model.sbm", "c"
    )
    assert both(first, second) == by_hand


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        ("@parameter phi\nby year", "@parameter p phi\nformula year", "by or formula of 'phi'"),
        ("@parameter phi\nfixed 0.9", "@parameter phi\nby year", "would undo its 'fixed'"),
        ("@parameter phi\nstart 0.9", "@define\nphi = 0.9", "clash: 'phi' is changed on line"),
        ("@survival more\nall = 0.8", "@survival more\nall = 0.7", "clash: 'more'"),
        ("@survival more\nall = 0.8", "@drop more", "clash: 'more'"),
        ("@model\nyears 2001:2003", "@model\nyears 2001:2005", "the years of '@model'"),
    ],
)
def test_a_clash_is_an_error(first, second, message):
    with pytest.raises(InputError, match=message):
        both(first, second)


def test_a_shared_ancestor_applies_once_and_may_be_overridden():
    text = (
        f"{BASE}@variant a\n@drop more\n@define\nloss = 2\n"
        "@variant b extends a\n@define\nloss = 3\n"
        "@variant c extends a\n@parameter p\nby year\n@variant d extends b, c\n"
    )
    spec = parse_spec(text, "model.sbm", "d")
    assert (spec.definitions["loss"].value, len(spec.parameters["p"].by)) == (3, 1)


def test_several_parents_cannot_make_a_circle():
    with pytest.raises(InputError, match="extends itself"):
        parse_spec(f"{BASE}@variant a extends base b\n@variant b extends base a", "m.sbm", "a")


def test_a_cross_makes_every_combination(tmp_path):
    path = write(tmp_path, CJS + CROSS + OPTIONS)
    names = ("base", "phi_t", "phi_line", "p_t", "phi_t.p_t", "phi_line.p_t")
    assert variant_names(path) == names
    by_hand = seabird.load(path, "phi_line").vary("v", p={"by": "year"})
    assert seabird.load(path, "phi_line.p_t").text() == by_hand.text()
    seabird.load(path).simulate(values="start").save(tmp_path / "new")
    assert variant_names(tmp_path / "new/small.sbm") == names


def test_a_combination_may_be_written_out(tmp_path):
    own = "@variant phi_t.p_t extends phi_t p_t\n@parameter p\nstart 0.3\n"
    spec = load_spec(write(tmp_path, CJS + OPTIONS + CROSS + own), "phi_t.p_t")
    assert spec.parameters["p"].start.numbers == (0.3,)
    assert [choice.option for choice in spec.lineage[-1].choices] == ["phi_t", "p_t"]


@pytest.mark.parametrize(
    ("cross", "message"),
    [
        ("@cross (base phi_t)", "two or more groups"),
        ("@cross phi_t p_t", "expected a group"),
        ("@cross (base phi_tt) (p_t)", "Did you mean 'phi_t'"),
        ("@cross () (p_t)", "is empty"),
        ("@cross (phi_t p_t) (p_t)", "twice"),
        ("@cross (phi_t) (p_t)\n@variant phi_t.p_t", "already another variant"),
    ],
)
def test_a_bad_cross_does_not_stop_the_other_variants(tmp_path, cross, message):
    path = write(tmp_path, CJS + OPTIONS + cross)
    assert load_spec(path, "p_t").variant == "p_t"
    done = run("check", path)
    assert done.status == 2
    assert message in done.err


def test_compare_sums_the_weights_of_each_option(tmp_path):
    path = write(tmp_path, CJS + OPTIONS + CROSS + "@variant apart\n@parameter p\nstart 0.4")
    found = run("compare", path, "--cores", 1, "--restarts", 0, "--json").json
    odds = {row["name"]: math.exp(-row["delta_aic"] / 2) for row in found["models"]}
    del odds["apart"]
    sums = {(row["group"], row["option"]): row["weight"] for row in found["options"]}
    total = sum(odds.values())
    assert sums["base p_t", "p_t"] == pytest.approx(
        sum(v for k, v in odds.items() if "p_t" in k) / total
    )
    assert sums["base phi_t phi_line", "base"] == pytest.approx(
        (odds["base"] + odds["p_t"]) / total
    )
    assert len(sums) == 5
    assert not any("summed" in each for each in found["warnings"])
    some = seabird.compare(path, variants=["base", "p_t", "phi_t"], cores=1, restarts=0)
    assert any("summed weights cannot be compared" in each.message for each in some.warnings)


def test_a_block_after_a_cross_is_said_to_belong_to_the_last_variant():
    report = "@report\nodds = phi / (1 - phi)\n"
    (warning,) = parse_spec(HEAD + CJS + OPTIONS + CROSS + report, "model.sbm").warnings
    assert "belongs only to 'p_t'" in warning.message
    for sound in (report + OPTIONS + CROSS, CROSS + report + OPTIONS):
        assert not parse_spec(HEAD + CJS + sound, "model.sbm").warnings
