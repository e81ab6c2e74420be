"""Seeded runs of an example, whose numbers must not depend on the system.

python same_numbers.py FILE    writes this system's numbers. Run it on both systems in one folder
"""

import contextlib
import io
import json
import re
import shutil
import sys
from pathlib import Path
from typing import Any

SHORT_CHAINS = ("--chains", "2", "--warmup", "150", "--draws", "100")
RUNS = {
    "fit": (),
    "simulate": ("--out", "simulated"),
    "project": ("--chain", "first", "--years", "10", "--draws", "200"),
    "sample": SHORT_CHAINS,
}
# SciPy and BLAS round differently on each system, which reaches a Hessian's fifth digit. What is
# drawn from one saved chain owes nothing to that.
TOLERANCES = {"fit": 1e-4, "simulate": 1e-6, "project": 1e-6, "sample": 1e-4}
# The diagnostics of a chain are made from ranks, which the least difference can swap.
NOT_COMPARED = re.compile(r"seconds|ess_|r_hat|mcse")


def numbers_here() -> dict[str, Any]:
    from seabird.cli.main import main

    def command(*words: str) -> str:
        sys.argv = ["seabird", *words]
        with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
            main()
        return out.getvalue()

    if not Path("first").exists():
        command("example", "antipodean", "--out", ".")
        command("sample", "antipodean.sbm", *SHORT_CHAINS, "--out", "first")
    found = {}
    for name, more in RUNS.items():
        found[name] = json.loads(command(name, "antipodean.sbm", *more, "--seed", "7", "--json"))
    for folder in ("simulated", "results"):
        shutil.rmtree(folder)  # or the other system would resume this one's chain
    return found


def numbers_in(value: Any, path: str = "") -> dict[str, float]:
    """Every number in a JSON document, by its path."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        parts = (numbers_in(item, f"{path}/{key}") for key, item in items)
        return {place: number for part in parts for place, number in part.items()}
    return {path: value} if isinstance(value, int | float) else {}


def check_same(ours: Path, theirs: Path) -> None:
    """Exits unless two systems' files have the same numbers. Prints how far each run differs."""
    runs, others = (json.loads(path.read_text(encoding="utf-8")) for path in (ours, theirs))
    largest = {}
    for name in runs:
        numbers, other = numbers_in(runs[name]), numbers_in(others[name])
        if numbers.keys() != other.keys():
            sys.exit(f"The results of {name} differ in {sorted(numbers.keys() ^ other.keys())}.")
        compared = [place for place in numbers if not NOT_COMPARED.search(place)]
        gaps = {at: abs(numbers[at] - other[at]) / max(1, abs(numbers[at])) for at in compared}
        worst = max(gaps, key=gaps.__getitem__)
        largest[name] = gaps[worst]
        print(f"{name}: {len(gaps)} numbers differ by at most {gaps[worst]:.1g}, at {worst}")
    if any(gap > TOLERANCES[name] for name, gap in largest.items()):
        sys.exit("A seed gave other numbers on the other system.")


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(numbers_here()), encoding="utf-8")
