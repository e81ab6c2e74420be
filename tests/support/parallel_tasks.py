"""Tasks for the tests of workers, which must be able to import them."""

import os
import time
from pathlib import Path

import numpy as np
import psutil

from seabird.errors import InputError, Position, Problem


class Awkward(Exception):
    """Pickle cannot rebuild it."""

    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


ERRORS = {
    "input": lambda: InputError(Problem("one", Position("a.sbm", 3, 2), "hint"), Problem("two")),
    "bug": lambda: KeyError("absent"),
    "awkward": lambda: Awkward("hard", "to send"),
}


def wait_for(condition, seconds=90):
    end = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.02)
    return found


def _is_helper(shared):
    """The parent's item lasts until a helper has one, however busy the machine is."""
    parent, folder, _ = shared
    if os.getpid() == parent:
        wait_for(lambda: any(Path(folder).glob("*.pid")))
        return False
    Path(folder, f"{os.getpid()}.pid").touch()
    return True


def solve(size, seed):
    matrix = np.random.default_rng(seed).normal(size=(size, size))
    return np.linalg.inv(matrix).sum()


def solve_with_help(shared, item):
    _is_helper(shared)
    return solve(shared[2], item), os.getpid()


def fail(kind, item):
    raise ERRORS[kind]()


def fail_in_helper(shared, item):
    if _is_helper(shared):
        fail(shared[2], item)


def die_in_helper(shared, item):
    """The first so many helpers die."""
    if _is_helper(shared) and len(list(Path(shared[1]).glob("*.pid"))) <= shared[2]:
        die(None, item)
    return item


def die(shared, item):
    psutil.Process().kill()


def never_end(shared, item):
    _is_helper(shared)
    time.sleep(600)
