"""The override rules: a variant's sections to one list of what is in force."""

from __future__ import annotations

from collections.abc import Iterable

from attrs import define, field, frozen

from seabird import limits
from seabird.errors import near_miss
from seabird.language.blocks import Block
from seabird.language.literals import choice_of, label_of
from seabird.language.phrases import Phrase
from seabird.model.keys import Entries, entries_of, sides_of
from seabird.model.merging import FORMULA_TARGETS
from seabird.model.problems import Problems, earlier_at
from seabird.model.sections import VariantSection

STEP_KINDS = ("survival", "transition", "recruitment", "removal")
_NAMED_KINDS = ("table", "random", "scenario")  # their names are not among the block labels
BLOCK_KINDS = (
    *("model", "partition", "define", "parameter", "cycle", "population", "mark_recapture"),
    *("observation", "report", "projection", "variant", "extends", "include", "drop", "cross"),
    "label",
    *STEP_KINDS,
    *_NAMED_KINDS,
)
MODEL_KEYS = ("years", "title", "intervals")
REPEATED_PARAMETER_KEYS = ("fixed", "prior")
PARAMETER_KEYS = ("type", "by", "formula", "elsewhere", "start", "bounds")
_CLEARED_BY_NEW_CELLS = ("by", "formula", "start", "fixed", "elsewhere")


@frozen(kw_only=True)
class Definition:
    """A line of `@define` or `@report`, not yet parsed."""

    name: Phrase
    value: Phrase
    label: str  # of its block


@define(kw_only=True)
class ParameterDraft:
    """A parameter's lines in force, by key. A prior's is `prior`, `prior sd` or the like."""

    name: Phrase
    entries: Entries = field(factory=dict)
    group: Block | None = None  # the block that made it one of a set of shares
    inherited: set[str] = field(factory=set)  # keys from before its latest `by` or `formula`
    own: set[str] = field(factory=set)  # keys that this section gives to it alone


@define(kw_only=True)
class Draft:
    """A variant whose lines are not yet parsed, so that an overridden fault does not count."""

    problems: Problems
    header: Phrase | None = None  # of the latest @model
    model: Entries = field(factory=dict)
    parameters: dict[str, ParameterDraft] = field(factory=dict)
    definitions: dict[str, Definition] = field(factory=dict)
    reports: dict[str, Definition] = field(factory=dict)
    labels: dict[str, Definition] = field(factory=dict)
    blocks: dict[tuple[str, str], Block] = field(factory=dict)  # by kind and label
    dropped: set[str] = field(factory=set)  # labels dropped since @cycle was given
    earlier_names: list[str] = field(factory=list)  # declared before the latest section
    incomplete: bool = False  # a missing file or misspelt header has hidden some declarations
    _seen: dict[tuple[str, str], Phrase] = field(factory=dict)  # in the present section

    def of_kind(self, *kinds: str) -> list[tuple[str, Block]]:
        return [(label, block) for (kind, label), block in self.blocks.items() if kind in kinds]

    def apply(self, section: VariantSection) -> None:
        self.problems.extend(section.problems)
        self.problems.warnings.extend(section.warnings)
        self._seen.clear()
        if section.blocks or len(section.parents) < 2:
            self.earlier_names = [*self.parameters, *self.definitions]
        for parameter in self.parameters.values():
            parameter.own.clear()
        for block in section.blocks:
            with self.problems.collecting():
                self._apply(block, section)
            if len(self.parameters) + len(self.definitions) + len(self.reports) > limits.NAMES:
                raise block.header.refusal(f"the model has more than {limits.NAMES:,} names")

    def _apply(self, block: Block, section: VariantSection) -> None:
        self.problems.extend(block.problems)
        if block.kind == "include":
            self.incomplete = True
        elif not block.header or block.kind == "extends":
            if block.lines:
                hint = "A model file is a list of blocks, each under a header such as @model."
                raise block.lines[0].refusal("this line is in no block", hint)
        elif block.kind not in BLOCK_KINDS:
            self.incomplete = True
            choice_of(block.header, [f"@{kind}" for kind in BLOCK_KINDS], "block")
        elif block.kind == "model":
            self._model(block)
        elif block.kind == "parameter":
            self._parameters(block)
        elif block.kind in ("define", "report"):
            self._definitions(block)
        elif block.kind == "random":
            self._random(block)
        elif block.kind == "label":
            self._labels(block)
        elif block.kind == "drop":
            for word in block.words() or [block.labels]:
                if word.text not in section.already_dropped:
                    self.problems.attempt(self._drop, word)
        else:
            self._replace(block)

    def _once(self, space: str, name: str, word: Phrase, thing: str) -> None:
        first = self._seen.setdefault((space, name), word)
        if first is not word:
            where = earlier_at(first.position, word.position)
            hint = "Give each its own label." if space in STEP_KINDS else ""
            raise word.refusal(f"{thing} is already given {where}", hint)

    def _label(self, block: Block) -> str:
        words = block.labels.words()
        if len(words) > 1:
            message = f"@{block.kind} takes one label"
            self.problems.add(message, words[1].position, "Start a new line after the label.")
        if words:
            return label_of(words[0])
        if block.kind in _NAMED_KINDS:
            raise block.header.refusal(f"@{block.kind} needs a name")
        return block.kind

    def _model(self, block: Block) -> None:
        self.header = block.header
        self._label(block)
        for key, entries in entries_of(block.lines, self.problems, MODEL_KEYS).items():
            with self.problems.collecting():
                # A file may set again what a file that it includes has set.
                self._once(entries[0].key.origin.path, key, entries[0].key, f"'{key}'")
                self.model[key] = entries

    def _random(self, block: Block) -> None:
        """Its label is all its names. It takes the place of any block that has one of them."""
        words = block.labels.words()
        if not words:
            raise block.header.refusal("@random needs a name")
        names = [label_of(word) for word in words]
        label = " ".join(names)
        self._once("random", label, block.header, f"@random {label}")
        for word, name in zip(words, names, strict=True):
            self._take_name(word, name)
            if ("random", label) not in self.blocks:
                self._forget_effect(name)
        self.blocks["random", label] = block

    def _replace(self, block: Block) -> None:
        label = "cycle" if block.kind == "cycle" else self._label(block)
        written = f"@{block.kind}" + (f" {label}" if label != block.kind else "")
        self._once(block.kind, label, block.header, written)
        self.blocks[block.kind, label] = block
        if block.kind == "cycle":
            self.dropped.clear()
        elif block.kind == "table":
            self._take_name(block.labels.words()[0], label)

    def _take_name(self, word: Phrase, name: str) -> None:
        """A name of an earlier section may become another kind of thing."""
        self._once("name", name, word, f"the name '{name}'")
        self.parameters.pop(name, None)
        self.definitions.pop(name, None)

    def _definitions(self, block: Block) -> None:
        label = self._label(block)
        for line in block.lines:
            with self.problems.collecting():
                word, value = sides_of(line, "NAME = EXPRESSION")
                name, definition = word.text, Definition(name=word, value=value, label=label)
                if block.kind == "report":
                    self._once("report", name, word, f"the report '{name}'")
                    self.reports[name] = definition
                else:
                    self._once("name", name, word, f"the name '{name}'")
                    self._forget_effect(name)
                    self.parameters.pop(name, None)
                    self.definitions[name] = definition

    def _labels(self, block: Block) -> None:
        label = self._label(block)
        for line in block.lines:
            with self.problems.collecting():
                word, value = sides_of(line, 'NAME = "Text"')
                self._once("label", word.text, word, f"the label of '{word.text}'")
                self.labels[word.text] = Definition(name=word, value=value, label=label)

    def _forget_effect(self, name: str) -> None:
        for label, _ in self.of_kind("random"):
            if name in label.split():
                del self.blocks["random", label]

    def _parameters(self, block: Block) -> None:
        words = block.labels.words()
        if not words:
            raise block.header.refusal("@parameter needs a name")
        entries = self._parameter_entries(block)
        members: dict[str, ParameterDraft] = {}
        for word in words:
            with self.problems.collecting():
                name = word.text
                if name not in self.parameters or name in members or not block.lines:
                    self._once("name", name, word, f"the name '{name}'")
                self._seen.setdefault(("name", name), word)
                self.definitions.pop(name, None)
                self._forget_effect(name)
                members[name] = self.parameters.setdefault(name, ParameterDraft(name=word))
                self._override(members[name], entries, alone=len(words) == 1)
        if "type" in entries:
            shares = entries["type"][0].value.keyword == "shares"
            groups = {member.group for member in members.values()}
            if not shares or len(groups) > 1 or None in groups:
                for member in members.values():
                    member.group = block if shares else None

    def _parameter_entries(self, block: Block) -> Entries:
        entries = entries_of(block.lines, self.problems, PARAMETER_KEYS, REPEATED_PARAMETER_KEYS)
        if "by" in entries and "formula" in entries:
            where = entries.pop("by")[0].key.position
            self.problems.add("a parameter has 'by' or 'formula', but not both", where)
        for entry in entries.pop("prior", ()):
            target = entry.value.key_and_rest()[0].keyword
            key = f"prior {target}" if target in FORMULA_TARGETS else "prior"
            if key in entries:
                first = earlier_at(entries[key][0].key.position, entry.key.position)
                self.problems.add(f"'{key}' is already given {first}", entry.key.position)
            entries[key] = [entry]
        return entries

    def _override(self, parameter: ParameterDraft, entries: Entries, alone: bool) -> None:
        for key in parameter.own & parameter.entries.keys() & entries.keys():
            first, second = parameter.entries[key][0].key, entries[key][0].key
            if first.origin.path == second.origin.path and not parameter.group:
                where = earlier_at(first.position, second.position)
                message = f"'{key}' of '{parameter.name.text}' is already given {where}"
                self.problems.add(message, second.position, "Is a @variant header missing?")
        if "by" in entries or "formula" in entries:
            for key in _CLEARED_BY_NEW_CELLS:
                parameter.entries.pop(key, None)
            parameter.inherited = set(parameter.entries)
        parameter.entries.update(entries)
        parameter.inherited -= entries.keys()
        if alone:
            parameter.own |= entries.keys()

    def _drop(self, word: Phrase) -> None:
        if not word:
            raise word.refusal("@drop needs the label of a block")
        label = word.text.lower() if word.keyword in BLOCK_KINDS else word.text
        labels = {word.text, label}
        keys = [key for key in self.blocks if labels.intersection(key[1].split())]
        for key in keys:
            del self.blocks[key]
            self._seen.pop(key, None)
            if key[0] in ("table", "random"):
                for name in key[1].split():
                    self._seen.pop(("name", name), None)
        self.dropped |= labels
        found = bool(keys)
        for space, named in (
            ("name", self.definitions),
            ("report", self.reports),
            ("label", self.labels),
        ):
            for name in [name for name, item in named.items() if item.label in labels]:
                del named[name]
                self._seen.pop((space, name), None)
                found = True
        if found:
            return
        for space, table in (
            ("name", self.parameters),
            ("name", self.definitions),
            ("report", self.reports),
        ):
            if table.pop(word.text, None):
                self._seen.pop((space, word.text), None)
                return
        known = [*(label for _, label in self.blocks), *self.parameters, *self.reports]
        raise word.refusal(f"there is no block '{label}' to drop", near_miss(label, known))


def draft_of(sections: Iterable[VariantSection], problems: Problems) -> Draft:
    draft = Draft(problems=problems)
    for section in sections:
        draft.apply(section)
    return draft
