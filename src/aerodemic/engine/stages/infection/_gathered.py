"""The day of `fast`, which draws every step in a city with few infected people, and once a day in one with many.

A city has few or many in different runs on different days, so most lanes of its vector would idle. Here the lanes hold
cities of one kind from one run. They are gathered as soon as they fill a block, while they are still in the cache.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aerodemic.engine._pack import Pack
from aerodemic.engine.methods import Fast
from aerodemic.engine.simd import (
    LANES,
    Array,
    Block,
    add_to,
    any_lane,
    compiled,
    empty_block,
    f32,
    get,
    i32,
    in_lanes,
    inlined,
    kernel,
    lanes,
    like,
    pick,
    place,
    prefetch,
    put,
    where,
    with_lane,
    within,
)
from aerodemic.engine.stages.infection._large import Expected, draw_once, empty_expected
from aerodemic.engine.stages.infection._steps import INFECTION, active_in, contacts_in, draw_day
from aerodemic.engine.stages.infection._tables import Cities, Disease, Mixing, empty_mixing

_FEW, _MANY = range(2)
# The processor does not foresee so many rows being read side by side.
_CITIES_AHEAD = 4


class World(NamedTuple):
    """All the cells, with the runs in the lanes."""

    keys: Array
    salts: Array  # (cell,)
    disease: Disease
    places: Cities
    matrices: Array  # (rule x age x age, lane)
    people: Array
    new_cases: Array
    established: Array
    residents: Array  # (cell,)
    dead_away: Array  # the rows of those who are on trips and not alive
    contacts: Array  # (cell, lane) today's factor
    away: Array  # (cell, lane) the living who are on trips
    stepping: Array  # (1, lane) 0 in the runs that are left alone, since they leap


class Gathered(NamedTuple):
    """Cities of one run, in the lanes. Each group of LANES cities takes a slot for each age."""

    cities: Array  # (kind, run, group, lane) that wait for their turn
    listed: Array  # (kind, run) how many do
    column: Array  # the same cities, one a row
    starts: Array  # (kind, run) the row at which each list starts
    keys: Array  # the run's in every lane, and so are the values of the disease
    disease: Disease
    mixing: Mixing
    people: Array  # (row, slot, lane): the compartments, and then the living who are away
    new_cases: Array
    block: Block  # these two for cities with few infected people
    gained: Array
    expected: Expected  # and this for those with many


def world_of(pack: Pack, disease: Disease, places: Cities, stepping: Array) -> World:
    compartments = len(disease.infected)
    return World(
        keys=pack.keys,
        salts=pack.salts,
        disease=disease,
        places=places,
        matrices=pack.mixing.reshape(-1, LANES),
        people=pack.people,
        new_cases=pack.new_cases,
        established=pack.established,
        residents=pack.plan.people.residents.ravel().astype(np.int64),
        dead_away=compartments + np.flatnonzero(~disease.alive[compartments:]),
        contacts=lanes((len(pack.cases),), np.float32),
        away=lanes((len(pack.cases),), pack.people.dtype),
        stepping=stepping,
    )


def empty_gathered(pack: Pack, disease: Disease, slots: int) -> Gathered:
    groups, compartments = slots // pack.ages, len(disease.infected)
    cities = lanes((2, LANES, groups), np.int32)
    return Gathered(
        cities=cities,
        listed=lanes((2,), np.int32),
        column=cities.reshape(-1, 1),
        starts=in_lanes(np.arange(0, cities.size, groups * LANES).reshape(2, LANES), np.int32),
        keys=lanes((2,), np.int32),
        disease=disease._replace(
            alive=np.append(disease.alive[:compartments], True),
            moves=disease.moves._replace(value=lanes(disease.moves.source.shape, np.float32)),
            weight=lanes(disease.weighted.shape, np.float32),
        ),
        mixing=empty_mixing(lanes((groups, pack.ages, pack.ages), np.float32), disease, slots),
        people=lanes((compartments + 1, slots), pack.people.dtype),
        new_cases=lanes((slots,), np.float64),
        block=empty_block(slots, pack.people.dtype),
        gained=lanes((compartments, slots), pack.people.dtype),
        expected=empty_expected(disease, slots),
    )


@inlined
def _take_values(world: World, own: Gathered, run: int) -> None:
    for half in range(len(own.keys)):
        put(own.keys, half, i32(world.keys[half, run]))
    for move in range(len(own.disease.moves.value)):
        put(own.disease.moves.value, move, f32(world.disease.moves.value[move, run]))
    for term in range(len(own.disease.weight)):
        put(own.disease.weight, term, f32(world.disease.weight[term, run]))


@inlined
def _gather(world: World, own: Gathered, chosen: Array, groups: int, run: int) -> None:
    places, mixing, compartments = world.places, own.mixing, len(own.gained)
    ages = mixing.matrices.shape[1]
    for group in range(groups):
        for age in range(ages):
            cells, slot = get(chosen, group) + age * len(places.rule), group * ages + age
            mixing.matrix[slot] = group
            put(mixing.contacts, slot, pick(world.contacts, cells, run))
            if places.presence.shape[1]:
                put(mixing.exposed, slot, pick(places.presence[1], cells, run))
                put(own.people, compartments, slot, pick(world.away, cells, run))
            put(own.new_cases, slot, like(own.new_cases, 0))
            for compartment in range(compartments):
                put(own.people, compartment, slot, pick(world.people[compartment], cells, run))
        if ages == 1:
            continue
        rules = i32(0)
        for side in range(LANES):
            rules = with_lane(rules, side, np.int32(places.rule[chosen[group, side]]))
        for age in range(ages):
            for other in range(ages):
                put(mixing.matrices, group, age, other, pick(world.matrices, (rules * ages + age) * ages + other, run))


@inlined
def _name_draws(world: World, own: Gathered, chosen: Array, groups: int, kind: int, run: int) -> None:
    """A cell's random numbers do not depend on its place in the block."""
    ages = own.mixing.matrices.shape[1]
    key = within(within(INFECTION, world.keys[0, run]), world.keys[1, run])
    for group in range(groups):
        for age in range(ages):
            first, slot = age * len(world.established), group * ages + age
            for side in range(LANES if kind == _MANY else 0):
                own.expected.salts[slot, side] = world.salts[first + chosen[group, side]]
            for side in range(LANES if kind == _FEW else 0):
                bits = within(key, first + chosen[group, side])
                own.block.keys[slot, 0, side] = bits
                own.block.keys[slot, 1, side] = bits >> np.uint64(32)


@inlined
def _put_back(world: World, own: Gathered, chosen: Array, groups: int, run: int) -> None:
    ages = own.mixing.matrices.shape[1]
    for group in range(groups):
        for age in range(ages):
            cells, slot = get(chosen, group) + age * len(world.established), group * ages + age
            place(world.new_cases, cells, run, pick(world.new_cases, cells, run) + get(own.new_cases, slot))
            for compartment in range(len(own.gained)):
                place(world.people[compartment], cells, run, get(own.people, compartment, slot))


@compiled
def _spread_among(sampler: Fast, world: World, own: Gathered, kind: int, run: int, day: int) -> None:
    """One day of the cities of this kind that the run has listed."""
    chosen, listed = own.cities[kind, run], own.listed[kind, run]
    groups = (listed + LANES - 1) // LANES
    size = groups * own.mixing.matrices.shape[1]
    # Spare lanes repeat a city, and so write back just what it does.
    for spare in range(listed, groups * LANES):
        chosen[groups - 1, spare % LANES] = chosen[groups - 1, 0]
    _take_values(world, own, run)
    _gather(world, own, chosen, groups, run)
    _name_draws(world, own, chosen, groups, kind, run)
    if kind == _MANY:
        draw_once(own.keys, own.disease, own.people, own.new_cases, own.mixing, own.expected, size, day)
    else:
        block, site = own.block, within(INFECTION, day)
        block.size[0] = size
        draw_day(sampler, own.disease, own.people, own.new_cases, own.mixing, block, own.gained, block.cell, site)
    _put_back(world, own, chosen, groups, run)
    own.listed[kind, run] = 0


@inlined
def _spread_among_lists(sampler: Fast, world: World, own: Gathered, shortest: int, day: int) -> None:
    for kind in range(len(own.listed)):
        for run in range(LANES):
            if own.listed[kind, run] >= shortest:
                _spread_among(sampler, world, own, kind, run, day)


@inlined
def _prepare(world: World, city: int, day: int) -> None:
    """Sets the `contacts` and `away` of its cells, and fetches what else will be gathered."""
    places, compartments = world.places, len(world.disease.infected)
    contacts = contacts_in(places, city, day)
    for age in range(len(world.contacts) // len(places.rule)):
        cell = age * len(places.rule) + city
        prefetch(world.new_cases, cell)
        if not places.presence.shape[1]:
            put(world.contacts, cell, contacts)
            continue
        put(world.contacts, cell, contacts * get(places.presence, 0, cell))
        prefetch(places.presence, 1, cell)
        # A cell keeps its residents, so there is no need to read all the pools of those who are away.
        away = like(world.away, world.residents[cell])
        for row in range(compartments):
            prefetch(world.people, row, cell + _CITIES_AHEAD)
            away -= get(world.people, row, cell)
        for at in range(len(world.dead_away)):
            away -= get(world.people, world.dead_away[at], cell)
        put(world.away, cell, away)


@kernel
def spread(sampler: Fast, world: World, own: Gathered, many_people: float, day: int) -> None:
    room = own.cities.shape[2] * LANES
    for city in range(len(world.established)):
        active = where(active_in(world.disease, world.people, city), i32(get(world.stepping, 0)), 0)
        if not any_lane(active > 0):
            continue
        _prepare(world, city, day)
        many = where(get(world.established, city) >= many_people, active, 0)
        # Every run writes the city at the end of its list, and only those in which it is active count it.
        listed = where(many > 0, get(own.listed, _MANY), get(own.listed, _FEW))
        starts = where(many > 0, get(own.starts, _MANY), get(own.starts, _FEW))
        place(own.column, starts + listed, 0, i32(city))
        add_to(own.listed, _MANY, many)
        add_to(own.listed, _FEW, active - many)
        if any_lane(listed + active == room):
            _spread_among_lists(sampler, world, own, room, day)
    _spread_among_lists(sampler, world, own, 1, day)
