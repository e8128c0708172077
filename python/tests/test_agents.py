"""Agents in Python, through the package."""

import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import rdv

CHEAP = """
import networkx  # Only this interpreter has it.
from rdv import explore, halt, wait

def step(view, memory):
    memory["stage"] = memory.get("stage", 0) + 1
    if memory["stage"] == 2:
        return wait(2 * view.label * view.exploration_rounds)
    return explore() if memory["stage"] <= 3 else halt()
"""

GRID = nx.grid_2d_graph(2, 2)
AGENTS = [(2, (0, 0)), (3, (1, 1))]


def ending(result):
    return result.outcome, result.round, result.cost, result.node


def test_an_agent_imports_what_its_caller_can_in_every_kind_of_run(monkeypatch):
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    Path("cheap.py").write_text(CHEAP)
    expected = ending(rdv.simulate(GRID, AGENTS, algorithm="cheap"))
    simulated = rdv.simulate(GRID, AGENTS, algorithm="cheap.py")
    assert ending(simulated) == expected
    assert list(rdv.sweep(GRID, [AGENTS] * 20, algorithm="cheap.py")) == [simulated] * 20
    assert rdv.run(GRID, AGENTS, algorithm="cheap.py") == simulated
    with rdv.Cluster(GRID, agents=["cheap.py"]) as cluster:
        assert ending(cluster.launch(AGENTS, algorithm="cheap.py")) == expected


def test_an_agents_memory_is_in_the_trace_and_the_replay_of_every_kind_of_run():
    Path("cheap.py").write_text(CHEAP)
    flags = {"algorithm": "cheap.py", "trace_memory": True}
    simulated = rdv.simulate(GRID, AGENTS, trace="simulated", **flags)
    lines = map(json.loads, Path("simulated").read_text().splitlines())
    steps = [it for it in lines if it.get("event") == "step" and it["label"] == 2]
    assert [it["memory"] for it in steps[:2]] == [{"stage": 1}, {"stage": 2}]
    rdv.run(GRID, AGENTS, trace="run", **flags)
    with rdv.Cluster(GRID, agents=["cheap.py"]) as cluster:
        launched = cluster.launch(AGENTS, algorithm="cheap.py", detach=True)
        waited = cluster.wait(launched, trace="waited", trace_memory=True)
        for result in (simulated, waited):
            assert "Only this interpreter has it" in result.html()
    assert len({Path(it).read_text() for it in ("simulated", "run", "waited")}) == 1


def test_an_agents_exception_comes_with_its_traceback():
    Path("wrong.py").write_text("def step(view, memory):\n    return 1 / 0\n")
    with pytest.raises(rdv.RunFailed, match="ZeroDivisionError") as raised:
        rdv.simulate(GRID, AGENTS, algorithm="wrong.py")
    assert "1 / 0" in str(raised.value)


DRIVER = """
from rdv import {names}

def step(view, memory):
    return explore() if view.round == 1 else halt()

def main() -> Result | None:
    return simulate("ring:4", ["1@0"], goal="explore", algorithm=__file__)
""".format(names=", ".join(rdv.__all__))


def test_one_file_may_be_an_agent_and_its_driver():
    Path("both.py").write_text(f"{DRIVER}\nif __name__ == '__main__':\n    print(main().outcome)")
    assert subprocess.check_output([sys.executable, "both.py"], text=True) == "reached\n"


def test_a_driver_that_would_also_run_in_its_agent_is_told_where_to_put_its_calls():
    Path("both.py").write_text(f"{DRIVER}\nmain()")
    with pytest.raises(rdv.RunFailed, match=r"rdv\.simulate cannot be used .* `if __name__"):
        rdv.simulate("ring:4", ["1@0"], goal="explore", algorithm="both.py")
