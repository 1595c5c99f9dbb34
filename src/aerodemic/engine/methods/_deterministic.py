"""Rvachev and Longini's equations (Gautreau et al. 2008, eq. 2), from the mean-field solver."""

from __future__ import annotations

import numpy as np

from aerodemic.engine._pack import Pack, Stage
from aerodemic.meanfield import epidemic_of
from aerodemic.stats import ONE_PERSON


class MeanField(Stage):
    """Takes the place of vaccination, infection and travel."""

    def __init__(self, pack: Pack) -> None:
        self._pack, self._epidemic = pack, epidemic_of(pack.plan, pack.rates, pack.policy)

    def __call__(self, day: int) -> None:
        pack, epidemic, runs = self._pack, self._epidemic, self._pack.runs
        epidemic.integrate_day(day, pack.switched)
        people = epidemic.people.reshape(runs, -1, len(pack.cases))
        pack.people[..., :runs] = np.moveaxis(people[:, : len(pack.people)], 0, -1)
        pack.new_cases[:, :runs] = people[:, -1].T - pack.cases[:, :runs]
        sums = pack.plan.tallies.sums
        pack.imports[:, :runs] = sums @ epidemic.entries.imports
        if pack.plan.layout.screens:
            pack.screened[..., :runs] = [sums @ each for each in epidemic.screened]
        if pack.plan.journeys.returning:
            pack.acquired[:, :runs] = (sums @ epidemic.acquired)[: len(pack.acquired)]
            pack.abroad[:, :runs] = epidemic.by_city(epidemic.acquired).T
        run, city = np.nonzero((epidemic.present() >= ONE_PERSON) & np.isinf(pack.arrivals.day[:, :runs].T))
        pack.arrivals.day[city, run], pack.arrivals.journey[city, run] = day + 1, epidemic.largest_streams(run, city)
