"""Agents in Python, through the package."""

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


def test_an_agents_exception_comes_with_its_traceback():
    Path("wrong.py").write_text("def step(view, memory):\n    return 1 / 0\n")
    with pytest.raises(rdv.RunFailed, match="ZeroDivisionError") as raised:
        rdv.simulate(GRID, AGENTS, algorithm="wrong.py")
    assert "1 / 0" in str(raised.value)
