"""A first model of a whole population: two sexes, whole birds, and a projection."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from attrs import frozen

from seabird.analyses.new.blocks import (
    Setting,
    dimensions_of,
    history_block,
    known_groups,
    opening,
    variant,
    years_of,
)
from seabird.analyses.new.code_values import code_values
from seabird.analyses.new.contents import CodedHistories, Contents, age_class_keys
from seabird.analyses.new.groups import SEXES
from seabird.analyses.new.holdings import CountFile
from seabird.analyses.new.lines import Line, Lines, choice, comment, word, words
from seabird.analyses.new.questions import (
    BREEDING,
    ages_of_first_breeding,
    has_meaning,
    pairs_column,
    refuse_unanswered,
    shows_outcomes,
)
from seabird.data.values.cells import listed, shown
from seabird.errors import Position, Problem, refusal
from seabird.options.new import NewOptions

_COUNTS_FOR_AN_ERROR = 10  # with fewer, their error is stated and not estimated
_CV = 0.1
_LONGEST_GAP = 15  # years


@frozen(kw_only=True, eq=False)
class LifeCycle:
    """The stages and rates that these files can tell apart."""

    contents: Contents
    options: NewOptions
    first_breeding: int
    first_return: int | None  # of young birds to the colony, if they are seen before they breed
    follows_chicks: bool
    has_resting: bool

    @classmethod
    def of(cls, contents: Contents, options: NewOptions) -> LifeCycle:
        marked = contents.marked
        _refuse_what_cannot_serve(contents)
        refuse_unanswered(contents, options)
        if not has_meaning(marked, *BREEDING):
            raise refusal(
                "a life cycle needs a code for birds that are breeding",
                hint="If only breeders are seen, give their code the meaning 'breeder'.",
            )
        bred = ages_of_first_breeding(marked)
        returned = np.concatenate([e.ages(e.alive & ~e.records("chick")) for e in marked])
        first_breeding = options.first_breeding or int(bred.min())
        visiting = has_meaning(marked, "prebreeder", "nonbreeder", "alive") and len(returned) > 0
        if has_meaning(marked, "prebreeder"):
            returned = np.append(returned, first_breeding)
            visiting = True
        return cls(
            contents=contents,
            options=options,
            first_breeding=first_breeding,
            first_return=min(int(returned.min()), first_breeding) if visiting else None,
            follows_chicks=len(bred) > 0,
            has_resting=has_meaning(marked, "nonbreeder", "alive"),
        )

    @property
    def marked(self) -> Sequence[CodedHistories]:
        return self.contents.marked

    @property
    def is_biennial(self) -> bool:
        return self.options.life_cycle == "biennial"

    @property
    def idle(self) -> list[str]:
        """The stages of adults that are not breeding."""
        stages = {"sabbatical": self.is_biennial, "resting": self.has_resting}
        return [stage for stage, present in stages.items() if present]

    @property
    def visiting(self) -> list[str]:
        return ["prebreeder"] if self.first_return is not None else []

    def warnings(self) -> list[Problem]:
        found = _far_counts(self.contents)
        if not self.has_resting:
            found.append(
                Problem(
                    "no code is for an adult that is not breeding, so the model takes every "
                    f"adult to breed {'whenever it can' if self.is_biennial else 'every year'}",
                    hint="If some skip a year, it overstates the chicks. Allow for that in "
                    "'success', or add a stage for them.",
                )
            )
        if not self.follows_chicks:
            found.append(
                Problem(
                    "no bird marked as a chick is seen breeding, so the survival of young birds "
                    "comes only from the trend of the counts",
                    hint="It then includes any immigration. Add what is known of it as a prior.",
                )
            )
        return found

    def lines(self, setting: Setting) -> Lines:
        counts = self.contents.counts[0]
        years = years_of([*(each.file.years for each in self.marked), counts.years])
        lines = opening("Population", years, self.marked)
        lines += self._classes() + self._parameters() + self._cycle()
        for each in self.marked:
            lines += self._histories(each, setting, years)
        lines += _census(counts, self.options.pairs, setting)
        return lines + self._results() + self._variants()

    def _classes(self) -> Lines:
        stages = ["young", *self.visiting, "successful", "failed", *self.idle]
        dimensions = {"sex": list(SEXES)} | dimensions_of(self.marked)
        source = "as given" if self.options.first_breeding else "of any bird marked as a chick"
        return [
            *("", "@partition", Line(f"stage {' '.join(stages)}", "young birds are at sea")),
            *(f"{name} {words(levels)}" for name, levels in dimensions.items()),
            Line(f"age 0:{self.first_breeding}", "the last stands for all older ages"),
            *("", "@define", "breeder = successful or failed"),
            f"adult = {' or '.join(['breeder', *self.idle])}",
            choice(
                f"mature = age >= {self.first_breeding}", f"the earliest age of breeding, {source}"
            ),
            choice(
                "breeding_pairs = count(breeder and female)",
                "females limit the pairs. If males are the scarcer, count them here and in "
                "@recruitment",
            ),
        ]

    def _parameters(self) -> Lines:
        lines: Lines = ["", Line("@parameter phi_adult", "yearly survival"), "start 0.9"]
        lines += ["by sex"] if "sex" in known_groups(self.marked) else []
        lines += [Line("@parameter phi_young", "the same, until a bird first breeds"), "start 0.85"]
        if self.visiting:
            why = "a young bird's yearly chance of first visiting the colony"
            lines.append(Line("@parameter returning", why))
            lines += [] if self.follows_chicks else [choice("fixed 1", "no chicks show it")]
        lines.append(
            Line("@parameter recruiting", "a mature bird's yearly chance of first breeding")
        )
        if not self.follows_chicks:
            lines.append(choice("fixed 1", "no chicks show it, so all start at the earliest age"))
        lines.append(
            Line("@parameter breeding", "an adult's chance of breeding, by last year's stage")
        )
        lines += self._breeding()
        lines.append(Line("@parameter success", "the share of nests that raise a chick"))
        if self.options.success is not None:
            lines.append(choice(f"fixed {self.options.success:g}", "as given, and taken as exact"))
        seen = " ".join(self._detection().values())
        lines.append(Line(f"@parameter {seen}", "the chance of seeing a bird"))
        if has_meaning(self.marked, "dead"):
            lines.append(Line("@parameter r", "the chance that a death is reported"))
        return [*lines, Line("@parameter adults", "in the first year"), "type positive"]

    def _breeding(self) -> Lines:
        if not self.has_resting:
            lines: Lines = [choice("fixed 1", "birds that skip a year are never seen")]
        else:
            lines = ["by stage"] if shows_outcomes(self.marked) or self.is_biennial else []
        if not self.is_biennial:
            return lines
        if again := sum(map(_breeding_after_success, self.marked)):
            why = f"{again:,} successes are followed by breeding, so that chance is estimated too"
            return [
                choice("by stage", why),
                *(["fixed 1 where not successful"] if not self.has_resting else []),
            ]
        return [*lines, Line("fixed 0 where successful", "a success is followed by a year off")]

    def _detection(self) -> dict[str, str]:
        seen = ["breeder", *self.visiting, *(self.idle if self.has_resting else [])]
        return {stage: f"p_{stage}" for stage in seen}

    def _cycle(self) -> Lines:
        recruit = "prebreeder" if self.visiting else "young"
        lines: Lines = ["", "@survival", "not adult = phi_young", "adult = phi_adult"]
        if self.visiting:
            lines += ["", "@transition first_visit"]
            why = "the earliest age at which a young bird is seen again"
            moving = f"young -> prebreeder = returning * (age >= {self.first_return})"
            lines.append(choice(moving, why))
        lines += ["", "@transition nesting"]
        for origin, chance in ((recruit, "recruiting * mature"), ("adult", "breeding")):
            lines.append(f"{origin} -> successful = {chance} * success")
            lines.append(f"{origin} -> failed = {chance} * (1 - success)")
        if self.is_biennial:
            lines.append("successful -> sabbatical = rest")
        if self.has_resting:
            origin = "adult and not successful" if self.is_biennial else "adult"
            lines.append(f"{origin} -> resting = rest")
        others = {name: each for name, each in dimensions_of(self.marked).items() if name != "sex"}
        each_place = f" for each {' '.join(others)}" if others else ""
        places = int(np.prod([len(levels) for levels in others.values()]))
        start = Line("stable adult = adults", "the first year has the structure of the long run")
        if others:
            why = f"the counts are of all the birds, shared equally by {listed(others)} at first"
            start = choice(f"stable adult = adults / {places}{each_place}", why)
        steps = ["survival", "new_year", *(["first_visit"] if self.visiting else []), "nesting"]
        return [
            *(*lines, "", "@recruitment"),
            Line(
                f"young = count(successful and female){each_place}", "a chick each, of either sex"
            ),
            *("", f"@cycle {' '.join(steps)} recruitment", "", "@population"),
            Line("demographic yes", "whole birds, which live and breed by chance"),
            start,
        ]

    def _histories(self, each: CodedHistories, setting: Setting, years: range) -> Lines:
        oldest, groups = self.first_breeding, each.file.groups
        or_chick = bool(groups.age_classes or groups.has_ages)
        classes, shares = code_values(each, self.visiting, self.idle, or_chick)
        ages = "age > 0" if groups.has_ages else f"age == {oldest}"
        rules: Lines = (
            ["initial young and age == 0 = 1"] if each.has_young or groups.has_ages else []
        )
        why = "a bird marked at an unknown age is in any stage that its code allows, equally"
        rules.append(Line(f"initial not young and {ages} = 1", why))
        keys = age_class_keys(each.file, "age", 0, oldest)
        return history_block(each, setting, years, classes, keys, rules, self._detection()) + shares

    def _results(self) -> Lines:
        return [
            *("", "@report", "pairs = breeding_pairs", "growth = lambda"),
            *("", "@projection", "years 30"),
            *("", Line("@scenario higher_survival", "an example, to replace with your own")),
            *("add phi_adult = 0.01", "", "@label"),
            *('phi_adult = "Adult survival"', 'phi_young = "Survival before first breeding"'),
            *('success = "Breeding success"', 'pairs = "Breeding pairs"'),
            'higher_survival = "Adult survival higher by 0.01"',
        ]

    def _variants(self) -> Lines:
        by_sex = "sex" in known_groups(self.marked)
        lines: Lines = [
            "",
            comment("All that is above is the variant 'base'. Each of these changes it."),
        ]
        lines += variant("one_survival", "phi_adult", "by none") if by_sex else []
        lines += variant("yearly_detection", " ".join(self._detection().values()), "by year")
        why = "good and bad years, which go on in a projection"
        lines += variant(
            "random_years",
            "phi_adult",
            f"formula {'sex + ' if by_sex else ''}random(year)",
            why=why,
        )
        if self.options.success is None:
            lines += ["@parameter success", "formula random(year)"]
        return [*lines, "@projection", "years 30", "rates random"]


def _refuse_what_cannot_serve(contents: Contents) -> None:
    if len(contents.counts) != 1:
        raise refusal(
            f"a life cycle needs one file of counts, and there are {len(contents.counts)}",
            hint="Give a table with a column of years and a column of breeding pairs. Any others "
            "can be added to the model afterwards.",
        )
    sexes = dimensions_of(contents.marked).get("sex", SEXES)
    if set(sexes) != set(SEXES):
        raise refusal(
            f"cannot tell which of the sexes {listed(map(shown, sexes))} is female",
            hint=f'Add, for instance, --key "recode sex {word(sexes[0])} female '
            f'{word(sexes[-1])} male".',
        )
    for each in contents.marked:
        if each.file.is_m_array or each.file.intervals:
            raise refusal(
                f"a life cycle needs each bird's history, year by year, and '{each.file.path}' "
                f"has {'only an m-array' if each.file.is_m_array else 'other intervals'}",
                hint="Leave out --life-cycle for a model of survival.",
            )


def _far_counts(contents: Contents) -> list[Problem]:
    """A slip such as 2040 for 2004 would stretch the model's years, and flatten its trend."""
    counts = contents.counts[0]
    years = np.unique([*counts.years, *(y for each in contents.marked for y in each.file.years)])
    return [
        Problem(
            f"there are no data between {before} and {after}, but the model runs through them",
            Position(str(counts.path)),
            "Check the years of the counts. To leave one out, use 'skip'.",
        )
        for before, after in pairwise(years.tolist())
        if after - before > _LONGEST_GAP
    ]


def _breeding_after_success(each: CodedHistories) -> int:
    if each.file.has_visits:
        return 0
    again = each.records("successful")[:, :-1] & each.records(*BREEDING)[:, 1:]
    return int(again.sum(axis=1) @ each.histories.frequency)


def _census(counts: CountFile, wanted: str | None, setting: Setting) -> Lines:
    column = pairs_column(counts, wanted)
    values = np.array(counts.columns[column])
    values = values[np.isfinite(values)]
    lines: Lines = ["", f"@observation {counts.label}", f"file {setting.path(counts.path)}"]
    lines += counts.keys
    what = "the breeding pairs of the population whose birds are marked"
    if wanted is None and len(counts.columns) > 1:
        what += f"; the other columns are {listed(shown(c) for c in counts.columns if c != column)}"
    if not values.all():
        return [*lines, choice(f"{word(column)} ~ poisson(breeding_pairs)", f"taken for {what}")]
    line = f"{word(column)} ~ lognormal(breeding_pairs, cv = count_error)"
    lines += [choice(line, f"taken for {what}"), "@parameter count_error", "type positive"]
    if len(values) < _COUNTS_FOR_AN_ERROR:
        return [*lines, choice(f"fixed {_CV}", "there are too few counts to estimate it")]
    return [*lines, f"start {_CV}"]
