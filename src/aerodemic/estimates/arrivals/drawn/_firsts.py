"""Each place's first import, local case and report, whose chances are built up as the strides of the outbreaks come."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aerodemic.engine import add_to, exp_and_complement, f32, get, lane_sum, minimum, put, where
from aerodemic.estimates.arrivals._courses import Places
from aerodemic.estimates.arrivals.drawn._blocks import Singles, by_run, in_blocks, kept, kernel, zeros
from aerodemic.estimates.arrivals.drawn._outbreaks import Outbreaks, Stride
from aerodemic.estimates.arrivals.drawn._sums import Sums
from aerodemic.meanfield import Crossings
from aerodemic.plan import Delay, matrix_of, ratio

Floats = NDArray[np.floating]
Days = NDArray[np.int64]
Positions = NDArray[np.intp]


def padded(by_day: Sequence[Floats], days: int) -> Floats:
    """Nothing changes once the outbreaks are over."""
    return np.array([*by_day, *[by_day[-1]] * (days - len(by_day))])


class _Waiting(NamedTuple):
    """What `_wait_on` reads and writes."""

    weight: Singles  # (place, block, lane): in proportion to the chance that nobody has come, given what was drawn
    drawn: Singles  # likewise, the followed travellers who came in this stride
    hazard: NDArray[np.float64]  # by place: the chance that someone came, in the outbreaks that were still waiting
    imports: NDArray[np.float64]  # by place, summed over the runs
    imports_by_run: Singles  # (block, lane): those of all places so far


class Arrivals:
    """Kaplan and Meier's product over the strides, of the hazard in the outbreaks that have not yet reached a place.

    A place that has been reached may infect its neighbours, whose travellers must not count toward its first.
    """

    def __init__(self, outbreaks: Outbreaks, places: Places) -> None:
        runs = outbreaks.runs
        self._borders = _Crossers(outbreaks, places.borders, stays=len(outbreaks.into_cities.trips))
        self._routes = _Crossers(outbreaks, places.routes, stays=1) if places.routes else None
        self._members = Sums.by_city(places.members, np.zeros(places.members.shape[1], np.intp))
        self._ones = in_blocks(np.ones((1, 1)), runs)
        there = _cases_in(places, outbreaks) > 0
        if outbreaks.plan.reporting:
            there |= places.holding(outbreaks.plan.reporting.reported)[:, None]
        self._waiting = _Waiting(
            weight=in_blocks(~there, runs),
            drawn=zeros(*there.shape),
            hazard=np.zeros(len(there)),
            imports=np.zeros(len(there)),
            imports_by_run=zeros(runs),
        )
        self.chances = [there.mean(axis=1)]
        self.travellers = [np.zeros(places.borders.size + (places.routes.size if places.routes else 0))]
        self.first_comers: list[Floats] = []

    @property
    def by_run(self) -> Singles:
        """The imports of all places so far."""
        return by_run(self._waiting.imports_by_run)

    def keep(self, runs: Positions) -> None:
        """As `Outbreaks.keep`, like the methods of this name below."""
        self._borders.keep(runs)
        if self._routes:
            self._routes.keep(runs)
        self._ones = kept(self._ones, runs)
        waiting = self._waiting
        self._waiting = waiting._replace(
            weight=kept(waiting.weight, runs),
            drawn=zeros(len(waiting.drawn), len(runs)),
            imports_by_run=kept(waiting.imports_by_run, runs),
        )

    def add(self, stride: Stride) -> None:
        waiting = self._waiting
        runs = len(self.by_run)
        by_stay = self._borders.expected(stride)
        # By run, in proportion to the chance that a traveller to the last place is its first.
        to_last = by_run(by_stay[:, -1]).sum(axis=0, dtype=float)
        is_first = (by_run(waiting.weight[-1]) + 1e-20) * ratio(-np.expm1(-to_last), to_last)

        self._members.add(waiting.drawn, stride.landing.drawn, self._ones, stride.landing.seeded)
        _wait_on(waiting, by_stay, stride.landing.followed)()
        first = (1 - self.chances[-1]) * waiting.hazard
        self.chances.append(self.chances[-1] + first)
        added = waiting.imports / runs
        if self._routes:
            by_route = by_run(self._routes.expected(stride)[0])
            shares = (by_route @ is_first).astype(np.float64)
            self.first_comers.append(first[-1] * ratio(shares, shares.sum()))
            added = np.append(added, by_route.mean(axis=1, dtype=float))
        self.travellers.append(self.travellers[-1] + added)


@kernel
def _wait_on(waiting: _Waiting, by_stay: Singles, followed: Singles) -> None:
    """Takes the (stay, place, block, lane) travellers to be expected in a stride, and clears those who were drawn."""
    stays, places, blocks, lanes = by_stay.shape
    for place in range(places):
        imports = weights = reached = reached_of_all = weights_left = f32(0)
        for block in range(blocks):
            expected = unfollowed = f32(0)
            for stay in range(stays):
                expected += get(by_stay, stay, place, block)
                unfollowed += get(by_stay, stay, place, block) * (1 - get(followed, stay, block))
            imports += expected
            add_to(waiting.imports_by_run, block, expected)

            _, coming = exp_and_complement(0 - expected)
            weight = get(waiting.weight, place, block)
            weights += weight
            reached += weight * coming
            reached_of_all += coming

            none_came, _ = exp_and_complement(minimum(0 - unfollowed, 0))
            weight = where(get(waiting.drawn, place, block) > 0, 0, weight * none_came)
            weights_left += weight
            put(waiting.weight, place, block, weight)
            put(waiting.drawn, place, block, f32(0))
        waiting.imports[place] = lane_sum(imports)
        if lane_sum(weights) > 0:
            waiting.hazard[place] = lane_sum(reached) / lane_sum(weights)
        else:
            # Where every outbreak has come, the few that would not have are taken to be like the rest.
            waiting.hazard[place] = lane_sum(reached_of_all) / (blocks * lanes)
        scale = 1 / (lane_sum(weights_left) + 1e-30)
        for block in range(blocks):
            put(waiting.weight, place, block, get(waiting.weight, place, block) * scale)


class _Crossers:
    """The infected who cross some borders, for so many lengths of stay apart or else for one that joins them."""

    def __init__(self, outbreaks: Outbreaks, crossings: Crossings, stays: int) -> None:
        self._parts = [outbreaks.counters(entries, counters) for entries, counters in crossings.parts]
        self._into_cities = outbreaks.into_cities if stays == len(outbreaks.into_cities.trips) else None
        self._totals = zeros(stays, crossings.size, outbreaks.runs)

    def keep(self, runs: Positions) -> None:
        self._totals = zeros(*self._totals.shape[:2], len(runs))

    def expected(self, stride: Stride) -> Singles:
        """(stay, counter, block, lane), until the next call."""
        if len(self._parts) == 1 and self._parts[0] is self._into_cities and stride.trips.detect is None:
            # These journeys have been added up already, to carry the infection.
            self._totals[...] = stride.landing.expected
            stride.trips.add_back_again(self._parts[0], self._totals)
            return self._totals
        self._totals.fill(0)
        first = 0
        for counters in self._parts:
            stride.trips.add_imports(counters, self._totals[:, first : first + counters.size])
            first += counters.size
        return self._totals


def _cases_in(places: Places, outbreaks: Outbreaks) -> Singles:
    """(place, run): the infections so far."""
    return places.members.astype(np.float32) @ by_run(outbreaks.foci.cases)


class _Chances:
    """By stride, the chance that an event has happened in each place, as fewer runs take over from more."""

    def __init__(self, places: int) -> None:
        self.by_stride: list[Floats] = [np.zeros(places)]
        self._at_takeover = self.by_stride[0]
        self._mean_at_takeover = np.zeros(places)

    def add(self, mean: Floats) -> None:
        """From its mean in the runs that are followed now. They tell what share of the waiting it has reached since."""
        since = np.minimum(ratio(mean - self._mean_at_takeover, 1 - self._mean_at_takeover), 1)
        self.by_stride.append(np.maximum(self._at_takeover + (1 - self._at_takeover) * since, self.by_stride[-1]))

    def take_over(self, mean: Floats) -> None:
        self._at_takeover = self.by_stride[-1]
        self._mean_at_takeover = mean.astype(float)


class _Delayed:
    """Events that follow their causes after a delay."""

    def __init__(self, delay: Delay, causes: Singles) -> None:
        """`causes` are the (place, block, lane) numbers so far. The caller adds to them, and then calls `reach`."""
        self.causes = causes
        runs = by_run(causes).shape[1]
        self._delay = Delay(np.broadcast_to(delay.mean_days, runs), delay.stages)
        self._passed = zeros(1 + delay.stages, len(causes), runs)
        self._passed[0] = causes
        self._day = 0
        self._chances = _Chances(len(causes))

    def reach(self, day: int) -> None:
        runs = by_run(self.causes).shape[1]
        shares = in_blocks(self._delay.shares_leaving(day - self._day), runs)
        summed = np.zeros(len(self.causes))
        _pass_stages(self.causes, self._passed, shares, summed)()
        self._chances.add(summed / runs)
        self._day = day

    def keep(self, runs: Positions) -> None:
        self.causes = kept(self.causes, runs)
        self._delay = Delay(np.take(self._delay.mean_days, runs), self._delay.stages)
        self._passed = kept(self._passed, runs)
        self._chances.take_over(-np.expm1(-by_run(self._passed[-1])).mean(axis=1, dtype=float))

    def chances(self, days: Days) -> Floats:
        """(day, place): that of any event. Those on their way still come after the outbreaks are over."""
        for day in days[len(self._chances.by_stride) :].tolist():
            self.reach(day)
        return np.array(self._chances.by_stride)


@kernel
def _pass_stages(causes: Singles, passed: Singles, shares_leaving: Singles, chances: NDArray[np.float64]) -> None:
    """Brings up to date those who have `passed` 0, 1, ... stages, and sums each place's chance of any event."""
    _, places, blocks, _ = passed.shape
    for place in range(places):
        summed = f32(0)
        for block in range(blocks):
            coming = get(causes, place, block) - get(passed, 0, place, block)
            for stage in range(1, len(passed)):
                waiting = get(passed, stage - 1, place, block) - get(passed, stage, place, block)
                add_to(passed, stage - 1, place, block, coming)
                coming = waiting * get(shares_leaving, 0, block) + coming * get(shares_leaving, 1, block)
            add_to(passed, len(passed) - 1, place, block, coming)
            summed += exp_and_complement(minimum(0 - get(passed, len(passed) - 1, place, block), 0))[1]
        chances[place] = lane_sum(summed)


class LocalCases:
    """Counts those who are there, or come, and will infect someone."""

    def __init__(self, outbreaks: Outbreaks, places: Places) -> None:
        self._outbreaks = outbreaks
        self._members = Sums.by_city(places.members, outbreaks.contacts.kind)
        first_cases = _cases_in(places, outbreaks)
        # The first case comes about half a generation after the traveller who causes it.
        generation_days = float(np.median(np.minimum(outbreaks.disease.generation_days, 60)))
        self._by_travellers = _Delayed(Delay(generation_days / 2, 1), zeros(*first_cases.shape))

        # Where it is there on day 0, the drawn cases tell.
        self._there = np.flatnonzero(first_cases.any(axis=1))
        self._cities_there = places.members[self._there].astype(np.float32)
        self._first_cases = first_cases[self._there]
        self._happened = _Chances(len(self._there))

    def add(self, stride: Stride) -> None:
        landing = stride.landing
        for stay, chance in enumerate(self._outbreaks.chance_of_infecting(stride)):
            entered = landing.entered[stay, :, None].repeat(landing.seeded.shape[1], axis=1)
            self._members.add(self._by_travellers.causes, landing.expected[stay], chance, entered)
        self._by_travellers.reach(stride.end)
        self._happened.add(self._share_infected_there())

    def keep(self, runs: Positions) -> None:
        self._by_travellers.keep(runs)
        self._first_cases = self._first_cases[:, runs]
        self._happened.take_over(self._share_infected_there())

    def chances(self, days: Days) -> Floats:
        none = 1 - self._by_travellers.chances(days)
        none[:, self._there] *= 1 - padded(self._happened.by_stride, len(days))
        return 1 - none

    def _share_infected_there(self) -> Floats:
        infected_there = self._cities_there @ by_run(self._outbreaks.foci.cases) > self._first_cases
        return (infected_there & (self._first_cases > 0)).mean(axis=1)


class Reports:
    """Counts the travellers and the local cases who will be found."""

    def __init__(self, outbreaks: Outbreaks, places: Places) -> None:
        plan = outbreaks.plan
        rates = outbreaks.rates
        runs = outbreaks.runs
        assert plan.reporting is not None
        self._outbreaks = outbreaks
        self._reported = places.holding(plan.reporting.reported)
        # Each city has a factor of its own: the share that it finds.
        self._members = Sums.by_city(places.members, np.arange(len(plan.seeds)))
        self._asked_about = places.members.sum(axis=0) > 0
        self._imports_found = in_blocks(plan.reporting.found(rates, "imports"), runs)
        self._local_found = in_blocks(plan.reporting.found(rates, "local"), runs)

        city = plan.entries.city
        entries = np.arange(len(city))
        shape = (len(plan.seeds), len(entries))
        watched = plan.tallies.watched[plan.tallies.of_entry] & self._asked_about[city]
        self._watched = outbreaks.counters(plan.entries, matrix_of(1, city[watched], entries[watched], shape))
        self._landed = zeros(1, len(plan.seeds), runs)  # where imports are watched for
        self._into_place = None
        if plan.layout.screens:
            self._into_place = outbreaks.counters(plan.entries, places.members @ matrix_of(1, city, entries, shape))
        # Those who are found whatever a city's share: the reports that are due on day 0, and whom screening catches.
        self._sure = in_blocks([places.members @ plan.reporting.due(rates)], runs)

        found = np.empty_like(self._sure[0])
        self._count(found)
        self._reports = _Delayed(plan.reporting.delay(rates), found)

    def add(self, stride: Stride) -> None:
        stride.trips.add_imports(self._watched, self._landed)
        if self._into_place:
            stride.trips.add_caught(self._into_place, self._sure)
        self._count(self._reports.causes)
        self._reports.reach(stride.end)

    def keep(self, runs: Positions) -> None:
        self._imports_found = kept(self._imports_found, runs)
        self._local_found = kept(self._local_found, runs)
        self._landed = kept(self._landed, runs)
        self._sure = kept(self._sure, runs)
        self._reports.keep(runs)

    def chances(self, days: Days) -> Floats:
        return np.where(self._reported, 1.0, self._reports.chances(days))

    def _count(self, found: Singles) -> None:
        foci = self._outbreaks.foci
        among = np.ones_like(foci.active) & self._asked_about[:, None]
        found[...] = self._sure[0]
        self._members.add(found, self._landed[0], self._imports_found, among)
        self._members.add(found, foci.cases, self._local_found, among & foci.reached)
