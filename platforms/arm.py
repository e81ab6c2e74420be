"""Runs the kernel's tests on the wheel for ARM Linux, under qemu. Arguments replace those tests."""

import os
import shutil
import sys
from pathlib import Path

from platforms.tools import PYTHON_VERSION, WORK, fetch_python, need, run, tests_alone
from platforms.wheels import build_wheel

HOME = WORK / "arm"
PYTHON = HOME / "python"
C_LIBRARY = Path("/usr/aarch64-linux-gnu")
KERNEL_TESTS = ("tests/graph", "tests/process", "tests/statistics")
TAGS = ("manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 35)))


def install(wheel: Path) -> Path:
    """With this system's pip, which is far quicker than an emulated one."""
    packages = HOME / "packages"
    shutil.rmtree(packages, ignore_errors=True)
    where = ["--target", packages, "--python-version", PYTHON_VERSION, "--only-binary", ":all:"]
    where += [f"--platform={tag}" for tag in TAGS]
    run(sys.executable, "-m", "pip", "install", *where, wheel, "pytest", "hypothesis", "pandas")
    return packages


def main(*arguments: str) -> None:
    need("qemu-aarch64", "Debian's packages qemu-user and libc6-arm64-cross")
    if not PYTHON.exists():
        fetch_python("linux-aarch64", PYTHON)
    settings = os.environ | {"PYTHONPATH": str(install(build_wheel("linux-arm")))}
    python = ("qemu-aarch64", "-L", C_LIBRARY, PYTHON / "bin" / f"python{PYTHON_VERSION}")
    pytest = ("-m", "pytest", "-rfEs", *(arguments or KERNEL_TESTS))
    run(*python, *pytest, env=settings, cwd=tests_alone(HOME), loud=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
