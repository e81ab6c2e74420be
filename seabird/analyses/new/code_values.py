"""The classes that each meaning of a code stands for, in a model with a life cycle."""

from __future__ import annotations

from collections.abc import Sequence

from seabird.analyses.new.contents import CodedHistories
from seabird.analyses.new.lines import Line, Lines

# Each vague meaning, from the narrowest: its parameter, and what a sharper code tells.
_VAGUE = {
    "breeder": ("told_outcome", "a breeder's outcome is recorded"),
    "nonbreeder": ("told_young", "a bird that has never bred is recorded as that"),
    "alive": ("told_status", "more is recorded than that a bird is alive"),
}


def code_values(
    each: CodedHistories, visiting: Sequence[str], idle: Sequence[str], or_chick: bool
) -> tuple[dict[str | None, str], Lines]:
    """The right side of a `code` line for each meaning, and the parameters that those use.

    Where a vague code and a sharper one fit the same stage, the share of each is estimated.
    Otherwise the stages that have two codes would seem to be seen more often.

    Args:
        each: The file.
        visiting: The stage of young birds at the colony, if there is one.
        idle: The stages of adults that are not breeding.
        or_chick: Whether a column of ages tells chicks apart, so that they need no code.
    """
    stages = {
        "successful": ["successful"],
        "failed": ["failed"],
        "prebreeder": list(visiting),
        "breeder": ["successful", "failed"],
        "nonbreeder": [*visiting, *idle],
        "alive": ["successful", "failed", *visiting, *idle],
    }
    factors: dict[str, list[str]] = {}
    parameters: Lines = []
    for meaning in filter(each.meaning, stages):
        own = set(stages[meaning])
        sharper = [other for other in factors if set(stages[other]) <= own]
        factors[meaning] = []
        if sharper:
            name, told = _VAGUE[meaning]
            name += each.file.label.removeprefix("birds")
            parameters.append(Line(f"@parameter {name}", f"the chance that {told}"))
            covered = dict.fromkeys(stage for other in sharper for stage in stages[other])
            rest = f"if({' or '.join(covered)}, 1 - {name}, 1)"
            factors[meaning].append(f"(1 - {name})" if own == covered.keys() else rest)
            for other in sharper:
                factors[other].append(name)
    values: dict[str | None, str] = {"chick": "young and age == 0"}
    for meaning, own_factors in factors.items():
        names = {"breeder": ["breeder"], "alive": ["not young"]}.get(meaning, stages[meaning])
        selector = " or ".join([*names, *(["age == 0"] if or_chick else [])])
        bracketed = f"({selector})" if " " in selector and own_factors else selector
        values[meaning] = " * ".join([bracketed, *own_factors])
    return values, parameters
