"""Rvachev and Longini's equations (Gautreau et al. 2008, eq. 2), from the mean-field solver."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from aerodemic.engine._pack import Pack, Stage
from aerodemic.engine.simd import Array, kernel
from aerodemic.meanfield import epidemic_of
from aerodemic.stats import ONE_PERSON


class MeanField(Stage):
    """Takes the place of vaccination, infection and travel."""

    def __init__(self, pack: Pack) -> None:
        self._pack, self._epidemic = pack, epidemic_of(pack.plan, pack.rates, pack.policy)
        self._epidemic.times = _times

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


def _times(matrix: Any, values: Array) -> Array:
    """The product along the last axis, three times as fast as SciPy's."""
    rows = np.ascontiguousarray(values).reshape(math.prod(values.shape[:-1]), values.shape[-1])
    product = np.empty((len(rows), matrix.shape[0]))
    # Binding would take as long as the product.
    _multiply.dispatcher(matrix.indptr, matrix.indices, matrix.data, rows, product)
    return product.reshape(*values.shape[:-1], matrix.shape[0])


@kernel
def _multiply(first: Array, column: Array, weight: Array, rows: Array, product: Array) -> None:
    """Four rows at a time, the last of them repeated as needed."""
    for row in range(0, len(rows), 4):
        second, third, fourth = min(row + 1, len(rows) - 1), min(row + 2, len(rows) - 1), min(row + 3, len(rows) - 1)
        a, b, c, d = rows[row], rows[second], rows[third], rows[fourth]
        for out in range(len(first) - 1):
            of_a = of_b = of_c = of_d = 0.0
            for at in range(np.uint64(first[out]), np.uint64(first[out + 1])):
                where, factor = np.uint32(column[at]), weight[at]
                of_a, of_b = of_a + factor * a[where], of_b + factor * b[where]
                of_c, of_d = of_c + factor * c[where], of_d + factor * d[where]
            product[row, out], product[second, out], product[third, out], product[fourth, out] = of_a, of_b, of_c, of_d
