"""Small models for the tests of simulation and of goodness of fit."""

import numpy as np
from attrs import evolve

from seabird.analyses.simulate import simulate_data
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import parse_spec

CJS = """
@model
  years 2001:2007
@parameter phi
  start 0.8
@parameter p
  start 0.5
@survival
  all = phi
@mark_recapture birds
  code 1 = all
  detection all = p
  release all = 100
"""

BREEDERS = """
@model
  years 2001:2008
@partition
  stage good bad idle
  sex f m
@define
  breeder = good or bad
@parameter phi
  by sex
  start 0.9 0.8
@parameter breed
  by stage
  start 0.3 0.8 0.6
@parameter success
  start 0.65
@parameter p
  by breeder
  start 0.4 0.8
@survival
  all = phi
@transition
  all -> good = breed * success
  all -> bad = breed * (1 - success)
  all -> idle = rest
@mark_recapture birds
  code S = good
  code F = bad
  code N = breeder
  code I = idle
  detection all = p
  release breeder = 400
"""


def compiled(text, data=None):
    return compile_model(parse_spec(text, "model.sbm"), data)


def with_simulated_data(text, seed=1, truth=None):
    """The model in `text`, with data from the start values of `truth`, or else its own."""
    return compiled(text, simulate_data(compiled(truth or text), None, np.random.default_rng(seed)))


def with_histories(model, label="birds", **changes):
    histories = {**model.data.histories, label: evolve(model.data.histories[label], **changes)}
    return compile_model(model.spec, evolve(model.data, histories=histories))


def near_start(model, rng):
    return model.objective().start + 0.3 * rng.normal(size=len(model.free))
