"""Transmission by city and day, and travel by rule and day, for the solvers that keep no ages and no healthy people."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from aerodemic.plan._geography import Geography
from aerodemic.plan._people import leading_eigenvalue
from aerodemic.plan._plan import Plan
from aerodemic.plan._policy import Policy

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]


class Schedule:
    """What a plan's places, ages, immunity, seasons and measures do, one day after another.

    Runs are the last axis of every array. It has length 1 unless a trigger tells them apart.
    """

    def __init__(self, plan: Plan, runs: int, days: int) -> None:
        """`days` may be more than the scenario's."""
        self._plan = plan
        self._days = days
        self.policy = Policy(plan, runs if plan.measures.triggers else 1, presence=False)
        self._season = Geography(plan.network).seasons(plan.scenario.model_copy(update={"days": days}))[1]
        self._day = -1
        # Cities with the same rule and the same immunity by age have the same next-generation matrix.
        susceptible = 1 - plan.people.immune.T * plan.rates.value("immune", None)
        alike = np.column_stack([plan.measures.cities.of_item, susceptible])
        kinds, self._kind = np.unique(alike, axis=0, return_inverse=True)
        self._rule = kinds[:, 0].astype(np.intp)
        self._susceptible = kinds[:, 1:]
        self._by_ages: Floats | None = None
        self._stay_days = plan.journeys.stay_days if plan.journeys.returning else np.ones(1)
        # (stay, rule, run): the share of the usual travellers who are away. A ban lets them come home as planned.
        self.under_way = np.zeros(0)

    def advance(self) -> bool:
        """One day on, and first to day 0. Returns whether any measure began or ended."""
        self._day += 1
        policy = self.policy
        switched = policy.advance(self._day)
        if switched or policy.dose_shares is not None:
            self._by_ages = None
        staying = np.maximum(1 - 1 / self._stay_days, 0)[:, None, None]
        behind = self.under_way - policy.open if self._day else 0.0
        self.under_way = policy.open + staying * behind
        return switched

    def among(self, runs: Positions) -> Schedule:
        """These runs alone, on the same day. They are taken through the days again, with the triggers that fired."""
        if not self._plan.measures.triggers:
            return self
        fewer = Schedule(self._plan, len(runs), self._days)
        fewer.policy.trigger_day[:] = self.policy.trigger_day[:, runs]
        for _ in range(self._day + 1):
            fewer.advance()
        return fewer

    def contacts(self, cities: Positions | slice = slice(None)) -> Floats:
        """(city, run): today's R over R0, for the median disease, before isolation and the response."""
        plan = self._plan
        if self._by_ages is None:
            mixing = np.moveaxis(self.policy.mixing[self._rule], -1, 1).astype(float)
            unprotected = 1 - np.moveaxis(self.policy.protected[self._rule], -1, 1)
            self._by_ages = leading_eigenvalue(mixing, self._susceptible[:, None] * unprotected)
        by_kind = self._by_ages * self.policy.contacts[self._rule]
        local = plan.transmission[cities] * self._season[plan.zone[cities], self._day]
        return by_kind[self._kind[cities]] * (local * plan.rates.value("transmission", None))[:, None]

    def unprevented(self, cities: Positions | slice = slice(None)) -> Floats:
        """(city, run): what isolation leaves of R."""
        return self.policy.unprevented[self._plan.measures.cities.of_item[cities]]


def keenness_of_infected(plan: Plan) -> Floats:
    """By city, how much its infected travel for their ages, relative to its average resident."""
    people = plan.people
    if (people.propensity == 1).all():
        return np.ones(len(plan.seeds))
    return (plan.shared(ages_of_infected) * people.propensity).sum(axis=0)


def ages_of_infected(plan: Plan) -> Floats:
    """(age, city): the share of a growing outbreak's infections that falls on each age."""
    infected = _leading_vectors(_next_generation(plan)).T * plan.people.shares
    return infected / np.maximum(infected.sum(axis=0), 1e-300)


def worth_of_residents(plan: Plan) -> Floats:
    """By city, how many cases of those ages a resident of any age amounts to, in the infections that follow."""
    matrices = _next_generation(plan)
    prevalence = _leading_vectors(matrices)
    value = _leading_vectors(matrices.swapaxes(1, 2))
    infected = (prevalence * plan.people.shares.T).sum(axis=1)
    return value.sum(axis=1) * infected / np.maximum((value * prevalence).sum(axis=1), 1e-300)


def _next_generation(plan: Plan) -> Floats:
    """(city, age, age): from the share of each age that is infected to the same a generation later, up to a factor."""
    people = plan.people
    susceptible = 1 - people.immune.T * plan.rates.value("immune", None)
    return susceptible[:, :, None] * people.contacts.sum(axis=1)[people.mixing]


def _leading_vectors(matrices: Floats) -> Floats:
    """By the power method."""
    vectors = np.ones(matrices.shape[:2])
    for _ in range(40 if matrices.shape[1] > 1 else 0):
        vectors = vectors + np.einsum("cab,cb->ca", matrices, vectors)
        vectors /= vectors.max(axis=1, keepdims=True)
    return vectors
