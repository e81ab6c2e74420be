"""Refusing at once the work that would not fit in memory."""

from __future__ import annotations

import sys

from seabird.errors import Position, refusal

FEWER_CELLS = "Use ranges, or a formula with a number in place of a factor."
_ALWAYS_ALLOWED = 200e6  # bytes; so that small work never waits for psutil to load


def available_memory() -> float:
    """The bytes that this process could have: the machine's, or less under a limit."""
    import psutil

    used = psutil.Process().memory_info()
    room = float(psutil.virtual_memory().total - used.rss)
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            room = min(room, limit - used.vms)
    return room


def check_memory(numbers: float, work: str, hint: str, position: Position | None = None) -> None:
    """Refuses some `work` that holds so many floating-point `numbers` at once, if they cannot fit.

    Args:
        numbers: The most that the work holds at any time.
        work: What it is, as the subject of a sentence.
        hint: How to make it smaller.
        position: The file that asks for it.
    """
    needed = 8 * numbers
    if needed > _ALWAYS_ALLOWED and needed > (room := available_memory()):
        raise refusal(
            f"{work} would need about {needed / 1e9:,.1f} GB of memory, "
            f"and {max(room, 0) / 1e9:,.1f} GB is available",
            position,
            hint,
        )
