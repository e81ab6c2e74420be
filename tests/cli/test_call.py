"""What the R package relies on. Its own tests, in r/, need R."""

import json
import re

import pytest
from support.commands import run
from support.shared import ROOT

import seabird
from seabird.cli.main import COMMANDS

MODEL = """
@model
  years 2001:2003
@parameter success
@observation nests
  fledged ~ binomial(eggs, success)
  file "not there.csv"
@variant yearly
@parameter success
  by year
@variant restated
@observation nests
  fledged ~ binomial(eggs, success / 2)
  file "not there.csv"
@variant other
@observation nests
  fledged ~ binomial(eggs, success)
  data
    eggs fledged
    10   1
"""
NESTS = {"year": [2001, 2002, 2003], "eggs": [80, 75, 91], "fledged": [28, 22, None]}


def written(path, document):
    path.write_text(json.dumps(document, separators=(",", ":")), encoding="utf-8")
    return str(path)


def bundle(folder, label="nests"):
    frame = written(folder / "frame.json", {"seabird_frame": 1, "cells": NESTS})
    model = {"seabird_bundle": 1, "text": MODEL, "folder": str(folder), "data": {label: frame}}
    return written(folder / "m.sbm", model)


def call(folder, command, *arguments, offered=None, **options):
    request = {"format": 1, "command": command, "arguments": arguments, "options": options}
    request = written(folder / "request.json", request | {"offered": offered or {}})
    done = run("call", request, folder / "response.json")
    assert (done.status, done.out, done.err) == (0, "", "")
    return json.loads((folder / "response.json").read_bytes())


def test_the_r_package_has_every_command():
    code = (ROOT / "r" / "R" / "commands.R").read_text(encoding="utf-8")
    assert set(re.findall(r"^sb_(\w+) <-", code, re.MULTILINE)) == set(COMMANDS)


@pytest.mark.parametrize(
    ("variant", "success"), [("base", 50 / 155), ("restated", 100 / 155), ("other", 0.1)]
)
def test_a_frame_serves_each_variant_that_names_no_other_data(tmp_path, variant, success):
    fit = seabird.load(bundle(tmp_path), variant).fit(restarts=0, cores=1)
    assert fit.estimates["success"].estimate == pytest.approx(success, abs=1e-5)


def test_a_bundle_is_the_model_that_python_would_parse(tmp_path):
    seabird.parse(MODEL, data={"nests": NESTS}).fit(restarts=0, cores=1).save(tmp_path)
    assert seabird.load(bundle(tmp_path)).open_fit(tmp_path / "model.base.fit.json").converged
    with pytest.raises(seabird.InputError, match="Did you mean 'nests'"):
        seabird.load(bundle(tmp_path, "nest"))


def test_a_response(tmp_path):
    quick = {"restarts": [0], "cores": [1]}
    options = {"variant": ["base", "yearly"], "test": [["base", "yearly"]], "average": [False]}
    found = call(tmp_path, "compare", bundle(tmp_path), offered={"fit": ["x"]}, **quick, **options)
    assert (found["status"], found["error"], found["document"]["averaged"]) == (0, None, {})
    assert found["tables"]["tests"]["df"] == [1]
    assert "yearly" in found["text"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"restart": [1]}, "Did you mean 'restarts'"),
        ({"seed": [1, 5]}, "'--seed'"),
        ({"seed": [None]}, "missing value"),
        ({"variant": ["--help"]}, "unknown variant '--help'"),
    ],
)
def test_a_bad_option(tmp_path, options, said):
    found = call(tmp_path, "fit", bundle(tmp_path), **options)
    assert (found["status"], said in found["error"]) == (2, True)
