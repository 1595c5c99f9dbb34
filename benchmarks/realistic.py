"""Time what analysts wait for: a preset, with ages, after a fit. Linux and macOS.

    python benchmarks/realistic.py [ROW ...] [--against OTHER_CHECKOUT] [--rounds 1]

Each row is timed in a process of its own, after whatever loads or compiles. With `--against`, the two source trees take
turns on this checkout's scenarios, each with its own defaults. Figures are medians over the rounds.
"""

import argparse
import json
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parents[1]
DEMO = CHECKOUT / "examples" / "hong-kong.toml"
WUHAN = CHECKOUT / "examples" / "wuhan-2020.toml"
EXPORTS = CHECKOUT / "examples" / "wuhan-2020.csv"
FIT = ("fit", WUHAN, "--exports", EXPORTS, "--as-of", "2020-01-17", "--out", "wuhan")
BRIEF = ("brief", "wuhan", "--for", "France", "--out", "france.html")
FIT_IN_PYTHON = "import aerodemic as ad, sys; ad.fit(sys.argv[1], 'wuhan', exports=sys.argv[2], as_of='2020-01-17')"
BRIEF_IN_PYTHON = "import aerodemic as ad; ad.brief('wuhan', 'France', 'france.html')"
THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# No two requests are alike, so that none is answered from a cache. The first is not timed.
R0_VALUES = (2.2, 2.4, 2.6, 2.8)


class Cost(NamedTuple):
    """In seconds, or for the row `functions` in multiples of the commands' seconds."""

    processor: float
    wall: float

    def over(self, other: "Cost") -> "Cost":
        return Cost(self.processor / other.processor, self.wall / other.wall)


def median(costs: list[Cost]) -> Cost:
    return Cost(*map(statistics.median, zip(*costs, strict=True)))


def processor_seconds() -> float:
    used = os.times()
    return time.process_time() + used.children_user + used.children_system


def timed(work: Callable[..., object], *arguments: object) -> Cost:
    processor = processor_seconds()
    wall = time.perf_counter()
    work(*arguments)
    return Cost(processor_seconds() - processor, time.perf_counter() - wall)


def python(*arguments: object) -> None:
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)


def command(*arguments: object) -> None:
    python("-m", "aerodemic", *arguments)


def per_run(file: str) -> Cost:
    from timing import cost

    import aerodemic as ad

    scenario = ad.Scenario.from_file(Path(__file__).with_name(file))
    spent = cost(scenario)
    return Cost(spent.cpu_s / scenario.runs, spent.wall_s / scenario.runs)


def arrivals() -> Cost:
    """`arrivals` with the preset covid-19, once loaded"""
    import aerodemic as ad

    scenarios = [ad.Scenario(origin={"Wuhan": cases}, disease={"preset": "covid-19"}, seed=1) for cases in range(9, 13)]
    return median([timed(ad.arrivals, scenario) for scenario in scenarios][1:])


def slider() -> Cost:
    """A slider on the live page, with that preset"""
    from aerodemic.serve import serving

    never_by_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def move(address: str, r0: float) -> None:
        scenario = {"origin": {"Wuhan": 10}, "disease": {"preset": "covid-19", "r0": r0}, "days": 120}
        body = json.dumps({"scenario": scenario}).encode()
        request = urllib.request.Request(f"{address}api/estimate", body, {"Content-Type": "application/json"})
        never_by_proxy.open(request).read()

    with serving() as address:
        return median([timed(move, address, r0) for r0 in R0_VALUES][1:])


def brief() -> Cost:
    """The README's brief, from its fit"""
    command(*FIT)
    return timed(command, *BRIEF)


def year() -> Cost:
    """A run of a year with covid-19 and five age groups"""
    return per_run("covid.toml")


def demo() -> Cost:
    """The demo, engine cached"""
    command("run", DEMO, "--days", 1, "--runs", 1, "--no-report", "--out", "warm")
    return timed(command, "run", DEMO, "--out", "demo")


def standard() -> Cost:
    """A run of the standard work"""
    return per_run("standard.toml")


def functions() -> Cost:
    """That fit and brief in Python, over the commands"""

    def by_commands() -> None:
        command(*FIT)
        command(*BRIEF)

    def in_python() -> None:
        python("-c", FIT_IN_PYTHON, WUHAN, EXPORTS)
        python("-c", BRIEF_IN_PYTHON)

    commands = timed(by_commands)
    Path("python").mkdir()
    os.chdir("python")
    return timed(in_python).over(commands)


ROWS = {row.__name__: row for row in (arrivals, slider, brief, year, demo, standard, functions)}


def measure(row: str, checkout: Path) -> Cost:
    """In an empty folder. Only the row `functions` leaves the threads of linear algebra to the product."""
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_LIMITS}
    if row != "functions":
        environment |= dict.fromkeys(THREAD_LIMITS, "1")
    # An installed package has its bytecode, so compiling the source anew is no part of the wait.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    environment["PYTHONPATH"] = str(checkout / "src")
    with tempfile.TemporaryDirectory() as folder:
        arguments = [sys.executable, Path(__file__).resolve(), "--here", row]
        output = subprocess.check_output(arguments, cwd=folder, env=environment, text=True)
    return Cost(*json.loads(output.splitlines()[-1]))


def compare(row: str, checkouts: list[Path], rounds: int) -> list[Cost]:
    """The cost in each checkout, and with two of them the first over the second."""
    turns = [[measure(row, checkout) for checkout in checkouts] for _ in range(rounds)]
    costs = [median(list(each)) for each in zip(*turns, strict=True)]
    if len(checkouts) == 2:
        costs.append(median([this.over(other) for this, other in turns]))
    return costs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; all if left out")
    parser.add_argument("--against", type=Path, metavar="OTHER_CHECKOUT")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--here", choices=ROWS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.here:
        logging.getLogger("aerodemic").setLevel(logging.ERROR)
        print(json.dumps(ROWS[options.here]()))
        return
    if unknown := set(options.rows) - set(ROWS):
        parser.error(f"no row {', '.join(sorted(unknown))}. Choose from {', '.join(ROWS)}.")
    checkouts = [CHECKOUT]
    columns = ["Here"]
    if options.against:
        if not (options.against / "src" / "aerodemic").is_dir():
            parser.error(f"--against {options.against}: it has no src/aerodemic. Give the top folder of a checkout.")
        checkouts.append(options.against.resolve())
        columns += ["The other", "Ratio"]
    print(f"| Processor seconds (and on the clock) | {' | '.join(columns)} |\n|---|{'---:|' * len(columns)}")
    for row in options.rows or ROWS:
        cells = [f"{cost.processor:.3g} ({cost.wall:.3g})" for cost in compare(row, checkouts, options.rounds)]
        print(f"| {ROWS[row].__doc__} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
