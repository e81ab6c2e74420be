"""A colony of 1,000 birds whose survival comes from simulated histories."""

from pathlib import Path

import seabird

BIRDS = Path(__file__).parents[1] / "analyses" / "project" / "birds"
COLONY = """
@model
  years 2000:2014
@parameter phi
  {phi}
@parameter p
  {p}
@survival
  all = phi
@recruitment
  all = {births} * count(all)
@population
  all = 1000
@mark_recapture birds
  file birds.csv
  code 1 = all
  detection all = p
@report
  growth = lambda
  n = count(all)
"""


def colony(birds, phi="", p="", births=0.053, more=""):
    """`birds` names a file of histories, or is a data frame of them."""
    text = COLONY.format(phi=phi, p=p, births=births) + more
    if isinstance(birds, str):
        return seabird.parse(text.replace("birds.csv", f"{birds}.csv"), BIRDS)
    return seabird.parse(text, data={"birds": birds})


def kinds(result):
    return [each.kind for each in result.doubts]
