"""A colony of whole birds in good and bad years, simulated without SeaBird."""

import numpy as np
from scipy.special import expit, logit

YEARS, AHEAD = 20, 30
PHI_YOUNG, PHI_ADULT, MATURING, FLEDGED, DETECTION = 0.7, 0.9, 0.3, 0.25, 0.7
SD_SURVIVAL, SD_FLEDGED, CV = 0.3, 0.25, 0.1

MODEL = f"""
@model
  years 1:{YEARS}
@partition
  stage young adult
@parameter phi_young phi_adult maturing fledged p
@parameter sd_survival sd_fledged founders
  type positive
@random winter
  by year
  sd sd_survival
@random summer
  by year
  sd sd_fledged
@define
  chicks_each = fledged * exp(summer)
  adults = count(adult)
  staying = phi_young * (1 - maturing)
  trace = staying + phi_adult + fledged * phi_young * maturing
@survival
  young = phi_young
  adult = logistic(logit(phi_adult) + winter)
@transition
  young -> adult = maturing
@recruitment
  young = chicks_each * count(adult)
@cycle survival transition new_year recruitment
@population
  demographic yes
  stable adult = founders
@report
  growth = trace / 2 + sqrt(trace ^ 2 / 4 - staying * phi_adult)
  past_growth = (adults[year = {YEARS}] / adults[year = 1]) ^ (1 / {YEARS - 1})
  today = adults[year = {YEARS}]
@projection
  years {AHEAD}
  rates random
@observation survey
  counted ~ lognormal(count(adult), cv = {CV})
  chicks ~ poisson(watched * chicks_each)
  data
    year counted watched chicks
SURVEY
@mark_recapture bands
  code C = young
  code A = adult
  detection adult = p
  frequency birds
  data
    id history birds
BANDS
"""


def colony(adults, rng):
    """The model's text with its data, and the truth. The banded birds are extra to the colony."""
    survival = expit(logit(PHI_ADULT) + SD_SURVIVAL * rng.standard_normal(YEARS + AHEAD))
    fledged = FLEDGED * np.exp(SD_FLEDGED * rng.standard_normal(YEARS + AHEAD))
    matrix = np.array([[1, FLEDGED], [0, 1]]) @ [
        [PHI_YOUNG * (1 - MATURING), 0],
        [PHI_YOUNG * MATURING, PHI_ADULT],
    ]
    values, vectors = np.linalg.eig(matrix)
    stable = vectors[:, values.argmax()]
    young, numbers = rng.poisson(adults * stable[0] / stable[1]), [rng.poisson(adults)]
    for year in range(1, YEARS + AHEAD):
        young = rng.binomial(young, PHI_YOUNG)
        matured = rng.binomial(young, MATURING)
        numbers.append(rng.binomial(numbers[-1], survival[year - 1]) + matured)
        young += rng.poisson(fledged[year] * numbers[-1]) - matured

    spread, watched = np.sqrt(np.log1p(CV**2)), min(adults, 200)
    counted = numbers[:YEARS] * rng.lognormal(-(spread**2) / 2, spread, YEARS)
    chicks = rng.poisson(watched * fledged[:YEARS])
    survey = [f"{t + 1} {counted[t]:.1f} {watched} {chicks[t]}" for t in range(YEARS)]
    histories, birds = np.unique(_histories(watched // 10, survival, rng), return_counts=True)
    bands = [f"b{k} {history} {birds[k]}" for k, history in enumerate(histories)]
    truth = {
        "growth": values.max(),
        "past_growth": (numbers[YEARS - 1] / numbers[0]) ** (1 / (YEARS - 1)),
        "today": numbers[YEARS - 1],
        "future": numbers[-1],
    }
    return MODEL.replace("SURVEY", "\n".join(survey)).replace("BANDS", "\n".join(bands)), truth


def _histories(each_year, survival, rng):
    """That many adults and twice as many chicks are banded each year."""
    first = np.repeat(np.arange(YEARS - 1), 3 * each_year)
    adult, alive = np.arange(len(first)) % 3 == 0, np.ones(len(first), bool)
    codes = np.full((len(first), YEARS), "0")
    codes[np.arange(len(first)), first] = np.where(adult, "A", "C")
    for year in range(1, YEARS):
        banded, (lives, matures, seen) = first < year, rng.uniform(size=(3, len(first)))
        alive &= ~banded | (lives < np.where(adult, survival[year - 1], PHI_YOUNG))
        adult |= banded & (matures < MATURING)
        codes[banded & alive & adult & (seen < DETECTION), year] = "A"
    return ["".join(row) for row in codes]
