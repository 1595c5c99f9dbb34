"""Closed forms for two cities and for a line of cities, from Gautreau, Barrat and Barthélemy (2008)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from aerodemic._errors import InputError

Floats = NDArray[np.float64]


def route_length(a: Floats) -> Floats:
    """λ times the mean wait for the first infected traveller on a route with a = w / (N λ).

    This is exp(a) E1(a). The paper's ln(1 / a) - γ is its limit for small a, but goes negative on busy routes.
    """
    a = np.asarray(a, float)
    # Nearly all routes have a small a, where the series is as exact and far cheaper.
    small = np.minimum(a, 1e-3)
    with np.errstate(divide="ignore"):
        length = np.asarray(
            np.exp(small) * (small * (1 - small * (1 / 4 - small / 18)) - np.log(small) - np.euler_gamma)
        )
    busy = a[a > 1e-3]
    capped = np.minimum(busy, 500.0)
    length[a > 1e-3] = np.where(busy < 500, np.exp(capped) * scipy.special.exp1(capped), 1 / (busy + 1))
    return length


def _positive(**values: ArrayLike) -> list[Floats]:
    arrays = [np.asarray(value, float) for value in values.values()]
    for name, array in zip(values, arrays, strict=True):
        for wrong in array[~(np.isfinite(array) & (array > 0))]:
            raise InputError(f"{name} is {wrong:g}. Give a number above 0.")
    return arrays


@dataclass(frozen=True)
class GumbelLaw:
    """The day on which the first infected traveller reaches a second city (the paper's equation 6).

    The law starts on day 0 and sums to one, so it also holds where w / (N λ) is not small. Arguments may be arrays.

    Args:
        population: Residents of the first city.
        passengers: People who leave it for the second each day.
        growth_per_day: The rate λ of exponential growth.
        infected: People infected on day 0.

    Example:
        >>> import aerodemic as ad
        >>> law = ad.theory.GumbelLaw(population=1e6, passengers=100, growth_per_day=0.1)
        >>> round(float(law.mean()))
        63
    """

    population: ArrayLike
    passengers: ArrayLike
    growth_per_day: ArrayLike
    infected: ArrayLike = 1

    def __post_init__(self) -> None:
        self._parameters()

    def _parameters(self) -> tuple[Floats, Floats]:
        population, passengers, growth, infected = _positive(**vars(self))
        return infected * passengers / (population * growth), growth

    def pdf(self, day: ArrayLike) -> Floats:
        """The probability density of arrival.

        Args:
            day: Days since the start.

        Returns:
            The density, per day.

        Example:
            >>> import aerodemic as ad
            >>> law = ad.theory.GumbelLaw(population=1e6, passengers=100, growth_per_day=0.1)
            >>> round(float(law.pdf(69)), 3)
            0.037
        """
        a, growth = self._parameters()
        exponent = np.clip(growth * np.asarray(day), 0, 600)
        return a * growth * np.exp(exponent - a * np.expm1(exponent)) * (np.asarray(day) >= 0)

    def cdf(self, day: ArrayLike) -> Floats:
        """The chance of arrival by a day.

        Args:
            day: Days since the start.

        Returns:
            A chance from 0 to 1.

        Example:
            >>> import aerodemic as ad
            >>> law = ad.theory.GumbelLaw(population=1e6, passengers=100, growth_per_day=0.1)
            >>> round(float(law.cdf(69)), 2)
            0.63
        """
        a, growth = self._parameters()
        return -np.expm1(-a * np.expm1(np.clip(growth * np.asarray(day), 0, 600)))

    def quantile(self, share: ArrayLike) -> Floats:
        """The day by which a share of outbreaks have arrived.

        Args:
            share: From 0 to 1.

        Returns:
            Days since the start.

        Example:
            >>> import aerodemic as ad
            >>> law = ad.theory.GumbelLaw(population=1e6, passengers=100, growth_per_day=0.1)
            >>> round(float(law.quantile(0.5)))
            65
        """
        a, growth = self._parameters()
        return np.log1p(-np.log1p(-np.asarray(share)) / a) / growth

    def mean(self) -> Floats:
        """The mean day, which tends to (ln(N λ / w) - γ) / λ for one first case and few passengers.

        Returns:
            Days since the start.

        Example:
            >>> import aerodemic as ad
            >>> law = ad.theory.GumbelLaw(population=1e6, passengers=100, growth_per_day=0.1)
            >>> round(float(law.mean()))
            63
        """
        a, growth = self._parameters()
        return route_length(a) / growth


class LineDelays(NamedTuple):
    """Days from one city to the next, by three theories."""

    front: Any  # equation 8: a travelling wave, for heavy traffic
    gumbel: Any  # equation 9: each link as if it were the first; negative where N λ / w < exp(γ)
    lambert: Any  # equation 10: deterministic travel above a threshold of one case


def line_delays(population: ArrayLike, passengers: ArrayLike, growth_per_day: ArrayLike) -> LineDelays:
    """The paper's three estimates for a long line of equal cities. Takes numbers or arrays.

    Args:
        population: Residents of each city.
        passengers: People a day on each link, each way.
        growth_per_day: The rate λ of exponential growth.

    Returns:
        Days from one city to the next, as `front`, `gumbel` and `lambert`.

    Example:
        >>> import aerodemic as ad
        >>> round(float(ad.theory.line_delays(1e6, 100, 0.1).gumbel))
        63
    """
    size, flow, growth = _positive(population=population, passengers=passengers, growth_per_day=growth_per_day)
    ratio = size * growth / flow
    return LineDelays(
        front=np.sqrt(ratio) / (2 * growth),
        gumbel=(np.log(ratio) - np.euler_gamma) / growth,
        lambert=scipy.special.wrightomega(np.log(ratio)) / growth,  # W(x) is ω(ln x), which stays real
    )
