"""One reading of one source: its options, and the notes of what was understood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TypeVar

from attrs import field, frozen

from seabird.data.values.cells import shown
from seabird.errors import InputError, Position, Problem, near_miss, refusal
from seabird.model.spec import RowEdit

Meaning = TypeVar("Meaning")
EPOCH = "days count from"  # the topic of a note, which only a workbook of 1904 has


@frozen(kw_only=True)
class FileReading:
    """`applied` holds the keys that had something to act on, so that the others can be reported."""

    path: str
    options: Mapping[str, tuple[str, ...]] = field(factory=dict)
    declared_at: Position | None = None  # in the model file
    edits: tuple[RowEdit, ...] = ()
    key_positions: Mapping[str, Position] = field(factory=dict)
    notes: dict[str, str] = field(factory=dict)
    warnings: list[Problem] = field(factory=list)
    applied: set[str] = field(factory=set)

    def note(self, topic: str, text: str) -> None:
        earlier = self.notes.get(topic)
        if earlier is None:
            self.notes[topic] = text
        elif text not in earlier:
            self.notes[topic] = f"{earlier}; {text}"

    def warn(self, message: str, line: int = 0, hint: str = "") -> None:
        """Keep this reading, and say what speaks against it. The hint names the key to use."""
        self._add(Problem(message, self.at(line), hint))

    def warn_of_key(self, key: str, message: str, hint: str = "") -> None:
        """A warning that points at a line of the model file."""
        self._add(Problem(message, self.key_positions.get(key, self.declared_at), hint))

    def _add(self, warning: Problem) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def at(self, line: int = 0) -> Position:
        return Position(self.path, int(line))

    def refusal(self, message: str, line: int = 0, hint: str = "") -> InputError:
        return refusal(message, self.at(line), hint)

    def bad_option(self, message: str, hint: str = "") -> InputError:
        return refusal(message, self.declared_at or self.at(), hint)

    def text(self, key: str) -> str:
        return " ".join(self.options.get(key, ()))

    def choice(self, key: str, meanings: Mapping[str, Meaning]) -> Meaning | None:
        if key not in self.options:
            return None
        self.applied.add(key)
        word = self.text(key).casefold()
        if word not in meanings:
            known = ", ".join(name for name in meanings if name.isalpha())
            raise self.bad_option(
                f"'{key}' takes one of {known}, not {shown(word)}", near_miss(word, meanings)
            )
        return meanings[word]

    def renamed(self) -> dict[str, str]:
        """The pairs of `columns`: each name that the model uses, and its header in the file."""
        words = [word for word in self.options.get("columns", ()) if word not in ("=", ",")]
        if len(words) % 2:
            raise self.bad_option(
                "'columns' takes pairs: a name, then the header that the file has for it",
                'For example: columns code Status date "Date seen"',
            )
        return dict(zip(words[::2], words[1::2], strict=True))
