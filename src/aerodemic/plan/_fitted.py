"""The places of a fit's posterior, as positions in the network, and what each run draws of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aerodemic._errors import SettingError
from aerodemic.plan._geography import Geography
from aerodemic.plan._memory import remembered
from aerodemic.scenario import Distribution, FittedPlace, Rates, Scenario, keyed_hash

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]
Runs = NDArray[np.int64]


@dataclass(frozen=True)
class Fitted:
    """A scenario that is no fit's has no such places, and then every factor here is 1."""

    places: tuple[FittedPlace, ...]
    of_city: Positions  # -1 for a city that is in none
    seed: int

    @staticmethod
    def of(scenario: Scenario, geography: Geography) -> Fitted:
        places = scenario.posterior.places or () if scenario.posterior else ()
        position = {city: at for at, city in enumerate(geography.network.cities["id"].tolist())}
        of_city = np.full(len(position), -1)
        for at, place in enumerate(places):
            key = f"posterior.places[{at}]"
            if place.cities is None:
                of_city[geography.find(key, place.id, prefer="country").cities] = at
                continue
            cities = np.array([position.get(city, -1) for city in place.cities], np.intp)
            if (cities < 0).any():
                missing = place.cities[int(cities.argmin())]
                raise SettingError(f"{key}.cities", f'the network has no city "{missing}". Use the network of the fit.')
            of_city[cities] = at
        return Fitted(places, of_city, scenario.seed or 0)

    def by_key(self, key: str, default: float) -> Floats:
        """By city, one of the places' numbers, with the default where it is left out."""
        values = [getattr(place, key) for place in self.places]
        return np.array([default if value is None else value for value in (*values, None)], float)[self.of_city]

    def shared_out(self, key: str, weights: Floats) -> Floats:
        """By city, a number of each place's that is shared among its cities in proportion to their weights."""
        totals = np.bincount(self.of_city + 1, weights)[self.of_city + 1]
        return self.by_key(key, 0.0) * weights / np.maximum(totals, 1e-300)

    def sizes(self, rates: Rates, cities: Positions | slice = slice(None)) -> Floats:
        """(run, city): the factor on the people who are expected to be infected on day 0."""
        runs = rates.runs
        size = rates.value("size", 1.0)[:, None]
        if not self.places:
            return size
        own = np.ones((len(runs), len(self.places) + 1))
        for at, place in enumerate(self.places):
            if place.size is not None:
                own[:, at] = np.take(place.size, runs, mode="wrap")
        clustered = [at for at, place in enumerate(self.places) if place.chains]
        if clustered:
            # A larger outbreak has sent more chains, not longer ones. Each has an exponential share of the people.
            expected = np.array([self.places[at].chains for at in clustered], float) * np.maximum(size, 1e-12)
            for row, rng in enumerate(self._generators(runs, "chains")):
                own[row, clustered] = rng.gamma(rng.poisson(np.minimum(expected[row], 1e9))) / expected[row]
        return size * own[:, self.of_city[cities]]

    def r_at_start(self, rates: Rates) -> Floats:
        """(run, place): R on day 0, and NaN where the fit does not give it."""
        runs = rates.runs
        r = np.full((len(runs), len(self.places)), np.nan)
        for at, place in enumerate(self.places):
            if place.r is not None:
                r[:, at] = np.take(place.r, runs, mode="wrap")
            elif place.alike:
                r[:, at] = rates.draws["r"]
        return r

    def found_factors(self, runs: Runs) -> Floats:
        """(city, run): the factor on the shares of cases that are found."""
        laws = {at: place.found_factor for at, place in enumerate(self.places) if place.found_factor}
        if not laws:
            return np.ones((1, 1))
        # Imports, local cases and the reports that are due all ask for them.
        return remembered((self, runs), lambda: self._drawn_factors(laws, runs))[self.of_city]

    def _drawn_factors(self, laws: dict[int, Distribution], runs: Runs) -> Floats:
        """(place and then elsewhere, run)."""
        shares = np.array([rng.random(len(self.places)) for rng in self._generators(runs, "found")]).T
        factors = np.ones((len(self.places) + 1, len(runs)))
        for at, law in laws.items():
            factors[at] = law.quantile(shares[at])
        return factors

    def _generators(self, runs: Runs, purpose: str) -> list[np.random.Generator]:
        return [np.random.default_rng(key) for key in keyed_hash(self.seed, runs, f"posterior {purpose}")]
