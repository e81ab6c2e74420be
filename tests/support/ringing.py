"""An invented ringing study, simulated without SeaBird, as the rows of a field file."""

import numpy as np
import pandas as pd

import seabird

YEARS = range(2001, 2009)
MODEL = """@model
  years 2001:2008
@partition
  sex female male
@parameter phi
  by sex
@parameter p
@survival
  all = phi
@mark_recapture birds
  file birds.csv
  code 1 = all
  detection all = p
"""


def sightings(seed=0, birds=120):
    """A row for each time that a bird was seen, in November."""
    rng, rows = np.random.default_rng(seed), []
    for number in range(birds):
        sex, first = rng.choice(["F", "M"]), int(rng.choice(YEARS[:-1]))
        for year in range(first, YEARS[-1] + 1):
            if year > first and rng.random() > (0.8 if sex == "F" else 0.9):
                break
            if year == first or rng.random() < 0.7:
                day = rng.integers(13, 29)
                rows.append((f"R-{4100 + number}", sex, year, f"{year}-11-{day}"))
    return pd.DataFrame(rows, columns=["band", "sex", "year", "date"])


def by_year(rows):
    """The same birds with a column a year."""
    table = pd.crosstab([rows.band, rows.sex], rows.year).clip(upper=1)
    return table.reindex(columns=YEARS, fill_value=0).reset_index()


def loaded(folder, frame, keys="", model=MODEL):
    frame.to_csv(folder / "birds.csv", index=False)
    return seabird.parse(model + keys, folder)


def read(folder, frame, keys="", model=MODEL):
    """The negative log-likelihood at fixed rates, and all the warnings."""
    found = loaded(folder, frame, keys, model)
    objective = found.objective()
    point = np.linspace(0.4, 1.3, len(objective.start))
    said = "\n".join(str(each) for each in found.check().warnings)
    return round(float(objective.value_and_gradient(point)[0]), 8), said
