"""Cross-compiles a wheel for each system, into dist/. Arguments choose among the systems."""

import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from platforms.tools import ROOT, WORK, copy_of_checkout, fetch_python, run


class System(NamedTuple):
    """One system, as zig, conda-forge and a wheel's file name spell it."""

    zig: str
    conda: str
    wheel: str


SYSTEMS = {
    "windows": System("x86_64-windows-gnu", "win-64", "win_amd64"),
    "mac-arm": System("aarch64-macos.11.0", "osx-arm64", "macosx_11_0_arm64"),
    "mac-intel": System("x86_64-macos.11.0", "osx-64", "macosx_11_0_x86_64"),
    "linux": System("x86_64-linux-gnu.2.17", "linux-64", "manylinux_2_17_x86_64"),
    "linux-arm": System("aarch64-linux-gnu.2.17", "linux-aarch64", "manylinux_2_17_aarch64"),
}


def build_wheel(name: str) -> Path:
    system = SYSTEMS[name]
    headers = WORK / "headers" / name
    if not (headers / "include").exists():
        fetch_python(system.conda, headers, "--no-deps")
    source = copy_of_checkout(WORK / "source" / name)
    settings = {
        "SEABIRD_TARGET": system.zig,
        "SEABIRD_TARGET_PYTHON": str(headers),
        "ZIG_GLOBAL_CACHE_DIR": str(WORK / "zig"),
    }
    tag = f"--config-setting=--build-option=--plat-name={system.wheel}"
    build = (sys.executable, "-m", "build", "--wheel", "--no-isolation", tag)
    run(*build, cwd=source, env=os.environ | settings)
    (built,) = (source / "dist").iterdir()
    (ROOT / "dist").mkdir(exist_ok=True)
    wheel = Path(shutil.copy(built, ROOT / "dist"))
    shutil.rmtree(source)
    print(f"Built {wheel.relative_to(ROOT)}", flush=True)
    return wheel


def main(*names: str) -> None:
    if not set(names) <= set(SYSTEMS):
        sys.exit(f"The systems are: {', '.join(SYSTEMS)}.")
    for name in names or SYSTEMS:
        build_wheel(name)


if __name__ == "__main__":
    main(*sys.argv[1:])
