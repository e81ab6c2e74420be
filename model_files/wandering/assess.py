"""The assessment of Barbraud & Weimerskirch (2012), repeated on SIMULATED histories.

python assess.py               runs it, and saves the results in ./results
python assess.py --regenerate  simulates the histories again, from truth.sbm
"""

import argparse
import csv
from pathlib import Path

import seabird

HERE = Path(__file__).resolve().parent
RESULTS = Path("results")
HISTORIES = HERE / "simulated_adults.csv"
FILES = {"f": HERE / "wandering.sbm", "m": HERE / "males.sbm"}
SEXES = {"f": "females", "m": "males"}

# The paper's figures, for females and then males.
TABLE_2 = {"CJS": (14.76, 12.20), "B as F": (1.96, 1.95), "B as S": (1.47, 1.35)}  # c-hat
TABLE_3 = {  # the difference in AIC, and the rank deficiency
    "same": ((2.1, 0), (28.6, 0)),
    "base": ((0.0, 0), (30.0, 0)),
    "outcome": ((3.1, 0), (30.0, 0)),
    "same.gamma_t": ((88.4, 2), (85.2, 4)),
    "gamma_t": ((88.7, 2), (75.0, 4)),
    "outcome.gamma_t": ((89.3, 2), (72.9, 4)),
    "same.beta_t": ((41.6, 1), (17.2, 2)),
    "beta_t": ((39.6, 1), (0.0, 2)),
    "outcome.beta_t": ((55.6, 1), (18.5, 2)),
    "same.phi_t": ((20.8, 0), (29.4, 0)),
    "phi_t": ((70.6, 0), (78.5, 1)),
    "outcome.phi_t": ((66.7, 0), (67.0, 0)),
    "beta_t.untied": ((None, None), (None, None)),
}
TABLE_4 = {  # the p of the contrast between the sexes
    "phi[breeder=1]": 0.430,
    "phi[breeder=0]": 0.428,
    "beta[state=failed]": 0.012,
    "beta[state=successful]": 0.001,
    "beta[state=post_failed]": 0.419,
    "beta[state=post_successful]": 0.827,
    "gamma[state=failed]": 0.192,
    "gamma[state=successful]": 0.004,
    "gamma[state=post_failed]": 0.002,
    "gamma[state=post_successful]": 0.029,
}
TABLE_5 = {  # survival
    "base": (0.946, 0.948),
    "msmr_1": (0.943, 0.948),
    "msmr_2": (0.937, 0.943),
    "msmr_3": (0.946, 0.947),
    "msmr_4": (0.946, 0.947),
    "cjs": (0.942, 0.947),
}
TABLE_6 = {  # in the multievent model, and in MSMR-3
    ("to_successful", "failed"): ((0.525, 0.545), (0.491, 0.535)),
    ("to_failed", "post_successful"): ((0.307, 0.092), (0.274, 0.113)),
    ("to_successful", "post_successful"): ((0.700, 0.908), (0.725, 0.887)),
}
TRENDS = {  # the p of ANODEV, where the paper gives one
    "breeder_linear": (0.218, 0.456),
    "breeder_quadratic": (0.383, 0.207),
    "away_linear": (None, 0.006),
    "away_quadratic": (None, None),
}


def regenerate():
    files = seabird.load(HERE / "truth.sbm").simulate(values="start", seed=1).files()
    HISTORIES.write_bytes(files["truth.adults.csv"].encode())
    print(f"Wrote {HISTORIES}")


def show(title, header, rows, digits=3):
    def text(value):
        if value is None:
            return "-"
        return f"{value:.{digits}f}" if isinstance(value, float) else str(value)

    lines = [header, *([text(value) for value in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    print(f"\n{title}")
    for name, *values in lines:
        print(name.ljust(first), *map(str.rjust, values, others), sep="  ")


def of_sex(name, sex):
    return name.replace("[", f"[sex={sex},")


def keep(result, folder=""):
    result.save(RESULTS / folder)
    if not result.converged:
        raise SystemExit(f"A {result.kind} did not converge: see {RESULTS / folder}")
    return result


def grid_and_trends():
    for index, (sex, path) in enumerate(FILES.items()):
        comparison = seabird.compare(
            path,
            tests=[("base", trend) for trend in TRENDS],
            anodev=[("base", trend, trend.split("_")[0] + "_yearly") for trend in TRENDS],
        )
        models = {row["name"]: row for row in keep(comparison).models}
        best = min(models[name]["aic"] for name in TABLE_3)
        rows = []
        for name, paper in TABLE_3.items():
            model, (difference, deficiency) = models[name], paper[index]
            count, estimable = model["n_parameters"], model["n_estimable"]
            rows.append(
                [name, count, model["aic"] - best, difference, count - estimable, deficiency]
            )
        header = ["variant", "parameters", "delta AIC", "paper", "rank deficiency", "paper"]
        show(f"Table 3: {SEXES[sex]}", header, rows, digits=1)
        show(
            f"Trends in survival: {SEXES[sex]} (none was simulated)",
            ["variant", "likelihood ratio p", "ANODEV p", "paper"],
            [
                [name, test["p"], anodev["p"], TRENDS[name][index]]
                for name, test, anodev in zip(
                    TRENDS, comparison.tests, comparison.anodev, strict=True
                )
            ],
        )


def estimates_and_contrasts():
    values = seabird.load(HERE / "truth.sbm").simulate(values="start").tables()["values"]
    truth = dict(zip(values["name"], values["value"], strict=True))
    fits = {sex: keep(seabird.load(path).fit()) for sex, path in FILES.items()}
    for sex, fit in fits.items():
        found = {name: fit.estimates[of_sex(name, sex)] for name in TABLE_4}
        show(
            f"Table 4: {SEXES[sex]}. The paper's estimates generated the histories",
            ["rate", "paper", "ours", "se", "lower", "upper"],
            [
                [name, truth[of_sex(name, sex)], each.estimate, each.se, each.lower, each.upper]
                for name, each in found.items()
            ],
        )
    contrasts = [f"{of_sex(name, 'm')} - {of_sex(name, 'f')}" for name in TABLE_4]
    comparison = keep(seabird.compare(HERE / "sexes.sbm", contrasts=contrasts))
    show(
        "Table 4: males less females. A rate on a bound has no test",
        ["rate", "difference", "se", "p", "paper"],
        [
            [name, row["estimate"], row["se"], row["p"], paper]
            for (name, paper), row in zip(TABLE_4.items(), comparison.contrasts, strict=True)
        ],
    )
    return fits


def strictly_biennial():
    """The histories of MSMR-4, in which no bird is seen in the year after a success."""
    with HISTORIES.open(newline="") as file:
        header, *birds = csv.reader(file)
    for bird in birds:
        for column in range(header.index("1967"), len(header)):
            if bird[column - 1] in ("S", "B"):
                bird[column] = "0"
    return dict(zip(header, map(list, zip(*birds, strict=True)), strict=True))


def reductions(multievent):
    path = HERE / "reductions.sbm"
    models = [seabird.load(path, name) for name in seabird.variants(path)]
    models.append(seabird.load(path, "msmr_3", data={"adults": strictly_biennial()}).vary("msmr_4"))
    fits = {model.view.variant: keep(model.fit()) for model in models}
    rows = []
    for name, paper in TABLE_5.items():
        females, males = (fits[name].estimates[f"phi[sex={sex}]"] for sex in SEXES)
        rows.append([name, females.estimate, paper[0], males.estimate, paper[1]])
    show("Table 5: survival", ["variant", "females", "paper", "males", "paper"], rows)
    rows = []
    for (report, state), paper in TABLE_6.items():
        for sex, (full, reduced) in zip(SEXES, paper, strict=True):
            name = f"{report}[sex={sex},state={state}]"
            ours, simpler = multievent[sex].reports[name], fits["msmr_3"].reports[name]
            rows.append([name, ours.estimate, ours.se, full, simpler.estimate, reduced])
    show("Table 6", ["transition", "multievent", "se", "paper", "msmr_3", "paper"], rows)


def goodness_of_fit():
    model, overall = seabird.load(HERE / "sexes.sbm"), {}
    for code in "FS":
        tests = keep(model.gof(assign={"B": code}), f"B_as_{code}")
        for row in tests.tables()["overall"].records():
            name = "CJS" if row["kind"] == "single-state" else f"B as {code}"
            overall[name, row["group"]] = row
    show(
        "Table 2: c-hat",
        ["test", "females", "paper", "males", "paper"],
        [
            [name, overall[name, "f"]["c_hat"], females, overall[name, "m"]["c_hat"], males]
            for name, (females, males) in TABLE_2.items()
        ],
    )
    # Those tests know nothing of unseen states. The bootstrap tests the multievent model itself.
    rows = []
    for sex, path in FILES.items():
        found = keep(seabird.load(path).gof(bootstrap=40)).to_dict()["bootstrap"]
        rows.append([SEXES[sex], *(found[k] for k in ("p", "c_hat", "c_hat_lower", "c_hat_upper"))])
    header = ["birds", "p", "c-hat", "lower", "upper"]
    show("Bootstrap of the multievent model. The paper's rough c-hat is 1 to 1.19", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--regenerate", action="store_true", help="simulate the histories again")
    if parser.parse_args().regenerate:
        regenerate()
        return
    print("Wandering albatross. The histories are SIMULATED from the paper's estimates.")
    grid_and_trends()
    reductions(estimates_and_contrasts())
    goodness_of_fit()
    print(f"\nThe full results are in {RESULTS.resolve()}")


if __name__ == "__main__":
    main()
