"""The orderings of Colizza et al. 2006 and 2007, on a generated network that resembles theirs."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
from engine.toys import network_of, standard_error

import aerodemic as ad

BETAS = (1.055, 0.7, 0.5)


@cache
def air_network():
    """300 cities with heavy-tailed links and flows, and N ~ T^0.5. The hub is the first.

    The orderings need a hub that a few percent of its people leave each day. With fewer, the overlap is lowest when
    the first cities fill up, and latency hardly changes that.
    """
    random = np.random.default_rng(1)
    links = nx.to_numpy_array(nx.dual_barabasi_albert_graph(300, 1, 10, 0.5, seed=1))
    degree = links.sum(axis=1)
    flows = np.triu(links * np.sqrt(np.outer(degree, degree)) * random.lognormal(1.5, 1.5, links.shape))
    flows += flows.T
    population = 8000 * np.sqrt(flows.sum(axis=1))
    order = np.argsort(-degree, kind="stable")
    return network_of(population[order].round().astype(int), flows[np.ix_(order, order)])


def forecast(disease, days, runs, null_model=None):
    network = {"routes": air_network(), "null_model": null_model}
    scenario = ad.Scenario(origin={"000": 5}, disease=disease, network=network, days=days, runs=runs, seed=1)
    return ad.simulate(scenario, workers=1)


@cache
def from_the_hub(**disease):
    return forecast(disease, days=240, runs=128)


def dips(result):
    """The lowest overlap that each pair of runs falls to before the peak, and its day."""
    overlap = result.data["overlap"].to_numpy()[result.took_off[::2] & result.took_off[1::2]]
    early = overlap[:, : int(result.predictability().peak_day)]
    return early.min(axis=1), early.argmin(axis=1)


def assert_less(one, other):
    """By more than twice the standard error of the difference."""
    assert other.mean() - one.mean() > 2 * np.hypot(standard_error(one), standard_error(other))


@pytest.mark.parametrize(("quicker", "slower"), [BETAS[:2], BETAS[1:]])
def test_a_slower_disease_is_less_predictable(quicker, slower):
    quicker, slower = from_the_hub(beta=quicker), from_the_hub(beta=slower)
    assert slower.predictability().overlap_min < quicker.predictability().overlap_min
    assert_less(dips(slower)[0], dips(quicker)[0])


def test_a_much_slower_disease_is_least_predictable_later():
    assert_less(dips(from_the_hub(beta=BETAS[0]))[1], dips(from_the_hub(beta=BETAS[2]))[1])


@pytest.mark.parametrize("change", [{"immune": 0.5}, {"latent_days": 8}], ids=str)
def test_immunity_and_a_longer_latency_lower_the_overlap(change):
    assert_less(dips(from_the_hub(beta=BETAS[0], **change))[0], dips(from_the_hub(beta=BETAS[0]))[0])


@pytest.mark.parametrize("beta", BETAS)
def test_the_overlap_recovers_by_the_peak(beta):
    found = from_the_hub(beta=beta).predictability()
    assert found.overlap_min < 0.9 < found.overlap_at_peak


def test_an_even_network_gives_a_long_even_epidemic():
    real, hetn, homn = (forecast({"model": "SIR", "beta": 0.6}, 220, 16, null) for null in (None, "HETN", "HOMN"))
    even_days = [each.predictability().homogeneous_days for each in (real, hetn, homn)]
    assert 0 < max(even_days[:2]) < even_days[2] / 2
    # Whether the real network ever has all cities infected depends on its one remotest city, so only the order is firm.
    everywhere = [
        (each.data["infected_cities"] == 1).sum("day").to_numpy()[each.took_off] for each in (real, hetn, homn)
    ]
    assert_less(everywhere[0], everywhere[1] / 2)
    assert_less(everywhere[1], everywhere[2])
