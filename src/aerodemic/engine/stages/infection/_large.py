"""Cities with many infected people: the day's steps as expected flows, and then one draw for each flow."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aerodemic.engine.simd import (
    LANES,
    Array,
    Site,
    add_to,
    any_lane,
    f32,
    f64,
    get,
    inlined,
    jitter,
    kernel,
    lane,
    maximum,
    minimum,
    put,
    two_point,
    where,
    within,
)
from aerodemic.engine.stages.infection._steps import active_in, add_city, chance_of, set_hazards, step_days
from aerodemic.engine.stages.infection._tables import Cities, Disease, Mixing

_LARGE = np.uint64(13 << 48)
# A flow has noise of its own if those who stay behind are this many standard deviations of it.
_MARGIN = 4.0


class Expected(NamedTuple):
    """A block of cells, a slot for each."""

    cell: Array  # (slot,)
    slots: Array  # counts from 0
    salts: Array  # (cell,)
    large: Array  # (slot, lane) 1 where the epidemic is
    spare: Array
    growth: Array  # of the infected over the day
    away: Array  # the living who are in no compartment
    people: Array  # (compartment, slot, lane)
    gained: Array
    flow: Array  # (move, slot, lane) so far today


@inlined
def _expect_day(disease: Disease, mixing: Mixing, block: Expected, size: int) -> None:
    """The steps of `draw_day`."""
    steps, hazards, moves, people = disease.steps_per_day, len(disease.exits), disease.moves, block.people
    for step in range(steps if disease.euler else steps + 1):
        for slot in range(size if step == 0 or disease.deadly else 0):
            living = get(block.away, slot)
            for compartment in range(len(people)):
                if disease.alive[compartment]:
                    living += get(people, compartment, slot)
            put(mixing.per_contact, slot, get(mixing.contacts, slot) / maximum(living, 1.0))
        for part in range(3 if step < steps else 2):
            if part < disease.generations:
                spreaders = block.gained if part else people
                set_hazards(
                    disease, mixing, spreaders, block.slots, block.spare, size, step_days(disease, step), part == 1
                )
            last = len(moves.source) if part == 2 else hazards if part < disease.generations else 0
            for move in range(hazards if part == 2 else 0, last):
                source, target, flow = people[moves.source[move]], block.gained[moves.target[move]], block.flow[move]
                for slot in range(size if part < 2 else 0):
                    put(block.spare, slot, chance_of(disease, mixing.hazard, move, slot))
                chances, first, stride = (block.spare, 0, 1) if part < 2 else (moves.value, move, 0)
                for slot in range(size):
                    moved = get(source, slot) * get(chances, first + stride * slot)
                    put(source, slot, get(source, slot) - moved)
                    add_to(target, slot, moved)
                    add_to(flow, slot, moved)
            for compartment in range(len(people) if part else 0):
                for slot in range(size if disease.targets[part - 1, compartment] else 0):
                    add_to(people, compartment, slot, get(block.gained, compartment, slot))
                    put(block.gained, compartment, slot, f32(0))


@inlined
def _draw_flows(
    keys: Array, disease: Disease, people: Array, new_cases: Array, block: Expected, size: int, site: Site
) -> bool:
    """Moves whole people in proportion to the expected ones. Returns whether a flow waits for a later one to feed it.

    A birth-death process that grows by a factor g in a day gains a variance of g for each event. A flow that may empty
    its compartment is a binomial share of those who are there.
    """
    moves, waiting = disease.moves, False
    for move in range(len(moves.source)):
        source, target, noise = moves.source[move], moves.target[move], jitter(keys, within(site, moves.number[move]))
        for slot in range(size):
            cell, pool, wanted = block.cell[slot], get(block.people, source, slot), get(block.flow, move, slot)
            n, flow = get(people, source, cell), minimum(wanted, pool)
            left, share = pool - flow, flow / maximum(pool, 1e-30)
            free = left * left > pool * _MARGIN**2
            mean = where(free, flow, f32(n) * share)
            lessened = where(free, 1.0 - minimum(get(block.growth, slot), maximum(flow, 1.0)), share)
            count = minimum(f64(two_point(mean, lessened, noise, block.salts[cell])), n)
            put(people, source, cell, n - count)
            add_to(people, target, cell, count)
            if disease.infected[target] and not disease.infected[source]:
                add_to(new_cases, cell, count)
            put(block.people, source, slot, left)
            add_to(block.people, target, slot, flow)
            rest = where(flow < wanted * 0.9999, wanted - flow, 0.0)
            put(block.flow, move, slot, rest)
            waiting |= any_lane(rest > 0.0)
    return waiting


@kernel
def spread_where_many(
    keys: Array,
    disease: Disease,
    people: Array,
    new_cases: Array,
    places: Cities,
    established: Array,
    many_people: float,
    few: Array,
    listed: Array,
    mixing: Mixing,
    block: Expected,
    day: int,
) -> None:
    """Lists each run's other cities in `few`."""
    size, cities, compartments = 0, len(places.rule), len(block.people)
    for city in range(cities):
        active, many = active_in(disease, people, city), get(established, city) >= many_people
        others = where(many, 0.0, where(active, f32(1), 0.0))
        for run in range(LANES if any_lane(others > 0.0) else 0):
            few[run, listed[run]] = city
            listed[run] += lane(others, run) > 0
        if any_lane(active & many):
            for age in range(mixing.matrices.shape[1]):
                put(block.large, size + age, where(many, f32(1), 0.0))
            size = add_city(places, mixing, block.cell, size, city, day)
        if size < len(block.cell) and (size == 0 or city < cities - 1):
            continue
        for slot in range(size):
            away = f64(0)
            for row in range(compartments, len(people)):
                if disease.alive[row]:
                    away += get(people, row, block.cell[slot])
            put(block.away, slot, f32(away))
            for compartment in range(compartments):
                n = f32(get(people, compartment, block.cell[slot])) * get(block.large, slot)
                put(block.people, compartment, slot, n)
        _expect_day(disease, mixing, block, size)
        for slot in range(size):
            before = after = f32(1e-30)
            for compartment in range(compartments):
                n = f32(get(people, compartment, block.cell[slot])) * get(block.large, slot)
                if disease.infected[compartment]:
                    before, after = before + n, after + get(block.people, compartment, slot)
                put(block.people, compartment, slot, n)
            put(block.growth, slot, minimum(after / before, _MARGIN))
        for sweep in range(2 * disease.steps_per_day + 1):
            if not _draw_flows(keys, disease, people, new_cases, block, size, within(within(_LARGE, day), sweep)):
                break
        for move in range(len(block.flow)):
            for slot in range(size):
                put(block.flow, move, slot, f32(0))
        size = 0
