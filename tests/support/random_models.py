"""Seeded random models with inline data, which between them use the whole language."""

from support.random_rates import Rates


def random_model(seed):
    return Writer(seed).text()


def random_abundance_model(seed):
    """One that has `visits`, `marking` or `intervals` as well, and often all that it can have."""
    return AbundanceWriter(seed).text()


class Writer(Rates):
    def model_lines(self):
        return [f"years {self.years[0]}:{self.years[-1]}"]

    def design(self, lines, years):
        """May change a block's lines. Gives the headers of each surveyed year's columns."""
        return {year: [str(year)] for year in years}

    def visit_records(self, record, codes, count):
        """A year's record, as one for each of its columns."""
        return [record]

    def starting(self):
        return self.pick(None, None, "stable", "stable", "explicit")

    def text(self):
        self.start = self.starting()
        self.immigrants = self.start and self.maybe(0.15)
        self.late_breeding = self.ages and self.maybe()
        steps = self.survival() + self.transitions()
        if self.start:
            steps += self.population()
            self.observations()
        steps.append("new_year")
        self.random.shuffle(steps)
        for label in self.pick(["birds"], ["birds"], ["birds"], ["birds", "others"]):
            self.mark_recapture(label)
        self.reports()
        partition = [
            f"age {levels[0]}:{levels[-1]}" if name == "age" else f"{name} {' '.join(levels)}"
            for name, levels in self.levels.items()
        ]
        self.random.shuffle(partition)
        blocks = {
            "@model": self.model_lines(),
            "@partition": partition,
            "@define": [f"{name} = {value}" for name, value in self.definitions.items()],
            f"@cycle {' '.join(steps)}": [],
            **self.blocks,
        }
        return "".join("\n  ".join([head, *lines]) + "\n\n" for head, lines in blocks.items())

    def rate(self):
        """A population's cycle cannot depend on what is known only of marked birds."""
        return self.probability(birds=not self.start)

    def crowding(self):
        crowd, room = self.pick("adult", "all"), self.amount(9000)
        return self.pick(f"exp(-count({crowd}) / {room})", f"(1 / (1 + count({crowd}) / {room}))")

    def survival(self):
        crowded = f" * {self.crowding()}" if self.start and self.maybe(0.3) else ""
        self.young_survival = self.rate() + crowded
        lines = [f"young = {self.young_survival}"]
        if not self.start and self.maybe(0.4):
            flag = self.bird_flag()
            lines += [f"adult and {flag} == {value} = {self.rate()}" for value in (0, 1)]
        else:
            lines.append(f"adult = {self.rate()}")
        self.blocks["@survival winter"] = lines
        if self.maybe(0.6):
            return ["winter"]
        self.blocks["@survival summer"] = [f"{self.pick('all', 'breeder')} = {self.rate()}"]
        return ["winter", "summer"]

    def transitions(self):
        maturing = self.rate()
        if self.late_breeding:
            maturing = self.parameter(f"by age {self.ages[1]} {self.ages[2]}:", "elsewhere 0")
        target = "breeder and north" if "site" in self.levels and self.maybe() else "breeder"
        moves = [f"young -> {target} = {maturing}"]
        steps = {}
        match self.pick("lines", "rest", "matrix"):
            case "lines":
                moves += [f"breeder -> resting = {self.rate()}"]
                moves += [f"resting -> breeder = {self.rate()}"]
            case "rest":
                moves += [f"adult -> breeder = {self.rate()}", "adult -> resting = rest"]
            case "matrix":
                steps["breeding"] = [
                    "matrix breeder resting",
                    f"breeder rest ({self.rate()})",
                    f"resting {self.pick(self.number(), self.parameter())} rest",
                ]
        steps["growing"] = moves
        if "site" in self.levels:
            (a, b), (c,) = self.shares(2), self.shares(1)
            steps["moving"] = [
                "matrix north south isle",
                f"north rest {a} {b}",
                f"south {c} rest 0",
                f"isle 0.3 ({self.rate()} * 0.7) rest",
            ]
        self.blocks |= {f"@transition {label}": lines for label, lines in steps.items()}
        return list(steps)

    def population(self):
        each = self.pick(lambda: self.amount(0.8), lambda: self.formula(False, "positive"))()
        births = self.pick(
            f"{each} * count(breeder)",
            f"count(breeder) / 2 * {each}",
            self.define("chicks", f"count(breeder) * {each}"),
        )
        if self.maybe(0.4):
            births += f" * {self.crowding()}"
        if "sex" in self.levels and self.maybe():
            births += " * if(f, 0.9, 1.1)"
        lines = [f"young = {births}", *self.pick([], [], ["young = 0.1 * count(resting)"])]
        if self.immigrants:
            lines.append(f"resting = {self.amount(20)}")
        self.blocks["@recruitment hatching"] = lines
        total = self.amount(1000)
        self.blocks["@population"] = (
            [f"stable {self.pick('adult', 'all', 'breeder')} = {total}"]
            if self.start == "stable"
            else ["young = 400", f"adult = {total} * if(breeder, 1, 0.5)"]
        )
        if self.maybe():
            return ["hatching"]
        # Amounts that the population can always supply, so that no history becomes impossible.
        lines = [f"adult = {self.probability()} * count(adult) / (5 + count(adult) / 100)"]
        lines += self.pick([], [f"all = min({self.table()} * 9, count(all) / 8)"])
        self.blocks["@removal fishing"] = lines
        return ["hatching", "fishing"]

    def observations(self):
        step = "fishing" if "@removal fishing" in self.blocks else "winter"
        choices = [
            f"normal(count(breeder), sd = {self.number(200, 400)} + effort)",
            "normal(count(adult), cv = 2)",
            "lognormal(QUANTITY * count(all), cv = 0.4)",
            f"poisson(effort * (1 + deaths({step})) / 100)",
            f"negative_binomial(1 + deaths({step}, adult), size = QUANTITY)",
            "binomial(effort, count(breeder) / count(adult))",
            "binomial(effort, PROBABILITY)",
        ]
        for label in ("census", "survey"):
            lines = [
                f"{column} ~ {self.pick(*choices)}".replace("QUANTITY", "{}") for column in "uv"
            ]
            lines = [line.format(self.amount(2)) if "{}" in line else line for line in lines]
            by_sex = "sex" in self.levels and self.maybe()
            if any("PROBABILITY" in line for line in lines):
                chance = self.parameter("by sex, year" if by_sex else "by year")
                lines = [line.replace("PROBABILITY", chance) for line in lines]
            lines += ["data", "year effort u v" + " sex" * by_sex]
            for year in self.years[:-1] if "deaths" in "".join(lines) else self.years:
                u, v = self.random.randint(1, 30), self.pick(self.random.randint(1, 30), 7, "NA")
                sex = self.pick("f", "m") if by_sex else ""
                lines.append(f"{year} {self.random.randint(30, 40)} {u} {v} {sex}")
            self.blocks[f"@observation {label}"] = lines

    def events(self):
        """The `code` lines, and the codes that a bird of each stage may be given."""
        codes = {"young": "Yy", "breeder": "B", "resting": "R"}
        lines = ["code Y y = young"]
        match self.pick("plain", "composite", "uncertain"):
            case "plain":
                lines += ["code B = breeder", "code R = resting"]
            case "composite":
                lines += ["code B = breeder", "code R = resting", "code A = adult"]
                codes |= {"breeder": "BA", "resting": "RA"}
            case "uncertain":
                sure = self.define(self.fresh("sure"), self.probability(birds=True))
                lines += [f"code B = breeder * {sure}", f"code R = resting * {sure}"]
                lines += [f"code U = adult * (1 - {sure})"]
                codes |= {"breeder": "BU", "resting": "RU"}
        if "site" in self.levels:
            lines.append("code S = breeder and south")
            codes["breeder"] += "S"
        return lines, codes

    def history(self, codes, recoveries):
        first = self.random.randrange(len(self.years))
        first = self.pick(0, 1, first, first)
        stage = marked_as = self.pick("young", "breeder", "resting")
        records = ["0"] * first + [self.pick(*codes[stage])]
        while len(records) < len(self.years):
            if stage == "dead" or self.maybe(0.2):
                records.append("D" if recoveries and stage != "dead" and self.maybe() else "0")
                stage = "dead"
                continue
            stage = self.pick("breeder", "young" if stage == "young" else "resting")
            records.append(self.pick(*codes[stage]) if self.maybe(0.6) else self.pick(*"000."))
        return records, marked_as

    def mark_recapture(self, label):
        lines, codes = self.events()
        if self.maybe(0.3):
            flag = self.bird_flag()
            lines += [f"detection {flag} == {v} = {self.probability(birds=True)}" for v in (0, 1)]
        else:
            for selector in self.pick(["all"], ["young", "adult"], ["young", "breeder"]):
                lines.append(f"detection {selector} = {self.probability(birds=True)}")
        if recoveries := self.maybe(0.4):
            lines += ["code D = dead", f"recovery all = {self.probability(birds=True)}"]
        known = [d for d in ("sex", "age") if d in self.levels and self.maybe(0.7)]
        if self.ages and "age" not in known:
            lines += [f"initial young and age == {self.ages[0]} = 1"]
            lines += [f"initial adult and age >= {self.ages[-2]} = {self.probability()}"]
        elif self.maybe():
            lines += ["initial young = 0.5", f"initial adult = {self.probability(birds=True)}"]
        optional = ["first_event modelled", "follow 3", "begin_at B R", "only tagged == 1"]
        optional += ["only f"] * ("sex" in known)
        chosen = {line.split()[0]: line for line in optional if self.maybe(0.25)}
        if "tagged" in chosen.get("only", ""):
            self.covariate("tagged")
        lines += [*chosen.values(), "impossible drop", "id ring", "frequency birds"]
        lines += ["unknown sex u"] * ("sex" in known)
        columns = {
            "size": ["size"],
            "tagged": ["tagged"],
            "food": [f"food_{y}" for y in self.years],
        }
        covariates = sorted(self.covariates)
        lines += [f"covariate {' '.join(covariates)}"] * bool(covariates)
        skipped = self.pick(None, None, *self.years[2:4])
        header = ["ring", "birds", *known, *(c for name in covariates for c in columns[name])]
        occasions = self.design(lines, [year for year in self.years if year != skipped])
        lines += ["data", " ".join(header + [each for own in occasions.values() for each in own])]
        for ring in range(14):
            records, stage = self.history(codes, recoveries)
            records = [
                each
                for year, record in zip(self.years, records, strict=True)
                if year != skipped
                for each in self.visit_records(record, codes, len(occasions[year]))
            ]
            if set(records) <= set("0.D"):
                continue
            row = [f"r{ring}", self.pick(1, 1, 1, 2, 5, 1 if "D" in records else -2)]
            row += [self.pick("f", "f", "m", "u")] * ("sex" in known)
            if "age" in known:
                row.append(self.ages[0] if stage == "young" else self.pick(*self.ages[1:]))
            for name in covariates:
                for _ in columns[name]:
                    row.append(self.pick(0, 1, 1) if name == "tagged" else self.number(-1, 1))
            lines.append(" ".join(map(str, row + records)))
        self.blocks[f"@mark_recapture {label}"] = lines

    def reports(self):
        choices = [f"marked({self.pick('adult', 'all', 'young')})"]
        if self.start:
            choices += [self.young_survival]
            choices += ["count(breeder) / 2", "count(young) / count(all)", "deaths(winter, adult)"]
            self.define("adults", "count(adult)")
            choices += ["adults / adults[year = 2001]", "mean(adults, year = 2002:2004)"]
        if self.start and not self.immigrants:
            choices += ["lambda", "generation_time"]
            choices += [f"mean_age_entering({self.pick('adult', 'breeder')})"] * bool(self.ages)
        self.blocks["@report"] = [f"report{i} = {text}" for i, text in enumerate(choices)]


class AbundanceWriter(Writer):
    def __init__(self, seed):
        super().__init__(seed)
        self.unequal = not self.ages and self.maybe(0.7)

    def model_lines(self):
        lengths = " ".join(self.pick("0.5", "1", "2", "1.3") for _ in self.years[2:])
        return super().model_lines() + [f"intervals 0.25 {lengths}"] * self.unequal

    def design(self, lines, years):
        marking = self.start and self.maybe(0.7)
        counts = [self.pick(1, 2, 3) for _ in years] if not marking or self.maybe(0.7) else []
        effort = ""
        if counts:
            lines += [f"years {' '.join(map(str, years))}", f"visits {' '.join(map(str, counts))}"]
            by_visit = self.parameter(
                self.pick("by visit", "by year, visit", "formula visit"), prior=0
            )
            effort = self.pick("", f" * {by_visit}", f" * if(visit == 1, 0.9, {by_visit})")
            lines[:] = [each + effort * each.startswith("detection") for each in lines]
        if marking:
            barred = ("initial", "only", "begin_at")
            lines[:] = [each for each in lines if not each.startswith(barred)]
            for selector in self.pick(["all"], ["young", "adult"]):
                lines.append(f"marking {selector} = 0.1 * {self.probability()}{effort}")
        if not counts:
            return super().design(lines, years)
        pairs = zip(years, counts, strict=True)
        return {year: [f"{year}_{k + 1}" for k in range(count)] for year, count in pairs}

    def visit_records(self, record, codes, count):
        if record in "0.D":
            return [record] + [self.pick("0", "0", ".")] * (count - 1)
        records = [record] + [self.pick(record, "0", "0", ".") for _ in range(count - 1)]
        self.random.shuffle(records)
        return records

    def reports(self):
        super().reports()
        if self.unequal:
            yearly = ("lambda", "generation_time", "mean_age")
            kept = self.blocks["@report"]
            kept[:] = [each for each in kept if not any(name in each for name in yearly)]
