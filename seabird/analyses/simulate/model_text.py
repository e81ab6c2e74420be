"""One variant of a model, written out as a file that stands alone and reads other data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve

from seabird.language.blocks import Block
from seabird.model.files import Library
from seabird.model.reading_keys import HISTORY_READING_KEYS, READING_KEYS
from seabird.model.resolved import (
    WrittenBlock,
    model_text,
    resolved_blocks,
    written_block,
    written_line,
)
from seabird.model.sections import BASE, DATA_KINDS, VariantSection
from seabird.model.spec import ModelSpec

Sources = Mapping[tuple[str, str], Sequence[str]]  # new lines, by a block's kind and label

_ABOUT_THE_SOURCE = {
    "file",
    "id",
    "frequency",
    "years",
    "groups",
    "release",
    *READING_KEYS,
    *HISTORY_READING_KEYS,
}


class ModelText:
    """The variant becomes `base`. Those that extend it follow, if they read no other data."""

    def __init__(self, spec: ModelSpec) -> None:
        self._variant, self._base = spec.variant, resolved_blocks(spec)
        sections = {} if spec.varied else Library(spec.texts).open(spec.path).sections
        self._variants: dict[str, VariantSection] = {}
        others = [s for s in sections.values() if s.name != spec.variant and _portable(s)]
        while found := [s for s in others if {*_parents(s)} <= {spec.variant, *self._variants}]:
            self._variants |= {section.name: section for section in found}
            others = [section for section in others if section not in found]
        self.left_out = [name for name in sections if name not in (spec.variant, *self._variants)]

    def text(self, comment: str, sources: Sources) -> str:
        blocks = [_reading(block, sources) for block in self._base]
        for name, section in self._variants.items():
            parents = [BASE if each == self._variant else each for each in _parents(section)]
            labels = (name,) if parents == [BASE] else (name, "extends", *parents)
            blocks.append(WrittenBlock(kind="variant", labels=labels))
            blocks += map(written_block, section.blocks)
        return f"# {' '.join(comment.split())}\n\n" + model_text([*blocks, *self._crosses()])

    def _crosses(self) -> Iterator[WrittenBlock]:
        """Each `@cross` whose variants are all here."""
        if self._variant != BASE:
            return
        crosses: dict[int, dict[tuple[str, ...], None]] = {}
        for section in self._variants.values():
            for choice in section.choices:
                crosses.setdefault(choice.cross, {})[choice.group] = None
        for groups in crosses.values():
            if {option for group in groups for option in group} <= {BASE, *self._variants}:
                yield WrittenBlock(kind="cross", labels=tuple(f"({' '.join(g)})" for g in groups))


def _reading(block: WrittenBlock, sources: Sources) -> WrittenBlock:
    if block.kind not in DATA_KINDS:
        return block
    label = block.labels[0].strip('"') if block.labels else block.kind
    dropped = set(_ABOUT_THE_SOURCE)
    if any(line.key == "visits" for line in block.lines):
        dropped.remove("years")  # the list of visits follows the list of years
    kept = [line for line in block.lines if line.key not in dropped and not line.path]
    return evolve(block, lines=(*map(written_line, sources[block.kind, label]), *kept), rows=None)


def _parents(section: VariantSection) -> list[str]:
    return [parent.text for parent in section.parents] or [BASE]


def _portable(section: VariantSection) -> bool:
    def names_a_file(block: Block) -> bool:
        if block.kind == "table":
            return not block.data
        return block.kind in ("extends", "include", *DATA_KINDS)

    faulty = section.problems or any(block.problems for block in section.blocks)
    return section.name != BASE and not faulty and not any(map(names_a_file, section.blocks))
