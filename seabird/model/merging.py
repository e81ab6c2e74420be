"""A variant with several parents: the changes of each in turn, unless two of them clash."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from attrs import evolve, frozen

from seabird.language.blocks import Block
from seabird.language.phrases import Phrase
from seabird.model.problems import earlier_at
from seabird.model.sections import VariantSection

FORMULA_TARGETS = ("intercept", "coefficient", "sd", "correlation")
_CELLS = "by or formula"
_LOST_WITH_CELLS = ("fixed", "elsewhere")
_LINE_BY_LINE = {"define": "name", "report": "report", "label": "label"}


@frozen(kw_only=True)
class _Change:
    """What a section says of one thing. With no `key`, it replaces or drops all of it."""

    space: str  # the list of names that the thing is in, or "drop"
    name: str
    key: str = ""
    words: tuple[str, ...] = ()
    at: Phrase


def merged(
    parents: Sequence[Phrase], lineages: Sequence[list[VariantSection]]
) -> list[VariantSection]:
    """The sections of all the parents' lineages in order, each once."""
    sections = list(lineages[0])
    for parent, lineage in zip(parents[1:], lineages[1:], strict=True):
        if _place(lineage[0]) != _place(sections[0]):
            message = f"'{parent.text}' and '{parents[0].text}' do not start from the same model"
            raise parent.refusal(message)
        ours, theirs = set(map(_place, sections)), set(map(_place, lineage))
        earlier = _changes([each for each in sections if _place(each) not in theirs])
        added = [each for each in lineage if _place(each) not in ours]
        for name, changes in _changes(added).items():
            for first in earlier.get(name, ()):
                for second in changes:
                    _refuse_a_clash(first, second, parent)
        dropped = {c.name for changes in earlier.values() for c in changes if c.space == "drop"}
        sections += [evolve(each, already_dropped=each.already_dropped | dropped) for each in added]
    return sections


def _place(section: VariantSection) -> tuple[str, object]:
    """The same for two readings of one section."""
    phrases = [section.header, *(block.header for block in section.blocks)]
    return section.name, next((each.position for each in phrases if each), None)


def _refuse_a_clash(first: _Change, second: _Change, parent: Phrase) -> None:
    if first.space != second.space and "drop" not in (first.space, second.space):
        return
    where = [earlier_at(each.at.position, parent.position) for each in (first, second)]
    if first.key in _LOST_WITH_CELLS and second.key == _CELLS:
        raise parent.refusal(
            f"the new cells of '{first.name}' {where[1]} would undo its '{first.key}' {where[0]}",
            f"Put '{parent.text}' first.",
        )
    if first.key and second.key and first.key != second.key:
        return
    if (first.space, first.key, first.words) != (second.space, second.key, second.words):
        thing = f"'{first.name}'"
        if first.key and second.key:
            thing = f"the {first.key} of {thing}"
        raise parent.refusal(
            f"these variants clash: {thing} is changed {where[0]}, and in another way {where[1]}",
            "Extend one of them, and write out what you want of the other.",
        )


def _changes(sections: Sequence[VariantSection]) -> dict[str, list[_Change]]:
    """By name, the last that these sections say of each thing."""
    latest = {
        (change.space, change.name, change.key): change
        for section in sections
        for block in section.blocks
        for change in _of_block(block)
    }
    by_name = defaultdict(list)
    for change in latest.values():
        by_name[change.name].append(change)
    return by_name


def _of_block(block: Block) -> Iterator[_Change]:
    if block.kind == "drop":
        for word in block.words():
            yield _Change(space="drop", name=word.text, at=word)
    elif block.kind == "parameter":
        for word in block.labels.words():
            yield from _of_keys("name", word.text, block.lines)
    elif block.kind == "model":
        yield from _of_keys("model", "@model", block.lines)
    elif block.kind in _LINE_BY_LINE:
        for line in block.lines:
            name = line.split("=")[0].text
            yield _Change(space=_LINE_BY_LINE[block.kind], name=name, words=_words(line), at=line)
    elif block.header:
        labels = [] if block.kind == "cycle" else [word.text for word in block.labels.words()]
        words = [word for line in (block.labels, *block.lines) for word in _words(line)]
        words += [cell for _, row in block.rows for cell in row.split()]
        space = "name" if block.kind in ("table", "random") else block.kind
        for name in labels or [block.kind]:
            yield _Change(space=space, name=name, words=tuple(words), at=block.header)


def _of_keys(space: str, name: str, lines: Sequence[Phrase]) -> Iterator[_Change]:
    by_key = defaultdict(list)
    for line in lines:
        word, rest = line.key_and_rest()
        key, target = word.keyword, rest.key_and_rest()[0].keyword
        if key in ("by", "formula"):
            key = _CELLS
        elif key == "prior" and target in FORMULA_TARGETS:
            key = f"prior {target}"
        by_key[key].append(line)
    for key, given in by_key.items():
        words = tuple(word for line in given for word in _words(line))
        yield _Change(space=space, name=name, key=key, words=words, at=given[0])


def _words(line: Phrase) -> tuple[str, ...]:
    return tuple(line.code.split())
