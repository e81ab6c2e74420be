"""Warnings about lines that are valid, and are often meant otherwise."""

import pytest
from support.inline import loaded

MOVES = "@partition\nsite a b\n@survival\nall = 0.9\n@population\nall = 10\n@transition\n"
AGES = (
    "@partition\nage 0:2\n@parameter b\ntype positive\nby age\nfixed 0 0.5 2\n"
    "@survival\nall = 0.5\n@population\nall = 30\n@recruitment\n"
)


def warned(folder, blocks):
    return "\n".join(each.message for each in loaded(folder, blocks).check().warnings)


@pytest.mark.parametrize(
    ("lines", "short"),
    [
        ("matrix a b\na 0.5 0.25\nb 0.1 0.9", True),
        ("a -> a = 0.5\na -> b = 0.25", True),
        ("matrix a b\na 0.75 0.25\nb 0.1 rest", False),
        ("a -> b = 0.25", False),
        ("all -> b = 0.25", False),
        ("a -> a = 0.25\na -> b = rest", False),
    ],
)
def test_a_stated_chance_of_staying_must_complete_its_row(tmp_path, lines, short):
    assert ("sum to less than 1 for site=a" in warned(tmp_path, MOVES + lines)) == short


def test_a_fecundity_by_age_takes_the_recruit_s_age(tmp_path):
    assert "the recruits' own" in warned(tmp_path, AGES + "all = b * count(age >= 1)")
    by_lines = "all = b[age = 1] * count(age == 1)\nall = b[age = 2] * count(age == 2)"
    assert "the recruits' own" not in warned(tmp_path, AGES + by_lines)
