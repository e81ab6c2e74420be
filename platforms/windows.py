"""Installs SeaBird in Windows' Python under Wine, from its wheel and from source, and tests it.

Arguments go to pytest, and then only the tests are run.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platforms.same_numbers import check_same
from platforms.tools import ROOT, WORK, copy_of_checkout, fetch_python, need, run, tests_alone
from platforms.wheels import build_wheel

HOME = WORK / "windows"
PYTHON = HOME / "python"
PREFIX = HOME / "wine"
WINE = os.environ | {
    "WINEPREFIX": str(PREFIX),
    "WINEDEBUG": "-all",
    # Microsoft's own C library comes with this Python. Wine's lacks functions that NumPy needs.
    "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=",
    "WINEPATH": f"{PYTHON};{PYTHON / 'Library' / 'bin'}",
}
# Wine 8 lacks this library of Windows 10, from which the reader of workbooks gets random bytes.
RANDOM_BYTES = """
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID bytes, ULONG count);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T count) {
    return SystemFunction036(bytes, (ULONG)count);
}
"""
# Windows' clock ticks 64 times a second. Wine's never stands still, as Dask waits for it to do.
COARSE_CLOCK = """
import time
time.time = lambda: time.time_ns() // 15_625_000 / 64
"""


def wine(*command: str | Path, cwd: Path = HOME, loud: bool = False) -> str:
    return run("wine", *command, env=WINE, cwd=cwd, loud=loud)


@contextmanager
def wine_server() -> Iterator[None]:
    """Starts Wine's own processes, which would otherwise hold the first command's pipe open."""
    quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    PREFIX.mkdir(exist_ok=True)
    subprocess.run(["wineserver", "--persistent"], env=WINE, check=False, **quiet)
    subprocess.run(["wine", "wineboot", "--init"], env=WINE, check=True, **quiet)
    try:
        yield
    finally:
        subprocess.run(["wineserver", "--kill"], env=WINE, check=False, **quiet)


def set_up_windows() -> None:
    """Makes a Windows 10 with Python and no compiler, unless an earlier run has."""
    library = PREFIX / "drive_c" / "windows" / "system32" / "bcryptprimitives.dll"
    if (HOME / "ready").exists():
        return
    fetch_python("win-64", PYTHON, "pip")
    # micromamba puts pure Python packages where they would go on the system that it runs on.
    (misplaced,) = PYTHON.glob("lib/python*/site-packages")
    shutil.copytree(misplaced, PYTHON / "Lib" / "site-packages", dirs_exist_ok=True)
    shutil.rmtree(PYTHON / "lib")
    wine("winecfg", "-v", "win10")
    if not library.exists():
        (HOME / "random.c").write_text(RANDOM_BYTES, encoding="utf-8")
        zig = (sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu")
        run(*zig, "-shared", "random.c", "-ladvapi32", "-o", library, cwd=HOME)
    (PYTHON / "Lib" / "sitecustomize.py").write_text(COARSE_CLOCK, encoding="utf-8")
    (HOME / "ready").touch()


def install(name: str, requirement: str) -> Path:
    """Installs into a new virtual environment, as a user would. Returns its programs' folder."""
    wine(PYTHON / "python.exe", "-m", "venv", "--clear", name)
    scripts = HOME / name / "Scripts"
    wine(scripts / "python.exe", "-m", "pip", "install", requirement)
    return scripts


def zig_runs() -> bool:
    """Wine 8 lacks the locks on files that Windows' zig takes."""
    python = install("zig", "ziglang") / "python.exe"
    (HOME / "empty.c").write_text("int unused;\n", encoding="utf-8")
    try:
        wine(python, "-m", "ziglang", "cc", "-c", "empty.c")
    except SystemExit as failure:
        print(failure)
        return False
    return True


def try_source_install() -> None:
    if not zig_runs():
        print("SKIPPED the install from source: this Wine cannot run zig, even on an empty file.")
        return
    source = copy_of_checkout(HOME / "checkout")
    seabird = install("source", f"Z:{source}") / "seabird.exe"
    shutil.rmtree(HOME / "buller", ignore_errors=True)
    wine(seabird, "example", "buller", "--out", "buller")
    wine(seabird, "compare", "buller/buller.sbm", loud=True)


def compare_numbers(python: Path) -> None:
    script, folder = ROOT / "platforms" / "same_numbers.py", HOME / "numbers"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    run(sys.executable, script, "linux.json", cwd=folder)
    wine(python, script, "windows.json", cwd=folder)
    check_same(folder / "linux.json", folder / "windows.json")


def main(*arguments: str) -> None:
    need("wine", "Debian's packages wine and wine64")
    HOME.mkdir(parents=True, exist_ok=True)
    wheel = build_wheel("windows")
    with wine_server():
        set_up_windows()
        python = install("wheel", f"Z:{wheel}[dev]") / "python.exe"
        pytest = ("-m", "pytest", "-rfEs", "--numprocesses", "auto", "--dist", "loadfile")
        wine(python, *pytest, *arguments, cwd=tests_alone(HOME), loud=True)
        if not arguments:
            compare_numbers(python)
            try_source_install()


if __name__ == "__main__":
    main(*sys.argv[1:])
