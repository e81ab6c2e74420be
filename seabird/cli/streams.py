"""Standard output and standard error, where they lead to a file or a pipe."""

from __future__ import annotations

import errno
import io
import sys
from typing import Any


class OutputFailed(Exception):
    """Standard output takes no more, as when its disk is full."""

    def __init__(self, cause: OSError) -> None:
        super().__init__(cause.strerror or str(cause))
        # Windows reports a pipe whose reader has gone as an invalid argument.
        self.pipe_closed = cause.errno in (errno.EPIPE, errno.EINVAL)


class _Redirected(io.FileIO):
    """A stream that discards what follows its first failure, so that Python can exit quietly."""

    def __init__(self, descriptor: int, essential: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._essential = essential
        self._failed = False

    def write(self, data: Any, /) -> int:
        if not self._failed:
            try:
                return super().write(data)
            except OSError as error:
                self._failed = True
                if self._essential:
                    raise OutputFailed(error) from error
        return len(data)


def prepare_streams() -> None:
    """Makes redirected text UTF-8, whatever the system's code page."""
    if sys.stdout is sys.__stdout__:
        sys.stdout = _prepared(sys.stdout, essential=True)
    if sys.stderr is sys.__stderr__:
        sys.stderr = _prepared(sys.stderr, essential=False)


def _prepared(stream: Any, essential: bool) -> Any:
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty():
        stream.reconfigure(errors="backslashreplace")  # a macron on an old console
        return stream
    buffer = io.BufferedWriter(_Redirected(stream.fileno(), essential))
    return io.TextIOWrapper(buffer, "utf-8", "backslashreplace", line_buffering=True)
