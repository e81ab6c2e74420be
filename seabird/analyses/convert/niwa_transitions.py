"""SeaBird's transition map as `@parameter` and `@transition` blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np
from attrs import field, frozen
from numpy.typing import NDArray

from seabird.data.formats.sbd import Command


@frozen(kw_only=True, eq=False)
class TransitionMap:
    names: list[str]
    cells: NDArray[np.int64]  # from, then to: 0, or the number of a name

    def row(self, origin: int) -> dict[int, str]:
        targets = np.flatnonzero(self.cells[origin]).tolist()
        return {target: self.names[self.cells[origin, target] - 1] for target in targets}


@frozen(kw_only=True)
class Translation:
    """The lines of a model, gathered as each row of each map is translated."""

    parameters: list[str] = field(factory=list)
    steps: list[str] = field(factory=list)
    remainders: dict[str, str] = field(factory=dict)  # names that are what the others leave
    definitions: dict[str, str] = field(factory=dict)
    declared: set[str] = field(factory=set)
    warnings: list[str] = field(factory=list)


def transition_map(command: Command, classes: int, rename: Callable[[str], str]) -> TransitionMap:
    reading = command.reading
    for key in ("parameter_map", "parameter_names"):
        if key not in command.subcommands:
            raise reading.refusal(f"this @transition has no '{key}'", command.line)
    cells, names = command.numbers("parameter_map"), command.subcommands["parameter_names"][1]
    line = command.subcommands["parameter_map"][0]
    if len(cells) != classes**2:
        raise reading.refusal(
            f"the map has {len(cells):,} numbers, and {classes} classes need {classes**2:,}",
            line,
            "Check that it goes with these @classes.",
        )
    if strays := [cell for cell in cells if not 0 <= cell <= len(names)]:
        raise reading.refusal(f"the map uses {strays[0]}, and there are {len(names)} names", line)
    return TransitionMap(
        names=list(map(rename, names)), cells=np.array(cells).reshape(classes, classes)
    )


def translate(maps: list[TransitionMap], classes: list[str], labels: list[str]) -> Translation:
    """Each row sums to 1, so one of its names is the `rest` and the others are estimated."""
    result = Translation()
    rows = [[each.row(origin) for origin in range(len(classes))] for each in maps]
    kinds = {tuple(sorted(row.values())) for step in rows for row in step if len(row) > 1}
    uses = Counter(name for kind in kinds for name in set(kind))
    rests: dict[tuple[str, ...], str] = {}
    width = max(map(len, classes))
    for label, step in zip(labels, rows, strict=True):
        result.steps.extend(["", f"@transition {label}"])
        for origin, row in zip(classes, step, strict=True):
            kind = tuple(sorted(row.values()))
            if len(row) > 1 and kind not in rests:
                rests[kind] = _declare(result, origin, list(row.values()), uses)
            rest = next((target for target in row if row[target] == rests.get(kind)), None)
            for target, name in row.items():
                value = "rest" if target == rest else name
                if len(row) == 1:
                    value = f"1    # {name}"
                    if uses[name]:
                        result.warnings.append(
                            f"{name} is the only move from {origin}, so it is 1 there, "
                            "but it is estimated in other rows"
                        )
                elif value in result.remainders:
                    result.definitions[name] = result.remainders[name]
                result.steps.append(f"  {origin:{width}} -> {classes[target]:{width}} = {value}")
    return result


def _declare(result: Translation, origin: str, names: list[str], uses: Counter[str]) -> str:
    """Declare a row's new names, and return the one that takes the rest."""
    new = [name for name in dict.fromkeys(names) if name not in result.declared]
    if not new:
        result.warnings.append(
            f"every name in the row of {origin} is set by earlier rows, so its {names[0]} "
            "is replaced by what the others leave"
        )
        return names[0]
    result.declared.update(new)
    rest = min(new, key=lambda name: (names.count(name), uses[name]))
    others = [name for name in names if name != rest]
    remainder = " - ".join(["1", *others])
    count = names.count(rest)
    result.remainders[rest] = remainder if count == 1 else f"({remainder}) / {count}"
    result.definitions.update({n: result.remainders[n] for n in others if n in result.remainders})
    free = [name for name in new if name != rest]
    if free:
        result.parameters.append(f"@parameter {' '.join(free)}")
    if len(free) > 1 and free == others:
        result.parameters.append("  type shares")
    elif free and len(others) > 1:
        # A name can be in only one sum, so the search itself must keep this row below 1.
        result.parameters.append(f"  start {0.25 / len(names):.3g}")
    return rest
