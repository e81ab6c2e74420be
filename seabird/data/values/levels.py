"""The level of a dimension that a cell names."""

from __future__ import annotations

from seabird.data.values.cells import fold, whole
from seabird.model.spec import Dimension

# Any other long word is refused: 'missing' must not pass for the level `m`.
_SHORT_FORMS = {"male": "m", "female": "f"}


def level_key(text: str) -> str | int:
    return text.casefold() if (number := whole(text)) is None else number


def levels_named(text: str, dimension: Dimension) -> list[int]:
    """The levels that a cell could mean: in any case, or else by their first letters."""
    levels, word = list(enumerate(dimension.levels)), fold(text)
    if same := [index for index, level in levels if level_key(level) == level_key(text)]:
        return same
    if same := [index for index, level in levels if word[:1].isalpha() and fold(level) == word]:
        return same
    return [
        index
        for index, level in levels
        if (word.isalpha() and fold(level).startswith(word))
        or fold(level) == _SHORT_FORMS.get(word)
    ]
