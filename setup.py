"""Builds the kernel in ext/, and ships grammar/ and model_files/ inside the package."""

import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import CompileError

DATA_PACKAGES = {"seabird.grammar": "grammar", "seabird.model_files": "model_files"}
# None of these changes a result: no product is fused with a sum, at any vector width.
FLAGS = ["-O3", "-g0", "-fopenmp-simd", "-fno-trapping-math", "-ffp-contract=off"]
# For .ci/sanitize: bounds checks on, and AddressSanitizer.
CHECKED = bool(os.environ.get("SEABIRD_CHECKED"))
# For platforms/wheels.py: zig's name for another system, and a folder with that system's Python.
TARGET = os.environ.get("SEABIRD_TARGET", "")
TARGET_PYTHON = Path(os.environ.get("SEABIRD_TARGET_PYTHON", sys.base_prefix))
FOR_WINDOWS = "windows" in TARGET if TARGET else sys.platform == "win32"
FOR_MAC = "macos" in TARGET if TARGET else sys.platform == "darwin"
# One build serves Python 3.11 and all later ones. Free-threaded Pythons have no such interface.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")


def system_compiler() -> str | None:
    """The command of the C compiler on the PATH, if there is one."""
    if sys.platform == "win32":
        return shutil.which("cl")
    if os.environ.get("CC"):
        return os.environ["CC"]
    if sys.platform == "darwin":
        # Every Mac has a `cc`, which only offers to install Xcode's tools if they are absent.
        asked = subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True, check=False)
        if asked.returncode:
            return None
    commands = (sysconfig.get_config_var("CC") or "cc", "cc", "gcc", "clang")
    return next((command for command in commands if shutil.which(command.split()[0])), None)


COMPILER = None if TARGET else system_compiler()


def python_headers() -> Path:
    if TARGET:
        return next(TARGET_PYTHON.glob("include/**/Python.h")).parent
    headers = Path(sysconfig.get_path("include"))
    if not (headers / "Python.h").exists():
        raise CompileError(
            f"this Python has no C headers in {headers}. Install them (on Debian and Ubuntu, "
            "the package python3-dev), or install one of SeaBird's wheels."
        )
    return headers


def remove_other_builds(kernel: Path) -> None:
    """Python would import an older build for its own version in place of this one."""
    for suffix in EXTENSION_SUFFIXES:
        if kernel.name != f"kernel{suffix}":
            kernel.with_name(f"kernel{suffix}").unlink(missing_ok=True)


class BuildKernel(build_ext):
    def get_ext_filename(self, fullname: str) -> str:
        if TARGET:
            return fullname.replace(".", os.sep) + (".pyd" if FOR_WINDOWS else ".abi3.so")
        return super().get_ext_filename(fullname)

    def run(self) -> None:
        if COMPILER and sys.platform != "win32":
            os.environ["CC"] = COMPILER
        super().run()
        remove_other_builds(Path(self.get_ext_fullpath(kernel.name)))

    def build_extension(self, extension: Extension) -> None:
        headers = python_headers()
        if COMPILER is None:
            self.build_with_zig(extension, headers)
            return
        if self.compiler.compiler_type != "msvc":
            checks = ["-fsanitize=address", "-g", "-O1"] if CHECKED else []
            extension.extra_compile_args = FLAGS + checks
            extension.extra_link_args = checks
        super().build_extension(extension)

    def build_with_zig(self, extension: Extension, headers: Path) -> None:
        built = Path(self.get_ext_fullpath(extension.name))
        scratch = Path(self.build_temp).resolve()
        scratch.mkdir(parents=True, exist_ok=True)
        # The kernel picks its instruction set when it runs, so the build assumes none.
        command = [sys.executable, "-m", "ziglang", "cc", "-shared", "-mcpu=baseline", "-s"]
        command += [*FLAGS, "-DNDEBUG", "-fwrapv", "-Iext", f"-I{headers}"]
        command += [f"-D{name}={value}" for name, value in extension.define_macros]
        command += [*extension.sources, "-o", str(scratch / built.name)]
        if TARGET:
            command += ["-target", TARGET]
        if FOR_WINDOWS:
            library = "python3" if STABLE_ABI else "python{}{}t".format(*sys.version_info)
            command += ["-DMS_WIN64", str(TARGET_PYTHON / "libs" / f"{library}.lib")]
        if FOR_MAC:
            command += ["-undefined", "dynamic_lookup"]
        caches = dict.fromkeys(["ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"], str(scratch))
        if subprocess.run(command, env=caches | os.environ, check=False).returncode:
            raise CompileError("zig could not compile the kernel")
        built.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(scratch / built.name, built)


kernel = Extension(
    "seabird.kernel",
    ["ext/kernel.pyx"],
    include_dirs=["ext"],
    depends=sorted(header.as_posix() for header in Path("ext").glob("*.h")),
    define_macros=[("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else [],
    py_limited_api=STABLE_ABI,
)

setup(
    packages=[*find_packages(include=["seabird*"]), *DATA_PACKAGES],
    package_dir=DATA_PACKAGES,
    package_data={
        "": ["*.pyi", "py.typed", "templates/*", "static/*"],
        "seabird.grammar": ["*.lark", "*.json"],
        "seabird.model_files": ["*/*.*"],
    },
    # pip asks for these before it builds, so the 100 MB of zig come only where they are needed.
    setup_requires=[] if COMPILER else ["ziglang>=0.14"],
    cmdclass={"build_ext": BuildKernel},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
    ext_modules=cythonize(
        [kernel],
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
)
