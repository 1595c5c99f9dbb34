"""Travellers who come home, against the exact model by home and location."""

import gc

import numpy as np
import pandas as pd
import pytest
from engine import equations, homes
from engine.diseases import CARRIERS, DIFFUSION, seir
from engine.test_properties import random_case
from engine.toys import STANDARD_ERRORS, assert_mean, assert_share, run, run_in_full, scenario_of, standard_error

import aerodemic as ad
from aerodemic._machine import without_collecting
from aerodemic.engine import _pack, run_batch
from aerodemic.engine.simd import in_lanes, lanes
from aerodemic.engine.stages.infection import _stage as infection
from aerodemic.engine.stages.return_trips._product import VISITORS, Inflow, flows_of, inflow
from aerodemic.plan import Policy, compile_scenario

both_methods = pytest.mark.parametrize("method", ["fast", "deterministic"])
FLU = {"r0": 1.8, "latent_days": 1.9, "infectious_days": 3}
SLOW = {"r0": 2.2, "latent_days": 8, "infectious_days": 6}


def network_with(population, trips, **columns):
    """The `[network]` table for the reference's trips. Each stay is a mode."""
    ids = np.char.zfill(np.arange(len(population)).astype(str), len(str(len(population) - 1)))
    rows = [(ids[x], ids[y], flow, f"{stay:g} days") for a, b, flow, stay in trips for x, y in ((a, b), (b, a))]
    routes = pd.DataFrame(rows, columns=["origin", "destination", "passengers", "mode"])
    cities = pd.DataFrame({"id": ids, "population": population, **columns})
    return {
        "routes": ad.Network(cities, routes),
        "trips": "return",
        "stay_days": {f"{t[3]:g} days": t[3] for t in trips},
    }


def in_copies(population, trips, disease, *, seeds, copies, **keys):
    """By (sample, city), from unconnected copies of a network in each of 16 runs: far quicker than more runs."""
    size = len(population)
    apart = [(a + first, b + first, *rest) for first in range(0, size * copies, size) for a, b, *rest in trips]
    data = run(network_with(population * copies, apart), disease, seeds=np.tile(seeds, copies), **keys)
    return {name: data[name].to_numpy().reshape(-1, size) for name in ("arrival_day", "cases")}


def triangle(*stays, away=0.03):
    """Three cities, of which the smallest has that share of its people away."""
    population = [4 * 10**6, 10**6, 2 * 10**6]
    return population, [
        (a, b, away * 10**6 / stay / len(stays), stay) for stay in stays for a, b in ((0, 1), (1, 2), (0, 2))
    ]


@both_methods
@pytest.mark.parametrize(
    ("stays", "disease"),
    [((1 / 3,), FLU), ((1,), FLU), ((3,), FLU), ((14,), FLU), ((1 / 3, 4, 7), FLU), ((1 / 3, 7), SLOW)],
)
def test_attack_rates_and_peaks_are_those_of_the_exact_model(stays, disease, method):
    (population, trips), immune, seeds, days = (
        triangle(*stays),
        [0, 0.9, 0.3],
        [2000, 0, 0],
        300 if disease is FLU else 600,
    )
    infected, attack = homes.solve(population, trips, immune, seeds, days=days, **disease)
    data = run_in_full(network_with(population, trips, immune=immune), disease, method, seeds=seeds, days=days)
    assert_mean(data["cases"] / population, attack, bias=0.004)
    curves = data["state"].sel(compartment=["E", "I"]).sum("compartment").mean("run")
    assert np.abs(curves.argmax("day") - infected.argmax(axis=0)).max() <= 2
    np.testing.assert_allclose(data["state"].sum("compartment") / population, 1, rtol=1e-9)


@pytest.mark.parametrize(("stay", "passengers"), [(1 / 3, 2000), (2, 2000), (14, 4000), (7, 300)])
def test_first_arrivals_and_dying_out_are_those_of_single_events(stay, passengers):
    pair = [10**6] * 2, [(0, 1, passengers, stay)]
    died, exact = homes.first_events(*pair, 1, runs=1200, **FLU)
    data = in_copies(*pair, FLU, seeds=[1, 0], days=90, copies=150)
    small = data["cases"].sum(axis=1) < 100
    assert_share(small, died.mean(), bias=STANDARD_ERRORS * standard_error(died))
    ours, exact = data["arrival_day"][~small, 1], exact[died == 0]
    error = np.hypot(standard_error(ours[np.isfinite(ours)]), standard_error(exact))
    assert abs(np.nanmean(ours) - exact.mean()) < 0.03 * exact.mean() + 3 * error


@both_methods
def test_without_immunity_every_city_has_the_well_mixed_attack_rate(method):
    population, trips = triangle(1 / 3, 4, 7, away=0.2)
    data = run(network_with(population, trips), FLU, method, seeds=500, days=250)
    assert_mean(data["cases"] / population, equations.final_size(1.8), bias=0.01)


def test_the_one_who_leaves_is_the_one_who_lands():
    star = [1000] * 4, [(0, leaf, 40 * leaf, 2) for leaf in (1, 2, 3)]
    data = in_copies(*star, DIFFUSION, seeds=[1, 0, 0, 0], days=1, copies=250)
    reached = np.isfinite(data["arrival_day"][:, 1:])
    assert reached.sum(axis=1).max() == 1
    # Of the 1,000 residents 240 are away, and those at home make the trips.
    assert_share(reached, np.array([20, 40, 60]) / 760)


@pytest.mark.parametrize("stay", [1 / 3, 5])
def test_a_first_case_has_a_source_and_a_mode(stay):
    trips = [(0, 2, 100, stay), (1, 2, 300, stay), (0, 2, 200, 9)]
    data = run(network_with([10**6] * 3, trips), DIFFUSION, seeds=[2000, 2000, 0], days=30, runs=1600)
    assert_share(data["source"][:, 2] == 1, 0.5)
    assert_share(data["mode"].to_numpy()[data["arrival_mode"][:, 2]] == "9 days", 1 / 3)
    assert (data["arrival_mode"][:, 0] == -1).all() and data["local_day"].isnull().all()


@both_methods
@pytest.mark.parametrize("stay", [1 / 3, 5])
def test_a_resident_brings_it_home_where_the_infected_do_not_travel(stay, method):
    network = network_with([10**6] * 2, [(0, 1, 2000, stay)], country=["FR", "DE"])
    data = run(network, FLU | {"travel": {"E": 0, "I": 0}}, method, seeds=100, days=80)
    assert (data["source"][:, 1] == 0).all() and (data["local_day"][:, 1] >= data["arrival_day"][:, 1]).all()
    if method == "fast":
        np.testing.assert_array_equal((data["imports"].sel(country="DE") > 0).argmax("day"), data["arrival_day"][:, 1])


@both_methods
@pytest.mark.parametrize("stay", [1 / 3, 6])
def test_imports_are_those_of_the_exact_rates(stay, method):
    # In a steady state a tenth of the first city is infectious, and nobody in the second passes it on.
    network = network_with([10**7] * 2, [(0, 1, 2000, stay)], country=["FR", "DE"], transmission=[1, 0])
    disease = {"model": "SIS", "r0": 1 / 0.9, "infectious_days": 4}
    data = run(network, disease, method, seeds=10**6, days=80)
    visitors, force = 1000 * 0.1, 0.1 / 0.9 / 4
    residents = 1000 * stay * force / (1 + stay / 4 * (stay >= 1))
    assert_mean(
        data["imports"].sel(country="DE")[:, 41:].mean("day"), visitors + residents, bias=0.03 * (visitors + residents)
    )


@both_methods
def test_a_ban_stops_new_trips_and_those_who_are_away_come_home(method):
    network = network_with([10**7] * 2, [(0, 1, 2 * 10**4, 10)], country=["FR", "DE"], transmission=[1, 0])
    disease, ban = {"model": "SIS", "r0": 2, "infectious_days": 4}, {"kind": "travel", "to": "DE", "reduce": 1}
    imports = run(network, disease, method, seeds=5 * 10**6, days=160, measures=[ban | {"start": 30}])["imports"].sel(
        country="DE"
    )
    assert_mean(np.log(imports[:, 45] / imports[:, 55]), -10 * np.log(0.9), bias=0.06)
    assert not imports[:, 150:].any() or method == "deterministic"
    assert run(network, disease, method, seeds=10**6, days=40, measures=[ban])["arrival_day"][:, 1].isnull().all()


@both_methods
@pytest.mark.parametrize("stay", [1 / 3, 6])
def test_screening_meets_visitors_and_returning_residents(stay, method):
    network = network_with([10**5] * 2, [(0, 1, 400, stay)], country=["FR", "DE"])
    screening = {"kind": "screening", "to": "DE", "both_ways": False, "detect": {"E": 1, "A": 1, "I": 1}}
    sealed = run(network, CARRIERS, method, seeds=20, days=100, measures=[screening])
    assert sealed["arrival_day"][:, 1].isnull().all() and (sealed["screening_missed"] < 1e-6).all()
    half = run(
        network, CARRIERS, method, seeds=20, days=100, measures=[screening | {"detect": dict.fromkeys("EAI", 0.5)}]
    )
    assert_mean(half["screening_caught"] / (half["screening_caught"] + half["screening_missed"]), 0.5)


@both_methods
def test_vaccinating_one_country_protects_it(method):
    network = network_with(*triangle(7), country=["FR", "SG", "DE"])
    campaign = {"kind": "vaccination", "places": "SG", "daily_share": 1, "coverage": 0.9}
    data = run(network, FLU, method, seeds=2000, days=300, measures=[campaign])
    _, attack = homes.solve(*triangle(7), [0, 0.9, 0], [2000, 0, 0], days=300, **FLU)
    assert_mean(data["cases"] / triangle(7)[0], attack, bias=0.004)
    assert (data["doses"] == 900_000).all() and attack[1] < 0.01


def test_a_trigger_waits_until_a_resident_is_home():
    network = network_with([10**6] * 2, [(0, 1, 2000, 10)], country=["FR", "DE"])
    lockdown = {"kind": "transmission", "reduce": 0.1, "start": {"cases": 1, "in": "each country"}}
    data = run(network, FLU, seeds=100, days=60, runs=64, measures=[lockdown])
    np.testing.assert_array_equal(data["trigger_day"].sel(trigger="measures[0].start:DE"), data["arrival_day"][:, 1])


def test_a_resort_gets_visitors_and_does_not_empty():
    plan = compile_scenario(scenario_of(network_with([10**7, 10**4], [(0, 1, 5000, 7)]), FLU))
    assert plan.journeys.passengers_per_day == pytest.approx([5000, 5000])
    assert plan.journeys.chance[1] * 7 == pytest.approx(0.3, rel=1e-3)


def returning(number):
    _, case = random_case(number)
    stay = [0.25, 1, 6][number % 3]
    return case | {"network": case["network"] | {"trips": "return", "stay_days": stay}}


@both_methods
@pytest.mark.parametrize("number", range(12))
def test_everyone_stays_a_resident_and_a_source_was_reached_before(number, method):
    case = returning(number) | {"population": {"ages": [0, 20, 60]} if number % 4 == 0 else {}}
    data = run_in_full(method=method, **case)
    assert data["state"].min() >= 0
    np.testing.assert_allclose(
        data["state"].sum("compartment") / case["network"]["routes"].population, 1, rtol=1e-6 * (method != "fast")
    )
    np.testing.assert_allclose(data["incidence"].sum(["day", "country"]), data["cases"].sum("city"), rtol=1e-9)
    arrival = data["arrival_day"].to_numpy()
    runs, cities = np.nonzero(arrival > 0)
    if method == "fast":
        source = data["source"].to_numpy()[runs, cities]
        assert (source >= 0).all() and (arrival[runs, source] <= arrival[runs, cities]).all()
        assert not (data["local_day"] < data["arrival_day"]).any()


@pytest.mark.parametrize("number", range(20, 26))
def test_a_run_does_not_depend_on_the_runs_beside_it(number):
    case = returning(number) | {"seeds": 2, "detection": {}}
    case["disease"] |= {"r0": {"uniform": [0.5, 6]}, "severity": {"hospital": 0.3, "death": 0.1}}
    plan = compile_scenario(scenario_of(runs=40, **case))
    together = run_batch(plan, range(40))
    for runs in (range(7, 8), range(10, 29)):
        apart = run_batch(plan, runs)
        for name in apart.keys() - {"overlap", "city_prevalence"}:
            np.testing.assert_array_equal(apart[name], together[name][runs.start : runs.stop], err_msg=name)


@pytest.mark.parametrize("kind", [{"kind": "travel", "reduce": 0.9}, {"kind": "screening", "detect": {"I": 0.9}}])
def test_paired_runs_are_identical_until_the_measure_starts(kind):
    network = network_with(*triangle(1 / 3, 7), country=["FR", "FR", "DE"])
    base, other = (
        run_in_full(network, seir(2), days=50, measures=each)["state"][..., :4]
        for each in ([], [kind | {"from": "0", "start": 30}])
    )
    np.testing.assert_array_equal(base[:, :31], other[:, :31])
    assert (base[:, 50] != other[:, 50]).any()


def reacting_countries(*more):
    cut = {"kind": "travel", "reduce": 0.7, "start": {"cases": 200, "in": "each country"}, "end": 70}
    population, trips = [10**5] * 6, [(a, b, 100, stay) for a in range(6) for b in range(a) for stay in (1 / 3, 4, 7)]
    network = network_with(population, trips, country=["FR", "FR", "DE", "ES", "IT", "PL"])
    disease = {"r0": {"uniform": [1.5, 4]}}
    return compile_scenario(
        scenario_of(network, disease, days=200, runs=24, population={"ages": [0, 20]}, measures=[cut, *more])
    )


def test_runs_stay_apart_when_each_country_cuts_travel_on_a_day_of_its_own():
    vaccines = {
        "kind": "vaccination",
        "daily_share": 0.001,
        "coverage": 0.15,
        "start": {"cases": 500, "in": "each country"},
    }
    plan = reacting_countries({"kind": "screening", "to": "DE", "detect": {"I": 0.5}}, vaccines)
    together, apart = run_batch(plan, range(24)), run_batch(plan, range(7, 8))
    assert len(np.unique(together["trigger_day"][:, 1])) > 8
    for name in apart.keys() - {"overlap", "city_prevalence"}:
        np.testing.assert_array_equal(apart[name], together[name][7:8], err_msg=name)


def assert_same_arrays(found, expected):
    for name in expected:
        np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


def test_people_are_counted_alike_in_32_and_in_64_bits(monkeypatch):
    plan = reacting_countries({"kind": "screening", "to": "DE", "detect": {"I": 0.5}})
    assert _pack.Pack(plan, np.arange(1), 1).people.dtype == np.int32
    narrow = run_batch(plan, range(16))
    monkeypatch.setattr(_pack, "_MOST_IN_32_BITS", 0)
    assert_same_arrays(run_batch(plan, range(16)), narrow)


@pytest.mark.parametrize("people", [2**30 - 1, 2**31 + 1])
def test_the_largest_cities_keep_all_their_people(people):
    network = network_with([people] * 2, [(0, 1, people / 100, 7)])
    data = run_in_full(network, seir(8), seeds=1000, days=120)
    assert (data["state"].sum("compartment") == people).all()
    assert (data["state"] >= 0).all()
    assert (data["cases"] > 0.99 * people).all()


def test_a_run_does_not_depend_on_which_cities_are_gathered_together(monkeypatch):
    rng = np.random.default_rng(1)
    population = (10 ** rng.uniform(3, 6, 150)).astype(int).tolist()
    trips = [(a, int(rng.integers(a)), 5, 7) for a in range(1, 150)]
    network = network_with(population, trips, country=rng.choice(["FR", "DE", "ES"], 150))
    plan = compile_scenario(scenario_of(network, seir(3), seeds=[3] * 100, days=60, population={"ages": [0, 20]}))
    usual = run_batch(plan, range(4))
    monkeypatch.setattr(infection, "_BLOCK_CELLS", 2)
    assert_same_arrays(run_batch(plan, range(4)), usual)


@pytest.mark.parametrize("sending", [2, 120], ids=["few cities send", "all do"])
@pytest.mark.parametrize("cut", [[], [{"kind": "travel", "reduce": 0.5, "to": "DE"}]], ids=["one rule", "several"])
def test_the_sparse_product_is_scipys_and_the_same_either_way(sending, cut):
    rng = np.random.default_rng(1)
    pairs = [(a, b) for a in range(120) for b in range(a) if rng.random() < 3 / (1 + b)]
    trips = [(a, b, rng.uniform(1, 100), stay) for a, b in pairs for stay in (1 / 3, 7) if rng.random() < 0.7]
    network = network_with([10**5] * 120, trips, country=rng.choice(["FR", "DE", "ES"], 120))
    plan = compile_scenario(scenario_of(network, seir(2), measures=cut))
    entries, values = plan.entries, in_lanes(rng.random((3, 1, 120, 16)))
    factor = in_lanes(rng.random((2, plan.measures.journeys.count, 16)))
    values[:, :, :-2, 0] = values[:, :, :-sending] = 0

    def product(values):
        out = Inflow(lanes((3, len(plan.tallies.city)), np.float32), lanes((3, 2, 120), np.float32))
        inflow(flows_of(plan), VISITORS, values, np.zeros(2, np.intp), np.ones((2, 3), bool), factor, out)(0)
        return out

    found = product(values)
    for row, sent in enumerate(values[:, 0]):
        by_entry = entries.visitors @ sent * factor[entries.stay, entries.rule]
        np.testing.assert_allclose(found.by_tally[row], plan.tallies.sums @ by_entry, rtol=1e-5)
        by_city = np.zeros((2, 120, 16))
        np.add.at(by_city, (entries.stay, entries.city), by_entry)
        np.testing.assert_allclose(found.by_city[row], by_city, rtol=1e-5)
    alone = product(in_lanes(values[..., :1]))
    np.testing.assert_array_equal(alone.by_tally[..., 0], found.by_tally[..., 0])


def test_cuts_in_travel_add_no_tallies():
    plan = reacting_countries()
    assert len(plan.entries.city) == 3 * (4 * 6 + 2) and len(plan.tallies.city) == 3 * (6 + 2)


def test_the_shares_away_follow_a_cut_as_people_come_home():
    cut = {"kind": "travel", "reduce": 0.5, "start": 5, "end": 15, "domestic": True}
    policy = Policy(compile_scenario(scenario_of(network_with(*triangle(7)), FLU, measures=[cut])), 1)
    expected = 1.0
    for day in range(100):
        policy.advance(day)
        expected += ((0.5 if 5 <= day < 15 else 1) - expected) / 7
        assert policy.presence.under_way.item() == pytest.approx(expected, abs=1e-4)
        assert 1 - policy.presence.not_away[1, 0] == pytest.approx(0.03 * expected, rel=1e-4)
    assert not policy.advance(100)


def test_a_batch_leaves_no_arrays_for_the_collector():
    """The command collects seldom, so a cycle of references would hold megabytes for every batch."""
    plan = reacting_countries({"kind": "vaccination", "daily_share": 0.001})
    run_batch(plan, range(2))
    gc.collect()

    def held():
        return sum(type(each).__name__ in ("Policy", "Pack", "Reference") for each in gc.get_objects())

    with without_collecting():
        before = held()
        run_batch(plan, range(2))
        assert held() == before
