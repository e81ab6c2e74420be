"""Commands that are printed for the user to copy."""

from __future__ import annotations

import shlex
import subprocess
import sys
from collections.abc import Sequence


def command_line(words: Sequence[str]) -> str:
    """Quoted for this system's shell. Windows' does not read single quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
