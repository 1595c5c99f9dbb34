"""From the infected of each city to those who land elsewhere, by way in, and to the infection that they take along.

A city sends two kinds of infected people: its own residents as visitors, and other cities' residents who caught it
there and go home. docs/arrivals-model.md derives what each amounts to.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aerodemic.plan import (
    Entries,
    Linearised,
    Plan,
    Schedule,
    classes,
    keenness_of_infected,
    matrix_of,
    remembered,
    solve_leaving,
)

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Positions = NDArray[np.intp]

# The sets of counters of one estimate, which the next is likely to need again.
MOST_COUNTERS_KEPT = 8


@dataclass(frozen=True)
class Stays:
    """What a trip of each length does with a disease. Arrays are by (stay, row of the disease, ...).

    Residents' figures are for each new case a day in the city that they visit, as visitors' are for each infected.
    """

    # (stay, row, compartment): the share of a visitor's remaining transmission that falls at the other end.
    visitor_share: Floats
    still_ill: Floats  # likewise, the chance that a visitor is still infected on coming home
    # (stay, row, compartment): the residents who come home infected.
    coming_home: Floats
    days_to_come_home: Floats  # from their infection
    cases_taken_home: Floats  # how many new cases at home they amount to

    @staticmethod
    def of(disease: Linearised, stay_days: Floats, growth_per_day: Floats) -> Stays:
        """What comes later counts for less in an outbreak that grows. An infinite stay is a move for good."""
        growth = np.maximum(growth_per_day, 0)
        # By (stay, row, compartment), and first as for a stay without end: the cases to come, and the days of illness.
        ending_per_day = np.append(0, 1 / stay_days)[:, None] + growth
        leaving = ending_per_day[..., None, None] * np.eye(disease.moves.shape[1]) - disease.moves
        daily = np.stack([disease.infectiousness, np.ones_like(disease.infectiousness)], axis=2)
        added_up = solve_leaving(leaving, daily[None])
        cases = added_up[..., 0]
        ill_days = added_up[..., 1]
        to_come = np.maximum(cases[0], 1e-300)
        during = cases[1:]
        abroad = (disease.fresh * during).sum(axis=2) / (disease.fresh * to_come).sum(axis=1)
        # A trip lasts whole days, which leaves half a day more to recover in. A day's trip takes nobody away.
        half_a_day = 1 / (1 + 0.5 / ill_days[0])
        back_per_day = np.where(stay_days >= 1, 1 / stay_days, 0)[:, None, None]
        inputs = (disease.moves, disease.fresh, stay_days)
        coming_home, days_to_come_home = remembered(inputs, lambda: _coming_home(disease, stay_days))
        return Stays(
            visitor_share=during / to_come,
            still_ill=ill_days[1:] * back_per_day * half_a_day,
            coming_home=np.broadcast_to(coming_home, during.shape),
            days_to_come_home=np.broadcast_to(days_to_come_home, abroad.shape),
            cases_taken_home=(1 - abroad) * np.where(np.isfinite(stay_days), stay_days, 0)[:, None],
        )


def _coming_home(disease: Linearised, stay_days: Floats) -> tuple[Floats, Floats]:
    """The two fields of `Stays` that do not depend on growth."""
    ones = np.ones(disease.moves.shape[1])
    away = disease.infected_per_case(1 / stay_days[None]).swapaxes(0, 1) * np.isfinite(stay_days)[:, None, None]
    days_left = np.array([disease.discounted(ones, 1 / days) for days in stay_days])
    return away, (away * days_left).sum(axis=2) / np.maximum(away.sum(axis=2), 1e-300)


@dataclass(frozen=True)
class Ways:
    """Points of entry with one length of stay, joined wherever they share a counter and measures treat them alike."""

    trips: sparse.csc_array  # (way, city) a day, for each person sent
    round_trips: sparse.csc_array  # (way, city): the daily chance that a resident sets out, to come back this way
    counter: Positions
    rule: Positions


def share_found(detect: Singles, people: NDArray[np.floating]) -> Floats:
    """(rule of screening, run): of people by (run, compartment). `detect` is by (rule, compartment, run)."""
    shares = people / np.maximum(people.sum(axis=1, keepdims=True), 1e-300)
    return (detect * shares.T).sum(axis=1)


def _both_kinds(
    entries: Entries, susceptible: Floats, healthy_willing: Floats, keenness: Floats, stays: list[slice]
) -> list[sparse.csc_array]:
    """By stay, the (entry, city) trips a day for each person sent. No disease changes them, so they are kept.

    The real part is for visitors, and the imaginary part for residents who go home, so that one product serves both.
    """
    pattern = entries.visitors
    source = pattern.indices
    at_risk = (susceptible[entries.city] * healthy_willing).repeat(np.diff(pattern.indptr))
    trips = np.empty(pattern.nnz, np.complex64)
    trips.real = pattern.data * keenness[source]
    trips.imag = entries.residents.data * at_risk / np.maximum(susceptible, 1)[source]
    both = sparse.csr_array((trips, source, pattern.indptr), pattern.shape)
    return [both[rows].tocsc() for rows in stays]


def _mixed(kinds: sparse.csc_array, returning_share: float) -> sparse.csc_array:
    share = np.float32(returning_share)
    trips = (1 - share) * kinds.data.real + share * kinds.data.imag
    return sparse.csc_array((trips, kinds.indices, kinds.indptr), kinds.shape)


class LinearTravel:
    """For some points of entry of a plan. Flows are by (entry, run), in the entries' order, which is by stay."""

    def __init__(self, plan: Plan, entries: Entries) -> None:
        self.entries = entries
        self.stay_days = plan.journeys.stay_days if plan.journeys.returning else np.array([np.inf])
        self._screening_rule = plan.measures.screenings.of_item[entries.rule]
        ends = np.searchsorted(entries.stay, np.arange(len(self.stay_days) + 1))
        self.rows = [slice(*ends[stay : stay + 2]) for stay in range(len(self.stay_days))]

        # The two kinds share one matrix, in the proportion of the median disease. That is exact for any disease where
        # as many set out one way as the other, as they do but for resorts.
        median = Linearised.of(plan.rates)
        stays = Stays.of(median, self.stay_days, median.growth_per_day)
        visiting = float((median.stable_mix * median.willing).sum())
        returning = float(median.incidence_per_day[0]) * stays.coming_home[:, 0].sum(axis=1)
        self.returning_share = returning / np.maximum(visiting + returning, 1e-300)

        susceptible = plan.network.population * (1 - plan.immune * plan.rates.value("immune", None))
        inputs = (entries, susceptible, plan.rates.travel[0, :1], plan.shared(keenness_of_infected))
        self._kinds = remembered(inputs, lambda: _both_kinds(*inputs, self.rows))
        self._trips = [_mixed(kinds, share) for kinds, share in zip(self._kinds, self.returning_share, strict=True)]

    def ways(self, counters: sparse.csr_array) -> list[Ways]:
        """By stay, for a (counter, entry) matrix of ones."""
        inputs = (self._kinds, counters.indptr, counters.indices)
        by_stay = remembered(inputs, lambda: self._ways_of_both_kinds(counters), MOST_COUNTERS_KEPT)
        return [
            replace(ways, trips=_mixed(ways.trips, share))
            for ways, share in zip(by_stay, self.returning_share, strict=True)
        ]

    def _ways_of_both_kinds(self, counters: sparse.csr_array) -> list[Ways]:
        entries = self.entries
        by_stay = []
        for rows, trips in zip(self.rows, self._kinds, strict=True):
            counter, entry = (each.astype(np.intp) for each in counters[:, rows].nonzero())
            rule = entries.rule[rows][entry]
            way, example = classes(counter, rule)
            joined = matrix_of(1, way, entry, (len(example), trips.shape[0])).astype(np.complex64)
            own = matrix_of(
                entries.leaving[rows][entry], way, entries.city[rows][entry], (len(example), trips.shape[1])
            )
            ways = Ways(
                trips=(joined.tocsc() @ trips).tocsc(),
                round_trips=own.astype(np.float32).tocsc(),
                counter=counter[example],
                rule=rule[example],
            )
            by_stay.append(ways)
        return by_stay

    def from_every_city(self, sent: Floats) -> sparse.csr_array:
        """(entry, city): the flows, were each city alone to send so many by stay."""
        return sparse.vstack([trips * each for trips, each in zip(self._trips, sent, strict=True)], format="csr")

    def leaving(self, share_open: Floats) -> Floats:
        """(stay, city): the daily trips for each person sent, where this share of each entry's trips is made."""
        return np.array([share_open[rows] @ trips for trips, rows in zip(self._trips, self.rows, strict=True)])

    def share_open(self, schedule: Schedule) -> Floats:
        """(stay, rule, run): the share of the usual flow that today's cuts in travel leave."""
        returning = self.returning_share[:, None, None]
        return (1 - returning) * schedule.policy.open + returning * schedule.under_way

    def by_entry(self, by_stay_and_rule: Floats) -> Floats:
        """From (stay, rule, run) to (entry, run)."""
        return by_stay_and_rule[self.entries.stay, self.entries.rule]

    def screened(self, detect: Singles, people: Floats) -> Floats:
        """(entry, run): the share whom screening finds, of people who are by (stay, run, compartment).

        `detect` is by (rule of screening, compartment, run).
        """
        by_stay_and_rule = np.array([share_found(detect, each) for each in people])
        return by_stay_and_rule[self.entries.stay, self._screening_rule]
