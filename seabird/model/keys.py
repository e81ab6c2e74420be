"""Lines that start with a key, such as `by sex`."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from attrs import frozen

from seabird.language.literals import choice_of
from seabird.language.phrases import Phrase
from seabird.model.problems import Problems, earlier_at


@frozen(kw_only=True)
class Entry:
    """A line of a block: its key, and all that follows."""

    key: Phrase
    value: Phrase

    def words(self, *counts: int) -> list[Phrase]:
        """The words of the value, of which there must be one of these numbers."""
        words = self.value.words()
        if len(words) not in counts:
            wanted = " or ".join(map(str, counts)) + (" value" if counts == (1,) else " values")
            message = f"'{self.key.keyword}' takes {wanted}, but has {len(words)}"
            spaced = counts == (1,) and self.key.keyword in ("id", "frequency")
            raise self.value.refusal(message, "Put text with spaces in quotes." if spaced else "")
        return words

    def word(self) -> Phrase:
        return self.words(1)[0]


Entries = dict[str, list[Entry]]


def entries_of(
    lines: Iterable[Phrase],
    problems: Problems,
    once: Collection[str],
    repeated: Collection[str] = (),
) -> Entries:
    """The lines by their keys, each of which needs a value."""
    entries: Entries = {}
    for line in lines:
        with problems.collecting():
            word, value = line.key_and_rest()
            key = choice_of(word, [*once, *sorted(repeated)], "key")
            if not value:
                raise word.refusal(f"'{key}' needs a value")
            if value.code.startswith("="):
                problems.add(
                    f"'{key}' is not followed by '='", value.position_at(0), "Take it out."
                )
                value = value.part(1)
            if key in entries and key not in repeated:
                first = earlier_at(entries[key][0].key.position, word.position)
                raise word.refusal(f"'{key}' is already given {first}")
            entries.setdefault(key, []).append(Entry(key=word, value=value))
    return entries


def sides_of(line: Phrase, form: str) -> tuple[Phrase, Phrase]:
    """What stands before and after the first `=`."""
    left, *others = line.split("=")
    if not others or not left:
        raise line.refusal(f"expected {form}")
    equals = line.code.index("=", left.offset - line.offset + len(left))
    return left, line.part(equals + 1)
