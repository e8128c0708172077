import time

import networkx as nx
import pytest

import rdv

GRID = nx.grid_2d_graph(2, 2)
# Their labels are alike, so they go round a few times before they meet.
AGENTS = [(8, (0, 0)), (9, (1, 1))]


def waits(cluster: rdv.Cluster, run: rdv.Result) -> bool:
    """False if it ends without waiting for anything."""
    deadline = time.monotonic() + 60
    while (shown := cluster.show(run)).outcome == "running" and not shown.waiting_for:
        assert time.monotonic() < deadline
    return bool(shown.waiting_for)


def test_a_fault_lasts_for_its_with_block_and_leaves_others_alone(rdv_cluster):
    cluster = rdv_cluster(GRID)
    slow = cluster.delay((0, 0), (0, 1), "1ms")
    assert slow.delay_seconds == 0.001
    for verb, nodes in [
        ("kill", [(0, 1)]),
        ("pause", [(0, 1)]),
        ("cut", [(0, 0), (1, 0)]),
        ("partition", [(0, 0), (0, 1)]),
    ]:
        with getattr(cluster, verb)(*nodes) as fault:
            assert (fault.kind, fault.nodes) == (verb, nodes)
            assert fault in cluster.status().faults
            run = cluster.launch(AGENTS, detach=True)
            assert waits(cluster, run)
        assert cluster.status().faults == [slow]
        assert cluster.wait(run) == rdv.simulate(GRID, AGENTS)
    assert cluster.heal() == [slow]


def test_a_block_that_raises_heals_too_and_a_wrong_fault_is_an_error(rdv_cluster):
    cluster = rdv_cluster("ring:4")
    with pytest.raises(ZeroDivisionError), cluster.kill("clock", duration="1h"):
        assert not cluster.status().clock.up
        raise ZeroDivisionError
    assert cluster.status().clock.up
    with pytest.raises(rdv.Error, match="are not neighbours"):
        cluster.cut(0, 2)


def test_a_run_with_chaos_and_latency_equals_its_simulation(rdv_cluster):
    cluster = rdv_cluster(GRID, latency="1ms")
    assert cluster.status().latency == "1ms"
    for result in rdv.run(GRID, AGENTS, chaos=0, latency="1ms"), cluster.launch(AGENTS, chaos=0):
        assert result == rdv.simulate(GRID, AGENTS)
        assert result.faults[0].nodes[0] in GRID
        assert "<html" in result.html()


def test_a_timeout_says_what_the_run_waits_for_and_leaves_it_to_be_cancelled(rdv_cluster):
    cluster = rdv_cluster("ring:4")
    cluster.kill(0)
    with pytest.raises(TimeoutError, match="waits for node 0") as raised:
        cluster.launch(["1@0", "2@2"], timeout=0.1)
    assert isinstance(raised.value, rdv.Error)
    assert raised.value.result.waiting_for == ["node 0"]
    with pytest.raises(TimeoutError):
        cluster.wait(raised.value.result, timeout="10ms")
    assert [(it.run, it.outcome) for it in cluster.cancel_all()] == [("1", "cancelled")]
    cluster.heal()
    met = cluster.launch(["1@0", "2@2"], timeout=600)
    assert cluster.cancel_all() == []
    cluster.close()
    assert "<iframe" in met._repr_html_()
