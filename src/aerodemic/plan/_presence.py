"""Where people are, when trips are return trips: the shares away and visiting, as measures change them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aerodemic.plan._entries import matrix_of
from aerodemic.plan._plan import Plan

Floats = NDArray[np.float64]


class Presence:
    """The healthy never move: a fixed share of them is away, the trips a day times the stay. Runs are the last axis."""

    def __init__(self, plan: Plan) -> None:
        entries, stays, cities, rules = (
            plan.entries,
            len(plan.journeys.stay_days),
            len(plan.seeds),
            plan.measures.journeys.count,
        )
        self._plan, self._stay_days = plan, plan.journeys.stay_days[:, None, None]
        self._staying = np.maximum(1 - 1 / self._stay_days, 0)
        # After so many days, all but a ten-thousandth of those who were away have come home.
        self._settling_days = math.ceil(math.log(1e-4) / math.log(self._staying.max(initial=1e-4)))
        # (leaving or coming, stay, city; rule): the daily trips for each resident.
        row, coming = entries.stay * cities + entries.city, entries.visitors @ plan.network.population
        trips = np.append(entries.leaving, coming / plan.network.population[entries.city])
        at = np.append(row, row + stays * cities), np.tile(entries.rule, 2)
        self._trips = matrix_of(trips, *at, (2 * stays * cities, rules)).tocsc()
        self._days_left: Any = None  # by run, until it has settled
        self._open: Any = None
        self._daily: Any = None  # (leaving or coming, stay, city, run) trips for each resident
        self._away: Any = None  # the shares that they lead to, on long stays and on short ones
        self._mixing: Any = None

    def advance(self, open_: NDArray[np.float32], mixing: NDArray[np.float32], switched: bool) -> bool:
        """One day on. A ban stops new trips; those away come home as planned. Returns whether any changed."""
        if not switched and not self._days_left.any():
            return False
        plan, long_stays = self._plan, self._plan.journeys.long_stays
        keen, willing = plan.people.propensity[..., None], plan.rates.travel[0, 0]
        if switched:
            self._switch(open_)
        if switched and not np.array_equal(mixing, self._mixing):
            # Visitors mix as the city's own travellers do. Each age's contacts with them, and theirs with it.
            matrices, travellers = mixing[plan.measures.cities.of_item], keen * plan.people.shares[..., None]
            self.meets = np.einsum("cabr,bc->acr", matrices, keen[..., 0])
            self.met = np.einsum("cabr,ac->bcr", matrices, travellers[..., 0])
            self.visitors_meet, self._mixing = (travellers * self.meets).sum(axis=0), mixing.copy()
            # The force of infection on each age abroad, over that on the average visitor, times its share away.
            self.abroad = keen * willing * self.meets / np.maximum(self.visitors_meet, 1e-30)
        self._days_left = np.maximum(self._days_left - 1, 0)
        staying = self._staying[:long_stays] * (self._days_left > 0)
        self._lag *= staying
        self._rule_lag *= staying.astype(np.float32)
        # (stay, rule, run): the share of the usual travellers who are away.
        np.add(open_, self._rule_lag, out=self.under_way[:long_stays])
        (long, visiting), (brief, briefly_visiting) = self._away
        lag, visitors_lag = self._lag.sum(axis=1)
        long = long + lag
        # By city: the people there over its residents, and those not on a long trip likewise.
        self.crowding = 1 + willing * (visiting + visitors_lag + briefly_visiting - long - brief)
        self.not_away = 1 - long
        self.setting_out = self._daily[0] / self.not_away  # (stay, city, run) a day
        # By (age, city): the share of the healthy who are in town, and of the others who are out for the day.
        self.at_home, self.out_briefly = 1 - keen * willing * (long + brief), keen * brief / self.not_away
        return True

    def _switch(self, open_: NDArray[np.float32]) -> None:
        """Sets the shares away that these measures lead to, and how far those on long trips lag behind."""
        if np.array_equal(open_, self._open):
            return
        long_stays, runs = self._plan.journeys.long_stays, open_.shape[1]
        shape = 2, len(self._stay_days), len(self._plan.seeds), runs
        if self._open is None:
            daily = (self._trips @ open_).reshape(shape)
            self._days_left, self._lag = np.zeros(runs), np.zeros_like(daily[:, :long_stays])
            self.under_way = np.empty((len(self._stay_days), *open_.shape), np.float32)
            self._rule_lag = np.zeros_like(self.under_way[:long_stays])
        else:
            # Where each country has its own trigger, few of the rules change on one day.
            rules = np.flatnonzero((open_ != self._open).any(axis=1))
            opened = open_[rules] - self._open[rules].astype(float)
            more = (self._trips[:, rules] @ opened).reshape(shape)
            daily = np.maximum(self._daily + more, 0)
            self._days_left[opened.any(axis=0)] = self._settling_days + 1
            self._lag -= more[:, :long_stays] * self._stay_days[:long_stays]
            self._rule_lag += self._open - open_
        self._away = [part.sum(axis=1) for part in np.split(daily * self._stay_days, [long_stays], axis=1)]
        self._daily, self._open, self.under_way[long_stays:] = daily, open_.copy(), open_
