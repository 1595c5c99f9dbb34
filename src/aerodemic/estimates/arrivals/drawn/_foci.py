"""The state of the drawn outbreaks. A focus is a city of a run that has infected people. In the first weeks, few do."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aerodemic.engine import LANES, get, lanes, put
from aerodemic.estimates.arrivals.drawn._blocks import Singles, by_run, in_blocks, kept, kept_by_block, kernel, zeros
from aerodemic.estimates.arrivals.drawn._luck import FIRST_CASES, Luck, dice, occasion, worth_of
from aerodemic.plan import (
    Plan,
    generators,
    infected_at_start,
    mix_at_start,
    recovered_at_start,
    remembered,
    worth_of_residents,
)
from aerodemic.scenario import Rates


class Foci(NamedTuple):
    """Arrays are by (city, block, lane) unless it is said otherwise. They change in place."""

    active: NDArray[np.bool_]  # (city, block): whether it is a focus in any of those runs. Kernels skip the others.
    reached: NDArray[np.bool_]  # likewise, whether it is one, or may have had cases
    infected: Singles  # (city, block, compartment, lane), in average cases
    # (city, block, stay, lane): others' residents who caught it there, and are still to come home infected.
    away: Singles
    cases: Singles  # the infections so far
    unexposed: Singles  # those who were not immune before the outbreak
    susceptible: Singles  # and who still are not

    # Sums over the present stride.
    new_cases: Singles
    visiting: Singles  # the days that the infected spent there, each by their willingness to travel
    all_new_cases: Singles  # (block, lane), of all cities
    all_ill_days: Singles  # (block, compartment, lane)

    moved: Singles  # (compartment, lane): room for a step to work in

    def among(self, runs: NDArray[np.intp]) -> Foci:
        """These runs alone, between two strides."""
        infected = kept_by_block(self.infected, runs)
        away = kept_by_block(self.away, runs)
        cases = kept(self.cases, runs)
        active = infected.sum(axis=(2, 3)) + away.sum(axis=(2, 3)) > 0
        return Foci(
            active=active,
            reached=active | (cases.sum(axis=2) > 0),
            infected=infected,
            away=away,
            cases=cases,
            unexposed=kept(self.unexposed, runs),
            susceptible=kept(self.susceptible, runs),
            new_cases=zeros(len(infected), len(runs)),
            visiting=zeros(len(infected), len(runs)),
            all_new_cases=zeros(len(runs)),
            all_ill_days=lanes((len(runs) // LANES, infected.shape[2]), np.float32),
            moved=self.moved,
        )


def on_day_zero(plan: Plan, rates: Rates, luck: Luck, stays: int) -> Foci:
    """For these widened rates, with so many lengths of stay."""
    runs = len(rates.runs)
    cities = len(plan.seeds)
    hit = np.flatnonzero(plan.seeds + plan.people.infected)
    cases = zeros(cities, runs)
    by_run(cases)[hit] = _infected_at_start(plan, rates, hit).T
    active = np.zeros((cities, runs // LANES), bool)
    active[hit] = cases[hit].any(axis=2)

    immune = rates.value("immune", None) if "immune" in rates.draws else np.ones(1)
    unexposed = in_blocks(np.maximum(plan.network.population[:, None] * (1 - np.outer(plan.immune, immune)), 1), runs)
    susceptible = in_blocks(by_run(unexposed), runs)
    touched = np.union1d(hit, np.flatnonzero(plan.people.recovered))
    left = by_run(unexposed)[touched] - by_run(cases)[touched] - recovered_at_start(plan, rates, touched).T
    by_run(susceptible)[touched] = np.maximum(left, 0)

    compartments = int(rates.infected.sum())
    foci = Foci(
        active=active,
        reached=active.copy(),
        infected=lanes((cities, runs // LANES, compartments), np.float32),
        away=lanes((cities, runs // LANES, stays), np.float32),
        cases=cases,
        unexposed=unexposed,
        susceptible=susceptible,
        new_cases=zeros(cities, runs),
        visiting=zeros(cities, runs),
        all_new_cases=zeros(runs),
        all_ill_days=lanes((runs // LANES, compartments), np.float32),
        moved=lanes((compartments,), np.float32),
    )
    foci.infected[foci.active] = _first_cases(plan, rates, luck, foci, hit)
    return foci


def _infected_at_start(plan: Plan, rates: Rates, cities: NDArray[np.intp]) -> NDArray[np.floating]:
    """(run, city), as the engine draws them."""
    if not plan.people.infected.any():
        return infected_at_start(plan, rates, [], cities)
    # Most of a brief's variations share them.
    size = rates.value("size", 1.0)
    places = repr([(place.size, place.chains) for place in plan.fitted.places])
    people = (plan.seeds, plan.people.infected, plan.network.population, plan.fitted.of_city)
    inputs = (str(plan.scenario.seed), rates.runs, size, places, *people)
    return remembered(inputs, lambda: infected_at_start(plan, rates, generators(plan, rates), cities))


def _first_cases(plan: Plan, rates: Rates, luck: Luck, foci: Foci, hit: NDArray[np.intp]) -> Singles:
    """(active city and block, compartment, lane). All of them are among the cities that were `hit`."""
    city, block = np.nonzero(foci.active)
    # Run by run, so that each has the same luck however many follow it.
    people = by_run(foci.cases[hit]).T
    ill = people > 0
    spreading = np.broadcast_to(np.minimum(by_run(luck.spreading), 1)[:, None], ill.shape)
    spreaders = zeros(len(hit), len(people))
    rng = np.random.default_rng(plan.scenario.seed or 0)
    by_run(spreaders).T[ill] = rng.binomial(people[ill].astype(np.int64), spreading[ill])
    worth = spreaders[foci.active[hit]]
    _from_spreaders_to_worth(worth, np.array([city, block]), luck)()
    if not plan.fitted.places:
        worth *= plan.shared(worth_of_residents)[city, None]
    mix = in_blocks(mix_at_start(plan, rates)[..., rates.infected].transpose(1, 2, 0), len(rates.runs))
    return mix[plan.fitted.of_city[city], :, block] * worth[:, None]


@kernel
def _from_spreaders_to_worth(people: Singles, city_and_block: NDArray[np.intp], luck: Luck) -> None:
    throw = occasion(FIRST_CASES, 0, 0)
    for row in range(len(people)):
        city = city_and_block[0, row]
        block = city_and_block[1, row]
        put(people, row, worth_of(get(people, row), dice(luck, throw, city, block), luck, block))
