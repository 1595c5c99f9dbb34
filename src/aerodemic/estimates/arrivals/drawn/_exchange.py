"""What travel does to the cities at the end of a stride: who sets out from each, and who lands in it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aerodemic.engine import add_to, any_lane, f32, get, lane_sum, maximum, minimum, put, where
from aerodemic.estimates.arrivals.drawn._blocks import Singles, kernel
from aerodemic.estimates.arrivals.drawn._foci import Foci
from aerodemic.estimates.arrivals.drawn._luck import (
    TRAVELLERS,
    TRAVELLERS_WORTH,
    Luck,
    chance_of_infecting,
    dice,
    occasion,
    poisson,
    worth_of,
)

# What is left of a chain, in people, once it counts as over.
_GONE = 1e-3
_MOST_LEAVING = 0.9


class Homecoming(NamedTuple):
    """By (stay, block, lane), of other cities' residents who catch it in a city and are still infected on leaving."""

    for_each_case: Singles  # how many there are, for each daily trip to it
    of_earlier: Singles  # the share who leave in this stride, of those who caught it before
    of_these: Singles  # and of those who caught it during the stride


class Senders(NamedTuple):
    """Who sets out infected in a stride, for each daily trip."""

    active: NDArray[np.bool_]  # (city, block): where the next two mean anything
    visiting: Singles  # (city, block, lane): its own infected
    sent: Singles  # (stay, city, block, lane): those, and the residents of other cities who go home
    all_coming_home: Singles  # (stay, block, lane): the latter, from all cities
    all_infected: Singles  # (block, lane): those in all cities at the stride's end


@kernel
def set_out(foci: Foci, homecoming: Homecoming, senders: Senders) -> None:
    """Fills in the `senders`, whose totals must be zero, and clears each city's sums over the stride."""
    cities, blocks = foci.active.shape
    for city in range(cities):
        for block in range(blocks):
            senders.active[city, block] = foci.active[city, block]
            if not foci.active[city, block]:
                continue
            visiting = get(foci.visiting, city, block)
            put(senders.visiting, city, block, visiting)
            for stay in range(len(senders.sent)):
                earlier = get(foci.away, city, block, stay)
                these = get(foci.new_cases, city, block) * get(homecoming.for_each_case, stay, block)
                coming = earlier * get(homecoming.of_earlier, stay, block)
                coming += these * get(homecoming.of_these, stay, block)
                put(foci.away, city, block, stay, maximum(earlier + these - coming, 0))
                put(senders.sent, stay, city, block, visiting + coming)
                add_to(senders.all_coming_home, stay, block, coming)
            for compartment in range(foci.infected.shape[2]):
                add_to(senders.all_infected, block, get(foci.infected, city, block, compartment))
            put(foci.visiting, city, block, f32(0))
            put(foci.new_cases, city, block, f32(0))


class Leaving(NamedTuple):
    trips: Singles  # (stay, city) in the stride, for each person sent
    share: Singles  # (stay, block, lane): of a city's infection, that each of those takes elsewhere


@kernel
def leave(foci: Foci, leaving: Leaving) -> int:
    """Takes from each city what its travellers bring to others, and ends the chains that are over.

    Returns how many foci there were.
    """
    count = 0
    cities, blocks = foci.active.shape
    for city in range(cities):
        for block in range(blocks):
            if not foci.active[city, block]:
                continue
            infected = foci.infected[city, block]
            away = foci.away[city, block]
            share = f32(0)
            people = f32(0)
            for stay in range(len(away)):
                share += get(leaving.share, stay, block) * leaving.trips[stay, city]
                people += get(away, stay)
            staying = 1 - minimum(share, _MOST_LEAVING)
            for compartment in range(len(infected)):
                people += get(infected, compartment) * staying
            count += int(lane_sum(where(people > 0, 1, f32(0))))
            going_on = where(people > _GONE, 1, f32(0))
            for compartment in range(len(infected)):
                put(infected, compartment, get(infected, compartment) * staying * going_on)
            for stay in range(len(away)):
                put(away, stay, get(away, stay) * going_on)
            foci.active[city, block] = any_lane(going_on > 0)
    return count


class Landing(NamedTuple):
    """Of those who land, only some are drawn and followed: spreaders who stay for long enough to matter."""

    expected: Singles  # (stay, city, block, lane): all who bring it from elsewhere
    entered: NDArray[np.bool_]  # (stay, city): whether any of those may be more than zero
    followed: Singles  # (stay, block, lane): the share of those
    brought: Singles  # (stay, compartment, block, lane): what each adds to a city's infected
    seeded: NDArray[np.bool_]  # (city, block): whether any was drawn
    drawn: Singles  # (city, block, lane): if so, how many


@kernel
def land(foci: Foci, landing: Landing, luck: Luck, day: int) -> None:
    """Draws the followed travellers, who start chains of their own. `landing.seeded` must be false at first."""
    cities, blocks = foci.active.shape
    for stay in range(len(landing.expected)):
        count_throw = occasion(TRAVELLERS, day, stay)
        worth_throw = occasion(TRAVELLERS_WORTH, day, stay)
        for city in range(cities):
            if not landing.entered[stay, city]:
                continue
            for block in range(blocks):
                expected = get(landing.expected, stay, city, block) * get(landing.followed, stay, block)
                number = dice(luck, count_throw, city, block)
                # The chance of any is less than the expected number, which spares most cities the draw.
                if not any_lane(number <= expected):
                    continue
                spreaders = poisson(expected, number)
                worth = worth_of(spreaders, dice(luck, worth_throw, city, block), luck, block)
                for compartment in range(foci.infected.shape[2]):
                    brought = worth * get(landing.brought, stay, compartment, block)
                    add_to(foci.infected, city, block, compartment, brought)
                if landing.seeded[city, block]:
                    spreaders += get(landing.drawn, city, block)
                put(landing.drawn, city, block, spreaders)
                landing.seeded[city, block] = True
                foci.active[city, block] = True
                foci.reached[city, block] = True


@kernel
def set_chances_of_infecting(
    chances: Singles, factor: Singles, offspring: Singles, followed: Singles, luck: Luck
) -> None:
    """By (stay, kind of city, block, lane), of anyone who lands.

    `offspring` is by stay, those of a followed traveller at the run's R0, and `factor` by kind, R over that R0.
    """
    stays, kinds, blocks, _ = chances.shape
    for stay in range(stays):
        for kind in range(kinds):
            for block in range(blocks):
                if_followed = chance_of_infecting(get(offspring, stay, block) * get(factor, kind, block), luck, block)
                put(chances, stay, kind, block, get(followed, stay, block) * if_followed)
