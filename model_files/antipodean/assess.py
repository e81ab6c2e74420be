"""The Antipodean albatross assessment of Richard (2021), on SIMULATED data.

python assess.py               fit, sample and project, and save under ./results
python assess.py --regenerate  simulate the data files again from truth.sbm
"""

import argparse
from pathlib import Path

import numpy as np

import seabird

HERE = Path(__file__).parent
RESULTS = Path("results")
SEED = 1
PERIODS = """@report
  survival_to_2004   = mean(phi_adult, year = 1994:2004)
  survival_from_2005 = mean(phi_adult, year = 2005:2020)"""

# Yearly growth in percent, with 95% intervals.
PUBLISHED_GROWTH = {
    "baseline": (-4.84, -6.07, -3.65),
    "save_juveniles": (-3.3, -4.6, -2.1),
    "save_adults": (-2.7, -4.0, -1.5),
}


def field_work():
    """Who is banded when, and how many nests are followed.

    The report gives neither. These numbers leave about 90 pairs in 2021, as it found.
    """
    rng = np.random.default_rng(SEED)
    visits = [year for year in range(1994, 2022) if year != 2006]
    nests = {
        year: round(np.interp(year, [2004, 2008, 2014, 2021], [140, 130, 100, 90]))
        for year in visits
        if year + 1 in visits
    }
    banded = []  # year, code, and the chance of being female
    for year in visits:
        adults = {1994: 290, 1995: 220, 1996: 90}.get(year, 60 if year < 2006 else 28)
        codes = rng.choice(["S", "F"], adults, p=[0.7, 0.3]) if year in nests else "B" * adults
        # Once females die faster, most newcomers are the new mates of banded males.
        banded += [(year, code, 0.5 if year < 2006 else 0.85) for code in codes]
        banded += [(year, "J", 0.5)] * round(0.6 * nests.get(year - 1, 0))
    first, code, female = map(np.array, zip(*banded, strict=True))
    sex = np.where(rng.random(len(first)) < female, "f", "m")
    birds = {
        "id": np.arange(len(first)) + 1,
        "sex": np.where(rng.random(len(first)) < 0.1, "NA", sex),
        **{year: np.where(first == year, code, "0") for year in visits},
    }
    counts = {"year": list(nests), "nests": list(nests.values()), "fledged": [0] * len(nests)}
    return {"birds": birds, "nests": counts}


def regenerate():
    truth = seabird.load(HERE / "truth.sbm", data=field_work())
    files = truth.simulate(values="start", seed=SEED).files()
    for label, name in (("birds", "histories"), ("nests", "nests")):
        text = f"Simulated {name}: these are not real birds\n" + files[f"truth.{label}.csv"]
        (HERE / f"simulated_{name}.csv").write_bytes(text.encode())


def beside(label, ours, published, form):
    def text(middle, *ends):
        return f"{middle:{form}}" + (f" ({ends[0]:{form}} to {ends[1]:{form}})" if ends else "")

    print(f"  {label:<36}{text(*ours):<28}{text(*published)}")


def interval(summary):
    return np.array([summary.mean, summary.lower, summary.upper])


def compare_rates(posterior):
    """The generating values are the report's estimates."""
    generating = seabird.load(HERE / "truth.sbm").vary("base", PERIODS)
    values = generating.simulate(values="start").tables()["values"]
    truth = dict(zip(values["name"], values["value"], strict=True))
    print("Rates")
    for name, each in (posterior.estimates | posterior.reports).items():
        if name in truth and "year=" not in name and name not in ("late_breeding", "p_dead"):
            beside(name, interval(each), [truth[name]], ".4f")
    found = {n: each for n, each in (posterior.estimates | posterior.rates).items() if n in truth}
    covered = sum(each.lower <= truth[name] <= each.upper for name, each in found.items())
    print(f"  {covered} of {len(found)} generating values lie within their 95% intervals.")


def compare_futures(projections):
    baseline = projections.scenarios["baseline"]
    print("The island")
    beside("birds in 2021", interval(baseline.size[2021]), (27893, 26562, 29306), ",.0f")
    beside("birds in 2051", interval(baseline.size[2051]), (6412, 4244, 9183), ",.0f")
    for year, published in ((2021, (3292, 2964, 3659)), (2051, (401, 146, 768))):
        pairs = baseline.reports[f"pairs[year={year}]"].value
        beside(f"pairs in {year}", interval(pairs), published, ",.0f")
    for level in baseline.structure:
        if (level.year, level.level) == (2021, "juvenile"):
            beside("percent juveniles in 2021", 100 * interval(level.share), [15.7], ".1f")
    print("Yearly growth, in percent")
    for name, published in PUBLISHED_GROWTH.items():
        beside(name, 100 * (interval(projections.scenarios[name].growth) - 1), published, ".2f")


def assess():
    print("Antipodean albatross. The data are simulated from the report's estimates.")
    model = seabird.load(HERE / "antipodean.sbm")
    posterior = model.sample(seed=SEED)
    posterior.save(RESULTS)
    print(*posterior.headline()[1:3])
    print(f"{'':<38}{'SeaBird':<28}Report")
    compare_rates(model.vary("base", PERIODS).open_chain(RESULTS))
    projections = model.project(seed=SEED, prevent="all")
    projections.save(RESULTS)
    compare_futures(projections)
    print(*(f"Warning: {each.message}" for each in projections.warnings), sep="\n")
    return posterior.converged


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--regenerate", action="store_true")
    if parser.parse_args().regenerate:
        regenerate()
    elif not assess():
        raise SystemExit("The chains did not converge.")
