"""A whole day in one leap: how infectious it takes people to be, and whether that suits a disease.

In a leap, those who enter a compartment are taken to do so at a random moment of the day. That keeps the mean time in
every compartment. But new cases infect nobody before the next day.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aerodemic.plan._delay import shares_leaving
from aerodemic.plan._journeys import ratio
from aerodemic.plan._linearised import Linearised
from aerodemic.plan._plan import Plan
from aerodemic.plan._steps import GROWTH_TOLERANCE, choose_steps, error_in_growth
from aerodemic.scenario import Rates, spread_rates

Floats = NDArray[np.float64]

# Dusk counts for half, and for more as far as it makes up for those whom cases would infect on their first day. Where
# that is much, growth comes out right, but the first cases, who begin at dawn, would infect 2% or more too few.
_MOST_BEYOND_HALF = 0.12


class _AtDusk(NamedTuple):
    """By (row, from, to), the chance that someone is in a compartment at the end of the day."""

    since_dawn: Floats
    since_entering: Floats  # during the day

    @staticmethod
    def of(moves: Floats) -> _AtDusk:
        identity = np.eye(moves.shape[1])
        exit_per_day = np.maximum(-np.diagonal(moves, axis1=1, axis2=2), 1e-9)[..., None]
        leads_to = moves * (1 - identity) / exit_per_day
        of_dawn, of_entering = shares_leaving(exit_per_day)
        since_entering = np.linalg.solve(identity - of_entering * leads_to, (1 - of_entering) * identity).astype(float)
        return _AtDusk((1 - of_dawn) * identity + of_dawn * leads_to @ since_entering, since_entering)


class Weighing(NamedTuple):
    """By row. A day's infectiousness is a mean of that at dawn and that at dusk, times a factor."""

    dusk_share: Floats
    factor: Floats

    @staticmethod
    def of(rates: Rates) -> Weighing:
        """With which leaps give the true R0 and the true growth rate."""
        disease = Linearised.of(rates)
        at_dusk = _AtDusk.of(disease.moves)
        new_cases = np.einsum("ra,rab->rb", disease.fresh, at_dusk.since_entering)
        by_dawn = disease.infectiousness
        by_dusk = np.einsum("rab,rb->ra", at_dusk.since_dawn, by_dawn)

        def shares_of_true(growth_per_day: Floats) -> tuple[Floats, Floats]:
            """A case's discounted offspring over the true ones, if only dawn counted, and if only dusk did."""
            true = disease.offspring(growth_per_day)
            dawn, dusk = (
                offspring_in_steps(at_dusk.since_dawn, new_cases, each, growth_per_day) for each in (by_dawn, by_dusk)
            )
            return ratio(dawn, true), ratio(dusk, true)

        # By Euler and Lotka, growth is right where the discounted offspring are. So at both rates of growth,
        # factor * ((1 - dusk_share) * dawn + dusk_share * dusk) = 1. The difference of the two gives dusk_share.
        slow, fast = disease.slow_and_fast_growth
        dawn_if_slow, dusk_if_slow = shares_of_true(slow)
        dawn_if_fast, dusk_if_fast = shares_of_true(fast)
        dawn_gap = dawn_if_slow - dawn_if_fast
        dusk_gap = dusk_if_slow - dusk_if_fast
        dusk_share = np.clip(ratio(dawn_gap, dawn_gap - dusk_gap), 0, 1)
        return Weighing(
            dusk_share, ratio(np.ones(len(slow)), dawn_if_slow + dusk_share * (dusk_if_slow - dawn_if_slow))
        )


def offspring_in_steps(onward: Floats, new_cases: Floats, offspring: Floats, growth_per_step: Floats) -> Floats:
    """By row, those of a case in the steps after its own, each discounted at the rate of growth.

    A step takes the infected `onward` by (row, from, to), and each has so many `offspring` by (row, compartment).
    `new_cases` are the shares in each compartment at the end of their own step.
    """
    waiting = np.exp(growth_per_step)[:, None, None] * np.eye(onward.shape[1]) - onward
    return (new_cases * np.linalg.solve(waiting, offspring[..., None])[..., 0]).sum(axis=1)


def leaps(plan: Plan) -> bool:
    """Whether the engine takes this plan's days in leaps. Any step but the one that would be chosen is obeyed."""
    engine = plan.scenario.engine
    if not engine.leap or engine.method != "fast" or engine.scheme != "accurate" or plan.steps_per_day == 1:
        return False
    rates = spread_rates(plan.scenario)
    return plan.steps_per_day == choose_steps(rates, plan.strongest, euler=False) and _suits(rates, plan.strongest)


def _suits(rates: Rates, contact_factor: float) -> bool:
    """Whether leaps are as accurate as steps, in every row."""
    if rates.infected[rates.source[rates.by_contact]].any():
        return False  # Contact would compete with progression for the same people.
    if _goes_in_circles(rates):
        return False  # A leap takes the compartments in the order of the illness.
    weighing = Weighing.of(rates)
    if abs(weighing.dusk_share - 0.5).max() > _MOST_BEYOND_HALF:
        return False
    births, moves = rates.linearised()
    at_dusk = _AtDusk.of(moves)
    share = weighing.dusk_share[:, None, None]
    infecting = ((1 - share) * births + share * at_dusk.since_dawn @ births) * weighing.factor[:, None, None]
    day = at_dusk.since_dawn + contact_factor * infecting @ at_dusk.since_entering
    return error_in_growth(day, rates, contact_factor) <= GROWTH_TOLERANCE


def _goes_in_circles(rates: Rates) -> bool:
    compartments = np.arange(len(rates.compartments))
    ends = zip(rates.source[rates.is_progression], rates.target[rates.is_progression], strict=True)
    return any(rates.reachable_from(compartments == target, rates.is_progression)[source] for source, target in ends)
