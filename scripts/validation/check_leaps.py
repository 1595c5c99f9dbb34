"""Compare leaps with true binomials and with steps, and print their tables of docs/validation.md.

    python scripts/validation/check_leaps.py [--runs 192] [--workers N]

It takes about a minute and a half of one core. Exits 1 if a gap is over 1% beyond four standard errors.
"""

import argparse
import logging
import sys

import numpy as np
import pandas as pd

import aerodemic as ad

PRESETS = ("covid-19", "sars", "measles", "mpox", "smallpox")
TOWNS = 400
RESIDENTS = 20_000
LARGE_OUTBREAK_CASES = 200
STANDARD_ERRORS = 4
MOST_GAP = 0.01

Samples = dict[str, np.ndarray]


def in_towns(preset: str, engine: dict[str, object], workers: int) -> Samples:
    """One case in each of many towns that nobody leaves."""
    ids = [str(town) for town in range(TOWNS)]
    routes = pd.DataFrame({"origin": ["0"], "destination": ["1"], "passengers": [1e-9]})
    scenario = ad.Scenario(
        origin=dict.fromkeys(ids, 1),
        network=ad.Network(pd.DataFrame({"id": ids, "population": RESIDENTS}), routes),
        disease={"preset": preset, "immune": 0},
        response=False,
        engine=engine,
        runs=64,
        seed=1,
    )
    data = ad.simulate(scenario, workers=workers).data
    large = data["cases"] > LARGE_OUTBREAK_CASES
    return {
        "takes off": large.mean("city").to_numpy(),
        "attack rate": (data["cases"].where(large).mean("city") / RESIDENTS).to_numpy(),
        "peak day": data["peak_day"].where(large).mean("city").to_numpy(),
    }


def in_the_world(engine: dict[str, object], runs: int, workers: int) -> Samples:
    """With so many first cases that the runs of one number differ little by luck."""
    scenario = ad.Scenario(
        origin={"Wuhan": 1000}, disease={"preset": "covid-19"}, engine=engine, days=140, runs=runs, seed=1
    )
    data = ad.simulate(scenario, workers=workers).data
    return {
        "infections": data["cases"].sum("city").to_numpy(),
        "imports": data["country_imports"].sum("country").to_numpy(),
        "cities by day 56": (data["arrival_day"] <= 56).sum("city").to_numpy(),
        "cities by day 140": data["arrival_day"].notnull().sum("city").to_numpy(),
    }


def compared(name: str, found: Samples, reference: Samples) -> pd.DataFrame:
    """Runs of one number share their disease and response, so they are compared in pairs."""
    rows = []
    for figure in found:
        pairs = pd.DataFrame({"leaps": found[figure], "reference": reference[figure]}).dropna()
        gaps = (pairs["leaps"] - pairs["reference"]) / pairs["reference"].mean()
        rows.append({"what": name, "figure": figure, **pairs.mean(), "gap": gaps.mean(), "error": gaps.sem()})
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=192, help="in the bundled world")
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    logging.getLogger("aerodemic").setLevel(logging.ERROR)

    workers = arguments.workers
    tables = [
        compared(preset, in_towns(preset, {}, workers), in_towns(preset, {"method": "binomial"}, workers))
        for preset in PRESETS
    ]
    with_leaps, with_steps = (in_the_world({"leap": leap}, arguments.runs, workers) for leap in (True, False))
    table = pd.concat([*tables, compared("the world", with_leaps, with_steps)])
    print(table.to_string(index=False, float_format="%.4g"))
    missed = table[table["gap"].abs() > MOST_GAP + STANDARD_ERRORS * table["error"]]
    sys.exit(f"Too far off:\n{missed.to_string(index=False)}" if len(missed) else 0)


if __name__ == "__main__":
    main()
