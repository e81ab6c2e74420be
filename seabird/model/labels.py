"""`@label`: the words that people read in place of a model's names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping

from attrs import evolve, field, frozen

from seabird import limits
from seabird.errors import near_miss
from seabird.language.literals import NAME
from seabird.language.phrases import Phrase
from seabird.model.problems import Problems

_ALWAYS_KNOWN = ("all", "base", "baseline", "prevention")
_INDEXED = re.compile(r"([^\[\]]+)\[(.*)\]")
_PART_OF_A_FORMULA = re.compile(
    r"(.+)\.(intercept|coefficient|sd|correlation|autocorrelation|effect|random)"
)
_NAME_OR_QUOTED = re.compile(rf'"([^"]*)"|(?<![\w.]){NAME.pattern}(?![\w(.])')
# A name in quotes, or one that cannot be an ordinary word.
_NAME_IN_PROSE = re.compile(r"(?<!\w)'([^' ]+)'|\b\w[\w.]*\[[^] ]*\]|\b\w+[_.][\w.]*\w\b(?!\()")


@frozen
class Labels:
    """Text for people, by name. Whatever has no label is written as it is stored.

    Args:
        texts: The label of each name that has one.
        levels: The levels of each dimension.
    """

    texts: Mapping[str, str] = field(factory=dict)
    levels: Mapping[str, Collection[str]] = field(factory=dict)

    def __attrs_post_init__(self) -> None:
        for levels in self.levels.values():
            apart = self.apart(level for level in levels if level in self.texts)
            object.__setattr__(self, "texts", {**self.texts, **apart})

    def __or__(self, texts: Mapping[str, str]) -> Labels:
        return evolve(self, texts={**self.texts, **texts})

    def of(self, name: str) -> str:
        """The label of a name, or of a cell: `phi[sex=f]` may be "Survival (females)"."""
        if name in self.texts or not self.texts:
            return self.texts.get(name, name)
        found = _INDEXED.fullmatch(name)
        group, keys = (found[1], found[2].split(",")) if found else (name, [])
        title = self.texts.get(group, group)
        part = _PART_OF_A_FORMULA.fullmatch(group)
        if part and group not in self.texts and part[1] in self.texts:
            title = f"{self.texts[part[1]]}: {part[2]}"
        if title == group and not any(map(self._has_label, keys)):
            return name
        return f"{title} ({', '.join(map(self._key, keys))})" if keys else title

    def apart(self, names: Iterable[str]) -> dict[str, str]:
        """The labels of things side by side. Any that share one also show their names."""
        texts = {name: self.of(name) for name in names}
        uses = Counter(texts.values())
        return {
            name: f"{text} ({name})" if uses[text] > 1 else text for name, text in texts.items()
        }

    def of_levels(self, phrase: str) -> str:
        """The label of some levels: `sex=f age=3:5` may be "females, age 3–5"."""
        blocks = [re.split(r"(?:, ?| )(?=[^ =,]+=)", block) for block in phrase.split("; ")]
        if not any(self._has_label(key) for block in blocks for key in block):
            return self.texts.get(phrase, phrase)
        return "; ".join(", ".join(map(self._key, block)) for block in blocks)

    def within(self, formula: str) -> str:
        """The text of an expression, with labels for its names."""

        def label(found: re.Match[str]) -> str:
            return self.texts.get(found[1] or found[0], found[0])

        return _NAME_OR_QUOTED.sub(label, formula)

    def in_message(self, message: str) -> str:
        """The text of a warning, with labels in quotes for its names."""

        def label(found: re.Match[str]) -> str:
            name = found[1] or found[0]
            return found[0] if self.of(name) == name else f"'{self.of(name)}'"

        return _NAME_IN_PROSE.sub(label, message)

    def _has_label(self, key: str) -> bool:
        name, _, levels = key.partition("=")
        own = [level for level in levels.split("|") if self._is_level(name, level)]
        return any(each in self.texts for each in (name, *own))

    def _is_level(self, name: str, level: str) -> bool:
        return name != "age" and level in self.levels.get(name, ())

    def _key(self, key: str) -> str:
        name, _, value = key.partition("=")
        title, levels = self.texts.get(name, name), value.split("|")
        if not value:
            return title
        if all(self._is_level(name, level) for level in levels):
            words = " or ".join(self.texts.get(level, level) for level in levels)
            bare_number = value not in self.texts and value[0].isdigit()
            return f"{title} {words}" if bare_number else words
        if value in ("0", "1") and any(name in each for each in self.levels.values()):
            return title if value == "1" else f"not {title}"
        spans = ", ".join(map(_span, levels))
        return spans if name == "year" else f"{title} {spans}"


NO_LABELS = Labels()


def _span(text: str) -> str:
    low, colon, high = text.partition(":")
    if not colon:
        return text
    if low and high:
        return f"{low}–{high}"
    return f"from {low}" if low else f"up to {high}"


def label_text(value: Phrase) -> str:
    """What stands after the `=` of a line of `@label`."""
    if not value.quoted:
        raise value.refusal("a label is text in quotes", 'Write it as in: phi = "Adult survival".')
    text = " ".join("".join(c if c.isprintable() else " " for c in value.text).split())
    if not text:
        raise value.refusal("this label is empty")
    if len(text) > limits.LABEL_TEXT_CHARACTERS:
        raise value.refusal(f"this label is longer than {limits.LABEL_TEXT_CHARACTERS} characters")
    return text


def warn_of_idle_labels(
    names: Iterable[Phrase], declared: Collection[str], texts: Iterable[str], problems: Problems
) -> None:
    """Warns of a label whose name stands nowhere else, in this variant or another."""
    strange = [name for name in names if name.text not in (*declared, *_ALWAYS_KNOWN)]
    if not strange:
        return
    whole = "\n".join(texts)
    words = Counter(re.findall(r"\w+", re.sub(r'#.*|= *["“].*', "", whole)))
    for name in strange:
        own = re.findall(r"\w+", name.text.partition("[")[0])
        if any(words[word] < 2 for word in own[:1]):
            message = f"'{name.text}' has a label, but the model has nothing of that name"
            problems.warn(message, name.position, near_miss(name.text, declared))
