"""One day of return trips: the model of Sattenspiel and Dietz (1995), with pools by city in place of a state by route.

Only the infected move. For each length of stay, a city has its infected residents who are away, and its infected
visitors. Each pool's inflow is a sparse product over journeys, and then one draw. A stay shorter than a day has no
pool: it acts through the force of infection (Keeling and Rohani 2002). docs/model.md gives the equations.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from aerodemic.engine._pack import Pack, Stage
from aerodemic.engine.simd import LANES, Array, lanes
from aerodemic.engine.stages.infection._tables import cities_of
from aerodemic.engine.stages.return_trips._away import empty_occupied, infect_on_trips, progress_away
from aerodemic.engine.stages.return_trips._census import count_infected, count_susceptible, mark_arrivals, set_contacts
from aerodemic.engine.stages.return_trips._product import RESIDENTS, VISITORS, Inflow, flows_of, inflow
from aerodemic.engine.stages.return_trips._residents import come_and_go, empty_followed
from aerodemic.engine.stages.return_trips._sending import join_stages, sending_of
from aerodemic.engine.stages.return_trips._tables import Pools, Presence, Tallies, course_of, fixed_tables
from aerodemic.engine.stages.return_trips._visitors import end_visits, infect_in_town, land_visitors

# Susceptible visitors change slowly, so they are counted only this often.
_CENSUS_DAYS = 4


def _floats(*shape: int) -> Array:
    return lanes(shape, np.float32)


class ReturnTrips(Stage):
    def __init__(self, pack: Pack) -> None:
        plan, cities, cells, count = pack.plan, len(pack.infected), len(pack.cases), len(pack.imports)
        self._pack, stays, long_stays = pack, len(plan.journeys.stay_days), plan.journeys.long_stays
        keys, people, arrivals, open_ = pack.keys, pack.people, pack.arrivals, pack.open
        (of_tallies, trips), flows = plan.shared(fixed_tables), plan.shared(flows_of)
        course, away_moves, visit_moves, visit_weight = course_of(pack)
        (forces, ills, _), transitions = course.weight.shape, len(course.rate)
        tallies = Tallies._make((*of_tallies, pack.screening, pack.detect, pack.imports, pack.screened))
        self._presence = presence = Presence(*_floats(3, cities), *_floats(3, cells))
        self._pools = pools = Pools(
            visitors=pack.visitors,
            away=_floats(count),
            infected_on=lanes((long_stays, cities), np.int32, -1),
            busy=np.zeros(cities, bool),
            listed=np.zeros(cities + 2, np.intp),
            scratch=_floats(max(ills, 3), cities),
            few=_floats(cities),
            ready=_floats(ills, 2, cities),
            contacts=_floats(cities),
            outside=_floats(forces, cities),
            force=_floats(forces, 1, cities),
        )
        away = people[len(pack.rates.compartments) :].reshape(long_stays, ills, cells, LANES)
        # The stay, times the share of the usual travellers who are away.
        self._away_days = away_days = _floats(stays, len(open_))
        self._setting_out, self._exposure = _floats(2, long_stays, cities), _floats(cells)
        first = trips.first[:long_stays]
        self._usual = np.where(np.diff(first) > 0, np.append(0, trips.so_far)[first[:, 1:]], 0)[..., None]
        leaving, guests, coming = (
            Inflow(_floats(rows, count), _floats(rows, stays, cities)) for rows in (1, transitions, max(ills, forces))
        )
        susceptible, self._open = _floats(transitions, 1, cities), np.zeros(0)
        alive, alike = pack.rates.alive[pack.compartment], np.zeros(stays, np.intp)
        living = np.flatnonzero(alive & ~alive.all()), plan.network.population.astype(np.float32)
        everyone, by_stay = lanes((1, 1, cities), np.float32, 1), (np.arange(stays) < long_stays).astype(np.intp)

        every_row = np.ones((stays, max(transitions, forces, 1)), bool)
        self._set_leaving = inflow(flows, RESIDENTS, everyone, alike[:long_stays], every_row, open_[None], leaving)
        self._count_guests = [
            count_susceptible(people, course, susceptible),
            inflow(flows, VISITORS, susceptible, alike[:long_stays], every_row, away_days, guests),
        ]
        shared = course, tallies, trips, pools, arrivals
        counts = self._exposure, pack.new_cases, pack.abroad, pack.acquired
        sending = sending_of(plan)
        followed = empty_followed(pack.ages, cities)
        self._kernels = [
            set_contacts(pools.contacts, cities_of(pack), people, *living),
            count_infected(people, pack.infected, pack.established, pack.new_cases, course, presence, pools),
            *([] if sending.used.all() else [join_stages(pools, sending)]),
            end_visits(keys, pack.salts, visit_weight, visit_moves, pools),
            progress_away(keys, course, people, away, away_moves, pools, empty_occupied(away_moves, ills, people)),
            come_and_go(keys, people, away, *shared, self._setting_out, leaving, open_, followed),
            inflow(flows, VISITORS, pools.ready, by_stay, sending.used, open_[None], coming),
            land_visitors(keys, *shared, coming, sending, open_),
            infect_in_town(keys, people, pack.new_cases, course, presence, pools, guests.by_city),
            inflow(flows, RESIDENTS, pools.force, alike, every_row, away_days, coming),
            infect_on_trips(keys, people, away, *shared, coming, away_days, *counts),
            mark_arrivals(arrivals),
        ]

    def __call__(self, day: int) -> None:
        if self._pack.switched:
            self._apply_policy(day)
        for kernel in [*self._count_guests * (day % _CENSUS_DAYS == 0), *self._kernels]:
            kernel(day)
        self._pack.unfinished |= bool(self._pools.busy.any())

    def _apply_policy(self, day: int) -> None:
        pack, presence, plan, long_stays = self._pack, self._presence, self._pack.plan, len(self._usual)
        now: Any = pack.policy.presence
        residents, stay_days = np.maximum(plan.people.residents, 1)[..., None], plan.journeys.stay_days
        np.multiply(now.under_way, stay_days.astype(np.float32)[:, None, None], out=self._away_days[..., : pack.runs])
        for array, values in (
            (self._setting_out[0], self._usual / now.not_away),
            (self._setting_out[1], now.setting_out[:long_stays]),
            (self._exposure, now.abroad),
            (presence.per_stayer, 1 / now.not_away),
            (presence.per_person, 1 / (now.crowding * plan.network.population[:, None])),
            (presence.visitors_meet, now.visitors_meet),
            (presence.out_briefly, now.out_briefly),
            (presence.met, now.met * (1 - now.out_briefly) / (now.crowding * residents)),
            (presence.meets, now.meets * now.at_home),
        ):
            array[..., : pack.runs] = values.reshape(*array.shape[:-1], pack.runs)
        if not np.array_equal(self._open, pack.open):
            self._open = pack.open.copy()
            self._set_leaving(day)
