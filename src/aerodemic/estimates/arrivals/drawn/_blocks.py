"""Blocks of sixteen runs, on which the kernels of this folder compute at once, as the engine's do.

An array by (..., run) is the same memory as one by (..., block, lane). In a kernel, `get(array, city, block)` is the
vector of a block's sixteen values, and arithmetic on it is that of each run by itself.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aerodemic import engine
from aerodemic.engine import LANES, lanes

Singles = NDArray[np.float32]
_Number = TypeVar("_Number", bound=np.generic)


def kernel(function: Callable[..., object]) -> engine.kernel:
    """`function(*arrays)(*numbers)` then runs it. Any edit in this folder compiles it anew."""
    function.__qualname__ += f"_{engine.engine_digest(('estimates/arrivals/drawn',))}"
    return engine.kernel(function)


def whole_blocks(runs: float) -> int:
    """The fewest runs that fill their blocks, and are at least so many."""
    return int(np.ceil(runs / LANES)) * LANES


def zeros(*shape: int) -> Singles:
    """An array by (..., block, lane), for a shape by (..., run)."""
    return lanes((*shape[:-1], shape[-1] // LANES), np.float32)


def in_blocks(values: ArrayLike, runs: int) -> Singles:
    """A copy by (..., block, lane) of values by (..., run), or by (..., 1) where all runs have the same."""
    blocks = zeros(*np.shape(values)[:-1], runs)
    by_run(blocks)[...] = values
    return blocks


def block_first(values: NDArray[np.floating]) -> Singles:
    """A copy by (block, ..., lane) of values by (run, ...), in which those of one block lie together."""
    blocks = lanes((len(values) // LANES, *values.shape[1:]), np.float32)
    blocks[...] = np.moveaxis(values.reshape(-1, LANES, *values.shape[1:]), 1, -1)
    return blocks


def by_run(blocks: Singles) -> Singles:
    """A view by (..., run) of an array by (..., block, lane)."""
    return blocks.reshape(*blocks.shape[:-2], blocks.shape[-2] * LANES)


def kept(blocks: Singles, runs: NDArray[np.intp]) -> Singles:
    """A copy of these runs alone, of an array by (..., block, lane). They must fill their blocks."""
    return in_blocks(by_run(blocks).take(runs, axis=-1), len(runs))


def kept_by_block(values: NDArray[_Number], runs: NDArray[np.intp]) -> NDArray[_Number]:
    """The same for an array by (..., block, row, lane)."""
    *outer, _, rows, _ = values.shape
    fewer = lanes((*outer, len(runs) // LANES, rows), values.dtype)
    for at, run in enumerate(runs.tolist()):
        fewer[..., at // LANES, :, at % LANES] = values[..., run // LANES, :, run % LANES]
    return fewer
