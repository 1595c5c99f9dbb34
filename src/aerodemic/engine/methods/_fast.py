"""The default: exact binomials where the mean is small, and a normal with the same moments where it is large."""

from __future__ import annotations

from typing import NamedTuple

from aerodemic.engine.simd import (
    SMALL_MEAN,
    Array,
    Site,
    Vec,
    block_movers,
    floor,
    maximum,
    movers,
    sampler,
    sqrt,
    upper_quantile,
    where,
)


@sampler(draw=movers, draw_block=block_movers)
class Fast(NamedTuple):
    def large(self, n: Vec, p: Vec, u: Vec, keys: Array, site: Site) -> Vec:
        """Cornish and Fisher's expansion to the skew, allowing for the variance that skew and rounding add."""
        mean, z = n * p, upper_quantile(u)
        skew = (1.0 - (p + p)) * (1 / 6)
        spread = sqrt(maximum(mean * (1.0 - p) - (1 / 12 + 2.0 * skew * skew), 0.0))
        return where(mean >= SMALL_MEAN, maximum(floor(mean + (spread * z + (skew * (z * z - 1.0) + 0.5))), 0.0), 0.0)
