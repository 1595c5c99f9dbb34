"""Sums over cities, such as those of the travellers whom they send to each place, in every run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aerodemic.engine import add_to, get, inlined
from aerodemic.estimates.arrivals.drawn._blocks import Singles, kernel

Positions = NDArray[np.intp]
Flags = NDArray[np.bool_]

# With more terms than this for the average city, it pays to take the blocks one by one.
_MANY_TERMS = 8


class Sums(NamedTuple):
    """A sparse matrix by (counter, city), each of whose terms takes one of some factors that differ by run."""

    first_term: NDArray[np.int32]  # by city, and one more for the end
    counter: NDArray[np.int32]  # by term
    factor: NDArray[np.int32]
    weight: Singles

    @staticmethod
    def by_row(matrix: sparse.csc_array, counter: Positions, factor: Positions) -> Sums:
        """Each row of the matrix has a counter, and a factor."""
        return Sums(
            first_term=matrix.indptr.astype(np.int32),
            counter=counter.astype(np.int32).take(matrix.indices),
            factor=factor.astype(np.int32).take(matrix.indices),
            weight=matrix.data.astype(np.float32),
        )

    @staticmethod
    def by_city(matrix: sparse.csr_array, factor: Positions) -> Sums:
        """Each row is a counter, and each city has a factor."""
        columns = matrix.tocsc()
        return Sums(
            first_term=columns.indptr.astype(np.int32),
            counter=columns.indices.astype(np.int32),
            factor=np.repeat(factor, np.diff(columns.indptr)).astype(np.int32),
            weight=columns.data.astype(np.float32),
        )

    def add(self, totals: Singles, values: Singles, factors: Singles, among: Flags) -> None:
        """Adds to the (counter, block, lane) totals. Values count only `among` the chosen (city, block)."""
        _add_up(self, totals, values, factors, among)()

    def mark(self, counters: Flags, cities: Flags) -> None:
        """Sets the flag of each counter to which any of these cities adds."""
        _mark(self, counters, cities)()


@kernel
def _mark(sums: Sums, counters: Flags, cities: Flags) -> None:
    for city in range(len(cities)):
        if cities[city]:
            for term in range(sums.first_term[city], sums.first_term[city + 1]):
                counters[sums.counter[term]] = True


@kernel
def _add_up(sums: Sums, totals: Singles, values: Singles, factors: Singles, among: Flags) -> None:
    cities, blocks = among.shape
    if len(sums.weight) < _MANY_TERMS * cities:
        for city in range(cities):
            for block in range(blocks):
                if among[city, block]:
                    _add_city(sums, totals, values, factors, city, block)
        return
    # The totals of one block fit a processor's cache.
    for block in range(blocks):
        for city in range(cities):
            if among[city, block]:
                _add_city(sums, totals, values, factors, city, block)


@inlined
def _add_city(sums: Sums, totals: Singles, values: Singles, factors: Singles, city: int, block: int) -> None:
    value = get(values, city, block)
    terms = range(sums.first_term[city], sums.first_term[city + 1])
    if len(factors) == 1:
        value *= get(factors, 0, block)
        for term in terms:
            add_to(totals, sums.counter[term], block, value * sums.weight[term])
    else:
        for term in terms:
            add_to(
                totals, sums.counter[term], block, value * sums.weight[term] * get(factors, sums.factor[term], block)
            )
