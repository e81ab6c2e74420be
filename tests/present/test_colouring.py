"""The lexer and the editors' grammar know the language's keywords, and nothing else."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.shared import ROOT

import seabird
from seabird.model import vocabulary
from seabird.present.colouring.lexer import coloured
from seabird.present.colouring.textmate import PATH, grammar_text


def roles(text):
    return {piece.strip(): role for role, piece in coloured(text) if role}


def test_each_role():
    text = '@Model # why\n  title "A # b"\n@define\n  x2 = exp(1.5e-3) * (f and age)\n'
    assert roles(text) == {
        **{"@Model": "block", "# why": "comment", "title": "key", '"A # b"': "text"},
        **{"@define": "block", "exp": "function", "1.5e-3": "number", "and": "key"},
        "age": "function",
    }


def test_a_name_is_no_keyword_outside_its_place():
    assert "start" in roles("@parameter p\n  start 1")
    assert "start" not in roles("@parameter start\n@define\n  start = 1")
    assert "weight" not in roles("@observation\n  weight ~ normal(1, sd = 1)")
    assert roles("@table t\n  data\n  year by\n  1 2\n@drop") == {
        **{"@table": "block", "data": "key", "@drop": "block"}
    }


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(["@table", "@", "data", "\n", "\r", '"', "#", " ", "é", "1."])))
def test_no_text_is_lost(pieces):
    assert "".join(piece for _, piece in coloured("".join(pieces))) == "".join(pieces)


def test_the_keys_of_the_manual_are_coloured():
    manual = (ROOT / "docs/language.md").read_text(encoding="utf-8")
    tables = re.findall(r"^\| (?:`@\w+` key|Key) \|.*?\n\n", manual, re.MULTILINE | re.DOTALL)
    keys = {key for table in tables for key in re.findall(r"^\| `(\w+)", table, re.MULTILINE)}
    assert len(keys) > 25
    assert keys - {"data"} - {key for own in vocabulary.KEYS.values() for key in own} == set()


@pytest.mark.parametrize("kind", ["model", "parameter", "table", "mark_recapture", "scenario"])
def test_the_parser_knows_each_coloured_key(kind):
    lines = "".join(f"  {key} 1\n" for key in ("bogus", *dict.fromkeys(vocabulary.KEYS[kind])))
    with pytest.raises(seabird.InputError) as caught:
        seabird.parse("@model\n  years 1:3\n" + ("" if kind == "model" else f"@{kind} x\n") + lines)
    assert re.findall(r"unknown key '(\w+)'", str(caught.value)) == ["bogus"]


def test_the_grammar_is_up_to_date():
    renew = "run: python -m seabird.present.colouring.textmate"
    assert (ROOT / PATH).read_text(encoding="utf-8") == grammar_text(), renew
