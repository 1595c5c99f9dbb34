"""What a user waits for, and the memory that it takes: whole commands, each in a new process. Linux and macOS.

python benchmarks/commands.py [--runs 10000]
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DEMO = Path(__file__).resolve().parents[1] / "examples" / "hong-kong.toml"


def start(folder, *arguments):
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def measure(label, folder, *arguments):
    started = time.perf_counter()
    _, status, usage = os.wait4(start(folder, *arguments).pid, 0)
    if status:
        sys.exit(f"{label} failed")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{label:40}{time.perf_counter() - started:8.2f} s{peak_mb:8.0f} MB", flush=True)


def interrupt(label, folder, after_s, *arguments):
    process = start(folder, *arguments)
    time.sleep(after_s)
    started = time.perf_counter()
    process.send_signal(signal.SIGINT)
    if process.wait() != 130:
        sys.exit(f"{label}: it did not stop as it should")
    print(f"{label:40}{time.perf_counter() - started:8.2f} s", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--runs", type=int, default=10_000)
    runs = parser.parse_args().runs
    run = ("-m", "aerodemic", "run", DEMO)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure("import aerodemic", folder, "-c", "import aerodemic")
        measure("--help", folder, "-m", "aerodemic", "--help")
        interrupt("Ctrl-C while compiling", folder, 3, *run, "--out", "early")
        shutil.rmtree(folder / "cache", ignore_errors=True)
        measure("one day, compiling", folder, *run, "--days", 1, "--runs", 1, "--no-report", "--out", "cold")
        measure("one day, cached", folder, *run, "--days", 1, "--runs", 1, "--no-report", "--out", "warm")
        measure("the demo: 200 runs, tables and report", folder, *run, "--out", "demo")
        interrupt("Ctrl-C while simulating", folder, 8, *run, "--runs", 2000, "--out", "late")
        measure(f"{runs:,} runs, tables and report", folder, *run, "--runs", runs, "--out", "big")
        measure("their report alone", folder, "-m", "aerodemic", "report", "big")
        for result in ("demo", "big"):
            size = sum(path.stat().st_size for path in (folder / result).rglob("*"))
            print(f"{'on disk: ' + result:50}{size / 1e6:8.0f} MB")


if __name__ == "__main__":
    main()
