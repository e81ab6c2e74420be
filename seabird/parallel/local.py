"""Tasks on this machine's cores, in joblib's worker processes.

`joblib.Parallel` itself is not used. It starts its workers however small the job, which takes
longer than most fits; it leaves this process idle; and it gives up when one worker dies.
"""

from __future__ import annotations

import contextlib
import os
import queue
import signal
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

from seabird.errors import refusal
from seabird.parallel.jobs import Job, one_blas_thread, opened, run_there, unpack
from seabird.threads import BLAS_THREAD_VARIABLES

_POLL_SECONDS = 0.15  # seconds before other processes are considered
_WORTH_A_PROCESS = 1.0  # seconds of work left; a new process takes about this long to be ready
_PLENTY = 8  # items left for each core, above which a second one waits ready for each process
_ONE_THREAD = dict.fromkeys(BLAS_THREAD_VARIABLES, "1")


class LocalRun:
    """This process works through the items, and others join it only if there is enough to do.

    A process that dies is replaced, unless one has already died on the same item.
    """

    def __init__(self, job: Job, cores: int | None) -> None:
        self._job, self._cores = job, cores
        self._waiting = deque(range(len(job.items)))
        self._replies: queue.SimpleQueue[tuple[int, bytes | Exception]] = queue.SimpleQueue()
        self._over, self._lock = threading.Event(), threading.Lock()
        self._workers: list[_Worker] = []
        self._deaths: Counter[int] = Counter()

    def outcomes(self) -> Generator[tuple[int, Any], None, None]:
        try:
            if self._cores != 1 and len(self._job.items) > 1:
                # Packed now, since a running task may fill caches in what is shared.
                parcel = self._job.parcel()
                # The first limit lists the loaded libraries, which can deadlock with an import.
                with one_blas_thread():
                    _in_background(self._start_workers, parcel)
            for _ in self._job.items:
                yield self._next()
        finally:
            with self._lock:
                self._over.set()
            self._waiting.clear()
            for worker in self._workers:
                worker.stop()

    def _next(self) -> tuple[int, Any]:
        while True:
            if self._replies.empty() and (index := self._take()) is not None:
                return index, self._job.run_here(index)
            try:
                index, reply = self._replies.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(reply, Exception):
                raise reply
            return index, opened(reply)

    def _take(self) -> int | None:
        try:
            return self._waiting.popleft()
        except IndexError:
            return None

    def _start_workers(self, parcel: bytes) -> None:
        began, total = time.monotonic(), len(self._job.items)
        while not self._over.wait(_POLL_SECONDS) and self._waiting:
            left = len(self._waiting)
            seconds_each = (time.monotonic() - began) / max(total - left, 1)
            if seconds_each * left >= _WORTH_A_PROCESS:
                from joblib import cpu_count

                cores = self._cores or cpu_count()
                for _ in range(min(cores - 1, left)):
                    _in_background(self._feed, parcel, _PLENTY * cores)
                return

    def _feed(self, parcel: bytes, plenty: int) -> None:
        """Keeps one process busy. If none can be started, this one does the work."""
        taken: deque[int] = deque()
        while worker := self._new_worker(parcel):
            try:
                self._keep_busy(worker, parcel, taken, plenty)
                break
            except BrokenExecutor:
                if self._died_twice(taken):
                    return
            except Exception as error:
                self._replies.put((-1, error))
                return
        self._waiting.extend(taken)

    def _new_worker(self, parcel: bytes) -> _Worker | None:
        with contextlib.suppress(Exception):
            with self._lock:
                if self._over.is_set():
                    return None
                worker = _Worker()
                self._workers.append(worker)
                with _children_ignore_ctrl_c():
                    ready = worker.pool.submit(unpack, self._job.label, parcel)
            ready.result()
            return worker
        return None

    def _keep_busy(self, worker: _Worker, parcel: bytes, taken: deque[int], plenty: int) -> None:
        job, futures = self._job, deque[Any]()
        while True:
            wanted = 2 if len(self._waiting) > plenty else 1
            while len(taken) < wanted:
                if (index := self._take()) is None:
                    break
                taken.append(index)
            for index in list(taken)[len(futures) :]:
                futures.append(worker.pool.submit(run_there, job.item(index), job.label, parcel))
            if not futures:
                return
            self._replies.put((taken[0], futures.popleft().result()))
            taken.popleft()

    def _died_twice(self, taken: deque[int]) -> bool:
        self._deaths[taken[0]] += 1
        if self._deaths[taken[0]] < 2:
            return False
        hint = "The machine may have run out of memory. Try fewer --cores."
        error = refusal("a worker process died twice on the same task", hint=hint)
        self._replies.put((taken[0], error))
        return True


class _Worker:
    """One process. Unlike those of `multiprocessing`, loky's do not run the user's script again."""

    def __init__(self) -> None:
        from multiprocessing import Pipe

        from joblib.externals.loky import ProcessPoolExecutor

        self._far_end, self._lifeline = Pipe(duplex=False)
        self.pool = ProcessPoolExecutor(
            1, initializer=_begin, initargs=(self._far_end,), env=_ONE_THREAD
        )

    def stop(self) -> None:
        self.pool.shutdown(kill_workers=True)
        self._lifeline.close()
        self._far_end.close()


@contextlib.contextmanager
def _children_ignore_ctrl_c() -> Iterator[None]:
    """A process that starts meanwhile inherits this, so Ctrl-C cannot spoil its start-up.

    On Windows this process ignores it too, for the moment that a start takes.
    """
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # which would clear the mask
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # of this thread alone
        yield


def _begin(lifeline: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it however that ends."""

    def watch() -> None:
        with contextlib.suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _in_background(watch)


def _in_background(function: Any, *arguments: Any) -> None:
    threading.Thread(target=function, args=arguments, daemon=True).start()
