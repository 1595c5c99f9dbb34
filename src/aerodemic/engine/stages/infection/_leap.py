"""The day of `fast` in one leap, for a disease whose cases infect hardly anyone on the day that they catch it.

First each compartment in turn has one draw for all who leave it: those who were there at dawn, and those who have
entered it since. Then the infectious of dawn and of dusk infect others, in one draw. Last, those move on too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aerodemic.engine._pack import Pack
from aerodemic.engine.methods import Fast
from aerodemic.engine.simd import (
    Array,
    Block,
    Vec,
    add_to,
    any_lane,
    block_movers,
    by_mean_and_variance,
    f32,
    f64,
    get,
    in_lanes,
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
    where,
    within,
)
from aerodemic.engine.stages.infection._steps import (
    INFECTION,
    active_in,
    add_city,
    chance_of,
    set_hazards,
    share_contacts,
)
from aerodemic.engine.stages.infection._tables import Cities, Disease, Mixing, Moves, chain_of
from aerodemic.plan import Weighing, shares_leaving
from aerodemic.scenario import Rates

_PROGRESSION = np.uint64(14 << 48)
# The processor does not foresee so many rows being read side by side.
_CITIES_AHEAD = 4
_DAWN, _DUSK = range(2)
# The two turns of progression.
_OF_DAWN, _OF_NEW_CASES = range(2)


class Progression(NamedTuple):
    """The compartments that people leave by themselves. Each comes before all that it leads to."""

    source: Array
    chances: Array  # (source, 2, lane) of leaving, for someone who was there at dawn, and for someone who entered since
    first_exit: Array  # (source + 1,)
    exits: Moves  # the chances of those who leave


class Leap(NamedTuple):
    """What a leap needs besides the disease, and room for a block of cells, a slot for each."""

    progression: Progression
    stepping: Array  # (1, lane) 1 in the runs that are left alone, since they take steps
    keeps_residents: bool  # whether trips are return trips
    ends: Array  # the compartments that nobody leaves by themselves
    salts: Array  # (cell,)
    residents: Array  # (cell,)
    dead: Array  # those rows of the people
    infectious: Array  # those compartments
    weights: Array  # (2, lane) of the infectious at dawn, and at dusk
    noise: Array  # (turn, exit, 2, lane) the day's jitter
    slots: Array  # counts from 0
    slot_salts: Array
    spreaders: Array  # (compartment, slot, lane) the infectious, so weighted
    entered: Array  # (compartment, slot, lane) today
    leaving: Array  # (slot, lane) who have yet to be given an exit


def leap_of(pack: Pack, disease: Disease, slots: int, stepping: Array) -> Leap:
    progression = _in_order_of_illness(pack.rates)
    weighing = Weighing.of(pack.rates)
    compartments = len(disease.infected)
    return Leap(
        progression=progression,
        stepping=stepping,
        keeps_residents=pack.plan.journeys.returning,
        ends=np.setdiff1d(np.arange(compartments), progression.source),
        salts=pack.salts,
        residents=pack.plan.people.residents.ravel().astype(np.int64),
        dead=np.flatnonzero(~disease.alive),
        infectious=np.unique(disease.weighted),
        weights=in_lanes(weighing.factor * np.array([1 - weighing.dusk_share, weighing.dusk_share])),
        noise=lanes((2, len(progression.exits.source), 2), np.int32),
        slots=np.arange(slots),
        spreaders=lanes((compartments, slots), np.float32),
        slot_salts=np.zeros(slots, np.uint32),
        entered=lanes((compartments, slots), pack.people.dtype),
        leaving=lanes((slots,), pack.people.dtype),
    )


def _in_order_of_illness(rates: Rates) -> Progression:
    progressing = rates.is_progression
    per_day = rates.progression(progressing)
    joined = np.zeros(per_day.shape[1:], bool)
    joined[rates.source[progressing], rates.target[progressing]] = True
    sources = np.flatnonzero(joined.any(axis=1))
    ahead = [rates.reachable_from(np.arange(len(joined)) == source, progressing).sum() for source in sources]
    sources = sources[np.argsort(np.negative(ahead), kind="stable")]
    exit_per_day = np.maximum(-per_day[:, sources, sources], 1e-300)

    place, target = np.nonzero(joined[sources])
    source = sources[place]
    shares = per_day[:, source, target] / exit_per_day[:, place]
    return Progression(
        source=sources,
        chances=in_lanes(np.transpose(shares_leaving(exit_per_day), (2, 0, 1))),
        first_exit=np.searchsorted(place, np.arange(len(sources) + 1)),
        # Numbered by compartment, so that the compartments of a measure shift no random number.
        exits=chain_of(source, target, shares, (source << 16) + target),
    )


@inlined
def _count_spreaders(people: Array, cells: Array, size: int, own: Leap, moment: int) -> None:
    """Those of dawn start the weighted sum, and those of dusk complete it."""
    weight = get(own.weights, moment)
    for at in range(len(own.infectious)):
        spreaders = own.spreaders[own.infectious[at]]
        for slot in range(size):
            now = f32(get(people, own.infectious[at], cells[slot]))
            put(spreaders, slot, now * weight if moment == _DAWN else get(spreaders, slot) + now * weight)


@inlined
def _infect(
    sampler: Fast, disease: Disease, people: Array, new_cases: Array, mixing: Mixing, block: Block, own: Leap, day: int
) -> None:
    """True draws, since they decide which chains die out."""
    size = block.size[0]
    leaping = 1 - get(own.stepping, 0)
    set_hazards(disease, mixing, own.spreaders, own.slots, block.chance, size, 1.0, False)
    for hazard in range(len(disease.exits)):
        source = disease.moves.source[hazard]
        target = disease.moves.target[hazard]
        for slot in range(size):
            put(block.chance, slot, chance_of(disease, mixing.hazard, hazard, slot) * leaping)
        site = within(within(INFECTION, day), disease.moves.number[hazard])
        for listed in range(block_movers(sampler, people[source], block, site, False)):
            slot = block.drawn[listed]
            moved = get(block.moved, listed)
            add_to(people, source, block.cell[slot], 0 - moved)
            add_to(own.entered, target, slot, moved)
            if disease.infected[target] and not disease.infected[source]:
                add_to(new_cases, block.cell[slot], f64(moved))


@inlined
def _of_two_groups(n: Vec, p: Vec, other_n: Vec, other_p: Vec, u: Vec) -> Vec:
    """How many move of n people and of `other_n`, by moments. For one or two people in all, that is the true law."""
    everyone = f32(n + other_n)
    movers = f32(n) * p + f32(other_n) * other_p
    variance = f32(n) * (p * (1 - p)) + f32(other_n) * (other_p * (1 - other_p))
    most_move = movers + movers > everyone
    rarer_mean = where(most_move, everyone - movers, movers)
    rarer = minimum(like(n, by_mean_and_variance(rarer_mean, variance, u)), n + other_n)
    return where(most_move, n + other_n - rarer, rarer)


@inlined
def _noise(own: Leap, turn: int, way: int) -> tuple[Vec, Vec]:
    return get(own.noise, turn, way, 0), get(own.noise, turn, way, 1)


@inlined
def _progress(people: Array, cells: Array, size: int, own: Leap, turn: int) -> None:
    """In the first turn, of all who were there at dawn. In the second, of the newly infected, who are only rounded."""
    progression = own.progression
    leaping = 1 - get(own.stepping, 0)
    for at in range(len(progression.source)):
        source = progression.source[at]
        # Whoever has taken no earlier exit takes the last, which so has its noise to spare.
        noise = _noise(own, turn, progression.first_exit[at + 1] - 1)
        chance_at_dawn = get(progression.chances, at, 0) * leaping
        chance_since = get(progression.chances, at, 1) * leaping
        for slot in range(size):
            there = get(people, source, cells[slot])
            entered = get(own.entered, source, slot)
            salt = own.slot_salts[slot]
            if turn == _OF_DAWN:
                leaving = _of_two_groups(there, chance_at_dawn, entered, chance_since, quick_uniform(noise, salt))
            else:
                leaving = minimum(like(people, rounded(f32(entered) * chance_since, noise, salt)), entered)
            put(people, source, cells[slot], there + entered - leaving)
            put(own.entered, source, slot, like(people, 0))
            put(own.leaving, slot, leaving)
        _share_out(own, at, size, turn)
    for at in range(len(own.ends)):
        for slot in range(size):
            add_to(people, own.ends[at], cells[slot], get(own.entered, own.ends[at], slot))
            put(own.entered, own.ends[at], slot, like(people, 0))


@inlined
def _share_out(own: Leap, at: int, size: int, turn: int) -> None:
    """Those who are leaving that source, among its exits."""
    exits = own.progression.exits
    last_exit = own.progression.first_exit[at + 1] - 1
    nobody = like(own.leaving, 0)
    for way in range(own.progression.first_exit[at], last_exit):
        chance = get(exits.value, way)
        for slot in range(size):
            u = quick_uniform(_noise(own, turn, way), own.slot_salts[slot])
            taking = _of_two_groups(get(own.leaving, slot), chance, nobody, chance, u)
            add_to(own.leaving, slot, 0 - taking)
            add_to(own.entered, exits.target[way], slot, taking)
    for slot in range(size):
        add_to(own.entered, exits.target[last_exit], slot, get(own.leaving, slot))


@inlined
def _share_contacts_of_residents(people: Array, mixing: Mixing, cells: Array, size: int, own: Leap) -> None:
    """As `share_contacts`. On return trips a cell keeps its residents, so the pools of the living need not be read."""
    for slot in range(size):
        living = like(people, own.residents[cells[slot]])
        for at in range(len(own.dead)):
            living -= get(people, own.dead[at], cells[slot])
        put(mixing.per_contact, slot, get(mixing.contacts, slot) / maximum(f32(living), 1.0))


@kernel
def leap(
    sampler: Fast,
    keys: Array,
    disease: Disease,
    people: Array,
    new_cases: Array,
    places: Cities,
    mixing: Mixing,
    block: Block,
    own: Leap,
    day: int,
) -> None:
    for turn in range(len(own.noise)):
        site = within(within(_PROGRESSION, day), turn)
        for way in range(own.noise.shape[1]):
            multiplier, offset = jitter(keys, within(site, own.progression.exits.number[way]))
            put(own.noise, turn, way, 0, multiplier)
            put(own.noise, turn, way, 1, offset)
    for slot in range(len(block.cell)):
        put(block.keys, slot, 0, get(keys, 0))
        put(block.keys, slot, 1, get(keys, 1))
    size = 0
    cities = len(places.rule)
    for city in range(cities):
        if any_lane(active_in(disease, people, city)):
            size = add_city(places, mixing, block.cell, size, city, day)
        if size < len(block.cell) and city < cities - 1:
            continue
        for slot in range(size):
            cell = block.cell[slot]
            block.number[slot] = cell
            own.slot_salts[slot] = own.salts[cell]
            for compartment in range(len(own.entered)):
                prefetch(people, compartment, cell + _CITIES_AHEAD)
            prefetch(new_cases, cell + _CITIES_AHEAD)
        block.size[0] = size
        if own.keeps_residents:
            _share_contacts_of_residents(people, mixing, block.cell, size, own)
        else:
            share_contacts(disease, people, mixing, block.cell, size)
        _count_spreaders(people, block.cell, size, own, _DAWN)
        _progress(people, block.cell, size, own, _OF_DAWN)
        _count_spreaders(people, block.cell, size, own, _DUSK)
        _infect(sampler, disease, people, new_cases, mixing, block, own, day)
        _progress(people, block.cell, size, own, _OF_NEW_CASES)
        size = 0
