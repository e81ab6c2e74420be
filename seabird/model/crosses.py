"""`@cross`: a variant for every combination of one option from each group."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from itertools import product

from attrs import frozen

from seabird import limits
from seabird.errors import near_miss
from seabird.language.blocks import Block
from seabird.language.phrases import Phrase
from seabird.model.sections import BASE, Choice

_FORM = "Write each group in parentheses, as in @cross (base phi_sex phi_year) (base p_year)."


@frozen(kw_only=True)
class Combination:
    """One option from each group. `parents` are those that are not `base`."""

    name: str
    parents: tuple[Phrase, ...]
    choices: tuple[Choice, ...]


def combinations(block: Block, number: int, known: Collection[str]) -> Iterator[Combination]:
    """Those of a file's `number`th `@cross`, whose options are among the `known` variants."""
    groups = [_options(group, known) for group in block.words()]
    if len(groups) < 2:
        raise (block.labels or block.header).refusal("@cross needs two or more groups", _FORM)
    _refuse_repeats(groups)
    if math.prod(map(len, groups)) > limits.VARIANTS:
        raise block.header.refusal(f"this makes more than {limits.VARIANTS:,} variants")
    names = [tuple(word.text for word in group) for group in groups]
    for chosen in product(*groups):
        parents = tuple(word for word in chosen if word.text != BASE)
        yield Combination(
            name=".".join(word.text for word in parents) or BASE,
            parents=parents,
            choices=tuple(
                Choice(cross=number, group=group, option=word.text)
                for group, word in zip(names, chosen, strict=True)
            ),
        )


def _options(group: Phrase, known: Collection[str]) -> list[Phrase]:
    if not (group.code.startswith("(") and group.code.endswith(")")):
        raise group.refusal(f"expected a group of variants, but found '{group.code}'", _FORM)
    words = group.part(1, len(group) - 1).words()
    if not words:
        raise group.refusal("this group is empty", _FORM)
    for word in words:
        if word.text not in known:
            hint = near_miss(word.text, known) or f"The variants are: {', '.join(known)}."
            raise word.refusal(f"unknown variant '{word.text}'", hint)
    return words


def _refuse_repeats(groups: list[list[Phrase]]) -> None:
    seen: set[str] = set()
    for group in groups:
        seen.discard(BASE)
        for word in group:
            if word.text in seen:
                raise word.refusal(f"'{word.text}' is in this @cross twice")
            seen.add(word.text)
