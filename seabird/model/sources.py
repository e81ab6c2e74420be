"""Where a block's data come from; `@table` and `@observation`."""

from __future__ import annotations

import re

from attrs import evolve

from seabird.errors import Position
from seabird.language.blocks import Block
from seabird.language.building import canonical
from seabird.language.expressions import Name
from seabird.language.literals import choice_of, number_of, number_words
from seabird.language.phrases import Phrase
from seabird.model import reading_keys
from seabird.model.calls import observed_distribution_of
from seabird.model.compositions import MULTINOMIAL, composition_of
from seabird.model.files import path_of
from seabird.model.keys import Entries, Entry, entries_of
from seabird.model.scope import Scope
from seabird.model.spec import Measurement, Observation, RowEdit, Source, TableBlock

TABLE_KEYS = ("by", "elsewhere")
OBSERVATION_KEYS = ("weight", "repeats")
_KEY_WITH_TILDE = re.compile(r"\w+ +(?!~ *\w+ *\(|~ )")  # such as `file ~/counts.csv`


def entries_with_source(
    lines: list[Phrase], scope: Scope, once: tuple[str, ...] = (), repeated: tuple[str, ...] = ()
) -> Entries:
    for line in lines:
        key, rest = line.key_and_rest()
        if key.keyword == "data":
            hint = "'data' stands alone, with the table under it. A path follows 'file'."
            scope.problems.add("unexpected text after 'data'", rest.position, hint)
    lines = [line for line in lines if line.key_and_rest()[0].keyword != "data"]
    reading = [key for key in reading_keys.READING_KEYS if key not in once]
    return entries_of(lines, scope.problems, ("file", *once), (*repeated, *reading))


def source_of(block: Block, entries: Entries, framed: bool) -> Source | None:
    options = {
        key: tuple(word.text for entry in lines for word in entry.value.words(commas=False))
        for key, lines in entries.items()
        if key in reading_keys.READING_KEYS and key not in reading_keys.EDIT_KEYS
    }
    how_to_read = Source(
        options=options,
        edits=tuple(_edit(e) for key in reading_keys.EDIT_KEYS for e in entries.get(key, ())),
        key_positions={key: lines[0].key.position for key, lines in entries.items()},
    )
    if "file" in entries:
        if block.data:
            raise block.data.refusal("a block has 'file' or 'data', but not both")
        value = entries["file"][0].value
        return evolve(how_to_read, path=path_of(value), position=value.position)
    if not block.data:
        return evolve(how_to_read, position=block.header.position) if framed else None
    filled = [index for index, (_, row) in enumerate(block.rows) if row.strip()]
    if not filled:
        raise block.data.refusal("no table follows 'data'")
    numbers, rows = zip(*block.rows[filled[0] : filled[-1] + 1], strict=True)
    # Tabs that start every row are indentation. Any others stand for empty cells.
    tabs = min(len(row) - len(row.lstrip("\t")) for row in rows if row.strip())
    text = "".join(row[tabs:].lstrip(" ") + "\n" if row.strip() else "\n" for row in rows)
    where = Position(block.data.origin.path, numbers[0])
    return evolve(how_to_read, text=text, position=where)


def _edit(entry: Entry) -> RowEdit:
    key = entry.key.keyword
    column, *words = [word.text for word in entry.value.words()] or [""]
    if key == "recode" and (not words or len(words) % 2):
        hint = 'For example: recode sex "M?" M "F?" F'
        raise entry.value.refusal("'recode' takes a column, then pairs of old and new values", hint)
    if not words:
        hint = f'For example: {key} site North South. A blank cell is "".'
        raise entry.value.refusal(f"'{key}' takes a column, then its values", hint)
    return RowEdit(key=key, column=column, words=tuple(words), position=entry.value.position)


def _required_source(block: Block, entries: Entries, framed: bool) -> Source:
    source = source_of(block, entries, framed)
    if source is None:
        raise block.header.refusal(f"@{block.kind} needs 'file' or 'data'")
    return source


def _misplaced_hint(block: Block, pattern: str) -> str:
    late = any(re.search(pattern, row, re.IGNORECASE) for _, row in block.rows)
    return "All that follows 'data' is the table, so put 'data' last." if late else ""


def table_of(name: str, block: Block, scope: Scope) -> TableBlock:
    entries = entries_with_source(block.lines, scope, TABLE_KEYS)
    elsewhere = None
    for entry in entries.get("elsewhere", ()):
        with scope.problems.collecting():
            number_words(entry.value)
            elsewhere = number_of(entry.word())
    if "by" not in entries:
        hint = _misplaced_hint(block, r"^\s*by\s") or "Name its key columns, as in 'by year'."
        scope.problems.add(f"@table {name} needs 'by'", block.header.position, hint)
    keys: list[str] = []
    for word in entries["by"][0].value.words() if "by" in entries else ():
        key = canonical(word.text)
        if key in keys:
            scope.problems.add(f"'{key}' is listed twice", word.position)
        elif key not in scope.dimensions:
            scope.resolve(Name(key, position=word.position))
        if key in scope.kinds:
            keys.append(key)
    return TableBlock(
        name=name,
        source=_required_source(block, entries, name in scope.framed),
        by=tuple(keys),
        elsewhere=elsewhere,
        position=block.labels.position,
    )


def observation_of(label: str, block: Block, scope: Scope) -> Observation:
    keyed, measured = [], []
    for line in block.lines:
        is_key = line.key_and_rest()[0].keyword in ("file", "repeats", *reading_keys.READING_KEYS)
        if len(line.split("~")) > 1 and not (is_key and _KEY_WITH_TILDE.match(line.code)):
            measured.append(line)
        elif not is_key and len(line.split("=")) > 1:
            scope.problems.add("expected COLUMN ~ DISTRIBUTION", line.position)
        else:
            keyed.append(line)
    entries = entries_with_source(keyed, scope, OBSERVATION_KEYS)
    if len(keyed) == len(block.lines) and not block.problems:
        message = "@observation needs a line COLUMN ~ DISTRIBUTION"
        scope.problems.add(message, block.header.position, _misplaced_hint(block, "~"))
    lines = [scope.problems.attempt(_measurements, line, scope) or [] for line in measured]
    source = scope.problems.attempt(_required_source, block, entries, label in scope.framed)
    return Observation(
        label=label,
        source=source or Source(),
        measurements=tuple(each for line in lines for each in line),
        weight=weight_of(entries, scope),
        repeats=scope.problems.attempt(_repeats, entries),
        position=block.header.position,
    )


def _repeats(entries: Entries) -> str | None:
    if "repeats" not in entries:
        return None
    return choice_of(entries["repeats"][0].word(), ("sum", "mean", "separate"), "choice")


def weight_of(entries: Entries, scope: Scope) -> float:
    """The multiplier of a data block's log-likelihood."""
    for entry in entries.get("weight", ()):
        with scope.problems.collecting():
            number_words(entry.value)
            if (weight := number_of(entry.word())) > 0:
                return weight
            hint = "To fit without these data, @drop their block in a variant."
            raise entry.value.refusal("a weight must be above 0", hint)
    return 1.0


def _measurements(line: Phrase, scope: Scope) -> list[Measurement]:
    column, distribution, *others = line.split("~")
    if not others and distribution.key_and_rest()[0].keyword == MULTINOMIAL:
        return composition_of(column.words(), distribution, scope)
    if others or len(column.words()) != 1:
        hint = "Put a column's name in quotes if it has spaces."
        if "," in column.code:
            hint = "Only a multinomial has several columns. " + hint
        raise line.refusal("expected COLUMN ~ DISTRIBUTION", hint)
    observed = observed_distribution_of(distribution, scope)
    return [Measurement(column=column.text, distribution=observed, position=column.position)]
