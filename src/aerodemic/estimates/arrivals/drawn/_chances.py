"""The chance of each place's first import, local case and report, over all outbreaks that a scenario can give.

Each drawn outbreak gives the travellers to be expected, not those who happened to come. So a chance of one in ten
thousand needs no more outbreaks than one of a half.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from aerodemic.estimates.arrivals._branching import Estimate
from aerodemic.estimates.arrivals._courses import Places
from aerodemic.estimates.arrivals.drawn._blocks import by_run, whole_blocks
from aerodemic.estimates.arrivals.drawn._firsts import Arrivals, LocalCases, Reports, padded
from aerodemic.estimates.arrivals.drawn._outbreaks import Outbreaks, Stride
from aerodemic.plan import Plan, Policy

Floats = NDArray[np.floating]
Days = NDArray[np.int64]

RUNS = 400
# All the runs are followed for eight weeks, and after that while they have no more than so many foci in all. The rest
# of the time gets fewer runs: as many as keep a large network to so many flows a stride.
_NEAR_DAYS = 56
_MOST_FOCI = 20_000
_NEAR_FLOWS = 8_000_000
_FAR_FLOWS = 550_000
_LEAST_NEAR_RUNS = 48
_LEAST_FAR_RUNS = 32
_MOST_OF_ONE = 0.25
_DAYS_AHEAD = 14


def stride_ends(last_day: int, also: int = 0, *, settles: bool = False) -> Days:
    """Short strides at first, then weeks, then fortnights. They lengthen sooner, and further, where R `settles`."""
    later = np.r_[84:168:14, 168:364:28, 365:last_day:28] if settles else np.r_[84:140:7, 140:last_day:14]
    ends = np.r_[1, 2, 4, 7, 10, 14, 18, 21, 25, 28:84:7, later, last_day, also]
    return np.unique(ends[(ends > 0) & (ends <= last_day)])


def ends_for(plan: Plan, last_day: int) -> Days:
    """A stride takes its trips under one state of the measures, so it also ends wherever one begins or ends."""
    switches = Policy(plan, 1, presence=False).switching_days()
    switches = switches[(switches > 0) & (switches < last_day)].astype(np.int64)
    return np.union1d(stride_ends(last_day, plan.scenario.days, settles=plan.response is not None), switches)


def estimate_by_draws(plan: Plan, places: Places, last_day: int, *, complete: bool) -> Estimate:
    ends = ends_for(plan, last_day)
    days = np.append(0, ends)
    horizon = plan.scenario.days
    size = max(len(plan.entries.city), len(plan.seeds))
    near_runs = whole_blocks(np.clip(_NEAR_FLOWS / size, _LEAST_NEAR_RUNS, RUNS))
    far_runs = whole_blocks(np.clip(_FAR_FLOWS / size, _LEAST_FAR_RUNS, RUNS))

    outbreaks = Outbreaks(plan, near_runs, last_day)
    arrivals = Arrivals(outbreaks, places)
    local = LocalCases(outbreaks, places)
    reports = Reports(outbreaks, places) if plan.reporting else None
    counts = [each for each in (arrivals, local, reports) if each is not None]
    periods: list[tuple[int, Floats]] = []
    largest_share = 0.0  # of the imports up to the horizon, that one run brings
    thinned_on = last_day
    for start, stride in zip(days.tolist(), outbreaks.follow(ends), strict=False):
        for each in counts:
            each.add(stride)
        share_open = outbreaks.schedule.policy.open.mean(axis=1, dtype=float)
        if not periods or not np.array_equal(share_open, periods[-1][1]):
            periods.append((start, share_open))
        if stride.end <= min(horizon, thinned_on):
            largest_share = arrivals.by_run.max() / max(arrivals.by_run.sum(), 1e-30)
        if _NEAR_DAYS <= stride.end < last_day and stride.foci > _MOST_FOCI and outbreaks.runs > far_runs:
            thinned_on = stride.end
            runs = _typical_runs(stride, far_runs)
            outbreaks.keep(runs)
            for each in counts:
                each.keep(runs)

    reached = padded(arrivals.chances, len(days))
    chances = {"arrival": reached, "local": np.minimum(local.chances(days), reached)}
    if reports:
        chances["report"] = reports.chances(days)
    travellers = padded(arrivals.travellers, len(days))

    def imports(wanted: Days, counters: slice) -> Floats:
        weights = np.array([np.interp(wanted, days, each) for each in np.eye(len(days))])
        return weights.T @ travellers[:, counters]

    first_comers: tuple[Floats, ...] = ()
    if places.routes:
        by_stride = np.zeros((len(ends), places.routes.size))
        by_stride[: len(arrivals.first_comers)] = arrivals.first_comers or 0
        first_comers = (by_stride[ends <= horizon],)
    periods = periods or [(0, np.ones(plan.measures.journeys.count))]
    notes = []
    if largest_share > _MOST_OF_ONE:
        notes.append(
            f"One of the {near_runs} drawn outbreaks brings {largest_share:.0%} of the expected imports, so "
            "those are rough, and far above what is typical. Go by the chances."
        )
    if thinned_on < horizon:
        notes.append(
            f"After day {thinned_on} the estimate rests on {far_runs} drawn outbreaks, so a chance may be off by "
            "0.1 or more, and imports by a factor of two or more. Simulate for better figures."
        )
    return Estimate(days, chances, imports, periods, first_comers, complete, tuple(notes))


def _typical_runs(stride: Stride, count: int) -> NDArray[np.intp]:
    """Ranks the runs by the size that they are heading for, and takes the most average one of each of so many bands."""
    infected = by_run(stride.trips.senders.all_infected)
    size = infected * np.exp(stride.trips.growth_per_day * _DAYS_AHEAD)
    ranked = np.argsort(size, kind="stable")
    edges = np.linspace(0, len(ranked), count + 1).round().astype(int)
    bands = np.split(ranked, edges[1:-1])
    return np.array([band[abs(size[band] - size[band].mean()).argmin()] for band in bands])
