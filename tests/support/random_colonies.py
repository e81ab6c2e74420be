"""Seeded random models of several colonies, with series of effects and every distribution."""

from support.random_models import Writer


def random_colony_model(seed):
    return ColonyWriter(seed).text()


class ColonyWriter(Writer):
    def __init__(self, seed):
        super().__init__(seed)
        if "site" not in self.levels:
            self.levels = dict(list(self.levels.items())[:2]) | {"site": ["north", "south", "isle"]}
            self.ages = self.levels.get("age")

    def starting(self):
        return self.pick("stable", "explicit")

    def each(self):
        return " for each " + self.pick(
            "site", "site", "site sex" if "sex" in self.levels else "site"
        )

    def survival(self):
        steps = super().survival()
        if "count(" in self.young_survival:
            self.blocks["@survival winter"][0] += self.each()
        return steps

    def transitions(self):
        steps = super().transitions()
        if self.maybe():
            self.blocks["@transition moving"][-1] = (
                f"isle (0.3 * (1 - {self.crowding()})) 0.1 rest for each site"
            )
        return steps

    def population(self):
        # The reference credits immigrants to other parents, which matters once levels are rescaled.
        self.immigrants = self.immigrants and self.start != "stable"
        steps = super().population()
        self.blocks["@recruitment hatching"][0] += self.each()
        if self.maybe():
            room = self.amount(5000)
            own = self.define("density", f"count(adult) / {room} for each site")
            rate = self.parameter(f"formula {own}", prior=0)
            self.blocks["@recruitment hatching"].append(f"young = {rate} * count(resting) / 9")
        if "fishing" in steps:
            self.blocks["@removal fishing"][0] += self.each()
        total = self.parameter("by site", "start 300 900 500", kind="positive", prior=0)
        if self.start == "stable":
            self.blocks["@population"] = [
                f"stable {self.pick('adult', 'all')} = {total} for each site"
            ]
        else:
            self.blocks["@population"] = [
                f"young = 100{self.each()}",
                f"adult = {total} for each site",
            ]
        return steps

    def shared_effect(self):
        if not any("good_year" in head for head in self.blocks):
            names, *lines = self.pick(
                ("good_year", "by year", "sd 0.4", "ar1 year"),
                ("good_year", "by year", "sd 0.4", "walk year"),
                ("other good_year", "by year", "sd 0.3, 0.4", "correlation 0.6"),
                ("one other good_year", "by year", "sd 0.3, 0.5, 0.4", "correlation free"),
            )
            self.blocks[f"@random {names}"] = lines
        return "good_year"

    def formula(self, birds, kind="probability"):
        if self.maybe():
            return super().formula(birds, kind)
        along = "age" if self.ages and self.maybe(0.3) else "year"
        series = f"{self.pick('ar1', 'walk')}({along}{self.pick('', ', site')})"
        terms = self.pick(series, f"{series} + {self.shared_effect()}")
        return self.parameter(f"formula {terms}", kind=kind, prior=0)

    def observations(self):
        super().observations()
        step = self.pick("winter", "hatching", "moving", "new_year")
        birds = f"count({self.pick('adult', 'all')}, after = {step})"
        choices = [
            f"u ~ gamma({birds} / 30, cv = {self.amount(0.5)})",
            f"u ~ student_t({birds} / 30, sd = 20, df = {self.amount(4)})",
            f"u ~ beta_binomial(effort, count(breeder) / count(all), size = {self.amount(4)})",
            f"u, v, effort ~ multinomial(count(young), count(breeder), {birds})",
        ]
        terms = self.pick("by site", "by observer", "formula wind + random(observer)")
        lines = [self.pick(*choices), f"share ~ beta({self.parameter(terms, prior=0)}, sd = 0.1)"]
        lines += [f"weight {self.number()}"] * self.maybe()
        lines += ["data", "year site effort u v share wind observer"]
        for year in self.years:
            counts = " ".join(str(self.random.randint(low, low + 20)) for low in (30, 1, 0))
            others = f"{self.number()} {self.number(-1, 1)} {self.pick(3, 11, 12)}"
            lines.append(f"{year} {self.pick(*self.levels['site'])} {counts} {others}")
        self.blocks["@observation colonies"] = lines[:-1]  # The last cycle may need a later year.

    def reports(self):
        super().reports()
        self.blocks["@report"] += [
            f"own = count(adult, after = winter){self.each()}",
            f"lost = deaths(winter){self.each()}",
        ]
