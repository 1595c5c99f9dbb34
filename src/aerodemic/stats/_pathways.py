"""Where first cases came from, and the likeliest tree of invasion."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array

from aerodemic._errors import InputError

Positions = NDArray[np.intp]
Floats = NDArray[np.float64]

_VALUES_AT_ONCE = 2_000_000


def source_shares(
    arrival_day: NDArray[Any], source: NDArray[Any], members: Sequence[Positions], label: Positions
) -> tuple[Positions, Positions, Floats]:
    """(place, source label, probability among the runs that reach the place), likeliest first within each place.

    The arrays are (run, city). `label` says what each source city counts as. Where several cities of a place are
    reached on its first day, each counts equally.
    """
    sizes = np.array([len(cities) for cities in members], np.intp)
    cities, place = np.concatenate([np.zeros(0, np.intp), *members]), np.arange(len(sizes)).repeat(sizes)
    starts = np.flatnonzero(np.diff(place, prepend=-1))
    among, shape = np.arange(len(starts)).repeat(sizes[sizes > 0]), (len(sizes), int(label.max(initial=0)) + 1)
    counts, reached, step = csr_array(shape), np.zeros(len(sizes)), _VALUES_AT_ONCE // max(len(cities), 1) + 1
    for run in range(0, len(arrival_day) if len(cities) else 0, step):
        days, came_from = (each[run : run + step].T[cities] for each in (arrival_day, source))
        first = days == _by_place(np.fmin, days, starts)[among]
        ties = _by_place(np.add, first.astype(np.int32), starts)
        reached[sizes > 0] += np.count_nonzero(ties, axis=1)
        first &= came_from >= 0
        counts = counts + csr_array(
            (1 / ties[among][first], (place.repeat(first.sum(axis=1)), label[came_from[first]])), shape
        )
    found = counts.tocoo()
    shares = found.data / reached[found.row]
    order = np.lexsort((found.col, -shares, found.row))
    return found.row[order].astype(np.intp), found.col[order].astype(np.intp), shares[order]


def _by_place(combine: np.ufunc, by_city: NDArray[Any], starts: Positions) -> NDArray[Any]:
    # `reduceat` is several times slower.
    return (
        by_city
        if len(starts) == len(by_city)
        else np.array([combine.reduce(part) for part in np.split(by_city, starts[1:])])
    )


def likeliest_tree(place: Positions, source: Positions, probability: Floats) -> Positions:
    """The edges, by position, of the forest with the greatest product of probabilities (Chu, Liu and Edmonds).

    Each place's own likeliest source is not enough: two neighbours can each be the other's.
    """
    nodes = int(max(place.max(initial=0), source.max(initial=0))) + 1
    cost = -np.log(probability)
    # Everything may also hang from a root of its own, at a price paid only where there is no other way.
    head, tail = np.append(place, np.arange(nodes)), np.append(source, np.full(nodes, nodes))
    chosen = _cheapest_arborescence(head, tail, np.append(cost, np.full(nodes, cost.sum() + 1)), nodes)
    return np.sort(chosen[chosen < len(place)])


class TreeAgreement(NamedTuple):
    """Shares from 0 to 1; NaN if no run leaves the origin."""

    first_cases: float  # of all first cases, in every run and city, those that came from the city's parent
    likeliest_tree: float  # of the likeliest tree's edges, those that the given tree has too


def tree_agreement(arrival_day: ArrayLike, source: ArrayLike, parent: ArrayLike) -> TreeAgreement:
    """How often runs follow a tree, such as χ's.

    Args:
        arrival_day: Days by (run, city); NaN if never.
        source: By (run, city), the position of the city that the first case came from; -1 if none.
        parent: The position of each city's parent in the tree, as in `distances`; -1 if none.

    Returns:
        The shares of `first_cases` and of the `likeliest_tree`'s edges that follow it.

    Example:
        >>> import aerodemic as ad
        >>> ad.theory.tree_agreement([[0, 5, 9]], [[-1, 0, 0]], [-1, 0, 1])
        TreeAgreement(first_cases=0.5, likeliest_tree=0.5)
    """
    days, sources, parents = np.asarray(arrival_day), np.asarray(source), np.asarray(parent)
    if days.ndim != 2 or days.shape != sources.shape or days.shape[1:] != parents.shape:
        raise InputError(
            f"arrival_day has shape {days.shape}, source {sources.shape} and parent {parents.shape}. Give the first "
            "two by (run, city), and one parent a city."
        )
    cities = np.arange(len(parents))
    place, came_from, probability = source_shares(days, sources, list(cities[:, None]), cities)
    if not len(place):
        return TreeAgreement(np.nan, np.nan)
    edges = likeliest_tree(place, came_from, probability)
    return TreeAgreement(
        first_cases=float((sources == parents)[sources >= 0].mean()),
        likeliest_tree=float((came_from[edges] == parents[place[edges]]).mean()),
    )


def _cheapest_arborescence(head: Positions, tail: Positions, cost: Floats, root: int) -> Positions:
    nodes, rounds = root + 1, []
    while True:
        usable = np.flatnonzero(head != tail)
        order = usable[np.lexsort((cost[usable], head[usable]))]
        best = order[np.unique(head[order], return_index=True)[1]]
        graph = csr_array((np.ones(len(best)), (head[best], tail[best])), shape=(nodes, nodes))
        merged_nodes, labels = scipy.sparse.csgraph.connected_components(graph, connection="strong")
        merged = labels.astype(np.intp)
        if merged_nodes == nodes:
            break
        rounds.append((head, best[merged[head[best]] == merged[tail[best]]]))
        entry_cost = np.zeros(nodes)
        entry_cost[head[best]] = cost[best]
        head, tail, cost, nodes = merged[head], merged[tail], cost - entry_cost[head], merged_nodes
    # Open each cycle again, less the edge into the node at which it is entered.
    for head, cycle_edges in reversed(rounds):
        best = np.append(best, cycle_edges[~np.isin(head[cycle_edges], head[best])])
    return best
