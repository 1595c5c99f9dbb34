"""What the kernels share: draws, admission at tallies, and the source of a first case."""

from __future__ import annotations

import numpy as np

from aerodemic.engine._pack import Arrivals
from aerodemic.engine.simd import (
    MOST_COUNTED,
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
    inlined,
    like,
    maximum,
    minimum,
    put,
    uniform,
    where,
    whole_people,
)
from aerodemic.engine.stages.return_trips._tables import Tallies, Trips

# The parts of the site of a landing.
SCREEN, FIRST, WAY = range(3)


@inlined
def countable(people: Vec, crowded: bool) -> Vec:
    """`whole_people`, for counts that are whole already. Only a `crowded` city can have too many for that."""
    n = f32(people)
    return whole_people(f64(people)) if crowded and any_lane(n >= MOST_COUNTED) else n


@inlined
def share_of(n: Vec, p: Vec, u: Vec) -> Vec:
    """How many of n: binomial for one or two people, and with the binomial's mean and variance for more."""
    return minimum(by_moments(n * p, p, u), n)


@inlined
def infect(people: Array, new_cases: Array, cell: int, hazard: Vec, u: Vec) -> Vec:
    """Takes the newly infected out of these susceptible `people`."""
    n = get(people, cell)
    count = share_of(f32(n), minimum(hazard / (1.0 + 0.5 * hazard), 0.99), u)
    put(people, cell, n - like(n, count))
    add_to(new_cases, cell, f64(count))
    return count


@inlined
def share_out(tallies: Tallies, counts: Array, stay: int, shares: Array, flow: Array) -> None:
    """Adds to each tally of this stay its `flow` times its city's share."""
    for tally in range(tallies.first[stay, 0], tallies.first[stay, len(shares)]):
        add_to(counts, tally, f64(get(shares, tallies.place[tally] - stay * len(shares)) * get(flow, tally)))


@inlined
def clear(rows: Array, listed: Array) -> None:
    for row in range(len(rows)):
        for at in range(1, 1 + listed[0]):
            put(rows, row, listed[at], f32(0))


@compiled
def screen(tallies: Tallies, count: Vec, flow: Array, stay: int, city: int, compartment: int, u: Vec) -> Vec:
    """Those of `count` who get past screening. They come through the city's tallies in proportion to `flow`."""
    first, end, coming, detected = tallies.first[stay, city], tallies.first[stay, city + 1], f32(0), f32(0)
    for tally in range(first, end):
        coming += get(flow, tally)
        detected += get(flow, tally) * get(tallies.detect, tallies.rule[tally], compartment)
    passed = count - share_of(count, minimum(detected / maximum(coming, 1e-30), 1.0), u)
    for tally in range(first, end):
        caught = get(flow, tally) * get(tallies.detect, tallies.rule[tally], compartment)
        through = f64(passed * ((get(flow, tally) - caught) / maximum(coming - detected, 1e-30)))
        add_to(tallies.imports, tally, through)
        add_to(tallies.screened, 0, tally, f64((count - passed) * (caught / maximum(detected, 1e-30))))
        add_to(tallies.screened, 1, tally, through * f64(get(tallies.screening, tallies.rule[tally])))
    return passed


@inlined
def newcomers(arrivals: Arrivals, city: int, count: Vec) -> Vec:
    """Whether these people are among the city's first, by lane."""
    return (get(arrivals.day, city) == np.inf) & (count > 0.0)


@compiled
def note_arrival(arrivals: Arrivals, city: int, count: Vec, journey: Vec, keys: Array, site: Site) -> None:
    """Reservoir sampling: of the infected who land on a city's first day, each is equally likely to be the first."""
    first = where(newcomers(arrivals, city, count), count, 0.0)
    add_to(arrivals.landed, city, i32(first))
    chosen = (first > 0.0) & (uniform(keys, site) * f32(get(arrivals.landed, city)) <= first)
    put(arrivals.journey, city, where(chosen, journey, get(arrivals.journey, city)))


@compiled
def way_in(
    trips: Trips,
    stay: int,
    city: int,
    weights: Array,
    values: Array,
    factor: Array,
    detect: Array,
    compartment: int,
    target: Vec,
) -> Vec:
    """The journey into the city at which `inflow`, added up journey by journey, reaches `target`.

    Those whom screening finds do not count, unless the compartment is -1.
    """
    chosen, so_far = i32(-1), f32(0)
    for trip in range(trips.first[stay, city], trips.first[stay, city + 1]):
        flow = get(values, trips.host[trip]) * get(factor, trips.rule_back[trip]) * weights[trip]
        if compartment >= 0:
            flow *= 1.0 - get(detect, trips.screening[trips.rule_back[trip]], compartment)
        chosen = where((so_far < target) & (flow > 0.0), trips.back[trip], chosen)
        so_far += flow
        if not any_lane(so_far < target):
            break
    return chosen
