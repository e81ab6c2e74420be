"""A first model of survival, with the usual variants."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from seabird.analyses.new.blocks import (
    Setting,
    dimensions_of,
    history_block,
    known_groups,
    opening,
    variant,
    years_of,
)
from seabird.analyses.new.contents import OLDER, YOUNG, CodedHistories, age_class_keys
from seabird.analyses.new.lines import Line, Lines, choice, comment, words
from seabird.options.new import MEANINGS

_MOST_GROUP_VARIANTS = 2


def survival_model(marked: Sequence[CodedHistories], setting: Setting) -> Lines:
    years = years_of(each.file.years for each in marked)
    has_young = any(each.has_young for each in marked)
    resighted = any(each.is_resighted or not each.meaning("dead") for each in marked)
    recovered = any(each.meaning("dead") for each in marked)
    returning = _returning(marked) if has_young else None
    lines = opening("Survival", years, marked)
    dimensions = [f"{name} {words(levels)}" for name, levels in dimensions_of(marked).items()]
    if dimensions or has_young:
        lines += [
            "",
            "@partition",
            *dimensions,
            *([f"maturity {YOUNG} {OLDER}"] if has_young else []),
        ]
    apparent = "; a bird that leaves for good counts as dead" if resighted else ""
    lines += ["", Line("@parameter phi", f"yearly survival{apparent}")]
    if has_young:
        lines.append(
            Line("@parameter phi_young", "the same, of birds marked as chicks, while young")
        )
    if returning and "returning" in returning.text:
        lines.append(
            Line("@parameter returning", "a young bird's yearly chance of first coming back")
        )
    if resighted:
        lines.append(Line("@parameter p", "the chance of seeing a living bird"))
    if recovered:
        lines.append(Line("@parameter r", "the chance that a death is reported"))
    lines += ["", "@survival"]
    if returning:
        lines += [f"{YOUNG} = phi_young", f"{OLDER} = phi", "@transition", returning]
    else:
        lines.append("all = phi")
    for each in marked:
        seen = OLDER if has_young else "all"
        classes: dict[str | None, str] = dict.fromkeys(
            [None, *MEANINGS], "all" if each.file.groups.age_classes else seen
        )
        keys = age_class_keys(each.file, "maturity", YOUNG, OLDER)
        lines += history_block(
            each, setting, years, classes | {"chick": YOUNG}, keys, [], {seen: "p"}
        )
    return lines + _variants(marked, years, "p" if resighted else "r", has_young)


def _returning(marked: Sequence[CodedHistories]) -> Line:
    """Many seabirds stay at sea for years, when they cannot be seen."""
    ages = np.concatenate([each.ages(each.alive & ~each.records("chick")) for each in marked])
    if not len(ages) or np.median(ages) <= 2:
        return choice(f"{YOUNG} -> {OLDER} = 1", "a chick is like any other bird after one year")
    return choice(
        f"{YOUNG} -> {OLDER} = returning * (since_marking >= {ages.min() - 1})",
        f"chicks are first seen again at age {ages.min()} or more, and half by {np.median(ages):g}",
    )


def _variants(marked: Sequence[CodedHistories], years: range, seen: str, has_young: bool) -> Lines:
    groups = known_groups(marked)[:_MOST_GROUP_VARIANTS]
    terms = (["year"] if len(years) > 2 else []) + groups
    of_survival = {f"phi_{term}": variant(f"phi_{term}", "phi", f"by {term}") for term in terms}
    forgets = any(each.file.is_m_array and not each.meaning("dead") for each in marked)
    if len(years) > 2 and not (forgets or has_young or marked[0].file.intervals):
        why = "the year after marking differs, as with transients or young birds"
        of_survival["phi_first"] = [
            *variant("phi_first", "phi", "by just_marked", why=why),
            *("@define", "just_marked = since_marking == 0"),
        ]
    if all(each.file.has_visits for each in marked):
        terms.append("visit")
    of_finding = {f"{seen}_{term}": variant(f"{seen}_{term}", seen, f"by {term}") for term in terms}
    options = [each for each in (of_survival if len(years) > 1 else {}, of_finding) if each]
    if not options:
        return []
    lines: Lines = [
        "",
        comment("All that is above is the variant 'base'. Each of these changes it."),
    ]
    lines += [line for each in options for block in each.values() for line in block]
    if len(options) > 1:
        crossed = " ".join(f"(base {' '.join(each)})" for each in options)
        lines += ["", Line(f"@cross {crossed}", "every pair of one from each group")]
    return lines
