"""What this process may use of the machine."""

from __future__ import annotations

import contextlib
import gc
import os
from collections.abc import Iterator


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """For work that makes millions of small objects, such as compiling: looking among them for garbage adds a fifth."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
