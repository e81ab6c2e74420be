"""A variant as plain blocks, with its overrides applied: for its text, and for its fingerprint.

Lines are copied as they were written, so a new key or kind of block needs nothing here.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from attrs import evolve, frozen

from seabird.language.blocks import Block, phrase_of
from seabird.language.phrases import Phrase
from seabird.model.files import path_of
from seabird.model.overrides import Definition, Draft, ParameterDraft, draft_of
from seabird.model.problems import Problems
from seabird.model.sections import DATA_KINDS
from seabird.model.spec import ModelSpec, Parameter

PATH_KEYS = ("file", "replaced")


@frozen(kw_only=True)
class WrittenLine:
    """One line. `typed` is what the user wrote, and `code` has plain quotes, dashes and spaces."""

    typed: str
    code: str
    key: str = ""  # its first word, in lower case, unless that is a column or a name
    path: Path | None = None  # the file that it names

    def text(self, folder: Path | None) -> str:
        if self.path is None:
            return self.typed
        return f'{self.key} "{_path_from(folder, self.path)}"'


@frozen(kw_only=True)
class WrittenBlock:
    """One block, with the rows of any inline table."""

    kind: str
    labels: tuple[str, ...] = ()
    lines: tuple[WrittenLine, ...] = ()
    rows: tuple[str, ...] | None = None

    def text(self, folder: Path | None = None) -> str:
        lines = [" ".join([f"@{self.kind}", *self.labels])]
        lines += [f"  {line.text(folder)}" for line in self.lines]
        if self.rows is not None:
            lines += ["  data", *(f"    {row}" for row in self.rows)]
        return "\n".join(lines) + "\n"


def model_text(blocks: Iterable[WrittenBlock], folder: Path | None = None) -> str:
    """Blocks as a model file. Paths start from `folder`, or else are absolute."""
    return "\n".join(block.text(folder) for block in blocks)


def resolved_blocks(spec: ModelSpec) -> list[WrittenBlock]:
    """The blocks that give this variant alone, with no variant, `@extends` or `@include`."""
    return blocks_in_force(draft_of(spec.lineage, Problems()), spec)


def blocks_in_force(draft: Draft, spec: ModelSpec) -> list[WrittenBlock]:
    """The same, from the draft of which `spec` was made."""
    settings = [_joined(entries[0].key, " ", entries[0].value) for entries in draft.model.values()]
    blocks = [WrittenBlock(kind="model", lines=tuple(settings))]
    others = list(dict.fromkeys(draft.blocks.values()))
    blocks += [written_block(block) for block in others if block.kind == "partition"]
    blocks += _named_lines("define", draft.definitions.values())
    for name, parameter in draft.parameters.items():
        blocks += _parameter(parameter, spec.parameters[name])
    for block in others:
        if block.kind == "cycle":  # a step that was dropped has left it
            blocks.append(WrittenBlock(kind="cycle", labels=tuple(s.label for s in spec.cycle)))
        elif block.kind != "partition":
            blocks.append(written_block(block))
    blocks += _named_lines("report", draft.reports.values())
    return [*blocks, *_named_lines("label", draft.labels.values())]


def written_block(block: Block) -> WrittenBlock:
    return WrittenBlock(
        kind=block.kind,
        labels=tuple(word.code for word in block.labels.words()),
        lines=tuple(_line(block, line) for line in block.lines),
        rows=tuple(row for _, row in block.rows if row.strip()) if block.data else None,
    )


def written_line(text: str) -> WrittenLine:
    """A line that SeaBird itself has made."""
    return WrittenLine(typed=text, code=phrase_of(text, "").code)


def _line(block: Block, line: Phrase) -> WrittenLine:
    key, rest = line.key_and_rest()
    written = WrittenLine(typed=line.typed, code=line.code)
    if block.kind == "observation" and "~" in rest.code and "(" in rest.code and not rest.quoted:
        return written  # a column may have the name of a key
    if block.kind in DATA_KINDS and key.keyword in PATH_KEYS:
        return evolve(written, key=key.keyword, path=path_of(rest))
    return evolve(written, key=key.keyword)


def _joined(left: Phrase, between: str, right: Phrase) -> WrittenLine:
    return WrittenLine(
        typed=left.typed + between + right.typed,
        code=left.code + between + right.code,
        key=left.keyword if between == " " else "",
    )


def _named_lines(kind: str, definitions: Iterable[Definition]) -> Iterator[WrittenBlock]:
    for label, members in groupby(definitions, lambda each: each.label):
        lines = tuple(_joined(each.name, " = ", each.value) for each in members)
        yield WrittenBlock(kind=kind, labels=() if label == kind else (label,), lines=lines)


def _parameter(draft: ParameterDraft, parameter: Parameter) -> Iterator[WrittenBlock]:
    shares = parameter.type == "shares"
    if shares and parameter.name == parameter.group[0]:
        kind = written_line("type shares")
        yield WrittenBlock(kind="parameter", labels=parameter.group, lines=(kind,))
    # Bounds or a prior from before a change between `by` and `formula` no longer apply.
    priors = {"prior" if role == "value" else f"prior {role}" for role in parameter.priors}
    idle = {key for key in draft.entries if key.startswith("prior") and key not in priors}
    if parameter.bounds is None:
        idle.add("bounds")
    if shares:
        idle.add("type")
    lines = tuple(
        _joined(entry.key, " ", entry.value)
        for key, entries in draft.entries.items()
        for entry in entries
        if key not in idle
    )
    if lines or not shares:
        yield WrittenBlock(kind="parameter", labels=(parameter.name,), lines=lines)


def _path_from(folder: Path | None, path: Path) -> str:
    path = path.parent.resolve() / path.name
    if folder is not None and path.anchor == folder.resolve().anchor:
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()
