"""Arrival, peak and cases by city, daily curves by place, and entropy and overlap (Colizza et al. 2006, eqs. 5, 6)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from aerodemic.engine._pack import Arrays, Arrivals, Pack, Stage, count_type
from aerodemic.engine.recording._places import Series, recorded_places
from aerodemic.engine.simd import (
    Array,
    Vec,
    add_to,
    any_lane,
    f32,
    f64,
    get,
    in_lanes,
    inlined,
    kernel,
    lane_sum,
    lanes,
    like,
    log,
    maximum,
    minimum,
    partner,
    put,
    sqrt,
    where,
)
from aerodemic.plan import Plan, leading_eigenvalue
from aerodemic.stats import ONE_PERSON

SPENT_SHARE, SPENT_CASES = 0.25, 1000


class _Counting(NamedTuple):
    reported_as: Array  # by row of the people, and so are the next two
    infected: Array
    in_overlap: Array
    at_home: int  # the rows before this
    all_count: bool  # whether those in the overlap are just the infected
    population: Array
    spent: Array  # (city, lane) the cases after which single ones no longer matter
    district: Array  # (city,) cities that lie in just the same recorded places share one
    ages_at_once: int  # all of them where people are whole, since the order of adding then changes nothing


class _Record(NamedTuple):
    peak: Array  # (city, lane)
    peak_day: Array
    local_day: Array
    first_cases: Array
    infected: Array  # (2, city, lane) today, and those who count in the overlap
    by_district: Array  # (2, district, lane) today's new cases, and the infected
    world: Array  # (day, compartment, lane)
    entropy: Array  # (day, lane)
    infected_cities: Array
    overlap: Array
    city_prevalence: Array  # (day, city) summed over the runs


class Curves(Stage):
    def __init__(self, pack: Pack) -> None:
        plan, rates, days, cities = pack.plan, pack.rates, pack.days + 1, len(pack.infected)
        district, members = plan.shared(_districts)
        self._pack, self._last_day = pack, 0
        name, in_overlap = plan.layout.reported_as, rates.infected
        if plan.scenario.engine.overlap == "infectious":
            in_overlap = np.isin(name, name[plan.layout.rates.infectious])
        self._counting = _Counting(
            plan.layout.reported_as[pack.compartment],
            rates.infected[pack.compartment],
            in_overlap[pack.compartment],
            len(rates.compartments),
            bool((in_overlap == rates.infected).all()),
            plan.network.population.astype(float),
            in_lanes(_spent_cases(pack).T),
            district,
            pack.ages if count_type(plan) is np.int64 else 1,
        )
        self._record = _Record(
            peak=lanes((cities,), np.float64),
            peak_day=lanes((cities,), np.float32),
            local_day=lanes((cities,), np.float32, pack.not_yet),
            first_cases=in_lanes(pack.by_city(pack.new_cases), np.float64),
            infected=lanes((2, cities), pack.people.dtype),
            by_district=lanes((2, district.max() + 1), np.float64),
            world=lanes((days, len(plan.layout.compartments)), np.float64),
            entropy=lanes((days,), np.float32),
            infected_cities=lanes((days,), np.float32),
            overlap=lanes((days,), np.float64, np.nan),
            city_prevalence=np.zeros((days, cities)),
        )
        # Waning and isolation go on after the last infected person is gone.
        changing = np.append(rates.source[~rates.by_contact], np.flatnonzero(rates.contact.any(axis=(0, 1))))
        self._changing = np.unique(name[changing[~rates.infected[changing]]])
        counts = pack.people, pack.new_cases, pack.cases, pack.abroad, pack.infected, pack.established
        self._curves = [Series(pack, rows, members) for rows in self._record.by_district]
        self._record_day = _record_day(*counts, pack.arrivals, self._counting, self._record)

    def __call__(self, day: int) -> None:
        self._last_day = day
        self._pack.unfinished |= self._record_day(day) or bool(self._record.world[day, self._changing].any())
        for series in self._curves:
            series.add(day)

    def arrays(self) -> Arrays:
        pack, record, counts = self._pack, self._record, count_type(self._pack.plan)
        record.world[self._last_day + 1 :] = record.world[self._last_day]
        reached = np.isfinite(pack.arrivals.day)
        journey, journeys = np.where(reached, pack.arrivals.journey, -1), pack.plan.journeys
        if pack.plan.under_way:
            self._curves[0].values[:, 0] = 0
        by_age = {}
        if pack.ages > 1 and "country" in pack.plan.levels:
            cases = pack.cases.reshape(pack.ages, len(reached), -1)
            members = pack.plan.levels["country"].members
            by_age["age_cases"] = pack.by_run(
                np.stack([cases[:, each].sum(axis=1) for each in members], axis=1), counts
            )
        return by_age | {
            "arrival_mode": pack.by_run(np.append(journeys.mode, -1)[journey], np.int16),
            "local_day": pack.by_run(np.where(np.isfinite(record.local_day), record.local_day, np.nan)),
            "arrival_day": pack.by_run(np.where(reached, pack.arrivals.day, np.nan)),
            "source": pack.by_run(np.append(journeys.origin, -1)[journey], np.int32),
            "cases": pack.by_run(pack.by_city(pack.cases), counts),
            "peak_day": pack.by_run(np.where(record.peak >= ONE_PERSON, record.peak_day, np.nan)),
            "incidence": self._curves[0].values,
            "prevalence": self._curves[1].values,
            "place_peak_day": self._curves[1].peak_day,
            "world": pack.by_run(record.world, counts),
            "entropy": pack.by_run(record.entropy),
            "infected_cities": pack.by_run(record.infected_cities),
            "overlap": pack.by_run(record.overlap)[: pack.runs - 1 : 2],
            "city_prevalence": record.city_prevalence,
        }


def _districts(plan: Plan) -> tuple[Array, list[Array]]:
    """Each city's district, and the districts of each recorded place."""
    district, places = np.zeros(len(plan.seeds), np.intp), recorded_places(plan)
    for cities in places:
        district[cities] = district.max() + 1 + np.unique(district[cities], return_inverse=True)[1]
    district = np.unique(district, return_inverse=True)[1]
    return district, [np.unique(district[cities]) for cities in places]


def _spent_cases(pack: Pack) -> Array:
    """(run, city): the cases after which no epidemic can start again, in any season and with all measures lifted."""
    plan, rates, population = pack.plan, pack.rates, pack.plan.network.population
    susceptible = 1 - plan.immune * rates.value("immune", None)[:, None]
    contacts = leading_eigenvalue(plan.people.contacts.sum(axis=1), np.ones(pack.ages))[plan.people.mixing]
    contacts = contacts * plan.transmission * plan.season.max(axis=1)[plan.zone]
    most = np.maximum(rates.r0() * rates.value("transmission", None), 1e-9)[:, None] * np.maximum(contacts, 1e-9)
    share = np.maximum(susceptible - 1 / most, SPENT_SHARE)
    return np.maximum(share * population, np.inf if plan.layout.reinfects or plan.first_release_draws else SPENT_CASES)


@inlined
def _entropy(shares: Vec, weighted_logs: Vec, cities: int) -> Vec:
    spread = log(f32(shares)) - f32(weighted_logs / shares)
    return where(shares > 1e-30, minimum(maximum(spread / math.log(cities), 0.0), 1.0), 0.0) if cities > 1 else f32(0)


@inlined
def _overlap(counted: Vec, shared: Vec, people: float) -> Vec:
    prevalence = minimum(counted / people, 1.0)
    level = sqrt(prevalence * partner(prevalence)) + sqrt((1.0 - prevalence) * (1.0 - partner(prevalence)))
    both = counted * partner(counted)
    return where(both > 0.0, minimum(level * shared / sqrt(both), 1.0), np.nan)


@inlined
def _add_up(people: Array, counting: _Counting, record: _Record, kinds: int, day: int) -> None:
    """The world's people by compartment, and each city's infected."""
    cities = len(counting.population)
    for row in range(len(people)):
        total, row_people = f64(0), people[row]
        for first in range(0, len(row_people), cities * counting.ages_at_once):
            for city in range(cities):
                n = get(row_people, first + city)
                for age in range(1, counting.ages_at_once):
                    n += get(row_people, first + age * cities + city)
                total += f64(n)
                if counting.infected[row]:
                    add_to(record.infected, 0, city, n)
                if kinds > 1 and counting.in_overlap[row]:
                    add_to(record.infected, 1, city, n)
        add_to(record.world, day, counting.reported_as[row], total)


@kernel
def _record_day(
    people: Array,
    new: Array,
    cases: Array,
    abroad: Array,
    yesterday: Array,
    established: Array,
    arrivals: Arrivals,
    counting: _Counting,
    record: _Record,
    day: int,
) -> bool:
    """Returns whether anyone is still infected in any run."""
    shares, weighted_logs, counted, shared, reached, world, going = f64(0), f64(0), f64(0), f64(0), f32(0), 0.0, False
    cities, kinds = len(yesterday), 1 if counting.all_count else 2
    _add_up(people, counting, record, kinds, day)
    for district in range(record.by_district.shape[1]):
        put(record.by_district, 0, district, f64(0))
        put(record.by_district, 1, district, f64(0))
    for city in range(cities):
        world += counting.population[city]
        infected, visible, new_cases = (
            f64(get(record.infected, 0, city)),
            f64(get(record.infected, kinds - 1, city)),
            f64(0),
        )
        put(record.infected, 0, city, like(people, 0))
        put(record.infected, kinds - 1, city, like(people, 0))
        cell = city
        while cell < len(cases):
            new_cases, cell = new_cases + get(new, cell), cell + cities
        put(yesterday, city, f32(infected))
        put(established, city, where(get(established, city) == np.inf, np.inf, f32(infected)))
        if not any_lane(infected + new_cases > 0.0):
            continue
        going |= any_lane(infected > 0.0)
        local, cell = 0.0 - get(record.first_cases, city) - get(abroad, city), city
        while cell < len(cases):
            add_to(cases, cell, get(new, cell))
            put(new, cell, f64(0))
            local, cell = local + get(cases, cell), cell + cities
        put(established, city, where(f32(local) >= get(counting.spent, city), np.inf, get(established, city)))
        began = get(record.local_day, city)
        put(record.local_day, city, where((local >= ONE_PERSON) & (began == np.inf), day, began))
        add_to(record.by_district, 0, counting.district[city], new_cases)
        add_to(record.by_district, 1, counting.district[city], infected)
        record.city_prevalence[day, city] += lane_sum(infected)

        present = infected >= ONE_PERSON
        reached = where(present, reached + 1.0, reached)
        if any_lane(present & (get(arrivals.day, city) == np.inf)):
            arrival, here = get(arrivals.day, city), infected
            for row in range(counting.at_home, len(people)):
                for cell in range(city, len(cases), cities):
                    here -= f64(get(people, row, cell))
            arrival = where((here >= ONE_PERSON) & (arrival == np.inf), day, arrival)
            put(arrivals.day, city, arrival)
            arrivals.waiting[city] = any_lane(arrival == np.inf)
        higher = infected > get(record.peak, city)
        put(record.peak, city, maximum(infected, get(record.peak, city)))
        put(record.peak_day, city, where(higher, day, get(record.peak_day, city)))

        share = f32(visible * (1.0 / counting.population[city]))
        shares += f64(share)
        weighted_logs += f64(share) * f64(log(maximum(share, 1e-36)))
        counted += visible
        root = f64(sqrt(f32(visible)))
        shared += root * partner(root)

    put(record.infected_cities, day, reached / cities)
    put(record.entropy, day, _entropy(shares, weighted_logs, cities))
    put(record.overlap, day, _overlap(counted, shared, world))
    return going
