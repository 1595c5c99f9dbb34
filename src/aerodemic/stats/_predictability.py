"""Entropy and overlap (Colizza et al. 2006, eqs. 5 and 6) on plain arrays, from any simulator."""

from __future__ import annotations

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from aerodemic._errors import InputError

__all__ = ["entropy", "overlap"]

Floats = NDArray[np.float64]


def _checked(infected: ArrayLike, population: ArrayLike) -> tuple[Floats, Floats]:
    counts, residents = np.asarray(infected, float), np.asarray(population, float)
    if counts.ndim == 0 or counts.shape[-1] == 0 or residents.shape not in ((), counts.shape[-1:]):
        raise InputError(
            f"infected has shape {counts.shape} and population {residents.shape}. "
            "Put cities on the last axis of infected, and give one population a city."
        )
    if not (np.isfinite(counts).all() and (counts >= 0).all()):
        raise InputError("infected holds a negative or missing value. Give counts of people, 0 where there are none.")
    if not (np.isfinite(residents).all() and (residents > 0).all()):
        raise InputError("population holds a value that is missing or not above 0. Give each city's residents.")
    return counts, np.broadcast_to(residents, counts.shape[-1:])


def entropy(infected: ArrayLike, population: ArrayLike) -> Floats:
    """H, how evenly prevalence is spread over the cities.

    Args:
        infected: People infected, with cities on the last axis.
        population: Each city's residents, or one number for all.

    Returns:
        From 0 (all in one city) to 1 (the same prevalence everywhere), without the last axis. It is 0 where nobody is
        infected, and where there is only one city.

    Example:
        >>> import aerodemic as ad
        >>> float(ad.entropy([5, 5, 0, 0], 100))
        0.5
    """
    counts, residents = _checked(infected, population)
    prevalence = counts / residents
    total = prevalence.sum(axis=-1, keepdims=True)
    nats = scipy.special.entr(prevalence / np.where(total > 0, total, 1)).sum(axis=-1)
    return np.minimum(nats / np.log(max(len(residents), 2)), 1)


def overlap(infected: ArrayLike, other: ArrayLike, population: ArrayLike) -> Floats:
    """Θ, how alike two runs are in where the infected people are.

    Args:
        infected: People infected, with cities on the last axis.
        other: The same for the other run.
        population: Each city's residents, or one number for all.

    Returns:
        From 0 (no infected city in common, as when either run has ended) to 1 (identical), without the last axis.

    Example:
        >>> import aerodemic as ad
        >>> round(float(ad.overlap([4, 0], [2, 2], 100)), 3)
        0.707
    """
    (first, residents), (second, _) = _checked(infected, population), _checked(other, population)
    if first.shape != second.shape:
        raise InputError(f"The two runs have shapes {first.shape} and {second.shape}. Give the same days and cities.")
    totals = first.sum(axis=-1), second.sum(axis=-1)
    a, b = (np.minimum(total / residents.sum(), 1) for total in totals)
    level = np.sqrt(a * b) + np.sqrt((1 - a) * (1 - b))
    scale = np.sqrt(totals[0]) * np.sqrt(totals[1])
    return np.minimum(level * (np.sqrt(first) * np.sqrt(second)).sum(axis=-1) / np.where(scale > 0, scale, 1), 1)
