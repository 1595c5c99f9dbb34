"""Outbreaks as branching processes in the cities that they have reached, joined by linear travel.

They draw the disease, the response and day 0 as the engine's runs of the same numbers do. But they keep no ages and no
healthy people, and take several days' trips at once, which makes hundreds of them affordable.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aerodemic.engine import LANES
from aerodemic.estimates.arrivals.drawn._blocks import Singles, by_run, in_blocks, kept, whole_blocks, zeros
from aerodemic.estimates.arrivals.drawn._exchange import (
    Homecoming,
    Landing,
    Senders,
    land,
    leave,
    set_chances_of_infecting,
    set_out,
)
from aerodemic.estimates.arrivals.drawn._foci import on_day_zero
from aerodemic.estimates.arrivals.drawn._isolation import Marking
from aerodemic.estimates.arrivals.drawn._luck import Luck
from aerodemic.estimates.arrivals.drawn._spread import MOST_STEPS_KEPT, Contacts, Step, spread
from aerodemic.estimates.arrivals.drawn._sums import Sums
from aerodemic.estimates.arrivals.drawn._trips import Counters, Cuts, Open, Trips
from aerodemic.meanfield import LinearTravel, Stays
from aerodemic.plan import (
    Entries,
    Linearised,
    Plan,
    Schedule,
    course_of,
    matrix_of,
    remembered,
    shares_leaving,
    without_superspreading,
)
from aerodemic.scenario import Rates, draw_rates

Floats = NDArray[np.floating]
Positions = NDArray[np.intp]

# A day's step is short enough that someone infected during it causes no more than so many cases before it ends.
# Longer steps allow for growth, and may have up to three times as many.
_MOST_OFFSPRING_AT_ONCE = 0.1
# Steps are single days at first, then a share of a generation, and in the end a larger share.
_DAILY_UNTIL = 28
_TRIGGERS_DAILY_UNTIL = 56
_STEP_GENERATIONS = 0.6
_LATE_FROM = 112
_LATE_STEP_GENERATIONS = 0.8


@dataclass(frozen=True)
class Stride:
    """What travel did in the days up to `end`. The next stride overwrites its arrays."""

    end: int
    foci: int  # of all runs together
    trips: Trips
    landing: Landing
    worth: Floats  # (stay, run): the share of a whole illness that each followed traveller spends there


class Outbreaks:
    """So many runs of a plan, for up to so many days. All but `cases` also covers the runs that fill the last block."""

    def __init__(self, plan: Plan, runs: int, days: int) -> None:
        self._runs_wanted = runs
        runs = whole_blocks(runs)
        seed = plan.scenario.seed or 0
        dispersed = draw_rates(plan.scenario, seed, np.arange(runs))
        self.plan = without_superspreading(plan)
        even = dispersed if self.plan is plan else draw_rates(self.plan.scenario, seed, np.arange(runs))
        plan = self.plan

        traits = np.column_stack([plan.measures.cities.of_item, plan.zone, plan.transmission, plan.people.immune.T])
        _, self._one_of_kind, kind = np.unique(traits, axis=0, return_index=True, return_inverse=True)
        self._kind = kind.ravel()
        self._travel = self._travel_through(plan.entries)
        self._cuts = Cuts(self._travel)
        entries = np.arange(len(plan.entries.city))
        into_cities = matrix_of(1, plan.entries.city, entries, (len(plan.seeds), len(entries)))
        self.into_cities = self.counters(plan.entries, into_cities)
        self._into_tallies = self.counters(plan.entries, plan.tallies.sums) if plan.measures.triggers else None

        self._make_room(plan.layout.widen(replace(even, draws=dispersed.draws)))
        self.schedule = Schedule(plan, runs, days)
        self.course = course_of(plan, self.rates, np.float32)
        if plan.response is not None:
            self._into_places = Sums.by_city(plan.response.sums(), np.zeros(len(plan.seeds), np.intp))
        # Whom isolation finds is a matter of chance too, but it is left out of the spread between cases.
        self._luck = Luck.of(seed, dispersed.spreading, self.disease.dispersion)
        self._response: Floats = np.ones((1, 1), np.float32)
        self._entered = zeros(1, len(plan.tallies.city) if plan.measures.triggers else 0, runs)
        self.foci = on_day_zero(plan, self.rates, self._luck, len(self._travel.stay_days))
        self._count(0)

    def keep(self, runs: Positions) -> None:
        """Between two strides, goes on with these runs alone. They must fill their blocks."""
        self._runs_wanted = len(runs)
        self._make_room(self.rates.among(runs))
        self.schedule = self.schedule.among(runs)
        if self.course is not None:
            self.course.keep(runs)
        self._cuts.keep(runs)
        self._luck = self._luck.among(runs)
        self._entered = kept(self._entered, runs)
        self.foci = self.foci.among(runs)

    def _make_room(self, rates: Rates) -> None:
        """Sets up all that depends on which runs are followed, but not on what has happened in them."""
        plan = self.plan
        self.rates = rates
        self.runs = runs = len(rates.runs)
        self.disease = Linearised.of(rates)
        self._drawn_contacts = plan.drawn_contacts(rates).astype(np.float32)
        self.contacts = Contacts(self._kind, zeros(len(self._one_of_kind), runs))
        cities = len(plan.seeds)
        stays = len(self._travel.stay_days)
        self._senders = Senders(
            active=np.zeros((cities, runs // LANES), bool),
            visiting=zeros(cities, runs),
            sent=zeros(stays, cities, runs),
            all_coming_home=zeros(stays, runs),
            all_infected=zeros(runs),
        )
        self._landing = Landing(
            expected=zeros(stays, cities, runs),
            entered=np.zeros((stays, cities), bool),
            followed=zeros(stays, runs),
            brought=zeros(stays, int(rates.infected.sum()), runs),
            seeded=np.zeros_like(self._senders.active),
            drawn=zeros(cities, runs),
        )
        self._infecting = zeros(stays, len(self._one_of_kind), runs)
        self._marking = Marking.of(plan, rates.infected, runs) if plan.layout.tracks.waits else None
        self._steps: dict[int, tuple[int, Callable[..., None]]] = {}

    @property
    def cases(self) -> Singles:
        """(run, city): the infections so far, with those who are infected on day 0."""
        return by_run(self.foci.cases).T[: self._runs_wanted]

    def counters(self, entries: Entries, counters: sparse.csr_array) -> Counters:
        """For a (counter, entry) matrix of ones."""
        return Counters.of(self._travel_through(entries), counters)

    def follow(self, ends: NDArray[np.int64], each_day: Callable[[], None] | None = None) -> Iterator[Stride]:
        """Takes a stride to each of these days, until nobody is infected. With `each_day`, every step is one day."""
        start = 0
        for end in ends.tolist():
            if not self.foci.active.any():
                return
            open_by_day = []
            steps = _steps_between(start, end, 1.0 if each_day else self._longest_step_days(start))
            for days, counted_for in zip(steps, _days_counted(steps), strict=True):
                contacts = []
                for _ in days:
                    self.schedule.advance()
                    contacts.append(self.schedule.contacts(self._one_of_kind))
                    open_by_day.append(self._cuts.today(self.schedule))
                if self.course is not None:
                    places = self.course.places.of_city[self._one_of_kind]
                    self._response = self.course.advance(days.start, len(days))[places]
                by_run(self.contacts.factor)[...] = self._in_each_run(np.mean(contacts, axis=0))
                self._spread(days, *counted_for)
                self._count(days.stop)
                if each_day is not None:
                    each_day()
            stride = self._exchange(self._trips(open_by_day), start, end)
            self._wane(end - start)
            yield stride
            start = end

    def chance_of_infecting(self, stride: Stride) -> Singles:
        """(stay, kind of city, block, lane): that a traveller who brings it in this stride infects someone there."""
        unprevented = self.schedule.contacts(self._one_of_kind) * self.schedule.unprevented(self._one_of_kind)
        factor = in_blocks(self._in_each_run(unprevented), self.runs)
        offspring = in_blocks(stride.worth * np.minimum(self.disease.r0, 1e3), self.runs)
        set_chances_of_infecting(self._infecting, factor, offspring, stride.landing.followed, self._luck)()
        return self._infecting

    def _travel_through(self, entries: Entries) -> LinearTravel:
        plan = self.plan
        median = plan.rates
        disease = (median.per_day, median.contact, median.travel, median.source, median.target, plan.layout.reported_as)
        people = (plan.immune * median.value("immune", None), plan.people.propensity, plan.people.contacts)
        return remembered((entries, plan.network, *disease, *people), lambda: LinearTravel(plan, entries))

    def _longest_step_days(self, day: int) -> float:
        """For the stride that begins on this day. Isolation and triggers act between steps, and so need short ones."""
        if self._marking is not None or day < (_TRIGGERS_DAILY_UNTIL if self.plan.measures.triggers else _DAILY_UNTIL):
            return 1.0
        generations = _STEP_GENERATIONS if day < _LATE_FROM else _LATE_STEP_GENERATIONS
        return max(generations * float(np.median(self.disease.generation_days)), 1.0)

    def _in_each_run(self, contacts: Floats) -> Floats:
        """As `Contacts.factor`, from the schedule's contacts by (kind of city, run or 1)."""
        return contacts.astype(np.float32) * self._drawn_contacts * self._response

    def _spread(self, days: range, days_before: float, days_after: float) -> None:
        if self._marking:
            self._marking.apply(self.foci, self.schedule.policy.marks)
        if len(days) not in self._steps:
            self._steps[len(days)] = self._in_pieces(len(days))
        pieces, take_piece = self._steps[len(days)]
        for piece in range(pieces):
            before = days_before if piece == 0 else 0.0
            after = days_after if piece == pieces - 1 else 0.0
            take_piece(days.start, piece, before, after)

    def _in_pieces(self, days: int) -> tuple[int, Callable[..., None]]:
        """Into how many pieces a step of so many days must be cut, and the kernel that takes one."""
        pieces = 1
        step = self._step(days, pieces)
        while np.median(step.offspring_at_once) > _MOST_OFFSPRING_AT_ONCE * min(days, 3):
            pieces += 1
            step = self._step(days, pieces)
        return pieces, spread(self.foci, step, self.contacts, self._luck)

    def _step(self, days: int, pieces: int) -> Step:
        disease = self.disease
        inputs = (disease.births, disease.moves, disease.seeding, disease.willing, np.array([days, pieces]))
        return remembered(inputs, lambda: Step.of(disease, days / pieces, for_true_growth=days > 1), MOST_STEPS_KEPT)

    def _count(self, day: int) -> None:
        foci = self.foci
        if self.course is not None:
            by_place = zeros(len(self.course.log_r), self.runs)
            self._into_places.add(by_place, foci.cases, in_blocks([[1]], self.runs), foci.reached)
            self.course.count_by_place(day, by_run(by_place))
        if self.schedule.policy.waiting:
            self.schedule.policy.count(day, by_run(foci.cases), by_run(self._entered[0]).astype(float))

    def _wane(self, days: int) -> None:
        """Where people catch it again, they are taken to become susceptible at one steady rate."""
        if self.plan.layout.reinfects:
            disease = self.disease
            ill_days = (disease.fresh * disease.discounted(np.ones(disease.moves.shape[1]))).sum(axis=1)
            immune_days = self.rates.value("immunity_days", self.plan.scenario.disease.immunity_days or 0.0)
            share = -np.expm1(-days / (ill_days + immune_days))
            susceptible = by_run(self.foci.susceptible)
            susceptible += (by_run(self.foci.unexposed) - susceptible) * share.astype(np.float32)

    def _trips(self, open_by_day: list[Open]) -> Trips:
        """Those of the stride that has just ended."""
        disease = self.disease
        ill_days = self.foci.all_ill_days.swapaxes(1, 2).reshape(self.runs, -1).astype(float)
        recovered = -(ill_days * disease.moves.sum(axis=2)).sum(axis=1)
        growth_per_day = (by_run(self.foci.all_new_cases) - recovered) / np.maximum(ill_days.sum(axis=1), 1e-30)
        growth_per_day = np.clip(growth_per_day, 0, 1)
        stays = Stays.of(disease, self._travel.stay_days, growth_per_day)
        self._cuts.set_pace(stays, growth_per_day)
        self._set_out(stays, len(open_by_day))
        policy = self.schedule.policy
        return Trips(
            senders=self._senders,
            disease=disease,
            stays=stays,
            growth_per_day=growth_per_day,
            leaving_per_day=1 / self._travel.stay_days[:, None] + growth_per_day,
            ill_days=ill_days,
            share_open=Open(
                sent=np.mean([day.sent for day in open_by_day], axis=0),
                round_trips=np.mean([day.round_trips for day in open_by_day], axis=0),
            ),
            detect=policy.detect[:, self.rates.infected] if policy.screening.any() else None,
            screening_rule=self.plan.measures.screenings.of_item,
        )

    def _set_out(self, stays: Stays, days: int) -> None:
        of_earlier, of_these = shares_leaving(days / np.maximum(stays.days_to_come_home, 1e-6))
        homecoming = Homecoming(
            for_each_case=in_blocks(stays.coming_home.sum(axis=2), self.runs),
            of_earlier=in_blocks(of_earlier, self.runs),
            of_these=in_blocks(of_these, self.runs),
        )
        foci = self.foci
        for total in (foci.all_new_cases, foci.all_ill_days, self._senders.all_coming_home, self._senders.all_infected):
            total.fill(0)
        set_out(foci, homecoming, self._senders)()

    def _exchange(self, trips: Trips, start: int, end: int) -> Stride:
        """Takes from each city what leaves it, and draws the travellers who bring the infection to others."""
        days = end - start
        if self._into_tallies:
            trips.add_imports(self._into_tallies, self._entered)
        # What leaves is taken as it stands at the end of the stride, by when it has grown as its source has.
        at_end = by_run(self._senders.all_infected)
        grown = np.clip(at_end * days / np.maximum(trips.ill_days.sum(axis=1), 1e-30), 0.2, 5)
        foci_count = leave(self.foci, trips.leaving(self._travel, days))()

        # Stays vary, so a traveller who brings a share of a case on average is more often one who brings twice that.
        mean = np.maximum(trips.brought.sum(axis=2), 1e-30)
        worth = np.maximum(2 * mean / (1 + mean), mean)
        landing = self._landing
        by_run(landing.followed)[...] = mean / worth * by_run(self._luck.spreading)
        landing.expected[landing.entered] = 0
        landing.seeded.fill(False)
        sending = np.asarray(self._senders.active.any(axis=1))
        for sums, entered in zip(self.into_cities.trips, landing.entered, strict=True):
            sums.mark(entered, sending)
        trips.add_bringing_infection(self.into_cities, landing.expected)
        by_run(landing.brought)[...] = (trips.brought * (worth / mean * grown)[..., None]).swapaxes(1, 2)
        land(self.foci, landing, self._luck)(end)
        return Stride(end, foci_count, trips, landing, worth)


def _steps_between(start: int, end: int, longest_days: float) -> list[range]:
    """Whole days, in steps of nearly equal length."""
    count = math.ceil((end - start) / longest_days)
    edges = np.linspace(start, end, count + 1).round().astype(int).tolist()
    return [range(first, last) for first, last in pairwise(edges)]


def _days_counted(steps: list[range]) -> list[tuple[float, float]]:
    """For how many days of travel the infected at each step's start count, and those at its end.

    The engine's travellers leave at the end of each day. Those of a step's other days are shared between its two ends,
    and where one step meets the next they are counted once for both.
    """
    shared = [(len(days) - 1) / 2 for days in steps]
    at_ends = [own + 1 + following for own, following in zip(shared, [*shared[1:], 0.0], strict=True)]
    return [(shared[0] if at == 0 else 0.0, days) for at, days in enumerate(at_ends)]
