"""The weekly shocks by which R wanders. Those of a run depend on the seed and its number alone."""

from __future__ import annotations

from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aerodemic.plan._memory import remembered

Floats = NDArray[np.float64]

# The share of the variance of a week's random change that all places have in common.
SHARED_WANDER = 0.36
_WEEKS_AT_ONCE = 8


def partly_shared(scores: Floats) -> Floats:
    """From independent standard normal scores, one and then one a place on the first axis, to those of the places."""
    return np.sqrt(SHARED_WANDER) * scores[0] + np.sqrt(1 - SHARED_WANDER) * scores[1:]


class Shocks:
    """Standard normal scores by (place, run), for the runs with these keys."""

    def __init__(self, keys: NDArray[np.uint64], places: int, precision: type[np.floating]) -> None:
        self._keys = keys
        self._places = places
        self._precision = precision
        self._generators: list[np.random.Generator] = []
        self._drawn_weeks = 0
        self._latest = np.zeros(0)  # (week, place, run): the last to be drawn

    def among(self, runs: NDArray[np.intp]) -> Shocks:
        return Shocks(self._keys[runs], self._places, self._precision)

    def mean(self, days: range) -> Floats:
        """Over these days, which are later than all those asked about before."""
        days_by_week = Counter(day // 7 for day in days)
        if len(days_by_week) == 1:
            return self._of_week(days.start // 7)
        return np.sum([self._of_week(week) * (count / len(days)) for week, count in days_by_week.items()], axis=0)

    def _of_week(self, week: int) -> Floats:
        if week < _WEEKS_AT_ONCE:
            return self._first_weeks[week]
        self._generators = self._generators or self._new_generators()
        while self._drawn_weeks <= week:
            self._latest = self._draw(self._generators)
            self._drawn_weeks += _WEEKS_AT_ONCE
        return self._latest[week % _WEEKS_AT_ONCE]

    @cached_property
    def _first_weeks(self) -> Floats:
        """Scenarios that are compared share them, and many need no more."""
        inputs = (self._keys, str(self._places), self._precision)
        return remembered(inputs, lambda: self._draw(self._new_generators()))

    def _new_generators(self) -> list[np.random.Generator]:
        return [np.random.default_rng(key) for key in self._keys]

    def _draw(self, generators: list[np.random.Generator]) -> Floats:
        """(week, place, run)."""
        scores = np.array([rng.standard_normal((_WEEKS_AT_ONCE, 1 + self._places)) for rng in generators])
        return np.ascontiguousarray(partly_shared(scores.T).swapaxes(0, 1), self._precision)
