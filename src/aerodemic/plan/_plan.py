"""Turns a scenario into flat arrays, finding every fault in it before any run starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

import aerodemic.plan._words as words
from aerodemic._errors import InputError, SettingError
from aerodemic.network import Network
from aerodemic.plan._ages import ages_of
from aerodemic.plan._compartments import Layout
from aerodemic.plan._entries import Entries, Tallies, entries_of
from aerodemic.plan._fitted import Fitted
from aerodemic.plan._geography import Geography, Level, level_of
from aerodemic.plan._isolation import waits_of
from aerodemic.plan._journeys import Journeys, journeys_of, sums
from aerodemic.plan._measures import Measures
from aerodemic.plan._memory import remembered
from aerodemic.plan._outcomes import Reporting, Risks, reporting_of, risks_of, with_delay
from aerodemic.plan._people import People, leading_eigenvalue, people_of, with_origin_population
from aerodemic.plan._response import Responding
from aerodemic.plan._return_trips import MOST_AWAY, as_return_trips, stays_of
from aerodemic.plan._steps import check_steps, choose_steps, growth_error
from aerodemic.plan._turnover import turnover_notes
from aerodemic.scenario import (
    Disease,
    Distribution,
    NetworkSettings,
    Rates,
    Scenario,
    draw_rates,
    median_rates,
    spread_rates,
)

Derived = TypeVar("Derived")
# All that `_travel` reads of the settings.
_TRAVEL_KEYS = ("occupancy", "occupancy_noise", "trips", "stay_days", "ground", "transit")
_GROUP_LEVELS = ("world", "continent", "region", "division", "state")


@dataclass(frozen=True)
class Plan:
    """A scenario, checked and ready to run. Nothing in it is random."""

    scenario: Scenario  # with every default filled in; it needs a seed before it can run
    network: Network
    notes: tuple[str, ...]
    rates: Rates  # the disease alone, at its median values
    layout: Layout
    seeds: NDArray[np.int64]  # by city
    immune: NDArray[np.float64]  # by city; ones where the share is drawn, and is in `Rates.draws`
    transmission: NDArray[np.float64]  # by city, the factor on contact rates; likewise
    zone: NDArray[np.int32]  # by city, its row of `season`
    season: NDArray[np.float32]  # (zone, day) factor on contact rates
    journeys: Journeys
    measures: Measures
    entries: Entries
    tallies: Tallies
    people: People
    risks: Risks | None
    reporting: Reporting | None
    fitted: Fitted
    response: Responding | None
    levels: dict[str, Level]  # the places whose daily curves are kept: countries, the world, the rest
    strongest: float  # the largest factor on contact rates, which the steps must suit
    first_release_draws: bool = False  # for one-way trips, so that the runs which it stored can be repeated
    under_way: bool = False  # whether those who are infected on day 0 caught it earlier, and are not its incidence

    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def shared(self, derive: Callable[[Plan], Derived]) -> Derived:
        """What a solver derives from the plan alone, made once for all its runs."""
        if derive not in self._shared:
            self._shared[derive] = derive(self)
        return self._shared[derive]

    @property
    def is_random(self) -> bool:
        return self.scenario.engine.method != "deterministic" or bool(self.rates.draws)

    @property
    def steps_per_day(self) -> int:
        return round(1 / (self.scenario.engine.step_days or 1))

    def contacts_by_draw(
        self, rates: Rates, cities: NDArray[np.intp] | slice = slice(None), mixing: NDArray[np.float64] | None = None
    ) -> NDArray[np.float64]:
        """(row of the rates, city): R over R0, which is what ages, immunity and place leave of transmission.

        `mixing` is by (city, age, age), and stands in for the contacts of ordinary times.
        """
        if mixing is None:
            mixing = self.people.contacts.sum(axis=1)[self.people.mixing[cities]]
        susceptible = 1 - self.people.immune.T[cities] * rates.value("immune", None)[:, None, None]
        by_ages = leading_eigenvalue(mixing, susceptible)
        return by_ages * self.transmission[cities] * rates.value("transmission", None)[:, None]

    def contacts_without_immunity(self) -> NDArray[np.float64]:
        """By city, what ages and place alone leave, before any draw of `transmission`."""
        contacts = self.people.contacts.sum(axis=1)
        by_ages = leading_eigenvalue(contacts, np.ones(contacts.shape[-1]))
        return self.transmission * by_ages[self.people.mixing]

    def unchecked_contacts(self) -> NDArray[np.float64]:
        """Each city's R over R0 for the median disease, without seasons, measures or a response."""
        return self.contacts_by_draw(self.rates)[0]

    def contacts_at_start(self) -> NDArray[np.float64]:
        """The same in the season of day 0."""
        return self.unchecked_contacts() * self.season[self.zone, 0]

    def drawn_contacts(self, rates: Rates) -> NDArray[np.float64]:
        """By run, the factor on those from its own draws of `transmission` and `immune`."""
        factor = rates.value("transmission", None) / np.maximum(self.rates.value("transmission", None), 1e-300)
        if "immune" in rates.draws:
            factor = factor * (1 - rates.draws["immune"]) / np.maximum(1 - self.rates.draws["immune"], 1e-9)
        return factor


def without_superspreading(plan: Plan) -> Plan:
    """With the fewer compartments that will do for expected numbers. The draws of `dispersion` stay."""
    scenario = plan.scenario
    if scenario.disease.dispersion is None:
        return plan
    even = scenario.model_copy(update={"disease": scenario.disease.model_copy(update={"dispersion": None})})
    median = replace(median_rates(even), draws=plan.rates.draws)
    layout = Layout(even, median, spread_rates(even), bool(plan.immune.any()), plan.layout.tracks.waits)
    return replace(plan, scenario=even, rates=median, layout=layout)


def compile_scenario(scenario: Scenario, network: Network | None = None) -> Plan:
    """`network` stands in for the one that the scenario names, when that is already loaded."""
    scenario.check_origin()
    notes: list[str] = []
    scenario = scenario.with_travel_model(notes)
    network = network or scenario.network.load()
    try:
        return _compile(scenario, with_origin_population(scenario, network, notes), [*network.notes, *notes])
    except InputError as error:
        raise scenario.error(error) from None


def _compile(scenario: Scenario, network: Network, notes: list[str]) -> Plan:
    geography = Geography(network, notes)
    seeds, population = geography.seeds(scenario.origin), scenario.population.resolved(notes)
    asked = repr([getattr(scenario.network, key) for key in _TRAVEL_KEYS])
    journeys, stated, travel_notes = remembered((network, asked), lambda: _travel(scenario.network, network))
    settings = scenario.network.model_copy(update=stated)
    notes.extend(travel_notes)
    filled: dict[str, object] = {
        "disease": _with_place_defaults(scenario.disease, geography),
        "detection": with_delay(scenario),
    }
    filled["response"] = scenario.responding or False
    scenario = scenario.model_copy(update=filled | {"network": settings, "population": population})
    most_leaving = sums(journeys.origin, journeys.chance + journeys.noise, len(seeds))
    ages = ages_of(population, network, notes, np.flatnonzero(seeds).tolist())
    most_travel = np.full(len(seeds), 0.9 / MOST_AWAY) if journeys.returning else 1 / np.maximum(most_leaving, 1e-9)
    people = people_of(scenario, geography, ages, seeds, most_travel)
    immune = (people.immune * people.shares).sum(axis=0)
    transmission = geography.by_place("transmission", scenario.disease.transmission, default=1.0, most=np.inf)
    rates, spread = median_rates(scenario), spread_rates(scenario)
    notes.extend(_disease_notes(scenario, rates))
    # Steps suit the world's average contacts by age. The growth of the youngest countries is a little less accurate.
    mixing = leading_eigenvalue(people.contacts.sum(axis=1), np.ones(len(ages.labels)))[people.mixing]
    if population.contact_levels == "surveyed" and not population.contacts and mixing.max() > 1.25 * mixing.min():
        notes.append(words.contact_levels_differ(mixing.min(), mixing.max()))
    strongest = (
        transmission.max()
        * spread.value("transmission", None).max()
        * max(np.average(mixing, weights=network.population), 1)
    )
    scenario = _with_steps(scenario, spread, float(strongest), 0 if journeys.returning else most_leaving.max(), notes)
    _check_draws(scenario, rates)
    measures = Measures(scenario, geography, journeys, ages)
    fitted = Fitted.of(scenario, geography)
    risks = risks_of(scenario.disease.severity, ages, fitted)
    response = None
    if settings_of_response := scenario.responding:
        if not np.isfinite(rates.r0()).all():
            raise SettingError(
                "response", "it acts on R, and this disease's infectious never recover. Set it to false."
            )
        response = Responding.of(settings_of_response, geography, fitted, people, risks, seeds)
        measures.cities.split(response.of_city)
    notes.extend(turnover_notes(scenario, geography, journeys, immune))
    zone, season = geography.seasons(scenario)
    entries, tallies = entries_of(network, journeys, measures)
    waits = waits_of(scenario, rates)
    return Plan(
        scenario=scenario,
        network=network,
        rates=rates,
        layout=Layout(scenario, rates, spread, any_immune=bool(immune.any()), waits=waits),
        seeds=seeds,
        immune=immune,
        transmission=transmission,
        zone=zone,
        season=season,
        journeys=journeys,
        measures=measures,
        entries=entries,
        tallies=tallies,
        people=people,
        risks=risks,
        reporting=reporting_of(scenario, geography, fitted, people.infected),
        fitted=fitted,
        response=response,
        levels=_levels(scenario, geography, seeds),
        strongest=float(strongest),
        notes=tuple(dict.fromkeys(notes)),
        under_way=scenario.posterior is not None,
    )


def _travel(settings: NetworkSettings, network: Network) -> tuple[Journeys, dict[str, Any], list[str]]:
    """The journeys, the keys of the travel model that the settings may leave out, and notes."""
    notes: list[str] = []
    journeys = journeys_of(network, settings, notes)
    stays = stays_of(settings, journeys.modes)
    if settings.ground and len(network.groups("country").ids) > 1:
        notes.append(words.BORDERS_MODELLED)
    if settings.trips == "return":
        journeys = as_return_trips(journeys, network, stays, notes)
    elif stays != stays_of(settings.model_copy(update={"stay_days": None}), journeys.modes):
        notes.append(words.STAYS_UNUSED)
    transit: Any = settings.transit
    if transit is None:
        transit = (
            "journeys" if network.journeys is not None else "cities" if network.cities["transit"].notna().any() else 0.0
        )
    return journeys, {"stay_days": stays, "transit": transit}, notes


def _disease_notes(scenario: Scenario, rates: Rates) -> Iterator[str]:
    disease = scenario.disease
    if rates.per_day.any() and not rates.per_day[:, rates.is_case].any():
        yield words.NO_TRANSMISSION
    if scenario.caveat:
        yield f"{disease.preset}: {scenario.caveat}"
    if _has_world_immunity(disease):
        yield words.world_immunity(disease.preset, rates.draws["immune"][0])
    if (
        disease.dispersion is not None
        and rates.spreading[0] == 1
        and rates.value("dispersion", disease.dispersion)[0] != 1
    ):
        yield words.DISPERSION_IDLE


def _has_world_immunity(disease: Disease) -> bool:
    """Whether the immune are a preset's one share for all places, which only stands in for local figures."""
    if disease.preset is None or not isinstance(disease.immune, Distribution):
        return False
    return disease.immune == Disease(preset=disease.preset).immune


def _with_place_defaults(disease: Disease, geography: Geography) -> Disease:
    """A column of the cities file named after the key applies where the scenario does not set that key."""
    update: dict[str, Any] = {}
    for key, default in (("immune", 0.0), ("transmission", 1.0)):
        has_column = key in geography.network.cities
        if getattr(disease, key) is None or (has_column and key == "immune" and _has_world_immunity(disease)):
            update[key] = key if has_column else default
        elif has_column and getattr(disease, key) != key:
            geography.notes.append(words.column_unused(key))
    return disease.model_copy(update=update)


def _with_steps(scenario: Scenario, spread: Rates, strongest: float, most_leaving: float, notes: list[str]) -> Scenario:
    engine = scenario.engine
    # A step of the user's choosing asks for the papers' discretisation, except in the method that is ours.
    scheme = engine.scheme or ("euler" if engine.step_days is not None and engine.method != "fast" else "accurate")
    if engine.step_days is None:
        steps = choose_steps(spread, strongest, scheme == "euler")
        if engine.method == "deterministic":
            # Runge and Kutta's method is far more accurate than the others' steps. But travel is part of it.
            steps = max(steps if scheme == "euler" else math.ceil(2 * steps / 3), math.ceil(4 * most_leaving))
    else:
        steps = round(1 / engine.step_days)
        check_steps(spread, strongest, steps)
        error = growth_error(spread, strongest, steps, scheme == "euler")
        if error > 0.02 and (scheme == "euler" or engine.method != "deterministic"):
            notes.append(words.coarse_steps(engine.step_days, error))
    # A step of the user's choosing rules out leaps. So does that of a scenario which an earlier release stored.
    leap = engine.leap
    if leap is None and engine.step_days is None and engine.method == "fast":
        leap = True
    filled = {"scheme": scheme, "step_days": engine.step_days or 1 / steps, "leap": leap}
    return scenario.model_copy(update={"engine": engine.model_copy(update=filled)})


def _check_draws(scenario: Scenario, rates: Rates) -> None:
    """A rate such as `1 - p` may go negative in one run only, and that should not wait for the run."""
    if rates.draws and scenario.seed is not None:
        for first in range(0, scenario.runs, 1024):
            draw_rates(scenario, scenario.seed, np.arange(first, min(first + 1024, scenario.runs)))


def _cities_level(network: Network, positions: Iterable[int]) -> Level:
    cities = network.cities.iloc[sorted(set(positions))]
    return Level(tuple(cities["id"]), tuple(cities["name"]), tuple(np.array([at]) for at in cities.index))


def _levels(scenario: Scenario, geography: Geography, seeds: NDArray[np.int64]) -> dict[str, Level]:
    network = geography.network
    watched = [*np.flatnonzero(seeds)[:20].tolist(), *(geography.city("watch", text) for text in scenario.watch)]
    levels = {name: level_of(network, name) for name in ("country", *_GROUP_LEVELS)}
    levels |= {"group": geography.groups(scenario.groups), "city": _cities_level(network, watched)}
    return {name: level for name, level in levels.items() if level.ids}
