import subprocess
from pathlib import Path

import networkx as nx
import pytest

import rdv


class Nameless:
    def __str__(self):
        return "same"


ODD_NODES = [1, "1", "1#2", (0, 1), "", " a", "a\nb\0", "x+1", "-y@z", '"q"', "é", "\udc80", 2.5]
ODD_NODES += [frozenset({1}), Nameless(), Nameless(), b"bytes", "a={b", "A", "a", -1, "null"]


def first_move(graph, node, port, script):
    """Where a port leads."""
    step = script(f"if this.done == true {{ halt() }} else {{ this.done = true; leave({port}) }}")
    return rdv.simulate(graph, [(1, node)], goal="halt", algorithm=step).agents[0].node


def test_any_hashable_node_comes_back_as_itself(script):
    graph = nx.cycle_graph(ODD_NODES)
    result = rdv.simulate(
        graph,
        [(label, node, label) for label, node in enumerate(ODD_NODES, 1)],
        goal="halt",
        algorithm=script("halt()"),
        board={node: {"place": place} for place, node in enumerate(ODD_NODES)},
    )
    for place, node in enumerate(ODD_NODES):
        assert result.agents[place].node is node
        assert (result.starts[place].node, result.starts[place].delay) == (node, place + 1)
        assert result.boards[node] == {"place": place}


def test_a_graph_gives_the_result_of_its_file():
    graph = nx.karate_club_graph()
    nx.write_graphml(graph, "karate.graphml")
    result = rdv.simulate(graph, ["5@0", (12, 26, 4)])
    assert result == rdv.simulate("karate.graphml", ["5@0", "12@26+4"])
    assert result.meetings[0].node == result.node == int(result.json["node"])


def test_ports_by_node_do_not_depend_on_the_order_of_an_edge(script):
    graph = nx.Graph()
    graph.add_nodes_from("abc")
    graph.add_edge("b", "a", ports={"b": 1})
    graph.add_edge("c", "b", ports={"b": 0, "c": 0})
    assert [first_move(graph, "b", port, script) for port in (0, 1)] == ["c", "a"]


def test_parallel_links_and_loops_keep_their_ports(script):
    graph = nx.MultiGraph([(0, 1), (0, 1)])
    graph.add_edge(0, 0, ports={0: (0, 2)})
    assert [first_move(graph, 0, port, script) for port in range(4)] == [0, 1, 0, 1]


def test_a_graph_that_rdv_wrote_keeps_its_ports():
    command = [rdv.binary(), "graph", "torus:2x4", "--shuffle-ports", "3", "--to", "graphml"]
    graph = nx.parse_graphml(subprocess.check_output(command, text=True))
    for topology, flags in [(graph, {}), ("torus:2x4", {"shuffle_ports": 3})]:
        rdv.simulate(topology, ["5@0", "12@6"], explore="uxs", trace=f"{len(flags)}", **flags)
    assert Path("0").read_text() == Path("1").read_text() != ""


def test_a_directed_graph_names_the_ends_of_its_ports(script):
    graph = nx.DiGraph()
    graph.add_edges_from([(0, 1), (1, 2), (2, 0)], source_port=0, target_port=1.0)
    with pytest.warns(rdv.RdvWarning, match="directed"):
        assert rdv.simulate(graph, ["1@0", "2@1"]).exploration == "ring"


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"ports": (0, 1)}, r"as in ports=\{0: 0, 1: 1\}"),
        ({"ports": {7: 0}}, "the port at each end"),
        ({"source_port": 5}, "^graph\\b.*port"),
    ],
)
def test_wrong_ports_are_refused(attributes, message):
    with pytest.raises(rdv.Error, match=message):
        rdv.simulate(nx.Graph([(0, 1, attributes)]), ["1@0", "2@1"])


def test_an_unknown_node_gets_rdvs_advice():
    with pytest.raises(rdv.Error, match='did you mean "Seattle"'):
        rdv.simulate(nx.path_graph(["Seattle", "Denver"]), [(1, "Seatle"), (2, "Denver")])


def test_labels_and_positions_reach_the_replay_as_they_were():
    graph = nx.path_graph(3)
    graph.add_node(0, label="Harbour", pos=(0.5, 2), other=object())
    result = rdv.simulate(graph, ["1@harbour", "2@2"])
    graph.clear()
    assert result.starts[0].node == 0
    assert "Harbour" in result.html() and str(Path("tmp").absolute()) not in result.html()
