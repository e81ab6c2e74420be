"""Seeded random models with `demographic yes`, whose counts are precise and near the truth."""

import numpy as np

from support.dense_check import Trial
from support.random_colonies import ColonyWriter
from support.random_models import Writer

FEWEST = 150  # birds behind an observation, so that no normal forecast reaches down to 0


class PreciseCounts:
    """Each line has a block of its own, with a gap `<label year>` for each value."""

    def starting(self):
        return self.pick("stable", "explicit")

    def observations(self):
        step = self.pick("winter", "hatching", "new_year")
        self.define("all_adults", "count(adult)")
        choices = [
            f"normal(count(breeder), sd = {self.amount(10)})",
            "normal(count(all), cv = 0.03)",
            f"lognormal({self.amount(1)} * count(all), cv = 0.05)",
            "poisson(count(adult) + 0.5 * count(young))",
            f"negative_binomial(deaths(winter), size = {self.amount(900)})",
            f"gamma(count(all, after = {step}), cv = 0.04)",
            "student_t(count(all), sd = 60, df = 9)",
            "binomial(effort, count(adult) / count(all))",
            "beta_binomial(effort, count(breeder) / count(all), size = 2000)",
            "beta(count(young) / count(all), sd = 0.01)",
            "normal(all_adults / all_adults[year = 2001], sd = 0.01)",
        ]
        if "@removal fishing" in self.blocks:
            choices += ["normal(deaths(fishing) + deaths(winter, young), sd = 5)"] * 2
        for label in ("census", "survey", "cameras"):
            lines = [f"u ~ {self.pick(*choices)}", *[f"weight {self.number()}"] * self.maybe(0.3)]
            keys = [name for name in ("sex", "site") if name in self.levels and self.maybe(0.3)]
            lines += ["data", " ".join(["year effort u", *keys])]
            for year in self.years[1:-1]:
                levels = [self.pick(*self.levels[name]) for name in keys]
                lines.append(" ".join([f"{year} 500 <{label} {year}>", *levels]))
            self.blocks[f"@observation {label}"] = lines

    def reports(self):
        super().reports()
        self.blocks["@report"].append("birds = count(all)")


class OneColony(PreciseCounts, Writer):
    pass


class Colonies(PreciseCounts, ColonyWriter):
    pass


def outline(seed):
    return (Colonies if seed % 2 else OneColony)(seed).text()


def random_whole_bird_trial(seed):
    """The gaps are filled with values near those that the deterministic model expects."""
    text, rng = outline(seed), np.random.default_rng(seed)
    gaps = {gap.partition(">")[0]: "" for gap in text.split(" 500 <")[1:]}
    shares = {line.split()[1] for line in text.split("\n\n") if "~ beta(" in line}
    first = Trial(_filled(text, {g: 0.5 if g.split()[0] in shares else 9 for g in gaps}), seed=seed)
    model, birds = first.compiled, first.reports()
    for label in ("census", "survey", "cameras"):
        for row in model.data_sets[label].residuals(model.search_space, first.x):
            year, width = int(row["year"]), row["upper"] - row["lower"]
            value = row["expected"] + width * rng.uniform(-0.3, 0.3)
            counted = row["expected"] > 20
            enough = birds[f"birds[year={year}]"] > FEWEST and width < row["expected"] / 2
            gaps[f"{label} {year}"] = round(value, 0 if counted else 4) if enough else "NA"
    whole = _filled(text, gaps).replace("@population\n", "@population\n  demographic yes\n")
    return Trial(whole, values=first.cells)


def _filled(text, gaps):
    for gap, value in gaps.items():
        text = text.replace(f"<{gap}>", str(value))
    return text
