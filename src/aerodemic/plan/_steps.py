"""How many infection steps a day takes: chosen for accuracy, or checked where the user chose."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from aerodemic import _limits
from aerodemic._errors import SettingError
from aerodemic.scenario import Rates

Floats = NDArray[np.float64]

GROWTH_TOLERANCE = 0.0075
# Near R0 = 1 the growth rate is near zero, and an error is measured against this instead.
_SLOW_GROWTH_PER_DAY = 0.01
# Keeps the final size and the chance of dying out accurate, which the growth rate does not show.
_MOST_EVENTS_PER_STEP = 0.5


def expm(matrices: Floats) -> Floats:
    """Exponentials of small matrices whose rates x step are at most about 1, by scaling and squaring.

    SciPy's wakes the BLAS threads, which then spin on the cores that the runs need.
    """
    scaled, total = matrices / 64, np.eye(matrices.shape[-1])
    for order in range(8, 0, -1):
        total = np.eye(matrices.shape[-1]) + scaled @ total / order
    return np.linalg.matrix_power(total, 64)


def growth_error(rates: Rates, contact_factor: float, steps: int, euler: bool) -> float:
    """The scheme's error in the early growth rate, relative to the continuous model; the worst over the rows."""
    b, q = rates.linearised()
    b, q, identity = b * contact_factor / steps, q / steps, np.eye(b.shape[1])
    if euler:
        day = np.linalg.matrix_power(identity + b + q, steps)
    else:
        whole, half, progress = identity + b + b @ b / 2, identity + b / 2 + b @ b / 8, expm(q)
        day = half @ np.linalg.matrix_power(progress @ whole, steps - 1) @ progress @ half
    return error_in_growth(day, rates, contact_factor)


def error_in_growth(day: Floats, rates: Rates, contact_factor: float) -> float:
    """`day` takes the infected of one day to those of the next."""
    exact = rates.growth_per_day(contact_factor)
    stepped = np.log(np.maximum(np.abs(np.linalg.eigvals(day)).max(axis=1), 1e-300))
    return float((np.abs(stepped - exact) / np.maximum(np.abs(exact), _SLOW_GROWTH_PER_DAY)).max())


def _exit_rates(rates: Rates, contact_factor: float, shares: Floats) -> Floats:
    """(run, transition): the rate per person in a city with these shares in each compartment."""
    force = contact_factor * np.einsum("rtc,rc->rt", rates.contact, shares)
    return rates.per_day * np.where(rates.by_contact, force, 1.0)


def _fastest_exit(rates: Rates, per_person: Floats) -> float:
    return float((per_person @ np.eye(len(rates.compartments))[rates.source]).max(initial=0))


def _bound_on_exits(rates: Rates, contact_factor: float) -> float:
    force = contact_factor * rates.contact.max(axis=2, initial=0) * rates.spreading[:, None]
    return _fastest_exit(rates, rates.per_day * np.where(rates.by_contact, force, 1.0))


def _fastest_exit_in_an_epidemic(rates: Rates, contact_factor: float, steps: int) -> float:
    """Contact rates reach their bound only if everyone is infectious, so follow one city to see what they do reach."""
    identity = np.eye(len(rates.compartments))
    shares = 0.999 * identity[0] + 0.001 * rates.seeding
    fastest = 0.0
    for _ in range(2000):
        per_person = _exit_rates(rates, contact_factor, shares)
        fastest = max(fastest, _fastest_exit(rates, per_person))
        if fastest > steps:
            break
        shares = shares + (per_person * shares[:, rates.source] / steps) @ (
            identity[rates.target] - identity[rates.source]
        )
    return fastest


def choose_steps(rates: Rates, contact_factor: float, euler: bool) -> int:
    """The fewest steps a day that keep the growth rate within GROWTH_TOLERANCE."""
    fastest = _bound_on_exits(rates, contact_factor)
    if fastest > _limits.STEPS_PER_DAY * _MOST_EVENTS_PER_STEP:
        raise SettingError(
            "disease",
            f"a rate of {fastest:.4g} a day would need more than {_limits.STEPS_PER_DAY} steps a day. "
            "Check that rates are per day and durations in days.",
        )
    steps = max(1, math.ceil(fastest / _MOST_EVENTS_PER_STEP))
    while steps < _limits.STEPS_PER_DAY and growth_error(rates, contact_factor, steps, euler) > GROWTH_TOLERANCE:
        steps = min(steps + 1 + steps // 16, _limits.STEPS_PER_DAY)
    return steps


def check_steps(rates: Rates, contact_factor: float, steps: int) -> None:
    """Refuses a step in which someone's chance of leaving a compartment, rate x step, would pass 1."""
    enough, bound = steps, _bound_on_exits(rates, contact_factor)
    while enough < min(bound, _limits.STEPS_PER_DAY + 1):
        fastest = _fastest_exit_in_an_epidemic(rates, contact_factor, enough)
        if fastest <= enough * (1 + 1e-12):
            break
        enough += 1
    if enough > steps:
        remedy = (
            f"The longest step that works is {1 / enough:.4g}" if enough <= _limits.STEPS_PER_DAY else "No step works"
        )
        raise SettingError(
            "engine.step_days",
            f"too long for this disease, since rate x step would pass 1. "
            f"{remedy}; leave step_days out to have one chosen.",
            value=f"{1 / steps:.4g}",
        )
