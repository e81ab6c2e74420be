"""Sets up an environment in .venv, and runs a task in it. Needs Python 3.11 or later.

python dev.py demo        compare the variants of the Buller's albatross example
python dev.py test        the tests; further arguments go to pytest
python dev.py slow        the statistical checks and long runs
python dev.py lint        ruff, mypy and the layers
python dev.py docs        the manual, as a site in build/manual; any warning fails it
python dev.py benchmark   speed beside the peers; further arguments choose which
python dev.py wheels      a wheel for each system, in dist/; further arguments choose which
python dev.py windows     a slow check: the tests and seeded results on Windows' Python, under Wine
python dev.py arm         a slow check: the kernel's tests on ARM, under qemu
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = Path(os.environ.get("SEABIRD_VENV", ROOT / ".venv"))
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
DEMO = "demo/buller"
PYTEST = ["pytest", "--numprocesses", "auto", "--maxprocesses", "8", "--dist", "loadfile"]

# The extras that each task needs, and the modules that it runs.
TASKS = {
    "demo": (
        "",
        [
            ["seabird", "example", "buller", "--out", DEMO],
            ["seabird", "compare", f"{DEMO}/buller.sbm"],
        ],
    ),
    "test": ("[dev]", [PYTEST]),
    "slow": ("[dev]", [[*PYTEST, "-m", "slow"]]),
    "lint": ("[dev]", [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["layers"]]),
    "docs": ("[dev]", [["sphinx", "-q", "-E", "-W", "--keep-going", "docs", "build/manual"]]),
    "benchmark": ("[benchmarks]", [["benchmarks"]]),
    **{name: ("[platforms]", [[f"platforms.{name}"]]) for name in ("wheels", "windows", "arm")},
}
LAYERS = "from importlinter.cli import lint_imports_command as lint; lint()"


def python(*arguments: str) -> None:
    if status := subprocess.run([PYTHON, *arguments], cwd=ROOT, check=False).returncode:
        sys.exit(status)


def install(extras: str) -> None:
    """Again only when the kernel or the dependencies have changed."""
    sources = [ROOT / "pyproject.toml", ROOT / "setup.py", *sorted((ROOT / "ext").iterdir())]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources if path.is_file()))
    stamp = ENVIRONMENT / f"installed{extras}"
    built = any(path.suffix in (".so", ".pyd") for path in (ROOT / "seabird").glob("kernel.*"))
    if not (built and stamp.exists() and stamp.read_text() == digest.hexdigest()):
        print(f"Installing SeaBird in {ENVIRONMENT}. This takes a few minutes.", flush=True)
        if not PYTHON.exists():
            venv.create(ENVIRONMENT, with_pip=True)
        pip = [PYTHON, "-m", "pip", "install", "-e", f".{extras}"]
        log = ENVIRONMENT / "install.log"
        with log.open("wb") as output:
            done = subprocess.run(pip, cwd=ROOT, stdout=output, stderr=output, check=False)
        if done.returncode:
            ending = log.read_text(encoding="utf-8", errors="replace").splitlines()[-20:]
            sys.exit("\n".join([*ending, f"The install failed. All of its output is in {log}."]))
        stamp.write_text(digest.hexdigest())


def main(task: str = "", *more: str) -> None:
    if task not in TASKS or sys.version_info < (3, 11):
        sys.exit(__doc__)
    extras, commands = TASKS[task]
    install(extras)
    for command in commands:
        last = more if command is commands[-1] else ()
        python(*(["-c", LAYERS] if command == ["layers"] else ["-m", *command]), *last)


if __name__ == "__main__":
    main(*sys.argv[1:])
