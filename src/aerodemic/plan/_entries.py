"""Points of entry: the journeys into one city that measures and tallies treat alike."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aerodemic.network import Network
from aerodemic.plan._journeys import Floats, Journeys, Positions
from aerodemic.plan._measures import Measures, classes
from aerodemic.plan._memory import remembered


def matrix_of(values: Any, row: Positions, column: Positions, shape: tuple[int, int]) -> sparse.csr_array:
    at = row.astype(np.int32), column.astype(np.int32)
    return sparse.coo_array((values * np.ones(len(row)), at), shape=shape).tocsr()


@dataclass(frozen=True)
class Entries:
    """In order of length of stay, then of city, then of tally."""

    of_journey: Positions  # -1 for a journey that is left out
    city: Positions
    rule: Positions
    stay: Positions
    example: Positions  # one of its journeys
    # (entry, the city at the other end), with the same pattern: the daily chance that someone there sets out for here,
    visitors: sparse.csr_array
    # and, on return trips, that someone here sets out for there.
    residents: sparse.csr_array

    @cached_property
    def leaving(self) -> Floats:
        """The daily chance that a resident sets out through it."""
        return self.residents.sum(axis=1)

    @cached_property
    def single_precision(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """`visitors` and `residents`."""
        return self.visitors.astype(np.float32), self.residents.astype(np.float32)

    @staticmethod
    def of(journeys: Journeys, rule: Positions, cities: int, *keys: NDArray[Any], chosen: Any = slice(None)) -> Entries:
        """The `chosen` journeys, kept apart by these further keys."""
        rows, of_journey = np.arange(len(rule))[chosen], np.full(len(rule), -1)
        stay = np.zeros(len(rule), np.intp) if journeys.stay is None else journeys.stay
        of_journey[chosen], example = classes(*(key[chosen] for key in (stay, journeys.destination, *keys, rule)))
        chances = journeys.chance[chosen] + 1j * journeys.chance_back[chosen]
        both = matrix_of(chances, of_journey[chosen], journeys.origin[chosen], (len(example), cities))
        parts = (
            sparse.csr_array((part.copy(), both.indices, both.indptr), both.shape)
            for part in (both.data.real, both.data.imag)
        )
        example = rows[example]
        return Entries(of_journey, journeys.destination[example], rule[example], stay[example], example, *parts)


@dataclass(frozen=True)
class Tallies:
    """Where infected travellers are counted. A tally joins the points of entry that only cuts in travel tell apart."""

    of_entry: Positions
    city: Positions
    stay: Positions
    screening: Positions  # its rule in `Measures.screenings`
    international: NDArray[np.bool_]  # all of them where no city has a country
    watched: NDArray[np.bool_]  # those at which imports are looked for: not domestic ones, nor those of commuters
    trigger_area: Positions  # Triggers that count in the same cities share one.
    # (area, city or tally): a trigger counts the infections in its cities, and the infected who enter from outside.
    area_cities: sparse.csr_array
    area_tallies: sparse.csr_array

    @cached_property
    def sums(self) -> sparse.csr_array:
        """(tally, entry)."""
        return matrix_of(1, self.of_entry, np.arange(len(self.of_entry)), (len(self.city), len(self.of_entry)))


def entries_of(network: Network, journeys: Journeys, measures: Measures) -> tuple[Entries, Tallies]:
    origin, destination, country = journeys.origin, journeys.destination, network.groups("country").of_city
    areas: dict[tuple[int, ...], int] = {}
    area = np.array([areas.setdefault(tuple(each), len(areas)) for _, each in measures.triggers.values()], np.intp)
    inside = np.zeros((len(areas), len(country)), bool)
    for row, cities in zip(inside, areas, strict=True):
        row[list(cities)] = True
    international = (country[origin] != country[destination]) | (country.max() < 0)
    # A trigger of one country needs no key of its own.
    others = inside[area[[":" not in name for name in measures.triggers]]]
    entering = others[:, destination] & ~others[:, origin]
    rule, screenings = measures.journeys.of_item, measures.screenings
    keys = international, *entering, *([screenings.of_item[rule]] if screenings.count > 1 else [])
    entries = remembered((journeys, rule, *keys), lambda: Entries.of(journeys, rule, len(country), *keys))
    of_entry, example = classes(entries.stay, entries.city, *(key[entries.example] for key in keys))
    city, stay, journey = entries.city[example], entries.stay[example], entries.example[example]
    counted = (
        sparse.csr_array(flags, dtype=float) for flags in (inside, inside[:, city] & ~inside[:, origin[journey]])
    )
    abroad = international[journey]
    watched = abroad & (stay < (journeys.long_stays if journeys.returning else 1))
    return entries, Tallies(of_entry, city, stay, screenings.of_item[rule[journey]], abroad, watched, area, *counted)
