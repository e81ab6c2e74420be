"""A model file from the `@classes`, `@transition` and `@mark_recapture` of NIWA's SeaBird."""

from __future__ import annotations

import os
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from seabird.analyses.convert.niwa_transitions import transition_map, translate
from seabird.data.formats import sbd
from seabird.data.formats.grid import check_size
from seabird.data.sources import open_source
from seabird.data.values.cells import listed, shown, whole
from seabird.errors import Position, refusal
from seabird.language.expressions import BUILT_IN_NAMES
from seabird.language.literals import WINDOWS_DEVICE
from seabird.model.spec import Source

_KEYWORDS = ("and", "or", "not", "in", "rest", "dead", "matrix", "none", "data", "stable", "where")
_OURS = ("class", "phi", "p", "resighted", "survival", "new_year")
_CONVERTED = ("classes", "transition", "mark_recapture")


@frozen(kw_only=True)
class Conversion:
    text: str
    warnings: tuple[str, ...]


class _Names:
    """SeaBird's names, changed only where this language would not take them."""

    def __init__(self, *reserved: str) -> None:
        self.reserved = {*BUILT_IN_NAMES, *_KEYWORDS, *reserved}
        self.taken: set[str] = set()
        self.parameters: dict[str, str] = {}

    def new(self, text: str, prefix: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_]", "_", text)[:40]
        if not name[:1].isalpha() or WINDOWS_DEVICE.fullmatch(name):
            name = prefix + name
        while name in self.taken or name.lower() in self.reserved:
            name += "_"
        self.taken.add(name)
        return name

    def parameter(self, text: str) -> str:
        if text not in self.parameters:
            self.parameters[text] = self.new(text, "t")
        return self.parameters[text]


def model_from_sbd(paths: Sequence[Path], folder: Path) -> Conversion:
    """The text of a model that will be saved in `folder`, and reads the histories in place."""
    commands = [command for path in paths for command in _commands(path)]
    found = {name: [each for each in commands if each.name == name] for name in _CONVERTED}
    for name, blocks in found.items():
        if not blocks:
            raise refusal(
                f"none of these files has SeaBird's @{name}",
                hint="Give the files with @classes, @transition and @mark_recapture together.",
            )
    names, labels = _Names(*_OURS), _Names(*_OURS)
    classes = [names.new(word, "c") for word in _class_names(found["classes"])]
    maps = [transition_map(each, len(classes), names.parameter) for each in found["transition"]]
    steps = [labels.new(each.label or "moves", "step") for each in found["transition"]]
    translation = translate(maps, classes, steps)
    warnings = list(translation.warnings)
    if others := sorted({f"@{each.name}" for each in commands if each.name not in _CONVERTED}):
        warnings.append(f"not converted: {listed(map(shown, others), 50)}")
    moves = [each.cells > 0 for each in maps]
    if ends := [name for row, name in enumerate(classes) if not all(m[row].any() for m in moves)]:
        warnings.append(f"the map has no move from {listed(ends)}, so those birds stay put")
    moves = [move | np.diag(~move.any(axis=1)) for move in moves]

    blocks_text: list[str] = []
    years: list[int] = []
    resighted = np.zeros(len(classes), dtype=bool)
    for command in found["mark_recapture"]:
        birds, members = sbd.birds_of(command), _members(command, len(classes))
        years += sbd.years_of(command, birds)
        impossible = _impossible_birds(command, birds, members, moves, resighted)
        label = labels.new(command.label or "birds", "birds")
        blocks_text += _block(command, label, folder, classes, members)
        if impossible:
            blocks_text.append("  impossible drop")
            warnings.append(
                f"{label}: {len(impossible)} histories cannot happen under the map, and are "
                f"dropped: {listed(impossible)}"
            )
    seen = [name for name, ever in zip(classes, resighted, strict=True) if ever] or classes
    lines = [
        "# Converted from SeaBird. Its files give the classes, the moves and the histories.",
        "# One survival rate and one detection rate are a starting point: refine them.",
        *(f"# Note: {warning}" for warning in warnings),
        *("", "@model", f"  years {min(years)}:{max(years)}"),
        *("", "@partition", _wrapped(f"class {' '.join(classes)}")),
        *("", "@define", "  # The classes in which some bird was seen after its marking."),
        _wrapped(f"resighted = {' or '.join(seen)}"),
        *(_wrapped(f"{name} = {value}") for name, value in translation.definitions.items()),
        *("", "@parameter phi p", *translation.parameters),
        *("", "@survival", "  all = phi", *translation.steps),
        *blocks_text,
    ]
    if translation.remainders:
        lines += ["", "@report", "  # SeaBird's names for the moves that take the rest."]
        lines += [_wrapped(f"{name} = {value}") for name, value in translation.remainders.items()]
    return Conversion(text="\n".join(lines) + "\n", warnings=tuple(warnings))


def _commands(path: Path) -> list[sbd.Command]:
    opened = open_source(Source(path=path))
    if opened.text is None:
        raise opened.reading.refusal("this is a spreadsheet, not a SeaBird command file")
    return sbd.read_commands(opened.reading, opened.text)


def _class_names(commands: list[sbd.Command]) -> list[str]:
    first = commands[0]
    names = first.words + [w for key, (_, rest) in first.subcommands.items() for w in (key, *rest)]
    for other in commands[1:]:
        if other.words != first.words:
            raise other.reading.refusal("these @classes differ from the earlier ones", other.line)
    if not names:
        raise first.reading.refusal("@classes has no names", first.line)
    check_size(first.reading, len(names), len(names))
    return names


def _members(command: sbd.Command, classes: int) -> dict[int, list[int]]:
    """The classes, counting from 0, that each number in a history stands for."""
    members = {number + 1: [number] for number in range(classes)}
    for number, parts in sbd.composites_of(command).items():
        if number <= classes or not parts or not all(1 <= part <= classes for part in parts):
            raise command.reading.refusal(
                f"composite class {number} does not fit the {classes} classes",
                command.line,
                "Its number must be above theirs, and it must list some of them.",
            )
        members[number] = sorted({part - 1 for part in parts})
    return members


def _impossible_birds(
    command: sbd.Command,
    birds: list[sbd.Banded],
    members: dict[int, list[int]],
    moves: list[NDArray[np.bool_]],
    resighted: NDArray[np.bool_],
) -> list[str]:
    """The birds whose histories the map forbids. Marks the classes that birds are resighted in."""
    everything = np.arange(len(resighted))
    allowed = {number: np.isin(everything, parts) for number, parts in members.items()}
    impossible = []
    for bird in birds:
        possible = None
        for year, word in zip(bird.years, bird.classes, strict=True):
            number = whole(word)
            if number is None or (number not in allowed and number not in (0, -1)):
                raise command.reading.refusal(
                    f"bird {shown(bird.id)} in {year} has {shown(word)}, which is neither a class "
                    "nor a composite class",
                    bird.line,
                )
            if possible is None:
                possible = allowed.get(number)
                continue
            for move in moves:
                possible = np.asarray(move[possible].any(axis=0))
            if number in allowed:
                possible = possible & allowed[number]
                resighted |= possible
        if possible is not None and not possible.any():
            impossible.append(shown(bird.id))
    return impossible


def _block(
    command: sbd.Command,
    label: str,
    folder: Path,
    classes: list[str],
    members: dict[int, list[int]],
) -> list[str]:
    path = Path(command.reading.path).resolve()
    try:
        place = Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        place = path.as_posix()
    if '"' in place or not place.isprintable():
        raise refusal("a model file cannot name this path", Position(str(path)), "Rename it.")
    lines = ["", f"@mark_recapture {label}", f'  file "{place}"']
    if label != command.label and command.label:
        lines.append(f'  sheet "{command.label}"')
    for number, parts in members.items():
        lines.append(_wrapped(f"code {number} = {' or '.join(classes[part] for part in parts)}"))
    return [*lines, "  detection resighted = p"]


def _wrapped(line: str) -> str:
    pieces = textwrap.wrap(line, 90, break_long_words=False, break_on_hyphens=False)
    return "  " + " \\\n    ".join(pieces)
