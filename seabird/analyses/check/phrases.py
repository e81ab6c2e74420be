"""Short names for sets of classes, such as `stage=failed|resting age=6:11`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from seabird.data.values.cells import listed
from seabird.evaluation.points import AGE, Classes
from seabird.graph.arithmetic import Mask

Block = tuple[tuple[int, ...], ...]  # for each dimension, some indices of its levels
_NUMBERS = (AGE, "since_marking")


def phrases(dimensions: Mapping[str, Sequence[str]], members: Iterable[Sequence[int]]) -> list[str]:
    """Names of blocks that together hold the members. One that has every level omits that key."""
    blocks: list[Block] = [tuple((int(index),) for index in member) for member in members]
    for axis in reversed(range(len(dimensions))):
        merged: defaultdict[Block, list[int]] = defaultdict(list)
        for block in blocks:
            merged[block[:axis] + block[axis + 1 :]] += block[axis]
        blocks = [(*rest[:axis], tuple(sorted(own)), *rest[axis:]) for rest, own in merged.items()]
    return [
        " ".join(
            f"{name}={_levels(name, levels, chosen)}"
            for (name, levels), chosen in zip(dimensions.items(), block, strict=True)
            if len(chosen) < len(levels)
        )
        or "all"
        for block in blocks
    ]


def class_phrases(classes: Classes, chosen: Sequence[int]) -> list[str]:
    indices = list(classes.index.values())
    return phrases(classes.dimensions, ([index[each] for index in indices] for each in chosen))


def described(classes: Classes, chosen: Mask) -> str:
    """For a message."""
    return listed(class_phrases(classes, np.flatnonzero(chosen).tolist()), 6)


def _levels(name: str, levels: Sequence[str], chosen: Sequence[int]) -> str:
    if name not in _NUMBERS:
        return "|".join(levels[index] for index in chosen)
    runs = np.split(np.array(chosen), np.flatnonzero(np.diff(chosen) > 1) + 1)
    return "|".join(":".join(dict.fromkeys((levels[run[0]], levels[run[-1]]))) for run in runs)
