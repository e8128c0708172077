"""An integration test to copy. Run `pytest` in this folder; it needs Docker with Compose."""

import os

import rdv
from rdv.pytest_plugin import Clusters

IMAGE = os.environ.get("PYTHON_IMAGE", "python:3.12-slim")
AGENTS = ["1@gate", "2@depot"]


def test_readings_are_collected_through_crashes(rdv_cluster: Clusters) -> None:
    cluster = rdv_cluster(
        "network.dot", docker=True, services="services.yml", agents=["collector.py"], base=IMAGE
    )
    with cluster.kill("east"):
        run = cluster.launch(AGENTS, algorithm="collector.py", goal="halt", detach=True)
        cluster.kill("thermometer@west")
        assert [it.node for it in cluster.status().services if it.up] == ["east"]
    result = cluster.wait(run)

    assert [set(agent.memory) for agent in result.agents] == [{"east", "west"}] * 2
    assert result == rdv.simulate(
        "network.dot", AGENTS, algorithm="collector.py", goal="halt",
        readings_of=run.run, cluster=cluster.directory,
    )  # fmt: skip
