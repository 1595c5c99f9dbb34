"""Random numbers that are a pure function of the run and of what is being decided, and the draws made from them.

A *site* is a 64-bit name for one decision: day, purpose, city or route. A run has a 64-bit key. Their hash is the
random number, so nothing depends on the order of the work, on what was skipped, or on which runs share a pack.
This is counter-based generation (Salmon et al. 2011). Binomials of small mean are drawn by inversion (Devroye 1986),
and a method's `sampler` says how to draw the large ones.
"""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import DTypeLike

from aerodemic.engine.simd._jit import compiled, inlined
from aerodemic.engine.simd._maths import SMALLEST_COMPLEMENT, exp_and_complement, log_of_complement
from aerodemic.engine.simd._vectors import (
    Array,
    Vec,
    any_lane,
    bits_of,
    f32,
    floor,
    from_bits,
    get,
    lanes,
    like,
    maximum,
    minimum,
    put,
    sqrt,
    where,
)

Site = np.uint64

# Below this mean, every method inverts the true binomial distribution.
SMALL_MEAN = 10.0
# Below this, single precision counts exactly.
MOST_COUNTED = 2.0**24
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MOST_STEPS = 64
_SIGN = -(2**31)
_UNIFORM, _PEOPLE, _ODDS, _LOG_STAYING, _COUNT, _MASS, _GAP = range(7)


class Block(NamedTuple):
    """Draws that are made together. Each slot is a vector of them."""

    size: Array  # (1,) the slots in use
    cell: Array  # (slot,) where its people are
    number: Array  # (slot,) of its site
    keys: Array  # (slot, 2, lane)
    chance: Array  # (slot, lane)
    drawn: Array  # (slot,) lists those in which anyone may have moved
    moved: Array  # (slot, lane) for each in that list
    drawing: Array  # (row, slot, lane) the state of their inversions
    unfinished: Array  # (slot,) places in that list


def empty_block(slots: int, people_type: DTypeLike = np.float64) -> Block:
    return Block(
        size=np.zeros(1, np.intp),
        cell=np.arange(slots),
        number=np.zeros(slots, np.intp),
        keys=lanes((slots, 2), np.int32),
        chance=lanes((slots,), np.float32),
        drawn=np.zeros(slots, np.intp),
        moved=lanes((slots,), people_type),
        drawing=lanes((_GAP + 1, slots), np.float32),
        unfinished=np.zeros(slots, np.intp),
    )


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
    return f32(where(count < MOST_COUNTED, floor(count), count * (1 - 2.0**-22)))


@inlined
def _goes_on(mass: Vec, gap: Vec) -> Vec:
    # Rounding can leave a sliver of tail that no mass ever fills.
    return (gap > 0.0) & (mass > 1e-10)


@inlined
def _walk_up(n: Vec, odds: Vec, mass: Vec, gap: Vec, count: Vec, step: int) -> tuple[Vec, Vec, Vec]:
    """A lane that has stopped never starts again. The least mass keeps clear of subnormal floats, which are slow."""
    count = where(_goes_on(mass, gap), count + 1.0, count)
    mass = maximum(mass * ((n - step) * (odds * (np.float32(1) / np.float32(step + 1)))), 1e-15)
    return mass, gap - mass, count


@inlined
def _by_inversion(n: Vec, p: Vec, u: Vec) -> Vec:
    """The `gap` is how far the upper tail lies above u. Float32 resolves rare events there."""
    mass, tail = exp_and_complement(n * log_of_complement(p))
    odds, gap, count = p / (1.0 - p), tail - u, f32(0)
    for step in range(_MOST_STEPS):
        if not any_lane(_goes_on(mass, gap)):
            break
        mass, gap, count = _walk_up(n, odds, mass, gap, count, step)
    return count


@inlined
def by_moments(mean: Vec, p: Vec, u: Vec) -> Vec:
    """A whole number with the binomial's mean and, but for rounding, its variance; it has no other feature of it."""
    return _with_moments(mean, mean - mean * p, mean * (mean - p) * 0.5, u)


@inlined
def by_mean_and_variance(mean: Vec, variance: Vec, u: Vec) -> Vec:
    """Likewise, for people whose chances differ."""
    return _with_moments(mean, variance, (variance + mean * (mean - 1.0)) * 0.5, u)


@inlined
def _with_moments(mean: Vec, variance: Vec, pairs: Vec, u: Vec) -> Vec:
    """`pairs` is the mean of x (x - 1) / 2. Below a mean of one, it is taken as the chance of two."""
    few = where(u < pairs, f32(2), where(u < mean - pairs, f32(1), 0.0))
    spread = sqrt(maximum(variance - 1 / 6, 0.0))
    many = floor(where(u < 0.5, (mean + spread) + (0.99999994 - (u + u)), (mean - spread) + (2.0 - (u + u))))
    return where(mean < 1.0, few, many)


@inlined
def _of_rarer_outcome(p: Vec, u: Vec) -> tuple[Vec, Vec]:
    return maximum(minimum(p, 1.0 - p), 0.0), where(p > 0.5, maximum(1.0 - u, SMALLEST_COMPLEMENT), u)


@inlined
def _may_move(mean: Vec, u: Vec) -> Vec:
    """Whether this number may move someone: P(anyone) is at most the mean."""
    return u < mean * 1.001


@inlined
def _may_be_few(mean: Vec, u: Vec) -> Vec:
    return (mean < SMALL_MEAN) & _may_move(mean, u)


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


@inlined
def _who_moves(n: Vec, p: Vec, rarer: Vec) -> Vec:
    """From the count of the rarer outcome, and in the type of n."""
    count = minimum(like(n, rarer), n)
    return where(p > 0.5, n - count, count)


@compiled
def movers(sampler: Any, n: Vec, p: Vec, keys: Array, site: Site) -> Vec:
    """How many of n people move, each with probability p (float32)."""
    return _who_moves(n, p, rarer_outcomes(sampler, f32(n), p, uniform(keys, site), keys, site))


@inlined
def _sift(people: Array, block: Block, site: Site, stride: int) -> int:
    """Lists the slots whose random numbers may move anyone."""
    number, there = 0, within(site, 0)
    for slot in range(block.size[0]):
        if block.number[slot] != number:
            number = block.number[slot]
            there = within(site, number)
        put(block.drawing, _UNIFORM, slot, uniform(block.keys[slot], there))
    drawn = 0
    for slot in range(block.size[0]):
        mean = f32(get(people, block.cell[slot])) * get(block.chance, stride * slot)
        block.drawn[drawn] = slot
        drawn += any_lane(_may_move(mean, get(block.drawing, _UNIFORM, slot)))
    return drawn


@inlined
def _invert(block: Block, unfinished: int, stride: int) -> None:
    """Walks a few steps at a time, and lists again what is unfinished."""
    rows = block.drawing
    for at in range(unfinished):
        block.unfinished[at] = at
    first = 0
    while unfinished and first < _MOST_STEPS:
        listed, unfinished = unfinished, 0
        for place in range(listed):
            at = block.unfinished[place]
            n, odds = get(rows, _PEOPLE, at), get(rows, _ODDS, stride * at)
            mass, gap, count = get(rows, _MASS, at), get(rows, _GAP, at), get(rows, _COUNT, at)
            # Written out, since kernels are compiled for size and this loop would not be unrolled.
            mass, gap, count = _walk_up(n, odds, mass, gap, count, first)
            mass, gap, count = _walk_up(n, odds, mass, gap, count, first + 1)
            mass, gap, count = _walk_up(n, odds, mass, gap, count, first + 2)
            mass, gap, count = _walk_up(n, odds, mass, gap, count, first + 3)
            put(rows, _MASS, at, mass)
            put(rows, _GAP, at, gap)
            put(rows, _COUNT, at, count)
            block.unfinished[unfinished] = at
            unfinished += any_lane(_goes_on(mass, gap))
        first += 4


@inlined
def block_movers(sampler: Any, people: Array, block: Block, site: Site, alike: bool) -> int:
    """What `movers` gives for each slot. Returns the length of `block.drawn`. If `alike`, all have the first chance.

    Short loops over lists have no branch that depends on chance, so the processor works on several slots at once.
    """
    rows, stride = block.drawing, 0 if alike else 1
    drawn = _sift(people, block, site, stride)
    for at in range(drawn):
        slot = block.drawn[at]
        n = f32(get(people, block.cell[slot]))
        p, u = _of_rarer_outcome(get(block.chance, stride * slot), get(rows, _UNIFORM, slot))
        put(rows, _COUNT, at, f32(0))
        if any_lane(n * p >= SMALL_MEAN):
            put(rows, _COUNT, at, sampler.large(n, p, u, block.keys[slot], within(site, block.number[slot])))
        put(rows, _PEOPLE, at, where(_may_be_few(n * p, u), n, 0.0))
        put(rows, _GAP, at, u)
        if at == 0 or not alike:
            put(rows, _ODDS, at, p / (1.0 - p))
            put(rows, _LOG_STAYING, at, log_of_complement(p))
    for at in range(drawn):
        mass, tail = exp_and_complement(get(rows, _PEOPLE, at) * get(rows, _LOG_STAYING, stride * at))
        put(rows, _MASS, at, mass)
        put(rows, _GAP, at, tail - get(rows, _GAP, at))
    _invert(block, drawn, stride)
    for at in range(drawn):
        slot = block.drawn[at]
        n = get(people, block.cell[slot])
        put(block.moved, at, _who_moves(n, get(block.chance, stride * slot), get(rows, _COUNT, at)))
    return drawn
