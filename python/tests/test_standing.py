import gc
import os
import signal
import subprocess
import sys
from datetime import timedelta

import networkx as nx
import pytest
from processes import of_this_test, wait_for

import rdv

GRID = nx.grid_2d_graph(2, 2)
AGENTS = [(5, (0, 0)), (12, (1, 1), 4)]


def test_a_cluster_runs_agents_and_leaves_nothing(own_folders):
    with rdv.Cluster(GRID, shuffle_ports=1) as cluster:
        result = cluster.launch(AGENTS, algorithm="cheap")
        assert result == rdv.simulate(GRID, AGENTS, algorithm="cheap", shuffle_ports=1)
        assert [node.name for node in cluster.status().nodes] == list(GRID)
        assert [run.node for run in cluster.runs()] == [result.node]
        assert "</html>" in cluster.runs()[0].html()
        assert cluster.logs((0, 1)) and len(cluster.logs(tail=1).splitlines()) == 1
        assert of_this_test()
    assert of_this_test() == [] == list(own_folders.iterdir())
    assert "</html>" in result.html()
    with pytest.raises(rdv.Error, match="closed"):
        cluster.launch(AGENTS)


def test_a_run_waits_for_a_daemon_that_was_killed():
    with rdv.Cluster(GRID) as cluster:
        os.kill(cluster.status().nodes[0].pid, signal.SIGKILL)
        wait_for(lambda: not cluster.status().nodes[0].attached)
        launched = cluster.launch(AGENTS, detach=True)
        assert cluster.show(launched).outcome == "running"
        cluster.up()
        assert cluster.wait(launched) == rdv.simulate(GRID, AGENTS)


@pytest.mark.skipif("RDV_TEST_POSTGRES" not in os.environ, reason="needs pg_virtualenv")
def test_a_standby_takes_over_and_no_command_line_holds_the_password(monkeypatch):
    store = "postgres://{PGUSER}:{PGPASSWORD}@{PGHOST}:{PGPORT}/{PGDATABASE}".format_map(os.environ)
    password = os.environ["PGPASSWORD"]
    monkeypatch.delenv("PGPASSWORD")
    monkeypatch.setenv("RDV_STORE", "sqlite")
    with rdv.Cluster(GRID, store=store, clocks=2) as cluster:
        assert of_this_test() and not any(password in command for command in of_this_test())
        first = cluster.status().clock
        launched = cluster.launch(AGENTS, detach=True, round_time="50ms")
        os.kill(first.pid, signal.SIGKILL)
        assert cluster.wait(launched) == rdv.simulate(GRID, AGENTS)
        assert cluster.address != first.address
        cluster.up()
        clocks = {clock.address: (clock.up, clock.active) for clock in cluster.status().clocks}
        assert clocks == {first.address: (True, False), cluster.address: (True, True)}


def test_agents_join_an_open_run_and_a_run_is_cancelled():
    flags = {"open": True, "labels": 16, "detach": True}
    with rdv.Cluster("ring:4") as cluster:
        first = cluster.launch(["5@0"], round_time=timedelta(milliseconds=1), **flags)
        assert cluster.launch(["12@2"], join=first).outcome == "met"
        assert cluster.cancel(cluster.launch(["5@0"], **flags)).outcome == "cancelled"


def test_a_named_directory_keeps_the_history():
    for runs in (1, 2):
        with rdv.Cluster("ring:3", directory="lab") as cluster:
            cluster.launch(["1@0", "2@1"])
            assert len(cluster.runs()) == runs
        assert of_this_test() == []


def test_a_cluster_that_is_refused_leaves_another_in_its_directory_alone():
    with rdv.Cluster("ring:3", directory="lab") as cluster:
        with pytest.raises(rdv.Error, match="topology"):
            rdv.Cluster("ring:4", directory="lab")
        assert cluster.status().clock.up
        assert [clock.active for clock in cluster.status().clocks] == [True]


def test_a_cluster_that_cannot_start_leaves_nothing(own_folders):
    with pytest.raises(rdv.Error, match="^a cluster needs two nodes"):
        rdv.Cluster(nx.empty_graph(1))
    assert of_this_test() == [] == list(own_folders.iterdir())


def test_a_forgotten_cluster_goes_down_though_its_result_is_kept():
    result = rdv.Cluster("ring:3").launch(["1@0", "2@1"])
    gc.collect()
    assert result and of_this_test() == []


def test_a_forked_child_neither_ends_the_cluster_nor_keeps_it():
    program = """
import os, sys, rdv
with rdv.Cluster("ring:3") as cluster:
    if os.fork() == 0:
        sys.exit()
    os.wait()
    print(cluster.launch(["1@0", "2@1"]).outcome, flush=True)
    reader, writer = os.pipe()
    if os.fork() == 0:
        os.close(writer)
        os.read(reader, 1)
        os._exit(0)
"""
    assert subprocess.check_output([sys.executable, "-c", program], timeout=120) == b"met\n"
    assert of_this_test() == []


def test_a_cluster_that_was_connected_to_stays_up(monkeypatch):
    with pytest.raises(rdv.Error, match="there is no cluster"):
        rdv.Cluster.connect()
    with rdv.Cluster("ring:3") as own:
        monkeypatch.setenv("RDV_CLUSTER", str(own.directory))
        with rdv.Cluster.connect() as guest:
            result = guest.launch(["1@0", "2@1"])
            assert "<html" in result.html()
        assert guest.closed and own.status().clock.up
        assert own.show(result.run) == result == rdv.simulate("ring:3", ["1@0", "2@1"])


@pytest.mark.skipif("RDV_TEST_DOCKER" not in os.environ, reason="needs Docker")
def test_a_cluster_in_docker_leaves_no_container_network_or_volume():
    def docker(*words):
        return subprocess.check_output(["docker", *words], text=True)

    with rdv.Cluster(GRID, docker=True) as cluster:
        assert cluster.launch(AGENTS) == rdv.simulate(GRID, AGENTS)
        label = "com.docker.compose.project"
        template = f'{{{{index .Config.Labels "{label}"}}}}'
        project = docker("inspect", "--format", template, cluster.status().clock.container).strip()
        listings = [
            [*kind, "--quiet", "--filter", f"label={label}={project}"]
            for kind in (["ps", "--all"], ["network", "ls"], ["volume", "ls"])
        ]
        assert all(docker(*listing) for listing in listings)
    assert not any(docker(*listing) for listing in listings)
