"""The arrays that the kernels of infection work on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aerodemic import _limits
from aerodemic.engine._pack import Pack
from aerodemic.engine.methods._langevin import langevin_steps_per_day
from aerodemic.engine.simd import Array, in_lanes, lanes
from aerodemic.plan import expm
from aerodemic.scenario import Rates


class Moves(NamedTuple):
    """Draws in order of source."""

    source: Array
    target: Array
    number: Array  # of its site: by compartment, so that the compartments of a measure shift none
    value: Array  # (move, lane)


class Disease(NamedTuple):
    steps_per_day: int
    euler: bool
    generations: int  # 2 if a new case can be infectious within its own step
    deadly: bool  # the number of the living can change within a day
    alive: Array  # by row of the people
    infected: Array  # by compartment
    active: Array  # (any, 2) nothing happens in a city with nobody in these: compartment, and first cell of an age
    # First the hazards, whose value is a rate a day that is evaluated at each step. Then progression: where the other
    # transitions can lead within a step, with the chance for someone who made no earlier move.
    moves: Moves
    exits: Array  # (hazard, 2) the first and the end of the hazards with the same source
    targets: Array  # (2, compartment) whether any hazard leads there, and any progression
    first_weight: Array  # (hazard + 1,) where its contact weights begin; it has none if spontaneous
    weighted: Array  # the compartment of each weight
    weight: Array  # (weight, lane)


class Cities(NamedTuple):
    rule: Array
    contacts: Array  # (rule, lane)
    transmission: Array
    zone: Array
    season: Array
    presence: Array  # (2, cell, lane) factors on infecting, and on being infected, at home; only for return trips


class Mixing(NamedTuple):
    """A block of cells, a slot for each. A city's ages lie side by side."""

    matrices: Array  # (any, age, age, lane) of contacts
    matrix: Array  # (slot,) which of them
    contacts: Array  # (slot, lane) factor on contact rates
    per_contact: Array  # that, over the number of residents
    exposed: Array  # the share who are there to be infected
    hazard: Array  # (hazard, slot, lane) in this step


def empty_mixing(matrices: Array, disease: Disease, slots: int) -> Mixing:
    hazard = lanes((len(disease.exits), slots), np.float32)
    return Mixing._make((matrices, np.zeros(slots, np.intp), *lanes((3, slots), np.float32, 1), hazard))


def chain_of(source: Array, target: Array, chances: Array, number: Array) -> Moves:
    """From (run, move) chances to those of a chain of binomials: each for someone who made no earlier move."""
    given, left = np.zeros(chances.T.shape), np.ones((source.max(initial=0) + 1, len(chances)))
    for move, start in enumerate(source):
        given[move] = np.clip(chances[:, move] / np.maximum(left[start], 1e-300), 0, 1)
        left[start] -= chances[:, move]
    return Moves(source.copy(), target.copy(), number, in_lanes(given))


def joined(*parts: Moves) -> Moves:
    source, target, number, value = (np.concatenate(each) for each in zip(*parts, strict=True))
    return Moves(source, target, number, in_lanes(value))


def _progression(rates: Rates, among: Array, days: float, stride: int) -> Moves:
    """Each move's exact chance in that time, from the matrix exponential."""
    position = np.arange(len(rates.compartments))
    source, target = np.nonzero([rates.reachable_from(position == at, among) & (position != at) for at in position])
    return chain_of(source, target, expm(rates.progression(among) * days)[:, source, target], source * stride + target)


def cities_of(pack: Pack) -> Cities:
    plan, presence = pack.plan, lanes((2, len(pack.cases) if pack.plan.journeys.returning else 0), np.float32)
    by_city = plan.transmission.astype(np.float32), plan.zone, plan.season
    return Cities(plan.measures.cities.of_item, pack.contacts, *by_city, presence)


def disease_of(pack: Pack) -> Disease:
    plan, rates, compartments = pack.plan, pack.rates, np.arange(len(pack.rates.compartments))
    langevin = plan.scenario.engine.method == "langevin"
    euler = langevin or plan.scenario.engine.scheme == "euler"
    evaluated = ~rates.is_progression | euler
    hazards = np.flatnonzero(evaluated)[np.argsort(rates.source[evaluated], kind="stable")]
    source, target = rates.source[hazards], rates.target[hazards]
    weighs = plan.layout.rates.contact[:, hazards].max(axis=0) > 0
    # A contact transition with no weights must not look spontaneous.
    weighs[rates.by_contact[hazards] & ~weighs.any(axis=1), 0] = True
    hazard, weighted = np.nonzero(weighs)
    first, end = (np.searchsorted(source, source, side) for side in ("left", "right"))
    stride = max(2 * _limits.COMPARTMENTS, len(compartments))
    number = (source * stride + target) * _limits.TRANSITIONS + np.arange(len(source)) - first
    progression = _progression(rates, ~evaluated, 1 / plan.steps_per_day, stride)
    active = weighs.any(axis=0) | np.isin(compartments, rates.source[~rates.by_contact])
    return Disease(
        steps_per_day=langevin_steps_per_day(plan) if langevin else plan.steps_per_day,
        euler=euler,
        generations=2 if not euler and weighs[:, target].any() else 1,
        deadly=not rates.alive.all(),
        alive=rates.alive[pack.compartment],
        infected=rates.infected,
        active=pack.with_ages(active) * [1, len(pack.infected)],
        moves=joined(Moves(source, target, number, in_lanes(rates.per_day[:, hazards].T)), progression),
        exits=np.column_stack([first, end]),
        targets=np.array([np.isin(compartments, each) for each in (target, progression.target)]),
        first_weight=np.cumsum([0, *weighs.sum(axis=1)]),
        weighted=weighted.copy(),
        weight=in_lanes(rates.contact[:, hazards[hazard], weighted].T * rates.draws.get("transmission", 1.0)),
    )
