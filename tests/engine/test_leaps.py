"""Days in one leap, and the coarse trips that go with them, against theory and against true binomials."""

import numpy as np
import pytest
from engine import equations, homes
from engine.test_return_trips import network_with, triangle
from engine.toys import (
    STANDARD_ERRORS,
    assert_mean,
    network_of,
    run,
    run_copies,
    run_in_full,
    scenario_of,
    standard_error,
)

import aerodemic as ad
from aerodemic.engine import run_batch
from aerodemic.plan import compile_scenario, leaps

# Like COVID-19: several stages, and a share of cases who infect nobody.
STAGED = {"r0": 2.7, "latent_days": 3.5, "infectious_days": 3.5, "stages": {"E": 3, "I": 2}, "dispersion": 0.4}
SCREENING = {"kind": "screening", "detect": {"I": 0.9}, "from": "0", "start": 30}
ISOLATION = {"kind": "isolation", "share": 0.9, "delay_days": 0.5, "start": 30}
VACCINATION = {"kind": "vaccination", "daily_share": 0.01, "efficacy": 0.8, "start": 30}
TRIANGLE = network_with(*triangle(1 / 3, 4, 7), country=["FR", "FR", "DE"])


def assert_same_mean(sample, reference, bias=0.0):
    error = np.hypot(standard_error(np.asarray(sample, float)), standard_error(np.asarray(reference, float)))
    gap = np.mean(sample, axis=0) - np.mean(reference, axis=0)
    assert (abs(gap) <= STANDARD_ERRORS * error + bias).all(), f"{gap} is beyond {error}"


@pytest.mark.parametrize(
    ("disease", "engine", "expected"),
    [
        (STAGED, {}, True),
        ({"preset": "covid-19"}, {}, True),
        ({"preset": "influenza-2009"}, {}, False),
        ({"r0": 2.2, "latent_days": 3, "infectious_days": 4}, {}, False),
        ({"model": "SIR", "r0": 3, "infectious_days": 3}, {}, False),
        (STAGED, {"leap": False}, False),
        (STAGED, {"step_days": 0.25}, False),
        (STAGED, {"step_days": 0.1, "leap": True}, False),
        (STAGED, {"method": "deterministic", "leap": True}, False),
    ],
)
def test_only_a_disease_that_suits_them_takes_leaps_and_a_stored_scenario_keeps_that(disease, engine, expected):
    plan = compile_scenario(scenario_of(network_of(10**6), disease, engine=engine))
    assert leaps(plan) == leaps(compile_scenario(plan.scenario)) == expected


def test_one_case_dies_out_and_many_spread_as_with_true_binomials():
    found, exact = (
        run_copies([10**4], [[0]], STAGED, method, seeds=[1], copies=1500, days=150) for method in ("fast", "binomial")
    )
    # Were the latent to infect by what they are expected to become, superspreading would be lost: 5 points more.
    assert_same_mean(found["cases"] > 200, exact["cases"] > 200)
    assert_same_mean(found["cases"] == 1, exact["cases"] == 1)
    large, exactly_large = (each["cases"] > 200 for each in (found, exact))
    assert_same_mean(found["cases"][large], exact["cases"][exactly_large], bias=20)
    assert_same_mean(found["peak_day"][large], exact["peak_day"][exactly_large])


@pytest.mark.parametrize("transmission", [1, 0.5, 0.3])
def test_growth_is_that_of_the_equations_also_under_a_cut(transmission):
    cut = [{"kind": "transmission", "reduce": 1 - transmission}] * (transmission < 1)
    # With a short latent period, dusk must count for more than dawn.
    disease = STAGED | {"latent_days": 2.2}
    plan = compile_scenario(scenario_of(network_of(10**11), disease, seeds=10**4, days=36, measures=cut))
    new = run_batch(plan, range(16))["incidence"][..., 0]
    expected = plan.rates.growth_per_day(transmission)[0]
    assert leaps(plan)
    assert_mean(np.log(new[:, 36] / new[:, 18]) / 18, expected, bias=0.0075 * abs(expected) + 0.0003)


def test_the_final_size_is_that_of_theory():
    data = run(network_of(10**6), STAGED, seeds=100, days=200)
    assert_mean(data["cases"][:, 0] / 10**6, equations.final_size(STAGED["r0"]), bias=0.002)


@pytest.mark.parametrize("stays", [(4,), (14,), (1 / 3, 4, 7)])
def test_coarse_trips_give_the_attack_rates_and_peaks_of_the_exact_model(stays):
    """Within the bounds that hold for the finer trips."""
    disease = {"r0": 2.2, "latent_days": 3.5, "infectious_days": 3.5, "stages": {"E": 3, "I": 2}}
    population, trips = triangle(*stays)
    immune, seeds, days = [0, 0.9, 0.3], [2000, 0, 0], 300
    network = network_with(population, trips, immune=immune)
    assert leaps(compile_scenario(scenario_of(network, disease)))
    infected, attack = homes.solve(population, trips, immune, seeds, days=days, **disease)
    data = run_in_full(network, disease, seeds=seeds, days=days)
    assert_mean(data["cases"] / population, attack, bias=0.004)
    curves = data["state"].sel(compartment=["E", "I"]).sum("compartment").mean("run")
    assert np.abs(curves.argmax("day") - infected.argmax(axis=0)).max() <= 2


@pytest.mark.parametrize("measures", [[], [SCREENING | {"start": 0}]], ids=["no measure", "screening"])
def test_coarse_trips_bring_as_many_as_soon(measures):
    """Thin routes set the cities' epidemics weeks apart, so their travellers are in different stages."""
    network = network_with([10**6] * 3, [(0, 1, 3, 7), (1, 2, 3, 4)], country=["FR", "DE", "ES"])
    coarse, fine = (
        run(network, STAGED, seeds=50, days=260, runs=320, measures=measures, engine={"leap": leap})
        for leap in (True, False)
    )
    assert_same_mean(coarse["city_imports"], fine["city_imports"], bias=0.01 * fine["city_imports"].mean("run").values)
    assert_same_mean(*(np.nan_to_num(each["arrival_day"], nan=260) for each in (coarse, fine)))


@pytest.mark.parametrize("measure", [SCREENING, ISOLATION, VACCINATION], ids=lambda each: each["kind"])
def test_paired_runs_are_identical_until_the_measure_starts(measure):
    base, other = (
        run_in_full(TRIANGLE, STAGED, seeds=100, days=50, measures=each)["state"][..., :4] for each in ([], [measure])
    )
    np.testing.assert_array_equal(base[:, :31], other[:, :31])
    assert (base[:, 50] != other[:, 50]).any()


def test_isolation_has_the_effect_that_it_has_with_steps():
    """Leaps would give an eighth fewer cases here."""
    measure = ISOLATION | {"share": 0.8, "delay_days": 2, "start": 1}
    with_leaps, with_steps = (
        run(network_of(10**11), STAGED, seeds=10**4, days=60, measures=[measure], engine={"leap": leap})["cases"]
        for leap in (True, False)
    )
    assert_same_mean(np.log(with_leaps), np.log(with_steps), bias=0.03)


@pytest.mark.parametrize("trips", ["return", "one_way"])
def test_people_are_conserved_and_a_run_does_not_depend_on_the_runs_beside_it(trips):
    """Isolation begins on a different day in each run, so some leap while others take steps."""
    disease = STAGED | {"r0": {"uniform": [1.5, 3]}, "immunity_days": 60}
    measures = [ISOLATION | {"start": {"cases": 2000}}, SCREENING, VACCINATION]
    keys = {"population": {"ages": [0, 20, 60]}, "engine": {"record": "cities"}, "measures": measures}
    plan = compile_scenario(scenario_of(TRIANGLE | {"trips": trips}, disease, seeds=30, days=70, runs=20, **keys))
    together = run_batch(plan, range(20))
    assert leaps(plan) and len(np.unique(together["trigger_day"])) > 5
    assert together["state"].min() >= 0
    assert (together["state"].sum(axis=(2, 3)) == plan.network.population.sum()).all()
    apart = run_batch(plan, range(7, 10))
    for name in apart.keys() - {"overlap", "city_prevalence"}:
        np.testing.assert_array_equal(apart[name], together[name][7:10], err_msg=name)


def test_a_comparison_says_so_if_only_one_side_leaps():
    base = scenario_of(network_of(10**4), STAGED, days=5)
    comparison = ad.compare(base, base.with_values({"engine.leap": False}), workers=1)
    assert "the method" in " ".join(comparison.summary())
