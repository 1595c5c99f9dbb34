"""The engine's own kernels work on all runs of a pack at once, and are compiled again when any of its files changes."""

import re
import shutil
from collections import Counter
from pathlib import Path

import numba
from engine.diseases import seir
from engine.toys import network_of, run

import aerodemic as ad
from aerodemic.engine import LANES, engine_digest
from aerodemic.engine.simd import _jit
from aerodemic.engine.stages import _one_way


def test_the_travel_kernel_does_its_arithmetic_on_vectors(monkeypatch):
    # Compiled afresh, since cached code cannot be inspected.
    fresh = numba.njit(**_jit._OPTIONS)(_one_way.move_drawn.dispatcher.py_func)
    monkeypatch.setattr(_one_way.move_drawn, "dispatcher", fresh)
    run(network_of([1000] * 2, [[0, 10], [10, 0]]), seir(2), days=2)
    (code,) = fresh.inspect_llvm().values()
    operands = Counter(re.findall(r"= f(?:add|sub|mul|div) (?:\w+ )*?(<\d+ x \w+>|float|double)", code))
    assert operands[f"<{LANES} x float>"] > 100
    # What is the same for every run, such as a city's share of leavers, is a scalar.
    assert operands["float"] + operands["double"] <= 12


def test_the_digest_covers_subfolders(tmp_path, monkeypatch):
    shutil.copytree(Path(ad.__file__).with_name("engine"), tmp_path / "engine", ignore=shutil.ignore_patterns("__py*"))
    monkeypatch.setattr(_jit.resources, "files", lambda package: tmp_path)
    before = engine_digest.__wrapped__(("engine",))
    with (tmp_path / "engine" / "simd" / "_maths.py").open("a") as file:
        file.write("# changed")
    assert engine_digest.__wrapped__(("engine",)) != before


def test_a_damaged_or_full_cache_only_costs_a_compilation(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def doubled():
        return _jit.kernel(lambda x: 2 * x)()(21)

    assert doubled() == 42
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert doubled() == 42 and index.stat().st_size
    index.write_bytes(b"")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._open_for_write", full)
    assert doubled() == 42
