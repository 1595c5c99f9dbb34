"""Branching-process theory of the first cases: whether an outbreak takes off, and with what head start."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from aerodemic.scenario import Rates

Floats = NDArray[np.float64]

# Stands in for "never" where the infected do not recover, so that the equations stay solvable.
_SLOWEST_EXIT_PER_DAY = 1e-9


@dataclass(frozen=True)
class Branching:
    """The infected while they are few: a row for each set of rates, a column for each infected compartment."""

    births: Floats  # (row, from, to) new cases a day
    moves: Floats  # (row, from, to) progression; rows sum to minus the rate of recovery
    seeding: Floats  # (row, compartment) the share of the first cases in each

    @staticmethod
    def of(rates: Rates, contact_factor: Floats) -> Branching:
        """The rows of `rates` and of `contact_factor` broadcast against each other."""
        kept = np.flatnonzero(rates.infected)
        births = rates.infection()[:, kept][:, :, kept] * contact_factor[:, None, None]
        moves = rates.progression()[:, kept][:, :, kept] - _SLOWEST_EXIT_PER_DAY * np.eye(len(kept))
        return Branching(births, np.broadcast_to(moves, births.shape), rates.seeding[:, kept])

    def by_age(self, offspring: Floats, shares: Floats) -> Branching:
        """With a column for each age and compartment. `offspring` is by (age, age infected), with a leading eigenvalue
        of 1, and the first cases have each age in these `shares`.
        """
        same_age = np.eye(len(shares))[None]
        pairs = (offspring[None], self.births), (same_age, self.moves), (shares[None], self.seeding)
        return Branching(*(np.kron(*pair).astype(float) for pair in pairs))

    def survival(self) -> Floats:
        """The chance that the chain from one person never dies out: 1 - 1/R0 for SIR."""
        chance, identity = np.ones(self.births.shape[:2]), np.eye(self.births.shape[1])
        # Newton's method, started at one, descends to the largest root.
        for _ in range(30):
            founding = np.matmul(self.births, chance[..., None])
            left = 1 - chance[..., None]
            residual = self.moves @ chance[..., None] + left * founding
            slope = self.moves + left * self.births - founding * identity
            chance, before = np.clip(chance - np.linalg.solve(slope, residual)[..., 0], 0, 1), chance
            if np.abs(chance - before).max() < 1e-9:
                break
        return chance

    def first_infection(self, leaving_per_day: float) -> Floats:
        """(2, row, compartment): the chance of infecting anyone before leaving, and that times the mean wait."""
        infecting = self.births.sum(axis=2, keepdims=True)
        exits = (infecting + leaving_per_day) * np.eye(infecting.shape[1]) - self.moves
        chance = np.linalg.solve(exits, infecting)
        return np.array([chance, np.linalg.solve(exits, chance)])[..., 0]

    def lasting(self) -> Floats:
        """By row, that chance for one of the first cases."""
        return (self.survival() * self.seeding).sum(axis=1)

    def relative_square(self) -> float:
        """E[W²] / E[W]², where W exp(λt) is what one of the first cases grows into. For a single row."""
        births, moves = self.births[0], self.moves[0]
        growths, vectors = np.linalg.eig(births + moves)
        leading = growths.real.argmax()
        worth = np.abs(vectors[:, leading].real)
        doubled = 2 * growths[leading].real * np.eye(len(worth)) - births - moves
        return float(
            np.linalg.solve(doubled, 2 * worth * (births @ worth)) @ self.seeding[0] / (worth @ self.seeding[0]) ** 2
        )

    def export_chance(self, willing: Floats, per_day: Floats, days: Floats) -> Floats:
        """(day, rate): the chance that one person's chain has sent someone off, if its members leave at that rate.

        These are Kolmogorov's backward equations. For a single row.
        """
        births, moves, leaving = self.births[0], self.moves[0], willing[:, None] * per_day

        def slope(_: float, scaled: Floats) -> Floats:
            chance = scaled.reshape(leaving.shape) * per_day
            return ((moves @ chance + (1 - chance) * (births @ chance + leaving)) / per_day).ravel()

        solved = scipy.integrate.solve_ivp(slope, (0, days[-1]), np.zeros(leaving.size), "LSODA", days, rtol=1e-5)
        return np.clip(np.tensordot(self.seeding[0], solved.y.reshape(*leaving.shape, -1), 1).T * per_day, 0, 1 - 1e-12)


def take_off_chance(survival: Floats, seeds: Floats | int) -> Floats:
    """The chance that any of that many chains lasts."""
    return 1 - (1 - survival) ** seeds


def head_start(survival: float, relative_square: float, seeds: int) -> tuple[Floats, Floats]:
    """The law of ln W given take-off, as evenly spaced values with weights.

    W is the size of the outbreak as a multiple of its expected size. A binomial number of the first chains last, and
    each adds a gamma variable with the exact mean and variance; for SIR that is the exact law.
    """
    shape = 1 / max(relative_square * survival - 1, 1e-3)
    expected = seeds * survival
    if expected > 50:
        # So many last that one gamma variable with the same variance does as well.
        shapes, log_weights = np.array([seeds / (relative_square - 1)]), np.zeros(1)
        scale = 1 / shapes[0]
    else:
        lasting = np.arange(1, min(seeds, 150) + 1)
        odds = np.log(survival) - np.log(max(1 - survival, 1e-12))
        log_weights = lasting * odds - scipy.special.gammaln(lasting + 1) - scipy.special.gammaln(seeds - lasting + 1)
        shapes, scale = lasting * shape, 1 / (expected * shape)
    spacing = min(0.7, np.sqrt((relative_square - 1) / seeds))
    values = np.arange(-40, 40) * spacing
    scaled = values[:, None] - np.log(scale)
    log_density = scipy.special.logsumexp(
        log_weights + shapes * scaled - np.exp(scaled) - scipy.special.gammaln(shapes), axis=1
    )
    weights = np.exp(log_density - scipy.special.logsumexp(log_density))
    kept = weights > 1e-3
    return values[kept], weights[kept] / weights[kept].sum()


def with_spread(law: tuple[Floats, Floats], shifts: Floats) -> tuple[Floats, Floats]:
    """The law of ln W plus one of these equally likely shifts, at fifteen evenly spaced quantiles."""
    values, weights = (law[0][:, None] + shifts).ravel(), np.repeat(law[1], len(shifts))
    shares = (np.arange(15) + 0.5) / 15
    return np.quantile(values, shares, weights=weights, method="inverted_cdf"), np.full(15, 1 / 15)
