"""Where many are infected, `fast` draws each flow once a day. Against theory, and against full draws."""

import numpy as np
import pytest
from engine.diseases import seir
from engine.toys import (
    STANDARD_ERRORS,
    assert_mean,
    assert_moments,
    network_of,
    run,
    run_copies,
    run_in_full,
    standard_error,
)


@pytest.mark.parametrize("r0", [0.7, 1, 1.8])
def test_a_birth_death_process_has_its_mean_and_variance(r0):
    """Kendall (1948). There are never fewer than 100 infected."""
    first, days, death = 1000, 6, 0.25
    growth = np.exp((r0 - 1) * death * days)
    variance = first * (2 * death * days if r0 == 1 else (r0 + 1) / (r0 - 1) * growth * (growth - 1))
    disease = {"model": "SIR", "r0": r0, "infectious_days": 1 / death}
    data = run(network_of(10**9), disease, seeds=first, days=days, runs=4000, engine={"step_days": 1 / 8})
    assert_moments(data["world_prevalence"][:, -1], first * growth, variance, variance_bias=0.02 * variance)


def test_a_rare_compartment_is_shared_out_by_its_rates():
    """About one person is in H at a time, and both of its exits may be drawn on one day."""
    steps = [("I", "R", 0.333), ("I", "H", 0.001), ("H", "D", 0.2), ("H", "R", 0.8)]
    transitions = [{"from": "S", "to": "I", "rate": 0.334, "contact": {"I": 1}}]
    transitions += [{"from": a, "to": b, "rate": rate} for a, b, rate in steps]
    disease = {"compartments": list("SIHRD"), "transitions": transitions, "infected": ["I", "H"]}
    data = run_in_full(network_of(10**9), disease, seeds=1000, days=40, runs=2000)["world"]
    cases = 10**9 - data.sel(compartment="S", day=40)
    left = cases - data.sel(compartment="I", day=40)
    ended = left * 0.001 / 0.334 - data.sel(compartment="H", day=40)
    assert_mean(data.sel(compartment="D", day=40) - 0.2 * ended, 0)


def test_a_flow_may_wait_for_one_that_feeds_its_compartment():
    """More are infected in a day than are susceptible at any time."""
    disease = {"model": "SIS", "r0": 10, "infectious_days": 1}
    fast, exact = (
        run(network_of(10**5), disease, each, seeds=9 * 10**4, days=10, runs=64) for each in ("fast", "binomial")
    )
    assert (fast["world_incidence"][:, -1] > 4 * fast["world"].sel(compartment="S", day=10)).all()
    for name in ("world_incidence", "world_prevalence"):
        expected = exact[name][:, -1].to_numpy()
        assert_mean(fast[name][:, -1], expected.mean(), bias=STANDARD_ERRORS * standard_error(expected))


def test_the_last_cases_of_a_lockdown_keep_their_chance_to_die_out():
    """A third of the town is immune by then, which is too few to stop a second wave."""
    lockdown = {"kind": "transmission", "reduce": 0.9, "start": 13, "end": 33}
    case = {"seeds": 20, "copies": 200, "days": 90, "runs": 64, "measures": [lockdown]}
    fast, exact = (run_copies([20_000], [[0]], seir(3, 1, 2), each, **case)["cases"] for each in ("fast", "binomial"))
    assert np.quantile(exact, 0.25) > 5000
    fast, exact = fast > 14_000, exact > 14_000
    assert 0.2 < exact.mean() < 0.8
    assert_mean(fast, exact.mean(), bias=standard_error(exact))
