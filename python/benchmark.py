"""Times 5,000 runs on the karate club graph: as one sweep, and as one subprocess a run.

Usage: python python/benchmark.py BINARY

It needs NetworkX and pandas, and fails if the sweep's DataFrame takes more than a second.
"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import networkx as nx
import pandas

import rdv

RUNS = 5000
REPEATS = 5
TARGET_SECONDS = 1.0
SCRIPT = Path(__file__).parents[1] / "examples" / "fast.rhai"


def draw_runs(nodes: list[int]) -> list[list[tuple[int, int, int]]]:
    draw = random.Random(1)
    return [
        list(zip(draw.sample(range(1, 65), 2), draw.sample(nodes, 2), delays, strict=True))
        for delays in ((0, draw.randrange(34)) for _ in range(RUNS))
    ]


def time_sweep(graph: Any, runs: Any, algorithm: str | Path) -> tuple[float, pandas.DataFrame]:
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        frame = rdv.sweep(graph, runs, algorithm=algorithm).to_pandas()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), frame


def time_subprocesses(graph: Any, runs: Any) -> tuple[float, pandas.DataFrame]:
    started = time.perf_counter()
    with tempfile.NamedTemporaryFile(suffix=".graphml") as file:
        nx.write_graphml(graph, file.name)
        command = [str(rdv.binary()), "simulate", "--json", file.name]
        frame = pandas.DataFrame(
            json.loads(subprocess.check_output(command + [f"{a}@{v}+{d}" for a, v, d in agents]))
            for agents in runs
        )
    return time.perf_counter() - started, frame


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    os.environ["RDV_BINARY"] = sys.argv[1]
    graph = nx.karate_club_graph()
    runs = draw_runs(list(graph))
    rows = {
        "sweep": time_sweep(graph, runs, "fast"),
        "sweep of fast.rhai": time_sweep(graph, runs, SCRIPT),
        "one subprocess a run": time_subprocesses(graph, runs),
    }
    seconds, expected = rows["sweep"]
    for name, (taken, frame) in rows.items():
        print(f"{name:22}{taken:7.2f} s{RUNS / taken:9,.0f} runs/s{taken / seconds:7.1f} times")
        if not frame[["round", "cost"]].equals(expected[["round", "cost"]]):
            sys.exit(f"{name} has other results")
    if seconds > TARGET_SECONDS:
        sys.exit(f"the sweep took more than {TARGET_SECONDS} s")


if __name__ == "__main__":
    main()
