"""The luck of drawn outbreaks: how many are infected, and how infectious they turn out to be.

Every draw inverts a distribution function at a number that depends only on the day, the city and the run. So two
scenarios have the same luck, more expected cases never give fewer drawn ones, and their difference is not noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aerodemic.engine import (
    LANES,
    Site,
    Vec,
    any_lane,
    exp_and_complement,
    f32,
    floor,
    get,
    inlined,
    log,
    maximum,
    sqrt,
    uniform,
    upper_quantile,
    where,
    within,
)
from aerodemic.estimates.arrivals.drawn._blocks import Singles, in_blocks, kept, kept_by_block
from aerodemic.scenario import keyed_hash

Floats = NDArray[np.floating]

# What a throw of the dice decides.
FIRST_CASES, SPREADERS, OTHER_CASES, WORTH, TRAVELLERS, TRAVELLERS_WORTH = range(6)
_TINY = 1e-20


class Luck(NamedTuple):
    """A share of cases infect anyone, and those to a degree that has a gamma law. Both are by (block, lane)."""

    spreading: Singles
    gamma_shape: Singles
    keys: NDArray[np.int32]  # (block, 2, lane): of each run's random numbers

    @staticmethod
    def of(seed: int, spreading: Floats, shape: Floats) -> Luck:
        """From values by run. A shape under 1 is put as fewer who spread it, with the same variance."""
        runs = len(shape)
        fewer = np.minimum(2 * shape / (1 + shape), 1)
        keys = keyed_hash(seed, np.arange(runs), "drawn outbreaks").view(np.int32).reshape(-1, LANES, 2)
        return Luck(
            spreading=in_blocks(spreading * fewer + _TINY, runs),
            gamma_shape=in_blocks(np.clip(shape, 1, 1e6), runs),
            keys=np.ascontiguousarray(keys.swapaxes(1, 2)),
        )

    def among(self, runs: NDArray[np.intp]) -> Luck:
        return Luck(kept(self.spreading, runs), kept(self.gamma_shape, runs), kept_by_block(self.keys, runs))


@inlined
def occasion(throw: int, day: int, part: int) -> Site:
    """Tells one throw from all others. A `part` is one of a day's several, such as a length of stay."""
    return within(within(Site(throw), day), part)


@inlined
def dice(luck: Luck, throw: Site, city: int, block: int) -> Vec:
    """Numbers between 0 and 1. The smaller one is, the more it draws."""
    return uniform(luck.keys[block], within(throw, city))


@inlined
def poisson(mean: Vec, number: Vec) -> Vec:
    """Exact up to two, and then by Cornish and Fisher's expansion: within 0.5% in mean, and 4% in variance."""
    of_none, of_any = exp_and_complement(0 - mean)
    of_several = of_any - of_none * mean
    count = where(number <= of_several, 2, where(number <= of_any, 1, f32(0)))
    over_two = number <= of_several - of_none * mean * mean * 0.5
    if not any_lane(over_two):
        return count
    score = upper_quantile(number)
    many = floor(mean + sqrt(mean) * score + (score * score - 1) * (1 / 6) + 0.5)
    return where(over_two, maximum(many, 3), count)


@inlined
def worth_of(spreaders: Vec, number: Vec, luck: Luck, block: int) -> Vec:
    """How many average cases these spreaders amount to, in the infections that they will cause.

    Their sum has a gamma law, which is drawn by Wilson and Hilferty's cube (1931).
    """
    ninth = (1 / 9) / maximum(spreaders * get(luck.gamma_shape, block), 1)
    root = maximum(1 - ninth + sqrt(ninth) * upper_quantile(number), 0)
    return spreaders / get(luck.spreading, block) * (root * root * root)


@inlined
def chance_of_infecting(offspring: Vec, luck: Luck, block: int) -> Vec:
    """That a spreader infects anyone, where the average case has so many offspring: a negative binomial's."""
    shape = get(luck.gamma_shape, block)
    odds = offspring / (get(luck.spreading, block) * shape)
    # Single precision would lose small odds in 1 + odds.
    log_of_one_plus = where(odds < 0.01, odds * (1 - odds * 0.5), log(1 + odds))
    return exp_and_complement(0 - shape * log_of_one_plus)[1]
