"""One variant of a model, written out as a file that stands alone and reads other data."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

from seabird.errors import Position
from seabird.language.blocks import Block
from seabird.language.phrases import Phrase
from seabird.model.files import BASE, Library, VariantSection
from seabird.model.overrides import Draft, ParameterDraft, draft_of
from seabird.model.problems import Problems
from seabird.model.reading_keys import READING_KEYS
from seabird.model.spec import ModelSpec

Sources = Mapping[tuple[str, str], Sequence[str]]  # new lines, by a block's kind and label

_READS_DATA = ("mark_recapture", "observation", "table")
_ABOUT_THE_SOURCE = {"file", "id", "frequency", "years", "groups", "release", *READING_KEYS}


class _AsLoaded(Library):
    """The files as they were when the model was loaded."""

    def __init__(self, spec: ModelSpec) -> None:
        super().__init__()
        self._loaded = spec.texts

    def _read(self, path: Path, named_at: Position | None) -> str:
        return self._loaded.get(str(path)) or super()._read(path, named_at)


class ModelText:
    """The variant becomes `base`. Those that extend it follow, if they read no other data."""

    def __init__(self, spec: ModelSpec) -> None:
        self._spec, library = spec, _AsLoaded(spec)
        file = library.open(spec.path)
        self._draft = draft_of(library.lineage(file, spec.variant), Problems())
        self._variants: dict[str, VariantSection] = {}
        others = [s for s in file.sections.values() if s.name != spec.variant and _portable(s)]
        while True:
            found = [s for s in others if _parent(s) in (spec.variant, *self._variants)]
            if not found:
                break
            self._variants |= {section.name: section for section in found}
            others = [section for section in others if section not in found]
        self.left_out = [n for n in file.sections if n not in (spec.variant, *self._variants)]

    def text(self, comment: str, sources: Sources) -> str:
        blocks = [[f"# {' '.join(comment.split())}"], *self._base(self._draft, sources)]
        for name, section in self._variants.items():
            parent = (
                "" if _parent(section) == self._spec.variant else f" extends {_parent(section)}"
            )
            blocks.append([f"@variant {name}{parent}"])
            blocks += [[_header(block), *_lines(block)] for block in section.blocks]
        return "\n".join("\n  ".join(lines) + "\n" for lines in blocks)

    def _base(self, draft: Draft, sources: Sources) -> Iterator[list[str]]:
        yield ["@model", *(f"{key} {e[0].value.code}" for key, e in draft.model.items())]
        yield from ([_header(block), *_lines(block)] for _, block in draft.of_kind("partition"))
        yield from self._named("define", draft)
        for name, parameter in draft.parameters.items():
            yield from self._parameter(name, parameter)
        for (kind, label), block in draft.blocks.items():
            if kind in _READS_DATA:
                keys = {line.key_and_rest()[0].keyword for line in block.lines}
                # The list of visits follows the list of years.
                dropped = _ABOUT_THE_SOURCE - {"years"} if "visits" in keys else _ABOUT_THE_SOURCE
                kept = [line for line in block.lines if not _has_key(kind, line, dropped)]
                yield [_header(block), *sources[kind, label], *(line.code for line in kept)]
            elif kind == "cycle":
                words = [word for word in block.words() if word.text not in draft.dropped]
                yield [" ".join(["@cycle", *(word.code for word in words)])]
            elif kind != "partition":
                yield [_header(block), *_lines(block)]
        yield from self._named("report", draft)

    def _named(self, kind: str, draft: Draft) -> Iterator[list[str]]:
        named = draft.definitions if kind == "define" else draft.reports
        for label, members in groupby(named.values(), lambda each: each.label):
            header = f"@{kind}" if label == kind else f"@{kind} {label}"
            yield [header, *(f"{each.name.code} = {each.value.code}" for each in members)]

    def _parameter(self, name: str, draft: ParameterDraft) -> Iterator[list[str]]:
        parameter = self._spec.parameters[name]
        shares = parameter.type == "shares"
        if shares and name == next(
            each for each in self._draft.parameters if each in parameter.group
        ):
            yield [f"@parameter {' '.join(parameter.group)}", "type shares"]
        # A prior from before a change between `by` and `formula` no longer applies.
        priors = {"prior" if role == "value" else f"prior {role}" for role in parameter.priors}
        lines = [
            f"{entry.key.code} {entry.value.code}"
            for key, entries in draft.entries.items()
            for entry in entries
            if (key in priors or not key.startswith("prior")) and not (shares and key == "type")
        ]
        if lines or not shares:
            yield [f"@parameter {name}", *lines]


def _parent(section: VariantSection) -> str:
    return section.parent.text if section.parent else BASE


def _portable(section: VariantSection) -> bool:
    def names_a_file(block: Block) -> bool:
        return block.kind in ("extends", "include", *_READS_DATA[:2]) or (
            block.kind == "table" and not block.data
        )

    faulty = section.problems or any(block.problems for block in section.blocks)
    return section.name != BASE and not faulty and not any(map(names_a_file, section.blocks))


def _has_key(kind: str, line: Phrase, keys: set[str]) -> bool:
    key, rest = line.key_and_rest()
    measured = kind == "observation" and rest.code.startswith("~") and "(" in rest.code
    return key.keyword in keys and not measured


def _header(block: Block) -> str:
    return f"@{block.kind} {block.labels.code}".rstrip()


def _lines(block: Block) -> list[str]:
    table = ["data", *(row for _, row in block.rows if row)] if block.data else []
    return [*(line.code for line in block.lines), *table]
