import networkx as nx
import pytest

import rdv


def test_each_run_has_the_result_of_simulate_in_order(own_folders):
    graph = nx.grid_2d_graph(3, 3)
    runs = [[(1, (0, 0)), (label, node, 2)] for label in range(2, 200) for node in graph]
    sweep = rdv.sweep(graph, iter(runs), algorithm="lean")
    assert len(sweep) == len(runs)
    for index in range(0, len(runs), 251):
        assert sweep[index] == rdv.simulate(graph, runs[index], algorithm="lean")
    frame = sweep.to_pandas()
    assert list(frame.start_2) == [agents[1][1] for agents in runs]
    assert list(frame.node) == [result.node for result in sweep]
    assert (frame.moves_1 + frame.moves_2 == frame.cost).all()
    assert "<iframe" in sweep[-1]._repr_html_()
    assert list(own_folders.iterdir()) == []


def test_a_run_may_have_its_own_flags_and_topology(script):
    failing = script('throw "lost"')
    runs = [
        {"agents": ["1@0", "2@2"], "topology": nx.path_graph(size), "max_rounds": size}
        for size in (3, 40)
    ]
    runs += [{"agents": ["1@0", "2@2"], "algorithm": failing}, ["1@0", "2@1", "3@2"]]
    frame = rdv.sweep(nx.cycle_graph(4), runs, algorithm="cheap", max_rounds=1).to_pandas()
    assert list(frame.outcome) == ["met", "met", "failed", "not-met"]
    assert list(frame.algorithm) == ["cheap", "cheap", failing, "cheap"]
    assert list(frame.max_rounds[:2]) == [3, 40]
    assert "lost" in frame.failure[2]
    assert str(frame.node.dtype) == str(frame.label_3.dtype) == "Int64"


def test_a_wrong_run_is_named_without_waiting_for_the_others(script):
    runs = [["1@0", "2@1"], ["1@0", "2@9"], {"agents": ["1@0", "2@1"], "algorithm": "e.rhai"}]
    script("wait(1)", "e.rhai")
    with pytest.raises(rdv.Error, match=r'^runs\[1\]: there is no node "9"'):
        rdv.sweep("ring:4", runs)


def test_no_runs_are_an_empty_frame_with_columns():
    assert list(rdv.sweep("ring:4", []).to_pandas().cost) == []
