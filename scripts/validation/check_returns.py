"""Compare return trips with the exact model by home and location, and print those tables of docs/validation.md.

    python scripts/validation/check_returns.py [equations] [start] [spread] [world]

With no argument it runs all four parts. Exits 1 if a figure passes its limit by more than sampling error.
"""

import itertools
import sys
from unittest import mock

import check_returns_events as events
import numpy as np
from check_theory import STANDARD_ERRORS, heading, row
from engine import equations, homes
from engine.test_return_trips import FLU, SLOW, network_with, triangle
from engine.toys import run, run_in_full, standard_error
from scipy import signal

import aerodemic as ad
from aerodemic.engine.stages.infection import _stage as infection

IMMUNE, TOWNS = [0, 0.9, 0.3], [20_000, 5000, 10_000]
QUICK = {"r0": 3, "latent_days": 1, "infectious_days": 2}
STAYS = {"8 hours": (1 / 3,), "1 day": (1,), "3 days": (3,), "7 days": (7,), "14 days": (14,), "Mixed": (1 / 3, 4, 7)}


def copies_of(population, trips, disease, seeds, *, copies, **keys):
    """Arrival days and cases by (sample, city), from unconnected copies of a network in each run."""
    size = len(population)
    apart = [(a + size * copy, b + size * copy, *rest) for copy in range(copies) for a, b, *rest in trips]
    network = network_with(population * copies, apart)
    ids = network["routes"].cities["id"].to_numpy()
    data = run(network, disease, origin=dict.fromkeys(ids[::size].tolist(), seeds), **keys).sel(city=ids)
    return (data[name].to_numpy().reshape(-1, size) for name in ("arrival_day", "cases"))


def peak_days(curves):
    """From (day, city). The highest day of a small, flat curve is mostly noise, so a parabola is fitted to its top."""
    found = []
    for curve in curves.T:
        top = np.flatnonzero(curve > 0.8 * curve.max())
        days = np.arange(top[0], top[-1] + 1)
        square, slope, _ = np.polyfit(days, curve[days], 2)
        found.append(-slope / (2 * square))
    return np.array(found)


def against_equations() -> bool:
    columns = (f"`{method}`: {what}" for method in ("fast", "deterministic") for what in ("attack rate", "peak"))
    heading("The largest difference from the exact equations, in points and days", "Stay", *columns)
    met, seeds = True, [2000, 0, 0]
    for name, stays in STAYS.items():
        worst = {"fast": [], "deterministic": []}
        for away, (disease, days) in itertools.product((0.003, 0.03), ((QUICK, 100), (FLU, 330), (SLOW, 600))):
            population, trips = triangle(*stays, away=away)
            infected, attack = homes.solve(population, trips, IMMUNE, seeds, days=days, **disease)
            for method, found in worst.items():
                # With 16 runs, the day of a slow peak is uncertain by 0.7.
                network, runs = network_with(population, trips, immune=IMMUNE), 512 if method == "fast" else 1
                data = run_in_full(network, disease, method, seeds=seeds, days=days, runs=runs)
                curves = data["state"].sel(compartment=["E", "I"]).sum("compartment").mean("run").to_numpy()
                points = 100 * (data["cases"].mean("run") / population - attack)
                found.append((np.abs(points).max(), np.abs(peak_days(curves) - peak_days(infected)).max()))
        largest = [np.max(found, axis=0) for found in worst.values()]
        row(name, *(text for points, days in largest for text in (f"{points:.2f}", f"{days:.1f}")))
        met &= bool((np.array(largest) <= [1, 2]).all())
    return met


def at_the_start() -> bool:
    columns = "Stay", "Away", "Exact arrival day", "`fast` less exact", "Dying out, less exact"
    heading("One case in the first of two cities of a million", *columns)
    met = True
    for name, away in itertools.product(("8 hours", "1 day", "3 days", "14 days"), (0.003, 0.03)):
        [stay] = STAYS[name]
        pair = [10**6] * 2, [(0, 1, 2 * away * 10**6 / stay, stay)]
        died, time = homes.first_events(*pair, 1, runs=8000, enough=25, **FLU)
        arrival, cases = copies_of(*pair, FLU, 1, copies=250, days=90, runs=512)
        small = cases.sum(axis=1) < 100
        ours, exact = arrival[~small & np.isfinite(arrival[:, 1]), 1], np.ceil(time[died == 0])
        late, late_error = (each / exact.mean() for each in difference(ours, exact))
        dies, dies_error = difference(small, died)
        cells = f"{exact.mean():.1f}", f"{late:+.1%} ± {late_error:.1%}", f"{dies:+.3f} ± {dies_error:.3f}"
        row(name, f"{away:.1%}", *cells)
        met &= abs(late) <= 0.03 + STANDARD_ERRORS * late_error and abs(dies) <= 0.025 + STANDARD_ERRORS * dies_error
    return met


def difference(ours, exact) -> tuple[float, float]:
    return ours.mean() - exact.mean(), np.hypot(standard_error(ours), standard_error(exact))


def three_ways(stays, immune, seeds, disease, *, days, runs, lockdown=None):
    """Whole epidemics in three towns: event by event, in `fast`, and in `fast` with full draws inside the towns."""
    trips = [(a, b, passengers * min(TOWNS) / 10**6, stay) for a, b, passengers, stay in triangle(*stays)[1]]
    contacts, measures = np.ones(days), [lockdown | {"kind": "transmission"}] if lockdown else []
    if lockdown:
        contacts[lockdown["start"] : lockdown["end"]] -= lockdown["reduce"]
    found = [events.simulate(TOWNS, trips, immune, seeds, contacts=contacts, runs=runs, **disease)]
    network = network_with(TOWNS, trips, immune=immune)
    for many in (infection.MANY_PEOPLE, np.nan):
        with mock.patch.object(infection, "MANY_PEOPLE", many):
            data = run_in_full(network, disease, seeds=seeds, days=days, runs=2000, measures=measures)
        infected = data["state"].sel(compartment=["E", "I"]).sum("compartment")
        found.append([each.to_numpy() for each in (infected, data["cases"], data["arrival_day"])])
    return found


def spread() -> bool:
    """Measured, and held to no limit."""

    def describe(label, samples):
        row(label, *(f"{np.nanmean(each):,.1f} ± {np.nanstd(each):,.1f}" for each in samples))

    def chance(label, samples):
        row(label, *(f"{each.mean():.3f} ({standard_error(each):.3f})" for each in samples))

    heading("Mean ± standard deviation, or chance (standard error)", "", "Event by event", "`fast`", "With full draws")
    for name, runs in (("7 days", 2000), ("8 hours", 600)):
        infected, cases, arrival = zip(
            *three_ways(STAYS[name], IMMUNE, [20, 0, 0], FLU, days=330, runs=runs), strict=True
        )
        describe(f"{name}: arrival day, third town", [each[:, 2] for each in arrival])
        for town, words in ((0, "first"), (2, "third")):
            describe(f"{name}: peak day, {words} town", [each[..., town].argmax(axis=1) for each in infected])
        for town, words in enumerate(("first", "second", "third")):
            describe(f"{name}: cases, {words} town", [each[:, town] for each in cases])
        describe(f"{name}: last day with a case", [each.any(axis=2).sum(axis=1) for each in infected])
    found = three_ways((7,), [0] * 3, [60, 0, 0], FLU | {"r0": 1.03}, days=300, runs=2000)
    chance("R0 1.03, 60 cases: over by day 100", [~infected[:, 100].any(axis=1) for infected, _, _ in found])
    lockdown = {"reduce": 0.9, "start": 11, "end": 50}
    found = three_ways((7,), [0] * 3, [200, 50, 100], FLU | {"r0": 3}, days=150, runs=2000, lockdown=lockdown)
    chance(
        "R0 3, lockdown: a second wave", [infected[:, 50:].sum(axis=2).max(axis=1) > 100 for infected, _, _ in found]
    )
    return True


def on_the_world() -> bool:
    heading("The bundled world, with its defaults", "", "Found", "Limit")

    def held(label, found, limit, met):
        row(label, found, limit + ("" if met else ": MISSED"))
        return bool(met)

    def forecast(origin, disease, days, runs=16):
        return ad.simulate(ad.Scenario(origin=origin, disease=disease, days=days, runs=runs, seed=1), workers=1)

    protected = forecast({"Hong Kong": 100}, FLU | {"immune": {"SG": 0.9, "NL": 0.6}}, 400).countries().set_index("id")
    singapore, netherlands = protected["attack_rate"][["SG", "NL"]]
    met = [held("Attack rate of Singapore, 90% immune", f"{singapore:.1%}", "3%", singapore < 0.03)]
    row("Attack rate of the Netherlands, 60% immune", f"{netherlands:.1%}", "")

    plain, well_mixed = forecast({"Hong Kong": 100}, FLU, 600), equations.final_size(FLU["r0"])
    attack = plain.countries().query("population > 1e6").set_index("name")["attack_rate"]
    found = f"{attack.min():.1%} ({attack.idxmin()}) to {attack.max():.1%} ({attack.idxmax()})"
    close = (attack - well_mixed).abs().max() <= 0.03
    met.append(held(f"Attack rates of {len(attack)} countries", found, f"{well_mixed:.1%} ± 3", close))
    germany = plain.data["prevalence"].sel(country="DE").to_numpy()
    waves = {len(signal.find_peaks(curve, prominence=0.01 * curve.max())[0]) for curve in germany}
    met.append(held("Waves in Germany, in any run", ", ".join(map(str, waves)), "1", waves == {1}))

    for town, neighbour in (("Goma", "Rwanda"), ("Bunia", "Uganda")):
        slow = forecast({town: 100}, {"r0": 1.8, "latent_days": 9, "infectious_days": 7}, 56, runs=512)
        likeliest = slow.countries().query("id != 'CD'").nlargest(3, "p_arrival")
        found = ", ".join(f"{each.name} {each.p_arrival:.0%}" for each in likeliest.itertuples())
        met.append(
            held(f"Reached in eight weeks from {town}", found, f"{neighbour} first", found.startswith(neighbour))
        )
    return all(met)


PARTS = {"equations": against_equations, "start": at_the_start, "spread": spread, "world": on_the_world}

if __name__ == "__main__":
    if set(sys.argv[1:]) - PARTS.keys():
        sys.exit(__doc__)
    met = {name: PARTS[name]() for name in sys.argv[1:] or PARTS}
    missed = [name for name in met if not met[name]]
    sys.exit(f"\nMISSED: {', '.join(missed)}" if missed else 0)
