"""What measures buy: differences between runs that share their random numbers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aerodemic._io import listed
from aerodemic.estimates import course_sentence
from aerodemic.plan import Geography, Level, leaps
from aerodemic.results._assumptions import first_infections
from aerodemic.results._ensemble import Ensemble
from aerodemic.results._measures import measure_notes
from aerodemic.results._places import amount
from aerodemic.results._reduction import per_place
from aerodemic.results._verdict import Verdict
from aerodemic.scenario import RouteMeasure
from aerodemic.stats import is_major, is_over, ranked_quantiles

_SHARES = (0.05, 0.95)


def _in_either(base: NDArray[Any], other: NDArray[Any]) -> NDArray[np.float64]:
    """(2, day): the days of what happens in either, with inf for never."""
    days = np.array([base, other], float)
    return np.nan_to_num(days[:, np.isfinite(days).any(axis=0)], nan=np.inf)


def _delay(base: NDArray[Any], other: NDArray[Any]) -> tuple[float, ...]:
    """How much later something happens, from its day in each pair: the mean, and a 90% interval over the pairs.

    Not the median: under a 40% travel cut most pairs share their first traveller, and the median delay is 0.
    Where some runs never get there, the mean matches the two sides by rank; it is infinite if most never do.
    """
    before, after = _in_either(base, other)
    if not len(before):
        return np.nan, np.nan, np.nan
    reached_before, reached_after = np.isfinite(before).sum(), np.isfinite(after).sum()
    ranks = min(reached_before, reached_after)
    if 2 * ranks < max(reached_before, reached_after):
        mean = np.inf if reached_after < reached_before else -np.inf
    else:
        mean = np.mean(np.sort(after)[:ranks] - np.sort(before)[:ranks])
    return mean, *ranked_quantiles(after - before, _SHARES)


def _standard_error(differences: NDArray[Any]) -> NDArray[np.float64]:
    """Of the mean over the first axis, without NaN. Zero for fewer than two values."""
    values = np.ma.masked_invalid(np.asarray(differences, float))
    return np.ma.filled(values.std(axis=0, ddof=0) / np.ma.sqrt(values.count(axis=0) - 1), 0.0)


def _acting(base: Ensemble, other: Ensemble, level: Level) -> NDArray[np.bool_]:
    """The places that take a measure which only one of the two scenarios has. None, if that is most places.

    Of the two ends of a measure on routes, that which holds an origin is acted against.
    """
    one, two = base.scenario.measures, other.scenario.measures
    geography, cities = Geography(base.network), np.zeros(len(base.network.cities), bool)
    for measure in (each for each in (*one, *two) if (each in one) != (each in two)):
        if isinstance(measure, RouteMeasure):
            ends = (geography.inside("measures", places or ()) for places in (measure.from_, measure.to))
            cities |= np.any([end & ~base.plan.seeds[end].any() for end in ends], axis=0)
        elif not (inside := geography.inside("measures", measure.places)).all():
            cities |= inside
    acts = np.array([cities[members].any() for members in level.members])
    return acts & (acts.sum() <= max(len(acts) / 2, min(len(acts) - 1, 4)))


def _unfinished(ensemble: Ensemble, level: Level) -> NDArray[np.bool_]:
    """For the world, then each place: whether more infections are to come after the last day."""
    if ensemble.is_over or not ensemble.counted.any():
        return np.zeros(len(level.ids) + 1, bool)
    by_city, population = ensemble.city_prevalence(), ensemble.network.population
    prevalence = np.array([by_city[:, cities].sum(axis=1) for cities in level.members])
    cases = per_place(ensemble.data["cases"], ensemble.kept, level.members, np.add).min(axis=0)
    had_it = is_major(cases, 0, np.array([population[cities].sum() for cities in level.members]))
    return np.append(True, ~(had_it & is_over(prevalence)))


def _median_place(base: NDArray[Any], other: NDArray[Any]) -> NDArray[np.float64]:
    """(2, run): the day by which half are reached, of the places that either run of the pair reaches."""
    days = np.full((2, len(base)), np.nan)
    for run, pair in enumerate(map(_in_either, base, other)):
        if pair.size:
            days[:, run] = np.sort(pair)[:, (pair.shape[1] - 1) // 2]
    return np.where(np.isinf(days), np.nan, days)


def _typical_shift(places: pd.DataFrame) -> float:
    """How much later places peak, weighted by their infections. NaN unless that is known for most infections."""
    known = places[np.isfinite(places["peak_shift_days"])]
    if known["cases_base"].sum() <= places["cases_base"].sum() / 2:
        return np.nan
    return float(np.average(known["peak_shift_days"], weights=known["cases_base"]))


def _differences(base: Ensemble, other: Ensemble) -> list[str]:
    """In words, all that sets two scenarios apart besides their measures."""
    one, two = base.scenario, other.scenario
    found = []
    if not np.array_equal(base.plan.seeds, other.plan.seeds):
        found.append(f"the first infections ({first_infections(other)} against {first_infections(base)})")
    if one.posterior != two.posterior:
        found.append("the fit that it starts from")
    if one.disease != two.disease:
        same_course = one.disease == two.disease.model_copy(update={"severity": one.disease.severity})
        found.append("the disease's severity" if same_course else "the disease")
    if one.population.origin != two.population.origin:
        found.append("the origin's population")
    if one.population != two.population.model_copy(update={"origin": one.population.origin}):
        found.append("the age groups or their contacts")
    # Each stored result names its own copy of the tables.
    settings = [each.network.stored_in(Path()) for each in (one, two)]
    if any(getattr(one.network, key) != getattr(two.network, key) for key in ("trips", "stay_days", "ground")):
        found.append("the travel model")
    elif settings[0] != settings[1] or (
        base.network.checksum != other.network.checksum and one.population.origin == two.population.origin
    ):
        found.append("the network")
    if one.responding != two.responding:
        found.append("the response")
    if one.seasons != two.seasons:
        found.append("the seasons")
    # The step follows from the disease, unless it is set.
    keys = ["method", "threshold", "scheme", *["step_days"] * (not found)]
    one_leaps = not found and base.plan.shared(leaps) != other.plan.shared(leaps)
    if one_leaps or any(getattr(one.engine, key) != getattr(two.engine, key) for key in keys):
        found.append("the method")
    return found


class Comparison:
    """What each scenario changes against the base, from `compare`.

    Infections and chances of arrival are over the pairs of runs in which either took off, and timing over those in
    which both did. A scenario that never takes off counts with all its runs, and so does one with a response or
    from a fit. The runs of a pair draw the same disease and the same course of the response.

    Args:
        ensembles: Each scenario's runs by its name, the base first.
        folder: Where they are stored, if anywhere.

    Example:
        >>> import aerodemic as ad
        >>> base = ad.Scenario(origin="0", network=ad.Network.line(3), runs=8, seed=1)
        >>> comparison = ad.compare(base, base.with_values({"measures": [ad.Travel(reduce=0.9)]}))
        >>> list(comparison.ensembles)
        ['Base', 'Scenario 1']
    """

    def __init__(self, ensembles: Mapping[str, Ensemble], folder: Path | None = None) -> None:
        self.ensembles, self.folder = dict(ensembles), folder
        self._base = next(iter(self.ensembles.values()))
        self._by = "country" if "country" in self._base.levels else "city"

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what would make a verdict misleading: differences besides measures, and idle measures."""
        return tuple(f"{name}: {note}" for name in list(self.ensembles)[1:] for note in self._notes(name))

    @property
    def course(self) -> str:
        """Whether the base is an outbreak that people respond to, or the unchecked one, in a sentence."""
        return course_sentence(self._base.scenario).replace("This is", "The base is")

    def _notes(self, name: str) -> list[str]:
        base, other = self._base, self.ensembles[name]
        notes = measure_notes(other.scenario, other.data, other.kept)
        if differences := listed(_differences(base, other), most=9):
            notes.append(
                f"It has the base's measures, and differs in {differences}."
                if base.scenario.measures == other.scenario.measures
                else f"It also differs from the base in {differences}, so this is not the effect of measures alone."
            )
        if base.scenario.detection != other.scenario.detection:
            notes.append("Its detection differs from the base's, which changes reports but no figure here.")
        idle = measure_notes(base.scenario, base.data, base.kept)
        return notes + [f"In the base, {note[0].lower()}{note[1:]}" for note in idle]

    def table(self) -> pd.DataFrame:
        """The table of comparison.csv.

        Returns:
            A row for the world and for each country (or city, without countries), under each scenario but the base.
            Days are means over the pairs; `inf` means that it happens under half as often within the horizon. The
            world's `days_gained` is that of the median country. Chances run from 0 to 1. `acts` marks the places
            that take the measures. With severity, it gives deaths averted and the change in peak beds. In the
            world's row, the columns that begin with `own_peak` go by each place's own peak.

        Example:
            >>> import aerodemic as ad
            >>> base = ad.Scenario(origin="0", network=ad.Network.line(3), runs=8, seed=1)
            >>> comparison = ad.compare(base, base.with_values({"measures": [ad.Travel(reduce=0.9)]}))
            >>> comparison.table()["id"].tolist()
            ['world', '0', '1', '2']
        """
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        others = list(self.ensembles.items())[1:]
        return pd.concat([self._rows(name, other) for name, other in others], ignore_index=True)

    def _pairs(self, other: Ensemble) -> NDArray[np.intp]:
        either = self._base.counted | other.counted
        return np.flatnonzero(either | ~either.any())

    def _rows(self, name: str, other: Ensemble) -> pd.DataFrame:
        level, runs, both = self._base.level(self._by), self._pairs(other), (self._base, other)
        before, after = (per_place(each.data["arrival_day"], runs, level.members, np.fmin) for each in both)
        cases_before, cases_after = (per_place(each.data["cases"], runs, level.members, np.add) for each in both)
        at_start = (before == 0).all(axis=0)
        # A run that dies out has no timing to compare with an epidemic's; it counts towards containment.
        timed = np.isin(runs, np.intersect1d(self._base.kept, other.kept))
        typical = _median_place(before[timed][:, ~at_start], after[timed][:, ~at_start])
        delays = [_delay(*typical), *map(_delay, before[timed].T, after[timed].T)]
        epidemics = self._base.counted & other.counted
        peaks = (np.column_stack([each.peak_days("world"), each.peak_days(self._by)])[epidemics].T for each in both)

        def with_world(values: NDArray[Any]) -> NDArray[Any]:
            return np.column_stack([values.sum(axis=1), values])

        def share_of_runs(happened: NDArray[np.bool_]) -> NDArray[np.float64]:
            abroad = happened[:, ~at_start]
            return np.append(abroad.mean() if abroad.size else np.nan, happened.mean(axis=0))

        averted = with_world(cases_before - cases_after)
        table = pd.DataFrame({"scenario": name, "id": ["world", *level.ids], "name": ["World", *level.names]})
        table[["days_gained", "days_gained_q05", "days_gained_q95"]] = np.array(delays)
        table["peak_shift_days"] = [mean for mean, *_ in map(_delay, *peaks)]
        table["cases_averted"] = averted.mean(axis=0)
        table[["cases_averted_q05", "cases_averted_q95"]] = ranked_quantiles(averted, _SHARES).T
        table["cases_base"] = with_world(cases_before).mean(axis=0)
        table["p_arrival_base"], table["p_arrival"] = share_of_runs(before >= 0), share_of_runs(after >= 0)
        table["p_no_longer_reached"] = share_of_runs((before >= 0) & np.isnan(after))
        gained, never_before, never_after = table["days_gained"], table["p_arrival_base"] == 0, table["p_arrival"] == 0
        statuses: dict[str, Any] = {
            "origin": np.append(False, self._base.holds_origin(self._by)),
            "already reached": np.append(False, at_start),
            "not reached in either": (never_before & never_after) | table["p_arrival"].isna(),
            "no longer reached": never_after,
            "newly reached": never_before,
            "less often reached": gained == np.inf,
            "more often reached": gained == -np.inf,
        }
        table["status"] = np.select(list(statuses.values()), np.array(list(statuses)), "reached")
        table["p_contained_base"], table["p_contained"] = (1 - each.took_off.mean() for each in both)
        table["pairs"], table["timed_pairs"] = len(runs), timed.sum()
        table["acts"] = np.append(False, _acting(self._base, other, level))
        # What the side with fewer infections has yet to have is not averted.
        unfinished = (_unfinished(each, level) for each in (other, self._base))
        table["may_be_postponed"] = np.where(table["cases_averted"] >= 0, *unfinished)
        delayed = np.column_stack([typical[1] - typical[0], (after - before)[timed]])
        table["days_gained_se"], table["cases_averted_se"] = _standard_error(delayed), _standard_error(averted)
        for burden, column, sign in (("deaths", "deaths_averted", -1), ("hospital_peak", "hospital_peak_change", 1)):
            if all(burden in each.burdens for each in both):
                old, new = (np.hstack([each.burden(burden, by) for by in ("world", self._by)])[runs] for each in both)
                table = table.assign(**amount(column, sign * (new - old)))
                table[f"{column}_se"], table[f"{burden}_base"] = _standard_error(new - old), old.mean(axis=0)
        table["own_peak_shift_days"] = [_typical_shift(table.iloc[1:]), *table["peak_shift_days"][1:]]
        if "hospital_peak_base" in table:
            old, new = (with_world(each.burden("hospital_peak", self._by)[runs]) for each in both)
            table = table.assign(**amount("own_peak_beds_change", new - old))
            table["own_peak_beds_base"] = old.mean(axis=0)
        return table

    def summary(self) -> list[str]:
        """The answer in words.

        Returns:
            A paragraph for each scenario but the base, which ends with its `notes`.

        Example:
            >>> import aerodemic as ad
            >>> base = ad.Scenario(origin="0", network=ad.Network.line(3), runs=8, seed=1)
            >>> comparison = ad.compare(base, base.with_values({"measures": [ad.Travel(reduce=0.9)]}))
            >>> len(comparison.summary())
            1
        """
        paragraphs = []
        for name, rows in self._table.groupby("scenario", sort=False):
            verdict = Verdict(self._base, self.ensembles[str(name)], self._by, rows)
            paragraphs.append(" ".join([f"{name}:", *verdict.sentences(), *self._notes(str(name))]))
        if paragraphs:
            paragraphs[0] += f" {self.course}"
        return paragraphs

    def __repr__(self) -> str:
        return "\n\n".join(self.summary())
