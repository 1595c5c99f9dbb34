"""Flights: their distribution, the noise in occupancy, connecting passengers, and where a first case came from."""

import numpy as np
import pytest
from engine.diseases import DIFFUSION, si
from engine.toys import (
    METHODS,
    RANDOM_TRAVEL,
    assert_mean,
    assert_moments,
    assert_share,
    forecast_of,
    network_of,
    run,
    run_in_full,
    scenario_of,
)
from scipy import sparse

from aerodemic.plan import compile_scenario

every_method = pytest.mark.parametrize("method", METHODS)
random_travel = pytest.mark.parametrize("method", RANDOM_TRAVEL)


def after_one_day(
    population,
    flows,
    seeds,
    method,
    *,
    counts="passengers",
    settings=None,
    disease=DIFFUSION,
    copies=100,
    transit=0,
    **keys,
):
    """People by (sample, city, compartment), from unconnected copies of a network."""
    size, apart = len(population), sparse.block_diag([sparse.coo_array(np.asarray(flows))] * copies)
    network = network_of(np.tile(population, copies), apart, counts=counts, transit=np.resize(transit, size * copies))
    # One Euler step, so that the deterministic method too moves nobody twice.
    keys |= {"seeds": np.tile(seeds, copies), "days": 1, "engine": {"step_days": 1}}
    state = run_in_full({"routes": network} | (settings or {}), disease, method, **keys)["state"].to_numpy()
    return state[:, 1].reshape(-1, size, state.shape[-1])


def fan(*flows):
    """Routes from the first city to each of the others."""
    return np.pad([[0, *flows]], ((0, len(flows)), (0, 0)))


@random_travel
@pytest.mark.parametrize("infected", [1, 20, 10**5])
def test_the_infected_share_themselves_out_as_a_multinomial(infected, method):
    chance = np.array([0.5, 0.01, 0.3, 0.19])
    found = after_one_day([10**6] * 4, fan(*10**6 * chance[1:]), [infected, 0, 0, 0], method)[..., 1]
    assert_moments(found, infected * chance, infected * chance * (1 - chance))
    assert_moments(found[:, 1] + found[:, 2], infected * 0.31, infected * 0.31 * 0.69)


@random_travel
@pytest.mark.parametrize("flow", [3, 40, 5000])
def test_flows_between_infected_cities_keep_their_mean_and_variance(flow, method):
    moved = after_one_day([10**6] * 2, fan(flow), [10**5] * 2, method)[:, 1, 1] - 10**5
    # Rounding a bulk flow to whole people moves its variance by up to a sixth.
    rounding = 1 / 6 if method in ("fast", "hybrid") and flow >= 10 else 0
    assert_moments(moved, flow / 10, flow / 10 * (1 - flow / 10**6), variance_bias=rounding)


@pytest.mark.parametrize("method", ["fast", "hybrid"])
def test_among_many_routes_the_healthy_take_thin_ones_in_turns(method):
    flows, copies = np.array([0.3, 2.5, 40, 700]), 300
    apart = sparse.block_diag([sparse.coo_array(fan(*flows))] * copies)
    network = network_of(np.tile([10**9] + [10**4] * 4, copies), apart)
    healthy = run_in_full(network, DIFFUSION, method, seeds=1, days=4)["state"][..., 0].to_numpy()
    landed = np.diff(healthy, axis=1).reshape(16, 4, copies, 5)[..., 1:]
    assert_mean(landed.sum(axis=1).reshape(-1, 4), 4 * flows)
    assert ((landed[..., 2] > 0).sum(axis=1) == 1).all() and (landed[..., 3] > 0).all()


@every_method
def test_the_healthy_fly_at_the_given_flows_however_small(method):
    flows = np.array([10**6, 0.3, 2.5, 700])
    assert_mean(after_one_day([10**9] + [10] * 4, fan(*flows), [1, 0, 0, 0, 0], method)[:, 1:, 0] - 10, flows)


@every_method
@pytest.mark.parametrize("willing", [0, 0.25])
def test_the_ill_may_fly_less(willing, method):
    found = after_one_day([10**6] * 2, fan(1000), [10**5, 0], method, disease=DIFFUSION | {"travel": {"I": willing}})
    assert_mean(found[:, 1] - [10**6, 0], [900, 100 * willing])


@random_travel
@pytest.mark.parametrize(
    ("counts", "settings", "mean", "half_range"),
    [
        ("seats", {"occupancy": 0.7}, 0.7, 0.3),
        # The papers' a + u(1 - a) would go negative.
        ("seats", {"occupancy": 0.2}, 0.2, 0.2),
        ("seats", {"occupancy": 0.7, "occupancy_noise": False}, 0.7, 0),
        ("passengers", {"occupancy": 0.7}, 1, 0),
    ],
)
def test_occupancy_is_uniform_about_its_mean_and_drawn_for_each_route(counts, settings, mean, half_range, method):
    # Infected people at the first destination and none at the second, since `fast` draws those flows differently.
    seeds = [10**8, 1000, 0]
    found = after_one_day([10**8] * 3, fan(10**4, 10**4), seeds, method, counts=counts, settings=settings)
    flown = found[:, 1:, 1] - seeds[1:]
    variance = 10**4 * mean * (1 - mean / 10**4) + (10**4 * half_range) ** 2 / 3
    assert_moments(flown, 10**4 * mean, variance, variance_bias=1 / 6)
    assert_moments(flown.sum(axis=1), 2 * 10**4 * mean, 2 * variance)
    assert np.abs(flown - 10**4 * mean).max() < 10**4 * half_range + 6 * 100


def test_a_full_flight_is_full_for_every_compartment():
    found = after_one_day([10**8, 1], fan(10**5), [5 * 10**7, 0], "binomial", counts="seats")[:, 1]
    assert np.corrcoef(found.T)[0, 1] > 0.99


# The hub is listed among its spokes, and each spoke has others both before and after it or on one side alone.
HUB, TRAFFIC = 2, np.array([1000, 2000, 0, 3000, 4000])
STAR = np.outer(np.eye(5)[HUB], TRAFFIC) + np.outer(TRAFFIC, np.eye(5)[HUB])
TRANSIT = 0.3 * np.eye(5)[HUB]


@every_method
@pytest.mark.parametrize("spoke", [0, 1, 4])
def test_connecting_passengers_split_by_traffic_and_do_not_turn_back(spoke, method):
    onward = np.where(np.arange(5) == spoke, 0, TRAFFIC)
    expected = TRAFFIC[spoke] / 10 * (0.3 * onward / onward.sum() + 0.7 * np.eye(5)[HUB] - np.eye(5)[spoke])
    seeds = 10**5 * np.eye(5)[spoke]
    assert_mean(after_one_day([10**6] * 5, STAR, seeds, method, transit=TRANSIT, copies=40)[..., 1] - seeds, expected)


@every_method
def test_connecting_passengers_take_seats_from_the_hubs_own(method):
    connecting = sum(
        0.3 * TRAFFIC[spoke] * np.where(np.arange(5) == spoke, 0, TRAFFIC) / (10_000 - TRAFFIC[spoke])
        for spoke in range(5)
    )
    found = after_one_day([10**6] * 5, STAR, 10**6 * np.eye(5)[HUB], method, transit=TRANSIT, copies=40)
    assert_mean(np.delete(found[..., 1], HUB, axis=1), np.delete(TRAFFIC - connecting, HUB))
    assert_mean(found.sum(axis=2) - 10**6, 0, bias=0.01)


def line_through_a_hub(share):
    return network_of([10**6] * 3, [[0, 1000, 0], [0, 0, 1000], [0, 0, 0]], transit=[0, share, 0])


@every_method
def test_those_who_only_change_planes_do_not_infect_the_hub(method):
    data = run(line_through_a_hub(1), si(0.5), method, seeds=10**5, days=5)
    assert data["arrival_day"][:, 1].isnull().all() and not data["cases"][:, 1].any()
    assert (data["arrival_day"][:, 2] == 1).all()


@every_method
def test_the_source_of_a_connecting_passenger_is_where_the_trip_began(method):
    assert (run(line_through_a_hub(1), si(0.5), method, seeds=10**5, days=5)["source"] == [-1, -1, 0]).all()


@every_method
@pytest.mark.parametrize("ends", ["01", "12", "02"])
def test_a_cut_on_either_leg_or_on_the_whole_journey_keeps_people_at_home(ends, method):
    ban = {"kind": "travel", "from": [ends[0]], "to": [ends[1]], "reduce": 0.75}
    away = run_in_full(
        line_through_a_hub(1), DIFFUSION, method, seeds=10**6, days=1, measures=[ban], engine={"step_days": 1}
    )
    assert_mean(away["state"][:, 1, 1:, 1], [0, 250])


@every_method
def test_connecting_passengers_are_screened_on_either_leg(method):
    checks = [{"kind": "screening", "from": [a], "to": [b], "detect": {"I": 0.5}} for a, b in ("01", "12")]
    data = run_in_full(
        line_through_a_hub(1), DIFFUSION, method, seeds=10**6, days=1, measures=checks, engine={"step_days": 1}
    )
    assert_mean(data["state"].sel(day=1, city=["1", "2"], compartment=["I", "isolated"]), [[0, 0], [250, 750]])


def test_connections_that_the_onward_seats_cannot_carry_are_noted():
    narrow = network_of([10**6] * 3, [[0, 1000, 0], [0, 0, 100], [0, 0, 0]], transit=[0, 0.5, 0])
    forecast = forecast_of(narrow, DIFFUSION, seeds=10**6, days=1, engine={"record": "cities"})
    assert any("allow 20% of the connections" in note for note in forecast.notes)
    assert_mean(forecast.data["state"][:, 1, 1:, 1], [900, 100])


def test_a_sample_of_the_connections_keeps_every_legs_passengers(monkeypatch):
    flows = np.triu(np.random.default_rng(1).uniform(50, 500, (30, 30)), 1)
    scenario = scenario_of(network_of([10**6] * 30, flows + flows.T, transit=0.3), DIFFUSION)
    whole = compile_scenario(scenario).journeys
    monkeypatch.setattr("aerodemic.plan._journeys._MOST_CONNECTIONS", 10_000)
    scenario = scenario_of(network_of([10**6] * 30, flows + flows.T, transit=0.3), DIFFUSION)  # Journeys are cached.
    sample, legs = compile_scenario(scenario).journeys, np.zeros((30, 30))
    hub = np.where(sample.via < 0, sample.destination, sample.via)
    np.add.at(legs, (sample.origin, hub), sample.passengers_per_day)
    np.add.at(legs, (hub, sample.destination), sample.passengers_per_day * (sample.via >= 0))
    np.testing.assert_allclose(legs, flows + flows.T, rtol=1e-9)
    assert len(sample.via) < len(whole.via) / 2 and (sample.origin != sample.destination).all()
    # A dozen evenly spaced points on each of 29 legs miss a city's share by less than one point each.
    np.testing.assert_allclose(
        *(np.bincount(each.destination, each.passengers_per_day) for each in (sample, whole)), rtol=0.03
    )


def test_a_deterministic_source_is_the_largest_stream_through_a_hub():
    flows = sparse.coo_array(([100, 300, 200, 600], ([0, 1, 2, 3], [3, 3, 3, 4])), (5, 5))
    network = network_of([10**6] * 5, flows, transit=[0, 0, 0, 1, 0])
    assert run(network, DIFFUSION, "deterministic", seeds=[10**5, 10**4, 4 * 10**4], days=3)["source"][0, 4] == 0


@random_travel
@pytest.mark.parametrize("flow", [0.1, 100])
@pytest.mark.parametrize("connecting", [False, True])
def test_the_source_of_a_first_case_is_drawn_in_proportion_to_the_infected_who_come(connecting, flow, method):
    # Two origins send one and three parts to the third city, from which all may fly on to the fourth.
    flows = sparse.coo_array(([flow, 3 * flow, 4 * flow], ([0, 1, 2], [2, 2, 3])), (4, 4))
    network = network_of([10**6] * 400, sparse.block_diag([flows] * 100), transit=[0, 0, int(connecting), 0] * 100)
    source = run(network, DIFFUSION, method, seeds=[10**6, 10**6, 0, 0] * 100, days=40)["source"].to_numpy()
    first = source[:, 2 + connecting :: 4] - np.arange(0, 400, 4)
    assert set(first.ravel()) == {0, 1}
    assert_share(first.ravel() == 1, 0.75)
