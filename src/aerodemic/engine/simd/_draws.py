"""Random numbers that are a pure function of the run and of what is being decided, and the draws made from them.

A *site* is a 64-bit name for one decision: day, purpose, city or route. A run has a 64-bit key. Their hash is the
random number, so nothing depends on the order of the work, on what was skipped, or on which runs share a pack.
This is counter-based generation (Salmon et al. 2011). Binomials of small mean are drawn by inversion (Devroye 1986),
and a method's `sampler` says how to draw the large ones.
"""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np

from aerodemic.engine.simd._jit import compiled, inlined
from aerodemic.engine.simd._maths import SMALLEST_COMPLEMENT, exp_and_complement, log_of_complement
from aerodemic.engine.simd._vectors import (
    Array,
    Vec,
    any_lane,
    bits_of,
    f32,
    f64,
    floor,
    from_bits,
    get,
    lanes,
    maximum,
    minimum,
    put,
    sqrt,
    where,
)

Site = np.uint64

# Below this mean, every method inverts the true binomial distribution.
SMALL_MEAN = 10.0
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MOST_STEPS = 64
_STEPS_AT_ONCE = 4
_SIGN = -(2**31)
_PEOPLE, _CHANCE, _UNIFORM, _COUNT, _MASS, _GAP = range(6)


class Block(NamedTuple):
    """Draws that are made together. Each slot is a vector of them."""

    size: Array  # (1,) the slots in use
    cell: Array  # (slot,) where its people are
    number: Array  # (slot,) of its site
    keys: Array  # (slot, 2, lane)
    chance: Array  # (slot, lane)
    moved: Array
    drawing: Array  # (row, slot, lane)
    queue: Array  # (2, slot) the slots with large means, and with small ones


def empty_block(slots: int) -> Block:
    size, cell, number = np.zeros(1, np.intp), np.arange(slots), np.zeros(slots, np.intp)
    vectors = lanes((slots, 2), np.int32), lanes((slots,), np.float32), lanes((slots,), np.float64)
    return Block(size, cell, number, *vectors, lanes((_GAP + 1, slots), np.float32), np.zeros((2, slots), np.intp))


@inlined
def within(site: Site, number: int) -> Site:
    """The site of that numbered part of a decision (the SplitMix64 sequence, started at `site`)."""
    x = np.uint64(site) + np.uint64(number + 1) * _GOLDEN
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@inlined
def _bits(keys: Array, site: Site) -> Vec:
    """Key and site are well mixed already, so three multiplications blend them."""
    x = (get(keys, 0) ^ site) * 0x7FEB352D
    x = ((x ^ (x >> 15)) + (get(keys, 1) ^ (site >> np.uint64(32)))) * 0x846CA68B
    return (x ^ (x >> 16)) * 0x2C1B3C6D


@inlined
def uniform(keys: Array, site: Site) -> Vec:
    """A number in (0, 1] a lane."""
    return (f32(_bits(keys, site) >> 1) + 0.5) * 2.0**-31


def salts(site: Site, count: int) -> Array:
    """32 bits of each of the first so many sites within this one, for the cheap numbers below."""
    return (cast(Any, within).py_func(site, np.arange(count)) >> np.uint64(32)).astype(np.uint32)


@inlined
def jitter(keys: Array, site: Site) -> tuple[Vec, Vec]:
    """A multiplier and an offset. With each salt they give a number, at a fifth of the cost of `uniform`.

    Those of one jitter are independent in pairs only.
    """
    return _bits(keys, within(site, 0)) | 1, _bits(keys, within(site, 1))


@inlined
def jittered(jitter: tuple[Vec, Vec], salt: int) -> Vec:
    """A number in [-1, 1] a lane."""
    return f32(jitter[0] * salt + jitter[1]) * 2.0**-31


@inlined
def quick_uniform(jitter: tuple[Vec, Vec], salt: int) -> Vec:
    """A number in (0, 1] a lane."""
    return (f32((jitter[0] * salt + jitter[1]) >> 1) + 0.5) * 2.0**-31


@inlined
def rounded(mean: Vec, jitter: tuple[Vec, Vec], salt: int) -> Vec:
    """Up or down at random, which keeps the mean."""
    return floor(mean + f32((jitter[0] * salt + jitter[1]) >> 8) * 2.0**-24)


@inlined
def two_point(mean: Vec, p: Vec, jitter: tuple[Vec, Vec], salt: int) -> Vec:
    """The binomial's mean, one standard deviation up or down, rounded at random. Below one person, only rounded."""
    bits = jitter[0] * salt + jitter[1]
    # Rounding at random adds a sixth to the variance, on average.
    spread = where(mean < 1.0, 0.0, sqrt(maximum(mean - mean * p - 1 / 6, 0.0)))
    return floor(mean + from_bits(bits_of(spread) | (bits & _SIGN)) + f32(bits & 0x7FFFFF80) * 2.0**-31)


@inlined
def whole_people(count: Vec) -> Vec:
    """As float32, rounded down where it cannot count exactly, so that no more can leave than are there."""
    return f32(where(count < 2.0**24, floor(count), count * (1 - 2.0**-22)))


@inlined
def _start_inversion(n: Vec, p: Vec, u: Vec) -> tuple[Vec, Vec, Vec]:
    """The odds, the mass at zero, and how far the upper tail lies above u. Float32 resolves rare events there."""
    mass, tail = exp_and_complement(n * log_of_complement(p))
    return p / (1.0 - p), mass, tail - u


@inlined
def _goes_on(mass: Vec, gap: Vec) -> Vec:
    # Rounding can leave a sliver of tail that no mass ever fills.
    return (gap > 0.0) & (mass > 1e-10)


@inlined
def _walk_up(n: Vec, odds: Vec, mass: Vec, gap: Vec, count: Vec, step: int) -> tuple[Vec, Vec, Vec]:
    going = _goes_on(mass, gap)
    mass = where(going, mass * ((n - step) * (odds * (np.float32(1) / np.float32(step + 1)))), 0.0)
    return mass, gap - mass, where(going, count + 1.0, count)


@inlined
def _by_inversion(n: Vec, p: Vec, u: Vec) -> Vec:
    odds, mass, gap = _start_inversion(n, p, u)
    count = f32(0)
    for step in range(_MOST_STEPS):
        if not any_lane(_goes_on(mass, gap)):
            break
        mass, gap, count = _walk_up(n, odds, mass, gap, count, step)
    return count


@inlined
def by_moments(mean: Vec, p: Vec, u: Vec) -> Vec:
    """A whole number with the binomial's mean and, but for rounding, its variance; it has no other feature of it."""
    pairs = mean * (mean - p) * 0.5
    few = where(u < pairs, f32(2), where(u < mean - pairs, f32(1), 0.0))
    spread = sqrt(maximum(mean - mean * p - 1 / 6, 0.0))
    many = floor(where(u < 0.5, (mean + spread) + (0.99999994 - (u + u)), (mean - spread) + (2.0 - (u + u))))
    return where(mean < 1.0, few, many)


@inlined
def _of_rarer_outcome(p: Vec, u: Vec) -> tuple[Vec, Vec]:
    return maximum(minimum(p, 1.0 - p), 0.0), where(p > 0.5, maximum(1.0 - u, SMALLEST_COMPLEMENT), u)


@inlined
def _may_be_few(mean: Vec, u: Vec) -> Vec:
    """A small mean, and a number that may move someone: P(anyone) is at most the mean."""
    return (mean < SMALL_MEAN) & (u < mean * 1.001)


@inlined
def rarer_outcomes(sampler: Any, n: Vec, p: Vec, u: Vec, keys: Array, site: Site) -> Vec:
    """How many of n move if p is a half or less, and how many stay otherwise. More move as u falls."""
    p, u = _of_rarer_outcome(p, u)
    counts = f32(0)
    if any_lane(n * p >= SMALL_MEAN):
        counts = sampler.large(n, p, u, keys, site)
    few = _may_be_few(n * p, u)
    if any_lane(few):
        counts += _by_inversion(where(few, n, 0.0), p, u)
    return minimum(counts, n)


@compiled
def movers(sampler: Any, n: Vec, p: Vec, keys: Array, site: Site) -> Vec:
    """How many of n people (float64) move, each with probability p (float32)."""
    u = uniform(keys, site)
    counts = minimum(f64(rarer_outcomes(sampler, f32(n), p, u, keys, site)), n)
    return where(p > 0.5, n - counts, counts)


@inlined
def _invert_queued(rows: Array, queue: Array, queued: int) -> None:
    """Inverts a few steps at a time, queueing again what is unfinished."""
    for at in range(queued):
        slot = queue[at]
        n, p, u = get(rows, _PEOPLE, slot), get(rows, _CHANCE, slot), get(rows, _UNIFORM, slot)
        odds, mass, gap = _start_inversion(where(_may_be_few(n * p, u), n, 0.0), p, u)
        put(rows, _CHANCE, slot, odds)
        put(rows, _MASS, slot, mass)
        put(rows, _GAP, slot, gap)
    first = 0
    while queued and first < _MOST_STEPS:
        unfinished = 0
        for at in range(queued):
            slot = queue[at]
            n, odds = get(rows, _PEOPLE, slot), get(rows, _CHANCE, slot)
            mass, gap, count = get(rows, _MASS, slot), get(rows, _GAP, slot), get(rows, _COUNT, slot)
            for step in range(_STEPS_AT_ONCE):
                mass, gap, count = _walk_up(n, odds, mass, gap, count, first + step)
            put(rows, _MASS, slot, mass)
            put(rows, _GAP, slot, gap)
            put(rows, _COUNT, slot, count)
            queue[unfinished] = slot
            unfinished += any_lane(_goes_on(mass, gap))
        queued, first = unfinished, first + _STEPS_AT_ONCE


@inlined
def block_movers(sampler: Any, people: Array, block: Block, site: Site, _: int) -> None:
    """Sets `block.moved` to what `movers` gives for each slot.

    Sorting the draws into queues leaves no branch that depends on chance, so the processor works on several at once.
    """
    rows, large, small = block.drawing, 0, 0
    for slot in range(block.size[0]):
        n, u = f32(get(people, block.cell[slot])), uniform(block.keys[slot], within(site, block.number[slot]))
        p, u = _of_rarer_outcome(get(block.chance, slot), u)
        put(rows, _PEOPLE, slot, n)
        put(rows, _CHANCE, slot, p)
        put(rows, _UNIFORM, slot, u)
        put(rows, _COUNT, slot, f32(0))
        block.queue[0, large] = block.queue[1, small] = slot
        large += any_lane(n * p >= SMALL_MEAN)
        small += any_lane(_may_be_few(n * p, u))
    for at in range(large):
        slot = block.queue[0, at]
        n, p, u = get(rows, _PEOPLE, slot), get(rows, _CHANCE, slot), get(rows, _UNIFORM, slot)
        put(rows, _COUNT, slot, sampler.large(n, p, u, block.keys[slot], within(site, block.number[slot])))
    _invert_queued(rows, block.queue[1], small)
    for slot in range(block.size[0]):
        n = get(people, block.cell[slot])
        counts = minimum(f64(get(rows, _COUNT, slot)), n)
        put(block.moved, slot, where(get(block.chance, slot) > 0.5, n - counts, counts))
