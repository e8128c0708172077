"""A test that runs in a container of the cluster, which compose.yaml starts."""

import rdv

AGENTS = ["1@gate", "2@depot"]


def test_readings_are_collected_through_a_cut() -> None:
    cluster = rdv.Cluster.connect()
    with cluster.cut("gate", "east"):
        run = cluster.launch(AGENTS, algorithm="collector.py", goal="halt", detach=True)
    result = cluster.wait(run)

    assert [set(agent.memory) for agent in result.agents] == [{"east", "west"}] * 2
    assert result == rdv.simulate(
        "network.dot", AGENTS, algorithm="collector.py", goal="halt", readings_of=run.run
    )
