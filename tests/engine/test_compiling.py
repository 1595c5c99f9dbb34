"""How kernels see their arguments, and how they come to be compiled."""

import importlib
import sys
import time
from typing import Any, NamedTuple

import numba
import numpy as np
import pytest

from aerodemic.engine.simd import _ahead, compiling_ahead, kernel

KERNELS = """
from aerodemic.engine.simd import kernel

@kernel
def first(out, day):
    out[0] = day

@kernel
def second(out, day):
    out[1] = 2 * day + out[0]
"""


class Inner(NamedTuple):
    scale: Any
    values: Any


class Outer(NamedTuple):
    on: bool
    count: int
    inner: Inner
    flags: Any


@kernel
def _copy(given, out):
    for row in range(given.count):
        plane = given.inner.values[row]
        for at in range(len(plane)):
            if given.on and given.flags[at]:
                out[row, at] = plane[at, plane.shape[1] - 1] * given.inner.scale


@pytest.mark.parametrize("dtype", [np.uint32, np.float32])
def test_a_kernel_reads_what_numpy_holds(dtype):
    values, flags = np.arange(3 * 4 * 5).reshape(3, 4, 5).astype(dtype), np.array([True, False, True, True])
    out = np.zeros((3, 4))
    copy = _copy(Outer(True, 2, Inner(np.float32(-0.5), values), flags), out)
    values += 2**31
    copy()
    np.testing.assert_array_equal(out, -0.5 * values[..., -1] * flags * [[1], [1], [0]])


def test_an_array_with_gaps_is_refused():
    with pytest.raises(AssertionError):
        _copy(np.zeros((4, 4))[:, ::2])


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    (tmp_path / "two_kernels.py").write_text(KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(_ahead, "available_cores", lambda: 2)
    yield importlib.import_module("two_kernels")
    del sys.modules["two_kernels"]


def run_both(kernels):
    out = np.zeros(2)
    with compiling_ahead():
        bound = kernels.first(out), kernels.second(out)
    assert len(kernels.second.dispatcher.overloads) == 1
    for each in bound:
        each(3)
    assert out.tolist() == [3, 9] and len(kernels.second.dispatcher.overloads) == 1


def test_a_second_process_compiles_from_the_other_end(kernels, tmp_path, monkeypatch):
    compile_here = kernels.second.dispatcher.compile

    def late(kinds):
        deadline = time.monotonic() + 120
        while not any(tmp_path.rglob("*second*.nbc")) and time.monotonic() < deadline:
            time.sleep(0.05)
        return compile_here(kinds)

    monkeypatch.setattr(kernels.second.dispatcher, "compile", late)
    run_both(kernels)
    assert kernels.second.dispatcher.stats.cache_hits.total() == 1


def test_without_a_second_process_everything_is_compiled_here(kernels, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    run_both(kernels)
    assert kernels.second.dispatcher.stats.cache_misses.total() == 1
