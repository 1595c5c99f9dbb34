"""Infected visitors: they land, infect their hosts, and go home; other visitors are infected here."""

from __future__ import annotations

import numpy as np

from aerodemic.engine._pack import Arrivals
from aerodemic.engine.simd import (
    Array,
    Vec,
    add_to,
    any_lane,
    by_moments,
    compiled,
    exp_and_complement,
    f32,
    get,
    jitter,
    kernel,
    like,
    maximum,
    minimum,
    put,
    quick_uniform,
    rounded,
    two_point,
    uniform,
    where,
    within,
)
from aerodemic.engine.stages.infection._tables import Moves
from aerodemic.engine.stages.return_trips._product import Inflow
from aerodemic.engine.stages.return_trips._sending import Sending
from aerodemic.engine.stages.return_trips._shared import (
    FIRST,
    SCREEN,
    WAY,
    clear,
    infect,
    newcomers,
    note_arrival,
    screen,
    share_out,
    way_in,
)
from aerodemic.engine.stages.return_trips._tables import Course, Pools, Presence, Tallies, Trips

_STAYING, _LANDING, _HOSTS = (np.uint64(purpose << 48) for purpose in (10, 11, 12))
_SMALL_MEAN = 8.0


@kernel
def end_visits(keys: Array, salts: Array, weight: Array, moves: Moves, pools: Pools, day: int) -> None:
    """Visitors are infectious for a day, then progress, recover or go home. `moves` are those of each stay in turn."""
    listed, gained, each = pools.listed, pools.scratch, len(moves.source) // max(len(pools.visitors), 1)
    clear(gained, listed)
    for stay in range(len(pools.visitors)):
        visitors = pools.visitors[stay]
        for ill in range(len(visitors)):
            for at in range(1, 1 + listed[0]):
                pools.busy[listed[at]] |= any_lane(get(visitors, ill, listed[at]) > 0.0)
            for force in range(len(weight)):
                for at in range(1, 1 + listed[0]):
                    add_to(pools.outside, force, listed[at], get(visitors, ill, listed[at]) * get(weight, force, ill))
        for move in range(stay * each, (stay + 1) * each):
            noise = jitter(keys, within(within(_STAYING, day), moves.number[move]))
            source, target, chance = visitors[moves.source[move]], moves.target[move], get(moves.value, move)
            for at in range(1, 1 + listed[0]):
                city = listed[at]
                moved = minimum(rounded(get(source, city) * chance, noise, salts[city]), get(source, city))
                put(source, city, get(source, city) - moved)
                if target >= 0:
                    add_to(gained, target, city, moved)
        for ill in range(len(visitors)):
            for at in range(1, 1 + listed[0]):
                add_to(visitors, ill, listed[at], get(gained, ill, listed[at]))
                put(gained, ill, listed[at], f32(0))


@compiled
def _small_poisson(mean: Vec, u: Vec) -> Vec:
    mass, tail = exp_and_complement(0.0 - minimum(mean, _SMALL_MEAN))
    count = f32(0)
    for step in range(1, 32):
        going = (u < tail) & (mass > 1e-9)
        if not any_lane(going):
            break
        count, mass = where(going, count + 1.0, count), where(going, mass * mean * (1 / step), 0.0)
        tail -= mass
    return count


@kernel
def land_visitors(
    keys: Array,
    course: Course,
    tallies: Tallies,
    trips: Trips,
    pools: Pools,
    arrivals: Arrivals,
    coming: Inflow,
    sending: Sending,
    open_: Array,
    day: int,
) -> None:
    """A Poisson number by mean and variance; exactly so in a city that is yet to be reached."""
    long_stays, shares, landed = len(pools.visitors), pools.scratch[0], pools.scratch[1]
    for stay in range(len(course.stay_days)):
        screens = tallies.screens[stay]
        for ill in range(len(course.ill)):
            row = sending.row[stay, ill]
            share_of_row = get(sending.share, ill) if stay < long_stays else f32(1)
            flow, means, compartment, anyone = coming.by_tally[row], coming.by_city[row, stay], course.ill[ill], False
            site = within(within(_LANDING, day), stay + (compartment << 32))
            noise = jitter(keys, site)
            for city in range(len(means)):
                mean, u = get(means, city) * share_of_row, quick_uniform(noise, course.salts[city])
                count = by_moments(mean, f32(0), u)
                exact = (get(arrivals.day, city) == np.inf) & (mean < _SMALL_MEAN)
                if any_lane(exact & (u < mean)):
                    count = where(exact, _small_poisson(where(exact, mean, 0.0), u), count)
                put(shares, city, count / maximum(get(means, city), 1e-30))
                if screens[city] and any_lane(count > 0.0):
                    u = uniform(keys, within(within(site, 2 + city), SCREEN))
                    count = screen(tallies, count, flow, stay, city, compartment, u)
                    put(shares, city, f32(0))
                put(landed, city, count)
                pools.busy[city] |= any_lane(count > 0.0)
                anyone |= any_lane(count > 0.0)
                if arrivals.waiting[city] and any_lane(newcomers(arrivals, city, count)):
                    ready, here = pools.ready[row, int(stay < long_stays)], within(site, 2 + city)
                    point = f32(0)
                    for tally in range(tallies.first[stay, city], tallies.first[stay, city + 1]):
                        point += get(flow, tally) * (1.0 - get(tallies.detect, tallies.rule[tally], compartment))
                    point = where(newcomers(arrivals, city, count), point * uniform(keys, within(here, WAY)), 0.0)
                    journey = way_in(
                        trips, stay, city, trips.chance_back, ready, open_, tallies.detect, compartment, point
                    )
                    note_arrival(arrivals, city, count, journey, keys, within(here, FIRST))
            if not anyone:
                continue
            share_out(tallies, tallies.imports, stay, shares, flow)
            # Those on short stays go straight into the force of infection.
            for force in range(len(course.weight) if stay >= long_stays else 1):
                pool = pools.outside[force] if stay >= long_stays else pools.visitors[stay, ill]
                weight = get(course.weight, force, ill) * course.stay_days[stay] if stay >= long_stays else f32(1)
                for city in range(len(pool)):
                    add_to(pool, city, get(landed, city) * weight)


@kernel
def infect_in_town(
    keys: Array,
    people: Array,
    new_cases: Array,
    course: Course,
    presence: Presence,
    pools: Pools,
    guests: Array,
    day: int,
) -> None:
    """Visitors infect residents, and everyone there infects the susceptible `guests`. Sets the force on those."""
    cities, listed, count = len(pools.busy), pools.listed, 0
    for city in range(cities):
        listed[count + 1] = city
        count += pools.busy[city]
    for force in range(len(course.weight)):
        outside, inside = pools.outside[force], pools.force[force, 0]
        for at in range(1, 1 + count):
            city = listed[at]
            put(outside, city, get(outside, city) * get(presence.per_person, city) * get(pools.contacts, city))
            visiting = get(outside, city) * get(presence.visitors_meet, city)
            put(inside, city, get(inside, city) * get(pools.contacts, city) + visiting)
    for transition in range(len(course.catching)):
        source, target = course.catching[transition, 0], course.catching[transition, 1]
        ill, force = course.catching[transition, 2], course.catching[transition, 3]
        site, rate = within(within(_HOSTS, day), source + (target << 32)), get(course.rate, transition)
        noise, outside, susceptible, infected = jitter(keys, site), pools.outside[force], people[source], people[target]
        for first in range(0, len(new_cases), cities):
            for at in range(1, 1 + count):
                cell = first + listed[at]
                hazard = get(outside, listed[at]) * rate * get(presence.meets, cell)
                caught = infect(susceptible, new_cases, cell, hazard, quick_uniform(noise, course.salts[cell]))
                add_to(infected, cell, like(infected, caught))
        for stay in range(len(pools.visitors)):
            noise, there = jitter(keys, within(site, 2 + stay)), guests[transition, stay]
            inside, visitors = pools.force[force, 0], pools.visitors[stay, ill]
            for at in range(1, 1 + count):
                mean = get(there, listed[at]) * get(inside, listed[at]) * rate
                add_to(visitors, listed[at], two_point(mean, f32(0), noise, course.salts[listed[at]]))
