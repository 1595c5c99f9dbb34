"""The arrays that the kernels of return trips work on. An `ill` index counts the infected compartments."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from aerodemic.engine._pack import Pack
from aerodemic.engine.simd import MOST_COUNTED, Array, in_lanes
from aerodemic.engine.stages.infection._tables import Moves, chain_of, joined
from aerodemic.plan import Plan, expm, leaps, sums


class Tallies(NamedTuple):
    """The plan's, and what happens at them."""

    first: Array  # (stay, city + 1) where each city's begin
    place: Array  # (tally,) its stay x cities + its city
    rule: Array  # of screening
    screens: Array  # (stay, city) whether any measure ever screens one of them
    screening: Array  # (rule, lane)
    detect: Array  # (rule, compartment, lane)
    imports: Array  # (tally, lane)
    screened: Array  # (2, tally, lane)


class Trips(NamedTuple):
    """The plan's journeys by stay and by the traveller's home, for following single travellers."""

    first: Array  # (stay, city + 1)
    host: Array
    tally: Array  # at the host
    rule: Array
    chance: Array
    so_far: Array  # the chances of the home's trips up to this one, added up
    out: Array  # the journey there
    back: Array  # the journey back, and the next two are its own
    chance_back: Array
    rule_back: Array
    screening: Array  # (rule,) its rule of screening


class Course(NamedTuple):
    """The disease, as far as travellers carry it."""

    coarse: bool  # whether long trips take the shortcuts that go with leaps
    ages: int
    salts: Array  # (cell,)
    ill: Array  # the compartment of each
    isolated: Array
    homeward: Array  # (ill,) 0 for those who are isolated on a trip, and stay until their illness is over; else 1
    willing: Array  # (ill, lane) to travel
    healthy_willing: Any
    propensity: Array  # (cell,) to travel
    crowded: Array  # (city,) whether a cell has more residents than single precision counts
    stay_days: Array
    weight: Array  # (force, ill, lane); transitions with the same contact weights share a force of infection
    catching: Array  # (transition, 4): its source, target, target's ill index, and force
    rate: Array  # (transition, lane)


class Presence(NamedTuple):
    """From the policy's `Presence`. Lanes are the last axis."""

    per_stayer: Array  # (city,) one over the share who are not on a long trip
    per_person: Array  # (city,) one over the people there
    visitors_meet: Array
    out_briefly: Array  # (cell,)
    met: Array  # what an infectious resident adds to the force of infection on visitors
    meets: Array  # what visitors add to that on residents


class Pools(NamedTuple):
    """Lanes are the last axis."""

    visitors: Array  # (long stay, ill, city)
    away: Array  # (tally,) the infected residents who will come back through it
    infected_on: Array  # (long stay, city) the way back of the last resident to be infected elsewhere
    busy: Array  # (city,) without lanes: whether it may hold infected people
    listed: Array  # how many cities a kernel works on, and then which: at first, those busy today or yesterday
    scratch: Array  # (any, city)
    few: Array  # (city,) 1 where its travellers are followed one by one
    ready: Array  # (ill, 2, city) to set out: all, and those who are not followed, whom `Sending` may join
    contacts: Array  # (city,) the factor on contact rates
    outside: Array  # (force, city) the infectious people there who are not residents at home
    force: Array  # (force, 1, city) on visitors


def fixed_tables(plan: Plan) -> tuple[Any, Trips]:
    """The fields of `Tallies` that are the same in every run, and the trips."""
    journeys, entries, tallies, screenings = plan.journeys, plan.entries, plan.tallies, plan.measures.screenings
    cities, stays = len(plan.seeds), len(journeys.stay_days)
    starts, key = np.arange(stays)[:, None] * cities + np.arange(cities + 1), tallies.stay * cities + tallies.city
    screened = np.zeros(screenings.count, bool)
    for _, switches in screenings.measures:
        screened |= (switches >= 0).any(axis=1)
    screens = sums(key, screened[tallies.screening], stays * cities).reshape(stays, cities) > 0
    tally, rule = tallies.of_entry.astype(np.uint32), entries.rule.astype(np.uint32)

    out = np.argsort(journeys.stay.astype(np.uint16), kind="stable")
    home, back, entry = (journeys.stay * cities + journeys.origin)[out], journeys.back[out], entries.of_journey[out]
    so_far = np.cumsum(journeys.chance[out])
    so_far -= np.append(0, so_far)[np.searchsorted(home, np.arange(stays * cities))][home]
    trips = Trips(
        first=np.searchsorted(home, starts),
        host=journeys.destination[out].astype(np.uint32),
        tally=tally[entry],
        rule=rule[entry],
        chance=journeys.chance[out].astype(np.float32),
        so_far=so_far.astype(np.float32),
        out=out.astype(np.uint32),
        back=back.astype(np.uint32),
        chance_back=journeys.chance[back].astype(np.float32),
        rule_back=rule[entries.of_journey[back]],
        screening=screenings.of_item,
    )
    return (np.searchsorted(key, starts), key, tallies.screening, screens), trips


def course_of(pack: Pack) -> tuple[Course, Moves, Moves, Array]:
    """Also the day's moves of residents who are away, those of visitors for each stay, and the contact weights of a
    visitor averaged over the next day. The moves go by ill index; a negative target is a compartment, counted from -1.
    On coarse trips, the moves of those who are away are of two days.
    """
    plan, rates, ill = pack.plan, pack.rates, np.flatnonzero(pack.rates.infected)
    index, catching = np.cumsum(rates.infected) - 1, np.flatnonzero(rates.by_contact & rates.is_case)
    patterns = plan.layout.rates.contact[:, catching].swapaxes(0, 1).reshape(len(catching), -1 if len(catching) else 0)
    _, example, force = np.unique(patterns, axis=0, return_index=True, return_inverse=True)
    catching, force, example = catching[np.argsort(force, kind="stable")], np.sort(force), catching[example]
    weight = rates.contact[:, example][:, :, ill] * rates.value("transmission", None)[:, None, None]
    # Travellers' illness is followed only until they leave the infected compartments.
    spontaneous = ~rates.by_contact & rates.infected[rates.source]
    half = expm(rates.progression(spontaneous) / 2)
    day, within = half @ half, np.ix_(np.arange(pack.runs), ill, ill)
    simpson = (np.eye(len(ill)) + 4 * half[within] + day[within]) / 6
    reachable = np.array([rates.reachable_from(np.arange(len(index)) == at, spontaneous) for at in ill])
    reachable[range(len(ill)), ill] = False
    source, target = np.nonzero(reachable)
    away = chain_of(
        source,
        np.where(rates.infected, index, -1 - np.arange(len(index)))[target],
        (day @ day if plan.shared(leaps) else day)[:, ill[source], target],
        ill[source] * 4096 + target,
    )

    source, target = np.nonzero(np.column_stack([reachable[:, ill], np.ones(len(ill), bool)]))
    visits = [chain_of(source[:0], target[:0], np.zeros((pack.runs, 0)), source[:0])]
    for stay, stay_days in enumerate(plan.journeys.stay_days[: plan.journeys.long_stays]):
        staying = day[within] * (1 - 1 / stay_days)
        chances = np.concatenate([staying, 1 - staying.sum(axis=2, keepdims=True)], axis=2)[:, source, target]
        number = (stay << 32) + ill[source] * 4096 + np.append(ill, 4095)[target]
        visits.append(chain_of(source, np.where(target < len(ill), target, -1), chances, number))
    course = Course(
        coarse=plan.shared(leaps),
        ages=pack.ages,
        salts=pack.salts,
        ill=ill,
        isolated=plan.layout.isolated[ill],
        homeward=(~plan.layout.tracks.confined[ill]).astype(np.float32),
        willing=in_lanes(rates.travel[:, ill].T),
        healthy_willing=np.float32(plan.rates.travel[0, 0]),
        weight=in_lanes(np.moveaxis(weight, 0, -1)),
        propensity=plan.people.propensity.ravel().astype(np.float32),
        crowded=plan.people.residents.max(axis=0) >= MOST_COUNTED,
        stay_days=plan.journeys.stay_days.astype(np.float32),
        catching=np.column_stack(
            [rates.source[catching], rates.target[catching], index[rates.target[catching]], force]
        ),
        rate=in_lanes(rates.per_day[:, catching].T),
    )
    return course, away, joined(*visits), in_lanes(np.moveaxis(weight @ simpson.swapaxes(1, 2), 0, -1))
