"""Langevin equations inside cities (Colizza et al. 2006, eq. 4; 2007, eqs. 2 to 5)."""

from __future__ import annotations

from typing import NamedTuple

from aerodemic.engine.methods._fast import Fast
from aerodemic.engine.simd import (
    Array,
    Block,
    Site,
    Vec,
    f32,
    f64,
    floor,
    get,
    maximum,
    minimum,
    movers,
    put,
    sampler,
    sqrt,
    uniform,
    upper_quantile,
    where,
    within,
)


@sampler()
class Langevin(NamedTuple):
    remainder: Array  # (city, move, lane)
    euler: bool
    exact: Fast = Fast()

    def draw(self, n: Vec, p: Vec, keys: Array, site: Site) -> Vec:
        return movers(self.exact, n, p, keys, site)

    def draw_block(self, people: Array, block: Block, site: Site, move: int) -> None:
        """Dickman's scheme: the noisy flux builds up in a remainder, and only whole people move.

        A negative flux stays behind as a debt, so the noise is not cut off on one side and nobody moves backwards.
        """
        for slot in range(block.size[0]):
            city = block.cell[slot]
            n, p = get(people, city), get(block.chance, slot)
            mean, z = f32(n) * p, upper_quantile(uniform(block.keys[slot], within(site, city)))
            flux = mean + sqrt(mean if self.euler else mean * maximum(1.0 - p, 0.0)) * z
            owed = get(self.remainder, city, move) + f64(flux)
            count = where(mean > 0.0, minimum(maximum(floor(owed), 0.0), n), 0.0)
            put(self.remainder, city, move, owed - count)
            put(block.moved, slot, count)
