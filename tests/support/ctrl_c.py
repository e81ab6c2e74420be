"""A process with a terminal of its own, on which Ctrl-C can be pressed."""

import os
import signal
import subprocess
import sys

# Windows sends Ctrl-C to all the processes of a console, and only from one of them.
_PRESS_ON_WINDOWS = """
import ctypes, sys
system = ctypes.windll.kernel32
system.FreeConsole()
assert system.AttachConsole(int(sys.argv[1])), ctypes.WinError()
system.SetConsoleCtrlHandler(None, True)
assert system.GenerateConsoleCtrlEvent(0, 0), ctypes.WinError()
"""


def start_interruptible(command, **options):
    """As `Popen`. The process heeds Ctrl-C even if the tests, as a background job, do not."""
    if os.name == "nt":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        return subprocess.Popen(command, creationflags=subprocess.CREATE_NO_WINDOW, **options)
    return subprocess.Popen(
        command,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )


def press_ctrl_c(process):
    """Reaches the process and its children, as a terminal does."""
    if os.name == "nt":
        subprocess.run([sys.executable, "-c", _PRESS_ON_WINDOWS, str(process.pid)], check=True)
    else:
        os.killpg(process.pid, signal.SIGINT)
