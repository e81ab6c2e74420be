"""Timing, and finding the peers."""

from __future__ import annotations

import importlib.util
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
Row = dict[str, Any]


class Unavailable(Exception):
    """A peer or a data file is not on this machine."""


def shared(relative: str) -> Path:
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        raise Unavailable(f"shared/{relative} is not beside this checkout")
    return path


def require(module: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise Unavailable(f"{module} is not installed")


def row(what: str, ours: float, peer: float, target: float | None = None) -> Row:
    return {"what": what, "ours": ours, "peer": peer, "ratio": peer / ours, "target": target}


def agree(what: str, ours: float, peer: float, tolerance: float) -> None:
    if not math.isclose(ours, peer, rel_tol=0, abs_tol=tolerance):
        raise AssertionError(f"{what}: SeaBird gives {ours}, and the peer {peer}")


def timed(
    work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    began = clock()
    outcome = work()
    return clock() - began, outcome


def cpu_timed(work: Callable[[], Any]) -> tuple[float, Any]:
    """By this process's time on the processor, which other programs hardly disturb."""
    return timed(work, time.process_time)


def seconds_each(work: Callable[[], Any]) -> float:
    """Processor time: the mean over a fifth of a second, and the median of five such batches."""
    work()
    count = 1
    while (seconds := cpu_timed(partial(_repeat, work, count))[0]) < 0.04:
        count *= 4
    count = max(1, round(0.2 * count / seconds))
    batches = [cpu_timed(partial(_repeat, work, count))[0] for _ in range(5)]
    return statistics.median(batches) / count


def _repeat(work: Callable[[], Any], count: int) -> None:
    for _ in range(count):
        work()


def json_lines(*command: object) -> list[Any]:
    environment = os.environ | {"R_PROFILE_USER": str(ROOT / "benchmarks/peers/cpu_time.R")}
    done = subprocess.run(
        list(map(str, command)), cwd=ROOT, env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr[-2000:])
    return [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]


def in_r(package: str, script: Path, *arguments: object) -> list[Any]:
    probe = ["Rscript", "-e", f"library({package})"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        raise Unavailable(f"R with {package} is not installed")
    return json_lines("Rscript", script, *arguments)


def in_new_process(function: Callable[..., Any], *arguments: object) -> Any:
    """What a function of this package returns, with no cache or memory left from earlier work."""
    call = f"m.{function.__name__}(*{arguments!r})"
    code = f"import json, {function.__module__} as m; print(json.dumps({{'it': {call}}}))"
    return json_lines(sys.executable, "-c", code)[-1]["it"]
