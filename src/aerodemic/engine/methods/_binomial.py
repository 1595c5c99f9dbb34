"""True binomials and multinomials throughout (Colizza et al. 2006, eqs. 1 to 3)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from aerodemic.engine.simd import (
    LANES,
    SMALL_MEAN,
    Array,
    Site,
    Vec,
    block_movers,
    compiled,
    f32,
    lane,
    movers,
    sampler,
    where,
    with_lane,
    within,
)


@compiled
def _log_factorial_correction(k: float) -> float:
    """ln k! less Stirling's approximation taken at k + 1."""
    x = k + 1.0
    if k < 10:
        return math.lgamma(x) - ((x - 0.5) * math.log(x) - x + 0.5 * math.log(2 * math.pi))
    return (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x


@compiled
def _by_rejection(n: float, p: float, stream: Site) -> float:
    """Hörmann's transformed rejection (1993): exact for p up to a half and a mean of 10 or more."""
    spread = math.sqrt(n * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * p
    attempt = 0
    while True:
        bits = within(stream, attempt)
        attempt += 1
        u = (np.int64(bits >> np.uint64(32)) + 0.5) * 2.0**-32 - 0.5
        v = (np.int64(bits & np.uint64(0xFFFFFFFF)) + 0.5) * 2.0**-32
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + n * p + 0.5)
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return k
        if 0 <= k <= n:
            mode, odds = np.floor((n + 1) * p), p / (1 - p)
            log_ratio = (
                (mode + 0.5) * math.log((mode + 1) / (odds * (n - mode + 1)))
                + (n + 1) * math.log1p((k - mode) / (n - k + 1))
                + (k + 0.5) * math.log(odds * (n - k + 1) / (k + 1))
                + (_log_factorial_correction(mode) + _log_factorial_correction(n - mode))
                - (_log_factorial_correction(k) + _log_factorial_correction(n - k))
            )
            if math.log(v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)) <= log_ratio:
                return k


@compiled
def _large_binomials(n: Vec, p: Vec, keys: Array, site: Site) -> Vec:
    counts = f32(0)
    for at in range(LANES):
        if lane(n, at) > 0:
            stream = within(within(site, keys[0, at]), keys[1, at])
            counts = with_lane(
                counts, at, np.float32(_by_rejection(np.float64(lane(n, at)), np.float64(lane(p, at)), stream))
            )
    return counts


@sampler(draw=movers, draw_block=block_movers)
class Binomial(NamedTuple):
    def large(self, n: Vec, p: Vec, u: Vec, keys: Array, site: Site) -> Vec:
        return _large_binomials(where(n * p >= SMALL_MEAN, n, 0.0), p, keys, site)
