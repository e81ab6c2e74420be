"""Model files, with their includes inserted and their blocks sorted into variants."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from attrs import define, evolve, field

from seabird import limits
from seabird.errors import InputError, Position, Problem, near_miss, refusal
from seabird.language.blocks import Block, Scanner
from seabird.language.decoding import decode
from seabird.language.literals import label_of
from seabird.language.phrases import Phrase
from seabird.model.bundles import bundle_in, check_labels, with_data
from seabird.model.crosses import Combination, combinations
from seabird.model.merging import merged
from seabird.model.problems import earlier_at
from seabird.model.sections import BASE, VariantSection

_Identity = tuple[str, str]  # a file's real path, and a variant


@define(kw_only=True, eq=False)
class ModelFile:
    """One file, with its includes, as a section for each variant."""

    path: Path
    sections: dict[str, VariantSection]
    missed: list[Problem]  # faults that may have hidden a variant
    data: Mapping[str, str] = field(factory=dict)  # files that stand in for its own, by label


def path_of(phrase: Phrase) -> Path:
    """The path that a phrase names, relative to the file that holds the phrase."""
    words = phrase.words(commas=False)
    if not words or not words[0].text:
        raise phrase.refusal("expected the path of a file")
    if len(words) > 1:
        raise phrase.refusal("expected one path", "Put a path that has spaces in quotes.")
    if "\0" in phrase.code:
        raise phrase.refusal("a path cannot hold a null character")
    folder = Path(phrase.origin.path).parent
    typed = phrase.text if phrase.quoted else phrase.typed
    # The name on disk may hold a real dash, or macrons as macOS once wrote them.
    spellings = (typed, phrase.text.replace("\u2013", "-"), unicodedata.normalize("NFD", typed))
    paths = [folder / spelling.replace("\\", "/") for spelling in spellings]
    return next(filter(os.path.exists, paths), paths[0])


class Library:
    """The files that one model is made of. Any in `loaded` are taken from there, by path."""

    def __init__(self, loaded: Mapping[str, str] | None = None) -> None:
        self._loaded = loaded or {}
        self._lineages: dict[_Identity, list[VariantSection]] = {}
        self.texts: dict[str, str] = {}
        self._files_read = 0
        self._bytes_read = 0
        self._including: list[str] = []
        self._missed: list[Problem] = []

    def open(self, path: Path, named_at: Position | None = None) -> ModelFile:
        text = self._read(path, named_at)
        if named_at or not (bundle := bundle_in(text, path)):
            return self.parse(text, path)
        self.texts[str(path)] = text
        model = self.parse(bundle.text or self._read(bundle.path, None), bundle.path)
        return evolve(model, path=path, data=bundle.data)

    def parse(self, text: str, path: Path) -> ModelFile:
        if len(text) > limits.MODEL_FILE_BYTES:
            raise _too_large(Position(str(path)))
        self._missed = []
        scanner = Scanner(self._include)
        self._scan(scanner, text, path)
        sections = _sections(scanner.blocks)
        renamed = [section for section in sections.values() if section.misnamed]
        missed = self._missed + [problem for section in renamed for problem in section.problems]
        return ModelFile(path=path, sections=sections, missed=missed)

    def lineage(self, file: ModelFile, variant: str) -> list[VariantSection]:
        """The sections that make a variant, from the one that the others override."""
        lineage = self._lineage(file, _section(file, variant, Position(str(file.path))), set(), 0)
        if not file.data:
            return lineage
        check_labels(file.data, [*lineage, *file.sections.values()])
        return with_data(lineage, file.data)

    def _lineage(
        self, file: ModelFile, section: VariantSection, seen: set[_Identity], depth: int
    ) -> list[VariantSection]:
        """`seen` has the variants that extend this one, of which `depth` have several parents."""
        lineage: list[VariantSection] = []
        seen = {*seen, (os.path.realpath(file.path), section.name)}
        while True:
            lineage.insert(0, section)
            if extends := _extends_block(section):
                named, *names = extends.labels.words(commas=False) or [extends.header.part(0, 0)]
                if len(names) > 1:
                    hint = "Put a path that has spaces in quotes."
                    raise names[1].refusal("@extends takes a file and at most one variant", hint)
                where = named.position
                file = self.open(path_of(named), where)
                section = _section(file, names[0].text if names else BASE, where)
            elif len(section.parents) > 1:
                lineages = [self._of_parent(file, each, seen, depth) for each in section.parents]
                return [*merged(section.parents, lineages), *lineage]
            elif section.parents:
                where = section.parents[0].position
                section = _section(file, section.parents[0].text, where)
            elif section.header:
                where = section.header.position
                section = _section(file, BASE, where)
            else:
                return lineage
            identity = (os.path.realpath(file.path), section.name)
            if identity in seen:
                thing = f"'{file.path.name}'" if extends else f"the variant '{section.name}'"
                raise refusal(f"{thing} extends itself", where)
            seen.add(identity)

    def _of_parent(
        self, file: ModelFile, parent: Phrase, seen: set[_Identity], depth: int
    ) -> list[VariantSection]:
        section = _section(file, parent.text, parent.position)
        identity = (os.path.realpath(file.path), section.name)
        if identity in seen:
            raise parent.refusal(f"the variant '{section.name}' extends itself")
        if depth > limits.NESTING:
            raise parent.refusal(f"several parents are nested more than {limits.NESTING} deep")
        if identity not in self._lineages:
            self._lineages[identity] = self._lineage(file, section, seen, depth + 1)
        return self._lineages[identity]

    def _scan(self, scanner: Scanner, text: str, path: Path) -> None:
        self.texts[str(path)] = text
        self._including.append(os.path.realpath(path))
        try:
            scanner.scan(text, str(path))
        finally:
            self._including.pop()

    def _include(self, scanner: Scanner, block: Block) -> None:
        where = (block.labels or block.header).position
        if self._files_read > limits.INCLUDES:
            raise _too_many_files(where)
        try:
            path = path_of(block.labels)
            if os.path.realpath(path) in self._including:
                raise refusal(f"'{path.name}' includes itself", where)
            if len(self._including) > limits.INCLUDE_DEPTH:
                raise refusal(f"includes are nested more than {limits.INCLUDE_DEPTH} deep", where)
            text = self._read(path, where)
        except InputError as error:
            # A block of its own keeps the fault in its variant, and takes the lines that follow.
            block.problems.extend(error.problems)
            scanner.blocks.append(block)
            self._missed.extend(error.problems)
        else:
            self._scan(scanner, text, path)

    def _read(self, path: Path, named_at: Position | None) -> str:
        where = named_at or Position(str(path))
        if self._files_read > limits.INCLUDES:
            raise _too_many_files(where)
        self._files_read += 1
        if str(path) in self._loaded:
            return self._loaded[str(path)]
        room = limits.MODEL_FILE_BYTES - self._bytes_read
        try:
            if not path.is_file():
                raise _no_file(path, where)
            if path.stat().st_size > room:
                raise _too_large(where)
            data = path.read_bytes()
        except OSError as error:
            raise refusal(f"cannot read '{path.name}': {error.strerror}", where) from None
        self._bytes_read += len(data)
        return decode(data, str(path))[0]


def _too_large(where: Position) -> InputError:
    message = f"the model's files hold more than {limits.MODEL_FILE_BYTES:,} bytes"
    return refusal(message, where, "Keep large tables in files of their own.")


def _too_many_files(where: Position) -> InputError:
    return refusal(f"the model includes or extends more than {limits.INCLUDES} files", where)


def _no_file(path: Path, where: Position) -> InputError:
    if path.is_dir():
        return refusal(f"'{path}' is a folder, not a model file", where)
    beside = [other.name for other in path.parent.glob("*.sbm*")]
    return refusal(f"there is no file '{path}'", where, near_miss(path.name, beside))


def _section(file: ModelFile, name: str, where: Position) -> VariantSection:
    name = unicodedata.normalize("NFC", name)
    if name in file.sections:
        return file.sections[name]
    hint = near_miss(name, file.sections) or f"The variants are: {', '.join(file.sections)}."
    raise InputError(Problem(f"unknown variant '{name}'", where, hint), *file.missed)


def _extends_block(section: VariantSection) -> Block | None:
    blocks = [block for block in section.blocks if block.kind == "extends"]
    allowed = 0 if section.parents else 1
    if len(blocks) > allowed:
        hint = "To bring in blocks from another file, use @include."
        raise blocks[-1].header.refusal(f"'{section.name}' can extend only one model", hint)
    return blocks[0] if blocks else None


def _sections(blocks: list[Block]) -> dict[str, VariantSection]:
    current = VariantSection(name=BASE)
    # Results are filed by variant, and some systems do not tell a file `A` from `a`.
    by_folded_name = {BASE: current}
    for previous, block in zip([None, *blocks], blocks, strict=False):
        if block.kind == "cross":
            continue
        if block.kind != "variant":
            if previous and previous.kind == "cross" and current.name != BASE:
                by_folded_name[BASE].warnings.append(_after_a_cross(block, current))
            current.blocks.append(block)
            continue
        if len(by_folded_name) > limits.VARIANTS:
            raise block.header.refusal(f"the file has more than {limits.VARIANTS:,} variants")
        current = _start_section(block)
        first = by_folded_name.setdefault(current.name.casefold(), current)
        if first is not current:
            where = (block.labels or block.header).position
            taken = earlier_at(first.header.position, where) if first.header else "at the top"
            problem = Problem(f"the variant '{first.name}' already starts {taken}", where)
            if first.header:
                first.problems.append(problem)
            else:
                current.problems.append(problem)
                current.name = f"line_{where.line}"
                by_folded_name[current.name] = current
    written = dict.fromkeys(section.name for section in by_folded_name.values())
    for number, block in enumerate((each for each in blocks if each.kind == "cross"), 1):
        try:
            if block.problems:
                raise InputError(*block.problems)
            for combination in combinations(block, number, written):
                _add_combination(by_folded_name, combination, block.header)
        except InputError as error:
            name = f"line_{block.header.position.line}"
            by_folded_name[name] = VariantSection(
                name=name, header=block.header, problems=list(error.problems), misnamed=True
            )
    return {section.name: section for section in by_folded_name.values()}


def _after_a_cross(block: Block, variant: VariantSection) -> Problem:
    return Problem(
        f"@cross does not end a variant, so this block belongs only to '{variant.name}'",
        block.header.position,
        "For every variant, move it above the first @variant. Otherwise move it above the @cross.",
    )


def _add_combination(
    by_folded_name: dict[str, VariantSection], combination: Combination, header: Phrase
) -> None:
    """One that the file writes out itself, perhaps with other starts, stands as it is."""
    name, parents = combination.name, combination.parents
    if len(name) > limits.LABEL_CHARACTERS:
        message = f"the name '{name}' is longer than {limits.LABEL_CHARACTERS} characters"
        raise header.refusal(message, "Give the options shorter names.")
    if len(by_folded_name) > limits.VARIANTS:
        raise header.refusal(f"the file has more than {limits.VARIANTS:,} variants")
    new = VariantSection(name=name, header=header, parents=parents)
    section = by_folded_name.setdefault(name.casefold(), new)
    wanted = {each.text for each in parents}
    if len(parents) > 1 and wanted != {each.text for each in section.parents}:
        raise header.refusal(
            f"this would make '{name}', which is already another variant",
            f"Delete that one, or start it with 'extends {' '.join(e.text for e in parents)}'.",
        )
    section.choices += combination.choices


def _start_section(block: Block) -> VariantSection:
    """A variant with an unusable name is listed under a safe one, and fails when it is loaded."""
    header, words = block.header, block.labels.words(commas=False)
    name, problems = None, list(block.problems)
    parents: list[Phrase] = []
    try:
        if words:
            name = label_of(words[0], "variant's name")
        if len(words) > 2 and words[1].keyword == "extends":
            parents = block.labels.after(words[1]).words()
        elif len(words) != 1:
            fault = words[1] if words else header
            raise fault.refusal("expected @variant NAME, or @variant NAME extends OTHER")
        if block.lines:
            hint = "Put it under a header such as @parameter NAME."
            raise block.lines[0].refusal("this line is in no block", hint)
    except InputError as error:
        problems.extend(error.problems)
    return VariantSection(
        name=name or f"line_{header.position.line}",
        header=header,
        parents=tuple(parents),
        problems=problems,
        misnamed=name is None,
    )
