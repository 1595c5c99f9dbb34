"""Residents who are away: their illness moves on, and others are infected on their trips."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aerodemic.engine._pack import Arrivals
from aerodemic.engine.simd import (
    Array,
    add_to,
    any_lane,
    f32,
    f64,
    get,
    inlined,
    jitter,
    kernel,
    lanes,
    like,
    maximum,
    minimum,
    prefetch,
    put,
    quick_uniform,
    rounded,
    uniform,
    where,
    within,
)
from aerodemic.engine.stages.infection._tables import Moves
from aerodemic.engine.stages.return_trips._product import Inflow
from aerodemic.engine.stages.return_trips._shared import (
    FIRST,
    WAY,
    clear,
    countable,
    infect,
    newcomers,
    note_arrival,
    screen,
    way_in,
)
from aerodemic.engine.stages.return_trips._tables import Course, Pools, Tallies, Trips

_AWAY, _ABROAD = (np.uint64(purpose << 48) for purpose in (4, 7))
# So few that their pools stay in the first-level cache.
_CITIES_AT_ONCE = 32


class Occupied(NamedTuple):
    """The pools of a few cities that have anyone in them. Most of a staged disease's pools are empty."""

    noise: Array  # (move, 2, lane) the day's jitter
    first_move: Array  # (ill + 1,)
    cities: Array  # those whose turn it is
    ill: Array  # (pool,)
    cell: Array
    people: Array  # (pool, lane) before anyone moves


def empty_occupied(moves: Moves, ills: int, people: Array) -> Occupied:
    pools = ills * _CITIES_AT_ONCE
    return Occupied(
        noise=lanes((len(moves.source), 2), np.int32),
        first_move=np.searchsorted(moves.source, np.arange(ills + 1)),
        cities=np.zeros(people.shape[1] + 1, np.intp),
        ill=np.zeros(pools, np.intp),
        cell=np.zeros(pools, np.intp),
        people=lanes((pools,), people.dtype),
    )


@inlined
def _progress(salts: Array, people: Array, away: Array, moves: Moves, occupied: Occupied, count: int) -> None:
    for pool in range(count):
        put(occupied.people, pool, get(away, occupied.ill[pool], occupied.cell[pool]))
    for pool in range(count):
        ill, cell, n = occupied.ill[pool], occupied.cell[pool], get(occupied.people, pool)
        for move in range(occupied.first_move[ill], occupied.first_move[ill + 1]):
            noise = get(occupied.noise, move, 0), get(occupied.noise, move, 1)
            moved = like(n, minimum(rounded(f32(n) * get(moves.value, move), noise, salts[cell]), countable(n, True)))
            n -= moved
            target = moves.target[move]
            add_to(away[target] if target >= 0 else people[-1 - target], cell, moved)
        add_to(away, ill, cell, n - get(occupied.people, pool))


@kernel
def progress_away(
    keys: Array, course: Course, people: Array, away: Array, moves: Moves, pools: Pools, occupied: Occupied, day: int
) -> None:
    """Those who recover or die count at home from then on. `away` is the view of `people` by (stay, ill, cell).

    On coarse trips, every other city takes two days' moves today, and the rest do tomorrow.
    """
    due = occupied.cities
    cities = 0
    for at in range(1, 1 + pools.listed[0]):
        due[cities] = pools.listed[at]
        cities += not course.coarse or (pools.listed[at] + day) % 2 == 0
    for stay in range(len(away)):
        for move in range(len(moves.source)):
            multiplier, offset = jitter(keys, within(within(within(_AWAY, day), stay), moves.number[move]))
            put(occupied.noise, move, 0, multiplier)
            put(occupied.noise, move, 1, offset)
        for first in range(0, people.shape[1], len(pools.busy)):
            for start in range(0, cities, _CITIES_AT_ONCE):
                count = 0
                for ill in range(away.shape[1]):
                    for at in range(start, min(start + _CITIES_AT_ONCE, cities)):
                        cell = first + due[at]
                        prefetch(away, stay, ill, cell + 2 * _CITIES_AT_ONCE)
                        occupied.ill[count] = ill
                        occupied.cell[count] = cell
                        count += any_lane(get(away, stay, ill, cell) > 0)
                _progress(course.salts, people, away[stay], moves, occupied, count)


@kernel
def infect_on_trips(
    keys: Array,
    people: Array,
    away: Array,
    course: Course,
    tallies: Tallies,
    trips: Trips,
    pools: Pools,
    arrivals: Arrivals,
    forces: Inflow,
    away_days: Array,
    exposure: Array,
    new_cases: Array,
    abroad: Array,
    acquired: Array,
    day: int,
) -> None:
    """Each resident is exposed to the force of infection on visitors elsewhere, for the share of time spent there."""
    cities, listed, infected, staying, home = (
        len(pools.busy),
        pools.listed,
        pools.scratch[0],
        pools.scratch[1],
        pools.scratch[2],
    )
    for transition in range(len(course.catching)):
        source, target = course.catching[transition, 0], course.catching[transition, 1]
        ill, force = course.catching[transition, 2], course.catching[transition, 3]
        ways, rate, susceptible = forces.by_tally[force], get(course.rate, transition), people[source]
        for stay in range(len(course.stay_days)):
            hazards, screens, count = forces.by_city[force, stay], tallies.screens[stay], 0
            site = within(within(_ABROAD, day), stay + (source << 32) + (target << 48))
            noise, noise_back = jitter(keys, site), jitter(keys, within(site, 2))
            # On most days nobody is, in most cities.
            for city in range(cities):
                anyone, cell = False, city
                while cell < len(new_cases):
                    mean = f32(get(susceptible, cell)) * (get(hazards, city) * rate * get(exposure, cell))
                    anyone |= any_lane(quick_uniform(noise, course.salts[cell]) < mean)
                    cell += cities
                listed[count + 1] = city
                count += anyone
            listed[0] = count
            clear(pools.scratch, listed)
            for first in range(0, len(new_cases), cities):
                for at in range(1, 1 + count):
                    city, cell = listed[at], first + listed[at]
                    hazard, u = (
                        get(hazards, city) * rate * get(exposure, cell),
                        quick_uniform(noise, course.salts[cell]),
                    )
                    back = infect(susceptible, new_cases, cell, hazard, u)
                    add_to(infected, city, back)
                    if stay < len(away):
                        # On average they had half of today in which to come back.
                        later = maximum(
                            back - rounded(back * (0.5 / course.stay_days[stay]), noise_back, course.salts[cell]), 0.0
                        )
                        add_to(away, stay, ill, cell, like(people, later))
                        add_to(staying, city, later)
                        back -= later
                    if screens[city]:
                        passed = screen(tallies, back, ways, stay, city, target, uniform(keys, within(site, 3 + cell)))
                        add_to(people, course.isolated[ill], cell, like(people, back - passed))
                        back = passed
                    add_to(people, target, cell, like(people, back))
                    add_to(home, city, back)
            for at in range(1, 1 + count):
                city = listed[at]
                add_to(abroad, city, f64(get(infected, city)))
                for tally in range(tallies.first[stay, city], tallies.first[stay, city + 1]):
                    share = get(ways, tally) / maximum(get(hazards, city), 1e-30)
                    add_to(pools.away, tally, get(staying, city) * share)
                    if not screens[city]:
                        add_to(tallies.imports, tally, f64(get(home, city) * share))
                    if len(acquired):
                        add_to(acquired, tally, f64(get(infected, city) * share))
                wanted = newcomers(arrivals, city, get(infected, city))
                if any_lane(wanted):
                    here = within(site, -2 - city)
                    point = where(wanted, get(hazards, city) * uniform(keys, within(here, WAY)), 0.0)
                    journey = way_in(
                        trips,
                        stay,
                        city,
                        trips.chance,
                        pools.force[force, 0],
                        away_days[stay],
                        tallies.detect,
                        -1,
                        point,
                    )
                    note_arrival(arrivals, city, get(home, city), journey, keys, within(here, FIRST))
                    if stay < len(away):
                        put(pools.infected_on, stay, city, where(wanted, journey, get(pools.infected_on, stay, city)))
