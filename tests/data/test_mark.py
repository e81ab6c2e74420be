"""MARK's .inp files."""

import pytest
from support.field_files import CODES, assert_refused, contents, histories, model, strings
from support.shared import shared_path

from seabird.data.histories import read_histories
from seabird.data.writing import inp_text
from seabird.model.loading import load_spec

WITH_DEAD = CODES + "\ncode D = dead\nrecovery all = p"


def read(folder, text, keys="", **settings):
    return histories(folder, text, keys, name="birds.inp", **settings)


def test_everything_that_mark_allows(tmp_path):
    text = (
        "/* Simulated; two groups\r\n   and a covariate */\r\n\r\n"
        "B0N00\t2\t0\t1.234; /* after; the semicolon */\r\n"
        "0BB00 0 0 5 ;\r\n"
        "0N.B0 -1 /* between */ 3\r\n  -0.5;  0000B 0 1 1e1;\r\n\x1a"
    )
    found = read(tmp_path, text, "groups male female\ncovariate mass")
    assert strings(found) == ["B0N00", "0N.B.", "0N.B0", "0000B"]
    assert found.frequency.tolist() == [2, 1, 3, 1]
    assert found.lost.tolist() == [False, True, False, False]
    assert found.levels["sex"].tolist() == [0, 0, 1, 1]
    assert found.covariates["mass"].tolist() == [1.234, -0.5, -0.5, 10]
    assert (found.ids.tolist(), found.lines.tolist()) == (["1", "3_1", "3_2", "4"], [4, 6, 6, 7])


def test_bare_remarks_after_the_semicolon(tmp_path):
    found = read(tmp_path, "B0000 1; band 12, left leg\n0B000 2; 41234\n00B00 3; # last")
    assert found.frequency.tolist() == [1, 2, 3]
    assert "remarks" in found.origin.notes["skipped"]
    assert_refused(["semicolon"], read, tmp_path, "B0000 1; 0B000 2")


def test_a_group_of_unknown_level(tmp_path):
    found = read(tmp_path, "B0000 1 2 3;", "groups all male female")
    assert found.levels["sex"].tolist() == [-1, 0, 1]


def test_leading_comments_are_ids_when_they_all_differ(tmp_path):
    assert read(tmp_path, "/* 007 */ B0000 1;\n/*x*/0B000 1;").ids.tolist() == ["007", "x"]
    assert read(tmp_path, "/* x */ B0000 1;\n/* x */ 0B000 1;").ids.tolist() == ["1", "2"]


def test_groups_of_two_dimensions_in_a_file_of_another_name(tmp_path):
    found = histories(tmp_path, "B0000 0 4;\n", "groups male and breeder, female and resting")
    assert {name: each.tolist() for name, each in found.levels.items()} == {
        "sex": [1],
        "stage": [1],
    }


def test_a_death_in_an_interval_is_the_next_years_event(tmp_path):
    found = read(tmp_path, "B100000000 1;\nB000N00100 1;\n00B000B000 -1;", codes=WITH_DEAD)
    assert strings(found) == ["BD000", "B0N0D", "0B0B."]


def test_recoveries_after_the_last_occasion(tmp_path):
    four, five = "B00000B1 1;\nB0B00000 1;", "B0000000B1 1;"
    assert_refused(["2006", "(year != 2006)"], read, tmp_path, five, codes=WITH_DEAD)
    assert_refused(["(year != 2005)"], read, tmp_path, four, codes=WITH_DEAD)
    found = read(tmp_path, four, codes=WITH_DEAD, detection="p * (year != 2005)")
    assert strings(found) == ["B00BD", "BB000"]


@pytest.mark.parametrize(
    "text, keys, words",
    [
        ("B0000 1 0;", "", ["2 numbers", "'groups'"]),
        ("B0000 1;", "groups male female", ["1 numbers", "describes 2"]),
        ("B0000 1;\nB0000 1\nB0000 1;", "", ["birds.inp:2", "semicolon"]),
        ("B0000 1;\nB0000 1", "", ["birds.inp:2", "cut short"]),
        ("B0000 1;\n/* open\nB0000 1;", "", ["birds.inp:2", "never closed"]),
        ("B0000 1.5;", "", ["number of birds"]),
        ("B0000 1;\nB000 1;", "", ["birds.inp:2", "4 occasions, not 5"]),
        ("B000000000 1;", "", ["code D = dead"]),
        ("recovery matrix group=1;\n7 4 1;", "", ["birds.inp:1", "number released"]),
    ],
)
def test_refusals(tmp_path, text, keys, words):
    assert_refused(words, read, tmp_path, text, keys)


@pytest.mark.parametrize(
    "text, keys, words",
    [
        ("B1B0000000 1;", "", ["alive in 2002"]),
        ("B200000000 1;", "", ["'2'", "Barker"]),
        ("B0B0 1;", "years 2001 2003", ["every year"]),
    ],
)
def test_refusals_of_pairs(tmp_path, text, keys, words):
    assert_refused(words, read, tmp_path, text, keys, codes=WITH_DEAD)


@pytest.mark.parametrize("codes, last", [(CODES, "N"), (WITH_DEAD, "D")])
def test_an_export_reads_back(tmp_path, codes, last):
    text = f"id,sex,freq,mass,ch\na,m,-2,1e-7,BN000\nb,f,1,2.5,0B.{last}0\nc,f,4,3,B000B\n"
    spec, block = model(tmp_path, text, "covariate mass", codes=codes)
    original = read_histories(spec, block)
    exported = inp_text(spec, block, original)
    again = read(tmp_path, exported, "groups male female\ncovariate mass", codes=codes)
    assert contents(again) == contents(original)


def test_an_export_as_mark_expects_it(tmp_path):
    text = "id,sex,2001,2002,2004\nx*/;,m,seen,0,gone\ny,,0,seen,0\n"
    codes = "code seen = all\ncode gone = dead\nrecovery all = p"
    spec, block = model(tmp_path, text, codes=codes, years="2001:2004")
    assert inp_text(spec, block, read_histories(spec, block)).splitlines()[1:] == [
        "/* Groups: sex male, sex unknown */",
        "/* Codes: 1 is seen */",
        "/* Fix p at 0 in 2003 */",
        "/* Live and dead pairs. Fix r at 0 for the interval after 2004 */",
        "/* Fix r at 0 too for the interval after 2002 */",
        "",
        "/* x* /, */ 1000.100 1 0;",
        "/* y */ 0010.000 0 1;",
    ]


def test_a_blank_covariate_cannot_be_exported(tmp_path):
    spec, block = model(tmp_path, "id,mass,ch\nk,,B0000\n", "covariate mass")
    assert_refused(["'mass'", "'k'"], inp_text, spec, block, read_histories(spec, block))


@pytest.mark.parametrize(
    "case, birds", [("dipper", 294), ("geese", 21435), ("shearwater", 1013), ("antipodean", 2703)]
)
def test_field_files_hold_their_published_numbers_of_birds(case, birds):
    spec = load_spec(shared_path(f"cases/{case}.sbm"), "base")
    assert read_histories(spec, spec.mark_recaptures[0]).frequency.sum() == birds
