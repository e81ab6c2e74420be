"""Which of the words in some histories are sightings, and which stand for none."""

from __future__ import annotations

from collections.abc import Iterable

from seabird.analyses.new.lines import Line, choice, words
from seabird.analyses.new.probes import Probe
from seabird.data.values.cells import NULL, is_blank, listed, shown, whole
from seabird.errors import Position, refusal

MOST_CODES = 200
_UNSEEN, _MISSING = ("0", ""), (".", "-1", "NA")  # the defaults of a block
_NO_INFORMATION = ("?", "-", "--", "-9", "-99", "-999")
_LOGICAL = {
    "true": "1",
    "yes": "1",
    "false": "0",
    "no": "0",
    "n/a": "NA",
    "#n/a": "NA",
    "nan": "NA",
}


def plain(text: str) -> str:
    """A cell as a `code` line spells it, whatever R or a spreadsheet has made of it."""
    padded = text[:1] == "0" and text[1:2].isdigit()
    if not padded and (number := whole(text)) is not None:
        return str(number)
    return "NA" if text == NULL else _LOGICAL.get(text.casefold(), text)


def sort_words(
    probe: Probe, cells: Iterable[str], filler: str | None
) -> tuple[list[str], list[Line]]:
    """The codes, and any `unseen` and `missing` lines.

    Args:
        probe: The file, with the meanings that the user gave.
        cells: The distinct cells of its histories.
        filler: The commonest cell on the first occasion, when most birds are not yet marked. None
            for a list of sightings, in which a row with no code is a sighting too.
    """
    found = sorted(
        set(map(plain, cells)), key=lambda text: (whole(text) is None, whole(text), text)
    )
    if len(found) > MOST_CODES:
        raise refusal(
            f"the histories have {len(found):,} different codes: {listed(map(shown, found))}",
            Position(str(probe.path)),
            "If these are not codes, name the column that has them with 'columns code HEADER'.",
        )
    given = {
        kind: [*probe.values(kind), *(text for text in found if probe.meanings.get(text) == kind)]
        for kind in ("unseen", "missing")
    }
    unseen, missing = list(given["unseen"]), list(given["missing"])
    open_ = [text for text in found if text not in {*probe.meanings, *unseen, *missing}]
    lists_unseen = bool(unseen) or "0" in open_
    if filler is None and not lists_unseen:
        return [text for text in found if text not in missing], _lines([], missing, given)
    if filler is not None and not lists_unseen and "" not in open_ and len(found) > 1:
        unseen += [plain(filler)] if plain(filler) in open_ and plain(filler) != "1" else []
    unseen += [text for text in open_ if text and not text.strip("0") and text not in unseen]
    missing += [
        text
        for text in open_
        if text
        and text not in unseen
        and (text in _NO_INFORMATION or is_blank(text) or text == "-1")
    ]
    none = {*unseen, *missing, *({""} - probe.meanings.keys())}
    return [text for text in found if text not in none], _lines(unseen, missing, given, found)


def _lines(
    unseen: list[str], missing: list[str], given: dict[str, list[str]], found: Iterable[str] = ()
) -> list[Line]:
    """A line replaces its default, so it repeats the default spellings that the file has."""
    lines = []
    if "" in found and "" not in (*unseen, *missing):
        unseen = [*unseen, ""]
    for key, texts, default, why in (
        ("unseen", unseen, _UNSEEN, "taken to mean that a bird was not seen"),
        ("missing", missing, _MISSING, "taken to mean no information, and not that it was absent"),
    ):
        if not set(texts) <= set(default):
            guessed = not set(texts) <= {*default, *given[key]}
            line = f"{key} {words(dict.fromkeys(texts))}"
            lines.append(choice(line, why) if guessed else Line(line))
    return lines
