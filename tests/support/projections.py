"""Small models for the tests of projections and matrices."""

from pathlib import Path

from seabird.api.model import Model
from seabird.likelihood.compiled import compile_model
from seabird.model.loading import parse_spec

# One class. Each year the numbers are multiplied by phi * (1 + births).
SIMPLE = """
@model
  years 2000:2003
@parameter phi
  {phi}
@parameter births
  type positive
  {births}
@survival
  all = {survival}
@recruitment
  all = {recruits}
@cycle survival new_year recruitment
@population
  all = 1000
@report
  birds = count(all)
"""

STAGED = """
@model
  years 2000:2001
@partition
  stage young adult
  sex f m
@parameter s_young
  fixed 0.8
@parameter s_adult
  by sex
  fixed 0.9 0.95
@parameter maturing
  fixed 0.25
@parameter fledging
  fixed 0.5
@survival
  young = s_young
  adult = s_adult
@transition
  young -> adult = maturing
@recruitment
  young = fledging * count(adult and f)
@cycle survival new_year transition recruitment
@population
  young = 400
  adult = 1000
@report
  adults = count(adult)
  growth = lambda
"""


def simple(
    more="", phi="fixed 0.9", births="fixed 0.1", survival="phi", recruits="births * count(all)"
):
    return SIMPLE.format(phi=phi, births=births, survival=survival, recruits=recruits) + more


def model_of(text):
    return Model(compile_model(parse_spec(text, Path("trial.sbm"))))


def project(text, years=5, **options):
    return model_of(text).project(years=years, **options)


def medians(outcome, report="birds"):
    """By year."""
    return {
        int(dict(each.keys)["year"]): each.value.median
        for each in outcome.reports.values()
        if each.group == report
    }


def yearly_changes(outcome):
    """By the year in which each future cycle starts."""
    size = outcome.size
    return {y: size[y + 1].median / size[y].median for y in size if y >= 2003 and y + 1 in size}


def warned(result):
    return "\n".join(map(str, result.warnings))
