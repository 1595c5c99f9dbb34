"""The drawn outbreaks, and through them the linearised disease, the schedule and linear travel, against the engine."""

import numpy as np
import pandas as pd
import pytest

import aerodemic as ad
from aerodemic.estimates import imports_by_day
from aerodemic.estimates.arrivals.drawn import _chances
from aerodemic.estimates.arrivals.drawn._chances import stride_ends
from aerodemic.estimates.arrivals.drawn._isolation import Marking
from aerodemic.estimates.arrivals.drawn._outbreaks import Outbreaks
from aerodemic.plan import compile_scenario

DAYS, RUNS = 28, 400
CITIES = pd.DataFrame(
    [
        ("MIL", "IT", 30e6, 45.5, 9.2),
        ("ROM", "IT", 20e6, 41.9, 12.5),
        ("LIM", "PE", 25e6, -12.0, -77.1),
        ("MAD", "ES", 20e6, 40.5, -3.6),
        ("SYD", "AU", 10e6, -33.9, 151.2),
        ("NBO", "KE", 10e6, -1.3, 36.8),
        ("OSL", "NO", 5e6, 59.9, 10.7),
    ],
    columns=["id", "country", "population", "lat", "lon"],
)
ROUTES = pd.DataFrame(
    [
        ("MIL", "ROM", 60_000),
        ("MIL", "MAD", 30_000),
        ("LIM", "MAD", 8_000),
        ("LIM", "SYD", 10_000),
        ("MIL", "NBO", 40),
        ("MAD", "OSL", 1_500),
    ],
    columns=["origin", "destination", "passengers"],
)
DISEASE = {"r0": 2.2, "latent_days": 3, "infectious_days": 4}
GROWTH_PER_DAY = 0.137
RESPONSE = {"alarm_deaths": 40, "delay_days": 3}
POSTERIOR = {
    "samples": {"size": [0.7, 1.0, 1.4, 1.0], "r": [1.3, 1.5, 1.4, 1.7]},
    "infected": {"ROM": 300, "MAD": 3},
    "recovered": {"MIL": 9000},
    "places": [
        {"id": "IT", "alike": True, "alarm_day": -5},
        {"id": "PE", "r": [0.8, 1.0, 1.2, 1.4], "size": [2, 1, 0.5, 1], "alarm_day": -30},
        {"id": "ES", "chains": 1.0},
    ],
}
AGES = {"population.ages": [0, 20, 65], "disease.travel": {"0-19": 0.3, "65+": 0.5}}
CUT = {"kind": "travel", "reduce": 0.7, "from": ["IT"], "start": 5}
BAN = {"kind": "travel", "reduce": 1, "from": ["PE"], "start": 12}
SCREENING = {"kind": "screening", "detect": {"I": 0.8}, "to": ["ES", "KE"], "start": 4}
DISTANCING = {"kind": "transmission", "reduce": 0.4, "places": ["IT"], "start": 8, "end": 22}
VACCINATION = {"kind": "vaccination", "daily_share": 0.02, "efficacy": 0.8, "delay_days": 2}
ISOLATION = {"kind": "isolation", "share": 0.5, "delay_days": 2, "start": 6}
TRIGGERED = [
    {"kind": "transmission", "reduce": 0.4, "places": ["IT"], "start": {"cases": 8000}},
    {"kind": "travel", "reduce": 0.8, "from": ["PE"], "start": {"cases": 30_000}},
]
SETTINGS = {
    "return trips": {},
    "one-way trips": {"network.trips": "one_way"},
    "ages": AGES,
    "seasons and immunity": {"seasons": {"minimum": 0.6}, "disease.immune": {"default": 0.1, "PE": 0.25}},
    "superspreading and a range of R0": {"disease.dispersion": 0.3, "disease.r0": {"uniform": [1.8, 2.4]}},
    "a cut and a ban": {"measures": [CUT, BAN]},
    "screening": {"measures": [SCREENING]},
    "distancing": {"measures": [DISTANCING]},
    "vaccination": {"measures": [VACCINATION]},
    "isolation": {"measures": [ISOLATION]},
    "triggers": {"measures": TRIGGERED},
    "a response": {"response": RESPONSE},
    "a response and measures": {"response": RESPONSE, "measures": [CUT, SCREENING, DISTANCING, ISOLATION]},
    "a fit": {"response": True, "posterior": POSTERIOR},
    "a fit with ages and measures": {
        "response": True,
        "posterior": POSTERIOR,
        **AGES,
        "measures": [BAN, VACCINATION],
    },
}


@pytest.fixture(scope="module")
def world():
    both_ways = pd.concat([ROUTES, ROUTES.rename(columns={"origin": "destination", "destination": "origin"})])
    network = ad.Network(CITIES.assign(name=CITIES["id"]), both_ways)
    return ad.Scenario(
        origin={"MIL": 1500, "LIM": 600},
        network={"routes": network, "trips": "return"},
        disease=DISEASE,
        detection={"imports": 0.4, "local": 0.02},
        start="2027-04-01",
        days=DAYS,
        runs=RUNS,
        seed=1,
    )


@pytest.mark.parametrize("setting", SETTINGS)
def test_drawn_outbreaks_agree_with_the_engine(world, setting):
    scenario = world.with_values(SETTINGS[setting])
    forecast = ad.simulate(scenario, workers=1)
    data = forecast.data

    outbreaks = Outbreaks(compile_scenario(scenario), RUNS, DAYS)
    at_first = outbreaks.cases.sum(axis=1)
    list(outbreaks.follow(stride_ends(DAYS)))
    # The runs of one number share their disease and response, so their ratio has little noise.
    gaps = np.log((outbreaks.cases.sum(axis=1) - at_first) / forecast.world_incidence[:, 1:].sum(axis=1)) / DAYS
    assert abs(gaps.mean()) < 0.01 * GROWTH_PER_DAY + 3 * gaps.std() / np.sqrt(RUNS)

    estimate = ad.arrivals(scenario, by="country", beyond_horizon=False, all_outbreaks=True)
    estimate = estimate.set_index("id").loc[data["country"].to_numpy()]
    imports = data["country_imports"].to_numpy().mean(axis=0)
    # An origin's imports are mostly its own people on their way back, whose stage of illness is known less well.
    allowed = np.where(estimate.index.isin(["IT", "PE"]), 0.2, 0.05) * imports + 3 * np.sqrt(imports / RUNS)
    np.testing.assert_array_less(abs(estimate["imports"].to_numpy() - imports), allowed)

    country = forecast.network.cities["country"].to_numpy()
    for event in ("arrival", "local", "report"):
        happened = pd.DataFrame(np.isfinite(data[f"{event}_day"].to_numpy()).T).groupby(country).any()
        chance = happened.mean(axis=1)[estimate.index].to_numpy()
        allowed = 0.05 + 2 * np.sqrt(chance * (1 - chance) / RUNS)
        np.testing.assert_array_less(abs(estimate[f"p_{event}"].to_numpy() - chance), allowed, err_msg=event)


def test_screening_that_finds_everyone_keeps_the_infection_at_home(world):
    scenario = world.with_values({"measures": [{"kind": "screening", "detect": {"E": 1, "I": 1}}]})
    plan = compile_scenario(scenario)
    outbreaks = Outbreaks(plan, 48, DAYS)
    list(outbreaks.follow(stride_ends(DAYS)))
    infected = plan.network.cities["id"][outbreaks.cases.any(axis=0)]
    assert set(infected) == {"MIL", "ROM", "LIM"}


@pytest.mark.parametrize("setting", ["a response", "a response and measures"])
def test_a_place_has_the_same_figures_however_it_is_asked_about(world, setting):
    """Without screening, cities read their imports from the sums that carry the infection."""
    scenario = world.with_values(SETTINGS[setting])
    daily = ad.import_risk(scenario, "OSL", beyond_horizon=False).daily
    plan = compile_scenario(scenario)
    chance, imports = imports_by_day(plan, plan.network.find("OSL").cities, DAYS)
    assert 0.01 < chance[-1] < 0.99
    np.testing.assert_allclose(chance, daily["p_arrival"], rtol=1e-4)
    np.testing.assert_allclose(imports, daily["imports"], rtol=1e-4)
    cities = ad.arrivals(scenario, beyond_horizon=False).set_index("id")
    assert cities.loc["OSL", ["p_arrival", "imports"]].tolist() == pytest.approx([chance[-1], imports[-1]], rel=1e-4)
    returning = ad.import_risk(scenario, "LIM", beyond_horizon=False).daily["imports"].iloc[-1]
    assert cities.loc["LIM", "imports"] == pytest.approx(returning, rel=1e-4)


def test_fewer_runs_take_over_after_eight_weeks(world, monkeypatch):
    scenario = world.with_values({"response": RESPONSE, "origin": {"LIM": 5}, "days": 140})
    whole = ad.import_risk(scenario, "OSL", beyond_horizon=False)
    monkeypatch.setattr(_chances, "_FAR_FLOWS", 1)
    monkeypatch.setattr(_chances, "_MOST_FOCI", 500)
    thinned = ad.import_risk(scenario, "OSL", beyond_horizon=False)

    assert any("After day 56 the estimate rests on 32" in note for note in thinned.notes)
    pd.testing.assert_frame_equal(thinned.daily[:57], whole.daily[:57])
    chance = whole.daily["p_arrival"]
    assert chance[140] - chance[56] > 0.3
    np.testing.assert_allclose(thinned.daily["p_arrival"], chance, atol=2 * 0.5 / np.sqrt(48))


def test_the_kernel_marks_people_as_the_plan_does(world):
    sooner = ISOLATION | {"share": 0.3, "delay_days": 1, "places": ["IT"]}
    outbreaks = Outbreaks(compile_scenario(world.with_values({"measures": [ISOLATION, sooner]})), 16, DAYS)
    plan, foci, ill = outbreaks.plan, outbreaks.foci, outbreaks.rates.infected
    rng = np.random.default_rng(0)
    foci.active[:] = True
    foci.infected[:] = rng.random(foci.infected.shape)
    marks = rng.random((*outbreaks.schedule.policy.marks.shape[:2], 16)) / len(plan.layout.tracks.marked)
    people = np.zeros((len(CITIES), len(ill), 16))
    people[:, ill] = foci.infected[:, 0]
    expected = plan.layout.tracks.given_marks(people, marks[:, plan.measures.cities.of_item])

    Marking.of(plan, ill, 16).apply(foci, marks)
    assert not np.allclose(expected, people)
    np.testing.assert_allclose(foci.infected[:, 0], expected[:, ill], atol=1e-5)


@pytest.mark.parametrize(
    "setting",
    [{"disease.r0": 1.4}, {"disease.r0": 0.95}, {"measures": [ISOLATION | {"share": 0.7, "delay_days": 1}]}],
    ids=["growing", "shrinking", "isolation"],
)
def test_the_long_steps_of_later_weeks_give_what_daily_ones_do(world, setting):
    """Isolation acts between steps, so with long ones it came days late, and left half as many cases again."""
    days, runs = 140, 160
    plan = compile_scenario(world.with_values(setting))
    long, daily = Outbreaks(plan, runs, days), Outbreaks(plan, runs, days)
    list(long.follow(stride_ends(days)))
    list(daily.follow(stride_ends(days), each_day=lambda: None))
    ratios = long.cases.sum(axis=1) / daily.cases.sum(axis=1)
    assert ratios.mean() == pytest.approx(1, abs=0.02 + 3 * ratios.std() / np.sqrt(runs))


@pytest.mark.parametrize("setting", ["a response and measures", "triggers", "a fit with ages and measures"])
def test_the_runs_that_are_kept_go_on_as_they_would_have(world, setting):
    plan = compile_scenario(world.with_values(SETTINGS[setting]))
    runs = np.random.default_rng(0).permutation(48)[:16]
    every, fewer = Outbreaks(plan, 48, DAYS), Outbreaks(plan, 48, DAYS)
    list(every.follow(stride_ends(DAYS)))
    for stride in fewer.follow(stride_ends(DAYS)):
        if stride.end == 10:
            fewer.keep(runs)
    # They share only a few means, such as the share of trips that is open.
    np.testing.assert_allclose(fewer.cases.sum(axis=1), every.cases.sum(axis=1)[runs], rtol=0.003)
