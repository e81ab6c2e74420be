"""Installs SeaBird in Windows' Python under Wine, from its wheel and from source, and tests it.

Arguments go to pytest.
"""

import os
import shutil
import sys
from pathlib import Path

from platforms.tools import WORK, fetch_python, run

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


def wine(*command: str | Path, cwd: Path = HOME, loud: bool = False) -> str:
    return run("wine", *command, env=WINE, cwd=cwd, loud=loud)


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
    wine("wineboot", "--init")
    wine("winecfg", "-v", "win10")
    if not library.exists():
        (HOME / "random.c").write_text(RANDOM_BYTES, encoding="utf-8")
        zig = (sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-windows-gnu")
        run(*zig, "-shared", "random.c", "-ladvapi32", "-o", library, cwd=HOME)
    (HOME / "ready").touch()


def install(name: str, requirement: str) -> Path:
    """Installs into a new virtual environment, as a user would. Returns its programs' folder."""
    wine(PYTHON / "python.exe", "-m", "venv", "--clear", name)
    scripts = HOME / name / "Scripts"
    wine(scripts / "python.exe", "-m", "pip", "install", "--no-compile", requirement)
    return scripts
