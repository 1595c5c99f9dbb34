"""One day of one-way travel: each compartment shares itself out as a multinomial (Colizza et al. 2006, eqs. 1, 2).

Everyone boards before anyone lands, so nobody takes two trips. People are conserved exactly.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from aerodemic.engine._pack import Arrivals, Pack, Stage
from aerodemic.engine.methods import Method
from aerodemic.engine.simd import (
    Array,
    Site,
    Vec,
    add_to,
    any_lane,
    by_moments,
    compiled,
    f32,
    f64,
    get,
    i32,
    in_lanes,
    inlined,
    jitter,
    jittered,
    kernel,
    lanes,
    maximum,
    minimum,
    put,
    quick_uniform,
    rarer_outcomes,
    salts,
    uniform,
    where,
    whole_people,
    within,
)
from aerodemic.plan import Plan, sums

_TRAVEL, _SEATS = np.uint64(3 << 48), np.uint64(0)
_NOISE, _BOARD, _SCREEN, _SCREEN_BULK, _SOURCE, _BULK, _FIRST_COMPARTMENT = 0, 1, 2, 3, 4, 5, 8
_FRACTION_BITS = 29
_WHOLE_PERSON = 1 << _FRACTION_BITS
# Above the limit on a city's daily passengers, with their noise, and within an int32.
_MOST_BOARDING = 2.1e9
# A flow is bulk if this many of the compartment are in the city, this many infected at the destination, and
# at most this share of the city flies in a day. A spent city needs none.
BULK_PEOPLE, BULK_LEAVING = 30.0, 0.2

# Among so many routes, the healthy take one that carries at most this share of either city only once in so many days.
MANY_ROUTES, THIN_SHARE, TURN_DAYS = 1000, 0.005, 4


class _Routes(NamedTuple):
    """The plan's journeys."""

    first: Array  # (city + 1,) where each city's routes begin
    destination: Array
    tally: Array
    salt: Array
    chance: Array
    noise: Array
    rule: Array
    open: Array  # (rule, lane)
    most_leaving: Array  # (city,) a person's chance of boarding any route, on a day when all are at their fullest
    willing: Array  # (compartment, lane)
    propensity: Array  # (age, city)


class _Turns(NamedTuple):
    """The routes that the healthy take, on each day of a cycle."""

    first: Array  # (day, city + 1)
    destination: Array
    rule: Array
    chance: Array


def _most_leaving(plan: Plan) -> Array:
    return sums(plan.journeys.origin, plan.journeys.chance + plan.journeys.noise, len(plan.seeds))


def _turns(plan: Plan) -> _Turns:
    journeys, population = plan.journeys, plan.network.population
    origin, destination = journeys.origin, journeys.destination
    thin = journeys.passengers_per_day <= THIN_SHARE * np.minimum(population[origin], population[destination])
    thin &= (_most_leaving(plan)[origin] <= BULK_LEAVING) & (len(thin) >= MANY_ROUTES and not plan.first_release_draws)
    # Both directions have the same turn, so populations stay level.
    day, route = np.nonzero(~thin | ((origin + destination) % TURN_DAYS == np.arange(TURN_DAYS)[:, None]))
    starts = np.arange(TURN_DAYS)[:, None] * len(population) + np.arange(len(population) + 1)
    return _Turns(
        np.searchsorted(day * len(population) + origin[route], starts),
        destination[route].astype(np.uint32),
        plan.measures.journeys.of_item[route].astype(np.uint32),
        (journeys.chance * np.where(thin, TURN_DAYS, 1))[route].astype(np.float32),
    )


class _Landing(NamedTuple):
    city: Array  # (tally,)
    rule: Array
    landed: Array  # (2, tally, lane) of the compartment being moved: in bulk, and past screening
    imports: Array
    infected: Array  # (compartment,)
    isolated: Array
    screening: Array  # (rule, lane)
    detect: Array  # (rule, compartment, lane)
    screened: Array


class OneWayTravel(Stage):
    def __init__(self, pack: Pack, method: Method) -> None:
        plan, journeys, tallies, cities = pack.plan, pack.plan.journeys, pack.plan.tallies, len(pack.infected)
        first = np.searchsorted(journeys.origin, np.arange(cities + 1))
        routes = _Routes(
            first=first.astype(np.uint32),
            destination=journeys.destination.astype(np.uint32),
            tally=tallies.of_entry[plan.entries.of_journey].astype(np.uint32),
            salt=salts(_SEATS, len(journeys.origin)),
            chance=journeys.chance.astype(np.float32),
            noise=journeys.noise.astype(np.float32),
            rule=plan.measures.journeys.of_item.astype(np.uint32),
            open=pack.open,
            most_leaving=_most_leaving(plan),
            willing=in_lanes(pack.rates.travel.T),
            propensity=plan.people.propensity.astype(np.float32),
        )
        landing = _Landing(
            tallies.city, tallies.screening, lanes((2, len(tallies.city)), np.int32), pack.imports, pack.rates.infected,
            plan.layout.isolated, pack.screening, pack.detect, pack.screened,
        )  # fmt: skip
        moving, rounded = pack.rates.travel.any(axis=0), ~pack.rates.infected & method.approximates
        most = int(np.diff(first).max())
        scratch = np.zeros(most, np.uint32), lanes((2, most), np.float32)
        shared = pack.keys, pack.people.reshape(len(pack.people), pack.ages, cities, -1), routes
        bulk = BULK_PEOPLE if method.approximates else np.inf
        drawn = (
            pack.with_ages(moving & ~rounded),
            landing,
            pack.arrivals,
            pack.established,
            bulk,
            plan.first_release_draws,
        )
        self._kernels = [move_drawn(method.on_routes, *shared, *drawn, *scratch)]
        if (moving & rounded).any():
            healthy = pack.with_ages(moving & rounded), plan.shared(_turns), lanes((cities,), np.int32)
            self._kernels[:0] = [move_rounded(*shared, *healthy)]

    def __call__(self, day: int) -> None:
        for move in self._kernels:
            move(day)


@compiled
def _screen(
    sampler: Any,
    keys: Array,
    people: Array,
    landing: _Landing,
    compartment: int,
    age: int,
    tally: int,
    count: Vec,
    site: Site,
) -> Vec:
    """Isolates the travellers who are detected. Returns the others."""
    rule = landing.rule[tally]
    caught = sampler.draw(f64(count), get(landing.detect, rule, compartment), keys, site)
    add_to(people, landing.isolated[compartment], age, landing.city[tally], caught)
    add_to(landing.screened, 0, tally, caught)
    add_to(landing.screened, 1, tally, (f64(count) - caught) * f64(get(landing.screening, rule)))
    return count - i32(caught)


@inlined
def _note_source(keys: Array, arrivals: Arrivals, city: int, count: Vec, journey: int, site: Site) -> None:
    """Reservoir sampling: of the infected who land on a city's first day, each is equally likely to be the first."""
    first = where(get(arrivals.day, city) == np.inf, count, 0)
    add_to(arrivals.landed, city, first)
    chosen = (first > 0) & (uniform(keys, site) * f32(get(arrivals.landed, city)) <= f32(first))
    put(arrivals.journey, city, where(chosen, journey, get(arrivals.journey, city)))


@kernel
def move_drawn(
    sampler: Any,
    keys: Array,
    people: Array,
    routes: _Routes,
    compartments: Array,
    landing: _Landing,
    arrivals: Arrivals,
    established: Array,
    bulk_people: float,
    first_release: bool,
    to_draw: Array,
    chances: Array,
    day: int,
) -> None:
    """A chain of binomials on those still at home.

    Two passes, free of branches, first settle the bulk flows and list the other routes that may carry someone.
    """
    today = within(_TRAVEL, day)
    # The seats filled on a flight are the same for every compartment.
    noise = jitter(keys, within(today, _NOISE))
    for group in range(len(compartments)):
        compartment, age = compartments[group, 0], compartments[group, 1]
        site = within(today, _FIRST_COMPARTMENT + compartment + (age << 16))
        boarding, ill = within(site, _BOARD), landing.infected[compartment]
        bulk_noise = jitter(keys, within(site, _BULK))
        for city in range(len(routes.first) - 1):
            present = get(people, compartment, age, city)
            if not any_lane(present >= 1.0):
                continue
            at_dawn, keen = whole_people(present), routes.propensity[age, city]
            willing, most_leaving = get(routes.willing, compartment) * keen, routes.most_leaving[city] * keen
            least = bulk_people if most_leaving <= BULK_LEAVING else np.inf
            many = where(get(established, city) == np.inf, _MOST_BOARDING, at_dawn) >= least
            # The infected that a destination needs for a bulk flow.
            enough, willing = where(many, f32(BULK_PEOPLE), np.nan), where(at_dawn > 0.0, willing, 0.0)
            left, bulk_chance, others = i32(minimum(at_dawn, _MOST_BOARDING)), f32(0), 0
            at_start, first, end = left, routes.first[city], routes.first[city + 1]
            for route in range(first, end):
                seats = jittered(noise, routes.salt[route]) * routes.noise[route] + routes.chance[route]
                chance = seats * (get(routes.open, routes.rule[route]) * willing)
                in_bulk = where(get(established, routes.destination[route]) >= enough, chance, 0.0)
                put(chances, 1, route - first, in_bulk)
                to_draw[others], bulk_chance = route, bulk_chance + in_bulk
                put(chances, 0, others, chance - in_bulk)
                others += any_lane(chance > in_bulk)
            for route in range(first, end if any_lane(bulk_chance > 0.0) else 0):
                if first_release:
                    u = uniform(keys, within(boarding, route))
                else:
                    u = quick_uniform(bulk_noise, routes.salt[route])
                in_bulk = get(chances, 1, route - first)
                count = minimum(i32(by_moments(at_dawn * in_bulk, in_bulk, u)), left)
                left -= count
                add_to(landing.landed, 0, routes.tally[route], count)
            # Most flights carry nobody of this compartment: P(anyone) is at most the mean, so at most this x chance.
            most, listed_chance, listed = at_dawn * (1.002 / max(1 - most_leaving, 1e-12)), f32(0), 0
            for place in range(others):
                route, chance = to_draw[place], get(chances, 0, place)
                to_draw[listed] = route
                put(chances, 0, listed, chance)
                put(chances, 1, listed, listed_chance)
                listed_chance += chance
                listed += any_lane(uniform(keys, within(boarding, route)) < most * chance)
            gone = at_start - left
            for place in range(listed):
                route, chance = to_draw[place], get(chances, 0, place)
                there, destination, tally = (
                    within(boarding, route),
                    routes.destination[route],
                    routes.tally[route],
                )
                u, at_home = uniform(keys, there), maximum(at_dawn - f32(gone), 0.0)
                p = chance / maximum((1.0 - bulk_chance) - get(chances, 1, place), 1e-30)
                rarer = rarer_outcomes(sampler, at_home, p, u, keys, there)
                count = i32(where(u < most * chance, where(p > 0.5, at_home - rarer, rarer), 0.0))
                gone += count
                if ill and any_lane(get(landing.screening, landing.rule[tally]) > 0.0):
                    there = within(within(site, _SCREEN), route)
                    count = _screen(sampler, keys, people, landing, compartment, age, tally, count, there)
                add_to(landing.landed, 1, tally, count)
                if ill and arrivals.waiting[destination]:
                    _note_source(keys, arrivals, destination, count, route, within(within(site, _SOURCE), route))
            put(people, compartment, age, city, present - f64(gone))
        for tally in range(len(landing.city)):
            count, drawn = get(landing.landed, 0, tally), get(landing.landed, 1, tally)
            if any_lane(count + drawn > 0):
                if ill and any_lane(get(landing.screening, landing.rule[tally]) > 0.0):
                    there = within(within(site, _SCREEN_BULK), tally)
                    count = _screen(sampler, keys, people, landing, compartment, age, tally, count, there)
                add_to(people, compartment, age, landing.city[tally], f64(count + drawn))
                add_to(landing.imports, tally, f64(count + drawn) * (1.0 if ill else 0.0))
                put(landing.landed, 0, tally, i32(0))
                put(landing.landed, 1, tally, i32(0))


@kernel
def move_rounded(
    keys: Array, people: Array, routes: _Routes, compartments: Array, turns: _Turns, landed: Array, day: int
) -> None:
    """Expected flows, by systematic rounding with one random offset a city, so that each route's mean is right."""
    first = turns.first[day % TURN_DAYS]
    for group in range(len(compartments)):
        compartment, age = compartments[group, 0], compartments[group, 1]
        site = within(within(within(_TRAVEL, day), _FIRST_COMPARTMENT + compartment + (age << 16)), _BOARD)
        for city in range(len(landed)):
            present = get(people, compartment, age, city)
            if first[city] == first[city + 1] or not any_lane(present >= 1.0):
                continue
            at_home = whole_people(present)
            flying = at_home * (get(routes.willing, compartment) * routes.propensity[age, city])
            # Fractions add up in fixed point: a float32 total would lose a small route listed after large ones.
            fractions = i32((1.0 - uniform(keys, within(site, city))) * _WHOLE_PERSON)
            left = at_start = i32(minimum(at_home, _MOST_BOARDING))
            for route in range(first[city], first[city + 1]):
                flow = flying * (get(routes.open, turns.rule[route]) * turns.chance[route])
                whole = i32(flow)
                fractions += i32((flow - f32(whole)) * _WHOLE_PERSON)
                count = minimum(whole + (fractions >> _FRACTION_BITS), left)
                fractions &= _WHOLE_PERSON - 1
                left -= count
                add_to(landed, turns.destination[route], count)
            put(people, compartment, age, city, present - f64(at_start - left))
        for city in range(len(landed)):
            add_to(people, compartment, age, city, f64(get(landed, city)))
            put(landed, city, i32(0))
