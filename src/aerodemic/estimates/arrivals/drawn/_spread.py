"""Infection and progression inside the cities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aerodemic.engine import Vec, add_to, get, inlined, maximum, minimum, put
from aerodemic.estimates.arrivals.drawn._blocks import Singles, block_first, kernel
from aerodemic.estimates.arrivals.drawn._foci import Foci
from aerodemic.estimates.arrivals.drawn._luck import (
    OTHER_CASES,
    SPREADERS,
    WORTH,
    Luck,
    dice,
    occasion,
    poisson,
    worth_of,
)
from aerodemic.plan import Linearised, expm, offspring_in_steps, ratio, remembered

Floats = NDArray[np.float64]

# Up to this day, every case is drawn.
_EVERY_CASE_UNTIL = 56
# The lengths of step that one estimate takes.
MOST_STEPS_KEPT = 8


class _Progress(NamedTuple):
    """By (run, from, to), the chance that someone has moved on to a compartment."""

    after: Floats  # at the end of a step
    mean: Floats  # at a random moment of it; and also at its end, for someone who entered at a random moment
    half_mean: Floats  # the share of the step that the latter spends there

    @staticmethod
    def over(moves: Floats, days: float) -> _Progress:
        """Van Loan's block exponential (1978) gives the first and second integrals over the step too."""
        runs, size, _ = moves.shape
        block = np.zeros((runs, 3 * size, 3 * size))
        block[:, :size, :size] = moves * days
        block[:, : 2 * size, size:] += np.eye(2 * size)
        top_rows = expm(block)[:, :size]
        # Copies, so that keeping them does not keep the whole block.
        return _Progress(*(part.copy() for part in np.split(top_rows, 3, axis=2)))


class Step(NamedTuple):
    """What a step of time does under each run's disease, where infections fall evenly over it."""

    onward: Singles  # (block, to, from, lane): the compartments in which the infected end up
    offspring: Singles  # (block, compartment, lane): how many they infect
    new_cases: Singles  # likewise, where those infected during the step are at its end
    offspring_at_once: Singles  # (block, lane): the cases that each of those has caused by then
    willing: Singles  # (block, compartment, lane) to travel

    @staticmethod
    def of(disease: Linearised, days: float, *, for_true_growth: bool) -> Step:
        """Infections are not quite even where they grow. Steps of several days must allow for that."""
        # A slider or a variation seldom changes progression.
        inputs = (disease.moves, np.array(days))
        progress = remembered(inputs, lambda: _Progress.over(disease.moves, days), MOST_STEPS_KEPT)
        infectiousness = disease.infectiousness[..., None] * days
        fresh = disease.fresh[:, None]
        offspring = (progress.mean @ infectiousness)[..., 0]
        new_cases = (fresh @ progress.mean)[:, 0]
        if for_true_growth:
            offspring, at_once = _for_true_growth(disease, days, progress.after, offspring, new_cases)
        else:
            at_once = (fresh @ progress.half_mean @ infectiousness)[:, 0, 0]
        return Step(
            onward=block_first(progress.after.swapaxes(1, 2)),
            offspring=block_first(offspring),
            new_cases=block_first(new_cases),
            offspring_at_once=block_first(at_once),
            willing=block_first(disease.willing),
        )


def _for_true_growth(
    disease: Linearised, days: float, after: Floats, offspring: Floats, new_cases: Floats
) -> tuple[Floats, Floats]:
    """The `offspring` and `offspring_at_once` with which steps grow as the disease does, unchecked or hardly at all.

    By Euler and Lotka's equation, a growth rate is set by a case's offspring when discounted at that rate. So those
    in its own step and those in later ones must add up to the true number, at each of the two rates.
    """
    slow, fast = disease.slow_and_fast_growth
    later_if_slow = offspring_in_steps(after, new_cases, offspring, slow * days)
    later_if_fast = offspring_in_steps(after, new_cases, offspring, fast * days)
    true_if_slow = disease.offspring(slow)
    scale = ratio(true_if_slow - disease.offspring(fast), later_if_slow - later_if_fast)
    return offspring * scale[:, None], true_if_slow - later_if_slow * scale


class Contacts(NamedTuple):
    """Cities of one kind have the same R in a run."""

    kind: NDArray[np.intp]  # by city
    factor: Singles  # (kind, block, lane): R over the run's R0, while nobody more is immune than before the outbreak


@kernel
def spread(
    foci: Foci, step: Step, contacts: Contacts, luck: Luck, day: int, piece: int, days_before: float, days_after: float
) -> None:
    """Takes one step. For travel, the infected at its start count for `days_before`, and likewise those at its end."""
    spreaders_throw = occasion(SPREADERS, day, piece)
    others_throw = occasion(OTHER_CASES, day, piece)
    worth_throw = occasion(WORTH, day, piece)
    cities, blocks = foci.active.shape
    for city in range(cities):
        for block in range(blocks):
            if not foci.active[city, block]:
                continue
            if days_before > 0:
                _count_ill_days(foci, step, city, block, days_before)
            expected = _expected_cases(foci, step, contacts, city, block)
            expected_spreaders = expected * get(luck.spreading, block)
            spreaders = poisson(expected_spreaders, dice(luck, spreaders_throw, city, block))
            # The others infect nobody, so that in the long run their expected number will do.
            others = maximum(expected - expected_spreaders, 0)
            if day < _EVERY_CASE_UNTIL:
                others = poisson(others, dice(luck, others_throw, city, block))
            worth = worth_of(spreaders, dice(luck, worth_throw, city, block), luck, block)
            _move_on(foci.infected[city, block], step, block, worth, foci.moved)
            _count_cases(foci, city, block, spreaders + others)
            if days_after > 0:
                _count_ill_days(foci, step, city, block, days_after)


@inlined
def _expected_cases(foci: Foci, step: Step, contacts: Contacts, city: int, block: int) -> Vec:
    infected = foci.infected[city, block]
    offspring = _weighted_sum(infected, step.offspring[block])
    susceptible = get(foci.susceptible, city, block)
    factor = get(contacts.factor, contacts.kind[city], block) * susceptible / get(foci.unexposed, city, block)
    # Those who are infected during the step infect others in it, and so on: a geometric series.
    expected = factor * offspring / maximum(1 - factor * get(step.offspring_at_once, block), 0.3)
    return minimum(maximum(expected, 0), susceptible)


@inlined
def _move_on(infected: Singles, step: Step, block: int, new_cases: Vec, moved: Singles) -> None:
    onward = step.onward[block]
    entering = step.new_cases[block]
    for target in range(len(infected)):
        put(moved, target, _weighted_sum(infected, onward[target]))
    for target in range(len(infected)):
        put(infected, target, get(moved, target) + new_cases * get(entering, target))


@inlined
def _weighted_sum(infected: Singles, weights: Singles) -> Vec:
    total = get(infected, 0) * get(weights, 0)
    for compartment in range(1, len(infected)):
        total += get(infected, compartment) * get(weights, compartment)
    return total


@inlined
def _count_cases(foci: Foci, city: int, block: int, people: Vec) -> None:
    put(foci.susceptible, city, block, maximum(get(foci.susceptible, city, block) - people, 0))
    add_to(foci.cases, city, block, people)
    add_to(foci.new_cases, city, block, people)
    add_to(foci.all_new_cases, block, people)


@inlined
def _count_ill_days(foci: Foci, step: Step, city: int, block: int, days: float) -> None:
    infected = foci.infected[city, block]
    all_ill_days = foci.all_ill_days[block]
    for compartment in range(len(infected)):
        add_to(all_ill_days, compartment, get(infected, compartment) * days)
    add_to(foci.visiting, city, block, _weighted_sum(infected, step.willing[block]) * days)
