"""Ctrl-C, even during a long call to a numerical library."""

from __future__ import annotations

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

INTERRUPTED = 130
_PATIENCE = 1.0  # seconds
_SHOW_CURSOR = b"\x1b[?25h\n"  # progress bars hide it


@contextmanager
def prompt_interrupts() -> Iterator[None]:
    """Ends the process if Ctrl-C has not reached Python within a second.

    Python acts on a signal only between its own statements, and factorising a large matrix is one
    statement. Once it has acted, it may take the time that it needs to save its work.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    noticed = threading.Event()

    def interrupt(number: int, frame: FrameType | None) -> None:
        noticed.set()
        raise KeyboardInterrupt

    def watch() -> None:
        with reader:
            while numbers := reader.recv(1):
                ours = numbers[0] == signal.SIGINT and signal.getsignal(signal.SIGINT) is interrupt
                if ours and not noticed.wait(_PATIENCE):
                    _exit_at_once()

    # The system's own handler writes the signal's number here, whatever Python is doing.
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    earlier = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, interrupt)
    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.set_wakeup_fd(earlier)
        writer.close()


def _exit_at_once() -> None:
    import psutil

    try:
        for worker in psutil.Process().children(recursive=True):
            worker.kill()
        if os.isatty(2):
            os.write(2, _SHOW_CURSOR)
    finally:
        os._exit(INTERRUPTED)
