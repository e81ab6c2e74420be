"""The whole process of a small fit, beside the imports that no such fit could do without."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys

from benchmarks.common import ROOT, Row, Unavailable, row, shared, timed

TURNS = 9


def process_seconds(*arguments: object) -> float:
    command = [sys.executable, *map(str, arguments)]
    return timed(
        lambda: subprocess.run(command, cwd=ROOT, capture_output=True, check=True),
        lambda: os.times().children_user + os.times().children_system,
    )[0]


def measure() -> list[Row]:
    if sys.platform == "win32":
        raise Unavailable("Windows does not report the time of child processes")
    model = shared("cases/dipper.sbm")
    turns = [
        (
            process_seconds("-m", "seabird", "fit", model),
            process_seconds("-c", "import numpy, scipy.optimize"),
        )
        for _ in range(TURNS)
    ]
    ours, imports = map(statistics.median, zip(*turns, strict=True))
    what = "`seabird fit` of the dippers, against importing NumPy and scipy.optimize"
    return [row(what, ours, imports, 1 / 2)]
