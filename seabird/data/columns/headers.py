"""What the words of a header suggest that its column holds."""

from __future__ import annotations

import re

ANOTHER_BIRD = frozenset(
    {"partner", "mate", "mother", "father", "parent", "chick", "dam", "sire", "sibling"}
    | {"partenaire", "conjoint", "pareja"}
)
OLD_BAND = frozenset(
    {"old", "former", "from", "original", "previous", "prev", "first", "removed", "replaces"}
    | {"ancienne", "alt", "alter"}
)
NEW_BAND = frozenset(
    {"new", "to", "replacement", "current", "second", "added", "reringed", "rebanded"}
    | {"nouvelle", "neu", "neuer"}
)
_BANDS = frozenset(
    {"band", "ring", "bird", "tag", "individual", "metal", "darvic", "pit", "transponder", "animal"}
    | {"ind", "indiv", "organism", "rfid", "safring", "bague", "anilla", "anilha", "anello"}
)
_BESIDE_BANDS = frozenset(
    {"id", "no", "nr", "num", "number", "code", "colour", "color", "plastic", "steel", "leg"}
    | {"name", "left", "right", "local", "identifier", "nummer", "numero", "numéro"}
)
_NOT_ITS_BAND = ANOTHER_BIRD | {"nest", "burrow", "at", "of", "per", "age", "year", "date", "has"}


def header_parts(header: str) -> set[str]:
    """The words of a header such as `Sex (M/F)` or `BandNumber`."""
    return set(_words(header))


def names_a_band(header: str) -> bool:
    """`Ring no.` and `BTO ring` do. `ID` may not, and nor do `partner_ring` and `ring_size`."""
    words = _words(header)
    others = _NOT_ITS_BAND | OLD_BAND | NEW_BAND
    return _ends_in_a_band(words) and others.isdisjoint(set(words) - {"current"})


def names_another_band(header: str) -> bool:
    """One that the same bird had before, or was given afterwards."""
    words = _words(header)
    if {"replaces", "replaced", "reringed", "rebanded"} & set(words):
        return True
    rest = [word for word in words if word not in OLD_BAND | NEW_BAND]
    banded = rest == ["id"] or _ends_in_a_band(rest)
    return banded and rest != words and _NOT_ITS_BAND.isdisjoint(words)


def _words(header: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def _ends_in_a_band(words: list[str]) -> bool:
    """A header's last noun says what it holds. Some run their words together, as `RINGNO` does."""
    last = next((word for word in reversed(words) if word not in _BESIDE_BANDS), "")
    return any(
        last.startswith(band) and last.removeprefix(band) in ("", *_BESIDE_BANDS) for band in _BANDS
    )
