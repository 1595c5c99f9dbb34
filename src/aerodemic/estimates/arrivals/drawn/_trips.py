"""The trips of one stride: who sets out infected, and how many are expected at each of some counters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aerodemic.estimates.arrivals.drawn._blocks import Singles, by_run, in_blocks
from aerodemic.estimates.arrivals.drawn._exchange import Leaving, Senders
from aerodemic.estimates.arrivals.drawn._sums import Sums
from aerodemic.meanfield import MOST_COUNTERS_KEPT, LinearTravel, Stays, share_found
from aerodemic.plan import Linearised, Schedule, of_runs, remembered, solve_leaving

Floats = NDArray[np.floating]
Positions = NDArray[np.intp]

_NOBODY = 1e-30


@dataclass(frozen=True)
class Counters:
    """What a stride's trips need in order to add up landings. The lists are by stay, and factors by rule of travel."""

    size: int
    trips: list[Sums]
    round_trips: list[Sums]

    @staticmethod
    def of(travel: LinearTravel, counters: sparse.csr_array) -> Counters:
        """From a (counter, entry) matrix of ones."""
        inputs = (travel, counters.indptr, counters.indices)
        return remembered(inputs, lambda: Counters._made(travel, counters), MOST_COUNTERS_KEPT)

    @staticmethod
    def _made(travel: LinearTravel, counters: sparse.csr_array) -> Counters:
        by_stay = travel.ways(counters)
        return Counters(
            size=counters.shape[0],
            trips=[Sums.by_row(ways.trips, ways.counter, ways.rule) for ways in by_stay],
            round_trips=[Sums.by_row(ways.round_trips, ways.counter, ways.rule) for ways in by_stay],
        )


@dataclass(frozen=True)
class Open:
    """By (stay, rule, run): the share of the usual flows that cuts in travel leave."""

    sent: Floats
    round_trips: Floats


class Cuts:
    """Those who come home infected today set out, or caught it, some days ago. So a cut takes a while to reach them."""

    def __init__(self, travel: LinearTravel) -> None:
        self._returning_share = travel.returning_share[:, None, None]
        self._returning: Floats | None = None
        self._round_trips: Floats | None = None
        self._memory = np.zeros((len(travel.stay_days), 1, 1))

    def set_pace(self, stays: Stays, growth_per_day: Floats) -> None:
        """In an outbreak that grows, those of earlier days are outnumbered sooner."""
        per_day = 1 / np.maximum(stays.days_to_come_home, 1e-6) + np.maximum(growth_per_day, 0)
        self._memory = np.exp(-np.median(per_day, axis=1))[:, None, None]

    def today(self, schedule: Schedule) -> Open:
        """Days must come one by one."""
        setting_out = schedule.policy.open + np.zeros(schedule.under_way.shape)
        self._returning = self._lagging(self._returning, schedule.under_way)
        self._round_trips = self._lagging(self._round_trips, setting_out)
        sent = setting_out + self._returning_share * (self._returning - setting_out)
        return Open(sent, self._round_trips)

    def keep(self, runs: Positions) -> None:
        assert self._returning is not None and self._round_trips is not None
        self._returning = of_runs(self._returning, runs)
        self._round_trips = of_runs(self._round_trips, runs)

    def _lagging(self, before: Floats | None, now: Floats) -> Floats:
        return now if before is None else now + self._memory * (before - now)


@dataclass(frozen=True)
class Trips:
    """A city sends visitors, who are its own infected, and other cities' residents who caught it there.

    Within a run, all cities' travellers are taken to be in the same stages. The methods that add up landings add them
    to `totals` by (stay, counter, block, lane), or by (1, counter, block, lane) for all stays together.
    """

    senders: Senders
    disease: Linearised
    stays: Stays
    growth_per_day: Floats  # by run, of the infected in all cities; zero where they decline
    leaving_per_day: Floats  # (stay, run): the rate at which visitors go home, or are outnumbered by later ones
    ill_days: Floats  # (run, compartment): those that the infected spent in all cities
    share_open: Open
    detect: Singles | None  # (rule of screening, compartment, run)
    screening_rule: Positions  # by rule of travel

    @cached_property
    def _visitors(self) -> Floats:
        """(run, compartment)."""
        return self.ill_days * self.disease.willing

    @cached_property
    def _returning(self) -> Floats:
        """(stay, run, 1): the cases among visitors that account for those who come home."""
        each = np.maximum(self.stays.coming_home.sum(axis=2), _NOBODY)
        return (by_run(self.senders.all_coming_home) / each)[..., None]

    @cached_property
    def illness(self) -> Floats:
        """(stay, run, compartment): all who are sent."""
        return self._visitors + self._returning * self.stays.coming_home

    @cached_property
    def infection(self) -> Floats:
        """(stay, run, compartment): the people whom they amount to where they land, given that visitors leave again."""
        taken_home = self.stays.cases_taken_home[..., None] * self.disease.fresh
        return self._visitors * self.stays.visitor_share + self._returning * taken_home

    @cached_property
    def brought(self) -> Floats:
        """The same for each who lands."""
        return self.infection / np.maximum(self.illness.sum(axis=2, keepdims=True), _NOBODY)

    @cached_property
    def _back_again(self) -> Floats:
        """(stay, rule, run): the share of the visitors who are still infected when they come back to their own city."""
        still_ill = (self._visitors * self.stays.still_ill).sum(axis=2)
        shares = still_ill / np.maximum(self._visitors.sum(axis=1), _NOBODY)
        return shares[:, None] * self.share_open.round_trips

    @cached_property
    def _found(self) -> tuple[Floats | float, Floats | float]:
        """(stay, rule, run): the shares that screening finds of those who are sent, and of those who come back."""
        if self.detect is None:
            return 0.0, 0.0
        moves = self.disease.moves
        leaving = self.leaving_per_day[..., None, None] * np.eye(moves.shape[1]) - moves
        # In proportion, the stages that visitors have reached by the time that they come back.
        on_return = solve_leaving(leaving.swapaxes(-1, -2), self._visitors[None, ..., None].astype(float))[..., 0]
        return self._screened(self.illness), self._screened(on_return)

    def add_imports(self, counters: Counters, totals: Singles) -> None:
        """Everyone who lands infected and passes any screening, as the engine counts imports."""
        sent, back = self._found
        self._add_sent(counters, totals, 1 - sent)
        self.add_back_again(counters, totals, 1 - back)

    def add_caught(self, counters: Counters, totals: Singles) -> None:
        """Those whom screening finds."""
        if self.detect is not None:
            sent, back = self._found
            self._add_sent(counters, totals, sent)
            self.add_back_again(counters, totals, back)

    def add_bringing_infection(self, counters: Counters, totals: Singles) -> None:
        """Those who bring it from elsewhere, less what screening takes of their worth."""
        self._add_sent(counters, totals, 1 - self._screened(self.infection))

    def leaving(self, travel: LinearTravel, days: int) -> Leaving:
        """What so many days of all the `travel` that there is take from the cities."""
        ill_days = np.maximum(self.ill_days.sum(axis=1), _NOBODY)
        share_open = self.share_open.sent.mean(axis=2).astype(np.float32)
        trips = remembered((travel, share_open), lambda: travel.leaving(travel.by_entry(share_open)))
        return Leaving(
            trips=(trips * days).astype(np.float32),
            share=in_blocks(self.infection.sum(axis=2) / ill_days, len(ill_days)),
        )

    def _screened(self, people: Floats) -> Floats | float:
        """(stay, rule, run): the share whom screening finds, of people by (stay, run, compartment)."""
        if self.detect is None:
            return 0.0
        return np.array([share_found(self.detect, each)[self.screening_rule] for each in people])

    def _add_sent(self, counters: Counters, totals: Singles, share: Floats | float) -> None:
        factors = in_blocks(self.share_open.sent * share, len(self.ill_days))
        for stay, sums in enumerate(counters.trips):
            sums.add(totals[stay % len(totals)], self.senders.sent[stay], factors[stay], self.senders.active)

    def add_back_again(self, counters: Counters, totals: Singles, share: Floats | float = 1.0) -> None:
        """That share of the visitors who are still infected when they come back to their own city."""
        factors = in_blocks(self._back_again * share, len(self.ill_days))
        for stay, sums in enumerate(counters.round_trips):
            sums.add(totals[stay % len(totals)], self.senders.visiting, factors[stay], self.senders.active)
