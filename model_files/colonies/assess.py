"""Three small colonies that exchange birds, on SIMULATED data.

python assess.py               fit, test, project and report, and save under ./results
python assess.py --regenerate  simulate the data files again from truth.sbm
"""

import re
import sys
from pathlib import Path

import seabird

HERE = Path(__file__).parent
YEARS, SITES, SEED = range(2001, 2026), ("islet", "stack", "main"), 1
BANDED = {"i": 2, "s": 10, "m": 20, "I": 2, "S": 2, "M": 5}  # each year, by code


def regenerate():
    banded = [(year, code) for year in YEARS for code, n in BANDED.items() for _ in range(n)]
    bands = {year: [code if first == year else "0" for first, code in banded] for year in YEARS}
    burrows = [
        {"year": year, "site": site, "occupied": 1, "watched": 15, "fledged": 0}
        for year in YEARS
        for site in SITES
    ]
    truth = seabird.load(HERE / "truth.sbm", data={"bands": bands, "burrows": burrows})
    files = truth.simulate(values="start", seed=SEED).files()
    for label in ("bands", "burrows"):
        text = f"Simulated {label}: these are not real birds\n" + files[f"truth.{label}.csv"]
        text = re.sub(r"\d+\.\d+", lambda found: f"{float(found[0]):.0f}", text)  # whole burrows
        (HERE / f"simulated_{label}.csv").write_bytes(text.encode())


def assess():
    model, expected = (seabird.load(HERE / "colonies.sbm", name) for name in ("base", "no_chance"))
    print(f"{'Pairs in 2025':<14}{'With whole birds':<22}With expected numbers")
    fits = model.fit(seed=SEED), expected.fit(seed=SEED)
    for site in SITES:
        found = [fit.reports[f"pairs[site={site},year=2025]"] for fit in fits]
        cells = [f"{each.estimate:.0f} ({each.lower:.0f} to {each.upper:.0f})" for each in found]
        print(f"{site:<14}{cells[0]:<22}{cells[1]}")
    checks, future = model.gof(seed=SEED), model.project(seed=SEED)
    print(checks.particles.lines()[0])
    for name, outcome in future.scenarios.items():
        risk = outcome.thresholds[0].chance_ever
        print(f"{name}: the chance that the islet falls below 20 adults by 2055 is {risk:.0%}")
    for result in (fits[0], checks, future):
        result.save("results")
    model.report(results=["results"], seed=SEED).save("results")


if __name__ == "__main__":
    regenerate() if "--regenerate" in sys.argv else assess()
