import pickle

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
    frame = sweep.to_pandas(agents=True)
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
    sweep = rdv.sweep(nx.cycle_graph(4), runs, algorithm="cheap", max_rounds=1)
    frame = sweep.to_pandas(agents=True)
    assert list(frame.outcome) == ["met", "met", "failed", "not-met"]
    assert list(frame.algorithm) == ["cheap", "cheap", failing, "cheap"]
    assert list(frame.max_rounds[:2]) == [3, 40]
    assert "lost" in frame.failure[2]
    assert str(frame.node.dtype) == str(frame.label_3.dtype) == "Int64"


def test_the_table_has_what_a_paper_measures_and_no_more_columns_for_more_agents(script):
    late = script("this.label = view.label; if view.round == 1 { wait(9) } else { halt() }")
    runs = [
        {"topology": "ring:5", "agents": [(1, 0), (5, 0)], "algorithm": late},
        {"topology": nx.complete_graph(4), "agents": [(it, 0) for it in range(1, 41)]},
        {"topology": "star:3", "agents": [(2, 0), (300, 0)], "program": {2: late}},
    ]
    sweep = rdv.sweep(None, runs, goal="halt", max_rounds=10)
    frame = sweep.to_pandas()
    assert frame[["n", "m", "k"]].values.tolist() == [[5, 5, 2], [4, 6, 40], [3, 2, 2]]
    assert frame.memory_bits.fillna(-1).tolist() == [3, -1, 2]
    assert frame.rest_round.fillna(-1).tolist() == [10, -1, -1]
    each = set(sweep.to_pandas(agents=True).columns) - set(frame.columns)
    assert {"label_1", "memory_bits_40"} <= each
    assert not any(name[-1].isdigit() for name in frame.columns)


def test_an_agents_column_is_there_for_a_program_that_names_it():
    sweep = rdv.sweep("ring:6", [[(a, 0), (b, 3)] for a in (2, 1) for b in (3, 4)])
    frame, whole = sweep.to_pandas(), sweep.to_pandas(agents=True)
    assert (frame.moves_1 + frame["moves_2"] == frame.cost).all()
    assert frame[["label_2", "time"]].equals(whole[["label_2", "time"]])
    assert frame.groupby("label_1").time.max().equals(whole.groupby("label_1").time.max())
    assert frame.groupby("k").size().tolist() == [4]
    assert "label_1" not in frame and not hasattr(frame, "label_3")
    assert type(pickle.loads(pickle.dumps(frame))) is type(whole)
    frame.index = frame.index[::-1]
    with pytest.raises(KeyError):
        frame["label_1"]


def test_tags_become_columns_and_hide_no_other():
    tags, agents = {"k": "few"}, ["1@0", "2@2"]

    def runs():
        for family in ("ring", "path"):
            tags["family"] = family
            yield {"topology": f"{family}:4", "agents": agents, "tags": tags}
        yield agents

    sweep = rdv.sweep("star:4", runs(), tags={"family": "other", "paper": 7})
    frame = sweep.to_pandas()
    assert list(frame.family) == ["ring", "path", "other"]
    assert (list(frame.paper), list(frame.k)) == ([7] * 3, [2] * 3)
    assert list(frame.tag_k) == ["few", "few", None]
    assert sweep[0] == rdv.simulate("ring:4", agents)
    with pytest.raises(TypeError, match="tags are a dict"):
        rdv.sweep("ring:4", [{"agents": agents, "tags": "ring"}])


def test_a_wrong_run_is_named_without_waiting_for_the_others(script):
    runs = [["1@0", "2@1"], ["1@0", "2@9"], {"agents": ["1@0", "2@1"], "algorithm": "e.rhai"}]
    script("wait(1)", "e.rhai")
    with pytest.raises(rdv.Error, match=r'^runs\[1\]: there is no node "9"'):
        rdv.sweep("ring:4", runs)


def test_no_runs_are_an_empty_frame_with_columns():
    assert list(rdv.sweep("ring:4", []).to_pandas().cost) == []


@pytest.mark.parametrize("is_own", [True, False])
def test_a_graph_that_changes_between_runs_is_run_and_listed_as_it_was(is_own):
    graph, agents, expected = nx.path_graph(6), [(1, 0), (2, 3)], []

    def runs():
        for chord in [(0, 1), (0, 5), (1, 3)]:
            graph.add_edge(*chord)
            expected.append(rdv.simulate(graph, agents))
            yield {"topology": graph, "agents": agents} if is_own else agents

    sweep = rdv.sweep(None if is_own else graph, runs())
    assert list(sweep) == expected
    assert len({(it.round, it.exploration_rounds) for it in sweep}) > 1
    if is_own:
        assert sweep.to_pandas().topology[2] is graph
        graph.clear()
        assert [len(it.edges) for it in sweep.to_pandas().topology] == [5, 6, 7]


def test_an_iterator_serves_every_run_that_it_is_given_to():
    def programs():
        return (f"{label}=cheap" for label in (1, 2))

    agents = ["1@0", "2@3"]
    expected = [rdv.simulate("ring:8", agents, program=programs())] * 3
    assert expected[0].round != rdv.simulate("ring:8", agents).round
    seeds = [{"agents": agents, "seed": seed} for seed in range(3)]
    assert list(rdv.sweep("ring:8", seeds, program=programs())) == expected
    shared = rdv.sweep("ring:8", [{"agents": iter(agents), "program": programs()}] * 3)
    assert list(shared) == expected
    assert list(shared.to_pandas().program) == [["1=cheap", "2=cheap"]] * 3


@pytest.mark.parametrize("is_own", [True, False])
def test_a_setting_that_changes_between_runs_is_run_and_listed_as_it_was(is_own):
    board = {0: {"tokens": []}}

    def runs():
        for token in range(3):
            board[0]["tokens"].append(token)
            yield {"agents": ["1@0", "2@2"], "board": board} if is_own else ["1@0", "2@2"]

    sweep = rdv.sweep("ring:4", runs(), board=None if is_own else board)
    expected = [[0], [0, 1], [0, 1, 2]]
    assert [it.boards["0"]["tokens"] for it in sweep] == expected
    if is_own:
        assert [it[0]["tokens"] for it in sweep.to_pandas().board] == expected


def test_a_file_that_is_written_again_between_runs_is_refused(script):
    runs = ({"agents": ["1@0", "2@2"], "algorithm": script(f"leave({it})")} for it in (0, 1))
    with pytest.raises(rdv.Error, match=r"^runs\[0\]: mine.rhai has changed"):
        rdv.sweep("ring:4", runs, max_rounds=5)
