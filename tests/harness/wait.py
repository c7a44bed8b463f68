"""Polling, for what happens in the background."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# Long enough for a loaded machine: it only ends a test that would otherwise hang.
PATIENCE = 60.0


def wait_for(what: str, probe: Callable[[], T], timeout: float = PATIENCE) -> T:
    """Call `probe` until it returns something true, and return that."""
    deadline = time.monotonic() + timeout
    pause = 0.01
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout:g} s in vain for {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.25)
    return result


def holds_for(seconds: float, probe: Callable[[], object]) -> bool:
    """Whether `probe` stays true for so long, say over several rounds of clean-up."""
    deadline = time.monotonic() + seconds
    while probe():
        if time.monotonic() > deadline:
            return True
        time.sleep(0.2)
    return False
