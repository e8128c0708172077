"""Integration tests on a real cluster. `pytest --rdv-docker` runs them in containers."""

import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import rdv
from rdv.pytest_plugin import Clusters

GRID = nx.grid_2d_graph(2, 3)


@pytest.fixture(scope="session")
def grid(rdv_session_cluster: Clusters) -> rdv.Cluster:
    """One cluster for many tests."""
    return rdv_session_cluster(GRID)


@pytest.mark.parametrize("delay", [0, 4, 100])
def test_the_cluster_agrees_with_the_simulator(grid: rdv.Cluster, delay: int) -> None:
    agents: list[rdv.Agent] = [(3, (0, 0)), (9, (1, 2), delay)]
    result = grid.launch(agents)
    assert result == rdv.simulate(GRID, agents)
    assert result.node in GRID


def test_equal_labels_are_refused(grid: rdv.Cluster) -> None:
    with pytest.raises(rdv.Error, match="labels must differ"):
        grid.launch([(3, (0, 0)), (3, (1, 2))])


def test_the_grpc_client_prints_the_meeting(rdv_cluster: Clusters) -> None:
    # This client has no certificate, which a cluster in containers would ask for.
    cluster = rdv_cluster("ring:8", docker=False)
    client = Path(__file__).with_name("meet.py")
    printed = subprocess.check_output([sys.executable, client, cluster.address], text=True)
    assert printed == "Met at node 3 in round 42, after 73 moves.\n"
