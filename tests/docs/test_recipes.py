"""Each recipe gives back the rates of birds that were simulated here, without SeaBird."""

import csv
import re

import numpy as np
import pytest
from scipy.special import expit
from support.manual import BLOCK
from support.shared import ROOT

import seabird

_, *SECTIONS = re.split(r"^## ", (ROOT / "docs/recipes.md").read_text("utf-8"), flags=re.MULTILINE)
RECIPES = {each.partition("\n")[0]: BLOCK.search(each)[3] for each in SECTIONS}
YEARS = range(2001, 2013)


def write(name, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:  # noqa: PTH123
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def band(life, years=YEARS, each_year=400, columns=dict):
    """`life` yields a bird's code for each year from its banding, and ends when it dies."""
    rows = []
    for first in years[:-1]:
        for _ in range(each_year):
            own = columns()
            codes = dict(zip(range(first, years.stop), life(first, **own), strict=False))
            rows.append(own | {year: codes.get(year, 0) for year in years})
    write("birds.csv", rows)


def resighted(rng, survival, p=0.6):
    def life(year):
        yield 1
        while rng.random() < survival(year):
            year += 1
            yield int(rng.random() < p)

    return life


def counted(rng, numbers):
    sd = np.sqrt(np.log(1 + 0.05**2))
    rows = [{"year": y, "counted": n * rng.lognormal(-(sd**2) / 2, sd)} for y, n in numbers.items()]
    write("counts.csv", rows)


def transients(rng):
    resident = resighted(rng, lambda _: 0.9)
    band(lambda year: [1] if rng.random() < 0.3 else resident(year))
    return {"phi": 0.9, "p": 0.6, "passing": 0.3}


def trap_response(rng):
    def life(_):
        yield (seen := 1)
        while rng.random() < 0.9:
            yield (seen := int(rng.random() < (0.8 if seen else 0.4)))

    band(life)
    return {"phi": 0.9, "p[was_seen=0]": 0.4, "p[was_seen=1]": 0.8}


def skipped_breeding(rng):
    def life(_):
        yield (status := "S" if rng.random() < 0.6 else "F")
        while rng.random() < 0.95:
            breeds = rng.random() < {"S": 0, "F": 0.8, "away": 0.7}[status]
            status = ("S" if rng.random() < 0.6 else "F") if breeds else "away"
            yield status if breeds and rng.random() < 0.85 else 0

    band(life)
    return {"phi": 0.95, "p": 0.85, "success": 0.6, "skip": 0.2, "return": 0.7}


def band_loss(rng):
    def life(_):
        yield (bands := 2)
        while rng.random() < 0.9:
            bands = rng.binomial(bands, 0.85)
            yield bands if rng.random() < 0.6 else 0

    band(life)
    return {"phi": 0.9, "p": 0.6, "loss": 0.15}


def senescence(rng):
    def life(first, age):
        return resighted(rng, lambda year: expit(3 - 0.07 * (age + year - first - 5)))(first)

    band(life, each_year=150, columns=lambda: {"age": rng.integers(5, 30)})
    return {"phi.intercept": 3, "phi.coefficient[past_five]": -0.07, "p": 0.6}


def density_dependence(rng):
    years, numbers = range(2001, 2031), {2001: 100}
    for year in years[1:]:
        alive = 0.9 * numbers[year - 1]
        numbers[year] = alive + 0.5 * alive / (1 + alive / 300)
    band(resighted(rng, lambda _: 0.9), years, each_year=40)
    counted(rng, numbers)
    level = numbers[2030]
    for _ in range(1000):
        level = 0.9 * level * (1 + 0.5 / (1 + 0.9 * level / 300))
    return {"phi": 0.9, "most": 0.5, "half": 300, "founders": 100, "capacity": level}


def two_sexes(rng):
    def life(first):
        sex = "F" if rng.random() < 0.4 else "M"
        for seen in resighted(rng, lambda _: 0.85 if sex == "F" else 0.93)(first):
            yield (sex if rng.random() < 0.3 else "U") if seen else 0

    band(life)
    return {"phi[sex=f]": 0.85, "phi[sex=m]": 0.93, "sexed": 0.3, "females": 0.4}


def bycatch(rng):
    hooks = dict(zip(YEARS, rng.uniform(1, 9, len(YEARS)), strict=True))
    numbers, rows, alive = {}, [], 8000
    for year in YEARS:
        numbers[year] = alive
        killed = 0.95 * alive * (1 - np.exp(-0.01 * hooks[year]))
        caught = rng.poisson(0.1 * killed)
        rows.append({"year": year, "hooks": hooks[year], "coverage": 0.1, "caught": caught})
        alive = 1.08 * (0.95 * alive - killed)
    band(resighted(rng, lambda year: 0.95 * np.exp(-0.01 * hooks[year])))
    counted(rng, numbers)
    write("fishery.csv", rows)
    return {"phi": 0.95, "q": 0.01, "recruits": 0.08, "founders": 8000}


@pytest.mark.parametrize("title", RECIPES)
def test_a_recipe_recovers_the_truth(title, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth = globals()[title.lower().replace(" ", "_")](np.random.default_rng(1))
    (tmp_path / "recipe.sbm").write_text(RECIPES[title], encoding="utf-8")
    fit = seabird.load("recipe.sbm").fit(seed=1, restarts=0)
    assert [str(each) for each in fit.warnings] == []
    found = fit.estimates | fit.reports
    for name, value in truth.items():
        assert abs(found[name].estimate - value) < 3 * found[name].se < abs(value), name
