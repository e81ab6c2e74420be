"""Model files and text to checked models. Each function raises one error with every problem."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path

from attrs import evolve

from seabird import limits
from seabird.errors import Position, refusal
from seabird.language.blocks import Scanner, phrase_of
from seabird.language.expressions import Expression
from seabird.language.literals import label_of
from seabird.model.assembly import assemble, label_texts
from seabird.model.files import Library, ModelFile
from seabird.model.fingerprints import fingerprints
from seabird.model.labels import Labels
from seabird.model.overrides import Draft, draft_of
from seabird.model.placement import Placement
from seabird.model.problems import Problems
from seabird.model.resolved import blocks_in_force
from seabird.model.scenarios import scenario_of
from seabird.model.scope import Scope
from seabird.model.sections import BASE, VariantSection
from seabird.model.spec import ModelSpec, Scenario

_BESIDE_SCENARIOS = ("scenario", "label")


def load_spec(
    path: str | PathLike[str], variant: str = BASE, framed: Iterable[str] = ()
) -> ModelSpec:
    """One variant of a model file. No data file is opened, and `framed` blocks need name none."""
    library = Library()
    return _spec(library, library.open(Path(path)), variant, framed)


def parse_spec(
    text: str, path: str | PathLike[str], variant: str = BASE, framed: Iterable[str] = ()
) -> ModelSpec:
    """One variant of a model in memory, read as if it were the file at `path`."""
    library = Library()
    return _spec(library, library.parse(text, Path(path)), variant, framed)


def variant_names(path: str | PathLike[str]) -> tuple[str, ...]:
    """The file's variants in order, `base` first, whether or not each would load."""
    return tuple(Library().open(Path(path)).sections)


def sibling_names(spec: ModelSpec) -> tuple[str, ...]:
    """The variants of the file or text that a model came from, as it was then."""
    return tuple(Library(spec.texts).open(spec.path).sections)


def sibling_spec(spec: ModelSpec, variant: str) -> ModelSpec:
    """One of those variants."""
    library = Library(spec.texts)
    return _spec(library, library.open(spec.path), variant, spec.framed)


def varied_spec(spec: ModelSpec, name: str, text: str) -> ModelSpec:
    """A model with more blocks applied, as if they stood under a `@variant` that extends it."""
    named = phrase_of(name, "<name>")
    if named.text != name:
        raise refusal(f"'{name}' cannot be a variant's name", hint="Use letters, digits and '_'.")
    label_of(named, "variant's name")
    path = spec.path.parent / f"<{name}>"
    while str(path) in spec.texts:
        path = path.with_name(f"<{path.name}>")
    library = Library()
    changes, *others = library.parse(text, path).sections.values()
    headers = [each.header for each in others if each.header]
    headers += [block.header for block in changes.blocks if block.kind == "extends"]
    if headers:
        raise headers[0].refusal(f"the changes to one model cannot have {headers[0].code}")
    sections = [*spec.lineage, evolve(changes, name=name, from_python=True)]
    return _assembled(sections, spec.path, {**spec.texts, **library.texts}, spec.framed)


def parse_expression_for(spec: ModelSpec, text: str) -> Expression:
    """An expression that may use all that a report of this model may."""
    problems = Problems()
    expression = Scope.of(spec, problems).value(phrase_of(text, "<expression>"))
    Placement(spec, problems).check_report(expression)
    problems.raise_any()
    return expression


def parse_scenarios(spec: ModelSpec, text: str, path: str = "<scenarios>") -> tuple[Scenario, ...]:
    """`@scenario` blocks given apart from the model. No file is read: `path` is for messages."""
    problems = Problems()
    draft = _draft_of_scenarios(text, path, problems)
    label_texts(draft)
    scope, placement = Scope.of(spec, problems), Placement(spec, problems)
    scenarios = tuple(scenario_of(name, block, scope) for name, block in draft.of_kind("scenario"))
    for scenario in scenarios:
        placement.check_scenario(scenario)
    problems.raise_any()
    return scenarios


def labels_with(spec: ModelSpec, text: str) -> Labels:
    """A model's labels, and those of any `@label` among scenarios that are given apart from it."""
    return spec.labels | label_texts(_draft_of_scenarios(text, "<scenarios>", Problems()))


def _draft_of_scenarios(text: str, path: str, problems: Problems) -> Draft:
    if len(text) > limits.MODEL_FILE_BYTES:
        message = f"this text has more than {limits.MODEL_FILE_BYTES:,} characters"
        raise refusal(message, Position(path))
    scanner = Scanner()
    scanner.scan(text, path)
    loose, *blocks = scanner.blocks
    problems.extend(loose.problems)
    if loose.lines:
        where = loose.lines[0].position
        problems.add("this line is in no block", where, "Start with @scenario NAME.")
    allowed = [block for block in blocks if block.kind in _BESIDE_SCENARIOS]
    for block in blocks:
        if block.kind not in _BESIDE_SCENARIOS:
            message = f"expected @scenario, but found '{block.header.code}'"
            problems.add(message, block.header.position, "Other blocks belong in the model file.")
    return draft_of([VariantSection(name=BASE, blocks=allowed)], problems)


def _spec(library: Library, file: ModelFile, variant: str, framed: Iterable[str]) -> ModelSpec:
    return _assembled(library.lineage(file, variant), file.path, library.texts, framed)


def _assembled(
    sections: Sequence[VariantSection], path: Path, texts: Mapping[str, str], framed: Iterable[str]
) -> ModelSpec:
    draft = draft_of(sections, Problems())
    spec = assemble(draft, path, sections[-1].name, texts, frozenset(framed))
    digests = fingerprints(blocks_in_force(draft, spec))
    return evolve(spec, lineage=tuple(sections), fingerprints=digests)
