"""The command files (.sbd) of NIWA's SeaBird, and their `@mark_recapture` blocks."""

from __future__ import annotations

import re
from collections.abc import Iterator

from attrs import evolve, field, frozen

from seabird import limits
from seabird.data.formats.delimited import lines_of
from seabird.data.formats.grid import Record, check_size, make_grid
from seabird.data.formats.sheets import Sheet, headed_sheet
from seabird.data.reading import FileReading
from seabird.data.values.cells import listed, shown, whole
from seabird.errors import near_miss
from seabird.language.expressions import Expression, Name, Operation
from seabird.model.spec import MarkRecapture, ModelSpec

_COMMAND = re.compile(r"^[ \t]*@mark_recapture\b", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"#[^\n]*|\{[^{}]*\}|^[ \t]*\[[^\n\]]*\]", re.MULTILINE)
_COMPOSITE = "composite_class_"
_BANDED = "banded_"

Line = tuple[int, list[str]]


@frozen(kw_only=True)
class Command:
    """`@name words`, and the subcommands below it."""

    reading: FileReading
    name: str
    words: list[str]
    line: int
    subcommands: dict[str, Line] = field(factory=dict)

    @property
    def label(self) -> str:
        return " ".join(self.words)

    def numbers(self, key: str) -> list[int]:
        line, words = self.subcommands[key]
        numbers = list(map(whole, words))
        if None in numbers:
            word = words[numbers.index(None)]
            raise self.reading.refusal(f"{shown(word)} in {shown(key)} is not a whole number", line)
        return [number for number in numbers if number is not None]


@frozen(kw_only=True)
class Banded:
    id: str
    line: int
    years: range
    classes: list[str]


def is_sbd(text: str) -> bool:
    return "@" in text and _COMMAND.search(text) is not None


def read_commands(reading: FileReading, text: str, first_line: int = 1) -> list[Command]:
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    commands: list[Command] = []
    words: list[str] = []
    for line, content in enumerate(lines_of(text), first_line):
        key, *rest = content.split() or [""]
        if key.startswith("@"):
            words = rest
            commands.append(Command(reading=reading, name=key[1:].lower(), words=words, line=line))
        elif key and not commands:
            raise reading.refusal(f"{shown(key)} comes before any @command", line)
        elif key[:1].isdigit() or key[:1] == "-":  # a long list, carried on
            words += [key, *rest]
        elif key:
            key = _BANDED + key[len(_BANDED) :] if key.lower().startswith(_BANDED) else key.lower()
            if earlier := commands[-1].subcommands.get(key):
                message = f"{shown(key)} is on both line {earlier[0]} and line {line}"
                raise reading.refusal(message, line, "Delete one, or change its band number.")
            words = rest
            commands[-1].subcommands[key] = line, words
    return commands


def composites_of(command: Command) -> dict[int, list[int]]:
    """The classes of each composite class."""
    found = {
        number: command.numbers(key)
        for key in command.subcommands
        if key.startswith(_COMPOSITE) and (number := whole(key[len(_COMPOSITE) :])) is not None
    }
    key = _COMPOSITE + "indices"
    if key in command.subcommands and (odd := set(command.numbers(key)) ^ set(found)):
        raise command.reading.refusal(
            f"composite class {min(odd)} needs both a place in this list and a line of its own",
            command.subcommands[key][0],
        )
    return found


def birds_of(command: Command) -> list[Banded]:
    reading, birds = command.reading, []
    for key, (line, words) in command.subcommands.items():
        if not key.startswith(_BANDED) or key.lower() == "banded_no":
            continue
        first, last = map(whole, words[:2]) if len(words) > 1 else (None, None)
        if first is None or last is None or not 0 < last - first + 1 == len(words) - 2:
            raise reading.refusal(
                f"{shown(key)} has {max(len(words) - 2, 0)} classes for the years "
                f"{shown(' to '.join(words[:2]))}",
                line,
                "Give the first year, the last year, and a class for each year between.",
            )
        years = range(first, last + 1)
        birds.append(Banded(id=key[len(_BANDED) :], line=line, years=years, classes=words[2:]))
    if not birds:
        raise reading.refusal("this block has no 'banded_' lines", command.line)
    if "banded_no" in command.subcommands:
        line, bands = command.subcommands["banded_no"]
        if odd := set(bands) ^ {bird.id for bird in birds}:
            raise reading.refusal(
                f"'banded_no' and the 'banded_' lines disagree about bird {listed(sorted(odd))}",
                line,
                "Each bird needs to be in both. The file may have been cut short.",
            )
    return birds


def years_of(command: Command, birds: list[Banded]) -> range:
    years = range(min(bird.years[0] for bird in birds), max(bird.years[-1] for bird in birds) + 1)
    if len(years) > limits.YEARS:
        raise command.reading.refusal(
            f"the years {years[0]} to {years[-1]} are past the limit of {limits.YEARS:,}",
            command.line,
        )
    return years


def sbd_sheet(
    reading: FileReading, text: str, first_line: int, spec: ModelSpec, block: MarkRecapture
) -> tuple[Sheet, MarkRecapture]:
    """A table with a column a year, and the block that reads that table."""
    command = _chosen(reading, read_commands(reading, text, first_line), block.label)
    reading.note("layout", f"SeaBird block {shown(command.label)}")
    reading.applied.add("sheet")
    _check_composites(command, spec, block)
    birds = birds_of(command)
    years = years_of(command, birds)
    check_size(reading, len(birds), len(years))
    if others := [key for key in command.subcommands if not key.startswith((_BANDED, _COMPOSITE))]:
        reading.note("not used", listed(map(shown, others)))

    def rows() -> Iterator[Record]:
        for bird in birds:
            # Nothing is known of a bird past its last year, and no survey has seen it before.
            before, after = bird.years[0] - years[0], years[-1] - bird.years[-1]
            yield bird.line, [bird.id, *["-1"] * before, *bird.classes, *["-1"] * after]

    sheet = headed_sheet(reading, ["band", *map(str, years)], make_grid(reading, rows()))
    return sheet, evolve(
        block,
        id_column=None,
        frequency_column=None,
        years=None,
        unseen=(*block.unseen, "0"),
        missing=(*block.missing, "-1"),
    )


def _chosen(reading: FileReading, commands: list[Command], label: str) -> Command:
    blocks = [command for command in commands if command.name == "mark_recapture"]
    wanted = reading.text("sheet")
    named = [command for command in blocks if command.label == (wanted or label)]
    if len(named) == 1 or (len(blocks) == 1 and not wanted):
        return (named or blocks)[0]
    labels = [command.label for command in blocks]
    raise reading.refusal(
        f"cannot tell which @mark_recapture block to read, among {listed(map(shown, labels))}",
        hint=near_miss(wanted, labels) or "Give its label after 'sheet'.",
    )


def _check_composites(command: Command, spec: ModelSpec, block: MarkRecapture) -> None:
    """Where codes are plain lists of levels, a composite's must be those of its classes."""
    if sum(code.probability is not None for code in block.codes) == 1:
        return  # every class is the same event
    levels = {
        spelling: _levels(spec, code.probability)
        for code in block.codes
        for spelling in code.spellings
    }
    unchecked = []
    for number, classes in composites_of(command).items():
        if str(number) not in levels:
            continue  # refused later, if any bird has it
        declared, parts = levels[str(number)], [levels.get(str(part)) for part in classes]
        if declared is None or None in parts:
            unchecked.append(number)
        elif declared != (expected := set().union(*filter(None, parts))):
            raise command.reading.refusal(
                f"composite class {number} is {' or '.join(sorted(expected))} here, but "
                f"{' or '.join(sorted(declared))} in the model",
                command.subcommands.get(f"{_COMPOSITE}{number}", (command.line,))[0],
                f"Correct the line 'code {number}'.",
            )
    if unchecked:
        note = f"the 'code' lines for composite classes {listed(unchecked)} match the file's"
        command.reading.note("assumed", note)


def _levels(spec: ModelSpec, probability: Expression | None) -> set[str] | None:
    """The levels of `a or b or c`, or None for any other expression."""
    known = {level for dimension in spec.dimensions for level in dimension.levels}
    names: set[str] = set()
    pending = [probability]
    while pending:
        match pending.pop():
            case Operation(operator="or", operands=operands):
                pending += operands
            case Name(name=name) if name in known or name in spec.definitions:
                if name not in names and name in spec.definitions:
                    pending.append(spec.definitions[name])
                names.add(name)
            case _:
                return None
    return names & known
