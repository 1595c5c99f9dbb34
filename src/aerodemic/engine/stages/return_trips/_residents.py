"""Infected residents set out on trips, and come back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aerodemic.engine._pack import Arrivals
from aerodemic.engine.simd import (
    LANES,
    Array,
    Site,
    Vec,
    add_to,
    any_lane,
    compiled,
    f32,
    f64,
    get,
    i32,
    inlined,
    jitter,
    kernel,
    lane,
    lanes,
    like,
    minimum,
    prefetch,
    put,
    quick_uniform,
    rounded,
    two_point,
    uniform,
    where,
    with_lane,
    within,
)
from aerodemic.engine.stages.return_trips._product import Inflow
from aerodemic.engine.stages.return_trips._shared import (
    FIRST,
    SCREEN,
    countable,
    newcomers,
    note_arrival,
    screen,
    share_of,
)
from aerodemic.engine.stages.return_trips._tables import Course, Pools, Tallies, Trips

_OUT = np.uint64(6 << 48)
# The processor does not foresee the rows of all the ages being read side by side.
_CITIES_AHEAD = 8


@compiled
def _follow(
    trips: Trips,
    tallies: Tallies,
    open_: Array,
    visitors: Array,
    busy: Array,
    arrivals: Arrivals,
    first: int,
    last: int,
    compartment: int,
    count: Vec,
    keys: Array,
    site: Site,
) -> Vec:
    """Sends each of these people on a trip, so that those who leave are those who land. Returns those who do go."""
    gone = f32(0)
    for run in range(LANES):
        for person in range(int(lane(count, run))):
            here = within(site, person)
            target, trip, above = lane(uniform(keys, here), run) * trips.so_far[last], first, last
            while trip < above:
                middle = (trip + above) >> 1
                trip, above = (middle + 1, above) if trips.so_far[middle] < target else (trip, middle)
            tally = trips.tally[trip]
            host = trips.host[trip]
            u = lane(uniform(keys, within(here, SCREEN)), run)
            rule, still_made, one = (
                tallies.rule[tally],
                open_[trips.rule[trip], run],
                with_lane(f32(0), run, np.float32(1)),
            )
            if u > still_made:
                continue
            gone += one
            if u <= still_made * tallies.detect[rule, compartment, run]:
                tallies.screened[0, tally, run] += 1
                continue
            if tallies.screening[rule, run]:
                tallies.screened[1, tally, run] += 1
            tallies.imports[tally, run] += 1
            visitors[host, run] += 1
            busy[host] = True
            if arrivals.waiting[host]:
                note_arrival(arrivals, host, one, i32(trips.out[trip]), keys, within(here, FIRST))
    return gone


class Followed(NamedTuple):
    """The cells of one compartment from which someone sets out today who is followed."""

    listed: Array  # (age,) how many
    city: Array  # (age, any)
    people: Array  # (age, any, lane)


def empty_followed(ages: int, cities: int) -> Followed:
    return Followed(np.zeros(ages, np.intp), np.zeros((ages, cities), np.intp), lanes((ages, cities), np.float32))


@inlined
def _list_followed(followed: Followed, age: int, city: int, people: Vec) -> None:
    followed.city[age, followed.listed[age]] = city
    put(followed.people, age, followed.listed[age], people)
    followed.listed[age] += 1


@inlined
def _exchange(
    keys: Array,
    people: Array,
    pool: Array,
    course: Course,
    tallies: Tallies,
    pools: Pools,
    setting_out: Array,
    followed: Followed,
    stay: int,
    ill: int,
    site: Site,
) -> None:
    """Moves people between one compartment and its pool, but for those who are followed, whom it lists."""
    cities, listed = len(pools.busy), pools.listed
    compartment = course.ill[ill]
    willing = get(course.willing, ill)
    returning = 1 / course.stay_days[stay]
    noise = jitter(keys, site)
    noise_back = jitter(keys, within(site, 2))
    at_home = people[compartment]
    for at in range(1, 1 + listed[0]):
        city = listed[at]
        crowded = course.crowded[city]
        few = get(pools.few, city) > 0.0
        # Those who are followed one by one learn only then whether their trip is cut.
        chance = where(few, get(setting_out, 0, stay, city), get(setting_out, 1, stay, city)) * willing
        home = get(pools.scratch, 0, city)
        still_away = get(pools.scratch, 1, city)
        left = get(pools.scratch, 2, city)
        for age in range(course.ages):
            cell = age * cities + city
            prefetch(at_home, cell + _CITIES_AHEAD)
            prefetch(pool, cell + _CITIES_AHEAD)
            salt = course.salts[cell]
            n = countable(get(at_home, cell), crowded)
            p = minimum(chance * course.propensity[cell], 0.99)
            if course.coarse:
                going = minimum(rounded(n * p, noise, salt), n)
                if any_lane(few & (going > 0.0)):
                    _list_followed(followed, age, city, where(few, going, 0.0))
            else:
                u = quick_uniform(noise, salt)
                if any_lane(few & (u < n * p)):
                    _list_followed(followed, age, city, where(few, share_of(n, p, u), 0.0))
                going = minimum(two_point(n * p, p, noise, salt), n)
            gone = where(few, 0.0, going)
            n = countable(get(pool, cell), crowded) * course.homeward[ill]
            back = minimum(rounded(n * returning, noise_back, salt), n)
            add_to(pool, cell, like(people, gone) - like(people, back))
            still_away += n - back
            left += gone
            if tallies.screens[stay, city] and any_lane(back > 0.0):
                u = uniform(keys, within(site, -2 - cell))
                passed = screen(tallies, back, pools.away, stay, city, compartment, u)
                add_to(people, course.isolated[ill], cell, like(people, back) - like(people, passed))
                back = passed
            add_to(at_home, cell, like(people, back) - like(people, gone))
            home += back
        put(pools.scratch, 0, city, home)
        put(pools.scratch, 1, city, still_away)
        put(pools.scratch, 2, city, left)


@kernel
def come_and_go(
    keys: Array,
    people: Array,
    away: Array,
    course: Course,
    tallies: Tallies,
    trips: Trips,
    pools: Pools,
    arrivals: Arrivals,
    setting_out: Array,
    leaving: Inflow,
    open_: Array,
    followed: Followed,
    day: int,
) -> None:
    """`setting_out` is by (2, long stay, city): the daily chance without measures, and with them."""
    cities, listed = len(pools.busy), pools.listed
    home, still_away, left = pools.scratch[0], pools.scratch[1], pools.scratch[2]
    for stay in range(len(away)):
        for at in range(1, 1 + listed[0]):
            for row in range(3):
                put(pools.scratch, row, listed[at], f32(0))
        screens, today = tallies.screens[stay], within(within(_OUT, day), stay)
        for ill in range(len(course.ill)):
            compartment, site = course.ill[ill], within(today, course.ill[ill])
            _exchange(keys, people, away[stay, ill], course, tallies, pools, setting_out, followed, stay, ill, site)
            for age in range(course.ages):
                for at in range(followed.listed[age]):
                    city = followed.city[age, at]
                    cell = age * cities + city
                    gone = _follow(
                        trips,
                        tallies,
                        open_,
                        pools.visitors[stay, ill],
                        pools.busy,
                        arrivals,
                        trips.first[stay, city],
                        trips.first[stay, city + 1] - 1,
                        compartment,
                        get(followed.people, age, at),
                        keys,
                        within(site, 3 + cell),
                    )
                    add_to(people, compartment, cell, 0 - like(people, gone))
                    add_to(away, stay, ill, cell, like(people, gone))
                    add_to(left, city, gone)
                followed.listed[age] = 0
        for at in range(1, 1 + listed[0]):
            city, were_away = listed[at], f32(1e-30)
            for tally in range(tallies.first[stay, city], tallies.first[stay, city + 1]):
                were_away += get(pools.away, tally)
            coming, staying = (
                f32(0) if screens[city] else get(home, city) / were_away,
                get(still_away, city) / were_away,
            )
            going = get(left, city) / (get(leaving.by_city, 0, stay, city) + 1e-30)
            for tally in range(tallies.first[stay, city], tallies.first[stay, city + 1]):
                add_to(tallies.imports, tally, f64(coming * get(pools.away, tally)))
                put(pools.away, tally, get(pools.away, tally) * staying + going * get(leaving.by_tally, 0, tally))
            if any_lane(newcomers(arrivals, city, get(home, city))):
                journey = get(pools.infected_on, stay, city)
                note_arrival(arrivals, city, get(home, city), journey, keys, within(today, -2 - city))
