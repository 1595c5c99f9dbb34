"""How kernels are compiled and cached."""

from __future__ import annotations

import contextlib
import hashlib
import logging
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cache, partial, wraps
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import overload_method

from aerodemic.engine.simd._tables import Fields, Reference

Function = TypeVar("Function", bound=Callable[..., Any])
Sampler = TypeVar("Sampler")

# Kernels allocate nothing, so they need no reference counts, which threads would contend for.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_METHOD_NAMES: set[str] = set()
# Where set, each kernel that is bound is added to this list.
binding: ContextVar[list[Any]] = ContextVar("binding")


def compiled(function: Function) -> Function:
    """A step that only other kernels call."""
    return cast(Function, numba.njit(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A step inside a hot loop, where a call would push the vectors out of their registers."""
    return cast(Function, numba.njit(forceinline=True, **_INNER_OPTIONS)(function))


def sampler(**shared: Any) -> Callable[[Sampler], Sampler]:
    """Lets kernels call the methods of a named tuple, and these shared ones. Each class gets kernels of its own."""

    def register(cls: Sampler) -> Sampler:
        for name, function in shared.items():
            setattr(cls, name, function.py_func)
        for name in {"large", "draw", "draw_block"} & vars(cls).keys() - _METHOD_NAMES:
            _METHOD_NAMES.add(name)
            find = wraps(getattr(cls, name))(lambda self, *_, name=name: getattr(self.instance_class, name))
            options = _INNER_OPTIONS | {"forceinline": True}
            cast(Any, overload_method)(Fields, name, strict=False, jit_options=options)(find)
        return cls

    return register


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        yield from _sources(entry) if entry.is_dir() else [entry.read_bytes()] if entry.name.endswith(".py") else []


@cache
def engine_digest(layers: tuple[str, ...] = ("plan", "meanfield", "engine")) -> str:
    """Changes with any change to the code that turns a scenario into runs, in whatever subfolder."""
    sources = (source for layer in layers for source in _sources(resources.files("aerodemic") / layer))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:12]


class _Cache(FunctionCache):
    """A damaged cache or a full disk costs a compilation, never the run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            # The public method first loads all of Numba's library, which takes longer than a short run.
            return self._load_overload(*arguments)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception as error:
            _uncached(
                f"The compiled engine could not be kept in {self.cache_path} ({getattr(error, 'strerror', error)})."
            )


@cache
def _uncached(reason: str) -> None:
    logging.getLogger("aerodemic").info(f"{reason} Set NUMBA_CACHE_DIR to a folder with room, to compile only once.")


class kernel:
    """An entry point from Python, compiled when first run and cached on disk where that is possible."""

    def __init__(self, function: Callable[..., Any]) -> None:
        # Numba watches only the kernel's own file, but names the cache after the function: so name it after them all.
        function.__qualname__ += f"_{engine_digest(('engine',))}"
        self.dispatcher: Any = numba.njit(**_OPTIONS)(function)
        try:
            self.dispatcher._cache = _Cache(function)
        except RuntimeError:
            _uncached("No cache folder is writable.")

    def __call__(self, *first: Any) -> Callable[..., Any]:
        """Binds the first arguments, among them all arrays and named tuples. The result runs it, given the others."""
        bound = partial(self.dispatcher, *(Reference(x) if isinstance(x, tuple | np.ndarray) else x for x in first))
        binding.get([]).append(bound)
        return bound
