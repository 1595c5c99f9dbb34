"""The response: the one law by which R changes in each place, and the course that each run draws from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aerodemic.plan._entries import matrix_of
from aerodemic.plan._fitted import Fitted
from aerodemic.plan._geography import Geography
from aerodemic.plan._linearised import Linearised
from aerodemic.plan._outcomes import Risks, relative_income
from aerodemic.plan._people import People
from aerodemic.plan._wander import Shocks
from aerodemic.scenario import Rates, Response, keyed_hash

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Positions = NDArray[np.intp]
_Number = TypeVar("_Number", bound=np.generic)

# People react to what a disease does, so incidence is high once it will lead to this many deaths a day a head.
HIGH_DEATHS_PER_DAY = 1e-6
# Taken for a disease whose share of infections that kill is not given.
ASSUMED_FATALITY = 0.01
_LEAST_LOG_R = float(np.log(0.05))
_LEAST_SUSCEPTIBLE = 0.05


@dataclass(frozen=True)
class Law:
    """The response's values, in terms of log R. Each is an array by draw, and broadcasts against (place, draw)."""

    alarm_deaths: Floats
    delay_days: Floats
    settling_days: Floats
    log_settled: Floats
    weekly_wander: Floats
    following: Floats
    brake: Floats
    log_prepared: Floats  # infinite for a disease that tracing does not stop

    @staticmethod
    def of(settings: Response, draws: Mapping[str, Floats], generation_days: Floats) -> Law:
        """`draws` hold the uncertain values by their dotted keys. There is a generation time for each draw."""

        def value(key: str) -> Floats:
            given = getattr(settings, key)
            fixed = given if isinstance(given, int | float) else np.inf
            return np.broadcast_to(draws.get(f"response.{key}", fixed), generation_days.shape)

        # Near R = 1, log R is the growth in one generation.
        weeks_a_generation = generation_days / 7
        return Law(
            alarm_deaths=value("alarm_deaths"),
            delay_days=value("delay_days"),
            settling_days=value("settling_days"),
            log_settled=np.log(value("settled_r")),
            weekly_wander=value("wander") * weeks_a_generation,
            following=np.minimum(value("following"), 1),
            brake=value("brake") * weeks_a_generation,
            log_prepared=np.log(value("prepared_r")),
        )

    def among(self, draws: Positions) -> Law:
        return Law(**{field.name: getattr(self, field.name)[draws] for field in fields(self)})

    def memory(self, days: Floats | float) -> Floats:
        """The share of a gap to the target that is left after so many days."""
        return np.exp(-days / self.settling_days)

    def prepared(self, log_r: Floats, preparedness: Floats) -> Floats:
        """What is left of an unchecked log R in a place that is so well prepared, from 0 to 1."""
        return log_r - preparedness * np.maximum(log_r - self.log_prepared, 0)

    def after(self, log_r: Floats, days_since_alarm: Floats) -> Floats:
        """Where the response has taken a log R by then, without wandering or braking."""
        settled = np.minimum(self.log_settled, log_r)
        return settled + (log_r - settled) * self.memory(np.maximum(days_since_alarm - self.delay_days, 0))

    def settles_at(self, log_r: Floats, incidence: Floats) -> Floats:
        """By draw, the log R of a place with low incidence, from that of the places and their infections a day.

        Those with an infection or more a day count alike, and those with none not at all.
        """
        weight = incidence / (incidence + 1)
        departure = (weight * (log_r - self.log_settled)).sum(axis=0) / np.maximum(weight.sum(axis=0), 1)
        return self.log_settled + self.following * departure

    def target(
        self, log_r: Floats, unchecked: Floats, most: Floats, acting: Flags, incidence: Floats, high: Floats
    ) -> Floats:
        """The log R that each place is moving toward. Until it acts, only the brake takes that below the `unchecked`.

        It never settles above the `most`. Arrays are by (place, draw), and `incidence` and what is `high` for it
        are in infections a day.
        """
        settled = np.minimum(self.settles_at(log_r, incidence * acting), most)
        aim = np.where(acting, settled, unchecked)
        return np.maximum(aim - self.brake * incidence / high, _LEAST_LOG_R)

    def next_day(self, log_r: Floats, target: Floats, weekly_shock: Floats, days: int = 1) -> Floats:
        """`weekly_shock` is the week's standard normal score, of which each day takes a seventh.

        Over several `days`, the target and the shock are taken to stay as they are.
        """
        sevenths_left = sum(self.memory(since) for since in range(days))
        return target + (log_r - target) * self.memory(days) + weekly_shock * (sevenths_left * self.weekly_wander / 7)


@dataclass(frozen=True)
class Responding:
    """The places that each respond as one: those of a fit, and then countries, or cities where there are none."""

    settings: Response
    of_city: Positions
    people: Floats
    fatality: Floats  # the share of infections that kill
    preparedness: Floats  # from 0 to 1; none at an origin

    @staticmethod
    def of(
        settings: Response,
        geography: Geography,
        fitted: Fitted,
        people: People,
        risks: Risks | None,
        seeds: NDArray[np.int64],
    ) -> Responding:
        network = geography.network
        country = network.groups("country").of_city
        rest = np.where(country >= 0, country, country.max() + 1 + np.arange(len(country)))
        others = np.unique(rest[fitted.of_city < 0])
        of_city = np.where(fitted.of_city >= 0, fitted.of_city, len(fitted.places) + np.searchsorted(others, rest))
        places = len(fitted.places) + len(others)

        def total(by_city: Floats) -> Floats:
            return np.bincount(of_city, by_city, places).astype(float)

        residents = np.maximum(total(network.population.astype(float)), 1)
        fatality = np.full(places, ASSUMED_FATALITY)
        if risks is not None and "death" in risks.by_outcome:
            fatality = total((risks.by_outcome["death"] * people.residents).sum(axis=0)) / residents
        income = total(relative_income(geography) * network.population) / residents
        return Responding(settings, of_city, residents, fatality, np.sqrt(income) * (total(seeds.astype(float)) == 0))

    def sums(self) -> sparse.csr_array:
        """(place, city)."""
        cities = np.arange(len(self.of_city))
        return matrix_of(1, self.of_city, cities, (len(self.people), len(cities)))

    def fatality_by_draw(self, risks: Risks | None, rates: Rates) -> Floats:
        """(place, draw)."""
        deadly = risks is not None and "death" in risks.by_outcome
        factor = risks.factor(rates, "death") if risks and deadly else np.ones(len(rates.per_day))
        return np.maximum(self.fatality[:, None] * factor, 1e-12)


@dataclass(frozen=True)
class Start:
    """How the places stand on day 0, by (place, run)."""

    log_unchecked: Floats  # of R without the response
    susceptible: Floats
    recovered: Floats
    log_r: Floats  # as a fit found it, and else NaN
    log_most: Floats  # what a fit allows R to reach, and else NaN
    alarm_day: Floats  # infinite where none has been raised
    high_incidence: Floats
    fatality: Floats

    def among(self, runs: Positions) -> Start:
        return Start(**{name: of_runs(each, runs) for name, each in vars(self).items()})


def of_runs(values: NDArray[_Number], runs: Positions) -> NDArray[_Number]:
    """From an array whose last axis is the run, or has length 1 where all runs are alike."""
    return values if values.shape[-1] == 1 else values.take(runs, axis=-1)


_Values = TypeVar("_Values", Law, Start)


def _in_precision(values: _Values, precision: type[np.floating]) -> _Values:
    return replace(values, **{name: np.ascontiguousarray(each, precision) for name, each in vars(values).items()})


class Course:
    """The response in some runs, which are the last axis of every array. A run's luck depends on its number alone."""

    def __init__(
        self,
        places: Responding,
        start: Start,
        rates: Rates,
        seed: int,
        reinfects: bool,
        precision: type[np.floating] = np.float64,
    ) -> None:
        self.places = places
        self._sums = places.sums().astype(np.float32)
        self._start = start = _in_precision(start, precision)
        self._reinfects = reinfects
        law = Law.of(places.settings, rates.draws, Linearised.of(rates).generation_days)
        self._law = law = _in_precision(law, precision)
        self._shocks = Shocks(keyed_hash(seed, rates.runs, "response"), len(start.log_r), precision)
        self._counted_day = 0
        self._first_cases: Floats | None = None
        self._cases = np.zeros_like(start.log_r)  # since day 0
        self._incidence = np.zeros_like(start.log_r)
        self.alarm_day = start.alarm_day.copy()

        self._usual = usual = law.prepared(start.log_unchecked, places.preparedness[:, None].astype(precision))
        self._ceiling = np.fmax(np.fmax(usual, start.log_most), start.log_r)
        self.log_r = np.where(np.isfinite(start.log_r), start.log_r, law.after(usual, -start.alarm_day))

    @property
    def factor(self) -> Floats:
        """(place, run): the factor on contact rates on day 0, before any day has passed."""
        return np.exp(self.log_r - self._start.log_unchecked)

    def count(self, day: int, cases: NDArray[np.floating]) -> None:
        """Takes the infections so far by (city, run), first on day 0. They raise alarms, and set the brake."""
        self.count_by_place(day, self._sums @ cases[:, : self.log_r.shape[1]])

    def count_by_place(self, day: int, cases: NDArray[np.floating]) -> None:
        """The same from their sums by (place, run)."""
        so_far = cases.astype(self.log_r.dtype, copy=False)
        days = max(day - self._counted_day, 1)
        if self._first_cases is None:
            self._first_cases = so_far
        else:
            since_start = so_far - self._first_cases
            self._incidence = (since_start - self._cases) / days
            self._cases = since_start
        self._counted_day = day
        deaths = (so_far + self._start.recovered) * self._start.fatality
        raised = (deaths >= self._law.alarm_deaths) & np.isinf(self.alarm_day)
        self.alarm_day[raised] = day - (days - 1) / 2  # The middle one of the days since the last count.

    def advance(self, day: int, days: int = 1) -> Floats:
        """(place, run): the factor on contact rates from this day on, for so many days. None may be left out."""
        log_left = np.zeros(1, self.log_r.dtype)
        if not self._reinfects:
            log_left = np.log(np.maximum(1 - self._cases / self._start.susceptible, _LEAST_SUSCEPTIBLE))
        middle_day = day + (days - 1) / 2
        acting = middle_day >= self.alarm_day + self._law.delay_days
        ceiling = self._ceiling + log_left
        before = np.minimum(self.log_r, ceiling)
        high = self._start.high_incidence
        target = self._law.target(before, self._usual + log_left, ceiling, acting, self._incidence, high)
        # Where counts have shown R to wander, it does so before the place acts too.
        wanders = acting | np.isfinite(self._start.log_most)
        shock = self._shocks.mean(range(day, day + days)) * wanders
        self.log_r = np.minimum(self._law.next_day(before, target, shock, days), ceiling)
        # The law is of R as it is, so what immunity has taken since day 0 is not taken again.
        return np.exp((before + self.log_r) / 2 - self._start.log_unchecked - log_left)

    def keep(self, runs: Positions) -> None:
        """Goes on with these of its runs alone."""
        assert self._first_cases is not None
        self._start = self._start.among(runs)
        self._law = self._law.among(runs)
        self._shocks = self._shocks.among(runs)
        self._first_cases = of_runs(self._first_cases, runs)
        self._cases = of_runs(self._cases, runs)
        self._incidence = of_runs(self._incidence, runs)
        self._usual = of_runs(self._usual, runs)
        self._ceiling = of_runs(self._ceiling, runs)
        self.alarm_day = of_runs(self.alarm_day, runs)
        self.log_r = of_runs(self.log_r, runs)
