"""The disease while nearly everyone is susceptible: its growth, its mix of stages, and the fate of single chains."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import NDArray

from aerodemic.scenario import Rates

Floats = NDArray[np.float64]

# Stands in for "never" where the infected do not recover, so that the equations stay solvable.
_SLOWEST_EXIT_PER_DAY = 1e-9
# How far the growth rates of the table lie above the fastest possible decline, in units of the disease's own pace.
_TABLE_STEPS = np.geomspace(1e-3, 30, 120)
_MANY_MATRICES = 300
_LEAST_FAST_GROWTH_PER_DAY = 0.03


@dataclass(frozen=True)
class Linearised:
    """A multitype branching process: a row for each set of rates, and a type for each infected compartment."""

    births: Floats  # (row, from, to) new cases a day
    moves: Floats  # (row, from, to) progression; rows sum to minus the rate of recovery
    seeding: Floats  # (row, compartment) the share of the first cases in each
    willing: Floats  # (row, compartment) the chance of travelling, relative to the healthy

    @staticmethod
    def of(rates: Rates, contact_factor: Floats | float = 1.0) -> Linearised:
        """The rows of `rates` and of `contact_factor` broadcast against each other."""
        ill = np.flatnonzero(rates.infected)
        births = rates.infection()[:, ill][:, :, ill] * np.reshape(contact_factor, (-1, 1, 1))
        moves = rates.progression()[:, ill][:, :, ill] - _SLOWEST_EXIT_PER_DAY * np.eye(len(ill))
        return Linearised(births, np.broadcast_to(moves, births.shape), rates.seeding[:, ill], rates.travel[:, ill])

    def row(self, row: int) -> Linearised:
        return Linearised(
            births=self.births[[row]], moves=self.moves[[row]], seeding=self.seeding[[row]], willing=self.willing[[row]]
        )

    def under(self, contact_factor: Floats) -> Linearised:
        """With contact rates multiplied by these factors, one for each row. A single row gives a row for each."""
        births = self.births * contact_factor[:, None, None]
        return replace(self, births=births, moves=np.broadcast_to(self.moves, births.shape))

    def by_age(self, offspring: Floats, shares: Floats) -> Linearised:
        """With a type for each age and compartment.

        `offspring` is by (age, age infected), with a leading eigenvalue of 1. The first cases have these age `shares`.
        """
        ages = len(shares)
        return Linearised(
            births=np.kron(offspring[None], self.births).astype(float),
            moves=np.kron(np.eye(ages)[None], self.moves).astype(float),
            seeding=np.kron(shares[None], self.seeding).astype(float),
            willing=np.tile(self.willing, ages),
        )

    @cached_property
    def infectiousness(self) -> Floats:
        """(row, compartment): the new cases a day that one person causes."""
        return self.births.sum(axis=2)

    @cached_property
    def fresh(self) -> Floats:
        """(row, compartment): the shares in which new cases begin."""
        entering = self.births.sum(axis=1)
        total = entering.sum(axis=1, keepdims=True)
        return np.where(total > 0, entering / np.maximum(total, 1e-300), self.seeding)

    def discounted(self, values: Floats, per_day: Floats | float = 0.0) -> Floats:
        """(row, compartment): a daily value by compartment, added up over the rest of an illness that is now in each.

        Later days count for less, at a rate `per_day` that may differ by row.
        """
        leaving = np.reshape(per_day, (-1, 1, 1)) * np.eye(self.moves.shape[1]) - self.moves
        return solve_leaving(leaving, np.broadcast_to(values, leaving.shape[:2])[..., None])[..., 0]

    @cached_property
    def r0(self) -> Floats:
        """By row, the cases that a new case causes."""
        return self.offspring(0.0)

    def offspring(self, discount_per_day: Floats | float) -> Floats:
        """The same, where later ones count for less. At the rate of growth it is 1 (Euler and Lotka)."""
        return (self.fresh * self.discounted(self.infectiousness, discount_per_day)).sum(axis=1)

    @cached_property
    def slow_and_fast_growth(self) -> tuple[Floats, Floats]:
        """By row, two rates a day at which to fit a scheme of long steps: hardly any growth, and the unchecked one."""
        fast = np.maximum(self.growth_per_day, _LEAST_FAST_GROWTH_PER_DAY)
        return fast / 100, fast

    @cached_property
    def generation_days(self) -> Floats:
        """By row, the mean time from a case's infection to those that it causes."""
        first_moment = (self.fresh * self.discounted(self.discounted(self.infectiousness))).sum(axis=1)
        return first_moment / np.maximum(self.r0, 1e-300)

    @cached_property
    def dispersion(self) -> Floats:
        """By row, the shape k of the gamma law with the mean and variance of one case's expected offspring."""
        to_come = self.discounted(self.infectiousness)
        mean_square = 2 * (self.fresh * self.discounted(self.infectiousness * to_come)).sum(axis=1)
        return (self.r0**2 + 1e-300) / np.maximum(mean_square - self.r0**2, 1e-300)

    @cached_property
    def growth_per_day(self) -> Floats:
        """By row, the leading eigenvalue."""
        return np.linalg.eigvals(self.births + self.moves).real.max(axis=1)

    @cached_property
    def stable_mix(self) -> Floats:
        """(row, compartment): how the infected are shared out once an outbreak has grown for a while."""
        mix = _leading_vector((self.births + self.moves).swapaxes(1, 2))
        return mix / mix.sum(axis=1, keepdims=True)

    @cached_property
    def incidence_per_day(self) -> Floats:
        """By row, the new cases for each infected person of the stable mix."""
        return (self.stable_mix * self.infectiousness).sum(axis=1)

    @cached_property
    def reproductive_value(self) -> Floats:
        """(row, compartment): how many people of the stable mix one person amounts to in the long run (Fisher 1930)."""
        value = _leading_vector(self.births + self.moves)
        return value / (value * self.stable_mix).sum(axis=1, keepdims=True)

    def growth_under(self, contact_factor: Floats) -> Floats:
        """(row, any): the growth rate a day, were contact rates multiplied by these factors."""
        growth, log_factor = self._euler_lotka
        wanted = np.log(np.maximum(contact_factor, 1e-300))
        rows = max(len(growth), len(wanted))
        tables = (np.broadcast_to(each, (rows, each.shape[1])) for each in (wanted, log_factor, growth))
        return np.array([np.interp(*row) for row in zip(*tables, strict=True)])

    def infected_per_case(self, growth_per_day: Floats) -> Floats:
        """(row, any, compartment): the people in each for every new case a day, under steady growth at these rates."""
        leaving = growth_per_day[..., None, None] * np.eye(self.moves.shape[1]) - self.moves[:, None]
        entering = np.broadcast_to(self.fresh[:, None], leaving.shape[:-1])
        return np.maximum(np.linalg.solve(leaving.swapaxes(-1, -2), entering[..., None])[..., 0], 0)

    @cached_property
    def _euler_lotka(self) -> tuple[Floats, Floats]:
        """By (row, entry of a table): growth rates, and the log of the factor on contact rates that gives each."""
        decline = -np.linalg.eigvals(self.moves).real.max(axis=1, keepdims=True)
        pace = decline + np.maximum(self.growth_per_day[:, None], 0)
        growth = pace * _TABLE_STEPS - decline
        offspring = (self.infected_per_case(growth) * self.infectiousness[:, None]).sum(axis=2)
        return growth, -np.log(np.maximum(offspring, 1e-300))

    def survival(self) -> Floats:
        """(row, compartment): the chance that the chain from one person never dies out, 1 - 1/R0 for SIR."""
        return self.export_chance(0.0)

    def lasting(self) -> Floats:
        """By row, that chance for one of the first cases."""
        return (self.survival() * self.seeding).sum(axis=1)

    def first_infection(self, leaving_per_day: float) -> Floats:
        """(2, row, compartment): the chance of infecting anyone before leaving, and that times the mean wait."""
        infecting = self.infectiousness[..., None]
        exits = (infecting + leaving_per_day) * np.eye(infecting.shape[1]) - self.moves
        chance = np.linalg.solve(exits, infecting)
        return np.array([chance, np.linalg.solve(exits, chance)])[..., 0]

    def relative_square(self) -> float:
        """E[W²] / E[W]², where W exp(λt) is what one of the first cases grows into. For a single row."""
        births = self.births[0]
        worth = _leading_vector(self.births + self.moves)[0]
        doubled = 2 * self.growth_per_day[0] * np.eye(len(worth)) - births - self.moves[0]
        square = np.linalg.solve(doubled, 2 * worth * (births @ worth)) @ self.seeding[0]
        return float(square / (worth @ self.seeding[0]) ** 2)

    def export_chance(self, leaving_per_day: Floats | float) -> Floats:
        """(row, compartment): the chance that one person's chain ever sends someone off, or else lasts for ever.

        Its members leave at these rates, by (row, compartment). The chance is where the backward equations settle.
        """
        chance = np.ones(self.births.shape[:2])
        identity = np.eye(self.births.shape[1])
        # Newton's method, started at one, descends to the largest root. Where R is 1, each step halves its error.
        for _ in range(30):
            escaping = _times(self.births, chance) + leaving_per_day
            jacobian = self.moves + (1 - chance[..., None]) * self.births - escaping[..., None] * identity
            step = np.linalg.solve(jacobian, self._backward_slope(chance, leaving_per_day)[..., None])[..., 0]
            before = chance
            chance = np.clip(chance - step, 0, 1)
            if np.abs(chance - before).max() < 1e-9:
                break
        return chance

    def export_chance_by_day(self, willing: Floats, per_day: Floats, days: Floats) -> Floats:
        """(day, rate): the chance that a first case's chain has sent someone off by then. For a single row.

        Its members leave at each of the rates `per_day`, times how `willing` their compartment is.
        """
        rates = per_day[:, None]
        leaving = rates * willing

        def slope(_: float, scaled: Floats) -> Floats:
            # In units of the rate, the smallest chances are solved as exactly as the largest.
            chance = scaled.reshape(leaving.shape) * rates
            return (self._backward_slope(chance, leaving) / rates).ravel()

        solved = scipy.integrate.solve_ivp(slope, (0, days[-1]), np.zeros(leaving.size), "LSODA", days, rtol=1e-5)
        scaled = solved.y.T.reshape(-1, *leaving.shape) @ self.seeding[0]
        return np.clip(scaled * per_day, 0, 1 - 1e-12)

    def _backward_slope(self, chance: Floats, leaving_per_day: Floats | float) -> Floats:
        """(row, compartment): Kolmogorov's backward equations, for the chance that a chain has sent someone off."""
        escaping = _times(self.births, chance) + leaving_per_day
        return _times(self.moves, chance) + (1 - chance) * escaping


def solve_leaving(matrices: Floats, right: Floats) -> Floats:
    """As `np.linalg.solve`, for rates of leaving compartments. Those are M-matrices, which need no pivoting.

    LAPACK takes them one by one. For many small ones, Gauss and Jordan's elimination on all at once is faster.
    The two round differently, so a pack of the engine's runs must never be that many.
    """
    *many, size, _ = matrices.shape
    if math.prod(many) < _MANY_MATRICES:
        return np.asarray(np.linalg.solve(matrices, right), float)
    rows = np.empty((size, size + right.shape[-1], *many))
    rows[:, :size] = np.moveaxis(matrices, (-2, -1), (0, 1))
    rows[:, size:] = np.moveaxis(np.broadcast_to(right, (*many, *right.shape[-2:])), (-2, -1), (0, 1))
    for pivot in range(size):
        rows[pivot, pivot + 1 :] /= rows[pivot, pivot]
        for other in range(size):
            # Few compartments lead to one another.
            if other != pivot and rows[other, pivot].any():
                rows[other, pivot + 1 :] -= rows[other, pivot] * rows[pivot, pivot + 1 :]
    return np.moveaxis(rows[:, size:], (0, 1), (-2, -1))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return (matrices @ vectors[..., None])[..., 0]


def _leading_vector(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eig(matrices)
    return np.abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=1)])
