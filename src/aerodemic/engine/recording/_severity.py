"""Admissions, beds and deaths. Who will be admitted or die is drawn at infection; each delay is a chain of stages."""

from __future__ import annotations

from typing import Any

import numpy as np

from aerodemic.engine._pack import Arrays, Pack, Stage, count_type
from aerodemic.engine.recording._places import Series
from aerodemic.engine.simd import (
    Array,
    Vec,
    add_to,
    any_lane,
    by_moments,
    f32,
    f64,
    floor,
    get,
    in_lanes,
    inlined,
    kernel,
    lanes,
    maximum,
    minimum,
    put,
    uniform,
    where,
    within,
)
from aerodemic.plan import SEVERITY_STAGES, SEVERITY_WAITS, Past, generators

_SEVERITY = np.uint64(8 << 48)
_ADMISSION, _DISCHARGE, _DEATH = range(3)


class Severity(Stage):
    def __init__(self, pack: Pack) -> None:
        risks: Any = pack.plan.risks
        self._pack, self._outcomes, cities = pack, list(risks.by_outcome), len(pack.infected)
        shares = np.array(
            [risks.by_outcome.get(name, 0 * pack.plan.people.immune).ravel() for name in ("hospital", "death")]
        )
        factors = in_lanes(np.array([risks.factor(pack.rates, name) for name in ("hospital", "death")]))
        delays = [risks.delay(pack.rates, key) for key in SEVERITY_WAITS]
        self._spared = in_lanes(pack.policy.severity)
        # Each by (chain, city, lane): those on their way through it, and so far those who came out.
        self._pending, self._so_far = lanes((cities, 3, SEVERITY_STAGES), np.float32), lanes((3, cities), np.float64)
        self._today, self._peak = lanes((3, cities), np.float64), lanes((cities,), np.float64)
        self._expected = lanes((3, cities), np.float64)
        self._started = np.zeros(cities, bool)
        self._advance = _advance(
            count_type(pack.plan) is np.int64,
            pack.keys,
            pack.new_cases,
            shares.astype(np.float32),
            factors,
            self._spared,
            pack.plan.measures.cities.of_item,
            in_lanes(np.array([delay.daily_moves() for delay in delays])),
            self._pending,
            self._expected,
            self._so_far,
            self._today,
            self._peak,
            self._started,
        )
        names = {"admissions": _ADMISSION, "beds": _DISCHARGE} if "hospital" in self._outcomes else {}
        names |= {"deaths": _DEATH} if "death" in self._outcomes else {}
        self._series = {name: Series.by_place(pack, self._today[row]) for name, row in names.items()}

    def __call__(self, day: int) -> None:
        pack = self._pack
        if pack.policy.dose_shares is not None:
            self._spared[..., : pack.runs] = pack.policy.severity
        pack.unfinished |= self._advance(day)
        if day == 0 and (past := pack.plan.shared(Past.of)):
            self._carry_on(past)
        for series in self._series.values():
            series.add(day)

    def _carry_on(self, past: Past) -> None:
        """Where the past is known, its outcomes take the place of those of the people who are infected on day 0."""
        pack = self._pack
        waiting = past.waiting(pack.plan, pack.rates)
        if count_type(pack.plan) is np.int64:
            for run, rng in enumerate(generators(pack.plan, pack.rates, "outcomes to come")):
                waiting[..., run] = rng.poisson(waiting[..., run])
        self._pending[past.cities] = 0
        self._pending[past.cities, ..., : pack.runs] = waiting
        in_hospital = self._pending[past.cities, _DISCHARGE].sum(axis=1)
        for totals in (self._expected, self._so_far, self._today):
            totals[:, past.cities] = 0
        # Beds are admissions less discharges, so those who are in hospital count as discharges that are owed.
        for totals in (self._expected, self._so_far):
            totals[_DISCHARGE, past.cities] = -in_hospital
        self._today[_DISCHARGE, past.cities] = in_hospital
        self._peak[past.cities] = in_hospital
        self._started[past.cities] = True
        pack.unfinished = True

    def arrays(self) -> Arrays:
        pack, counts = self._pack, count_type(self._pack.plan)
        by_city = {"admissions": self._so_far[_ADMISSION], "beds": self._peak, "deaths": self._so_far[_DEATH]}
        arrays = {name: series.values for name, series in self._series.items()}
        return arrays | {
            f"city_{name}".replace("beds", "beds_peak"): pack.by_run(by_city[name], counts) for name in arrays
        }


@inlined
def _through(pending: Array, city: int, chain: int, moves: Array, entering: Vec) -> Vec:
    """One day of a delay's `daily_moves`. Returns the expected number who come out."""
    stages = pending.shape[2]
    out = entering * get(moves, stages, stages)
    for stage in range(stages):
        out += get(pending, city, chain, stage) * get(moves, stage, stages)
    for stage in range(stages - 1, -1, -1):
        there = entering * get(moves, stages, stage)
        for earlier in range(stage + 1):
            there += get(pending, city, chain, earlier) * get(moves, earlier, stage)
        # The last traces are dropped, so that nothing lingers below the smallest float.
        put(pending, city, chain, stage, where(there > 1e-12, there, 0.0))
    return out


@kernel
def _advance(
    whole: bool,
    keys: Array,
    new_cases: Array,
    shares: Array,
    factors: Array,
    spared: Array,
    rule: Array,
    moves: Array,
    pending: Array,
    expected: Array,
    so_far: Array,
    today: Array,
    peak: Array,
    started: Array,
    day: int,
) -> bool:
    """Expected numbers flow through the chains, and whole people come out as the totals pass a random mark."""
    cities, going = len(started), False
    for city in range(cities):
        admitted, dying, site = f32(0), f32(0), within(within(_SEVERITY, day), city)
        for age in range(len(new_cases) // cities):
            cell = age * cities + city
            n = f32(get(new_cases, cell))
            if any_lane(n > 0.0):
                started[city] = True
                for outcome in range(2):
                    p = minimum(get(factors, outcome) * get(spared, rule[city], age) * shares[outcome, cell], 1.0)
                    count = (
                        minimum(by_moments(n * p, p, uniform(keys, within(site, 2 * age + outcome))), n)
                        if whole
                        else n * p
                    )
                    admitted, dying = (admitted, dying + count) if outcome else (admitted + count, dying)
        if not started[city]:
            continue
        mark, flow = f64(uniform(keys, within(_SEVERITY, -2 - city))) * 0.998 + 0.001, admitted
        for chain in range(3):
            flow = _through(pending, city, chain, moves[chain], dying if chain == _DEATH else flow)
            for stage in range(0 if going else pending.shape[2]):
                going |= any_lane(get(pending, city, chain, stage) > 1e-6)
            add_to(expected, chain, city, f64(flow))
            total = floor(get(expected, chain, city) + mark) if whole else get(expected, chain, city)
            put(today, chain, city, total - get(so_far, chain, city))
            put(so_far, chain, city, total)
        beds = maximum(get(so_far, _ADMISSION, city) - get(so_far, _DISCHARGE, city), 0.0)
        put(today, _DISCHARGE, city, beds)
        put(peak, city, maximum(beds, get(peak, city)))
    return going
