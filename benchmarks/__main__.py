"""`python -m benchmarks [NAME...]`. Each runs in a process of its own, on one thread."""

from __future__ import annotations

import compileall
import importlib
import os
import platform
import subprocess
import sys
from pathlib import Path

from benchmarks.common import ROOT, Unavailable

# Every other module here has a function `measure`.
NAMES = sorted(
    {path.stem for path in Path(__file__).parent.glob("[a-z]*.py")} - {"common", "simulated"}
)
ONE_THREAD = {
    **dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NPROC"), "1"),
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "JAX_ENABLE_X64": "1",
}


def processor() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def measure(name: str) -> None:
    try:
        rows = importlib.import_module(f"benchmarks.{name}").measure()
    except Unavailable as reason:
        print(f"| {name}: skipped, because {reason} | | | | | |")
        return
    for row in rows:
        target = row["target"]
        met = "" if target is None else "yes" if row["ratio"] >= target else "NO"
        figures = [f"{row[key]:.3g}" for key in ("ours", "peer", "ratio")]
        print("|", " | ".join([row["what"], *figures, f"{target:.3g}" if target else "", met]), "|")


def main(*names: str) -> int:
    if names[:1] == ("--here",):
        measure(names[1])
        return 0
    if unknown := set(names) - set(NAMES):
        sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    compileall.compile_dir(ROOT / "seabird", quiet=1)  # as an install does; workers start sooner
    print(f"{processor()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Seconds, unless stated | Ours | Peer | Ratio | Target | Met |")
    print("| --- | --- | --- | --- | --- | --- |", flush=True)
    command, environment = [sys.executable, "-m", "benchmarks", "--here"], os.environ | ONE_THREAD
    runs = [subprocess.run([*command, name], cwd=ROOT, env=environment) for name in names or NAMES]
    return max(run.returncode for run in runs)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
