"""How a run begins: the people in each compartment on day 0, and the state of its response."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from aerodemic.plan._linearised import Linearised
from aerodemic.plan._memory import remembered
from aerodemic.plan._plan import Plan
from aerodemic.plan._response import HIGH_DEATHS_PER_DAY, Course, Start
from aerodemic.plan._schedule import ages_of_infected
from aerodemic.scenario import Rates, keyed_hash

Floats = NDArray[np.float64]

_LEAST_SUSCEPTIBLE = 0.05


def day_zero(plan: Plan, rates: Rates, *, drawn: bool = False) -> Floats:
    """(run, compartment, age, city), for these widened rates: whole people if `drawn`, or else the expected ones."""
    people = plan.people
    mix = mix_at_start(plan, rates)
    is_random = drawn and (people.infected.any() or mix.max(axis=2).min() < 1)
    rngs = generators(plan, rates) if is_random else []
    infected = infected_at_start(plan, rates, rngs)
    # Differences of running totals keep whole people whole, and no age gets more than it has.
    so_far = np.cumsum(people.residents, axis=0) / plan.network.population * infected[:, None]
    if plan.fitted.places:
        # An outbreak that is under way is among the ages that catch it most.
        so_far = np.cumsum(plan.shared(ages_of_infected), axis=0) * infected[:, None]
    infected = np.diff(np.floor(so_far + 0.5) if drawn else so_far, axis=1, prepend=0)
    infected = np.minimum(infected, people.residents)
    immune = people.immune * rates.value("immune", None)[:, None, None] * people.residents
    immune += recovered_at_start(plan, rates)[:, None] * people.shares
    immune = np.minimum(np.rint(immune), people.residents - infected)
    state = infected[:, None] * mix[:, plan.fitted.of_city].swapaxes(1, 2)[:, :, None]
    for run, rng in enumerate(rngs):
        age, city = np.nonzero(infected[run])
        counts = infected[run, age, city].astype(np.int64)
        state[run][:, age, city] = rng.multinomial(counts, mix[run, plan.fitted.of_city[city]]).T
    state[:, 0] = people.residents - infected - immune
    state[:, plan.layout.immune] += immune
    return state


def generators(plan: Plan, rates: Rates, purpose: str = "day 0") -> list[np.random.Generator]:
    """One for each run, with which to draw how it begins."""
    return [np.random.default_rng(key) for key in keyed_hash(plan.scenario.seed or 0, rates.runs, purpose)]


def infected_at_start(
    plan: Plan, rates: Rates, rngs: list[np.random.Generator], cities: NDArray[np.intp] | slice = slice(None)
) -> Floats:
    """(run, city). Outside the origins they are drawn, or with no generators expected.

    Leaving out `cities` that can have none changes no draw.
    """
    size = plan.fitted.sizes(rates, cities)
    seeds = plan.seeds[cities]
    elsewhere = plan.people.infected[cities] * size
    if rngs:
        elsewhere = np.array([rng.poisson(mean) for rng, mean in zip(rngs, elsewhere, strict=True)], float)
    at_origins = np.rint(seeds * size)
    if not plan.fitted.places:
        at_origins = np.maximum(at_origins, seeds > 0)
    return np.minimum(at_origins + elsewhere, plan.network.population[cities])


def recovered_at_start(plan: Plan, rates: Rates, cities: NDArray[np.intp] | slice = slice(None)) -> Floats:
    """(run, city): those whom the outbreak has left immune."""
    return plan.people.recovered[cities] * rates.value("size", 1.0)[:, None] * (plan.layout.immune >= 0)


def mix_at_start(plan: Plan, rates: Rates) -> Floats:
    """(run, place of a fit and then elsewhere, compartment): how the infected are shared out.

    A fit's are in every stage, as they are under steady growth at the place's own R.
    """
    if plan.scenario.posterior is None:
        return rates.seeding[:, None]
    given = Linearised.of(rates)
    # Its table of growth rates is costly, and a brief's variations share it.
    disease = remembered((given.births, given.moves, given.seeding), lambda: given)
    among_ill = np.repeat(disease.stable_mix[:, None], len(plan.fitted.places) + 1, axis=1)
    r = plan.fitted.r_at_start(rates)
    known = np.flatnonzero(np.isfinite(r[0]))
    if len(known):
        # Most places of a fit have the same R as the origin.
        alike = (r[:, known] == r[:, known[:1]]).all(axis=0)
        distinct, of_place = np.unique(np.where(alike, known[0], known), return_inverse=True)
        people = disease.infected_per_case(disease.growth_under(r[:, distinct] / disease.r0[:, None]))
        among_ill[:, known] = (people / people.sum(axis=2, keepdims=True))[:, of_place]
    mix = np.zeros((*among_ill.shape[:2], len(rates.compartments)))
    mix[..., rates.infected] = among_ill
    return mix


def course_of(plan: Plan, rates: Rates, precision: type[np.floating] = np.float64) -> Course | None:
    """The response in the runs of these rates, if the scenario has one."""
    places = plan.response
    if places is None:
        return None
    sums = places.sums()
    fitted = plan.fitted

    def of_fit(key: str, default: float) -> Floats:
        by_place = np.full(len(places.people), default)
        by_place[places.of_city] = fitted.by_key(key, default)
        return by_place[:, None]

    # A place's R is that of the cities where its infected are.
    weight = plan.seeds + plan.people.infected + 1e-15 * plan.network.population
    contacts = plan.unchecked_contacts()
    if fitted.places:
        contacts = contacts * plan.season[plan.zone, 0]
    by_place = (sums @ (weight * contacts)) / np.maximum(sums @ weight, 1e-300)
    r = by_place[:, None] * Linearised.of(rates).r0 * plan.drawn_contacts(rates) * of_fit("measures_factor", 1.0)

    immune = rates.value("immune", None)
    population = plan.network.population
    susceptible = (sums @ population)[:, None] - np.outer(sums @ (population * plan.immune), immune)
    # By (city, run), for the few cities in which anyone has recovered from this outbreak.
    hit = np.flatnonzero(plan.people.recovered)
    unexposed = population[hit, None] * (1 - np.outer(plan.immune[hit], immune))
    recovered = recovered_at_start(plan, rates, hit).T
    spent = np.minimum(recovered / np.maximum(unexposed, 1), 1 - _LEAST_SUSCEPTIBLE)
    of_hit = sums[:, hit]
    susceptible -= of_hit @ (unexposed * spent)
    r *= 1 - of_hit @ (weight[hit, None] * spent) / np.maximum(sums @ weight, 1e-300)[:, None]

    fatality = places.fatality_by_draw(plan.risks, rates)
    usual_high = HIGH_DEATHS_PER_DAY * places.people[:, None] / fatality
    high = of_fit("high_incidence", np.nan) * rates.value("size", 1.0)
    log_r = np.full(r.shape, np.nan)
    log_r[: len(fitted.places)] = np.log(np.maximum(fitted.r_at_start(rates).T, 1e-6))
    start = Start(
        log_unchecked=np.log(np.maximum(r, 1e-6)),
        susceptible=np.maximum(susceptible, 1),
        recovered=of_hit @ recovered,
        log_r=log_r,
        log_most=np.log(of_fit("most_r", np.nan)),
        alarm_day=np.broadcast_to(of_fit("alarm_day", np.inf), r.shape),
        high_incidence=np.where(np.isnan(high), usual_high, np.maximum(high, 1e-12)),
        fatality=fatality,
    )
    return Course(places, start, rates, plan.scenario.seed or 0, plan.layout.reinfects, precision)
