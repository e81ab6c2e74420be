"""Running programs, and fetching another system's Python."""

import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build" / "platforms"
PYTHON_VERSION = "3.11"


def need(program: str, source: str) -> None:
    if shutil.which(program) is None:
        sys.exit(f"This needs the program '{program}', from {source}.")


def run(
    *command: str | Path, env: Mapping[str, str] | None = None, cwd: Path = ROOT, loud: bool = False
) -> str:
    """Runs a command and returns its output, which is shown only if it fails or is `loud`."""
    lines = []
    # Python under Wine cannot start with a Unix file or terminal for a stream, so all are pipes.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        command, env=env, cwd=cwd, encoding="utf-8", errors="replace", **pipes
    ) as process:
        process.stdin.close()
        for line in process.stdout:
            lines.append(line)
            if loud:
                print(line, end="", flush=True)
    if process.returncode:
        shown = "" if loud else "".join(lines)
        sys.exit(f"{shown}Failed with status {process.returncode}: {' '.join(map(str, command))}")
    return "".join(lines)


def fetch_python(platform: str, folder: Path, *more: str) -> None:
    """Unpacks conda-forge's Python for a platform. `more` has further packages and options."""
    need("micromamba", "conda-forge")
    shutil.rmtree(folder, ignore_errors=True)
    where = ["--prefix", folder, "--platform", platform, "--channel", "conda-forge"]
    run("micromamba", "create", "--yes", *where, f"python={PYTHON_VERSION}", *more)


def copy_of_checkout(folder: Path) -> Path:
    """The checkout without what git ignores, so that no earlier build can leak into a new one."""
    shutil.rmtree(folder, ignore_errors=True)
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard")
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    return folder


def tests_alone(home: Path) -> Path:
    """A checkout without the package, so that its tests can only import an installed one."""
    folder = copy_of_checkout(home / "tests")
    shutil.rmtree(folder / "seabird")
    if (ROOT.parent / "shared").is_dir() and not (home / "shared").exists():
        (home / "shared").symlink_to(ROOT.parent / "shared")
    return folder
