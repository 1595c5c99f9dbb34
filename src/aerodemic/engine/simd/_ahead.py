"""Compiles the kernels of a scenario before its first day, on two cores.

Numba compiles one function at a time in a process. So a second process starts from the other end of the list, and
hands its kernels over through the cache. Nothing waits for it: if it fails, they are compiled here.
"""

from __future__ import annotations

import contextlib
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import Any

from aerodemic._machine import available_cores, without_collecting
from aerodemic.engine.simd._jit import binding

_one_at_a_time = threading.Lock()


@contextlib.contextmanager
def compiling_ahead() -> Iterator[None]:
    """Compiles, or loads, every kernel that is bound within the block, for a day as its last argument."""
    bound: list[Any] = []
    token = binding.set(bound)
    try:
        yield
    finally:
        binding.reset(token)
    wanted = dict.fromkeys((each.func, tuple(map(each.func.typeof_pyval, (*each.args, 0)))) for each in bound)
    missing = [(dispatcher, kinds) for dispatcher, kinds in wanted if kinds not in dispatcher.overloads]
    if not missing:
        return
    with _one_at_a_time, without_collecting(), contextlib.ExitStack() as stack:
        # The shortest come first, to find out soon whether the cache has them.
        missing.sort(key=lambda pair: _length(pair[0]))
        helped = available_cores() < 2 or getattr(sys, "frozen", False)
        for done, (dispatcher, kinds) in enumerate(missing):
            misses = dispatcher.stats.cache_misses[kinds]
            dispatcher.compile(kinds)
            if not helped and dispatcher.stats.cache_misses[kinds] > misses and dispatcher.stats.cache_path:
                helped = True
                with contextlib.suppress(OSError):
                    stack.enter_context(_second_process(missing[:done:-1]))


def _length(dispatcher: Any) -> int:
    """Of the code along its longest chain of calls, as a guide to the time that it takes to compile."""
    function = dispatcher.py_func
    called = (function.__globals__.get(name) for name in function.__code__.co_names)
    return len(function.__code__.co_code) + max([0, *(_length(x) for x in called if hasattr(x, "py_func"))])


@contextlib.contextmanager
def _second_process(missing: list[tuple[Any, Any]]) -> Iterator[None]:
    names = [(dispatcher.py_func.__module__, dispatcher.py_func.__name__, kinds) for dispatcher, kinds in missing]
    with subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import _help; _help()"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as process:
        assert process.stdin is not None
        try:
            pickle.dump(names, process.stdin)
            process.stdin.flush()
            yield
        finally:
            process.kill()


def _help() -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    gc.disable()
    names = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_parent, daemon=True).start()
    for module, name, kinds in names:
        getattr(importlib.import_module(module), name).dispatcher.compile(kinds)
