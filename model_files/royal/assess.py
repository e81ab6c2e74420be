"""The northern royal albatross at Taiaroa Head, from ten models to PBR. The data are SIMULATED.

python assess.py               the assessment, saved under ./results
python assess.py --regenerate  simulate the histories again from truth.sbm
"""

import argparse
from pathlib import Path

import numpy as np

import seabird
from seabird import demography

HERE = Path(__file__).parent
RESULTS = Path("results")
SEED = 1
BY_AGE = "@report\n survival = logistic(logit(phi_6) + ageing)"  # of adults, in an average year

# The study's table 2, by variant, and then its table 3 with 95% intervals.
PUBLISHED_DELTA_DIC = {
    **{"5": 0.0, "3": 9.01, "1": 9.14, "base": 11.83, "2": 12.58},
    **{"8": 13.16, "6": 14.41, "9": 14.66, "4": 16.74, "7": 192.81},
}
PUBLISHED = {
    "phi_juvenile": (0.933, 0.908, 0.966),
    "phi_prebreeder": (0.966, 0.950, 0.980),
    "phi_6": (0.976, 0.963, 0.988),
    "survival at 20": (0.968, 0.957, 0.979),
    "survival at 40": (0.915, 0.879, 0.946),
    "survival of all adults": (0.950, 0.941, 0.959),
    "breed_after_failure": (0.828, 0.789, 0.864),
    "breed_after_success": (0.006, 0.001, 0.015),
    "breed_after_rest": (0.791, 0.757, 0.823),
    "p_resting": (0.954, 0.917, 0.979),
    "p_sabbatical": (0.162, 0.129, 0.195),
    "p_prebreeder": (0.991, 0.982, 0.997),
    "age_at_return": (4.81, 4.63, 5.06),
    "age_at_breeding": (8.85, 8.53, 9.29),
    "birds[year=2010]": (207, 194, 217),
    "birds_per_pair": (7.65, 7.56, 7.78),
    "birds_per_adult": (2.07, 2.04, 2.10),
    "adults_breeding": (0.567, 0.565, 0.569),
}
SPECIES_PAIRS, DEATHS = 5200, 100  # in the whole species, and a year in New Zealand's fisheries
PAIRS_CV = 0.1  # our choice


def first_records():
    """A row for each of 355 birds, 34 of them unsexed. Their years and ages are our choice."""
    rng = np.random.default_rng(SEED)
    birds = [(1989, code, rng.integers(9, 36)) for code in "S" * 20 + "F" * 14 + "N" * 6]
    birds += [(1989, "P", rng.integers(4, 9)) for _ in range(18)]
    birds += [(1990, "S", rng.integers(9, 36)) for _ in range(5)]
    birds += [(year, "P", 5) for year in range(1990, 1994) for _ in range(6)]
    for year in range(1989, 2011):
        birds += [(year, "J", 0)] * round(np.interp(year, [1989, 2010], [8.4, 16]))
    first, code, age = map(np.array, zip(*birds, strict=True))
    return {
        "id": np.arange(len(birds)) + 1,
        "sex": np.where(rng.permutation(len(birds)) < 34, "NA", rng.choice(["f", "m"], len(birds))),
        "age": age,
        **{year: np.where(first == year, code, "0") for year in range(1989, 2012)},
    }


def regenerate():
    truth = seabird.load(HERE / "truth.sbm", data={"birds": first_records()})
    files = truth.simulate(values="start", seed=SEED).files()
    text = "Simulated histories: these are not real birds\n" + files["truth.birds.csv"]
    (HERE / "simulated_histories.csv").write_bytes(text.encode())


def adult_survival(values):
    """From the report BY_AGE. Overall, each age counts by the chance of reaching it."""
    phi = np.array([values[f"survival[age={min(age, 60)}]"] for age in range(6, 101)])
    reaching = np.cumprod(phi, axis=0) / phi
    return {
        "survival at 20": phi[20 - 6],
        "survival at 40": phi[40 - 6],
        "survival of all adults": np.average(phi, axis=0, weights=reaching),
    }


def beside(label, ours, published):
    def text(numbers):
        middle, *ends = (f"{n:.{3 if numbers[0] < 1.5 else 2 if n < 50 else 0}f}" for n in numbers)
        return middle + (f" ({ends[0]} to {ends[1]})" if ends else "")

    print(f"  {label:<36}{text(ours):<28}{text(published) if published else ''}")


def summary(draws, middle=np.mean):
    return middle(draws), *np.quantile(draws, [0.025, 0.975])


def rank():
    comparison = seabird.compare(HERE / "royal.sbm", by="dic", seed=SEED)
    comparison.save(RESULTS)
    print("Models, by DIC above the best")
    for row in comparison.models:
        ours = f"{row['delta_dic']:.1f} (by LOO, {row['delta_loo']:.1f})"
        print(f"  {row['name']:<36}{ours:<28}{PUBLISHED_DELTA_DIC[row['name']]:.1f}")
    return comparison


def follow_cohort(model):
    matrix = model.matrix(
        year="1989:2010", entering=["prebreeder", "breeder"], pairs="count(breeder) / 2", seed=SEED
    )
    matrix.save(RESULTS)
    print("A cohort's fate")
    for age, published in ((16, 0.5), (53, 0.01)):
        alive = matrix.cohort["alive"][age]
        beside(f"alive at {age}", (alive.mean, alive.lower, alive.upper), [published])
    bred = matrix.entering["breeder"].chance
    beside("ever breeds", (bred.mean, bred.lower, bred.upper), None)


def bear_deaths(draws):
    growth = demography.max_growth(draws["survival of all adults"], draws["age_at_breeding"])
    least = demography.minimum_population(SPECIES_PAIRS * draws["birds_per_pair"], PAIRS_CV)
    pbr = demography.pbr(growth, least, recovery=1)
    risk = demography.risk_ratio(DEATHS, pbr)
    print("The whole species, with a recovery factor of 1. The study's PBR follows another rule")
    beside("maximum growth", summary(growth), None)
    beside("PBR", summary(pbr), (316, 161, 550))
    beside("median risk ratio", summary(risk, np.median), (0.35, 0.17, 0.74))
    beside("chance that it exceeds 1", [np.mean(risk > 1)], [0.003])
    return {"maximum growth": growth, "PBR": pbr, "risk ratio": risk}


def assess():
    print("Northern royal albatross. The histories are simulated from the study's model 5.")
    print(f"{'':<38}{'SeaBird':<28}Study")
    comparison = rank()
    model = seabird.load(HERE / "royal.sbm", "5").vary("5", BY_AGE)
    posterior = model.sample(seed=SEED, classes=200)
    posterior.save(RESULTS)
    draws = {name: values.ravel() for name, values in posterior.draws.items()}
    draws |= (derived := adult_survival(draws))
    print("Model 5")
    for name, published in PUBLISHED.items():
        beside(name, summary(draws[name]), published)
    alive = [row for row in posterior.tables()["alive"].records() if row["year"] == 2010][0]
    drawn = alive["mean"], alive["lower"], alive["upper"]
    beside("birds in 2010, drawn one by one", drawn, PUBLISHED["birds[year=2010]"])
    follow_cohort(model)
    derived |= bear_deaths(draws)
    table, header = np.column_stack(list(derived.values())), ",".join(derived)
    np.savetxt(RESULTS / "derived_draws.csv", table, "%.6g", ",", header=header, comments="")
    return comparison.converged and posterior.converged


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--regenerate", action="store_true")
    if parser.parse_args().regenerate:
        regenerate()
    elif not assess():
        raise SystemExit("Some chains did not converge.")
