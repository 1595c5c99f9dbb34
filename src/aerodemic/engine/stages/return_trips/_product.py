"""The sparse product over journeys, which is the largest part of the work of return trips.

While few cities have anyone to send, it goes from each of them to its tallies. Later it gathers each tally's sum, at
half the cost a journey. Both add in the order of the cities, so they give the same bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from aerodemic.engine.simd import Array, add_to, any_lane, f32, get, inlined, kernel, put
from aerodemic.plan import Plan

_ABREAST = 4


class Matrix(NamedTuple):
    """Journeys in lists. Each list is a city's, or has `_ABREAST` tallies side by side, filled up with zeros."""

    first: Array  # (stay, city + 1) or (list + 1,)
    end: Array  # (journey,) the tally or the city at its other end
    rule: Array
    weight: Array  # (2, journey) the plan's `visitors` and `residents`


class Flows(NamedTuple):
    by_city: Matrix  # and stay
    by_tally: Matrix
    tallies: Array  # (list, _ABREAST) of `by_tally`
    first_list: Array  # (stay + 1,)
    city_tallies: Array  # (stay, city + 1) where each city's begin


class Inflow(NamedTuple):
    by_tally: Array  # (row, tally, lane)
    by_city: Array  # (row, stay, city, lane)


VISITORS, RESIDENTS = range(2)


def flows_of(plan: Plan) -> Flows:
    entries, tallies, cities, stays = plan.entries, plan.tallies, len(plan.seeds), len(plan.journeys.stay_days)
    matrix = entries.visitors
    stay, rule, tally = (
        each.astype(np.int32).repeat(np.diff(matrix.indptr)) for each in (entries.stay, entries.rule, tallies.of_entry)
    )
    # Each turning of a matrix of the journeys' numbers is a counting sort.
    numbered = np.arange(matrix.nnz, dtype=np.int32), matrix.indices + stay * cities, matrix.indptr
    sent = sparse.csr_array(numbered, (len(entries.city), stays * cities)).tocsc()
    gathered = sparse.csc_array((sent.data, tally[sent.data], sent.indptr), (len(tallies.city), stays * cities)).tocsr()

    length, first_tally = np.diff(gathered.indptr), np.searchsorted(tallies.stay, np.arange(stays + 1))
    by_length = np.split(np.lexsort((length, tallies.stay)), first_tally[1:-1])
    lists = [np.append(each, each[-1:].repeat(-len(each) % _ABREAST)).reshape(-1, _ABREAST) for each in by_length]
    abreast = np.concatenate(lists)
    longest = length[abreast[:, -1]]
    first = np.append(0, np.cumsum(longest))
    step = (np.arange(first[-1]) - first[:-1].repeat(longest)).astype(np.int32)[:, None]
    real = step < length[abreast].repeat(longest, axis=0)
    side_by_side = gathered.data[((gathered.indptr[abreast].repeat(longest, axis=0) + step) * real).ravel()]
    weight = np.array([matrix.data, entries.residents.data], np.float32)

    def listed(first: Array, end: Array, order: Array) -> Matrix:
        ends, rules = (each.take(order).astype(np.uint32) for each in (end, rule))
        return Matrix(first.astype(np.intp), ends, rules, weight.take(order, axis=1))

    starts = np.arange(stays)[:, None] * cities + np.arange(cities + 1)
    by_city = listed(sent.indptr[starts], tally, sent.data)
    by_tally = listed(first * _ABREAST, matrix.indices, side_by_side)
    by_tally.weight[:, ~real.ravel()] = 0
    city_tallies = np.searchsorted(tallies.stay * cities + tallies.city, starts)
    return Flows(by_city, by_tally, abreast, np.cumsum([0, *map(len, lists)]), city_tallies)


@inlined
def _send(flows: Flows, side: int, stay: int, values: Array, factors: Array, sums: Array) -> None:
    matrix = flows.by_city
    for tally in range(flows.city_tallies[stay, 0], flows.city_tallies[stay, len(values)]):
        put(sums, tally, f32(0))
    for city in range(len(values)):
        value = get(values, city)
        if any_lane(value > 0.0):
            for journey in range(matrix.first[stay, city], matrix.first[stay, city + 1]):
                factor = get(factors, matrix.rule[journey]) if len(factors) > 1 else f32(1)
                add_to(sums, matrix.end[journey], value * factor * matrix.weight[side, journey])


@inlined
def _gather(flows: Flows, side: int, each: int, values: Array, factors: Array, sums: Array) -> None:
    city, rule, weight = flows.by_tally.end, flows.by_tally.rule, flows.by_tally.weight[side]
    at, end = flows.by_tally.first[each], flows.by_tally.first[each + 1]
    a = b = c = d = f32(0)
    while at < end and len(factors) > 1:
        a += get(values, city[at]) * get(factors, rule[at]) * weight[at]
        b += get(values, city[at + 1]) * get(factors, rule[at + 1]) * weight[at + 1]
        c += get(values, city[at + 2]) * get(factors, rule[at + 2]) * weight[at + 2]
        d += get(values, city[at + 3]) * get(factors, rule[at + 3]) * weight[at + 3]
        at += _ABREAST
    while at < end:
        a += get(values, city[at]) * weight[at]
        b += get(values, city[at + 1]) * weight[at + 1]
        c += get(values, city[at + 2]) * weight[at + 2]
        d += get(values, city[at + 3]) * weight[at + 3]
        at += _ABREAST
    put(sums, flows.tallies[each, 0], a)
    put(sums, flows.tallies[each, 1], b)
    put(sums, flows.tallies[each, 2], c)
    put(sums, flows.tallies[each, 3], d)


@inlined
def _sum_by_city(first: Array, sums: Array, totals: Array) -> None:
    for city in range(len(totals)):
        total = f32(0)
        for tally in range(first[city], first[city + 1]):
            total += get(sums, tally)
        put(totals, city, total)


@kernel
def inflow(
    flows: Flows, side: int, values: Array, kind: Array, wanted: Array, factor: Array, out: Inflow, _: int
) -> None:
    """A matrix times rows of `values`, by (row, kind of stay, city), with each journey's (stay, rule) `factor`.

    Each stay has its `kind`. Rows that are not `wanted`, by (stay, row), are left out.
    """
    cities = values.shape[2]
    for stay in range(len(kind)):
        first, factors = flows.by_city.first[stay], factor[min(stay, len(factor) - 1)]
        common = get(factors, 0) if len(factors) == 1 else f32(1)
        for row in range(len(values)):
            if not wanted[stay, row]:
                continue
            # Until it gets the totals, it holds the values times any factor that is common to all journeys.
            sent, totals, sums, used = values[row, kind[stay]], out.by_city[row, stay], out.by_tally[row], 0
            for city in range(cities):
                put(totals, city, get(sent, city) * common)
                used += any_lane(get(sent, city) > 0.0) * (first[city + 1] - first[city])
            if 3 * used > first[cities] - first[0]:
                for each in range(flows.first_list[stay], flows.first_list[stay + 1]):
                    _gather(flows, side, each, totals, factors, sums)
            else:
                _send(flows, side, stay, totals, factors, sums)
            _sum_by_city(flows.city_tallies[stay], sums, totals)
