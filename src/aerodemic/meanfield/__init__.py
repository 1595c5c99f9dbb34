"""The expected epidemic, without random numbers. It serves `method = "deterministic"`, the estimates and the fit."""

from typing import Any

import numpy as np

from aerodemic.meanfield._crossings import Crossings, times
from aerodemic.meanfield._epidemic import Epidemic
from aerodemic.meanfield._equations import Method
from aerodemic.meanfield._linear_travel import MOST_COUNTERS_KEPT, LinearTravel, Stays, Ways, share_found
from aerodemic.meanfield._one_way import OneWayEpidemic
from aerodemic.meanfield._per_case import PerCase
from aerodemic.meanfield._return_trips import ReturnEpidemic
from aerodemic.plan import Plan, Policy
from aerodemic.scenario import Rates


def epidemic_of(
    plan: Plan, rates: Rates, policy: Policy, borders: Crossings | None = None, dtype: Any = np.float64
) -> Epidemic:
    """The solver for the plan's kind of trips. `np.float32` is faster, and keeps six digits."""
    return (ReturnEpidemic if plan.journeys.returning else OneWayEpidemic)(plan, rates, policy, borders, dtype)


__all__ = [
    "MOST_COUNTERS_KEPT",
    "Crossings",
    "Epidemic",
    "LinearTravel",
    "Method",
    "PerCase",
    "Stays",
    "Ways",
    "epidemic_of",
    "share_found",
    "times",
]
