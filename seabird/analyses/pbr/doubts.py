"""The doubts of the chain from which a file of draws came."""

from __future__ import annotations

import json
from collections.abc import Collection
from pathlib import Path
from typing import get_args

from seabird.errors import Doubt, DoubtKind, Position

_ENDING = ".draws.csv"


def doubts_about(draws: Path, columns: Collection[str]) -> list[Doubt]:
    """Those that may concern the columns, if the JSON that `sample` wrote is beside the draws."""
    path = draws.with_name(draws.name.removesuffix(_ENDING) + ".json")
    try:
        run = json.loads(path.read_bytes())
        if draws.name not in run["files"]:
            return []
        # A report or a formula's rate may rest on any cell.
        derived = any(name not in run["summary"] for name in columns)
        return [
            Doubt(
                str(each["message"]),
                Position(str(path)),
                kind=each["kind"],
                cells=tuple(map(str, each["cells"])),
            )
            for each in run["doubts"]
            if each["kind"] in get_args(DoubtKind)
            if derived or not each["cells"] or any(name in columns for name in each["cells"])
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return []  # The draws are another program's, or from before doubts were recorded.
